"""The best-first search over boxes of sums."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmopt.runtime.clock import Clock
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.spatial_bnb.box import Box, BoxBound, bound_box, halves, shrink_box, within_reach
from pmopt.selection.exact.spatial_bnb.model import Sums
from pmopt.selection.exact.spatial_bnb.near_best import near_best

FEW_STATES, MANY_STATES = 300, 100_000
# The share of the gap that the plane's own error must make up, for a box to be shrunk or cut.
CURVED, SLIGHTLY_CURVED = 0.3, 0.02
# A box is shrunk again, and not cut, while that takes this share off its error.
PROGRESS = 0.25


class SpatialBranchAndBound:
    name = "sums"

    def __init__(self, model: Sums, incumbent: Incumbent, clock: Clock) -> None:
        self._model, self._incumbent, self._clock = model, incumbent, clock
        self._numbers = itertools.count()
        self._open: list[tuple[float, int, Box]] = []
        endless = np.full(model.terms.shape[1:], np.inf)
        for root in model.roots:
            self._push(Box(root, np.zeros(len(model.setups.sums), dtype=np.bool_), -endless, endless))

    @property
    def _to_beat(self) -> float:
        return self._incumbent.to_beat(self._model.from_failure)

    def bound(self) -> float:
        return self._incumbent.bound(-self._open[0][0] if self._open else -math.inf, self._model.from_failure)

    def advance(self, clock: Clock) -> bool:
        while self._open and -self._open[0][0] > self._to_beat:
            if clock.expired:
                return False
            for box in self._visit(heapq.heappop(self._open)[2]):
                self._push(box)
        return True

    def _push(self, box: Box) -> None:
        heapq.heappush(self._open, (-box.bound, -next(self._numbers), box))

    def _visit(self, whole: Box) -> Iterator[Box]:
        """What is left of a box, after it has been bounded and shrunk."""
        model, box = self._model, within_reach(self._model, whole)
        if box is None:
            return
        found = bound_box(model, box, np.flatnonzero(box.alive), self._to_beat, self._clock)
        if found is None or min(box.bound, found.bound) <= self._to_beat:
            return
        is_promising = found.estimate > self._to_beat or box.prices is None
        if (is_promising and self._list(found, FEW_STATES)) or found.bound <= self._to_beat:
            return
        gap, error = found.bound - self._to_beat, float(found.errors.sum())
        box = box.without(found.choices[found.relaxation.loss > gap])
        box = replace(box, bound=min(box.bound, found.bound), prices=found.relaxation.prices)
        if error > CURVED * gap:
            yield from self._straighter(box, found, gap, error)
        elif (setup := self._open_setup(box)) is not None:
            yield box.without(model.setups.needs[:, setup])
            yield replace(box, paid=box.paid | (np.arange(len(box.paid)) == setup))
        elif not self._list(found, MANY_STATES):
            is_curved = error > SLIGHTLY_CURVED * gap
            yield from self._straighter(box, found, gap, error) if is_curved else self._by_choice(box, found)

    def _list(self, found: BoxBound, most_states: int) -> bool:
        """Try the plans that the plane cannot rule out. True if that was all of them."""
        model, gap = self._model, found.bound - self._to_beat
        listing = near_best(found.knapsack, found.relaxation, gap, most_states, self._clock)
        weighing = model.weighing(found.choices)
        for picks in listing.picks(len(listing.base) * model.terms[0].size):
            merits = model.merits(found.choices[picks], *weighing)
            for row in np.argsort(-merits)[: None if listing.is_whole else 20]:
                if merits[row] <= self._to_beat or self._clock.expired:
                    break
                self._incumbent.offer(model.plan_of(found.choices[picks[row]]))
            if self._clock.expired:
                return False
        return listing.is_whole

    def _straighter(self, box: Box, found: BoxBound, gap: float, error: float) -> Iterator[Box]:
        """The box shrunk, while that pays, and otherwise cut."""
        if error < (1 - PROGRESS) * box.last_gap:
            yield replace(shrink_box(self._model, box, found, gap, self._clock), last_gap=error)
        else:
            yield from halves(self._model, box, found) or self._by_choice(box, found)

    def _open_setup(self, box: Box) -> int | None:
        """The dearest set-up that is neither paid nor barred."""
        needs, sums = self._model.setups
        open_ones = np.flatnonzero(needs[box.alive].any(axis=0) & ~box.paid)
        return int(open_ones[np.abs(sums[open_ones]).sum(axis=1).argmax()]) if len(open_ones) else None

    def _by_choice(self, box: Box, found: BoxBound) -> Iterator[Box]:
        """With and without the choice that comes closest to its group's best."""
        is_other = box.alive[found.choices]
        is_other[found.relaxation.base] = False
        if not is_other.any():
            yield from () if self._list(found, MANY_STATES) else [box]
            return
        other = found.choices[np.where(is_other, found.relaxation.loss, np.inf).argmin()]
        own = np.flatnonzero(box.alive & (self._model.group == self._model.group[other]))
        yield from box.parted(own, 1.0 * (own == other))
