"""Decides when a loop is worth compiling."""

import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar, Generic, ParamSpec, TypeVar, cast

import numpy as np

from pmopt.runtime import threads
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import background
from pmopt.runtime.progress import announce, log, step

if TYPE_CHECKING:
    from pmopt.runtime.kernels.compiler import CompiledFunction


Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Callers estimate their work in steps. A step is about a microsecond of plain Python.
STEPS_A_SECOND = 1e6
SECONDS_TO_IMPORT, SECONDS_TO_LOAD, SECONDS_TO_COMPILE = 0.4, 0.01, 0.3
# With less time than this to the deadline, compiling could overrun it.
SECONDS_TO_SPARE = 3.0
POLL_SECONDS = 0.02


class Kernel(Generic[Arguments, Result]):
    """A loop that is compiled once plain Python has cost about as much as compiling would."""

    _all_plain_seconds: ClassVar[float] = 0.0

    def __init__(self, source: Callable[Arguments, Result]) -> None:
        self._source = source
        self._plain_seconds = 0.0
        self.is_compiled = False

    def sized(self, steps: float) -> Callable[Arguments, Result]:
        """The form of this kernel, plain or compiled, to use for a call of about this many steps."""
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
        return cast(Callable[Arguments, Result], self.code)

    @cached_property
    def code(self) -> "CompiledFunction":
        from pmopt.runtime.kernels.compiler import CompiledFunction

        return CompiledFunction(self._source)

    def is_cached(self) -> bool:
        """Whether compiled code is at hand, in memory or from an earlier run."""
        return self.code.is_saved or bool(self.code.signatures)

    def _is_worth_compiling(self, seconds: float) -> bool:
        if self._plain_seconds < SECONDS_TO_LOAD:
            return False
        if "numba" not in sys.modules and Kernel._all_plain_seconds < SECONDS_TO_IMPORT:
            return False
        if self.is_cached():
            return True
        if threads.is_running(threads.COMPILER):  # numba compiles one function at a time.
            return seconds > 5 * SECONDS_TO_SPARE
        if Clock.in_force().remaining < SECONDS_TO_SPARE:
            return seconds >= SECONDS_TO_SPARE
        return self._plain_seconds >= SECONDS_TO_COMPILE


class LargeKernel(Kernel[Arguments, Result]):
    """A kernel that takes many seconds to compile, so that its callers must be able to stop waiting.

    Another process compiles it into the cache, and a thread then loads it. If that process cannot start or
    cannot save its work, the thread compiles it.
    """

    # Such a loop tends to run either very briefly or for long, so compiling starts early.
    PLAIN_SECONDS = 0.15

    _has_started = False
    _loading: Future[None] | None = None

    def is_ready(self, clock: Clock, *args: Arguments.args, **kwargs: Arguments.kwargs) -> bool:
        """Compile for such arguments, and wait until that is done or the clock expires. The work goes on."""
        code = self.code
        if code.signatures:
            return True
        signature = code.signature_of(args)
        if not self._has_started and not code.is_saved:
            self._start_compiling(signature)
        self._has_started = True
        with step(code.activity):
            while self._loading is None and self._is_being_compiled_elsewhere():
                if clock.expired:
                    return False
                time.sleep(POLL_SECONDS)
            if self._loading is None:
                self._loading = threads.start_thread(partial(code.compile, signature), threads.COMPILER)
            while not wait([self._loading], min(POLL_SECONDS, clock.remaining)).done:
                if clock.expired:
                    return False
        self._loading.result()
        return True

    def _start_compiling(self, signature: background.Signature) -> None:
        announce("Compiling, which only a first run needs. It can take half a minute.")
        log.info("The loop %s is not cached, so it is compiled in the background.", self._source.__name__)
        if self.code.cache is not None and not self._is_being_compiled_elsewhere():
            background.start_process(self._source, signature, self.code.cache.pid_file)

    def _is_being_compiled_elsewhere(self) -> bool:
        cache = self.code.cache
        return not self.code.is_saved and cache is not None and background.is_process_running(cache.pid_file)

    def _is_worth_compiling(self, seconds: float) -> bool:
        is_at_hand = "numba" in sys.modules and self._plain_seconds >= SECONDS_TO_LOAD and self.is_cached()
        return is_at_hand or self._plain_seconds >= self.PLAIN_SECONDS
