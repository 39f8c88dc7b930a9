"""The path model as a programme. It has a page under models/."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, owners_of, starts_of
from pmopt.scheduling.exact.coupling import Ban, Coupling, Prices, prices_of
from pmopt.scheduling.exact.downtime import Downtime, Learned
from pmopt.scheduling.exact.programme import Programme, Rows, matrix_of, numbered, widened
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING
from pmopt.selection.problem.limits import Resource


@dataclass
class Cuts:
    """Whatever has been added to the model so far."""

    downtime: Learned = field(default_factory=Learned)
    at_every_stop: list[Resource] = field(default_factory=list)
    bans: list[Ban] = field(default_factory=list)


class Formulation:
    """The columns are the coupling's, then a term for each group and period, and then the arcs.

    `scale` multiplies every loss, since solvers' tolerances are absolute. A group's column is what its
    term costs above its least. With no `downtime`, only the `prices` count. The `opened` stops are paid for
    whatever is done. A formulation `like` another has its columns and rules, on fewer arcs.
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
        self.network, self.scale, self._cuts, self._downtime = network, scale, cuts, downtime
        self.opened = np.zeros(len(problem.timeline), dtype=np.bool_) if opened is None else opened
        self.coupling: Coupling = (
            like.coupling if like else Coupling(problem, network, prices or prices_of(problem))
        )
        self.rule_rows: list[Rows] = (
            like.rule_rows if like else self.coupling.rows(cuts.at_every_stop, cuts.bans)
        )
        self.period_costs = (
            scale * problem.failure_prices[network.nodes.part] * network.nodes.failures * (prices is None)
        )
        self.constant, self.term_room, self.term_price = 0.0, np.zeros(0), np.zeros(0)
        if downtime is not None:
            height, slope = downtime.line
            price = scale * downtime.weights * slope
            self.period_costs = self.period_costs + price * downtime.single_terms
            self.constant = float(
                scale * downtime.weights @ height + price @ downtime.least_terms.sum(axis=1)
            )
            self.term_room = (price * (downtime.most_terms - downtime.least_terms).T).ravel()
            self.term_price = np.tile(price, downtime.least_terms.shape[1])
        self.first_arc = self.coupling.width + len(self.term_room)

    def tangents(self) -> tuple[Ints, Floats, Any, Any]:
        """All so far, in the columns' units: of_down · log(down) + of_up · log(up) − column ≤ limit."""
        from scipy import sparse

        learned, periods = self._cuts.downtime.tangents, self.period_costs.shape[1]
        if self._downtime is None or not learned:
            nothing = matrix_of((0, self.network.size * periods))
            return np.zeros(0, dtype=np.int64), np.zeros(0), nothing, nothing
        term = np.concatenate([each.term for each in learned])
        constant = np.concatenate([each.constant for each in learned])
        kept = np.flatnonzero(self.term_room[term] > 0)
        price = self.term_price[term[kept]]
        of_down, of_up = (
            sparse.diags_array(price) @ sparse.vstack([each[column] for each in learned], format="csr")[kept]
            for column in (2, 3)
        )
        return (
            term[kept],
            price * (self._downtime.least_terms.T.ravel()[term] - constant)[kept],
            of_down,
            of_up,
        )

    def arc_costs(
        self, network: PathNetwork, period_costs: Floats, job_costs: Floats | None = None
    ) -> Floats:
        """Scaled. `job_costs` go by the coupling's columns."""
        by_job = self.coupling.by_job(np.zeros(self.coupling.width) if job_costs is None else job_costs)
        return network.costs_at(period_costs, by_job, self.scale)

    def programme(self, arcs: Ints, with_corners: bool = True) -> Programme:
        """On these arcs of the network alone. The rules' rows come first, and the tangents' next."""
        network, count = self.network.only(arcs), len(arcs)
        arc_costs = self.arc_costs(network, self.period_costs)
        binaries, terms = self.coupling.width, len(self.term_room)
        programme = Programme(
            np.concatenate((self.scale * self.coupling.cost, np.ones(terms), arc_costs)),
            self.constant,
            np.concatenate((np.ones(binaries), self.term_room, np.ones(count))),
            np.repeat([False, True, False], [binaries, terms, count]),
            np.repeat([False, True], [binaries + terms, count]),
            [
                *self.rule_rows,
                self._tangent_rows(network),
                self._job_rows(network),
                self._flow_rows(network),
                self.coupling.opening(self.opened),
            ],
        )
        for period in self._cuts.downtime.corners if with_corners and self._downtime is not None else ():
            programme = self._with_pieces(programme, network, period)
        return programme

    def _tangent_rows(self, network: PathNetwork) -> Rows:
        term, limit, of_down, of_up = self.tangents()
        width = self.first_arc + len(network)
        matrix = matrix_of((len(term), width), (np.arange(len(term)), self.coupling.width + term, -1))
        if self._downtime is not None and len(term):
            log_down, log_up = (by_arc(network, table) for table in self._downtime.logs)
            matrix = matrix + widened((of_down @ log_down + of_up @ log_up).tocsr(), width, self.first_arc)
        return Rows("downtime", matrix, limit, is_real=True)

    def _job_rows(self, network: PathNetwork) -> Rows:
        """A job is done if an arc that ends with it is taken."""
        jobs, arcs = len(self.coupling.job), np.flatnonzero(network.arcs.job != NOTHING)
        row = self.coupling.column[network.arcs.stop[arcs], network.arcs.job[arcs]]
        entries = (np.arange(jobs), np.arange(jobs), -1), (row, self.first_arc + arcs, 1)
        return Rows(
            "job",
            matrix_of((jobs, self.first_arc + len(network)), *entries),
            np.zeros(jobs),
            is_equality=True,
        )

    def _flow_rows(self, network: PathNetwork) -> Rows:
        """One arc leaves each start, and as many leave any other node as enter it."""
        size, (tail, head, *_), columns = network.size, network.arcs, self.first_arc + np.arange(len(network))
        is_inner = head >= 2 * size
        nodes, row = numbered(np.concatenate((tail, head[is_inner], np.arange(size))))
        entries = (row[: len(tail)], columns, 1), (row[len(tail) : len(row) - size], columns[is_inner], -1)
        return Rows(
            "path",
            matrix_of((len(nodes), self.first_arc + len(network)), *entries),
            as_floats(nodes < size),
            is_equality=True,
        )

    def _with_pieces(self, programme: Programme, network: PathNetwork, period: int) -> Programme:
        """A binary picks one of the closer chords, and one more column pays what it adds to the wide one."""
        downtime = self._downtime
        assert downtime is not None
        pieces = downtime.pieces(period, self._cuts.downtime.corners[period])
        price = self.scale * downtime.weights[period] * downtime.line.slope[period]
        if not pieces or not price:
            return programme
        weight, (height, slope) = self.scale * downtime.weights[period], downtime.line
        heights, slopes = (
            weight * (np.array(own) - wide[period])
            for own, wide in zip(zip(*pieces, strict=True), (height, slope), strict=True)
        )
        most = np.maximum(
            heights + slopes * downtime.low[period], heights + slopes * downtime.high[period]
        ).clip(0)

        arcs = np.flatnonzero(
            (network.first_period[network.arcs.tail] <= period) & (network.end_period > period)
        )
        terms = np.arange(period, len(self.term_room), len(downtime.weights))
        columns = np.concatenate((self.first_arc + arcs, self.coupling.width + terms))
        in_sum = np.concatenate(
            (downtime.single_terms[network.arcs.tail[arcs], period], np.full(len(terms), 1 / price))
        )
        added, row = len(programme.cost), np.arange(len(pieces))
        shape = len(pieces), added + 1 + len(pieces)
        matrix = matrix_of(
            shape,
            (row[:, None], columns, np.outer(slopes, in_sum)),
            (row, added, -1),
            (row, added + 1 + row, most),
        )
        limit = most - heights - slopes * downtime.least_terms[period].sum()
        one = Rows(
            "one_chord", matrix_of((1, shape[1]), (0, added + 1 + row, 1)), np.ones(1), is_equality=True
        )
        is_added = np.arange(1 + len(pieces)) == 0
        return programme._replace(
            cost=np.append(programme.cost, is_added),
            upper=np.append(programme.upper, np.where(is_added, most.max(), 1)),
            is_real=np.append(programme.is_real, is_added),
            is_implied=np.append(programme.is_implied, np.zeros_like(is_added)),
            blocks=[*programme.blocks, Rows("chord", matrix, limit, is_real=True), one],
        )

    def paid(self, values: Floats) -> Floats:
        """What a solution pays for each group's term."""
        return values[self.coupling.width : self.first_arc] / self.scale

    def meanings(self, arcs: Ints, ids: tuple[str, ...]) -> list[str]:
        """Of the first columns of the programme on these arcs."""
        network, periods = self.network.only(arcs), self.period_costs.shape[1]
        places = [*(f"stop {stop + 1}" for stop in range(len(network.timeline))), "the horizon", "now"]
        starts = network.nodes.stop[network.arcs.tail]
        return [
            *self.coupling.meanings(),
            *(
                f"downtime of group {term // periods + 1} in period {term % periods + 1}"
                for term in range(len(self.term_room))
            ),
            *(
                f"{ids[part]} runs from {places[start]} to {places[end]}"
                for part, start, end in zip(network.arc_part, starts, network.arcs.stop, strict=True)
            ),
        ]


def by_arc(network: PathNetwork, by_node: Floats) -> Any:
    """A table by [node, period] as a matrix, with a column per arc. A row is part · periods + period."""
    first, periods = network.first_period[network.arcs.tail], by_node.shape[1]
    first = np.minimum(first, network.end_period)
    starts = starts_of(network.end_period - first)
    arc = owners_of(starts)
    period = first[arc] + np.arange(len(arc)) - starts[arc]
    entry = network.arc_part[arc] * periods + period, arc, by_node[network.arcs.tail[arc], period]
    return matrix_of((network.size * periods, len(network)), entry)
