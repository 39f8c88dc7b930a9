"""The keys of a schedule as the files give them. They are checked only when a schedule is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Written(NamedTuple):
    """A value as it was written, perhaps a Quantity or a date, and where it was written."""

    value: Any
    place: str


@dataclass
class ScheduleKeys:
    """The stops are either one value in `keys`, written as the argument is, or else the rows in `stops`.

    `faults` were found in a table of stops. They refuse only a schedule, since a workbook may have a sheet of
    that name for another purpose.
    """

    keys: dict[str, Written] = field(default_factory=dict)
    stops: list[Mapping[str, Written]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
