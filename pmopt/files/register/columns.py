"""Chooses the key and the unit of each column of a table, and says what it chose."""

import datetime
import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pmopt.errors import BadValue, listed, quoted, spell_column
from pmopt.files.draft import Draft
from pmopt.files.formats.grid import Grid, Unreadable, cell_at, clean, column_letter
from pmopt.files.keys import ALIAS, OWN, TENTATIVE, TENTATIVE_OWN, Schema
from pmopt.files.register.headings import NAMED, Naming, split_brackets
from pmopt.plant.conversion import LABOUR, MONEY, MONEY_RATE, TIME, WORK, unit_for
from pmopt.plant.dates import IncompleteDate, stands_for_no_date
from pmopt.plant.instance import ColumnReading
from pmopt.plant.lifetimes.condition import PARAMETER_KEYS
from pmopt.plant.numerals import Spelling
from pmopt.plant.proof_tests.wording import is_written_as_date
from pmopt.plant.units import Quantity, Unit, parse_share_of_time, parse_unit
from pmopt.plant.values import canonical, says_unknown

NOT_APPLICABLE = frozenset(("-", "–", "—", "--", "n/a", "na", "n.a."))
SAMPLE = 200
_SHARE = re.compile(r"[-+−]?[\d.,]+([eE][-+]?\d+)?\s*%?")
_NEVER = frozenset(("never", "none"))
# The columns that `fit` writes only for people to read.
_OF_FIT = frozenset(("loglikelihood", "failures", "records", "survivors", "isbound"))
_SHARES_OF_SPARES = ("dormancy", "start_failure")
_SYSTEM = frozenset(("system", "subsystem"))


@dataclass
class TableColumn:
    """One column. `key` is what its heading suggests, if anything, and `why_ignored` why it was not read."""

    position: int
    heading: str
    key: str = ""
    firmness: int = TENTATIVE
    unit_text: str = ""
    dimension: str = ""
    unit: Unit | None = None
    why_ignored: str = ""

    @property
    def label(self) -> str:
        return f"{column_letter(self.position)} ({self.heading})"

    @property
    def is_tentative(self) -> bool:
        return self.firmness >= TENTATIVE_OWN

    @property
    def is_percentage(self) -> bool:
        return self.unit_text in ("%", "percent", "in %") or (self.unit_text[:2] == "% " and not self.unit)

    def as_share(self, value: Any) -> Any:
        """Turn a cell under a heading with "(%)" into a percentage."""
        if self.is_percentage and not str(value).endswith("%"):
            return value / 100 if isinstance(value, int | float) else f"{value}%"
        return value


def is_blank(value: Any, key: str, schema: Schema) -> bool:
    """Whether the cell says that it has no value."""
    if not isinstance(value, str):
        return value is None
    word = value.lower()
    if key in schema.dates:
        return word in NOT_APPLICABLE or word in _NEVER
    if key in ("group", "train", "setup"):
        return word in NOT_APPLICABLE and word != "na"
    return word in NOT_APPLICABLE and (key in schema.numeric or schema.keys[key].is_tentative)


Guess = Callable[["TableColumns"], None]


