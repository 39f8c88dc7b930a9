"""The path model during a search: the arcs that have not been ruled out, and the cuts so far."""

import copy

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.runtime import limits
from pmopt.scheduling.exact.coupling import Cuts
from pmopt.scheduling.exact.downtime import Downtime, Tangents, tangents_at
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.paths.building import Layout
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem, Valuation

HISTORIES_AT_ONCE = 5000


class PathModel:
    """It is a relaxation: it never overstates the loss of a schedule that could still be the best."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self.problem, self._layout = problem, Layout(problem)
        self.cuts = Cuts()
        self._whole = self._layout.network()
        self.no_stops = np.zeros(len(problem.timeline), dtype=np.bool_)
        self.confine(self.no_stops, self.no_stops)

    def confine(self, opened: Flags, closed: Flags) -> None:
        """Restart from all arcs, for the schedules that pay for `opened` stops and use no `closed` one."""
        self.opened, self.closed, self.network = opened, closed, self._whole.avoiding(closed)
        self.downtime: Downtime | None = None
        if self.problem.counts_downtime:
            self.downtime = Downtime(self.problem, self.network)

    def without_merged(self) -> "PathModel":
        """A copy restricted to exact histories. Its bounds say nothing about the other schedules."""
        model = copy.copy(self)
        model.cuts, model._whole = Cuts(), self._whole.only(self._whole.is_exact)
        model.confine(self.opened, self.closed)
        return model

    def formulation(self, scale: float, network: PathNetwork | None = None) -> Formulation:
        network = network or self.network
        return Formulation(self.problem, network, self.cuts, self.downtime, scale, opened=self.opened)

    def split_histories(self, excess: Floats, within: float) -> bool:
        """Give nodes to the merged histories whose reduced cost is `within` this. Say if any got one."""
        if self.network.is_exact.all() or len(self._whole) > limits.SCHEDULE_ARCS / 2:
            return False
        if not self._layout.split_histories(self.network, excess, within, HISTORIES_AT_ONCE):
            return False
        self._whole = self._layout.network()
        self.confine(self.opened, self.closed)
        return True

    def add_tangents(self, logs: Floats, paid: Floats | float = 0.0, enough: float = 0.0) -> bool:
        """Add the tangents at `logs` that exceed what a solution `paid` for their terms. Say if any did.

        The least violated ones are left out, as long as their violations add up to no more than `enough`.
        """
        downtime = self.downtime
        if downtime is None or not len(self.problem.stations.groups):
            return False
        tangents = tangents_at(self.problem, logs)
        price = np.tile(downtime.weights * downtime.line.slope, len(self.problem.stations.groups))
        short = price[tangents.term] * (tangents.at(logs) - downtime.least_terms.T.ravel()[tangents.term])
        short -= np.broadcast_to(paid, price.shape)[tangents.term]
        order = np.argsort(short)
        wanted = order[np.cumsum(np.maximum(short[order], 0)) > enough]
        if len(wanted):
            self.cuts.tangents.append(Tangents._make(column[wanted] for column in tangents))
        return bool(len(wanted))

    def add_corners(self, valuation: Valuation, enough: float) -> bool:
        """Add breakpoints if the chords understate this schedule's downtime by over `enough`. Say if so."""
        if self.downtime is None:
            return False
        sums, corners = self.problem.downtime_terms(valuation.outlook), self.cuts.corners
        short = self.downtime.weights * (-np.expm1(-sums) - self.downtime.bound_at(sums, corners))
        periods = np.flatnonzero(short > enough / len(short)).tolist() if short.sum() > enough else []
        for period in periods:
            corners.setdefault(period, []).append(float(sums[period]))
        return bool(periods)
