"""Marks for the functions that kernels may call, and a fingerprint of all that one kernel uses."""

import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

IS_INLINED: dict[Callable[..., Any], bool] = {}


def helper(function: Function) -> Function:
    """Mark a plain function that kernels may call.

    A kernel or another helper may reach it as a global, as an attribute of a module, or through a closure.
    """
    IS_INLINED[function] = False
    return function


def inlined(function: Function) -> Function:
    """Mark a helper that is called so often that the call would cost more than its work."""
    IS_INLINED[function] = True
    return function


def _values_used_by(function: Callable[..., Any]) -> list[Any]:
    names = function.__code__.co_names
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    return values + [module[name] for module in modules for name in names if name in module]


def helpers_of(kernel: Callable[..., Any]) -> list[Callable[..., Any]]:
    """The helpers that a kernel calls, at any depth."""
    found = [kernel]
    for function in found:
        for used in _values_used_by(function):
            if callable(used) and used in IS_INLINED and used not in found:
                found.append(used)
    return found[1:]


def fingerprint_of(kernel: Callable[..., Any]) -> int:
    """A checksum of the source and constants that are compiled into a kernel.

    numba's cache watches only the kernel's own file, so it would miss a change to a helper elsewhere.
    """
    functions = [kernel, *helpers_of(kernel)]
    files = [Path(function.__code__.co_filename) for function in functions]
    files += sorted(Path(__file__).parent.glob("*.py"))
    values = [*kernel.__annotations__.values(), *(v for each in functions for v in _values_used_by(each))]
    constants = [
        getattr(value, "_fields", value)
        for value in values
        if isinstance(value, int | float | np.generic) or hasattr(value, "_fields")
    ]
    names = [function.__qualname__ for function in functions]
    sources = b"".join(file.read_bytes() for file in dict.fromkeys(files))
    return zlib.crc32(sources + repr((names, constants)).encode())
