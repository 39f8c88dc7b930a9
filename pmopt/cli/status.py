"""The lines on stderr that say what a long command is doing."""

import logging
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from pmopt.report import wording
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import Activity, BestSoFar
from pmopt.studies.executor import Progress, no_progress

# A step that is over sooner than this is not shown.
QUIET_SECONDS = 0.3
NOTE_AFTER_SECONDS = 3.0


def describe_best(incumbent: BestSoFar) -> str:
    """For a chance near 1, the gap is given as a share of the risk. Otherwise every plan would seem close."""
    objective, value, distance, risk, answer = incumbent
    figure = wording.number(value, 5) if risk is None else wording.chance(value, risk)
    size, whose = (risk, " of the risk") if risk is not None and risk < value else (abs(value), "")
    gap = "no gap known"
    if size and math.isfinite(distance):
        gap = f"gap {wording.percent(distance / size)}{whose}"
    return f"Best {wording.printable(objective)} {figure}, {gap}. Ctrl-C keeps this {answer}."


class _Display:
    """rich draws this several times a second, from its own thread."""

    def __init__(self, activity: Activity, shows_best: bool) -> None:
        self._shows_best = shows_best
        self._activity, self._timer = activity, Clock()
        self._count = ""

    def count(self, done: int, total: int) -> None:
        self._count = f", {done:,} of {total:,} done"

    def __rich__(self) -> Any:
        from rich.text import Text

        first, *inner = self._activity.steps[:]
        incumbent, seconds = self._activity.incumbent, self._timer.elapsed
        lines = [f"{': '.join([first + self._count, *inner[-1:]])} ({seconds:.0f} s)"]
        lines += [describe_best(incumbent)] if incumbent and self._shows_best else []
        return Text("\n".join(lines) if seconds >= QUIET_SECONDS else "")


def _note(reason: str) -> None:
    print(f"note: {reason}", file=sys.stderr)


@contextmanager
def working(label: str, shows_best: bool = False, note_if_slow: bool = False) -> Iterator[Progress]:
    """Show the progress on a terminal. `shows_best` is for work that keeps its best answer on Ctrl-C.

    Anything that a user's own function prints goes to stderr, so that it stays out of the result.
    """
    activity = Activity([wording.printable(label)])
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live

        display = _Display(activity, shows_best)
        with activity.recording(), Live(display, console=Console(stderr=True), transient=True):
            yield display.count
        return
    activity.announce = _note
    slow = threading.Timer(NOTE_AFTER_SECONDS, _note, [f"{activity.steps[0]} takes a while."])
    if note_if_slow:
        slow.start()
    try:
        with activity.recording(), redirect_stdout(sys.stderr):
            yield no_progress
    finally:
        slow.cancel()


class _LogLines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._timer = Clock()

    def emit(self, record: logging.LogRecord) -> None:
        # rich replaces sys.stderr while it draws the progress, so the stream is looked up for each line.
        print(f"[{self._timer.elapsed:6.2f} s] {wording.printable(record.getMessage())}", file=sys.stderr)


@contextmanager
def showing_log(verbosity: int) -> Iterator[None]:
    """At 1, print the package's INFO records on stderr. From 2, print its DEBUG records too."""
    logger, handler = logging.getLogger("pmopt"), _LogLines()
    level = logger.level
    if verbosity:
        logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
