"""Marks for what kernels may use, and a stamp of all that one kernel does use."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record", bound=type[tuple[Any, ...]])

IS_INLINED: dict[Callable[..., Any], bool] = {}
BUNDLES: list[type[tuple[Any, ...]]] = []


def helper(function: Function) -> Function:
    """Mark a plain function that kernels may call."""
    IS_INLINED[function] = False
    return function


def inlined(function: Function) -> Function:
    """A helper that is called so often that the call would cost more than its work."""
    IS_INLINED[function] = True
    return function


def bundle(record: Record) -> Record:
    """Mark a named tuple of many arrays. Kernels can read its fields by name, and do nothing else with it."""
    BUNDLES.append(record)
    return record


def _globals_of(function: Callable[..., Any]) -> list[Any]:
    return [function.__globals__[name] for name in function.__code__.co_names if name in function.__globals__]


def helpers_of(kernel: Callable[..., Any]) -> list[Callable[..., Any]]:
    """Those that it calls, at any depth."""
    found = [kernel]
    for function in found:
        found += [
            used
            for used in _globals_of(function)
            if callable(used) and used in IS_INLINED and used not in found
        ]
    return found[1:]


def stamp_of(kernel: Callable[..., Any]) -> int:
    """Changes with whatever is compiled into the kernel. numba's cache watches only the kernel's own file."""
    functions = [kernel, *helpers_of(kernel)]
    files = [Path(function.__code__.co_filename) for function in functions]
    files += sorted(Path(__file__).parent.glob("*.py"))
    named = [*kernel.__annotations__.values(), *(used for each in functions for used in _globals_of(each))]
    frozen = [
        getattr(used, "_fields", used)
        for used in named
        if isinstance(used, int | float | np.generic) or hasattr(used, "_fields")
    ]
    return zlib.crc32(b"".join(file.read_bytes() for file in dict.fromkeys(files)) + repr(frozen).encode())
