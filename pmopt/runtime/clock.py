"""When long work must stop: at a time limit, or when the user presses Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

_in_force: ContextVar["Clock | None"] = ContextVar("clock in force", default=None)


@contextmanager
def setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    """Give a context variable this value for the length of a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


class OutOfTime(Exception):
    """Raised by work that has no partial answer to give."""


class Clock:
    """A deadline. It also expires on an interrupt, and `overtime` seconds after its parent does."""

    def __init__(
        self, seconds: float | None = None, parent: "Clock | None" = None, overtime: float = 0.0
    ) -> None:
        self._overtime = overtime
        self._start = time.perf_counter()
        self._seconds = math.inf if seconds is None else seconds
        self._parent = parent
        self._interrupted = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._parent is not None and self._parent.interrupted)

    @property
    def _until_deadline(self) -> float:
        own = self._seconds - self.elapsed
        return own if self._parent is None else min(own, self._parent._until_deadline + self._overtime)

    @property
    def remaining(self) -> float:
        return max(0.0, self._until_deadline)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def overdue(self) -> float:
        """Seconds since the deadline, or 0 before it."""
        return max(0.0, -self._until_deadline)

    def extended(self, seconds: float) -> "Clock":
        """A clock that expires this many seconds later, to tidy up after a search that this one stopped."""
        return Clock(parent=self, overtime=seconds)

    def expire(self) -> None:
        self._seconds = min(self._seconds, self.elapsed)

    def check(self) -> None:
        if self.expired:
            raise OutOfTime

    @staticmethod
    def in_force() -> "Clock":
        """The running request's clock, for code that is called too deeply to be passed one."""
        return _in_force.get() or Clock()

    def governing(self) -> AbstractContextManager[None]:
        """Make this the clock in force, so that decision diagrams are not built far past it."""
        return setting(_in_force, self)

    @contextmanager
    def stopping_on_interrupt(self) -> Iterator[None]:
        """Make this the clock in force, and let the first Ctrl-C expire it. A second interrupts as usual."""
        if threading.current_thread() is not threading.main_thread():
            with self.governing():
                yield
            return

        def on_interrupt(*_: object) -> None:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True
            self.expire()

        previous = signal.signal(signal.SIGINT, on_interrupt)
        try:
            with self.governing():
                yield
        finally:
            signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)
