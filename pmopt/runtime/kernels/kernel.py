"""When a loop is worth compiling."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar, cast

import numpy as np

from pmopt.runtime.clock import Clock
from pmopt.runtime.garbage import without_collecting
from pmopt.runtime.kernels import background
from pmopt.runtime.progress import announce, step

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# A step is about a microsecond of plain Python.
STEPS_A_SECOND = 1e6
SECONDS_TO_IMPORT, SECONDS_TO_LOAD, SECONDS_TO_COMPILE = 0.4, 0.01, 0.3
COMPILING = "compiling, which only a first run needs"


class Kernel(Generic[Arguments, Result]):
    """A loop that is compiled once plain Python has cost about as much as compiling would."""

    _all_plain_seconds: ClassVar[float] = 0.0

    def __init__(self, source: Callable[Arguments, Result]) -> None:
        self._source = source
        self._dispatcher: Any = None
        self._is_saved = False
        self._plain_seconds = 0.0
        self.is_compiled = False

    def sized(self, steps: float) -> Callable[Arguments, Result]:
        """The form of this kernel to use for a call of about this many steps."""
        if not self.is_compiled:
            seconds = steps / STEPS_A_SECOND
            self._plain_seconds += seconds
            Kernel._all_plain_seconds += seconds
            self.is_compiled = self._is_worth_compiling(seconds)
        return self.compiled() if self.is_compiled else self.plain

    def plain(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(all="ignore"):
            return self._source(*args, **kwargs)

    def compiled(self) -> Callable[Arguments, Result]:
        return cast(Callable[Arguments, Result], self._dispatcher) if self.is_cached() else self._announced

    def is_cached(self) -> bool:
        if self._dispatcher is None:
            from pmopt.runtime.kernels.dispatchers import dispatcher_for

            self._dispatcher, self._is_saved = dispatcher_for(self._source)
        return self._is_saved or bool(self._dispatcher.signatures)

    def compile_for(self, signature: tuple[Any, ...]) -> None:
        """Compile, or load from the cache, for arguments of these numba types."""
        with step(self._step()), without_collecting():
            self._dispatcher.compile(signature)

    def _announced(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if not self._dispatcher.signatures:
            self.compile_for(self._signature(args))
        return cast(Result, self._dispatcher(*args, **kwargs))

    def _step(self) -> str:
        return "loading compiled code" if self.is_cached() else COMPILING

    def _signature(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(map(self._dispatcher.typeof_pyval, arguments))

    def _is_worth_compiling(self, seconds: float) -> bool:
        if self._plain_seconds < SECONDS_TO_LOAD:
            return False
        if "numba" not in sys.modules and Kernel._all_plain_seconds < SECONDS_TO_IMPORT:
            return False
        if self.is_cached():
            return True
        if background.is_still_compiling():  # numba compiles one thing at a time.
            return seconds > 10 * SECONDS_TO_COMPILE
        # Near the deadline, compiling pays only if this one call would take as long without it.
        is_late = Clock.in_force().remaining < 2 * SECONDS_TO_COMPILE
        return (seconds if is_late else self._plain_seconds) >= SECONDS_TO_COMPILE


class LargeKernel(Kernel[Arguments, Result]):
    """One that takes seconds to compile. numba cannot be stopped, so that is done in the background."""

    # It is wanted for long or not at all, so the sooner it is compiled the better.
    PLAIN_SECONDS = 0.15
    # With less time than this, waiting would be in vain.
    LEAST_SECONDS_TO_WAIT = 4.3

    _on_thread: "Future[None] | None" = None
    _saved_elsewhere: "threading.Event | None" = None

    def is_worth_waiting_for(self, seconds: float, *args: Arguments.args, **kwargs: Arguments.kwargs) -> bool:
        """Whether it may be ready within so many seconds. If not, it is compiled for a later request."""
        if seconds >= self.LEAST_SECONDS_TO_WAIT or self.is_cached() or self._on_thread is not None:
            return True
        if self._saved_elsewhere is None:
            self._saved_elsewhere = background.in_a_process(self._job(args))
        return self._saved_elsewhere.is_set()

    def is_ready(self, clock: Clock, *args: Arguments.args, **kwargs: Arguments.kwargs) -> bool:
        """Compile for such arguments, and wait for that until the clock expires. The work then goes on."""
        with step(self._step()):
            if self._dispatcher.signatures:
                return True
            if self._on_thread is None:
                if not self.is_cached():
                    announce("Compiling for a few seconds, which only a first run needs.")
                self._on_thread = background.on_a_thread(self._job(args), self.compile_for)
            while not wait([self._on_thread], 0.02).done:
                if clock.expired:
                    return False
        self._on_thread.result()
        return True

    def _job(self, arguments: tuple[Any, ...]) -> background.CompileJob:
        source, can_be_saved = self._source, bool(self._dispatcher.stats.cache_path)
        return background.CompileJob(
            source.__module__, source.__name__, self._signature(arguments), can_be_saved
        )

    def _is_worth_compiling(self, seconds: float) -> bool:
        is_at_hand = "numba" in sys.modules and self._plain_seconds >= SECONDS_TO_LOAD and self.is_cached()
        is_pressed = Clock.in_force().remaining < 2 * self.LEAST_SECONDS_TO_WAIT
        return is_at_hand or self._plain_seconds >= self.PLAIN_SECONDS / (3 if is_pressed else 1)
