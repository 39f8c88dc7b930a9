"""The normal life, truncated at age 0 and renormalised."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.life_data import Records
from pmopt.plant.lifetimes.model import LifeModel, Values
from pmopt.plant.lifetimes.special_functions import normal_hazard, normal_hazard_rate
from pmopt.runtime.kernels import helper, inlined

# The square of a standard score up to this size cannot overflow.
_LARGEST_SCORE = 1e150


@helper
def _hazard_over(mu: float, sigma: float, age: float, ahead: float) -> float:
    """The cumulative hazard from `age` on. Truncation at 0 does not change it."""
    if ahead <= 0.0:
        return 0.0
    z, step = (age - mu) / sigma, ahead / sigma
    if abs(z) + step > _LARGEST_SCORE:
        return _LARGEST_SCORE**2 if age + ahead > mu else 0.0
    # Over a step in which the hazard rate hardly changes, Simpson's rule keeps the digits that a difference
    # would lose.
    if step < 0.01 * (1.0 + z if z > 0.0 else 1.0 / (1.0 - z)):
        rates = normal_hazard_rate(z) + 4.0 * normal_hazard_rate(z + step / 2) + normal_hazard_rate(z + step)
        return step * rates / 6.0
    return normal_hazard(z + step) - normal_hazard(z)


@dataclass(frozen=True)
class Normal(LifeModel):
    mu: Values
    sigma: Values

    name = "normal"
    aliases = "gaussian gauss norm normal_2p truncated_normal truncnorm"
    help = "The life is normal with the mean `mu` and the standard deviation `sigma`, and then cut off at 0."
    times = ("mu", "sigma")
    shape_key = "sigma"
    probability_paper = staticmethod(np.vectorize(NormalDist().inv_cdf))
    steps = 4
    starts_steeply = False
    has_logarithmic_paper = False

    @staticmethod
    @inlined
    def hazard(mu: float, sigma: float, _: float, age: float) -> float:
        return _hazard_over(mu, sigma, 0.0, age)

    @staticmethod
    @inlined
    def further_hazard(mu: float, sigma: float, _: float, age: float, ahead: float) -> float:
        return _hazard_over(mu, sigma, age, ahead)

    @staticmethod
    @inlined
    def log_typical_life(mu: float, sigma: float, _: float) -> float:
        return math.log(max(mu, sigma))

    @property
    def peak_width(self) -> Values:
        return self.sigma / np.maximum(-self.mu / self.sigma, 1)

    @property
    def mean(self) -> float:
        return float(self.mu + self.sigma * normal_hazard_rate(-self.mu / self.sigma))

    def log_survival(self, ages: Floats) -> Floats:
        from scipy.special import log_ndtr

        return np.asarray(log_ndtr((self.mu - ages) / self.sigma) - log_ndtr(self.mu / self.sigma))

    def log_density(self, ages: Floats) -> Floats:
        z, cut_off = (ages - self.mu) / self.sigma, normal_hazard(-self.mu / self.sigma)
        return np.asarray(cut_off - z**2 / 2 - math.log(self.sigma * math.sqrt(2 * math.pi)))

    @classmethod
    def guess(cls, records: Records, shape: float | None) -> Self:
        mean = float(np.average(records.time, weights=records.parts))
        return cls(mean, shape or float(records.time.std()) + mean / 1000)

    def moved_value(self, key: str, step: float) -> float:
        """`mu` may have either sign, so it moves in standard deviations."""
        return float(self.mu + step * self.sigma) if key == "mu" else super().moved_value(key, step)

    @property
    def is_plausible(self) -> bool:
        """Data that are as spread as an exponential life's drive `mu` towards minus infinity."""
        return bool(-10 < self.mu / self.sigma < 1e6)
