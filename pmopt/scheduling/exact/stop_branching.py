"""Branch and bound on which stops are used, for a plant with many parts.

Once the stops are fixed, such a plant's relaxation is nearly integral, so this usually closes the gap.
"""

import copy
import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.scheduling.exact.column_generation import Pricing, price
from pmopt.scheduling.exact.coupling import Cuts
from pmopt.scheduling.exact.downtime import Downtime, Tangents, logs_of, tangents_at
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.exact.smoothed_dual import SmoothDual
from pmopt.scheduling.heuristics.local_search import improve, round_flows
from pmopt.scheduling.paths.network import PathNetwork

# The smoothing of each successive dual ascent, as a share of the incumbent's loss.
ROOT_SMOOTHINGS, LATER_SMOOTHINGS = (0.1, 0.02, 0.004, 0.001), (0.004, 0.001)
# A stop whose use in the relaxation is this close to 0 or 1 is not branched on.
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
    logs: Floats | None = None
    is_leaf: bool = False


class StopTree:
    def __init__(self, model: PathModel, incumbent: ScheduleIncumbent) -> None:
        self._model, self._problem, self._incumbent = model, model.problem, incumbent
        self._root = model.formulation(incumbent.scale)
        self._numbers = itertools.count()
        self._branches: list[tuple[float, int, Branch]] = []
        logs, none = logs_of(model.problem.forecast.of(incumbent.solution)), model.no_stops
        self._first = Branch(none, none, model.network, model.downtime, incumbent.bound, logs=logs)
        self.put(self._first)

    @property
    def bound(self) -> float:
        return self._branches[0][0] if self._branches else np.inf

    def put(self, branch: Branch) -> None:
        if branch.bound < self._incumbent.loss:
            heapq.heappush(self._branches, (branch.bound, next(self._numbers), branch))

    def next_leaf(self, clock: Clock) -> Branch | None:
        """Branch until a leaf has the least bound, and take it out. Return None once the gap is closed."""
        while True:
            self._incumbent.raise_bound(self.bound)
            if self._incumbent.is_within_gap:
                return None
            if self._branches[0][2].is_leaf:
                return heapq.heappop(self._branches)[2]
            branch = self._branches[0][2]
            children = self._explore(branch, clock)
            if branch is self._first and len(children) > 1:
                self._dive(children[0], clock)
            heapq.heappop(self._branches)
            for child in children:
                self.put(child)

    def _dive(self, branch: Branch, clock: Clock) -> None:
        """Follow the likelier child down to a leaf, to get an incumbent with which to prune."""
        while not (branch.is_leaf or self._incumbent.is_within_gap):
            children = self._explore(branch, clock, is_diving=True)
            if not children:
                return
            branch = children[0]

    def _explore(self, branch: Branch, clock: Clock, is_diving: bool = False) -> list[Branch]:
        """Bound a branch. Return nothing, or the branch itself, or its two children, the likelier first."""
        incumbent = self._incumbent
        if branch is not self._first:
            branch = replace(branch, network=branch.network.avoiding(branch.closed))
        if not np.bincount(branch.network.arc_part, minlength=branch.network.size).all():
            return []  # Some part has no path left.
        branch, found, flow, used = self._price(branch, clock)
        log.debug("A branch on %d arcs has a bound of %.9g.", len(branch.network), branch.bound)
        if incumbent.prunes(branch.bound):
            return [branch] if branch.bound < incumbent.loss and not is_diving else []
        fractionality = np.minimum(used, 1 - used) * ~(branch.opened | branch.closed)
        if fractionality.max() < DECIDED:
            self._round(branch, flow, clock)
        branch = self._fix_arcs(branch, found)
        if fractionality.max() < DECIDED:
            return [replace(branch, is_leaf=True)]
        stop = np.arange(len(used)) == fractionality.argmax()
        halves = [replace(branch, opened=branch.opened | stop), replace(branch, closed=branch.closed | stop)]
        return halves if used[stop] >= 0.5 else halves[::-1]

    def _round(self, branch: Branch, flow: Floats, clock: Clock) -> None:
        """Round the flow in stages: fix the surer half of the parts, price the rest again, and repeat."""
        whole, incumbent = branch.network, self._incumbent
        free = whole.size
        while (free := free // 2) > FEW_PARTS:
            network = branch.network
            paths = network.heaviest(flow)
            kept = np.isin(network.arc_part, np.argsort(-paths.costs, kind="stable")[:free])
            kept[paths.arcs] = True
            fixed = replace(branch, network=network.only(kept))
            branch, _, flow, _ = self._price(fixed, clock, LATER_SMOOTHINGS[-1:])
        rounded = round_flows(self._problem, branch.network, flow, incumbent.forced, clock)
        incumbent.offer(improve(self._problem, whole, rounded, clock))

    def price_leaf(self, leaf: Branch, clock: Clock) -> Pricing:
        """Price the model, which must be confined to this leaf, and give it the tangents found."""
        model = self._model
        leaf, found, *_ = self._price(replace(leaf, network=model.network, downtime=model.downtime), clock)
        if leaf.logs is not None:
            model.add_tangents(leaf.logs)
        return found

    def _price(
        self, branch: Branch, clock: Clock, smoothings: Sequence[float] = ()
    ) -> tuple[Branch, Pricing, Floats, Floats]:
        """Return the branch with a better bound, its pricing, each arc's flow, and each stop's use."""
        incumbent, problem = self._incumbent, self._problem
        has_groups = problem.counts_downtime and len(problem.stations.groups) > 0
        formulation = self._formulation(branch, None)
        dual, prices, logs = SmoothDual(formulation), branch.prices, branch.logs
        for share in smoothings or (ROOT_SMOOTHINGS if prices is None else LATER_SMOOTHINGS):
            tangents = tangents_at(problem, logs) if logs is not None and has_groups else None
            prices, tangents, flow, used = dual.ascend(prices, tangents, share * abs(incumbent.loss), clock)
            if dual.logs is not None and logs is not None:  # Going halfway damps the tangents' oscillation.
                logs = (logs + dual.logs.mean(flow)) / 2
            with_tangents = self._formulation(branch, tangents)
            found = price(with_tangents, np.append(prices, np.ones(len(with_tangents.term_room))))
            branch = replace(branch, bound=max(branch.bound, found.bound), prices=prices, logs=logs)
            if branch.network is self._root.network:
                incumbent.raise_bound(branch.bound)
            if incumbent.prunes(branch.bound):
                break
        return branch, found, flow, used

    def _formulation(self, branch: Branch, tangents: Tangents | None) -> Formulation:
        cuts = Cuts([] if tangents is None else [tangents])
        problem, root, opened = self._problem, self._root, branch.opened
        return Formulation(problem, branch.network, cuts, branch.downtime, root.scale, None, opened, root)

    def _fix_arcs(self, branch: Branch, found: Pricing) -> Branch:
        """Drop the arcs whose reduced cost exceeds the gap, and tighten the chords on downtime."""
        room = max(self._incumbent.loss - found.bound, 0.0)
        kept, downtime = found.excess <= room * (1 + 1e-9), copy.copy(branch.downtime)
        kept[found.arcs] = True
        network = branch.network.only(kept)
        if downtime is not None and downtime.most_lost > self._incumbent.allowance / 10:
            downtime.narrow(network, found.excess[kept], room)
        return replace(branch, network=network, downtime=downtime)
