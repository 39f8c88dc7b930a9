"""Where a value came from: a file, and a line or cell in it."""

from typing import Any, NamedTuple, Protocol

Steps = tuple[str | int, ...]


class Origin(Protocol):
    def describe(self, steps: Steps) -> str:
        """The file, the line or cell, and the key that these steps lead to."""


class Place(NamedTuple):
    """A position in an origin. It is put into words only when there is something to report."""

    origin: Origin
    steps: Steps = ()

    def at(self, *steps: str | int) -> "Place":
        return Place(self.origin, self.steps + steps)

    def __str__(self) -> str:
        return self.origin.describe(self.steps)


class Named(NamedTuple):
    """An origin that has a name but no lines, such as an argument."""

    name: str

    def describe(self, steps: Steps) -> str:
        return ", ".join([self.name, *(f"`{step}`" for step in steps[-1:])])


class Entry(NamedTuple):
    value: Any
    place: Place
