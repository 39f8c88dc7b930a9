"""The Lagrangian relaxation of a multiple-choice knapsack.

Its multipliers are found by the ellipsoid method, which for one resource is bisection.
"""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, first_best, owners_of, ratio
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import helper
from pmopt.selection.problem.knapsack import Knapsack
from pmopt.solvers.stopping import TOLERANCE

# A rough search ends when the bound could fall by no more than this share of its distance to `enough`.
ROUGHLY = 0.02


class Relaxation(NamedTuple):
    """Any picks are worth at most `bound` − Σ loss[picks] − prices · unused capacity.

    `prices` are the Lagrange multipliers, and `loss` is each choice's reduced cost. Set-ups count as free.
    The `base` picks have no loss, and `feasible` are the best picks met on the way that fit. `rounding`
    bounds the floating-point error in `bound`.
    """

    prices: Floats
    bound: float
    rounding: float
    loss: Floats
    base: Ints
    feasible: Ints | None


def relax(
    knapsack: Knapsack, clock: Clock, near: Floats | None = None, enough: float | None = None
) -> Relaxation:
    """Minimise the Lagrangian bound over the prices, starting from `near` if that is given.

    With `enough`, the prices are found only as exactly as it takes to compare the bound with that number.
    """
    starts, capacity, value = knapsack.starts, knapsack.capacity, knapsack.value
    usage, size = knapsack.usage.astype(np.float64), len(capacity)
    spread = float(np.sum(np.maximum.reduceat(value, starts[:-1]) - np.minimum.reduceat(value, starts[:-1])))
    prices, slope, scratch = np.zeros(size), np.zeros(size), np.zeros(size)
    axes = np.diag(4 * size * (spread or 1.0) / np.maximum(capacity, 1))
    if near is not None and near.any():
        prices, axes = near.copy(), np.diag(near + 0.2 * (near @ np.abs(capacity)) / np.maximum(capacity, 1))
    best_prices, best_bound = prices.copy(), math.inf
    feasible, feasible_value = None, -math.inf
    for _ in range(1 + 150 * size**2):
        picks = first_best(value - usage @ prices, starts)
        slope[:] = capacity - usage[picks].sum(axis=0)
        total = float(value[picks].sum())
        bound = total + float(prices @ slope)
        if bound < best_bound:
            best_prices, best_bound = prices.copy(), bound
        if total > feasible_value and np.all(slope >= 0):
            feasible, feasible_value = picks, total
        reach = cut_ellipsoid(prices, axes, slope, bound - best_bound, scratch)
        settled = reach <= TOLERANCE / 4 * abs(best_bound) or best_bound <= feasible_value
        if enough is not None:
            settled = settled or best_bound < enough or reach < ROUGHLY * (best_bound - enough)
        if settled or clock.expired or not cut_negative_prices(prices, axes, slope, scratch):
            break
    return relax_at(knapsack, best_prices)._replace(feasible=feasible)


def relax_at(knapsack: Knapsack, prices: Floats) -> Relaxation:
    """The bound that these prices give."""
    starts, capacity, value, usage = knapsack.starts, knapsack.capacity, knapsack.value, knapsack.usage
    reduced = value - usage @ prices
    base = first_best(reduced, starts)
    slack_worth = prices * (capacity - usage[base].sum(axis=0))
    size = np.abs(value[base]).sum() + prices @ (np.abs(capacity) + usage[base].sum(axis=0))
    rounding = 2e-15 * float(size)
    bound = math.fsum([*value[base].tolist(), *slack_worth.tolist()])
    return Relaxation(prices, bound, rounding, reduced[base][owners_of(starts)] - reduced, base, None)


def least_rates(knapsack: Knapsack, loss: Floats, amounts: Ints, order: Ints) -> Floats:
    """For each position in `order`, the least loss per unit of each amount in the groups from there on."""
    rates = np.where(amounts > 0, ratio(loss[:, None], amounts), 1e200)
    by_group = np.minimum.reduceat(rates, knapsack.starts[:-1])[order]
    return np.minimum.accumulate(np.vstack((by_group, np.full((1, amounts.shape[1]), 1e200)))[::-1])[::-1]


def with_action_limit(knapsack: Knapsack, clock: Clock) -> Knapsack:
    """The same problem with a cardinality constraint, which limits the actions to the most that can fit.

    When actions are worth about the same, the plain relaxation gains nearly a whole action from a fraction of
    one. The constraint takes that away (Martello and Toth, 1997).
    """
    most = relax(knapsack._replace(value=knapsack.actions.astype(np.float64)), clock)
    limit = math.floor(most.bound + most.rounding + 1e-6)
    usage = np.column_stack((knapsack.usage, knapsack.actions))
    return knapsack._replace(usage=usage, capacity=np.append(knapsack.capacity, limit))


@helper
def cut_ellipsoid(prices: Floats, axes: Floats, slope: Floats, excess: float, scratch: Floats) -> float:
    """Shrink the ellipsoid {prices + axes·u : |u| ≤ 1} that holds the best prices, by a deep cut.

    `slope` is a subgradient at its centre, where the bound is `excess` above the lowest so far. Return how
    far the bound could fall below its value at the centre, or 0 if it cannot improve.
    """
    size = len(prices)
    reach = 0.0
    for column in range(size):
        scratch[column] = 0.0
        for row in range(size):
            scratch[column] += axes[row, column] * slope[row]
        reach = math.hypot(reach, scratch[column])
    if not reach > excess:
        return 0.0
    depth = excess / reach
    along = size * (1.0 - depth) / (size + 1.0)
    across = along if size == 1 else size * math.sqrt((1.0 - depth * depth) / (size * size - 1.0))
    for row in range(size):
        step = 0.0
        for column in range(size):
            step += axes[row, column] * scratch[column] / reach
        prices[row] -= step * (1.0 - along)
        for column in range(size):
            axes[row, column] = across * axes[row, column] + (along - across) * step * scratch[column] / reach
    return reach


@helper
def cut_negative_prices(prices: Floats, axes: Floats, slope: Floats, scratch: Floats) -> bool:
    """Cut away negative prices until the centre has none. Return False if nothing is left."""
    for _ in range(100):
        lowest = 0
        for row in range(len(prices)):
            if prices[row] < prices[lowest]:
                lowest = row
        if len(prices) == 0 or prices[lowest] >= 0.0:
            return True
        for row in range(len(prices)):
            slope[row] = -1.0 if row == lowest else 0.0
        if cut_ellipsoid(prices, axes, slope, -prices[lowest], scratch) == 0.0:
            break
    return False
