"""The gamma process: wear builds up in independent steps, and the part fails when it reaches a threshold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import spell
from pmopt.plant.life_data import Increments
from pmopt.plant.lifetimes.model import LifeModel, Values, find_log_shape
from pmopt.plant.lifetimes.special_functions import log_lower_gamma
from pmopt.runtime.kernels import inlined


@dataclass(frozen=True)
class GammaProcess(LifeModel):
    shape: Values
    rate: Values
    threshold: Values

    name = "gamma_process"
    aliases = "gamma"
    help = "The wear in a time t is gamma with `shape`·t and `rate`. It starts from any measured `level`."
    rates = ("shape",)
    shape_key = "shape"
    has_wear_level = True
    steps = 22

    @staticmethod
    @inlined
    def hazard(shape: float, rate: float, threshold: float, age: float) -> float:
        return -log_lower_gamma(shape * age, rate * threshold) if age > 0.0 else 0.0

    @staticmethod
    @inlined
    def log_typical_life(shape: float, rate: float, threshold: float) -> float:
        return math.log(rate * threshold / shape)

    @property
    def peak_width(self) -> Values:
        return np.sqrt(np.maximum(self.rate * self.threshold, 1)) / self.shape

    @property
    def mean(self) -> float:
        """This is the usual approximation, which is close unless a single jump can pass the threshold."""
        return float((self.rate * self.threshold + 0.5) / self.shape)

    @classmethod
    def redraw(cls, numbers: Mapping[str, Floats], factors: Mapping[str, Floats]) -> dict[str, Floats]:
        """A measured level moves with the threshold, so that it stays below it."""
        return super().redraw(numbers, factors) | {"level": numbers["level"] * factors["threshold"]}

    @classmethod
    def complete(cls, cells: dict[str, Any]) -> dict[str, str]:
        faults = {}
        if cells.get("rate") == 0:
            faults["rate"] = "0 is too small for a gamma process. Give a number above 0."
        if (cells.get("level") or 0.0) >= (cells.get("threshold") or math.inf):
            faults["level"] = (
                "the level has reached the threshold, so the part has failed. "
                "Remove the level and list it in `failed`."
            )
        return faults

    def log_likelihood(self, increments: Increments) -> float:
        from scipy.special import gammaln

        shapes, wear = self.shape * increments.time, increments.wear
        terms = shapes * np.log(self.rate * wear) - np.log(wear) - gammaln(shapes) - self.rate * wear
        return float(terms.sum())

    @classmethod
    def estimate(cls, increments: Increments, shape: float | None) -> Self:
        time, wear, threshold = increments
        if shape is not None:
            return cls(shape, shape * float(time.sum() / wear.sum()), threshold)

        def shape_at(x: float) -> float:
            """The square of the usual range of shapes covers both very steady and very jumpy wear."""
            return math.exp(2 * x) / float(time.mean())

        def profile(x: float) -> float:
            return cls.estimate(increments, shape_at(x)).log_likelihood(increments)

        best = find_log_shape(profile, f"Add readings, or fix it with {spell('shape')}.")
        return cls.estimate(increments, shape_at(best))
