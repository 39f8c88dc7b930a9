"""The points in a period at which redundant parts' chances of being down are multiplied."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pmopt.arrays import Floats, Ints, ratio
from pmopt.plant.quadrature import Rule

POINTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)
# The tolerance is for two parts being down together. Three are rarer, and get this many times as much.
FOR_THREE = 3.0

# Gives these parts' chances of being down at the rule's points, along the last axis.
Curves = Callable[[Ints, Rule], Floats]


@lru_cache(maxsize=64)
def unit_rule(points: int, power: int = 1) -> Rule:
    """Gauss's rule on [0, 1]. A `power` above 1 crowds its points towards 0, where all parts work."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    weights = weights * (nodes + 1) ** (power - 1)
    return Rule(((nodes + 1) / 2) ** power, weights / weights.sum())


def fewest_points(curves: Curves, count: int, tolerance: float, most: int = POINTS[-1]) -> tuple[Rule, Ints]:
    """The smallest unit rule that follows each of `count` parts, and the parts that even it does not follow.

    A part is followed if a finer rule hardly changes its chance of being down together with copies of itself.
    """
    pending = {power: np.arange(count) for power in (1, 2)}
    for points in (each for each in POINTS if each <= most):
        for power, parts in pending.items():
            coarse, fine = (
                _moments(curves, parts, rule)
                for rule in (unit_rule(points, power), unit_rule(2 * points + 6, 2))
            )
            pending[power] = parts[np.any(abs(coarse - fine) > tolerance * fine * [1, 1, FOR_THREE], axis=1)]
            if not len(pending[power]):
                return unit_rule(points, power), pending[power]
    power = min(pending, key=lambda power: len(pending[power]))
    return unit_rule(points, power), pending[power]


def with_exact_means(chances: Floats, means: Floats, rule: Rule) -> Floats:
    """Scale each curve so that the rule gives its known mean, which removes most of the rule's error."""
    factors = np.nan_to_num(ratio(means, chances @ rule.weights), posinf=0.0)
    return np.asarray(np.minimum(chances * factors[..., None], 1.0))


def _moments(curves: Curves, parts: Ints, rule: Rule) -> Floats:
    chances = curves(parts, rule)
    means = np.stack([chances**power @ rule.weights for power in (1, 2, 3)], axis=-1)
    return np.asarray(means.sum(axis=tuple(range(1, means.ndim - 1))))
