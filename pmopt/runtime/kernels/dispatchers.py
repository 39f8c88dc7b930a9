"""Hands a kernel and all that it uses to numba."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from pmopt.runtime.kernels.cache import enable_cache
from pmopt.runtime.kernels.marks import IS_INLINED, fingerprint_of, helpers_of

OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
IS_JIT_DISABLED = bool(numba.config.DISABLE_JIT)

_registered: set[object] = set()
_registering = threading.Lock()


def dispatcher_for(source: Callable[..., Any]) -> tuple[Any, bool]:
    """numba's form of the kernel, and whether an earlier run has saved compiled code for it."""
    with _registering:
        for function in set(helpers_of(source)) - _registered:
            register_jitable(forceinline=IS_INLINED[function], **OPTIONS)(function)
            _registered.add(function)
    stamped = FunctionType(source.__code__, source.__globals__)
    stamped.__qualname__ = f"{source.__name__}_{fingerprint_of(source):08x}"
    with _compiler_on():
        dispatcher = numba.njit(nogil=True, **OPTIONS)(stamped)
    dispatcher.compile = _compiler_on()(dispatcher.compile)
    return dispatcher, enable_cache(dispatcher)


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is meant for the user's own code. It would make a simulation take minutes."""
    if not IS_JIT_DISABLED:
        yield
        return
    with global_compiler_lock:
        was_off, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = was_off
