"""The lognormal life."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.life_data import Records
from pmopt.plant.lifetimes.model import LARGEST_EXPONENT, LifeModel, Values
from pmopt.plant.lifetimes.special_functions import normal_hazard
from pmopt.runtime.kernels import inlined


@dataclass(frozen=True)
class Lognormal(LifeModel):
    mu: Values
    sigma: Values

    name = "lognormal"
    aliases = "lognorm"
    help = "The logarithm of the life has the mean `mu` and the standard deviation `sigma`."
    log_times = ("mu",)
    shape_key = "sigma"
    probability_paper = staticmethod(np.vectorize(NormalDist().inv_cdf))
    hazard_may_fall = True

    @staticmethod
    @inlined
    def hazard(mu: float, sigma: float, _: float, age: float) -> float:
        return normal_hazard((math.log(age) - mu) / sigma) if age > 0.0 else 0.0

    @staticmethod
    @inlined
    def log_typical_life(mu: float, sigma: float, _: float) -> float:
        return mu

    @property
    def peak_width(self) -> Values:
        return np.exp(self.mu) * np.minimum(self.sigma, 1)

    @property
    def mean(self) -> float:
        return math.exp(min(self.mu + self.sigma**2 / 2, LARGEST_EXPONENT))

    def log_survival(self, ages: Floats) -> Floats:
        from scipy.special import log_ndtr

        return np.asarray(log_ndtr((self.mu - np.log(ages)) / self.sigma))

    def log_density(self, ages: Floats) -> Floats:
        z = (np.log(ages) - self.mu) / self.sigma
        return np.asarray(-(z**2) / 2 - np.log(ages * self.sigma * math.sqrt(2 * math.pi)))

    @classmethod
    def guess(cls, records: Records, shape: float | None) -> Self:
        logs = np.log(records.time)
        return cls(float(np.average(logs, weights=records.parts)), shape or float(logs.std()) + 0.1)

    @property
    def is_plausible(self) -> bool:
        return -12 < math.log(self.sigma) < 5
