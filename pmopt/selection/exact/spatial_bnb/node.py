"""A node of the spatial branch and bound, its bound, optimality-based bound tightening, and branching."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, first_best, owners_of, starts_of
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.lagrangian import Relaxation, relax, relax_at
from pmopt.selection.exact.spatial_bnb.envelope import Corners, Plane
from pmopt.selection.exact.spatial_bnb.model import SumModel
from pmopt.selection.problem.knapsack import Knapsack

MOST_RANGED_TERMS = 400_000
ROUNDS_PER_PRICE = 9


@dataclass(frozen=True)
class SpatialNode:
    """The plans that take only `alive` choices, pay the `paid` set-ups, and keep their sums in range.

    `prices` are the multipliers of the last bound. `last_error` is the error or gap that the last bound
    tightening set out to lower, which shows whether another would pay.
    """

    alive: Flags
    paid: Flags
    low: Floats
    high: Floats
    bound: float = math.inf
    prices: Floats | None = None
    last_error: float = math.inf

    def without(self, choices: Ints | Flags) -> "SpatialNode":
        alive = self.alive.copy()
        alive[choices] = False
        return replace(self, alive=alive)

    def split(self, choices: Ints, keys: Floats) -> Iterator["SpatialNode"]:
        """Two children, which share out one group's choices at the middle of `keys`. The keys must differ."""
        is_low = (keys < (keys.min() + keys.max()) / 2) | (keys == keys.min())
        yield self.without(choices[is_low])
        yield self.without(choices[~is_low])


class NodeBound(NamedTuple):
    """A node's knapsack under a plane. `errors` is how far the plane overestimates each block at `sums`."""

    choices: Ints
    knapsack: Knapsack
    relaxation: Relaxation
    bound: float
    plane: Plane
    sums: Floats
    errors: Floats

    @property
    def estimate(self) -> float:
        """Roughly the true merit of the relaxed plan."""
        return self.bound - float(self.errors.sum())


def propagate_ranges(model: SumModel, node: SpatialNode) -> SpatialNode | None:
    """Narrow the ranges to what the node's choices can add up to. Return None if no plan is left."""
    choices = np.flatnonzero(node.alive)
    sizes = np.bincount(model.group[choices], minlength=len(model.knapsack.starts) - 1)
    if not sizes.all():
        return None
    terms, starts = model.terms[choices], starts_of(sizes)[:-1]
    least, most = np.minimum.reduceat(terms, starts), np.maximum.reduceat(terms, starts)
    low = np.maximum(node.low, least.sum(axis=0) - 1e-14 * np.abs(least).sum(axis=0))
    high = np.minimum(node.high, most.sum(axis=0) + 1e-14 * np.abs(most).sum(axis=0))
    return replace(node, low=low, high=high) if np.all(low <= high) else None


def bound_node(
    model: SumModel, node: SpatialNode, choices: Ints, to_beat: float, clock: Clock
) -> NodeBound | None:
    """Bound these choices, only as exactly as a comparison with `to_beat` needs. None means that none fit."""
    terms = model.terms.take(choices, axis=0)
    flat = terms.reshape(len(terms), -1)
    weights, constant = model.block_weights(choices)
    corners = Corners(model, weights, node.low, node.high)
    plane = corners.plane(corners.mean_slopes())
    knapsack, paid = relax_setups(model, node, choices, flat @ plane.slopes.ravel())
    if not can_fit(knapsack):
        return None
    scale = min(abs(node.bound - to_beat), abs(to_beat)) or 1.0
    has_one_sum = terms.shape[2] == 1
    solved = None if has_one_sum else corners.best_slopes(knapsack, terms, scale, clock.remaining + 0.1)
    plane = plane if solved is None else corners.plane(solved.slopes)
    knapsack = knapsack._replace(value=knapsack.value + flat @ plane.slopes.ravel())
    level = paid + constant + float(plane.heights.sum())
    if solved is None:
        relaxation = relax(knapsack, clock, node.prices, to_beat - level)
    else:
        relaxation = relax_at(knapsack, solved.prices)
    sums = np.clip(terms[relaxation.base].sum(axis=0) if solved is None else solved.sums, node.low, node.high)
    reach = np.maximum(-node.low, node.high)
    size = abs(level) + np.abs(plane.heights).sum() + np.sum(np.abs(plane.slopes) * reach)
    bound = level + relaxation.bound + relaxation.rounding + 1e-14 * float(size)
    errors = np.maximum(plane.heights + (plane.slopes * sums).sum(axis=1) - weights * model.curve(sums), 0.0)
    return NodeBound(choices, knapsack, relaxation, bound, plane, sums, errors)


