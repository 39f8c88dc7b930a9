"""Finds the header in a grid, and gives its rows by key."""

import datetime
import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pmopt.errors import InputError, listed, quoted
from pmopt.files.containers.grid import NO_STORED_VALUE, Grid, Percentage
from pmopt.files.draft import Draft, Spelling
from pmopt.files.keys import Schema
from pmopt.files.places import Place, Steps
from pmopt.plant.values import canonical

HEADER_WITHIN = 60
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]][\s*:]*", re.DOTALL)
_NOT_APPLICABLE = frozenset(("-", "–", "—", "--", "n/a", "na", "n.a."))
_TIME_UNITS = {
    name: unit
    for unit, names in {
        "hours": "h hr hrs hour hours",
        "days": "d day days",
        "weeks": "wk week weeks",
        "months": "mo month months",
        "years": "y yr yrs year years",
    }.items()
    for name in names.split()
}


def column_letter(position: int) -> str:
    letters = ""
    while position >= 0:
        position, letter = divmod(position, 26)
        letters, position = chr(ord("A") + letter) + letters, position - 1
    return letters


@dataclass
class TableOrigin:
    """Its steps are a row number and then a key."""

    name: str
    columns: dict[str, str]

    @classmethod
    def of(cls, grid: Grid, columns: dict[str, str]) -> "TableOrigin":
        return cls(f"{grid.name}, sheet {grid.sheet!r}" if grid.sheet else grid.name, columns)

    def describe(self, steps: Steps) -> str:
        row = [f"row {step}" for step in steps[:1]]
        column = [f"column {self.columns.get(str(step), f'`{step}`')}" for step in steps[1:2]]
        return ", ".join([self.name, *row, *column])


def clean(cell: Any) -> Any:
    """A cell without padding or the marks that keep a spreadsheet from taking text as a formula."""
    if not isinstance(cell, str):
        return cell
    cell = cell.strip()
    if cell[:1] in ("'", "=") and (match := re.fullmatch(r"""'([=+\-@'].*)|="(.*)\"""", cell, re.DOTALL)):
        return match[1] or match[2]
    return cell or None


def _meaning(heading: Any, schema: Schema) -> tuple[str | None, str]:
    """The key of a heading, and the unit that it carries in brackets."""
    if not isinstance(heading, str) or len(heading) > 200:
        return None, ""
    if key := schema.key_of(heading.strip(" *:")):
        return key, ""
    match = _UNIT.fullmatch(heading.strip())
    return (schema.key_of(match[1]), match[2].strip()) if match else (None, "")


def _header(grid: Grid, schema: Schema) -> tuple[int, int]:
    """How many keys the likeliest header row holds, and its position. No keys if there is none."""
    best = 0, 0
    filled = ((position, cells) for position, (_, cells) in enumerate(grid.rows) if any(cells))
    for _, (position, cells) in zip(range(HEADER_WITHIN), filled, strict=False):
        keys = {_meaning(cell, schema)[0] for cell in cells} - {None}
        named = keys | ({"id"} if "name" in keys and len(keys) > 1 else set())
        if named.issuperset(schema.identity) and len(keys) > best[0]:
            best = len(keys), position
    return best


def header_fit(grid: Grid, schema: Schema) -> int:
    return _header(grid, schema)[0]


