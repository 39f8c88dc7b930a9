"""Loads a user's own heuristic, named as FILE.py:FUNCTION or MODULE:FUNCTION."""

import importlib
import runpy
import sys
from pathlib import Path

from pmopt.errors import InputError
from pmopt.selection.heuristics.user_heuristic import UserSolver


def solver_from(text: str) -> str | UserSolver:
    place, _, name = text.rpartition(":")
    if not place:
        return text
    is_file = place.endswith(".py")
    sys.path.append(str(Path(place).resolve().parent if is_file else Path.cwd()))
    try:
        names = runpy.run_path(place) if is_file else vars(importlib.import_module(place))
    except Exception as error:  # It is the user's code, and may raise anything.
        raise InputError(
            f"{text}: cannot be loaded ({type(error).__name__}: {error}). Check that Python can run it."
        ) from None
    function: UserSolver | None = names.get(name)
    if not callable(function):
        raise InputError(f"{text}: {place} defines no function {name!r}. Check the name after the colon.")
    return function
