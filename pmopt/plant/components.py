"""The components of a plant and what can be done to them, as columns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError, listed, quoted, suggestion
from pmopt.plant.conversion import Units
from pmopt.plant.durations import implied_labour
from pmopt.plant.lifetimes import LIFE_MODELS, MODEL_NAMED, NO_LIFE, Condition
from pmopt.plant.lifetimes.weibull import unit_mean
from pmopt.plant.proof_tests.records import TreeLaws


class Actions(NamedTuple):
    """The actions on offer, with one row for each, in order of component.

    A missing cost, probability or number of people is NaN. A missing duration is 0, and missing hours are the
    job's people times its duration. `has_duration` and `has_hours` tell which were given. Every component has
    an action, so one that takes no PM has a row that does nothing and not `is_offered`.
    """

    component: Ints
    name: Any
    cost: Floats
    hours: Floats
    duration: Floats
    effect: Floats
    probability: Floats
    trade: Any
    people: Floats
    has_duration: Flags
    has_hours: Flags
    is_offered: Flags
    # Whether it is a row of `actions`, and not a default.
    is_listed: Flags

    @classmethod
    def of_keys(
        cls, component: Ints, name: Any, trade: Any, keys: Mapping[str, Floats], units: Units
    ) -> "Actions":
        """Build the rows from a column for each numeric key of an action, with NaN where none was given."""
        hours, has_hours = keys["hours"].copy(), ~np.isnan(keys["hours"])
        hours[~has_hours] = implied_labour(keys["duration"][~has_hours], keys["people"][~has_hours], units)
        return cls(
            component=component,
            name=name,
            cost=keys["cost"],
            hours=hours,
            duration=np.nan_to_num(keys["duration"]),
            effect=np.nan_to_num(keys["effect"], nan=1.0),
            probability=keys["probability"],
            trade=trade,
            people=keys["people"],
            has_duration=~np.isnan(keys["duration"]),
            has_hours=has_hours,
            is_offered=np.ones(len(component), dtype=np.bool_),
            is_listed=np.zeros(len(component), dtype=np.bool_),
        )

    def take(self, rows: Any) -> "Actions":
        return Actions(*(column[rows] for column in self))

    def merged(self, other: "Actions") -> "Actions":
        both = Actions._make(np.concatenate(pair) for pair in zip(self, other, strict=True))
        return both.take(np.argsort(both.component, kind="stable"))


class Renewals(NamedTuple):
    """The components whose ages run from a date. `days` has those dates as ordinals, `keys` their keys."""

    rows: Ints
    days: Floats
    keys: tuple[str, ...]
    day_length: Fraction  # In the instance's unit of time.
    # Whether a fault in each date refuses a request. If not, it is only reported as an assumption.
    is_relied_on: Flags


@dataclass(frozen=True, eq=False)
class Components:
    """The components as columns, in the order of the input.

    `numbers` has a column for each numeric key in `pmopt.plant.keys`, with NaN where none was given. They are
    in the instance's units and in calendar time, so `usage` has been applied to lives and ages. `labels` has
    a column for each other key that is kept, with "" where none was given. `actions` are for a part that
    works, and `mends` for one that is out of service. `place` says where a row's key was written.
    """

    ids: tuple[str, ...]
    kind: Ints
    numbers: Mapping[str, Floats]
    labels: Mapping[str, tuple[Any, ...]]
    actions: Actions
    mends: Actions
    maintainable: Flags
    place: Callable[[int, str], str]
    # Failure probabilities that a fault tree gives as formulas of the time.
    probabilities_at: Callable[[float], Mapping[int, float]] | None = None
    tree_laws: TreeLaws | None = None
    renewals: Renewals | None = None
    # Other names for one or more ids: an id for its failure modes, a description for its id.
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # A sentence that lists the ignored columns, since they are often why a key is missing.
    ignored_columns: str = ""

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def names(self) -> tuple[str, ...]:
        return self.labels["name"]

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}

    def ids_of(self, name: str) -> tuple[str, ...]:
        """The ids that a name stands for, if any."""
        return (name,) if name in self.index else self.aliases.get(name, ())

    def listed(self, rows: Iterable[Any], most: int = 8) -> str:
        """The ids at these rows, for a sentence."""
        return listed([self.ids[row] for row in rows], most)

    def row_of(self, name: str, argument: str = "") -> int:
        """The row of an id that the user gave. A message starts with the `argument`, if there is one."""
        ids, place = self.ids_of(name), f"{argument}: " if argument else ""
        if not ids:
            raise InputError(f"{place}unknown id {quoted(name)}. {suggestion(str(name), self.ids)}")
        if len(ids) > 1:
            raise InputError(f"{place}{quoted(name)} has several failure modes. Name one: {listed(ids)}.")
        return self.index[ids[0]]

    def marked(self, ids: Sequence[str]) -> Flags:
        flags = np.zeros(len(self), dtype=np.bool_)
        flags[[self.index[name] for name in ids]] = True
        return flags

    def has(self, key: str) -> bool:
        return not np.isnan(self.numbers[key]).all()

    def given(self, key: str, default: Any) -> Floats:
        return np.where(np.isnan(self.numbers[key]), default, self.numbers[key])

    def needed(self, key: str, purpose: str, rows: Any = True) -> Floats:
        """A column that must be filled in these rows, or else the request is refused. Other blanks are 0."""
        hint = ", or choose another measure or objective"
        self.refuse_missing(np.isnan(self.numbers[key]) & rows, key, purpose, hint)
        return self.given(key, 0.0)

    def refuse_missing(self, missing: Flags, key: str, purpose: str, hint: str = "") -> None:
        rows = np.flatnonzero(missing).tolist()
        if rows:
            raise InputError(
                f"{self.place(rows[0], key)}: {purpose} needs `{key}`, which is missing for "
                f"{self.listed(rows)}. Add it{hint}. {self.ignored_columns}".rstrip()
            )

    def require_lifetimes(self, purpose: str, hint: str = "") -> None:
        if rows := np.flatnonzero(self.has_fixed_probability).tolist():
            raise InputError(
                f"{self.place(rows[0], 'life')}: {purpose} needs lifetimes, but {self.ids[rows[0]]!r} has a "
                f"fixed probability. Give it a life{hint}."
            )

    @property
    def trades(self) -> set[str]:
        return {*self.actions.trade, *self.mends.trade, *self.labels["trade"]}

    @cached_property
    def lives(self) -> Condition:
        """The lives as they were given, to ask about. Some lives and ages may be missing."""
        return Condition.of_keys(self.kind, self.numbers)

    @property
    def has_no_life(self) -> Flags:
        return np.asarray(self.kind == NO_LIFE)

    @property
    def has_fixed_probability(self) -> Flags:
        return self.lives.has_fixed_probability

    @property
    def has_tested_events(self) -> bool:
        """Whether it is an Open-PSA tree in which the file or a table gives some event a test."""
        laws = self.tree_laws
        if laws is None:
            return False
        return bool(laws.has_test.any() or np.any(laws.interval > 0)) or self.has("test_interval")

    @property
    def has_lives(self) -> bool:
        return not self.has_no_life.any()

    def never_failing(self, chosen: Flags) -> "Components":
        """A copy in which the chosen components, which have no life, have a failure rate of 0."""
        numbers = dict(self.numbers)
        for key in ("rate", "repair_cost", "repair_time"):
            numbers[key] = np.where(chosen & np.isnan(numbers[key]), 0.0, numbers[key])
        kind = np.where(chosen, LIFE_MODELS.index(MODEL_NAMED["exponential"]), self.kind)
        return replace(self, kind=kind, numbers=numbers)

    def with_instant_repairs(self) -> "Components":
        blank = np.full(len(self), np.nan)
        times = {"repair_time": np.zeros(len(self)), "repair_scale": blank, "repair_shape": blank}
        return replace(self, numbers={**self.numbers, **times})

    @cached_property
    def wears(self) -> Flags:
        """The components whose chance of failure depends on their age."""
        return self.lives.wears

    @property
    def has_constant_rates(self) -> bool:
        """Whether every part has a life, and none that PM could improve."""
        can_improve = self.wears | (self.has_fixed_probability & self.maintainable)
        return self.has_lives and not can_improve.any()

    @property
    def has_age(self) -> Flags:
        return np.asarray(~np.isnan(self.numbers["age"]) | ~np.isnan(self.numbers["level"]))

    def condition(self, time: float, purpose: str) -> Condition:
        """Every part's life and age, where a missing age is `time`. Raises if a life is missing."""
        self.refuse_missing(self.has_no_life, "life", purpose, ", with its parameters")
        return self.lives._replace(age=self.given("age", time))

    @cached_property
    def mean_repair_time(self) -> Floats:
        """The mean of each repair time, exponential or Weibull. It is NaN where none was given."""
        means = self.numbers["repair_time"].copy()
        for row in np.flatnonzero(np.isnan(means) & ~np.isnan(self.numbers["repair_scale"])):
            means[row] = self.numbers["repair_scale"][row] * unit_mean(self.numbers["repair_shape"][row])
        return means

    def repair_weibulls(self, is_instant: bool) -> tuple[Floats, Floats]:
        """The scale and shape of each repair time. An instant repair has the scale 0."""
        scale = self.given("repair_scale", self.given("repair_time", 0.0))
        return np.zeros(len(self)) if is_instant else scale, self.given("repair_shape", 1.0)

    def at(self, time: float, today: date | None) -> "Components":
        """A copy with the probabilities and ages that hold at this time and on this date."""
        numbers = dict(self.numbers)
        if self.probabilities_at is not None:
            numbers["probability"] = numbers["probability"].copy()
            for row, value in self.probabilities_at(time).items():
                numbers["probability"][row] = value
        if self.renewals is not None:
            rows, days, _, day, _ = self.renewals
            ages = np.maximum((today or date.today()).toordinal() - days, 0) * day.numerator / day.denominator
            numbers["age"] = numbers["age"].copy()
            numbers["age"][rows] = np.nan if time else ages
        return replace(self, numbers=numbers) if self.probabilities_at or self.renewals else self