class Table:
    def __init__(self, grid: Grid, schema: Schema, draft: Draft) -> None:
        self._grid, self._schema, self._draft = grid, schema, draft
        self.origin = TableOrigin.of(grid, {})
        found, position = _header(grid, schema)
        if not found:
            wanted = " and ".join(f"`{key}`" for key in schema.identity)
            raise InputError(
                f"{self.origin.name}: no header row was found. Add one that names a column {wanted}."
            )
        self._number, self._headings = grid.rows[position]
        self._body = grid.rows[position + 1 :]
        self.columns: dict[str, int] = {}
        self._percentages: set[str] = set()
        self._read_header()
        numeric = [column for key, column in self.columns.items() if key in schema.numeric]
        numbers = {
            cells[column]
            for _, cells in self._body
            for column in numeric
            if isinstance(_at(cells, column), str)
        }
        self.spelling = Spelling.of(
            map(str.strip, numbers), draft.decimal, plain_by_default=grid.delimiter != ";"
        )

    def _read_header(self) -> None:
        ignored, time_units = [], {}
        meanings = [
            (column, *_meaning(heading, self._schema)) for column, heading in enumerate(self._headings)
        ]

        def is_alias(column: int, key: str | None) -> bool:
            return not canonical(str(self._headings[column])).startswith(canonical(key or "?"))

        # A column with a key's own name comes before one that only goes by another name for it.
        for column, key, unit in sorted(meanings, key=lambda meaning: is_alias(*meaning[:2])):
            heading = str(clean(self._headings[column]) or "")
            label = f"{column_letter(column)} ({heading})"
            if (
                key in self.columns
                and is_alias(column, key) == is_alias(self.columns[key], key)
                and key != "name"
            ):
                self._draft.problems.add(
                    f"{self.origin.name}, row {self._number}, column {label}",
                    f"this and column {self.origin.columns[key]} both mean `{key}`. Remove or rename one.",
                )
            elif key is None or key in self.columns:
                ignored += [self._with_hint(heading)] if heading else []
            else:
                self.columns[key], self.origin.columns[key] = column, label
                self._percentages |= {key} if unit == "%" else set()
                unit = re.sub(r"^(1?/|per)", "", canonical(unit))
                if unit in _TIME_UNITS and not key.endswith("hours"):
                    time_units[_TIME_UNITS[unit]] = heading
        if "id" in self._schema.identity and "id" not in self.columns:
            self.columns["id"], self.origin.columns["id"] = (
                self.columns.pop("name"),
                self.origin.columns["name"],
            )
        self.has_ignored_columns = bool(ignored)
        if ignored:
            self._draft.notes.append(f"{self.origin.name}: ignored columns: {listed(ignored, 12)}.")
        if len(time_units) > 1:
            self._draft.problems.add(
                f"{self.origin.name}, row {self._number}",
                (
                    f"the columns {listed(list(time_units.values()))} are in different units. "
                    "Convert them to one."
                ),
            )

    def _with_hint(self, heading: str) -> str:
        near = difflib.get_close_matches(heading.lower()[:60], list(self._schema.converters), n=1, cutoff=0.7)
        return quoted(heading) + (
            f" (did you mean {near[0]!r}?)" if near and near[0] not in self.columns else ""
        )

    def rows(self) -> Iterator[tuple[dict[str, Any], Place]]:
        after_gap = False
        for number, cells in self._body:
            place = Place(self.origin, (number,))
            row = {
                key: value
                for key, column in self.columns.items()
                if (value := clean(_at(cells, column))) is not None
            }
            if not row or cells == self._headings:
                after_gap = True
            elif self._is_remark(row, cells, after_gap):
                self._draft.notes.append(f"{place}: skipped, as it is a total or a remark and not data.")
            elif self._grid.delimiter and any(map(clean, cells[len(self._headings) :])):
                self._draft.problems.add(
                    place,
                    (
                        "more cells than the header has. "
                        f"Put quotes round any value that holds {self._grid.delimiter!r}."
                    ),
                )
            else:
                after_gap = False
                yield self._usable(row, place), place

    def _is_remark(self, row: dict[str, Any], cells: list[Any], after_gap: bool) -> bool:
        first = next(cell for cell in map(clean, cells) if cell is not None)
        if not isinstance(first, str):
            return False
        is_total = canonical(first[:20]).rstrip(":") in ("total", "totals", "sum", "subtotal", "grandtotal")
        is_sentence = len(row) == 1 < len(self.columns) and (
            first.startswith("#") or (after_gap and " " in first)
        )
        return is_sentence or (is_total and "life" not in row)

    def _usable(self, row: dict[str, Any], place: Place) -> dict[str, Any]:
        for key, value in row.items():
            if value == NO_STORED_VALUE:
                row[key] = None
                self._draft.problems.add(
                    place.at(key), "a formula with no stored value. Open the workbook and save it again."
                )
            elif isinstance(value, datetime.date | datetime.time | datetime.timedelta):
                row[key] = None
                self._draft.problems.add(
                    place.at(key), f"the cell holds a date ({value}). Format it as a number or as text."
                )
            elif key in self._schema.numeric and isinstance(value, str) and value.lower() in _NOT_APPLICABLE:
                row[key] = None
            elif key in self._percentages and not (isinstance(value, Percentage) or str(value).endswith("%")):
                row[key] = value / 100 if isinstance(value, int | float) else f"{value}%"
        return row


def _at(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else None
