"""Planes that overestimate the objective over a box of sums.

The curve is convex along each sum, so its concave envelope is set by its values at the box's corners. A plane
that lies above it at the corners lies above it throughout.
"""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, as_floats, owners_of
from pmopt.selection.exact.spatial_bnb.model import SumModel, all_states
from pmopt.selection.problem.knapsack import Knapsack


class Plane(NamedTuple):
    """In each block, weight · curve(sums) ≤ height + slopes · sums."""

    heights: Floats
    slopes: Floats


class PlaneBound(NamedTuple):
    """The linear programme's slopes and prices, and the `sums` of its fractional plan."""

    slopes: Floats
    prices: Floats
    sums: Floats


class Corners:
    """The weighted curve at the corners of a box. Its arrays have the axes corner, block, sum."""

    def __init__(self, model: SumModel, weights: Floats, low: Floats, high: Floats) -> None:
        self._low, self._widths = low, high - low
        self._sides = all_states(low.shape[1])[:, ::-1].copy()
        self._points = np.where(self._sides[:, None], high, low)
        self._values = weights * model.curve(self._points)

    def plane(self, slopes: Floats) -> Plane:
        """The lowest overestimating plane with these slopes."""
        return Plane((self._values - (self._points * slopes).sum(axis=2)).max(axis=0), slopes)

    def mean_slopes(self) -> Floats:
        """The mean slope along each sum. With one sum in a block it is the secant's, which is the best."""
        rises = self._values.T @ np.where(self._sides, 2.0, -2.0) / len(self._sides)
        return np.asarray(np.divide(rises, self._widths, out=np.zeros_like(rises), where=self._widths > 0))

    def best_slopes(
        self, knapsack: Knapsack, terms: Floats, scale: float, seconds: float
    ) -> PlaneBound | None:
        """The slopes and prices that give the lowest bound, by linear programming.

        The bound is then worked out from these, so an error in the LP solver can weaken it but cannot make it
        wrong. `scale` is about the size of the differences in merit that matter.
        """
        from scipy import sparse
        from scipy.optimize import linprog

        (corners, blocks), choices, groups = self._values.shape, len(terms), len(knapsack.starts) - 1
        widths = np.where(self._widths > 0, self._widths, 1.0)
        room = np.maximum(np.abs(knapsack.capacity), 1.0)
        shares = sparse.csr_array((terms / widths).reshape(choices, -1).T)
        one_each = sparse.csr_array((np.ones(choices), (owners_of(knapsack.starts), np.arange(choices))))
        by_block = sparse.eye_array(blocks)
        # Sums may leave the box at a high price, so that an empty box gets steep slopes and not an error.
        slack = sparse.eye_array(widths.size)
        equal = sparse.block_array(
            [
                [shares, sparse.kron(by_block, -as_floats(self._sides.T)), slack, -slack],
                [one_each, None, None, None],
                [None, sparse.kron(by_block, np.ones((1, corners))), None, None],
            ],
            format="csr",
        )
        relative = self._values - self._values.max(axis=0)
        highest = np.maximum.reduceat(knapsack.value, knapsack.starts[:-1])
        linear = knapsack.value - highest[owners_of(knapsack.starts)]
        largest = max(-relative.min(), -linear.min())
        scale = max(scale, 1e-6 * largest)  # HiGHS can stall on a wider range of costs.
        steepest = 1e3 * (1 + largest / scale)
        penalties = np.full(2 * widths.size, steepest)
        costs = np.concatenate((-linear / scale, -relative.T.ravel() / scale, penalties))
        usage = np.zeros((len(room), len(costs)))
        usage[:, :choices] = (knapsack.usage / room).T
        wanted = np.concatenate(((self._low / widths).ravel(), np.ones(groups + blocks)))
        options = {"presolve": False, "maxiter": 20 * len(wanted) + 1000, "time_limit": min(seconds, 1e6)}
        found = linprog(costs, usage, knapsack.capacity / room, equal, wanted, options=options)
        if found.status != 0:
            return None
        slopes = found.eqlin.marginals[: widths.size].reshape(widths.shape) * scale / widths
        prices = np.maximum(-found.ineqlin.marginals, 0) * scale / room
        return PlaneBound(slopes, prices, np.tensordot(found.x[:choices], terms, 1))
