"""Hot loops with one source: plain Python while the work is small, compiled by numba after.

A small problem must not wait for numba to load, let alone to compile.
"""

import sys
import threading
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar, cast

import numpy as np

from pmopt.clock import Clock

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# A step is about a microsecond of plain Python.
STEPS_TO_IMPORT = 400_000
STEPS_TO_LOAD = 10_000
STEPS_TO_COMPILE = 1_000_000
SECONDS_FOR_SMALL, SECONDS_FOR_LARGE = 3.0, 15.0
COMPILER_THREAD = "pmopt compiler"

_unregistered: list[tuple[Callable[..., Any], bool]] = []
_helper_files: set[str] = set()
_registering = threading.Lock()


def helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a plain function that kernels may call. It must not allocate arrays."""
    return _registered(function, inline=False)


def inlined(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A helper that is called so often that passing its arguments would cost more than its work."""
    return _registered(function, inline=True)


def _registered(function: Callable[Arguments, Result], inline: bool) -> Callable[Arguments, Result]:
    _unregistered.append((function, inline))
    _helper_files.add(function.__code__.co_filename)
    return function


def _stamped(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy named after the helpers' source. numba's cache watches only the kernel's own file."""
    stamp = zlib.crc32(b"".join(Path(name).read_bytes() for name in sorted(_helper_files)))
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{stamp:08x}"
    return copy


def _ignore_failures_to_save(cache: Any) -> None:
    """numba would raise on a full disk, with the code already compiled."""
    save = cache.save_overload

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    cache.save_overload = save_if_possible


def compile_in_time(first_call: Callable[[], object]) -> None:
    """Make a kernel's first call, which should do no work, or raise OutOfTime at the clock in force.

    numba cannot be stopped, so it runs on a thread, which finishes the job if it is left behind.
    """
    pool = ThreadPoolExecutor(1, COMPILER_THREAD)
    compiling = pool.submit(first_call)
    pool.shutdown(wait=False)
    while not wait([compiling], 0.05).done:
        Clock.in_force().check()
    compiling.result()
    pool.shutdown()


def is_still_compiling() -> bool:
    return any(thread.name.startswith(COMPILER_THREAD) for thread in threading.enumerate())


class Kernel(Generic[Arguments, Result]):
    """A loop that is compiled once plain Python has cost about as much as compiling would."""

    _all_plain_steps: ClassVar[float] = 0.0

    def __init__(self, source: Callable[Arguments, Result], is_large: bool = False) -> None:
        self._source = source
        self._is_large = is_large
        self._dispatcher: Any = None
        self._cached = False
        self._plain_steps = 0.0
        self.is_compiled = False

    def sized(self, steps: float) -> Callable[Arguments, Result]:
        """The form of this kernel to use for a call of about this many steps."""
        if not self.is_compiled:
            self._plain_steps += steps
            Kernel._all_plain_steps += steps
            self.is_compiled = self._worth_compiling(steps)
        return self.compiled() if self.is_compiled else self.plain

    def plain(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(all="ignore"):
            return self._source(*args, **kwargs)

    def compiled(self) -> Callable[Arguments, Result]:
        if self._dispatcher is None:
            import numba
            from numba.extending import register_jitable

            with _registering:
                while _unregistered:
                    # Counting references to every array passed would take nine tenths of the time.
                    function, inline = _unregistered.pop()
                    register_jitable(error_model="numpy", _nrt=False, forceinline=inline)(function)
            source = _stamped(self._source)
            self._dispatcher = numba.njit(nogil=True, error_model="numpy")(source)
            with suppress(RuntimeError):  # With nowhere to write a cache, each process compiles for itself.
                self._dispatcher.enable_caching()
                _ignore_failures_to_save(self._dispatcher._cache)
                stem = f"{source.__module__.rpartition('.')[2]}.{source.__qualname__}"
                self._cached = any(Path(self._dispatcher.stats.cache_path).glob(f"{stem}-*.nbi"))
        return cast(Callable[Arguments, Result], self._dispatcher)

    def is_cached(self) -> bool:
        self.compiled()
        return self._cached or bool(self._dispatcher.signatures)

    def _worth_compiling(self, steps: float) -> bool:
        if self._plain_steps < STEPS_TO_LOAD:
            return False
        if "numba" not in sys.modules and Kernel._all_plain_steps < STEPS_TO_IMPORT:
            return False
        if self.is_cached():
            return True
        if Clock.in_force().remaining < (SECONDS_FOR_LARGE if self._is_large else SECONDS_FOR_SMALL):
            # Near the deadline, compiling pays only if this one call would take as long without it.
            return steps >= STEPS_TO_COMPILE and not self._is_large
        return self._plain_steps >= STEPS_TO_COMPILE


def large_kernel(source: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    """One that takes many seconds to compile, and so never does under a short time limit."""
    return Kernel(source, is_large=True)
