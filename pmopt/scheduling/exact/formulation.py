"""Writes the path model as a mixed-integer linear model. models/schedules.md describes it."""

from typing import Any

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats
from pmopt.scheduling.exact.coupling import Coupling, Cuts, Prices, prices_of
from pmopt.scheduling.exact.downtime import ArcLogs, Downtime
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING
from pmopt.solvers.model import ConstraintBlock, LinearModel, sparse_matrix


class Formulation:
    """The columns are the coupling's, then one for each redundant group and period, and then the arcs.

    `scale` multiplies every loss, since solvers' tolerances are absolute. A group's column is the cost of its
    downtime term above the least that it can be. If `prices` are given, they replace the problem's costs. The
    `opened` stops are paid for whatever is done. A formulation `like` another shares its coupling columns and
    rows, and has fewer arcs.
    """

    def __init__(
        self,
        problem: ScheduleProblem,
        network: PathNetwork,
        cuts: Cuts,
        downtime: Downtime | None,
        scale: float = 1.0,
        prices: Prices | None = None,
        opened: Flags | None = None,
        like: "Formulation | None" = None,
    ) -> None:
        self.network, self.scale, self._cuts, self.downtime = network, scale, cuts, downtime
        self.opened = np.zeros(len(problem.timeline), dtype=np.bool_) if opened is None else opened
        if like is None:
            self.coupling: Coupling = Coupling(problem, network, prices or prices_of(problem))
            self.rule_rows: list[ConstraintBlock] = self.coupling.rows(cuts)
        else:
            self.coupling, self.rule_rows = like.coupling, like.rule_rows
        self.period_costs = (scale if prices is None else 0.0) * network.nodes.losses
        self.constant, self.term_room, self.term_price = 0.0, np.zeros(0), np.zeros(0)
        if downtime is not None:
            height, slope = downtime.line
            price = scale * downtime.weights * slope
            self.period_costs = self.period_costs + price * downtime.single_terms
            at_least = price @ downtime.least_terms.sum(axis=1)
            self.constant = float(scale * downtime.weights @ height + at_least)
            self.term_room = (price * (downtime.most_terms - downtime.least_terms).T).ravel()
            self.term_price = np.tile(price, downtime.least_terms.shape[1])
        self.first_arc = self.coupling.width + len(self.term_room)

    def tangents(self) -> tuple[Ints, Floats, Any]:
        """Return (term, limit, slopes) for the tangents, in the units of the columns.

        Each row reads: slopes · logarithms − the term's column ≤ limit.
        """
        from scipy import sparse

        learned = self._cuts.tangents
        if self.downtime is None or not learned:
            return np.zeros(0, dtype=np.int64), np.zeros(0), None
        term = np.concatenate([each.term for each in learned])
        constant = np.concatenate([each.constant for each in learned])
        kept = np.flatnonzero(self.term_room[term] > 0)
        price = self.term_price[term[kept]]
        slopes = sparse.diags_array(price) @ sparse.vstack([each.slopes for each in learned], "csr")[kept]
        limit = price * (self.downtime.least_terms.T.ravel()[term] - constant)[kept]
        return term[kept], limit, slopes

    def linear_model(self, arcs: Ints | None = None, with_corners: bool = True) -> LinearModel:
        """The model on these arcs, or on all. It maximises `constant` minus the scaled loss.

        The rules' rows come first and the tangents' next, which is the order in which `price` reads duals.
        """
        network = self.network if arcs is None else self.network.only(arcs)
        arc_costs = network.costs_at(self.period_costs, own_weight=self.scale)
        costs = np.concatenate((self.scale * self.coupling.cost, np.ones(len(self.term_room)), arc_costs))
        rows = [self._tangent_rows(network), self._job_rows(network), self._flow_rows(network)]
        model = LinearModel(
            objective=(0.0 - costs).tolist(),
            upper=[1] * self.coupling.width + self.term_room.tolist() + [1] * len(network),
            meanings=[""] * len(costs),
            constraints=[*self.rule_rows, *rows, self.coupling.opening(self.opened)],
            reals=set(range(self.coupling.width, self.first_arc)),
            implied_integers=range(self.first_arc, len(costs)),
            is_path_model=True,
        )
        if with_corners and self.downtime is not None:
            for period in self._cuts.corners:
                self._add_pieces(model, network, self.downtime, period)
        return model

    def _tangent_rows(self, network: PathNetwork) -> ConstraintBlock:
        term, limit, slopes = self.tangents()
        width = self.first_arc + len(network)
        matrix = sparse_matrix((len(term), width), (np.arange(len(term)), self.coupling.width + term, -1))
        if self.downtime is not None and len(term):
            on_arcs = ArcLogs(self.downtime, network).on_arcs(slopes)
            shifted = on_arcs.data, on_arcs.indices + self.first_arc, on_arcs.indptr
            matrix = matrix + type(matrix)(shifted, shape=matrix.shape)
        return ConstraintBlock("downtime", matrix, limit, is_real=True)

    def _job_rows(self, network: PathNetwork) -> ConstraintBlock:
        """A job is done if an arc that ends with it is taken."""
        jobs, arcs = len(self.coupling.job), np.flatnonzero(network.arcs.job != NOTHING)
        row = self.coupling.column[network.arcs.stop[arcs], network.arcs.job[arcs]]
        entries = (np.arange(jobs), np.arange(jobs), -1), (row, self.first_arc + arcs, 1)
        width = self.first_arc + len(network)
        return ConstraintBlock.of("job", width, np.zeros(jobs), *entries, is_equality=True)

    def _flow_rows(self, network: PathNetwork) -> ConstraintBlock:
        """Flow conservation: one arc leaves each part's start, and as many leave any other node as enter."""
        size, (tail, head, *_), columns = network.size, network.arcs, self.first_arc + np.arange(len(network))
        is_inner = head >= 2 * size
        nodes, row = np.unique(np.concatenate((tail, head[is_inner], np.arange(size))), return_inverse=True)
        entries = (row[: len(tail)], columns, 1), (row[len(tail) : len(row) - size], columns[is_inner], -1)
        width = self.first_arc + len(network)
        return ConstraintBlock.of("path", width, as_floats(nodes < size), *entries, is_equality=True)

    def _add_pieces(self, model: LinearModel, network: PathNetwork, downtime: Downtime, period: int) -> None:
        """Make one period's bound on downtime piecewise linear.

        Binaries select one of the short chords, and a continuous variable pays what it adds to the wide one.
        """
        pieces = downtime.pieces(period, self._cuts.corners[period])
        price = self.scale * downtime.weights[period] * downtime.line.slope[period]
        if not pieces or not price:
            return
        weight, line = self.scale * downtime.weights[period], downtime.line
        heights = weight * (np.array([piece.height for piece in pieces]) - line.height[period])
        slopes = weight * (np.array([piece.slope for piece in pieces]) - line.slope[period])
        at_ends = heights + slopes * downtime.low[period], heights + slopes * downtime.high[period]
        most = np.maximum(*at_ends).clip(0)

        tail = network.arcs.tail
        arcs = np.flatnonzero((network.first_period[tail] <= period) & (network.end_period > period))
        terms = np.arange(period, len(self.term_room), len(downtime.weights))
        columns = np.concatenate((self.first_arc + arcs, self.coupling.width + terms))
        in_sum = np.append(downtime.single_terms[tail[arcs], period], np.full(len(terms), 1 / price))
        added = model.add_variable("a closer bound on downtime", -1.0, float(most.max()), is_real=True)
        picks = [model.add_variable("a closer bound on downtime") for _ in pieces]
        row, width = np.arange(len(pieces)), len(model.upper)
        entries = (row[:, None], columns, np.outer(slopes, in_sum)), (row, added, -1), (row, picks, most)
        limit = most - heights - slopes * downtime.least_terms[period].sum()
        model.constraints.append(ConstraintBlock.of("chord", width, limit, *entries, is_real=True))
        model.constraints.append(ConstraintBlock.of("one_chord", width, [1], (0, picks, 1), is_equality=True))

    def paid(self, values: Floats) -> Floats:
        """What a solution pays for each group's term."""
        return values[self.coupling.width : self.first_arc] / self.scale

    def meanings(self, ids: tuple[str, ...]) -> list[str]:
        """Describe each column up to the last arc's."""
        network, periods = self.network, self.period_costs.shape[1]
        places = [*(f"stop {stop + 1}" for stop in range(len(network.timeline))), "the horizon", "now"]
        starts = network.nodes.stop[network.arcs.tail]
        meanings = self.coupling.meanings()
        for term in range(len(self.term_room)):
            meanings.append(f"downtime of group {term // periods + 1} in period {term % periods + 1}")
        for part, start, end in zip(network.arc_part, starts, network.arcs.stop, strict=True):
            meanings.append(f"{ids[part]} runs from {places[start]} to {places[end]}")
        return meanings
