"""What a change of time scale, or a sensitivity study, does to the columns of the lives' parameters."""

from collections.abc import Callable, Mapping

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.plant.lifetimes.condition import models_among
from pmopt.plant.lifetimes.table import LIFE_MODELS

PARAMETER_KEYS = tuple(dict.fromkeys(key for model in LIFE_MODELS for key in model.keys))
# Any other parameter is a time in every life that has it. What these are depends on the part's life.
DEPENDS_ON_LIFE = frozenset(key for model in LIFE_MODELS for key in model.keys if key not in model.times)
_LOG_TIMES = frozenset(key for model in LIFE_MODELS for key in model.log_times)
# Seeded results depend on the order of the draws, so these are drawn whether or not a plant uses them.
_ALWAYS_DRAWN = ("scale", "shape", "rate", "sigma", "threshold", "mu", "probability")


def in_calendar_time(numbers: Mapping[str, Floats], kind: Ints, usage: Floats) -> dict[str, Floats]:
    """The parameters' columns for parts that run, and so age, for only this share of the time."""
    columns = {key: numbers[key].copy() for key in PARAMETER_KEYS}
    for key in columns.keys() - DEPENDS_ON_LIFE:
        columns[key] /= usage
    for key in _LOG_TIMES:
        columns[key] -= np.log(usage)
    for model, rows in models_among(kind):
        for key in model.times:
            columns[key][rows] = (numbers[key] / usage)[rows]
        for key in model.rates:
            columns[key][rows] = (numbers[key] * usage)[rows]
    return columns


def redraw_lives(numbers: Mapping[str, Floats], kind: Ints, draw: Callable[[], Floats]) -> dict[str, Floats]:
    """All the columns, with each parameter of a life scaled by its own factors from `draw`."""
    in_use = (key for model, _ in models_among(kind) for key in model.required_keys)
    factors = {key: draw() for key in dict.fromkeys((*_ALWAYS_DRAWN, *in_use))}
    columns = dict(numbers)
    for model, rows in models_among(kind):
        for key, column in model.redraw(numbers, factors).items():
            columns[key] = np.where(rows, column, columns[key])
    return columns
