"""What records say about lives: ages at failure or survival, and rises in wear."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.plant.units import Unit


class Records(NamedTuple):
    """Lifetime data. In each row, so many `parts` were watched from age `entry` to age `time`.

    They then `failed`, or else are right-censored. A failure came between `time` and `upper`, which are equal
    unless it is interval-censored.
    """

    time: Floats
    failed: Flags
    entry: Floats
    parts: Floats
    upper: Floats

    def take(self, rows: Flags) -> "Records":
        return Records._make(column[rows] for column in self)

    @property
    def failures(self) -> int:
        return int(self.parts[self.failed].sum())

    @property
    def has_intervals(self) -> bool:
        return bool(np.any(self.upper > self.time))

    def at_midpoints(self) -> "Records":
        middle = (self.time + self.upper) / 2
        return self._replace(time=middle, upper=middle)


class Increments(NamedTuple):
    """Wear gained between inspections."""

    time: Floats
    wear: Floats
    threshold: float | None


class RecordedPart(NamedTuple):
    """One id in the records. Its present `age` is known only from a work-order log."""

    id: str
    type: str
    age: float | None


class LifeData(NamedTuple):
    """The data of each id or type, as `by` says. `today` is set if they come from a log."""

    life: str
    data: Mapping[str, Records | Increments]
    by: str
    unit: Unit | None
    parts: tuple[RecordedPart, ...] = ()
    today: date | None = None


def observed_failure_curve(records: Records) -> tuple[Floats, Floats]:
    """The Kaplan–Meier estimate with late entry, at the middle of each step."""
    time, failed, entry, count, _ = records.at_midpoints()
    ages, position = np.unique(time[failed], return_inverse=True)

    def counted_below(limits: Floats) -> Floats:
        order = np.argsort(limits)
        return np.asarray(np.append(0.0, np.cumsum(count[order]))[np.searchsorted(limits[order], ages)])

    deaths = np.bincount(position, count[failed])
    surviving = np.cumprod(1 - deaths / np.maximum(counted_below(entry) - counted_below(time), deaths))
    return ages, 1 - (surviving + np.append(1.0, surviving[:-1])) / 2
