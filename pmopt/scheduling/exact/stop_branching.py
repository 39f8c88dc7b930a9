"""Branches on which stops are used, for a plant with many parts.

Once its stops are fixed, such a plant's relaxation is nearly whole. So this alone usually closes the gap.
"""

import copy
import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.column_generation import Pricing, mean_logs, price
from pmopt.scheduling.exact.downtime import Downtime, Learned, Logs, Stations, Tangents
from pmopt.scheduling.exact.formulation import Cuts, Formulation
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.smoothed_dual import SmoothDual
from pmopt.scheduling.heuristics.local_search import improve, round_flows
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem

# As shares of the best loss: the blur of each climb at the root, and at any other branch.
FIRST_BLURS, LATER_BLURS = (0.1, 0.02, 0.004, 0.001), (0.004, 0.001)
# A stop that is used by less than this, or left by less, needs no branching.
DECIDED = 0.02
# Rounding leaves this many parts to local search.
FEW_PARTS = 8


@dataclass(frozen=True)
class Branch:
    """The schedules that pay for the `opened` stops and use none that is `closed`."""

    opened: Flags
    closed: Flags
    network: PathNetwork
    downtime: Downtime | None
    bound: float
    prices: Floats | None = None
    logs: Logs | None = None
    is_leaf: bool = False


class StopTree:
    def __init__(
        self,
        problem: ScheduleProblem,
        incumbent: ScheduleIncumbent,
        stations: Stations,
        root: Formulation,
        downtime: Downtime | None,
    ) -> None:
        self._problem, self._incumbent, self._stations, self._root = problem, incumbent, stations, root
        self._numbers = itertools.count()
        self._branches: list[tuple[float, int, Branch]] = []
        undecided = np.zeros(len(problem.timeline), dtype=np.bool_)
        valuation = problem.valued(incumbent.solution)
        self._first = Branch(
            undecided,
            undecided,
            root.network,
            downtime,
            incumbent.bound,
            logs=Logs.of(valuation.up, valuation.down),
        )
        self.put(self._first)

    @property
    def bound(self) -> float:
        return self._branches[0][0] if self._branches else np.inf

    def put(self, branch: Branch) -> None:
        if branch.bound < self._incumbent.loss:
            heapq.heappush(self._branches, (branch.bound, next(self._numbers), branch))

    def next_leaf(self, clock: Clock) -> Branch | None:
        """Branch until the least bound is a leaf's, and take that out. None once the gap is closed."""
        while True:
            self._incumbent.raise_bound(self.bound)
            if self._incumbent.is_within_gap:
                return None
            if self._branches[0][2].is_leaf:
                return heapq.heappop(self._branches)[2]
            branch = self._branches[0][2]
            children = self._explored(branch, clock)
            if branch is self._first and len(children) > 1:
                self._dive(children[0], clock)
            heapq.heappop(self._branches)
            for child in children:
                self.put(child)

    def _dive(self, branch: Branch, clock: Clock) -> None:
        """Follow the likelier side to a leaf, for a schedule to prune by."""
        while not (branch.is_leaf or self._incumbent.is_within_gap):
            children = self._explored(branch, clock, is_diving=True)
            if not children:
                return
            branch = children[0]

    def _explored(self, branch: Branch, clock: Clock, is_diving: bool = False) -> list[Branch]:
        """The branch with a better bound, as a leaf or in two, the likelier half first."""
        incumbent, network = self._incumbent, branch.network
        network = network.only(~np.append(branch.closed, False)[network.arcs.stop])
        excess = network.cheapest(np.zeros(len(network)))
        if not np.isfinite(excess.costs).all():
            return []
        if branch is not self._first:
            branch = replace(branch, network=network.only(np.isfinite(excess.excess)))
        branch, found, flow, used = self.priced(branch, clock)
        if incumbent.prunes(branch.bound):
            return [branch] if branch.bound < incumbent.loss and not is_diving else []
        doubt = np.minimum(used, 1 - used) * ~(branch.opened | branch.closed)
        if doubt.max() < DECIDED:
            self._round(branch, flow, clock)
        branch = self._narrowed(branch, found)
        if doubt.max() < DECIDED:
            return [replace(branch, is_leaf=True)]
        stop = np.arange(len(used)) == doubt.argmax()
        halves = [replace(branch, opened=branch.opened | stop), replace(branch, closed=branch.closed | stop)]
        return halves if used[stop] >= 0.5 else halves[::-1]

    def _round(self, branch: Branch, flow: Floats, clock: Clock) -> None:
        """Fix the surer half of the parts to their heaviest paths, price the rest again, and so on."""
        whole, incumbent = branch.network, self._incumbent
        free = whole.size
        while (free := free // 2) > FEW_PARTS:
            network = branch.network
            paths = network.cheapest(-np.log(np.clip(flow, 1e-12, 1)))
            kept = np.isin(network.arc_part, np.argsort(-paths.costs, kind="stable")[:free])
            kept[paths.arcs] = True
            branch, _, flow, _ = self.priced(
                replace(branch, network=network.only(kept)), clock, LATER_BLURS[-1:]
            )
        incumbent.offer(
            improve(
                self._problem,
                whole,
                round_flows(self._problem, branch.network, flow, incumbent.forced, clock),
                clock,
            )
        )

    def priced(
        self, branch: Branch, clock: Clock, blurs: Sequence[float] = ()
    ) -> tuple[Branch, Pricing, Floats, Floats]:
        incumbent, downtime = self._incumbent, branch.downtime
        formulation = self._formulation(branch, None)
        dual, prices, logs = SmoothDual(formulation, downtime), branch.prices, branch.logs
        for blur in blurs or (FIRST_BLURS if prices is None else LATER_BLURS):
            tangents = self._stations.tangents(logs) if logs and len(self._stations.groups) else None
            prices, tangents, flow, used = dual.climbed(prices, tangents, blur * abs(incumbent.loss), clock)
            if downtime is not None and logs is not None:  # Halfway, or the tangents would swing about.
                logs = Logs._make(np.add(logs, mean_logs(formulation, downtime, flow)) / 2)
            with_tangents = self._formulation(branch, tangents)
            found = price(with_tangents, downtime, np.append(prices, np.ones(len(with_tangents.term_room))))
            branch = replace(branch, bound=max(branch.bound, found.bound), prices=prices, logs=logs)
            if branch.network is self._root.network:
                incumbent.raise_bound(branch.bound)
            if incumbent.prunes(branch.bound):
                break
        return branch, found, flow, used

    def _formulation(self, branch: Branch, tangents: Tangents | None) -> Formulation:
        cuts = Cuts(Learned([] if tangents is None else [tangents]))
        return Formulation(
            self._problem,
            branch.network,
            cuts,
            branch.downtime,
            self._root.scale,
            opened=branch.opened,
            like=self._root,
        )

    def _narrowed(self, branch: Branch, found: Pricing) -> Branch:
        room = max(self._incumbent.loss - found.bound, 0.0)
        kept, downtime = found.excess <= room * (1 + 1e-9), copy.copy(branch.downtime)
        kept[found.arcs] = True
        network = branch.network.only(kept)
        if downtime is not None and downtime.most_lost > self._incumbent.allowance / 10:
            downtime.narrow(network, found.excess[kept], room)
        return replace(branch, network=network, downtime=downtime)
