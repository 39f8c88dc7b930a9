"""The lives and present wear of many parts, as arrays."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.plant.lifetimes.exponential import Exponential
from pmopt.plant.lifetimes.fixed import FixedProbability
from pmopt.plant.lifetimes.hazards import further_hazard, overrides
from pmopt.plant.lifetimes.model import LifeModel
from pmopt.plant.lifetimes.table import LIFE_MODELS, NO_LIFE
from pmopt.runtime.kernels import Kernel

_FIXED, _EXPONENTIAL = LIFE_MODELS.index(FixedProbability), LIFE_MODELS.index(Exponential)
# The kind that marks a row whose hazards are already worked out.
_DONE = NO_LIFE - 1
_STEPS = np.array([model.steps for model in LIFE_MODELS])


def models_among(kind: Ints) -> Iterator[tuple[type[LifeModel], Flags]]:
    """Each model that some of these parts have, with those parts."""
    for present in np.bincount(kind[kind != NO_LIFE]).nonzero()[0].tolist():
        yield LIFE_MODELS[present], kind == present


class Condition(NamedTuple):
    """`kind` is each part's position in LIFE_MODELS, and the next three columns are its model's parameters.

    `level` is NaN unless the part's wear was measured.
    """

    kind: Ints
    first: Floats
    second: Floats
    third: Floats
    age: Floats
    level: Floats

    @classmethod
    def of_keys(cls, kind: Ints, numbers: Mapping[str, Floats]) -> "Condition":
        """Take the parameters from a column for each key. An optional one that is missing is 0."""
        first, second, third = parameters = np.zeros((3, len(kind)))
        for model, rows in models_among(kind):
            for column, key in zip(parameters, model.keys, strict=False):
                np.copyto(column, numbers[key], where=rows & ~np.isnan(numbers[key]))
        return cls(kind, first, second, third, numbers["age"], numbers["level"])

    def ask(self, question: Callable[[LifeModel], Any], default: bool | float = False) -> Any:
        """An array of each part's answer, as in `ask(lambda life: life.wears)`.

        The `default` sets the array's type, and is the answer of a part that has no life.
        """
        answers = np.full(len(self.kind), default)
        for model, rows in models_among(self.kind):
            answers[rows] = question(model(*(column[rows] for column in self[1 : 1 + len(model.keys)])))
        return answers

    @property
    def has_fixed_probability(self) -> Flags:
        return np.asarray(self.kind == _FIXED)

    @property
    def wears(self) -> Flags:
        """The parts whose chance of failure depends on their age."""
        return np.asarray(self.ask(lambda life: life.wears))

    def take(self, rows: Any) -> "Condition":
        return Condition(*(column[rows] for column in self))

    def followed_by(self, other: "Condition") -> "Condition":
        return Condition(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def rejuvenated(self, effect: Floats) -> "Condition":
        """The parts after losing this share of their age and measured wear. A fixed probability stays."""
        return self._replace(age=self.age * (1 - effect), level=self.level * (1 - effect))

    def failing_with(self, rows: Any, probability: Any) -> "Condition":
        """The parts with a fixed chance of failure in the marked rows."""
        kind, first = np.where(rows, _FIXED, self.kind), np.where(rows, probability, self.first)
        return self._replace(kind=kind, first=first)

    def with_constant_rates(self, rates: Floats) -> "Condition":
        """The parts with an exponential life wherever one of these rates is not NaN."""
        rows = ~np.isnan(rates)
        return self._replace(
            kind=np.where(rows, _EXPONENTIAL, self.kind), first=np.where(rows, rates, self.first)
        )

    def hazards_ahead(self, ahead: Floats) -> Floats:
        """−log of each part's chance of lasting each of the times in its own row of `ahead`."""
        hazards = np.array(ahead, dtype=np.float64, order="C")
        rest = self.kind.copy()
        for model, rows in models_among(self.kind) if hazards.shape[1] > 1 else ():
            if overrides(model, "further_hazards"):
                life = model(*(column[rows, None] for column in self[1 : 1 + len(model.keys)]))
                hazards[rows], rest[rows] = life.further_hazards(self.age[rows, None], hazards[rows]), _DONE
        steps = hazards.shape[1] * int(_STEPS[rest[rest != _DONE]].sum())
        if np.any(rest != _DONE):
            _times_to_hazards.sized(steps)(self._replace(kind=rest), hazards)
        return hazards

    def reached(self) -> tuple[Floats, Floats]:
        """The chances p and q of having and of not having lasted to the present age, for the measures."""
        new = self._replace(age=np.zeros(len(self.age)), level=np.full(len(self.age), np.nan))
        return self._chances(new.hazards_ahead(self.age[:, None])[:, 0])

    def lasting(self, ahead: Floats) -> tuple[Floats, Floats]:
        """The chances p and q of lasting and of not lasting each of these times more, with a row per time."""
        hazards = self.hazards_ahead(np.broadcast_to(ahead, (len(self.kind), len(ahead))))
        return self._chances(np.ascontiguousarray(hazards.T))

    def _chances(self, hazards: Floats) -> tuple[Floats, Floats]:
        fixed = self.has_fixed_probability
        p = np.where(fixed, 1 - self.first, np.exp(-hazards))
        return p, np.where(fixed, self.first, -np.expm1(-hazards))


@Kernel
def _times_to_hazards(parts: Condition, values: Floats) -> None:
    kind, first, second, third, age, level = parts
    for row in range(len(kind)):
        if kind[row] == _FIXED:
            values[row] = 0.0
        if kind[row] == _FIXED or kind[row] == _DONE:
            continue
        for point in range(values.shape[1]):
            values[row, point] = further_hazard(
                kind[row], first[row], second[row], third[row], age[row], level[row], values[row, point]
            )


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
