"""A fixed probability of failure, as in a fault tree that has no time in it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.lifetimes.model import LifeModel, Values


@dataclass(frozen=True)
class FixedProbability(LifeModel):
    probability: Values

    name = "fixed"
    aliases = "constant"
    help = "The part is failed with this `probability`, whatever its age."
    is_fixed = True
    wears = False
    steps = 0

    @property
    def never_fails(self) -> Values:
        return self.probability == 0

    @classmethod
    def redraw(cls, numbers: Mapping[str, Floats], factors: Mapping[str, Floats]) -> dict[str, Floats]:
        return {"probability": np.minimum(numbers["probability"] * factors["probability"], 1.0)}
