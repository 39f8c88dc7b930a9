"""The best-first search of the spatial branch and bound, which closes nodes by enumerating their plans."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Ints, as_floats, batches, owners_of
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.lagrangian import Relaxation, least_rates
from pmopt.selection.exact.spatial_bnb.model import SumModel
from pmopt.selection.exact.spatial_bnb.node import (
    NodeBound,
    SpatialNode,
    bound_node,
    branch_on_sum,
    propagate_ranges,
    tighten_bounds,
)
from pmopt.selection.problem.knapsack import Knapsack

# The most states for a quick enumeration, and for one that is meant to close a node.
FEW_STATES, MANY_STATES = 300, 100_000
# The plane's error must be this share of the gap for a range to be tightened or split. The second share
# applies after an enumeration has failed.
CURVED, SLIGHTLY_CURVED = 0.3, 0.02
# Bound tightening is repeated as long as it takes this share off the error.
PROGRESS = 0.25


class SpatialBranchAndBound:
    name, title = "sums", "spatial branch and bound"

    def __init__(self, model: SumModel, incumbent: Incumbent, clock: Clock) -> None:
        self._model, self._incumbent, self._clock = model, incumbent, clock
        self._numbers = itertools.count()
        self._open: list[tuple[float, int, SpatialNode]] = []
        endless = np.full(model.terms.shape[1:], np.inf)
        for root in model.roots:
            self._push(SpatialNode(root, np.zeros(len(model.setups.sums), dtype=np.bool_), -endless, endless))

    @property
    def _to_beat(self) -> float:
        return self._incumbent.to_beat(self._model.from_failure)

    def bound(self) -> float:
        return self._incumbent.bound(-self._open[0][0] if self._open else -math.inf, self._model.from_failure)

    def advance(self, clock: Clock) -> bool:
        while self._open and -self._open[0][0] > self._to_beat:
            if clock.expired:
                return False
            for node in self._visit(heapq.heappop(self._open)[2]):
                self._push(node)
        return True

    def _push(self, node: SpatialNode) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._numbers), node))

    def _visit(self, whole: SpatialNode) -> Iterator[SpatialNode]:
        """Bound a node, and yield what is left of it: nothing, a narrower node, or its children."""
        model, node = self._model, propagate_ranges(self._model, whole)
        if node is None:
            return
        found = bound_node(model, node, np.flatnonzero(node.alive), self._to_beat, self._clock)
        if found is None or min(node.bound, found.bound) <= self._to_beat:
            return
        is_promising = found.estimate > self._to_beat or node.prices is None
        if (is_promising and self._enumerate(found, FEW_STATES)) or found.bound <= self._to_beat:
            return
        gap, error = found.bound - self._to_beat, float(found.errors.sum())
        node = node.without(found.choices[found.relaxation.loss > gap])
        node = replace(node, bound=min(node.bound, found.bound), prices=found.relaxation.prices)
        if error > CURVED * gap:
            yield from self._reduce_plane_error(node, found, gap, error)
        elif (setup := self._open_setup(node)) is not None:
            yield node.without(model.setups.needs[:, setup])
            yield replace(node, paid=node.paid | (np.arange(len(node.paid)) == setup))
        elif not self._enumerate(found, MANY_STATES):
            if error > SLIGHTLY_CURVED * gap:
                yield from self._reduce_plane_error(node, found, gap, error)
            else:
                yield from self._branch_on_choice(node, found)

    def _enumerate(self, found: NodeBound, most_states: int) -> bool:
        """Value the plans that the plane cannot rule out. Return True if there was room for all of them."""
        model, gap = self._model, found.bound - self._to_beat
        enumeration = enumerate_within_gap(found.knapsack, found.relaxation, gap, most_states, self._clock)
        block_weights = model.block_weights(found.choices)
        for picks in enumeration.picks(len(enumeration.base) * model.terms[0].size):
            merits = model.merits(found.choices[picks], *block_weights)
            best_first = np.argsort(-merits)
            for row in best_first if enumeration.is_complete else best_first[:20]:
                if merits[row] <= self._to_beat or self._clock.expired:
                    break
                self._incumbent.offer(model.plan_of(found.choices[picks[row]]))
            if self._clock.expired:
                return False
        return enumeration.is_complete

    def _reduce_plane_error(
        self, node: SpatialNode, found: NodeBound, gap: float, error: float
    ) -> Iterator[SpatialNode]:
        """Tighten the node's ranges as long as that pays, and otherwise branch."""
        if error < (1 - PROGRESS) * node.last_error:
            yield replace(tighten_bounds(self._model, node, found, gap, self._clock), last_error=error)
        else:
            yield from branch_on_sum(self._model, node, found) or self._branch_on_choice(node, found)

    def _open_setup(self, node: SpatialNode) -> int | None:
        """The dearest set-up that is neither paid nor barred."""
        needs, sums = self._model.setups
        open_ones = np.flatnonzero(needs[node.alive].any(axis=0) & ~node.paid)
        return int(open_ones[np.abs(sums[open_ones]).sum(axis=1).argmax()]) if len(open_ones) else None

    def _branch_on_choice(self, node: SpatialNode, found: NodeBound) -> Iterator[SpatialNode]:
        """Branch on the choice with the least reduced cost that the relaxation does not pick."""
        is_other = node.alive[found.choices]
        is_other[found.relaxation.base] = False
        if not is_other.any():
            if not self._enumerate(found, MANY_STATES):
                yield node
            return
        other = found.choices[np.where(is_other, found.relaxation.loss, np.inf).argmin()]
        own = np.flatnonzero(node.alive & (self._model.group == self._model.group[other]))
        yield from node.split(own, as_floats(own == other))


