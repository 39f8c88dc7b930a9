"""How a part fails. Each lifetime model is one subclass of `LifeModel` and one row of `LIFE_MODELS`."""

from pmopt.plant.lifetimes.condition import Condition
from pmopt.plant.lifetimes.model import LifeModel
from pmopt.plant.lifetimes.table import LIFE_MODELS, MODEL_NAMED, NO_LIFE

__all__ = ["LIFE_MODELS", "MODEL_NAMED", "NO_LIFE", "Condition", "LifeModel"]
