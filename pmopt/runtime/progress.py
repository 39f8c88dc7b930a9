"""What a long request is doing, and how good its best answer is so far, for a display to read."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from pmopt.runtime.clock import setting

log = logging.getLogger("pmopt")
# A request may solve many plans besides its main one. This log gives their INFO records the level in force.
search_log = logging.getLogger("pmopt.search")
_search_level = ContextVar("level of the searches' log", default=logging.DEBUG)


class BestSoFar(NamedTuple):
    """The incumbent's value, and its `distance` from the bound. `risk` is 1 − value, if that is a chance."""

    objective: str
    value: float
    distance: float
    risk: float | None = None
    answer: str = "plan"


class Listener(Protocol):
    def __call__(self, score: float = -math.inf, bound: float = math.inf) -> None:
        """Receives the score of a feasible answer, or an upper bound on all scores. Any thread may call."""


@dataclass
class Activity:
    """`steps` are the nested steps in progress, outermost first. `announce` tells the user why they wait."""

    steps: list[str] = field(default_factory=list)
    incumbent: BestSoFar | None = None
    announce: Callable[[str], None] = lambda _: None

    def recording(self) -> AbstractContextManager[None]:
        return setting(_recorded, self)


_recorded: ContextVar[Activity | None] = ContextVar("activity being recorded", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener to scores", default=None)


def current_activity() -> Activity | None:
    """None if there is no display. Callers can then skip any work that only a display needs."""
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


def listening(new: Listener | None) -> AbstractContextManager[None]:
    """Send the scores reported within to this listener. None mutes a search that has another objective."""
    return setting(_listener, new)


def report_score(score: float = -math.inf, bound: float = math.inf) -> None:
    if (heard := listener()) is not None:
        heard(score, bound)


def with_score_offset(offset: float) -> AbstractContextManager[None]:
    """Add a constant to the scores reported within, for a search that leaves it out."""
    if (outer := listener()) is None:
        return listening(None)
    return listening(lambda score=-math.inf, bound=math.inf: outer(score + offset, bound + offset))


def reporting_only_bounds() -> AbstractContextManager[None]:
    """Pass on only the bounds reported within, for a relaxation whose plans may be infeasible."""
    if (outer := listener()) is None:
        return listening(None)
    return listening(lambda score=-math.inf, bound=math.inf: outer(bound=bound))


@contextmanager
def side_step(name: str) -> Iterator[None]:
    """A step that answers a side question, while the display goes on showing the main incumbent."""
    log.info("A side question begins: %s.", name)
    activity = current_activity()
    with setting(_recorded, replace(activity) if activity else None), step(name), listening(None):
        yield


def _lower_level(record: logging.LogRecord) -> bool:
    if record.levelno == logging.INFO:
        record.levelno, record.levelname = _search_level.get(), logging.getLevelName(_search_level.get())
    return search_log.isEnabledFor(record.levelno)


search_log.addFilter(_lower_level)


def logging_searches_at(level: int) -> AbstractContextManager[None]:
    return setting(_search_level, level)
