"""The exponential life, whose failure rate is constant."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.life_data import Records
from pmopt.plant.lifetimes.model import LifeModel, Values
from pmopt.runtime.kernels import inlined


@dataclass(frozen=True)
class Exponential(LifeModel):
    rate: Values

    name = "exponential"
    aliases = "exp"
    help = "R = exp(−`rate`·t). An `mtbf` may stand in place of `rate`."
    rates = ("rate",)
    mean_gives = "rate"
    is_memoryless = True
    guess_bounds_life = True
    wears = False
    hazard_never_rises = True

    @staticmethod
    @inlined
    def hazard(rate: float, _: float, __: float, age: float) -> float:
        return rate * age if age > 0.0 else 0.0

    @staticmethod
    @inlined
    def further_hazard(rate: float, _: float, __: float, age: float, ahead: float) -> float:
        return rate * ahead if ahead > 0.0 else 0.0

    @staticmethod
    @inlined
    def age_at_hazard(rate: float, _: float, __: float, target: float) -> float:
        return target / rate if rate > 0.0 else math.inf

    def further_hazards(self, age: Floats, ahead: Floats) -> Floats:
        return np.asarray(self.rate * np.maximum(ahead, 0))

    @property
    def never_fails(self) -> Values:
        return self.rate == 0

    @property
    def mean(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    @classmethod
    def complete(cls, cells: dict[str, Any]) -> dict[str, str]:
        mean = cells.get("mtbf")
        if mean and not math.isclose(cells.setdefault("rate", 1 / mean) or 0, 1 / mean, rel_tol=0.01):
            return {"mtbf": "the MTBF is not 1 / `rate`. Keep one of the two."}
        return {}

    def log_survival(self, ages: Floats) -> Floats:
        return -float(self.rate) * ages

    def log_density(self, ages: Floats) -> Floats:
        return math.log(self.rate) + self.log_survival(ages)

    @classmethod
    def guess(cls, records: Records, shape: float | None) -> Self:
        return cls(max(records.failures, 1) / float(records.parts @ (records.time - records.entry)))

    @classmethod
    def estimate(cls, records: Records, shape: float | None) -> Self:
        return super().estimate(records, shape) if records.has_intervals else cls.guess(records, shape)
