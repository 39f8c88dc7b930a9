"""Results to stdout; progress and warnings to stderr."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from pmopt.errors import InputError
from pmopt.report import saving, terminal
from pmopt.report.blocks import Report
from pmopt.report.wording import printable
from pmopt.studies.executor import Progress, no_progress


def warn(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr)


def check_out(out: Sequence[Path] | None, inputs: Sequence[str]) -> None:
    for path in out or ():
        saving.check_destination(path, inputs)


def show(report: Report, as_json: bool, out: Sequence[Path] | None = None) -> None:
    """Files come first, since printing ends the command if nobody reads the pipe."""
    saved: list[str] = []
    failures: list[str] = []
    for path in dict.fromkeys(out or ()):
        try:
            saving.save(report, path)
            saved.append(str(path))
        except InputError as error:
            failures += error.problems
    warn("note", report.warnings if as_json else report.other_warnings)
    bold = sys.stdout.isatty() and "NO_COLOR" not in os.environ and os.name == "posix"
    print(saving.as_json(report.whole_data()) if as_json else terminal.as_text(report, bold), flush=True)
    warn("wrote", saved)
    if failures:
        raise InputError(*failures)


@contextmanager
def working(label: str) -> Iterator[Progress]:
    """A progress bar on a terminal. Whatever a user's own function prints stays out of the result."""
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr):
            yield no_progress
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(label),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
