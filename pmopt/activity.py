"""What a long request is doing, and how good its best answer is so far, for a display to read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple


class Standing(NamedTuple):
    """The best value so far, and its distance from the bound as a share of `gap_of`, if there is a bound."""

    value: float
    gap: float | None
    gap_of: str = ""
    answer: str = "plan"


@dataclass
class Activity:
    """`steps` runs from the outermost to the one at work now."""

    steps: list[str] = field(default_factory=list)
    standing: Standing | None = None

    @contextmanager
    def recording(self) -> Iterator[None]:
        token = _recording.set(self)
        try:
            yield
        finally:
            _recording.reset(token)


_recording: ContextVar[Activity | None] = ContextVar("activity being recorded", default=None)


def recorded() -> Activity | None:
    """None if nobody is watching, so that nothing need be worked out for show."""
    return _recording.get()


@contextmanager
def doing(step: str) -> Iterator[None]:
    steps = (recorded() or Activity()).steps
    steps.append(step)
    try:
        yield
    finally:
        steps.pop()
