"""When long work must stop: at a time limit, or when the user presses Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(Exception):
    """Raised by work that has no partial answer to give."""


class Clock:
    """A deadline. It also expires with its parent, and on an interrupt."""

    def __init__(self, seconds: float | None = None, parent: "Clock | None" = None) -> None:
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
    def remaining(self) -> float:
        own = 0.0 if self._interrupted else max(0.0, self._seconds - self.elapsed)
        return own if self._parent is None else min(own, self._parent.remaining)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def check(self) -> None:
        if self.expired:
            raise OutOfTime

    @contextmanager
    def stopping_on_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C expire this clock. A second one interrupts as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def on_interrupt(*_: object) -> None:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True

        previous = signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)
