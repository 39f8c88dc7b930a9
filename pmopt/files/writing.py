"""Writes files whole or not at all, never over an input, and keeps text as text."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pmopt.errors import InputError

Rows = Iterable[Sequence[Any]]
# The last line of a summary sheet, by which the readers know to pass over it.
SIGNATURE = "Written by pmopt. The other sheets hold every number in full."
# A hidden sheet, which the readers pass over too.
COPY_SHEET = "copy of the main table"
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def check_target(path: Path, inputs: Iterable[str]) -> None:
    """Refuse a path that cannot be written. Call this before the work, so that none of it is lost."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it, or choose another.")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    if path.exists() and any(Path(name).exists() and path.samefile(name) for name in inputs):
        raise InputError(
            f"{path}: this is one of the input files, and would be overwritten. Choose another name."
        )
    if _is_held_open(path):
        raise InputError(
            f"{path}: cannot be written. Close it if it is open in Excel, or choose another path."
        )
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} cannot be written to. Choose another.")


def _is_held_open(path: Path) -> bool:
    """Windows refuses a file that another program has open, whatever its permissions say."""
    try:
        if path.is_file() and os.access(path, os.W_OK):
            path.open("r+b").close()
    except PermissionError:
        return True
    return False


@contextmanager
def replacing(path: Path, inputs: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch path, which takes the place of `path` only if all goes well."""
    scratch = path.with_name(f".{path.stem[:100]}.{os.getpid()}.part{path.suffix}")
    try:
        check_target(path, inputs)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it if open, or choose another path."
        ) from None


def _cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return _CONTROL.sub("\ufffd", value) if isinstance(value, str) else value


def write_csv(path: Path, rows: Rows) -> None:
    """A leading apostrophe keeps a spreadsheet from running text as a formula. pmopt's reader removes it."""
    buffer = io.StringIO(newline="")
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow(
            "'" + cell if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@'\t\r")) else cell
            for cell in map(_cell, row)
        )
    text = buffer.getvalue()
    # Without a byte-order mark, Excel reads accented letters in the local code page.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> None:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        fill_sheet(book.create_sheet(title), rows)
    book.save(path)


def fill_sheet(sheet: Any, rows: Rows) -> None:
    """The first row is the header."""
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    widths: dict[int, int] = {}
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = put_cell(sheet, number, column, value)
            if number == 1:
                cell.font = Font(bold=True)
            widths[column] = max(widths.get(column, 10), len(value) if isinstance(value, str) else 0)
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = min(width, 60) + 3
    sheet.freeze_panes = "A2"


def put_cell(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column, _cell(value))
    if isinstance(value, str):
        cell.data_type = "s"
    return cell
