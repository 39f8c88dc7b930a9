"""All parts' paths in one set of arrays, and each part's shortest path at any prices."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, owners_of, starts_of
from pmopt.scheduling.problem.forecast import Outlook
from pmopt.scheduling.problem.rules import NOTHING
from pmopt.scheduling.problem.timeline import Timeline
from pmopt.solvers.model import sparse_matrix


class Nodes(NamedTuple):
    """`outlook` and the part's own `losses` go by [node, period], and hold until its next PM.

    A node that is not `is_exact` stands for many histories, and has the fewest failures of any of them.
    """

    part: Ints
    stop: Ints
    is_exact: Flags
    outlook: Outlook
    losses: Floats


class Arcs(NamedTuple):
    """An arc ends with its `job` at its `stop`, or at the horizon. `cost` is the user's `interval_cost`."""

    tail: Ints
    head: Ints
    stop: Ints
    job: Ints
    cost: Floats


class Paths(NamedTuple):
    """Each part's least cost, the arcs of those paths, and each arc's reduced cost.

    That `excess` is how much more the best path through the arc costs than the part's best path.
    """

    costs: Floats
    arcs: Ints
    excess: Floats


@dataclass(frozen=True, eq=False)
class PathNetwork:
    """Part i starts at node i and ends at node size + i. Arcs lie in order of their stops."""

    timeline: Timeline
    size: int
    nodes: Nodes
    arcs: Arcs

    def __len__(self) -> int:
        return len(self.arcs.tail)

    def only(self, kept: Flags | Ints) -> "PathNetwork":
        return replace(self, arcs=Arcs._make(column[kept] for column in self.arcs))

    def avoiding(self, closed: Flags) -> "PathNetwork":
        """Only the arcs that lie on a whole path which uses none of these stops."""
        network = self.only(~np.append(closed, False)[self.arcs.stop])
        return network.only(np.isfinite(network.cheapest(np.zeros(len(network))).excess))

    @cached_property
    def arc_part(self) -> Ints:
        return self.nodes.part[self.arcs.tail]

    @cached_property
    def is_exact(self) -> Flags:
        """Marks the arcs that touch no merged node."""
        return self.nodes.is_exact[self.arcs.tail] & self.nodes.is_exact[self.arcs.head]

    @cached_property
    def _layers(self) -> list[slice]:
        starts = np.searchsorted(self.arcs.stop, np.arange(len(self.timeline) + 2)).tolist()
        return list(map(slice, starts[:-1], starts[1:]))

    @cached_property
    def first_period(self) -> Ints:
        """For each node, the first period that its arcs cover."""
        return np.maximum(self.nodes.stop + self.timeline.lead, 0)

    @cached_property
    def end_period(self) -> Ints:
        """For each arc, the first period that it does not cover."""
        return self.arcs.stop + self.timeline.lead

    def costs_at(self, of_periods: Floats, of_jobs: Floats | None = None, own_weight: float = 1.0) -> Floats:
        """Each arc's cost, from prices by [node, period] and by [stop, job]."""
        sums = np.zeros((len(of_periods), of_periods.shape[1] + 1))
        is_covered = np.arange(of_periods.shape[1]) >= self.first_period[:, None]
        np.cumsum(np.where(is_covered, of_periods, 0.0), axis=1, out=sums[:, 1:])
        costs: Floats = own_weight * self.arcs.cost + sums[self.arcs.tail, self.end_period]
        return costs if of_jobs is None else costs + np.pad(of_jobs, (0, 1))[self.arcs.stop, self.arcs.job]

    def cheapest(self, costs: Floats) -> Paths:
        """Find each part's shortest path. A part with no path gets an infinite cost and no arcs."""
        tail, head = self.arcs.tail, self.arcs.head
        so_far, to_go = np.full(len(self.nodes.part), np.inf), self._to_go(costs)
        so_far[: self.size] = 0.0
        for layer in self._layers:
            np.minimum.at(so_far, head[layer], so_far[tail[layer]] + costs[layer])
        onward, least = costs + to_go[head], to_go[: self.size]
        is_open = np.isfinite(onward)
        excess = so_far[tail] + onward - np.where(np.isfinite(least), least, 0.0)[self.arc_part]
        on_best_paths = np.flatnonzero(is_open & (onward == to_go[tail]))
        return Paths(least, self._follow(on_best_paths), np.maximum(excess, 0))

    def heaviest(self, flow: Floats) -> Paths:
        """Each part's likeliest path under a relaxation's flow. A lower cost means a surer path."""
        return self.cheapest(-np.log(np.clip(flow, 1e-12, 1)))

    def _to_go(self, costs: Floats) -> Floats:
        to_go = np.full(len(self.nodes.part), np.inf)
        to_go[self.size : 2 * self.size] = 0.0
        for layer in reversed(self._layers):
            np.minimum.at(to_go, self.arcs.tail[layer], costs[layer] + to_go[self.arcs.head[layer]])
        return to_go

    def softmin_flow(self, costs: Floats, temperature: float) -> tuple[float, Floats]:
        """Sum each part's softmin over its paths, and give each arc's flow. Every arc must lead to an end."""
        tail, head, size, to_go = self.arcs.tail, self.arcs.head, self.size, self._to_go(costs)
        weights = np.exp(np.clip((to_go[tail] - (costs + to_go[head])) / temperature, -200.0, 0.0))
        ahead, behind = np.zeros((2, len(to_go)))
        ahead[size : 2 * size] = 1.0
        for layer in reversed(self._layers):
            np.add.at(ahead, tail[layer], weights[layer] * ahead[head[layer]])
        behind[:size] = 1 / ahead[:size]
        for layer in self._layers:
            np.add.at(behind, head[layer], weights[layer] * behind[tail[layer]])
        softmins = to_go[:size] - temperature * np.log(ahead[:size])
        return float(softmins.sum()), behind[tail] * weights * ahead[head]

    def _follow(self, arcs: Ints) -> Ints:
        """Follow these arcs from each start. Where several leave a node, take the longest."""
        leaving = np.full(len(self.nodes.part), -1)
        np.maximum.at(leaving, self.arcs.tail[arcs], arcs)
        steps, at = [np.zeros(0, dtype=np.int64)], np.arange(self.size)
        while len(step := (following := leaving[at])[following >= 0]):
            steps.append(step)
            at = self.arcs.head[step]
        return np.concatenate(steps)

    def work_of(self, arcs: Ints) -> Ints:
        work = np.full((len(self.timeline) + 1, self.size), NOTHING)
        work[self.arcs.stop[arcs], self.arc_part[arcs]] = self.arcs.job[arcs]
        return work[:-1]

    def arcs_of(self, work: Ints) -> Ints:
        """The paths of a schedule, as far as the network still has them."""
        arcs, count = self.arcs, len(self.timeline)
        jobs = np.vstack((work, np.full(self.size, NOTHING)))
        stops = np.where(jobs != NOTHING, np.arange(count + 1)[:, None], count)
        following = np.minimum.accumulate(stops[::-1], axis=0)[::-1]
        is_next = following[self.nodes.stop[arcs.tail] + 1, self.arc_part] == arcs.stop
        return self._follow(np.flatnonzero(is_next & (jobs[arcs.stop, self.arc_part] == arcs.job)))

    def holds(self, work: Ints) -> bool:
        """Whether the network has all the paths of this schedule."""
        return bool(np.sum(self.arcs.stop[self.arcs_of(work)] == len(self.timeline)) == self.size)

    def least_by_period(self, by_arc: Floats) -> Floats:
        """By [node, period], the least value among the arcs that keep the part in that state."""
        periods = len(self.timeline.lengths)
        ending = np.full((len(self.nodes.part), periods + 1), np.inf)
        np.minimum.at(ending, (self.arcs.tail, self.end_period), by_arc)
        least = np.minimum.accumulate(ending[:, :0:-1], axis=1)[:, ::-1]
        return np.where(np.arange(periods) >= self.first_period[:, None], least, np.inf)

    def coverage(self, among: Flags) -> tuple[Ints, Ints, Any]:
        """The nodes and periods that these parts' arcs cover, and a matrix of ones by [that pair, arc]."""
        periods, tail = len(self.timeline.lengths), self.arcs.tail
        first = np.minimum(self.first_period[tail], self.end_period)
        starts = starts_of((self.end_period - first) * among[self.arc_part])
        arc = owners_of(starts)
        cell = tail[arc] * periods + first[arc] + np.arange(len(arc)) - starts[arc]
        is_covered = np.zeros(len(self.nodes.part) * periods, dtype=np.bool_)
        is_covered[cell] = True
        node, period = np.divmod(np.flatnonzero(is_covered), periods)
        return (
            node,
            period,
            sparse_matrix((len(node), len(self)), (np.cumsum(is_covered)[cell] - 1, arc, 1.0)),
        )

    def least_by_part(self, by_node: Floats) -> Floats:
        order, starts = self._by_part
        return np.minimum.reduceat(by_node[order], starts, axis=0)

    @cached_property
    def _by_part(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.nodes.part, kind="stable")
        return order, np.searchsorted(self.nodes.part[order], np.arange(self.size))
