"""The spatial branch and bound for shared supplies, which branches on the supplies' choices first."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, batches, first_best, owners_of
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.dominance import upper_hull
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.lagrangian import Relaxation
from pmopt.selection.exact.spatial_bnb.envelope import Corners, Plane
from pmopt.selection.exact.spatial_bnb.model import SumModel, Supplies, all_states
from pmopt.selection.exact.spatial_bnb.node import (
    NodeBound,
    SpatialNode,
    bound_node,
    branch_on_sum,
    can_fit,
    propagate_ranges,
    relax_setups,
    tighten_bounds,
)
from pmopt.selection.exact.spatial_bnb.search import CURVED, FEW_STATES, PROGRESS, SpatialBranchAndBound
from pmopt.selection.problem.knapsack import Knapsack

# With more choices than this, a bound looks only at those that can be best at its prices.
MANY_CHOICES = 100_000
# Once the gap is this share of the bound, reduced costs rule out most choices, so a node need not be thin.
NEAR = 0.003
MOST_WORK, MOST_COMBINATIONS = 3e6, 300_000


class SupplyBound(NamedTuple):
    """No plan exceeds `bound` less its other groups' `loss`, or less the `loss` of any one supply's choice.

    `best` has the choice for each supply that attains the bound. Choices go by their position among those
    alive.
    """

    bound: float
    loss: Floats
    best: Ints


def supply_bound(
    model: SumModel, supplies: Supplies, choices: Ints, knapsack: Knapsack, plane: Plane, prices: Floats
) -> SupplyBound:
    """A Lagrangian bound over all of a node's choices for its supplies at once.

    At given prices, the best that the other groups can do is a maximum of functions that are linear in each
    supply's reliability, and so is convex along each. It therefore lies below the multilinear interpolation
    of its values at the corners, where each supply is at its best or its worst. A choice that lies nearer
    the best at some times than at others counts as being that near at all, which only raises the bound.

    `plane` overestimates the curve without its weights. The supplies are the knapsack's first groups.
    """
    count, starts = len(supplies.groups), knapsack.starts
    net = knapsack.value - knapsack.usage @ prices
    own = [np.arange(starts[group], starts[group + 1]) for group in range(count)]
    risk = np.concatenate([supplies.shares(choices[each]) for each in own])
    hulls = [each[upper_hull(risk[each], net[each])] for each in own]
    spreads = [risk[each].max() * supplies.losses(choices[each]).max() for each in own]
    varied = _worth_varying(hulls, spreads, len(choices))
    is_worst = np.zeros((2 ** len(varied), count), dtype=np.int64)
    is_worst[:, varied] = all_states(len(varied))
    extremes = np.array([supplies.extremes(choices[each]) for each in own])

    chances = supplies.chances(extremes[np.arange(count), is_worst])
    weights = chances[:, :-1] * model.weights
    values = weights @ plane.heights + model.when_down * chances[:, -1]
    size = float(np.abs(values).max())
    rest, rest_starts = slice(starts[count], None), starts[count:] - starts[count]
    terms, loss = model.terms[choices[rest], :, 0], np.zeros(len(choices))
    loss[rest] = np.inf
    for batch in batches(len(chances), len(terms)):
        if not len(terms):  # The supplies are the only groups.
            break
        worth = (weights[batch] * plane.slopes[:, 0]) @ terms.T + net[rest]
        tops = np.maximum.reduceat(worth, rest_starts[:-1], axis=1)
        values[batch] += tops.sum(axis=1)
        size = max(size, float(np.abs(tops).sum(axis=1).max()))
        np.minimum(loss[rest], (tops[:, owners_of(rest_starts)] - worth).min(axis=0), out=loss[rest])

    # The corners count the first varied supply in their lowest bit, and so in their last axis.
    merits = values.reshape((2,) * len(varied)).T
    for group in varied:
        hull = hulls[group]
        merits = merits[0, ..., None] * (1 - risk[hull]) + merits[1, ..., None] * risk[hull] + net[hull]
    best = first_best(net[: starts[count]], starts[: count + 1])
    loss[: starts[count]] = net[best][owners_of(starts[: count + 1])] - net[: starts[count]]
    top, others = float(merits.max()), float(np.delete(net[best], varied).sum())
    positions = np.unravel_index(merits.argmax(), merits.shape)
    for axis, (group, position) in enumerate(zip(varied, positions, strict=True)):
        hull, alive = hulls[group], own[group]
        beside = np.moveaxis(merits, axis, 0).reshape(len(hull), -1).max(axis=1) - net[hull]
        loss[alive] = top - np.interp(risk[alive], risk[hull], beside) - net[alive]
        best[group] = hull[position]
    spent = float(prices @ knapsack.capacity)
    size += abs(spent) + float(np.abs(net[: starts[count]]).sum())
    return SupplyBound(top + others + spent + 1e-13 * size, loss, best)


def _worth_varying(own: list[Ints], spreads: list[float], alive: int) -> list[int]:
    """The supplies whose choices differ most, as many as the limits on work allow.

    Each other supply counts at its best reliability and its least cost, which only raises the bound.
    """
    varied: list[int] = []
    for group in np.argsort(np.negative(spreads)).tolist():
        combinations = math.prod(len(own[each]) for each in (*varied, group))
        fits = 2 ** (len(varied) + 1) * alive <= MOST_WORK and combinations <= MOST_COMBINATIONS
        if spreads[group] > 0 and (fits or not varied):
            varied.append(group)
    return varied


class SupplySearch(SpatialBranchAndBound):
    """With very many choices, a node starts out thin: its `alive` covers only the supplies' choices.

    A thin node is bounded over the other groups' contenders. Its ranges may be split but are not tightened.
    """

    def __init__(self, model: SumModel, supplies: Supplies, incumbent: Incumbent, clock: Clock) -> None:
        super().__init__(model, incumbent, clock)
        self._supplies, self._size = supplies, len(supplies.q)

    def _is_thin(self, node: SpatialNode) -> bool:
        return len(node.alive) < len(self._model.terms)

    def _visit(self, whole: SpatialNode) -> Iterator[SpatialNode]:
        node = whole if self._is_thin(whole) else propagate_ranges(self._model, whole)
        if node is None:
            return
        if not self._is_thin(node) and not self._spreads(node).any():
            yield from super()._visit(node)
        elif node.prices is not None:
            yield from self._visit_supplies(node, node.prices)
        elif first := bound_node(self._model, node, np.flatnonzero(node.alive), self._to_beat, self._clock):
            alive = node.alive[: self._size] if len(node.alive) > MANY_CHOICES else node.alive
            yield replace(node, alive=alive, bound=first.bound, prices=first.relaxation.prices)

    def _visit_supplies(self, node: SpatialNode, prices: Floats) -> Iterator[SpatialNode]:
        model, is_thin = self._model, self._is_thin(node)
        choices = np.flatnonzero(node.alive)
        choices = np.append(choices, self._supplies.contenders(prices)) if is_thin else choices
        corners = Corners(model, np.ones(len(model.weights)), node.low, node.high)
        plane = corners.plane(corners.mean_slopes())
        slopes = model.block_weights(choices)[0] * plane.slopes[:, 0]
        worth = None if is_thin or not len(node.paid) else model.terms[choices, :, 0] @ slopes
        knapsack, paid = relax_setups(model, node, choices, worth)
        # The contenders need not include each system's cheapest choice, so only the supplies are counted.
        if not can_fit(knapsack._replace(usage=knapsack.usage * (choices < self._size)[:, None])):
            return
        over_all = supply_bound(model, self._supplies, choices, knapsack, plane, prices)
        bound = paid + over_all.bound
        if min(bound, node.bound) <= self._to_beat:
            return
        nearest = self._try_best_supplies(node, choices, over_all, bound)
        if (gap := bound - self._to_beat) <= 0:
            return
        hopeless = choices[over_all.loss > gap]
        node = replace(node.without(hopeless[hopeless < len(node.alive)]), bound=min(node.bound, bound))
        if nearest is not None:
            node = replace(node, prices=(prices + nearest.relaxation.prices) / 2)
        else:
            # Those supplies alone cost too much, so the limits that they break are priced too low.
            is_broken = knapsack.usage[over_all.best].sum(axis=0) >= 0.9 * knapsack.capacity
            rises = prices + 0.1 * gap / np.maximum(knapsack.capacity, 1)
            node = replace(node, prices=prices + is_broken * rises)
        if is_thin:
            yield from self._branch_thin_node(node, nearest, bound)
            return
        if nearest is not None and gap < (1 - PROGRESS) * node.last_error:
            loss = np.where(choices < self._size, 0.0, over_all.loss)
            relaxation = Relaxation(0 * prices, bound, 0.0, loss, first_best(-loss, knapsack.starts), None)
            errors = model.block_weights(nearest.choices)[0] * (node.high - node.low)[:, 0] ** 2
            found = NodeBound(choices, knapsack, relaxation, bound, plane, node.low, errors)
            node = replace(tighten_bounds(model, node, found, gap, self._clock), last_error=gap)
        if not self._spreads(node).any():
            yield replace(node, last_error=math.inf)
        elif node.alive.sum() < (1 - PROGRESS) * len(choices):
            yield node
        else:
            yield from self._branch_on_supply(node)

    def _try_best_supplies(
        self, node: SpatialNode, choices: Ints, over_all: SupplyBound, bound: float
    ) -> NodeBound | None:
        """Fix each supply at the choice that attains the bound, relax the rest, and seek a better plan."""
        own = np.append(choices[over_all.best], choices[choices >= self._size])
        # The node's children need these prices, so the target is lowered until they are worked out.
        found = bound_node(self._model, node, own, 2 * self._to_beat - bound - 0.02 * abs(bound), self._clock)
        if found is not None and found.estimate > self._to_beat:
            self._enumerate(found, FEW_STATES)
        return found

    def _branch_thin_node(
        self, node: SpatialNode, nearest: NodeBound | None, bound: float
    ) -> Iterator[SpatialNode]:
        gap = bound - self._to_beat
        is_far = gap > NEAR * abs(bound)
        children = []
        if is_far and nearest is not None and nearest.errors.sum() > CURVED * gap:
            children = branch_on_sum(self._model, node, nearest)
        if children:
            yield from children
        elif self._spreads(node).any():
            yield from self._branch_on_supply(node)
        elif is_far and gap < (1 - PROGRESS / 5) * node.last_error:
            yield replace(node, last_error=gap)  # Its prices are still settling.
        else:
            alive = np.append(node.alive, np.ones(len(self._model.terms) - self._size, dtype=np.bool_))
            yield replace(node, alive=alive, last_error=math.inf)

    def _alive_choices(self, node: SpatialNode, supply: int) -> Ints:
        first, end = self._model.knapsack.starts[supply : supply + 2]
        return np.asarray(first + np.flatnonzero(node.alive[first:end]))

    def _spreads(self, node: SpatialNode) -> Floats:
        """How far each supply's remaining choices differ in reliability."""
        supplies = self._supplies
        return np.array([supplies.losses(self._alive_choices(node, each)).max() for each in supplies.groups])

    def _branch_on_supply(self, node: SpatialNode) -> Iterator[SpatialNode]:
        own = self._alive_choices(node, int(self._spreads(node).argmax()))
        losses = self._supplies.losses(own)
        return node.split(own, losses[:, losses.max(axis=0).argmax()])
