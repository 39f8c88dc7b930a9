"""The log-logistic life. Its tail is heavy, and with a shape above 1 its hazard rate rises and then falls."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.life_data import Records
from pmopt.plant.lifetimes.model import GREATEST_SHAPE, LARGEST_EXPONENT, LEAST_SHAPE, LifeModel, Values
from pmopt.runtime.kernels import inlined


@inlined
def _hazard(scale: float, shape: float, age: float) -> float:
    """log(1 + (age / scale)^shape), in a form that cannot overflow."""
    if age <= 0.0:
        return 0.0
    log_odds = shape * (math.log(age) - math.log(scale))
    return max(log_odds, 0.0) + math.log1p(math.exp(-abs(log_odds)))


@dataclass(frozen=True)
class LogLogistic(LifeModel):
    scale: Values
    shape: Values

    name = "log-logistic"
    aliases = "fisk loglogistic_2p"
    help = "R = 1 / (1 + (t / `scale`)^`shape`). An `mtbf` may stand in place of `scale`."
    times = ("scale",)
    mean_gives = "scale"
    shape_key = "shape"
    why_pm_harms = "a log-logistic shape of 1 or less"
    hazard_may_fall = True

    @staticmethod
    @inlined
    def hazard(scale: float, shape: float, _: float, age: float) -> float:
        return _hazard(scale, shape, age)

    @staticmethod
    @inlined
    def further_hazard(scale: float, shape: float, _: float, age: float, ahead: float) -> float:
        so_far = _hazard(scale, shape, age)
        if 0.0 < ahead < age / max(shape, 1.0):  # Here a difference would lose digits.
            return math.log1p(-math.expm1(-so_far) * math.expm1(shape * math.log1p(ahead / age)))
        return max(_hazard(scale, shape, age + ahead) - so_far, 0.0)

    @staticmethod
    @inlined
    def age_at_hazard(scale: float, shape: float, _: float, target: float) -> float:
        log_odds = target + math.log(-math.expm1(-target))
        return math.exp(min(math.log(scale) + log_odds / shape, LARGEST_EXPONENT))

    @property
    def hazard_never_rises(self) -> Values:
        return self.shape <= 1

    @property
    def peak_width(self) -> Values:
        return self.scale / np.maximum(self.shape, 1)

    @property
    def tail_exponent(self) -> Values:
        return self.shape

    @property
    def mean(self) -> float:
        angle = math.pi / self.shape
        return float(self.scale * angle / math.sin(angle)) if self.shape > 1 else math.inf

    @classmethod
    def redraw(cls, numbers: Mapping[str, Floats], factors: Mapping[str, Floats]) -> dict[str, Floats]:
        """A finite mean stays finite, or else one draw could stop a whole study of the mean life."""
        columns, shape = super().redraw(numbers, factors), numbers["shape"]
        least = np.where(shape > 1, np.minimum(shape, 1.1), 0.0)
        return columns | {"shape": np.maximum(columns["shape"], least)}

    @classmethod
    def complete(cls, cells: dict[str, Any]) -> dict[str, str]:
        if "scale" in cells or not (cells.get("mtbf") and cells.get("shape")):
            return {}
        cells["scale"] = cells["mtbf"] / cls(1.0, cells["shape"]).mean
        if cells["shape"] <= 1:
            return {"mtbf": "a log-logistic life with a shape of 1 or less has no mean. Give its `scale`."}
        return {}

    def log_survival(self, ages: Floats) -> Floats:
        return np.asarray(-np.logaddexp(0, self.shape * np.log(ages / self.scale)))

    def log_density(self, ages: Floats) -> Floats:
        log_odds = self.shape * np.log(ages / self.scale)
        return np.asarray(np.log(self.shape / ages) + log_odds + 2 * self.log_survival(ages))

    @classmethod
    def guess(cls, records: Records, shape: float | None) -> Self:
        """The logarithm of the life is logistic, with the standard deviation π / (√3·shape)."""
        logs = np.log(records.time)
        scale = math.exp(np.average(logs, weights=records.parts))
        return cls(scale, shape or math.pi / math.sqrt(3) / (float(logs.std()) + 0.1))

    @property
    def is_plausible(self) -> bool:
        return bool(LEAST_SHAPE < self.shape < GREATEST_SHAPE)

    @staticmethod
    def remark_on_shape(low: float, high: float) -> str:
        risk = "At 1 or less, PM harms it and its mean life is infinite."
        return "" if low > 1 else f"the shape may be as low as {low:.3g}. {risk}"

    @staticmethod
    def probability_paper(chances: Floats) -> Floats:
        return np.log(chances / (1 - chances))
