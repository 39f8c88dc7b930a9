"""The five lifetime models, as cumulative hazards H = −log R so that very old parts stay accurate.

Each model is written once, for single numbers, and serves both the measures and the simulation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.kernels import Kernel, helper, inlined

UNKNOWN, WEIBULL, EXPONENTIAL, LOGNORMAL, GAMMA_PROCESS, FIXED = -1, 0, 1, 2, 3, 4
PARAMETERS = {
    "weibull": ("scale", "shape"),
    "exponential": ("rate",),
    "lognormal": ("mu", "sigma"),
    "gamma_process": ("shape", "rate", "threshold"),
    "fixed": ("probability",),
}
LIVES = tuple(PARAMETERS)
LARGEST_EXPONENT = 700.0


@helper
def _log_lower_gamma(shape: float, x: float) -> float:
    """log P(shape, x), the regularised lower incomplete gamma, also where P underflows."""
    if x <= 0.0:
        return -math.inf
    if shape <= 0.0:
        return 0.0
    front = shape * math.log(x) - x - math.lgamma(shape + 1.0)
    if x < shape + 1.0:
        term = total = 1.0
        for count in range(1, 10_000_000):
            term *= x / (shape + count)
            total += term
            if term < total * 1e-17:
                break
        return min(0.0, front + math.log(total))
    # The upper tail, by a continued fraction.
    denominator = x + 1.0 - shape
    numerators, inverse = 1e300, 1.0 / denominator
    fraction = inverse
    for count in range(1, 10_000_000):
        partial = -count * (count - shape)
        denominator += 2.0
        inverse = 1.0 / (denominator + partial * inverse)
        numerators = denominator + partial / numerators
        fraction *= numerators * inverse
        if abs(numerators * inverse - 1.0) < 4e-16:
            break
    return math.log1p(-min(shape * math.exp(min(front, 0.0)) * fraction, 1.0 - 1e-16))


@helper
def _normal_hazard(z: float) -> float:
    if z < 0.0:
        return -math.log1p(-0.5 * math.erfc(-z / math.sqrt(2.0)))
    if z < 35.0:
        return -math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    small = 1.0 / (z * z)
    tail = 1.0 - small * (1.0 - 3.0 * small * (1.0 - 5.0 * small * (1.0 - 7.0 * small)))
    return 0.5 * z * z + math.log(z * math.sqrt(2.0 * math.pi) / tail)


@inlined
def hazard(kind: int, first: float, second: float, threshold: float, age: float) -> float:
    """H(age). `first` and `second` are the model's parameters in the order of PARAMETERS.

    A Weibull's `threshold` is its shift: the age before which it cannot fail.
    """
    if kind == WEIBULL:
        age -= threshold
    if age <= 0.0:
        return 0.0
    if kind == WEIBULL:
        return math.exp(min(second * math.log(max(age / first, 5e-324)), LARGEST_EXPONENT))
    if kind == EXPONENTIAL:
        return first * age
    if kind == LOGNORMAL:
        return _normal_hazard((math.log(age) - first) / second)
    return -_log_lower_gamma(first * age, second * threshold)


@helper
def further_hazard(
    kind: int, first: float, second: float, threshold: float, age: float, level: float, ahead: float
) -> float:
    """−log of the chance of lasting `ahead` more. `level` is NaN unless wear was measured."""
    if kind == GAMMA_PROCESS and not math.isnan(level):
        return hazard(kind, first, second, threshold - level, ahead)
    if kind == WEIBULL and threshold > 0.0:
        age, ahead, threshold = max(age - threshold, 0.0), ahead - max(threshold - age, 0.0), 0.0
    if kind == EXPONENTIAL or age <= 0.0 or ahead <= 0.0 or (kind == WEIBULL and second == 1.0):
        return hazard(kind, first, second, threshold, ahead)
    later = hazard(kind, first, second, threshold, age + ahead)
    if kind == WEIBULL:
        return -later * math.expm1(-second * math.log1p(ahead / age))
    return max(0.0, later - hazard(kind, first, second, threshold, age))


class Condition(NamedTuple):
    """The lifetime model and present wear of a number of parts."""

    kind: Ints
    first: Floats
    second: Floats
    threshold: Floats
    age: Floats
    level: Floats

    @property
    def has_fixed_probability(self) -> Flags:
        return np.asarray(self.kind == FIXED)

    def take(self, rows: Any) -> "Condition":
        return Condition(*(column[rows] for column in self))

    def followed_by(self, other: "Condition") -> "Condition":
        return Condition(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def rejuvenated(self, effect: Floats) -> "Condition":
        """With this share of age, and of any measured level, removed. Fixed chances stay."""
        return self._replace(age=self.age * (1 - effect), level=self.level * (1 - effect))

    def failing_with(self, rows: Any, probability: Any) -> "Condition":
        """With a fixed chance of failure in the marked rows."""
        return self._replace(
            kind=np.where(rows, FIXED, self.kind), first=np.where(rows, probability, self.first)
        )

    def reached(self) -> tuple[Floats, Floats]:
        """p and q for every index: the chance of having reached the present age."""
        hazards = np.zeros(len(self.kind))
        _hazards_so_far.sized(self._steps())(self, hazards)
        return self._chances(hazards)

    def lasting(self, ahead: Floats) -> tuple[Floats, Floats]:
        """p and q for every outcome: the chance of lasting each of these times more. A row per time."""
        hazards = np.zeros((len(ahead), len(self.kind)))
        _hazards_ahead.sized(len(ahead) * self._steps())(self, np.array(ahead, dtype=np.float64), hazards)
        return self._chances(hazards)

    def _steps(self) -> int:
        return int(2 * np.sum(self.kind != FIXED) + 20 * np.sum(self.kind == GAMMA_PROCESS))

    def _chances(self, hazards: Floats) -> tuple[Floats, Floats]:
        fixed = self.kind == FIXED
        return np.where(fixed, 1 - self.first, np.exp(-hazards)), np.where(
            fixed, self.first, -np.expm1(-hazards)
        )


@Kernel
def _hazards_so_far(parts: Condition, out: Floats) -> None:
    kind, first, second, threshold, age, _ = parts
    for row in range(len(kind)):
        if kind[row] != FIXED:
            out[row] = hazard(kind[row], first[row], second[row], threshold[row], age[row])


@Kernel
def _hazards_ahead(parts: Condition, ahead: Floats, out: Floats) -> None:
    kind, first, second, threshold, age, level = parts
    for row in range(len(kind)):
        for point in range(len(ahead) if kind[row] != FIXED else 0):
            out[point, row] = further_hazard(
                kind[row], first[row], second[row], threshold[row], age[row], level[row], ahead[point]
            )
