"""When the plant may stop, and the periods between."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats


class Stop(NamedTuple):
    """`time` runs from now. A limit of None is no limit. `cost` is paid if anything is done."""

    time: float
    budget: float | None = None
    hours: float | None = None
    crew: int | None = None
    cost: float = 0.0


@dataclass(frozen=True)
class Timeline:
    """`discount` is a yearly rate, and `year` the length of a year in the instance's unit."""

    stops: tuple[Stop, ...]
    horizon: float
    total_budget: float | None = None
    max_stops: int | None = None
    discount: float = 0.0
    year: float = 1.0

    def __len__(self) -> int:
        return len(self.stops)

    @cached_property
    def times(self) -> Floats:
        """The time of each stop, and then of the horizon."""
        return np.array([*(stop.time for stop in self.stops), self.horizon])

    @property
    def lead(self) -> int:
        """1 if a period without PM comes first, and otherwise 0. Stop s starts period s + lead."""
        return int(self.stops[0].time > 0)

    @cached_property
    def edges(self) -> Floats:
        """The start of each period, and then the horizon."""
        return np.append(0.0, self.times) if self.lead else self.times

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def discounts(self) -> Floats:
        """The discount factor of each period."""
        return (1 + self.discount) ** (-self.edges[:-1] / self.year)

    def with_budget(self, budget: float) -> "Timeline":
        return replace(self, stops=tuple(stop._replace(budget=budget) for stop in self.stops))

    @property
    def most_stops(self) -> int:
        return len(self) if self.max_stops is None else min(self.max_stops, len(self))
