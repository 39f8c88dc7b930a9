"""Hands a kernel and all that it uses to numba."""

import threading
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba
from numba.extending import register_jitable

from pmopt.kernels import bundles
from pmopt.kernels.marks import BUNDLES, IS_INLINED, helpers_of, stamp_of
from pmopt.kernels.pipelines import HelperPipeline, KernelPipeline, LargeKernelPipeline

OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}

_registered: set[object] = set()
_registering = threading.Lock()


def dispatcher_for(source: Callable[..., Any], is_large: bool) -> tuple[Any, bool]:
    """numba's form of the kernel, and whether an earlier run has saved compiled code for it."""
    with _registering:
        for function in set(helpers_of(source)) - _registered:
            register_jitable(pipeline_class=HelperPipeline, forceinline=IS_INLINED[function], **OPTIONS)(
                function
            )
            _registered.add(function)
        for record in set(BUNDLES) - _registered:
            bundles.register(record)
            _registered.add(record)
    stamped = FunctionType(source.__code__, source.__globals__)
    stamped.__qualname__ = f"{source.__name__}_{stamp_of(source):08x}"
    pipeline = LargeKernelPipeline if is_large else KernelPipeline
    dispatcher = numba.njit(pipeline_class=pipeline, nogil=True, **OPTIONS)(stamped)
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # With nowhere to write a cache, each process compiles for itself.
        return dispatcher, False
    _ignore_failures_to_save(dispatcher._cache)
    return dispatcher, bool(dispatcher._cache._cache_file._load_index())


def _ignore_failures_to_save(cache: Any) -> None:
    """numba would raise on a full disk, with the code already compiled."""
    save = cache.save_overload

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    cache.save_overload = save_if_possible
