"""Numerical searches for the peak of a log-likelihood."""

import math
from collections.abc import Callable

import numpy as np

from pmopt.arrays import Floats

LEAST_SHAPE, GREATEST_SHAPE = 0.01, 500


class CannotFit(Exception):
    """The message says what the data lack."""


def find_log_shape(profile: Callable[[float], float], advice: str) -> float:
    """The logarithm of the shape at which a profile likelihood peaks."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(math.log(LEAST_SHAPE), math.log(GREATEST_SHAPE), 60)
    best = int(np.argmax([profile(point) for point in grid]))
    if best in (0, len(grid) - 1):
        raise CannotFit(f"the data do not settle a shape, as the likelihood has no peak. {advice}")
    bounds = grid[best - 1], grid[best + 1]
    found = minimize_scalar(lambda x: -profile(x), bounds=bounds, method="bounded", options={"xatol": 1e-11})
    return float(found.x)


def find_peak(likelihood: Callable[[Floats], float], size: int, records: float) -> Floats | None:
    """Where a likelihood of `size` variables peaks, by a search from 0. The result is None if it does not."""
    from scipy.optimize import minimize

    simplex = np.vstack((np.zeros(size), 0.1 * np.eye(size)))
    found = minimize(
        lambda x: -likelihood(x) / records,
        simplex[0],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-13, "maxiter": 4000, "initial_simplex": simplex},
    )
    # Where the data leave a parameter open, the search drifts off on a plateau.
    around = max(likelihood(found.x + step) for step in (*np.eye(size), *-np.eye(size)))
    return found.x if found.success and around <= likelihood(found.x) - 1e-6 else None