def can_fit(knapsack: Knapsack) -> bool:
    least = np.minimum.reduceat(knapsack.usage, knapsack.starts[:-1]).sum(axis=0)
    return bool(np.all(least <= knapsack.capacity))


def relax_setups(
    model: SumModel, node: SpatialNode, choices: Ints, worth: Floats | None
) -> tuple[Knapsack, float]:
    """The knapsack of these choices without set-ups, and the value of the set-ups that are paid.

    An undecided set-up's cost is shared among the groups, so that no plan pays more than the whole. The
    shares follow what each group gains from it, given each choice's `worth` beyond its linear value. With no
    `worth`, the set-up is free.
    """
    whole, starts = model.knapsack, starts_of(np.bincount(model.group[choices]))
    paid = node.paid @ model.setups.sums
    usage, value, needs = whole.usage.take(choices, axis=0), whole.value[choices], model.setups.needs
    needs = needs.take(choices, axis=0) & ~node.paid
    if worth is not None and needs.any():
        net = value + worth - (0 if node.prices is None else usage @ node.prices)
        best = np.maximum.reduceat(net, starts[:-1])[:, None]
        without = np.maximum.reduceat(np.where(needs, -np.inf, net[:, None]), starts[:-1])
        gains = np.minimum(best - without, 1e6 * np.ptp(net))
        shares = needs * (gains / (gains.sum(axis=0) * (1 + 1e-9) + 1e-300))[owners_of(starts)]
        usage = usage + np.floor(shares @ model.setups.sums[:, :-1]).astype(np.int64)
        value = value + shares @ model.setups.sums[:, -1]
    capacity = whole.capacity - paid[:-1].astype(np.int64)
    return Knapsack(starts, usage, capacity, value, whole.actions[choices]), float(paid[-1])