class TableColumns:
    """The columns of one table. `guess` may match more of them to keys by their cells.

    `read` has the column of each key, and `body` has the rows below the header and below any row of units.
    """

    def __init__(self, grid: Grid, schema: Schema, draft: Draft, guess: Guess | None) -> None:
        self._grid, self._schema, self._draft = grid, schema, draft
        self._naming = Naming(schema, draft.named_columns)
        self.header = self._naming.header_of(grid).position
        self._number, self.headings = grid.rows[self.header]
        self.body = grid.rows[self.header + 1 :]
        self.all = [
            TableColumn(position, " ".join(str(clean(cell) or "").split()), *self._naming.meaning(cell))
            for position, cell in enumerate(self.headings)
        ]
        self.read: dict[str, TableColumn] = {}
        if guess is not None:
            guess(self)
        self._take_row_of_units()
        self._take_system_as_group()
        # A column with a key's own name comes before one that only goes by another name for it.
        for column in sorted(self.all, key=self._precedence):
            if column.key:
                self._assign(column)
        if "id" in self._schema.identity and "id" not in self.read and "name" in self.read:
            self.read["id"] = self.read.pop("name")

    @property
    def is_fitted(self) -> bool:
        """Whether `fit` wrote the table. Someone may have deleted some of the columns that show it."""
        headings = {canonical(column.heading) for column in self.all}
        has_interval = any(f"{key}low" in headings and f"{key}high" in headings for key in PARAMETER_KEYS)
        is_tallied = "life" in headings and (has_interval or headings >= {"failures", "records"})
        return "loglikelihood" in headings or (is_tallied and "usage" in headings)

    @property
    def ignored(self) -> list[TableColumn]:
        """The columns with a heading that were not read, except those that the user or `fit` set aside."""
        read, named = {column.position for column in self.read.values()}, self._naming.named
        unread = [column for column in self.all if column.heading and column.position not in read]
        if self.is_fitted:
            unread = [column for column in unread if canonical(column.heading) not in _OF_FIT]
            unread = [column for column in unread if not column.heading.endswith(("_low", "_high"))]
        return [column for column in unread if named.get(self._naming.given_for(column.heading) or "") != ""]

    def has(self, *keys: str) -> bool:
        return any(column.key in keys for column in self.all)

    def is_free(self, column: TableColumn) -> bool:
        """Whether neither its heading nor the user says what it is."""
        return not column.key and self._naming.given_for(column.heading) is None

    def values(self, column: TableColumn, most: int | None = SAMPLE) -> list[Any]:
        cells = (cell_at(cells, column.position) for _, cells in self.body if cells != self.headings)
        return list(islice((cell for cell in cells if cell is not None), most))

    def _precedence(self, column: TableColumn) -> int:
        starts_with_key = canonical(column.heading).startswith(canonical(column.key))
        return OWN if column.firmness == ALIAS and starts_with_key else column.firmness

    def _take_row_of_units(self) -> None:
        position = next((n for n, (_, cells) in enumerate(self.body[:5]) if any(cells)), None)
        if position is None:
            return
        numeric = [column.position for column in self.all if column.key in self._schema.numeric]
        cells = {n: cell_at(self.body[position][1], n) for n in numeric}
        texts = {n: str(cell).strip("()[] ") for n, cell in cells.items() if cell is not None}
        # A row of data may hold "n/a", which would otherwise pass for "per annum".
        texts = {n: text for n, text in texts.items() if text.lower() not in NOT_APPLICABLE}
        units = [text for text in texts.values() if text == "%" or parse_unit(text, among_words=True)]
        names_a_unit = any(not text[0].isdigit() or "/" in text for text in units)
        if not names_a_unit or any(map(_is_amount, texts.values())):
            return
        del self.body[position]
        for n, text in texts.items():
            column = self.all[n]
            units_of_rate = (
                unit_for(each, MONEY_RATE, among_words=True) for each in (column.unit_text, text)
            )
            above, below = units_of_rate if column.key == "downtime_cost" else (None, None)
            # A currency under the heading "Downtime cost per hour" completes its unit.
            per_time = f" per {above.base}" if above and above.base and below and not below.base else ""
            column.unit_text = text + per_time or column.unit_text

    def _take_system_as_group(self) -> None:
        is_implied = "group" in self._schema.keys and self.has("train", "needed")
        for column in self.all:
            if is_implied and self.is_free(column) and canonical(column.heading) in _SYSTEM:
                column.key, column.firmness = "group", TENTATIVE_OWN

    def _assign(self, column: TableColumn) -> None:
        if column.key == "last_test" and self._holds_only_dates(column):
            column.key = "last_test_date"
        key, unit, first = column.key, column.unit_text, self.read.get(column.key)
        if key == "life" and column.firmness != NAMED and unit and unit_for(unit, "time"):
            column.why_ignored = f"if it is the mean life, pass {spell_column(column.heading, 'mtbf')}"
            if all(map(_is_amount, self.values(column))):
                return
        if first is None:
            record = self._schema.keys[key]
            if record.dimension and not (record.is_often_plain and column.is_percentage):
                column.dimension = record.dimension
                column.unit = unit_for(unit, record.dimension, among_words=True)
            if key in _SHARES_OF_SPARES and column.firmness == TENTATIVE_OWN and self._holds_shares(column):
                column.firmness = OWN  # A share above 1 is then an error, and no reason to ignore the column.
            column.why_ignored = self._why_it_misfits(column, key) if column.is_tentative else ""
            if not column.why_ignored:
                self.read[key] = column
        elif key == "name":
            return
        elif self._precedence(column) == self._precedence(first) and not column.is_tentative:
            self._draft.problems.add(
                f"{self._grid.title}, row {self._number}, column {column.label}",
                f"this and column {first.label} both mean `{key}`. Remove or rename one, "
                f"or pass {spell_column(column.heading)}.",
            )
        else:
            argument = spell_column(column.heading, key)
            column.why_ignored = f"{quoted(first.heading)} gives `{key}`; {argument} takes this instead"

    def _holds_only_dates(self, column: TableColumn) -> bool:
        """A bare 2024 is a year only among other dates, and under a heading that has no unit of time."""
        cells = [cell for cell in self.values(column, None) if not is_blank(cell, "last_test", self._schema)]
        has_unit = unit_for(column.unit_text, TIME, among_words=True) is not None
        dated = [is_written_as_date(cell, with_bare_numbers=not has_unit) for cell in cells]
        return any(dated) and all(own or says_unknown(cell) for own, cell in zip(dated, cells, strict=True))

    def _holds_shares(self, column: TableColumn) -> bool:
        """Whether its cells are all numbers or percentages, whatever their size."""
        cells = (cell for cell in self.values(column) if not is_blank(cell, column.key, self._schema))
        has_no_unit = column.is_percentage or not column.unit_text
        return has_no_unit and all(_SHARE.fullmatch(str(cell)) for cell in cells)

    def _why_it_misfits(self, column: TableColumn, key: str) -> str:
        """Why a tentative column does not hold the key that its name suggests. It is empty if it does."""
        if column.dimension and not column.unit and parse_unit(column.unit_text, among_words=True):
            return f"{quoted(column.unit_text)} is no unit of `{key}`"
        has_dates = bool(self.read.keys() & {"last_pm", "installed"})
        if key == "age" and has_dates and "since" not in column.heading.lower():
            return f"ages run from the dates; {spell_column(column.heading, 'age')} takes this instead"
        is_weibull = self.read.keys() >= {"scale", "shape"}
        if key == "rate" and is_weibull and self._is_beside(column, self.read["scale"]):
            return "its rows have a Weibull `scale` and `shape`, which give the life"
        if key == "needed" and not self.has("group"):
            return "there is no `group` column"
        if key == "id" and "name" in self.read and not self._tells_rows_apart(column):
            return "it is blank or repeated in some rows"
        values = [value for value in self.values(column) if not is_blank(value, key, self._schema)]
        if key in self._schema.dates:
            values = [value for value in values if not stands_for_no_date(value)]
        shifts = {str(value) for value in values} if column.heading.casefold() == "shift" else set()
        if len(shifts) > 1 and shifts <= {"1", "2", "3"} and not column.unit:
            return (
                f"these look like work shifts; {spell_column(column.heading, 'shift')} reads a Weibull shift"
            )
        if key == "start_failure" and not column.is_percentage and _are_counts(values):
            return f"these look like counts; {spell_column(column.heading, key)} reads them as chances"
        if key == "downtime_cost" and column.unit and not column.unit.base and not _are_rates(values):
            per_hour = spell_column(column.heading, f"{key} ({column.unit_text}/h)")
            return f"it names no unit of time, and may be a cost per failure; {per_hour} reads it per hour"
        misfits = [value for value in values if not self._fits(value, column, key)]
        if 2 * len(misfits) > len(values):
            shown = "an error value" if isinstance(misfits[0], Unreadable) else quoted(misfits[0])
            return f"cells such as {shown} do not fit `{key}`"
        return ""

    def _is_beside(self, column: TableColumn, other: TableColumn) -> bool:
        """Whether every row that fills this column fills the other too."""
        filled = (cells for _, cells in self.body if cell_at(cells, column.position) is not None)
        return all(cell_at(cells, other.position) is not None for cells in filled)

    def _tells_rows_apart(self, column: TableColumn) -> bool:
        modes = [c.position for c in self.all if c.key == "mode"]
        positions = self.read["name"].position, column.position, *modes
        rows = [
            tuple(cell_at(cells, position) for position in positions)
            for _, cells in self.body
            if sum(map(bool, cells)) > 2 and cells != self.headings
        ]
        names, ids = {row[0] for row in rows}, {row[1:] for row in rows if row[1] is not None}
        return len(ids) == len(rows) or len(names) < len(rows)

    def _fits(self, value: Any, column: TableColumn, key: str) -> bool:
        number = self._schema.numeric.get(key)
        if number and parse_share_of_time(column.unit_text):
            return _is_amount(value)
        if (
            key in _SHARES_OF_SPARES
            and _SHARE.fullmatch(share := str(column.as_share(value)))
            and "%" in share
        ):
            return True
        # To ignore such a column for its zeros, or for shares above 1, would take every failure as found.
        if key in ("test_interval", "test_coverage") and _SHARE.fullmatch(str(value).rstrip(" hdwmoy")):
            return True
        if key == "last_test" and is_written_as_date(value):
            return True
        if isinstance(value, datetime.time) and key not in self._schema.dates:
            return column.dimension in (WORK, LABOUR)
        for spelling in (Spelling("."), Spelling(",", False)):
            try:
                written = number.parse(column.as_share(value), spelling) if number else value
                self._schema.converters[key](written.amount if isinstance(written, Quantity) else written)
            except IncompleteDate:
                return True  # To ignore the column for this would take all its parts as new.
            except BadValue:
                continue
            return not isinstance(value, Unreadable) or key in self._schema.identity
        return False

    def record(self) -> None:
        """Record in the draft how each column was read, with the assumptions that this makes."""
        draft, title = self._draft, self._grid.title
        draft.scales_columns |= any(column.unit for column in self.read.values() if column.dimension == MONEY)
        keys = {column.position: key for key, column in self.read.items()}
        draft.named_columns_seen.update(filter(None, map(self._naming.given_for, self.headings)))
        draft.columns += [
            ColumnReading(title, column.heading, keys.get(column.position, ""), str(column.unit or ""))
            for column in self.all
            if column.heading
        ]
        by_name = spell_column("Heading", "key")
        if ignored := [self._with_hint(column) for column in self.ignored]:
            draft.ignored_columns += ignored
            draft.notes.append(
                f"{title}: ignored columns: {listed(ignored, 30)}. To read one, pass {by_name}."
            )
        renamed = [
            f"{quoted(column.heading)} as `{key}`"
            for key, column in sorted(self.read.items(), key=lambda item: item[1].position)
            if column.firmness != NAMED and canonical(split_brackets(column.heading)[0]) != canonical(key)
        ]
        if renamed:
            draft.assume(f"{title}: read {listed(renamed, 30)}. To change one, pass {by_name}.")
        for key, column in self.read.items():
            is_understood = column.unit or column.is_percentage or column.unit_text.lower() in NOT_APPLICABLE
            record = self._schema.keys[key]
            if record.dimension and not record.is_often_plain and column.unit_text and not is_understood:
                draft.assume(
                    f"{title}: {quoted(column.unit_text)} in {quoted(column.heading)} is not understood as a "
                    f"unit, so its numbers are taken as they stand. Name one with "
                    f"{spell_column(column.heading, f'{key} (unit)')}."
                )

    def _with_hint(self, column: TableColumn) -> str:
        if column.why_ignored:
            return f"{quoted(column.heading)} ({column.why_ignored})"
        lacks_group = "group" in self._schema.keys and "group" not in self.read
        if lacks_group and canonical(column.heading) in _SYSTEM:
            as_group = spell_column(column.heading, "group")
            return f"{quoted(column.heading)} (pass {as_group} if its members back each other up)"
        near = difflib.get_close_matches(column.heading.lower()[:60], list(self._schema.converters), 1, 0.7)
        hint = f" (did you mean {near[0]!r}?)" if near and near[0] not in self.read else ""
        return quoted(column.heading) + hint


def _are_counts(values: list[Any]) -> bool:
    texts = {str(value).removesuffix(".0") for value in values}
    return all(map(str.isdigit, texts)) and bool(texts - {"0"})


def _are_rates(values: list[Any]) -> bool:
    """Whether each is 0 or names its own unit of time, as 500/h does."""
    return all(re.search(r"/|per|^0([.,]0*)?$", str(value)) for value in values)


def _is_amount(value: object) -> bool:
    """Whether this is a number, perhaps with a unit, as against a unit such as "1000 h" or "£000" alone."""
    text = str(value)
    digits = "".join(char if char.isdigit() else " " for char in text).split()
    is_unit = "/" in text or "^" in text or text.startswith(("per", "x")) or text.endswith("-1")
    return isinstance(value, int | float) or (bool(digits) and digits[0] != "000" and not is_unit)
