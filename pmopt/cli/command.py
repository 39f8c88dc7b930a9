"""Makes a command from a function and a table of its flags."""

import importlib
import inspect
import runpy
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pmopt
from pmopt.cli.flags import Flag, FlagTable
from pmopt.cli.options import READING, RESULT, SITUATION
from pmopt.cli.output import check_out, show
from pmopt.cli.status import showing_log, working
from pmopt.errors import InputError
from pmopt.plant.values import AMOUNT, argument
from pmopt.report.blocks import Report
from pmopt.runtime.clock import Clock
from pmopt.selection.heuristics.user_heuristic import UserSolver


@dataclass(frozen=True)
class Request:
    """What the user typed. `keywords` holds the command's own flags, under their names in Python."""

    sources: Any
    keywords: dict[str, Any]
    situation: dict[str, Any]
    reading: dict[str, Any]
    as_json: bool
    out: Sequence[Path]

    def new_clock(self) -> Clock:
        limit = self.keywords.get("time_limit")
        return Clock(None if limit is None else argument("time_limit", AMOUNT, limit))

    def read(self, sources: Sequence[str] = ()) -> pmopt.Instance:
        """Read the plant within the time limit, and refuse an --out that would overwrite one of its files."""
        with working("Reading"), self.new_clock().governing():
            instance = pmopt.read(*(sources or self.sources), **self.reading).at(**self.situation)
        check_out(self.out, instance.input_files)
        return instance

    def read_on_the_clock(self) -> pmopt.Instance:
        """The same, but the time that reading takes comes off the time limit."""
        clock, instance = self.new_clock(), self.read()
        if "time_limit" in self.keywords:
            self.keywords["time_limit"] = clock.remaining
        return instance

    def show(self, report: Report) -> None:
        show(report, self.as_json, self.out)


def command(
    sources: Flag, own: FlagTable, shared: FlagTable = SITUATION | READING, output: FlagTable = RESULT
) -> Callable[[Callable[[Request], None]], Callable[..., None]]:
    """One of the command's `own` flags takes the place of a `shared` one with the same name."""
    shared = {name: flag for name, flag in shared.items() if name not in own}

    def decorate(function: Callable[[Request], None]) -> Callable[..., None]:
        def run(**values: Any) -> None:
            def given(flags: FlagTable, among: FlagTable) -> dict[str, Any]:
                return {name: values[name] for name in flags if name in among and values[name] is not None}

            keywords = given(own, own)
            if keywords.pop("no_compare", False):
                keywords["compare"] = False
            situation, reading = given(SITUATION, shared), given(READING, shared)
            as_json, out = bool(values["json"]), values.get("out") or ()
            with showing_log(values.get("verbose") or 0):
                function(Request(values["sources"], keywords, situation, reading, as_json, out))

        # Typer reads a command's flags from its signature.
        flags = {**own, **output, **shared}
        parameters = [sources.as_positional(), *(flag.as_parameter(name) for name, flag in flags.items())]
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        run.__name__, run.__doc__ = function.__name__, function.__doc__
        return run

    return decorate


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