def tighten_bounds(
    model: SumModel, node: SpatialNode, found: NodeBound, gap: float, clock: Clock
) -> SpatialNode:
    """In the blocks with the largest errors, narrow the ranges to the plans within `gap` of the bound."""
    smaller = found.knapsack.only(node.alive[found.choices])
    if smaller is None:
        return node
    knapsack, kept = smaller
    loss, terms = found.relaxation.loss[kept], model.terms[found.choices[kept]]
    relaxation = found.relaxation._replace(loss=loss, base=first_best(-loss, knapsack.starts))
    blocks = np.argsort(-found.errors)[: max(1, MOST_RANGED_TERMS // (2 * len(terms) * terms.shape[2]))]
    blocks = blocks[found.errors[blocks] >= min(0.002 * found.errors.sum(), found.errors.max())]
    columns = terms[:, blocks].reshape(len(terms), -1)
    reached = highest_sums(knapsack, relaxation, gap, np.hstack((-columns, columns)), clock)
    lowest, highest = reached.reshape(2, len(blocks), -1)
    low, high = node.low.copy(), node.high.copy()
    low[blocks], high[blocks] = np.maximum(low[blocks], -lowest), np.minimum(high[blocks], highest)
    return replace(node, low=low, high=high)


def branch_on_sum(model: SumModel, node: SpatialNode, found: NodeBound) -> list[SpatialNode]:
    """Split the range that causes most error, near the relaxed plan. A very narrow one gives no children."""
    block = int(found.errors.argmax())
    low, high, sums = node.low[block], node.high[block], found.sums[block]
    steepness = np.abs(Corners(model, np.ones(1), low[None], high[None]).mean_slopes()[0]) + 1e-300
    which = int(np.argmax((np.minimum(sums - low, high - sums) + 0.1 * (high - low)) * steepness))
    cut = 0.7 * sums[which] + 0.3 * (low[which] + high[which]) / 2
    if high[which] - low[which] <= 1e-9 * max(abs(low[which]), abs(high[which])):
        return []
    below, above = node.high.copy(), node.low.copy()
    below[block, which] = above[block, which] = cut
    return [replace(node, high=below, last_error=math.inf), replace(node, low=above, last_error=math.inf)]


def highest_sums(
    knapsack: Knapsack, relaxation: Relaxation, gap: float, terms: Floats, clock: Clock
) -> Floats:
    """For each column of terms, a bound on its sum over the picks that are within `gap` of the relaxation.

    Those picks have Σ loss + prices · unused capacity ≤ gap. That constraint and the limits get Lagrange
    multipliers, one set for each column. The ellipsoid method improves them for all columns at once, and
    every set that it tries gives a valid bound.
    """
    starts, group, prices = knapsack.starts[:-1], owners_of(knapsack.starts), relaxation.prices
    base = relaxation.base[group]
    changes = np.column_stack((relaxation.loss, knapsack.usage - knapsack.usage[base]))
    room = knapsack.capacity - knapsack.usage[relaxation.base].sum(axis=0)
    # Unused capacity counts against the gap, so a limit's multiplier may fall to −price × the loss's.
    limits = np.append(gap, room)
    rises = terms - terms[base]
    reach = np.abs(rises).max(axis=0)[:, None] * np.sqrt(len(starts)) + 1e-300
    size, count = changes.shape[1], terms.shape[1]
    typical = np.append(gap, np.maximum(np.abs(changes[:, 1:]).max(axis=0, initial=0), 1))
    multipliers = np.zeros((count, size))
    multipliers[:, 0] = reach[:, 0] / gap / 4
    axes = (reach / typical)[:, :, None] * np.eye(size)
    best = np.maximum.reduceat(rises, starts).sum(axis=0)
    for _ in range(ROUNDS_PER_PRICE * size * min(size, 3)):
        valid = np.maximum(multipliers, np.maximum(multipliers[:, :1], 0) * np.append(0.0, -prices))
        priced = rises - changes @ valid.T
        tops = np.maximum.reduceat(priced, starts)
        size_of_terms = np.abs(tops).sum(axis=0) + np.abs(valid) @ (np.abs(limits) + typical * len(starts))
        best = np.minimum(best, tops.sum(axis=0) + valid @ limits + 1e-14 * size_of_terms)
        is_top = priced == tops[group]
        shares = is_top / np.add.reduceat(is_top, starts, dtype=np.float64)[group]
        slopes = limits - shares.T @ changes
        # Where a multiplier is below its valid range, that range gives the cut.
        for column in range(size - 1, -1, -1):
            normal = -np.eye(size)[column] - np.eye(size)[0] * (prices[column - 1] if column else 0.0)
            slopes[multipliers[:, column] < valid[:, column]] = normal
        _cut_ellipsoids(multipliers, axes, slopes)
        if clock.expired:
            break
    at_base = terms[relaxation.base]
    return np.asarray(at_base.sum(axis=0) + best + 1e-14 * np.abs(at_base).sum(axis=0))


def _cut_ellipsoids(centres: Floats, axes: Floats, slopes: Floats) -> None:
    """Replace each ellipsoid by the smallest that holds its half away from the slope."""
    size = centres.shape[1]
    unit = np.einsum("prc,pr->pc", axes, slopes)
    unit /= np.maximum(np.abs(unit).max(axis=1, keepdims=True), 1e-300)
    unit /= np.maximum(np.linalg.norm(unit, axis=1, keepdims=True), 1e-300)
    step = np.einsum("prc,pc->pr", axes, unit)
    along = size / (size + 1)
    across = along if size == 1 else size / np.sqrt(size * size - 1)
    centres -= step * (1 - along)
    axes *= across
    axes += (along - across) * step[:, :, None] * unit[:, None, :]
