"""Results to stdout; progress and warnings to stderr."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from pmopt.report import saving, terminal
from pmopt.report.blocks import Report
from pmopt.report.wording import printable
from pmopt.studies.executor import Progress, no_progress


def warn(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr)


def check_out(out: Path | None, inputs: Iterable[str]) -> None:
    if out is not None:
        saving.check_destination(out, inputs)


def show(report: Report, as_json: bool, out: Path | None = None) -> None:
    warn("note", report.warnings)
    bold = sys.stdout.isatty() and "NO_COLOR" not in os.environ and os.name == "posix"
    print(saving.as_json(report.data()) if as_json else terminal.as_text(report, bold), flush=True)
    if out is not None:
        saving.save(report, out)
        warn("wrote", [str(out)])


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
