"""Lagrange multipliers for a few resources, by the ellipsoid method. For one resource it is bisection."""

import math

from pmopt.arrays import Floats
from pmopt.runtime.kernels import helper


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
