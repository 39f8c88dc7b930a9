"""The path model as a search keeps it: the arcs still in play, and the cuts so far."""

import copy

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime import limits
from pmopt.scheduling.exact.downtime import Downtime, Logs, Stations, Tangents
from pmopt.scheduling.exact.formulation import Cuts, Formulation
from pmopt.scheduling.paths.building import Layout
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem, Valuation

HISTORIES_AT_ONCE = 5000


class PathModel:
    """It never overstates the loss of a schedule that could still be the best."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem, self._layout = problem, Layout(problem)
        self.stations, self.cuts = Stations(problem), Cuts()
        self._whole = self._layout.network()
        self._undecided = np.zeros(len(problem.timeline), dtype=np.bool_)
        self.confine(self._undecided, self._undecided)

    def confine(self, opened: Flags, closed: Flags) -> None:
        """Start again from every arc, for the schedules that pay for some stops and use none of others."""
        self.opened, self.closed = opened, closed
        network = self._whole.only(~np.append(closed, False)[self._whole.arcs.stop])
        self.network = network.only(np.isfinite(network.cheapest(np.zeros(len(network))).excess))
        self.downtime = (
            Downtime(self._problem, self.stations, self.network) if self._problem.counts_downtime else None
        )

    def without_merged(self) -> "PathModel":
        """Only the schedules whose histories are all exact. Its bounds say nothing of the others."""
        model = copy.copy(self)
        model.cuts, model._whole = Cuts(), self._whole.only(self._whole.is_exact)
        model.confine(self.opened, self.closed)
        return model

    def formulation(self, scale: float, network: PathNetwork | None = None) -> Formulation:
        return Formulation(
            self._problem, network or self.network, self.cuts, self.downtime, scale, opened=self.opened
        )

    def whole(self, work: Ints, scale: float) -> Formulation:
        self.confine(self._undecided, self._undecided)
        self.cuts.bans = []
        valuation = self._problem.valued(work)
        self.add_tangents(Logs.of(valuation.up, valuation.down))
        self.add_corners(valuation, 0.0)
        return self.formulation(scale)

    def remember_more(self, excess: Floats, within: float) -> bool:
        """Make exact the merged histories with no more `excess` than this. If any were, start again."""
        if self.network.is_exact.all() or len(self._whole) > limits.SCHEDULE_ARCS / 2:
            return False
        if not self._layout.remember_more(self.network, excess, within, HISTORIES_AT_ONCE):
            return False
        self._whole = self._layout.network()
        self.confine(self.opened, self.closed)
        return True

    def add_tangents(self, logs: Logs, paid: Floats | float = 0.0, enough: float = 0.0) -> bool:
        """Where they exceed what a solution `paid` for the groups' terms, unless by under `enough` in all."""
        downtime = self.downtime
        if downtime is None or not len(self.stations.groups):
            return False
        tangents = self.stations.tangents(logs)
        price = np.tile(downtime.weights * downtime.line.slope, len(self.stations.groups))
        short = price[tangents.term] * (tangents.at(logs) - downtime.least_terms.T.ravel()[tangents.term])
        short -= np.broadcast_to(paid, price.shape)[tangents.term]
        order = np.argsort(short)
        wanted = order[np.cumsum(np.maximum(short[order], 0)) > enough]
        if len(wanted):
            self.cuts.downtime.tangents.append(Tangents._make(column[wanted] for column in tangents))
        return bool(len(wanted))

    def add_corners(self, valuation: Valuation, enough: float) -> bool:
        """Where the chords understate this schedule's downtime, unless by less than `enough` in all."""
        if self.downtime is None:
            return False
        sums, learned = self.stations.sums(valuation.up, valuation.down), self.cuts.downtime
        short = self.downtime.weights * (-np.expm1(-sums) - self.downtime.bound_at(sums, learned))
        periods = np.flatnonzero(short > enough / len(short)).tolist() if short.sum() > enough else []
        for period in periods:
            learned.corners.setdefault(period, []).append(float(sums[period]))
        return bool(periods)
