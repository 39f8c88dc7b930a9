"""CSV, TSV, xlsx and DataFrames as plain grids of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmopt import limits
from pmopt.errors import InputError
from pmopt.files.draft import Draft

DELIMITERS = ",;\t|"
NO_STORED_VALUE = "=(a formula with no stored value)"


class Percentage(float):
    """A share that its sheet shows as a percentage, so that a heading's "(%)" must not scale it again."""


@dataclass
class Grid:
    """`rows` pairs each row's number, as its owner sees it, with its cells."""

    name: str
    rows: list[tuple[int, list[Any]]]
    sheet: str = ""
    delimiter: str = ""


def delimited(path: Path, draft: Draft, fit: Callable[[Grid], int]) -> Grid:
    """A text table, split by whichever delimiter gives the best `fit`."""
    text = draft.text_of(path)
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    choices = stated[1] if stated else DELIMITERS
    head = "\n".join(text.split("\n", 100)[:100])
    delimiter = max(choices, key=lambda choice: fit(_split(head, str(path), choice, strict=False)))
    if text.count(delimiter) + text.count("\n") > limits.TABLE_CELLS:
        raise _too_many_cells(str(path))
    return _split("\n" + text[stated.end() :] if stated else text, str(path), delimiter, strict=True)


def _split(text: str, name: str, delimiter: str, strict: bool) -> Grid:
    grid = Grid(name, [], delimiter=delimiter)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            grid.rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{name}, row {line}: cannot be split ({error}). Look for an unclosed quote."
            ) from None
    if strict and grid.rows:
        # An unclosed quote swallows the rest of the file into the last cell.
        line, cells = grid.rows[-1]
        if cells and "\n" in cells[-1].strip() and not text.rstrip().endswith('"'):
            raise InputError(f"{name}, row {line}: a quote opens here and never closes. Close it.")
    return grid


def _too_many_cells(name: str) -> InputError:
    return InputError(
        f"{name}: past the limit of {limits.TABLE_CELLS:,} cells. Delete unused rows and columns."
    )


def from_frame(frame: Any) -> Grid:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid("the DataFrame", [(-1, [str(column) for column in frame.columns]), *enumerate(body)])


def workbook(path: Path, draft: Draft) -> list[Grid]:
    data = draft.bytes_of(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                raise InputError(
                    f"{path}: unpacks past the limit of {limits.FILE_BYTES >> 20} MB. Save it as CSV."
                )
            return _sheets(data, archive, str(path))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise nearly anything.
        raise InputError(
            f"{path}: cannot be opened as a workbook ({type(error).__name__}). Save it again as .xlsx, "
            "without a password."
        ) from None


def _sheets(data: bytes, archive: zipfile.ZipFile, name: str) -> list[Grid]:
    from openpyxl import load_workbook

    grids, room = [], limits.TABLE_CELLS
    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets:
        sheet.reset_dimensions()  # Some writers state a wrong size.
        rows = []
        for cells in sheet.iter_rows():
            room -= len(cells) + 1
            if room < 0:
                raise _too_many_cells(name)
            rows.append([_shown(cell) for cell in cells])
        _mend(rows, archive.read(sheet._worksheet_path), name)
        grids.append(Grid(name, list(enumerate(rows, 1)), sheet=sheet.title))
    return grids


def _shown(cell: Any) -> Any:
    value = cell.value
    if type(value) in (int, float) and "%" in (cell.number_format or ""):
        return Percentage(f"{value:.15g}")
    if isinstance(value, float):
        return float(f"{value:.15g}")  # What a spreadsheet shows, so that =0.1+0.2 is 0.3.
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value


def _mend(rows: list[list[Any]], xml: bytes, name: str) -> None:
    """Mark formulas that have no stored value, and fill cells merged down a column.

    openpyxl's fast reader shows both as empty cells.
    """
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    def put(row: int, column: int, value: Any) -> None:
        cells = rows[row - 1]
        cells.extend([None] * (column - len(cells)))
        cells[column - 1] = value

    for attributes in re.findall(rb"<c( [^<>]*)><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>", xml):
        if b't="str"' not in attributes and (address := re.search(rb' r="(\w+)"', attributes)):
            row, column = coordinate_to_tuple(address[1].decode())
            put(row, column, NO_STORED_VALUE)
    room = limits.TABLE_CELLS
    for span in re.findall(rb'<mergeCell ref="(\w+:\w+)"', xml):
        left, top, right, bottom = range_boundaries(span.decode())
        if left == right and top <= len(rows) and left <= len(rows[top - 1]):
            room -= left * (min(bottom, len(rows)) - top)
            if room < 0:
                raise _too_many_cells(name)
            for row in range(top + 1, min(bottom, len(rows)) + 1):
                put(row, left, rows[top - 1][left - 1])
