"""The search's first stage where systems share supplies: it chooses those, and then goes on as usual."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmopt.arrays import Floats, Ints, first_best
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.lagrangian import Relaxation
from pmopt.selection.exact.spatial_bnb.box import (
    Box,
    BoxBound,
    bound_box,
    can_fit,
    halves,
    shrink_box,
    within_reach,
    without_setups,
)
from pmopt.selection.exact.spatial_bnb.envelope import Corners
from pmopt.selection.exact.spatial_bnb.model import Sums, Supplies
from pmopt.selection.exact.spatial_bnb.search import CURVED, FEW_STATES, PROGRESS, SpatialBranchAndBound
from pmopt.selection.exact.spatial_bnb.supply_bound import SupplyBound, supply_bound

# With more choices than this, a bound looks only at those that can be best at its prices.
MANY_CHOICES = 100_000
# Within this share of the bound, few choices survive a look at them all.
NEAR = 0.003


class SupplySearch(SpatialBranchAndBound):
    """A box is `thin` while its `alive` covers the supplies alone. Its ranges are then cut, never shrunk."""

    def __init__(self, model: Sums, supplies: Supplies, incumbent: Incumbent, clock: Clock) -> None:
        super().__init__(model, incumbent, clock)
        self._supplies, self._size = supplies, len(supplies.q)

    def _is_thin(self, box: Box) -> bool:
        return len(box.alive) < len(self._model.terms)

    def _visit(self, whole: Box) -> Iterator[Box]:
        box = whole if self._is_thin(whole) else within_reach(self._model, whole)
        if box is None:
            return
        if not self._is_thin(box) and not self._spreads(box).any():
            yield from super()._visit(box)
        elif box.prices is not None:
            yield from self._visit_supplies(box, box.prices)
        elif first := bound_box(self._model, box, np.flatnonzero(box.alive), self._to_beat, self._clock):
            alive = box.alive[: self._size if len(box.alive) > MANY_CHOICES else None]
            yield replace(box, alive=alive, bound=first.bound, prices=first.relaxation.prices)

    def _visit_supplies(self, box: Box, prices: Floats) -> Iterator[Box]:
        model, is_thin = self._model, self._is_thin(box)
        choices = np.flatnonzero(box.alive)
        choices = np.append(choices, self._supplies.contenders(prices)) if is_thin else choices
        corners = Corners(model, np.ones(len(model.weights)), box.low, box.high)
        plane = corners.plane(corners.mean_slopes())
        slopes = model.weighing(choices)[0] * plane.slopes[:, 0]
        worth = None if is_thin or not len(box.paid) else model.terms[choices, :, 0] @ slopes
        knapsack, paid = without_setups(model, box, choices, worth)
        # The contenders need not include each system's cheapest choice, so only the supplies are counted.
        if not can_fit(knapsack._replace(usage=knapsack.usage * (choices < self._size)[:, None])):
            return
        over_all = supply_bound(model, self._supplies, choices, knapsack, plane, prices)
        bound = paid + over_all.bound
        if min(bound, box.bound) <= self._to_beat:
            return
        nearest = self._tried(box, choices, over_all, bound)
        if (gap := bound - self._to_beat) <= 0:
            return
        hopeless = choices[over_all.loss > gap]
        box = replace(box.without(hopeless[hopeless < len(box.alive)]), bound=min(box.bound, bound))
        if nearest is not None:
            box = replace(box, prices=(prices + nearest.relaxation.prices) / 2)
        else:
            # Those supplies alone cost too much, so the limits that they break are priced too low.
            is_broken = knapsack.usage[over_all.best].sum(axis=0) >= 0.9 * knapsack.capacity
            box = replace(
                box, prices=prices + is_broken * (prices + 0.1 * gap / np.maximum(knapsack.capacity, 1))
            )
        if is_thin:
            yield from self._thin_parts(box, nearest, bound)
            return
        if nearest is not None and gap < (1 - PROGRESS) * box.last_gap:
            loss = np.where(choices < self._size, 0.0, over_all.loss)
            relaxation = Relaxation(0 * prices, bound, 0.0, loss, first_best(-loss, knapsack.starts), None)
            errors = model.weighing(nearest.choices)[0] * (box.high - box.low)[:, 0] ** 2
            found = BoxBound(choices, knapsack, relaxation, bound, plane, box.low, errors)
            box = replace(shrink_box(model, box, found, gap, self._clock), last_gap=gap)
        if not self._spreads(box).any():
            yield replace(box, last_gap=math.inf)
        else:
            yield from [box] if box.alive.sum() < (1 - PROGRESS) * len(choices) else self._by_supply(box)

    def _tried(self, box: Box, choices: Ints, over_all: SupplyBound, bound: float) -> BoxBound | None:
        """The relaxation with the supplies nearest the bound, after looking there for a better plan."""
        own = np.append(choices[over_all.best], choices[choices >= self._size])
        # Its prices serve the box's parts, so they are worked out even if it cannot beat the best plan.
        found = bound_box(self._model, box, own, 2 * self._to_beat - bound - 0.02 * abs(bound), self._clock)
        if found is not None and found.estimate > self._to_beat:
            self._list(found, FEW_STATES)
        return found

    def _thin_parts(self, box: Box, nearest: BoxBound | None, bound: float) -> Iterator[Box]:
        gap = bound - self._to_beat
        is_far = gap > NEAR * abs(bound)
        if (
            is_far
            and nearest
            and nearest.errors.sum() > CURVED * gap
            and (parts := halves(self._model, box, nearest))
        ):
            yield from parts
        elif self._spreads(box).any():
            yield from self._by_supply(box)
        elif is_far and gap < (1 - PROGRESS / 5) * box.last_gap:
            yield replace(box, last_gap=gap)  # Its prices are still settling.
        else:
            alive = np.append(box.alive, np.ones(len(self._model.terms) - self._size, dtype=np.bool_))
            yield replace(box, alive=alive, last_gap=math.inf)

    def _living(self, box: Box, supply: int) -> Ints:
        first, end = self._model.knapsack.starts[supply : supply + 2]
        return np.asarray(first + np.flatnonzero(box.alive[first:end]))

    def _spreads(self, box: Box) -> Floats:
        """How far each supply's living choices differ in reliability."""
        supplies = self._supplies
        return np.array([supplies.losses(self._living(box, supply)).max() for supply in supplies.groups])

    def _by_supply(self, box: Box) -> Iterator[Box]:
        own = self._living(box, int(self._spreads(box).argmax()))
        return box.parted(own, self._supplies.losses(own))
