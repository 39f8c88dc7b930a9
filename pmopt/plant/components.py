"""The components of a plant and what can be done to them, as columns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError, listed, quoted, suggestion
from pmopt.plant.lifetimes import PARAMETERS, UNKNOWN, WEIBULL, Condition


class Actions(NamedTuple):
    """One row per action, in order of component. A missing cost or probability is NaN."""

    component: Ints
    name: Any
    cost: Floats
    hours: Floats
    duration: Floats
    effect: Floats
    probability: Floats

    def take(self, rows: Any) -> "Actions":
        return Actions(*(column[rows] for column in self))

    def merged(self, other: "Actions") -> "Actions":
        both = Actions._make(np.concatenate(pair) for pair in zip(self, other, strict=True))
        return both.take(np.argsort(both.component, kind="stable"))


@dataclass(frozen=True, eq=False)
class Components:
    """`numbers` has a column for every numeric key of the file format, with NaN where none was given."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    kind: Ints
    numbers: Mapping[str, Floats]
    setup: tuple[str, ...]
    location: tuple[str, ...]
    actions: Actions
    maintainable: Flags
    place: Callable[[int, str], str]
    # Failure probabilities that a fault tree gives as formulas of the time.
    probabilities_at: Callable[[float], Mapping[int, float]] | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}

    def row_of(self, name: str, flag: str = "") -> int:
        """The row of an id that the user gave, perhaps with this flag."""
        if name not in self.index:
            place = f"{flag}: " if flag else ""
            raise InputError(f"{place}unknown id {quoted(name)}. {suggestion(str(name), self.ids)}")
        return self.index[name]

    def marked(self, ids: Sequence[str]) -> Flags:
        flags = np.zeros(len(self), dtype=np.bool_)
        flags[[self.index[name] for name in ids]] = True
        return flags

    def has(self, key: str) -> bool:
        return not np.isnan(self.numbers[key]).all()

    def given(self, key: str, default: Any) -> Floats:
        return np.where(np.isnan(self.numbers[key]), default, self.numbers[key])

    def needed(self, key: str, purpose: str, rows: Any = True) -> Floats:
        """A column that must be filled in these rows. It is 0 where it is missing from others."""
        self.refuse_missing(
            np.isnan(self.numbers[key]) & rows, key, purpose, ", or choose another measure or objective"
        )
        return self.given(key, 0.0)

    def refuse_missing(self, missing: Flags, key: str, purpose: str, hint: str = "") -> None:
        rows = np.flatnonzero(missing).tolist()
        if rows:
            raise InputError(
                f"{self.place(rows[0], key)}: {purpose} needs `{key}`, which is missing for "
                f"{listed([self.ids[row] for row in rows])}. Add it{hint}."
            )

    @property
    def has_lives(self) -> bool:
        return bool(np.all(self.kind != UNKNOWN))

    def condition(self, time: float, purpose: str) -> Condition:
        self.refuse_missing(self.kind == UNKNOWN, "life", purpose, ", with its parameters")
        parameters = np.zeros((3, len(self)))
        for kind, keys in enumerate(PARAMETERS.values()):
            for column, key in zip(parameters, keys, strict=False):
                np.copyto(column, self.numbers[key], where=self.kind == kind)
        first, second, threshold = parameters
        np.copyto(threshold, self.given("shift", 0.0), where=self.kind == WEIBULL)
        return Condition(self.kind, first, second, threshold, self.given("age", time), self.numbers["level"])

    @cached_property
    def mean_repair_time(self) -> Floats:
        """NaN where the instance gives none."""
        means = self.numbers["repair_time"].copy()
        for row in np.flatnonzero(np.isnan(means) & ~np.isnan(self.numbers["repair_scale"])):
            spread = math.gamma(min(1 + 1 / self.numbers["repair_shape"][row], 100))
            means[row] = self.numbers["repair_scale"][row] * spread
        return means

    def at_time(self, time: float) -> "Components":
        if self.probabilities_at is None:
            return self
        probability = self.numbers["probability"].copy()
        for row, value in self.probabilities_at(time).items():
            probability[row] = value
        return replace(self, numbers={**self.numbers, "probability": probability})
