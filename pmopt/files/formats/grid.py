"""CSV, TSV and DataFrames as plain grids of cells."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pmopt.errors import InputError
from pmopt.runtime import limits

DELIMITERS = ",;\t|"
_ERROR_VALUE = re.compile(r"#(N/A|NV|[A-Z/0_]{3,12}[!?])|Err:\d{3}")


class Percentage(float):
    """A share that its sheet shows as a percentage, so that a heading's "(%)" must not scale it again."""


class Labelled(float):
    """A number that its sheet shows with a sign or a word, such as £ or h."""

    label = ""


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value cannot be trusted. `reason` says why, and how to mend it."""

    reason: str

    @classmethod
    def error_value(cls, shown: object) -> "Unreadable":
        return cls(f"the cell holds the error {shown}. Mend its formula, or type the value.")


@dataclass(eq=False)
class Grid:
    """A table of cells. `rows` pairs each row's number, as a spreadsheet shows it, with its cells."""

    name: str
    rows: list[tuple[int, list[Any]]]
    sheet: str = ""
    delimiter: str = ""
    is_hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)

    @property
    def title(self) -> str:
        return f"{self.name}, sheet {self.sheet!r}" if self.sheet else self.name

    @property
    def is_empty(self) -> bool:
        return not any(any(cells) for _, cells in self.rows)


def clean(cell: Any) -> Any:
    """A cell without padding or the marks that keep a spreadsheet from taking text as a formula."""
    if not isinstance(cell, str):
        return cell
    cell = cell.strip()
    if cell[:1] in "'=#E":
        if match := re.fullmatch(r"""'([=+\-@'].*)|="(.*)\"""", cell, re.DOTALL):
            return match[1] or match[2]
        if _ERROR_VALUE.fullmatch(cell):
            return Unreadable.error_value(cell)
    return cell or None


def cell_at(cells: list[Any], column: int) -> Any:
    return clean(cells[column]) if column < len(cells) else None


def column_letter(position: int) -> str:
    letters = ""
    while position >= 0:
        position, letter = divmod(position, 26)
        letters, position = chr(ord("A") + letter) + letters, position - 1
    return letters


def split_delimited(text: str, name: str, fit: Callable[[Grid], Any]) -> Grid:
    """A text table, split by whichever delimiter gives the best `fit`."""
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    choices = stated[1] if stated else DELIMITERS
    head = "\n".join(text.split("\n", 100)[:100])
    trials = [_split(head, name, choice, strict=False) for choice in choices]
    # The width of the first row breaks a tie in a file none of whose headings is known.
    trials.sort(key=lambda grid: next((-len(cells) for _, cells in grid.rows if any(cells)), 0))
    delimiter = max(trials, key=fit).delimiter
    if text.count(delimiter) + text.count("\n") > limits.TABLE_CELLS:
        raise too_many_cells(name)
    return _split("\n" + text[stated.end() :] if stated else text, name, delimiter, strict=True)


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


def too_many_cells(name: str) -> InputError:
    return InputError(
        f"{name}: past the limit of {limits.TABLE_CELLS:,} cells. Delete unused rows and columns."
    )


def from_frame(frame: Any) -> Grid:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid("the DataFrame", [(-1, [str(column) for column in frame.columns]), *enumerate(body)])
