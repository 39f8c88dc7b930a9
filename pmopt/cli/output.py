"""Results to stdout; warnings to stderr."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from pmopt.cli.status import working
from pmopt.errors import InputError
from pmopt.report.blocks import Report
from pmopt.report.render import saving, terminal
from pmopt.report.wording import printable


def warn(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr)


def check_out(out: Sequence[Path], inputs: Sequence[str]) -> None:
    for path in out:
        saving.check_destination(path, inputs)


def show(report: Report, as_json: bool, out: Sequence[Path]) -> None:
    """Files come first, since printing ends the command if nobody reads the pipe."""
    saved: list[str] = []
    failures: list[str] = []
    for path in dict.fromkeys(out):
        try:
            step = "Drawing the page" if path.suffix.lower() == ".html" else "Writing"
            with working(f"{step} {path}", note_if_slow=True):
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
