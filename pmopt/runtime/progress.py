"""What a long request is doing, and how good its best answer is so far, for a display to read."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

log = logging.getLogger(__name__)


class BestSoFar(NamedTuple):
    """The best value so far, and how far it is from the bound. `risk` is 1 − value, if that is a chance."""

    objective: str
    value: float
    distance: float
    risk: float | None = None
    answer: str = "plan"


class Listener(Protocol):
    def __call__(self, score: float = -math.inf, bound: float = math.inf) -> None:
        """Hear of a feasible score, or of one that nothing exceeds. Any thread may call."""


@dataclass
class Activity:
    """`steps` runs from the outermost to the one at work now. `announce` gives the reason for a wait."""

    steps: list[str] = field(default_factory=list)
    incumbent: BestSoFar | None = None
    announce: Callable[[str], None] = lambda _: None

    @contextmanager
    def recording(self) -> Iterator[None]:
        token = _recorded.set(self)
        try:
            yield
        finally:
            _recorded.reset(token)


_recorded: ContextVar[Activity | None] = ContextVar("activity being recorded", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener to scores", default=None)


def current_activity() -> Activity | None:
    """None if nobody is watching, so that nothing need be worked out for show."""
    return _recorded.get()


@contextmanager
def step(name: str) -> Iterator[None]:
    steps = (current_activity() or Activity()).steps
    steps.append(name)
    try:
        yield
    finally:
        steps.pop()


def announce(reason: str) -> None:
    (current_activity() or Activity()).announce(reason)


def listener() -> Listener | None:
    return _listener.get()


@contextmanager
def listening(new: Listener | None) -> Iterator[None]:
    """With None, nothing is heard from within, as suits a search whose scores mean something else."""
    token = _listener.set(new)
    try:
        yield
    finally:
        _listener.reset(token)


def report_score(score: float = -math.inf, bound: float = math.inf) -> None:
    if (heard := listener()) is not None:
        heard(score, bound)


def with_score_offset(offset: float) -> AbstractContextManager[None]:
    """For a search whose scores leave out a constant."""
    outer = listener()
    return listening(
        outer and (lambda score=-math.inf, bound=math.inf: outer(score + offset, bound + offset))
    )


def reporting_only_bounds() -> AbstractContextManager[None]:
    """For a search of a relaxation, whose plans may be infeasible."""
    outer = listener()
    return listening(outer and (lambda score=-math.inf, bound=math.inf: outer(bound=bound)))


@contextmanager
def side_step(name: str) -> Iterator[None]:
    """A step that answers a side question, and leaves the main answer's standing as it is."""
    log.info("A side question begins: %s.", name)
    activity = current_activity()
    token = _recorded.set(activity and replace(activity))
    try:
        with step(name), listening(None):
            yield
    finally:
        _recorded.reset(token)
