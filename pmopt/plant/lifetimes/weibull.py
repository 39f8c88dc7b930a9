"""The Weibull life, which may be shifted."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import spell
from pmopt.plant.life_data import Records
from pmopt.plant.lifetimes.model import LARGEST_EXPONENT, LifeModel, Values, find_log_shape
from pmopt.runtime.kernels import inlined


@inlined
def _unshifted_hazard(scale: float, shape: float, age: float) -> float:
    if age <= 0.0:
        return 0.0
    return math.exp(min(shape * math.log(max(age / scale, 5e-324)), LARGEST_EXPONENT))


def unit_mean(shape: float) -> float:
    """The mean of a Weibull distribution with the scale 1."""
    return math.gamma(min(1 + 1 / shape, 100))


@dataclass(frozen=True)
class Weibull(LifeModel):
    scale: Values
    shape: Values
    shift: Values = 0.0

    name = "weibull"
    aliases = "weibull_2p weibull_3p 2p_weibull 3p_weibull"
    help = "R = exp(−((t − `shift`) / `scale`)^`shape`). An `mtbf` may stand in place of `scale`."
    times = ("scale", "shift")
    mean_gives = "scale"
    shape_key = "shape"
    guess_bounds_life = True
    why_pm_harms = "a Weibull shape below 1"

    @staticmethod
    @inlined
    def hazard(scale: float, shape: float, shift: float, age: float) -> float:
        return _unshifted_hazard(scale, shape, age - shift)

    @staticmethod
    @inlined
    def further_hazard(scale: float, shape: float, shift: float, age: float, ahead: float) -> float:
        if shift > 0.0:
            age, ahead = max(age - shift, 0.0), ahead - max(shift - age, 0.0)
        if age <= 0.0 or ahead <= 0.0 or shape == 1.0:
            return _unshifted_hazard(scale, shape, ahead)
        return -_unshifted_hazard(scale, shape, age + ahead) * math.expm1(-shape * math.log1p(ahead / age))

    @staticmethod
    @inlined
    def age_at_hazard(scale: float, shape: float, shift: float, target: float) -> float:
        return shift + scale * math.exp(min(math.log(target) / shape, LARGEST_EXPONENT))

    def further_hazards(self, age: Floats, ahead: Floats) -> Floats:
        ahead = np.maximum(ahead - np.maximum(self.shift - age, 0), 0)
        age = np.where(self.shape == 1, 0.0, np.maximum(age - self.shift, 0))
        with np.errstate(all="ignore"):
            at_end = np.exp(np.minimum(self.shape * np.log((age + ahead) / self.scale), LARGEST_EXPONENT))
            return np.where(ahead > 0, -at_end * np.expm1(-self.shape * np.log1p(ahead / age)), 0.0)

    @property
    def wears(self) -> Values:
        return (self.shape != 1) | (self.shift > 0)

    @property
    def hazard_may_fall(self) -> Values:
        return self.shape < 1

    @property
    def hazard_never_rises(self) -> Values:
        return (self.shape <= 1) & (self.shift <= 0)

    @property
    def failure_free_time(self) -> Values:
        return self.shift

    @property
    def peak_width(self) -> Values:
        return self.scale / np.maximum(self.shape, 1)

    @property
    def mean(self) -> float:
        return float(self.shift + self.scale * unit_mean(self.shape))

    @classmethod
    def complete(cls, cells: dict[str, Any]) -> dict[str, str]:
        if "scale" in cells or not (cells.get("mtbf") and cells.get("shape")):
            return {}
        cells["scale"] = (cells["mtbf"] - (cells.get("shift") or 0.0)) / unit_mean(cells["shape"])
        if cells["scale"] <= 0:
            return {"shift": "the shift is not below the MTBF, which includes it. Lower it."}
        return {}

    def log_survival(self, ages: Floats) -> Floats:
        return np.asarray(-np.exp(np.minimum(self.shape * np.log(ages / self.scale), LARGEST_EXPONENT)))

    def log_density(self, ages: Floats) -> Floats:
        log_rate = np.log(self.shape / ages) + self.shape * np.log(ages / self.scale)
        return np.asarray(log_rate + self.log_survival(ages))

    @classmethod
    def guess(cls, records: Records, shape: float | None) -> Self:
        """For a given shape, the best scale is the one that expects as many failures as there were."""
        shape, longest = shape or 1.0, float(records.time.max())
        relative = (_log_exposure(records, shape) - math.log(max(records.failures, 1))) / shape
        return cls(longest * math.exp(min(max(relative, -600), 600)), shape)

    @classmethod
    def estimate(cls, records: Records, shape: float | None) -> Self:
        if records.has_intervals:
            return super().estimate(records, shape)
        if shape is not None:
            return cls.guess(records, shape)
        time, failed, _, count, _ = records
        mean_log_time = float(np.average(np.log(time[failed] / time.max()), weights=count[failed]))

        def profile(log_shape: float) -> float:
            """The log-likelihood for each failure at the best scale, less a constant."""
            trial = math.exp(log_shape)
            return log_shape + trial * mean_log_time - _log_exposure(records, trial)

        return cls.guess(records, math.exp(find_log_shape(profile, f"Fix it with {spell('shape')}.")))

    @staticmethod
    def remark_on_shape(low: float, high: float) -> str:
        if high < 1:
            return "the shape is below 1, so a renewed part fails sooner and PM would harm it."
        if low <= 1:
            return f"the shape's interval, {low:.3g} to {high:.3g}, includes 1, so PM may do nothing for it."
        return ""


def _log_exposure(records: Records, shape: float) -> float:
    """log Σ (time^shape − entry^shape), in units of the longest time so that no power overflows."""
    time, entry = records.time / records.time.max(), records.entry / records.time.max()
    return math.log(max(float(records.parts @ (time**shape - entry**shape)), 1e-300))