class Enumeration(NamedTuple):
    """Each step has a group, and for each state after it, the parent state and the choice taken.

    `ends` pairs a number of steps with the states that are feasible there. If the enumeration `is_complete`,
    the states after the last step are all the solutions within the gap.
    """

    base: Ints
    steps: list[tuple[int, Ints, Ints]]
    ends: list[tuple[int, Ints]]
    is_complete: bool

    def picks(self, values_each: int) -> Iterator[Ints]:
        """The solutions' picks, in batches that fit in memory if each solution needs this many values."""
        for depth, states in self.ends:
            for batch in batches(len(states), values_each):
                rows = states[batch]
                picks = np.tile(self.base, (len(rows), 1))
                for group, parents, choices in reversed(self.steps[:depth]):
                    picks[:, group], rows = choices[rows], parents[rows]
                yield picks


def enumerate_within_gap(
    knapsack: Knapsack, relaxation: Relaxation, gap: float, most_states: int, clock: Clock
) -> Enumeration:
    """Enumerate the solutions breadth first, by letting one group after another leave its base choice.

    The groups with the cheapest changes come first. The later ones can then correct an excess or a slack only
    at a high reduced cost, which prunes many states. Past `most_states`, only the most promising states are
    kept, and the enumeration is no longer complete.
    """
    starts, group, (prices, _, _, loss, base, _) = knapsack.starts, owners_of(knapsack.starts), relaxation
    changes = knapsack.usage - knapsack.usage[base[group]]
    is_other = (loss <= gap) & (np.arange(len(loss)) != base[group])
    worth = np.abs(changes) @ np.maximum(prices, 1e-300)
    loss_rate = np.minimum.reduceat(np.where(is_other, loss / (worth + loss + 1e-300), np.inf), starts[:-1])
    order = np.argsort(loss_rate, kind="stable")[: np.isfinite(loss_rate).sum()]
    changes_of_others = changes * is_other[:, None]
    to_free, to_use = (least_rates(knapsack, loss, sign * changes_of_others, order) for sign in (-1, 1))

    losses = np.zeros(1)
    excess = (knapsack.usage[base].sum(axis=0) - knapsack.capacity)[None, :]
    steps, best_seen, is_complete = [], (gap, 0, np.zeros(0, dtype=np.int64)), True
    for depth, opened in enumerate(order.tolist(), 1):
        choices = starts[opened] + np.flatnonzero(loss[starts[opened] : starts[opened + 1]] <= gap)
        if len(losses) * len(choices) > 20 * most_states:
            choices = choices[np.argsort(loss[choices])[: max(1, 20 * most_states // len(losses))]]
            is_complete = False
        parents, taken = np.nonzero(losses[:, None] + loss[choices] <= gap)
        losses, excess = losses[parents] + loss[choices[taken]], excess[parents] + changes[choices[taken]]
        rates = np.where(excess > 0, to_free[depth], -np.minimum(prices, to_use[depth]))
        least = losses + (excess * rates).max(axis=1, initial=0.0) * (1 - 1e-12)
        kept = np.flatnonzero(least <= gap)
        if len(kept) > most_states:
            kept, is_complete = kept[np.argpartition(least[kept], most_states)[:most_states]], False
        losses, excess = losses[kept], excess[kept]
        steps.append((opened, parents[kept], choices[taken[kept]]))
        shortfalls = np.where(np.all(excess <= 0, axis=1), losses - excess @ prices, np.inf)
        if len(kept) and shortfalls.min() < best_seen[0]:
            best_seen = shortfalls.min(), depth, np.array([shortfalls.argmin()])
        if not len(kept) or clock.expired:
            is_complete &= not len(kept)
            break
    shortfalls = np.where(np.all(excess <= 0, axis=1), losses - excess @ prices, np.inf)
    ends = [best_seen[1:], (len(steps), np.flatnonzero(shortfalls <= gap))]
    return Enumeration(base, steps, ends, is_complete)
