"""The keys of a schedule as the files give them. Only a request for one converts and checks them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Written(NamedTuple):
    """A value, perhaps a Quantity or a date, and its place in words."""

    value: Any
    place: str


@dataclass
class ScheduleKeys:
    """`keys` may give `stops` as the flag does. Or else `stops` has a row for each.

    `faults` are those of a table of stops, which may be some other table of that name.
    """

    keys: dict[str, Written] = field(default_factory=dict)
    stops: list[Mapping[str, Written]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
