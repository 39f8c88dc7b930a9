"""A name for a user's function that changes with anything that could change its results.

That is its file, its code as loaded, its closure, its bound arguments, the globals that it reads,
and the same for every function, class and module of the user's that it reaches.
"""

import hashlib
import sys
import sysconfig
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from io import IOBase
from logging import Logger
from pathlib import Path
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes)
_LIBRARIES = (
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")),
    Path(__file__).resolve().parents[1],
)
# For a function that changed its own state in a study: its digest afterwards, and its name before.
_carried_on: "WeakKeyDictionary[Any, tuple[str, str]]" = WeakKeyDictionary()


def identity_of(function: Any) -> str:
    digest = _digest(function)
    with suppress(TypeError, KeyError):
        after, before = _carried_on[function]
        if after == digest:
            return before
    return digest


@contextmanager
def keeping_identity(function: Any, identity: str) -> Iterator[None]:
    """Keep the function's name if it changes its own state within, as by counting its calls."""
    try:
        yield
    finally:
        with suppress(TypeError):
            _carried_on[function] = (_digest(function), identity)


def _digest(function: Any) -> str:
    try:
        return _ObjectWalk().digest(function)[:12]
    except Exception:  # The user's objects may raise anything. What cannot be read is always run again.
        return uuid.uuid4().hex[:12]


class _ObjectWalk:
    def __init__(self, seen: dict[int, tuple[int, Any]] | None = None) -> None:
        self._seen = dict(seen or {})

    def digest(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if id(value) in self._seen:
            return f"again {self._seen[id(value)][0]}"
        self._seen[id(value)] = (len(self._seen), value)  # Holding it keeps its id from being reused.
        if isinstance(value, set | frozenset):
            parts = sorted(_ObjectWalk(self._seen).digest(item) for item in value)
        else:
            parts = [self.digest(part) for part in _parts(value)]
        return hashlib.sha256(repr((type(value).__qualname__, parts)).encode()).hexdigest()


def _parts(value: Any) -> list[Any]:
    match value:
        case FunctionType():
            return _function_parts(value)
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case CellType():
            return [value.cell_contents]
        case MethodType():
            return [value.__func__, value.__self__]
        case partial():
            return [value.func, value.args, value.keywords]
        case ModuleType():
            file = getattr(value, "__file__", None)
            return [value.__name__] if _is_library(file) else [_source(file), _members(value)]
        case type():
            return _class_parts(value)
        case BuiltinFunctionType():
            return [value.__qualname__, value.__self__]
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
        case staticmethod() | classmethod():
            return [value.__func__]
        case IOBase() | Logger():
            return [str(getattr(value, "name", ""))]
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return [part for pair in value.items() for part in pair]
    if callable(wrapped := getattr(value, "__wrapped__", None)):
        return [wrapped]
    return _pickled_parts(value)


def _function_parts(function: FunctionType) -> list[Any]:
    code, bound = function.__code__, [function.__closure__, function.__defaults__, function.__kwdefaults__]
    if _is_library(code.co_filename):
        return [function.__module__, function.__qualname__, function.__closure__]
    names = sorted(_names_in(code))
    read = {name: function.__globals__[name] for name in names if name in function.__globals__}
    # A module that is imported inside the function may not be loaded yet, so only its file can tell.
    folder = Path(code.co_filename).parent
    neighbours = [_source(folder / f"{name}.py") for name in names]
    return [_source(code.co_filename), code, *bound, read, neighbours, vars(function)]


def _class_parts(kind: type) -> list[Any]:
    module = sys.modules.get(kind.__module__)
    file = getattr(module, "__file__", None)
    if module is not None and kind.__module__ != "__main__" and _is_library(file):
        return [kind.__module__, kind.__qualname__]
    methods = {name: member for name, member in vars(kind).items() if isinstance(member, FunctionType)}
    return [kind.__qualname__, kind.__bases__, _members(kind) | methods]


def _members(owner: Any) -> dict[str, Any]:
    return {
        name: member
        for name, member in vars(owner).items()
        if not name.startswith(("__", "_abc_")) and not type(member).__name__.endswith("_descriptor")
    }


def _pickled_parts(value: Any) -> list[Any]:
    """An object as it would describe itself to pickle."""
    if isinstance(value, Mapping):
        return [type(value), *value.items()]
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(c) for c in code.co_consts if isinstance(c, CodeType)))


def _is_library(file: str | None) -> bool:
    if file is None or file.startswith("<frozen"):
        return True
    path = Path(file).resolve()
    return "site-packages" in path.parts or any(path.is_relative_to(folder) for folder in _LIBRARIES)


def _source(file: Any) -> bytes:
    """Empty for a function typed at a prompt or in a notebook."""
    try:
        return Path(file).read_bytes()
    except OSError:
        return b""
