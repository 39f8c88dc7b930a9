"""A grid's rows by key, without its titles, totals and remarks."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pmopt.errors import BadValue, InputError, counted, listed, quoted, spell_column
from pmopt.files.draft import Draft, ValueStyle
from pmopt.files.formats.grid import Grid, Labelled, Percentage, Unreadable, clean
from pmopt.files.keys import Schema
from pmopt.files.places import Place, Steps
from pmopt.files.register.columns import Guess, TableColumn, TableColumns, is_blank
from pmopt.files.rows import StatedUnits
from pmopt.plant.conversion import LABOUR, MONEY, WORK, number_in, rescale, unit_for
from pmopt.plant.numerals import Spelling, parse_number
from pmopt.plant.proof_tests.wording import is_written_as_date
from pmopt.plant.units import ONE, Quantity, parse_share_of_time
from pmopt.plant.values import canonical, text

_TOTALS = ("total", "totals", "sum", "subtotal", "grandtotal")
_LABELS = ("name", "location")  # An error value in one of these is no reason to stop.


@dataclass
class TableOrigin:
    """Describes a place in a table, whose steps are a row number and then a key."""

    name: str
    columns: dict[str, str]

    def describe(self, steps: Steps) -> str:
        row = [f"row {step}" for step in steps[:1]]
        column = [f"column {self.columns.get(str(step), f'`{step}`')}" for step in steps[1:2]]
        return ", ".join([self.name, *row, *column])


class KeyedTable:
    """A table whose columns have been matched to keys."""

    def __init__(self, grid: Grid, schema: Schema, draft: Draft, guess: Guess | None = None) -> None:
        self._grid, self._schema, self._draft = grid, schema, draft
        self.origin = TableOrigin(grid.title, {})
        if grid.is_empty:
            raise InputError(f"{grid.title}: no header row was found, as the table is empty. Add one.")
        self.columns = TableColumns(grid, schema, draft, guess)

    def __contains__(self, key: str) -> bool:
        return key in self.columns.read

    def require(self, key: str, meaning: str = "") -> None:
        if key in self:
            return
        found = listed([quoted(column.heading) for column in self.columns.all if column.heading], 30)
        opening = "this table needs" if self.columns.read else "no header row was found that names"
        raise InputError(
            f"{self._grid.title}: {opening} a column `{key}`{f', with {meaning}' if meaning else ''}. "
            f"Its headings are {found}. Add the column, or name one with {spell_column('Heading', key)}."
        )

    @property
    def title(self) -> str:
        """The table's title, if a lone line of text stands at the top."""
        first = [cell for cell in map(clean, self._grid.rows[0][1]) if cell is not None]
        is_title = self.columns.header > 0 and len(first) == 1 and isinstance(first[0], str)
        return first[0] if is_title and len(first[0]) <= 80 and first[0][0].isalpha() else ""

    def open(self) -> tuple[Iterator[tuple[dict[str, Any], Place]], ValueStyle]:
        """Check that the table has the columns of its kind, record them, and return its rows and style."""
        for key in self._schema.identity:
            self.require(key)
        read = self.columns.read
        self.columns.record()
        self.origin.columns |= {key: column.label for key, column in read.items()}
        numeric = [(key, column.position) for key, column in read.items() if key in self._schema.numeric]
        texts = {
            cells[position]
            for _, cells in self.columns.body
            for key, position in numeric
            if position < len(cells) and isinstance(cells[position], str)
            if key != "last_test" or not is_written_as_date(cells[position])
        }
        numbers = (
            text if text[-1:].isdigit() and text[0].isdigit() else number_in(text.strip()) for text in texts
        )
        is_plain = self._grid.delimiter != ";"
        self._spelling = Spelling.of(numbers, self._draft.decimal, plain_by_default=is_plain)
        units = StatedUnits({key: column.unit for key, column in read.items() if column.unit})
        tentative = {key: column.heading for key, column in read.items() if column.is_tentative}
        if "last_test" in read:  # Any of its cells may hold a date.
            self.origin.columns.setdefault("last_test_date", read["last_test"].label)
            tentative.setdefault("last_test_date", read["last_test"].heading)
        return self._rows(), ValueStyle(self._spelling, units, tentative, self.columns.is_fitted)

    def _rows(self) -> Iterator[tuple[dict[str, Any], Place]]:
        read, headings = self.columns.read, self.columns.headings
        positions = [(key, column.position) for key, column in read.items()]
        pure_numbers = {key for key in self._schema.numeric if key in read and not read[key].dimension}
        shares = {key for key in pure_numbers if read[key].unit_text}
        after_gap, remarks, hidden = False, [], []
        for number, cells in self.columns.body:
            place = Place(self.origin, (number,))
            row = {
                key: value
                for key, position in positions
                if position < len(cells) and (value := clean(cells[position])) is not None
            }
            if not row or cells == headings:
                after_gap = True
            elif self._is_remark(row, cells, after_gap):
                remarks.append(str(number))
            elif self._grid.delimiter and any(map(clean, cells[len(headings) :])):
                fix = f"Put quotes round any value that holds {self._grid.delimiter!r}."
                self._draft.problems.add(place, f"more cells than the header has. {fix}")
            else:
                after_gap = False
                if number in self._grid.hidden_rows:
                    hidden.append(str(number))
                for key, value in row.items():
                    is_plain = type(value) in (float, int) or (type(value) is str and value[-1].isdigit())
                    if not is_plain or key in shares:
                        row[key] = self._convert_cell(value, key, read[key], place)
                yield row, place
        title = self._grid.title
        if remarks:
            self._draft.notes.append(
                f"{title}: skipped {counted(len(remarks), 'row')} as a total, a heading or a remark and not "
                f"data: row {listed(remarks)}."
            )
        if hidden:
            self._draft.assume(f"{title}: hidden rows were read like the rest: row {listed(hidden)}.")

    def _is_remark(self, row: dict[str, Any], cells: list[Any], after_gap: bool) -> bool:
        first = clean(cells[0]) or next(cell for cell in map(clean, cells) if cell is not None)
        if not isinstance(first, str):
            return False
        is_total = first[0] in "tTsSgG" and canonical(first[:20]).rstrip(":") in _TOTALS
        if len(row) > 1 or len(self.columns.read) == 1:
            return is_total and "life" not in row
        if is_total or first.startswith("#") or (after_gap and " " in first):
            return True
        # A lone id may be a component that a structure names, which only the whole draft can tell.
        is_lone = sum(clean(cell) is not None for cell in cells) == 1
        if is_lone and self._schema.identity == ("id",) and "id" in row:
            self._draft.roster.lone.add(text(first))
            return False
        return is_lone and not first[0].isdigit()

    def _convert_cell(self, value: Any, key: str, column: TableColumn, place: Place) -> Any:
        """Turn a spreadsheet's cell into the value that a YAML file would give."""
        dimension = column.dimension
        if is_blank(value, key, self._schema):
            return None
        if isinstance(value, Unreadable) and key in _LABELS:
            self._draft.assume(f"{place.at(key)} was taken as blank: {value.reason}")
            return None
        if isinstance(value, datetime.time) and dimension in (WORK, LABOUR):
            return datetime.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
        if key == "last_test" and isinstance(value, datetime.date):
            return value
        if isinstance(value, datetime.date | datetime.time) and key not in self._schema.dates:
            fix = "Type the value that was meant."
            if key == "age":
                fix = f"If it is the date of the last PM, pass {spell_column(column.heading, 'last_pm')}."
            return Unreadable(f"the cell holds a date ({str(value).removesuffix(' 00:00:00')}). {fix}")
        if key not in self._schema.numeric or isinstance(value, Percentage | Unreadable):
            return value
        if isinstance(value, Labelled):
            return self._convert_labelled(value, column)
        if not dimension and (share := parse_share_of_time(column.unit_text)):
            with suppress(BadValue, TypeError):
                number = parse_number(value, *self._spelling) if isinstance(value, str) else value
                return rescale(number, share)
            return value
        return value if dimension else column.as_share(value)

    def _convert_labelled(self, value: Labelled, column: TableColumn) -> Any:
        """A number format's unit counts only where the heading gives none."""
        dimension = column.dimension
        if not dimension:
            return rescale(float(value), ONE / 100) if value.label == "%" else column.as_share(float(value))
        unit = None if column.unit else unit_for(value.label, dimension)
        if unit and dimension == MONEY and unit.scale == 1:
            self._draft.formatted_currency = self._draft.formatted_currency or unit.currency
            return float(value)
        return Quantity(float(value), unit) if unit else float(value)
