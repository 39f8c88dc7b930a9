"""What the readers have gathered so far, with where each piece came from."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pmopt.errors import BadValue, InputError, Problems, likewise, listed, quoted, spell_column, suggestion
from pmopt.files.formats.decoding import decode, read_bytes
from pmopt.files.formats.grid import Unreadable
from pmopt.files.keys import COMPONENT, TYPE, Schema
from pmopt.files.places import Entry, Place
from pmopt.files.rows import FITTED_AGE, FITTED_LIFE, Roster, Row, StatedUnits, TypedWithUnit, settle_dates
from pmopt.plant import conversion
from pmopt.plant.components import Components
from pmopt.plant.instance import ColumnReading, Outline, ScheduleKeys
from pmopt.plant.lifetimes import LIFE_MODELS
from pmopt.plant.numerals import Spelling
from pmopt.plant.proof_tests.wording import is_written_as_date
from pmopt.plant.units import Quantity, Unit
from pmopt.plant.values import Number, fold_name, says_unknown
from pmopt.structure.system import Structure

# Each row's cells by their keys, before they are checked.
WrittenRows = Iterable[tuple[Mapping[str, Any], Place]]
_NUMBER_TYPES = (float, int)
# The keys that say how long a life is. The unit of the first one found becomes the instance's unit of time.
_SIZING = ("scale", "mtbf", *(model.timed_keys[0] for model in LIFE_MODELS if model.timed_keys))


class ValueStyle(NamedTuple):
    """How one table or document writes its values.

    `units` come from the headings. `tentative` has the heading of each column that may not mean its key.
    `is_fitted` says that `fit` wrote the table.
    """

    spelling: Spelling = Spelling()
    units: StatedUnits = StatedUnits()
    tentative: Mapping[str, str] = {}
    is_fitted: bool = False


@dataclass
class Draft:
    """The input as read so far. Numbers keep the units that they were written in until it is assembled.

    `notes` are assumptions that are also shown as warnings.
    """

    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    named_columns: dict[str, str] = field(default_factory=dict)
    problems: Problems = field(default_factory=Problems)
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    # Amounts among the settings, the situation and the set-ups are floats, or Quantities if they have a unit.
    settings: dict[str, Any] = field(default_factory=dict)
    setting_places: dict[str, Place] = field(default_factory=dict)
    situation: dict[str, Entry] = field(default_factory=dict)
    # Keys of the situation that a reader filled in and the user did not.
    defaulted: set[str] = field(default_factory=set)
    setups: dict[str, Entry] = field(default_factory=dict)
    blocks: dict[str, Entry] = field(default_factory=dict)
    structure: tuple[str, Entry] | None = None
    roster: Roster = field(init=False)
    actions: list[Row] = field(default_factory=list)
    types: list[Row] = field(default_factory=list)
    outline: Outline = ()
    schedule: ScheduleKeys = field(default_factory=ScheduleKeys)

    # The `time_unit` and the scale of the `currency` that the file being read states, by dimension.
    file_units: dict[str, Unit] = field(default_factory=dict)
    # The unit of the first life that had one, even if a later file replaced that life.
    life_unit: Unit | None = None

    # From tables.
    has_table: bool = False
    title: str = ""
    # Whether a heading gives a unit of money. Only that sets the scale of results, and not a cell like 9.5k.
    scales_columns: bool = False
    formatted_currency: str = ""
    columns: list[ColumnReading] = field(default_factory=list)
    ignored_columns: list[str] = field(default_factory=list)
    named_columns_seen: set[str] = field(default_factory=set)

    # From a fault tree in XML.
    tree: Structure | None = None
    events_outside_tree: set[str] = field(default_factory=set)
    rows_outside_tree: list[str] = field(default_factory=list)
    # The ids of the events of each common-cause group.
    common_causes: list[list[str]] = field(default_factory=list)
    # Gives the components the tree's fixed probabilities. Its last argument is the hours in a unit of time.
    apply_formulas: Callable[[Components, "Draft", float], Components] | None = None

    def __post_init__(self) -> None:
        self.roster = Roster(self.problems)
        self._unknown_cells: dict[str, list[Place]] = {}

    @property
    def components(self) -> dict[str, Row]:
        return self.roster.rows

    @property
    def ignored_sentence(self) -> str:
        names = listed(list(dict.fromkeys(self.ignored_columns)), 20)
        if not names:
            return ""
        return f"These columns were ignored: {names}. To read one, pass {spell_column('Heading', 'key')}."

    @contextmanager
    def reporting_all_problems(self) -> Iterator[None]:
        """Add the problems found so far, and the ignored columns, to an error that ends the reading."""
        try:
            yield
        except InputError as error:
            problems = dict.fromkeys([*self.problems.found, *error.problems])
            raise InputError(*problems, *filter(None, [self.ignored_sentence])) from None

    def assume(self, sentence: str) -> None:
        """Record a guess that could change the answer."""
        self.assumptions.append(sentence)

    def refuse(self, row: Row, key: str, message: object) -> None:
        self.problems.add(row.place_of(key), message)

    def bytes_of(self, path: Path) -> bytes:
        self.files.append(path)
        return read_bytes(path)

    def text_of(self, path: Path) -> str:
        return decode(self.bytes_of(path), str(path), self.encoding, self.notes)

    def with_file_unit(self, value: Any, dimension: str) -> Any:
        """Give a bare number the unit that its file states. Any other value is returned as it is."""
        is_bare = isinstance(value, int | float) and not isinstance(value, bool)
        unit = self.file_units.get(dimension)
        return Quantity(float(value), unit) if is_bare and unit else value

    def parse_amount(self, value: Any, number: Number | None, spelling: Spelling) -> Any:
        """A setting's number with its unit. A word such as `none` is left for a later check to judge."""
        with suppress(BadValue):
            return self.with_file_unit(number.parse(value, spelling), number.dimension) if number else value
        return value

    def check_row(self, cells: Mapping[str, Any], place: Place, schema: Schema, style: ValueStyle) -> Row:
        values: dict[str, Any] = {}
        row = Row(values, place, style.units)
        converters, numeric = schema.converters, schema.numeric
        points = 1 if style.spelling.plain_is_point else 0
        for written, value in cells.items():
            number = numeric.get(written)
            if number and not (number.whole or written in values):
                # Plain numbers take this short cut, which makes large plants much quicker to read.
                if type(value) is str and value.isascii() and value.replace(".", "", points).isdecimal():
                    value = float(value)
                if type(value) in _NUMBER_TYPES and number.least < value <= number.most:
                    values[written] = float(value)
                    continue
            written = str(written)
            key = written if written in converters else schema.key_of(written)
            if key == "last_test" and is_written_as_date(value):
                key = "last_test_date"
            if key is None:
                self.problems.add(place.at(written), _unknown_key(written, schema))
            elif key in values:
                self.problems.add(place.at(written), f"`{key}` is given twice. Keep one.")
            elif value is not None and value != "":
                try:
                    _put(row, key, value, schema, style)
                except BadValue as error:
                    if key not in style.tentative or key in schema.identity:
                        values[key] = None
                        self.problems.add(place.at(written), error)
                    elif says_unknown(value):
                        self._unknown_cells.setdefault(key, []).append(place)
                    else:
                        way_on = f"To ignore the column, pass {spell_column(style.tentative[key])}."
                        row.defer_error(key, f"{error} {way_on}")
        for key in schema.identity:
            if values.get(key, "") == "":
                self.problems.add(place.at(key), f"`{key}` is missing. Every row needs one.")
        return row

    def check_rows(self, schema: Schema, rows: WrittenRows, style: ValueStyle) -> list[Row]:
        """Check one table's rows, give each its units, and settle the order of their dates."""
        stated = {key: unit for key, kind in schema.dimensions.items() if (unit := self.file_units.get(kind))}
        style = style._replace(units=StatedUnits(stated | style.units))
        checked = [self.check_row(cells, place, schema, style) for cells, place in rows]
        present = set().union(*(row.cells for row in checked))
        dated = [key for key in schema.dates if key in present]
        self.assumptions += settle_dates(checked, dated, self.date_order)
        for key, (first, *others) in self._unknown_cells.items():
            more = likewise(len(others))
            self.assume(f"{first.at(key)} says that its value is not known, and is taken as blank.{more}")
        self._unknown_cells.clear()
        self.scales_columns |= "currency" in present
        if present & {"time_unit", "currency"}:
            for row in checked:
                _apply_own_units(row, schema, stated)
        return checked

    def add_components(self, rows: WrittenRows, style: ValueStyle) -> None:
        checked = [row for row in self.check_rows(COMPONENT, rows, style) if row.cells.get("id")]
        if outside := self.events_outside_tree:
            self.rows_outside_tree += [row.cells["id"] for row in checked if row.cells["id"] in outside]
            checked = [row for row in checked if row.cells["id"] not in outside]
        for row in checked if style.is_fitted else ():
            # Its `usage` of 1 only says that it counts calendar time. A spare still needs the register's.
            if row.cells.get("usage") == 1 and "age" in row.cells:
                del row.cells["usage"]
                row.cells |= {FITTED_LIFE: True, FITTED_AGE: True}
        self._note_life_unit(checked)
        self.roster.add(checked, is_described="id" in style.tentative)

    def add_types(self, rows: WrittenRows, style: ValueStyle) -> None:
        checked = [row for row in self.check_rows(TYPE, rows, style) if row.cells.get("type")]
        self._note_life_unit(checked)
        self.types += checked

    def _note_life_unit(self, rows: Sequence[Row]) -> None:
        if self.life_unit is None:
            units = (row.units.get(key) for row in rows if row.units for key in _SIZING if key in row.cells)
            if unit := next((unit for unit in units if unit and unit.base), None):
                self.life_unit = Unit(unit.base) if unit.per else unit


def _put(row: Row, key: str, value: Any, schema: Schema, style: ValueStyle) -> None:
    if isinstance(value, Unreadable):
        raise BadValue(value.reason)
    number = schema.numeric.get(key)
    value = number.parse(value, style.spelling) if number else value
    if not isinstance(value, Quantity):
        row.cells[key] = schema.converters[key](value)
        return
    row.cells[key] = schema.converters[key](value.amount)
    if schema.keys[key].is_often_plain:
        row.cells[key] = TypedWithUnit(row.cells[key])
    unit, heading = value.unit, style.units.get(key)
    if heading and not unit.base:
        # "£9.5" under "(£k)" and "12k" under "(h)" each leave part of the unit to the heading.
        scale = heading.scale if unit.scale == 1 else unit.scale
        unit = heading._replace(currency=unit.currency or heading.currency, scale=scale)
    row.units = row.units.with_unit(key, unit)


def _apply_own_units(row: Row, schema: Schema, of_file: Mapping[str, Unit]) -> None:
    """Give a row's bare numbers the units in its own `time_unit` and `currency` cells."""
    for column, dimension in (("time_unit", conversion.TIME), ("currency", conversion.MONEY)):
        unit = conversion.unit_for(row.cells.pop(column, None) or "", dimension, among_words=True)
        by_dimension = conversion.implied_by(unit, dimension) if unit else {}
        for key, kind in schema.dimensions.items():
            if kind in by_dimension and row.units.get(key) is of_file.get(key):
                row.units = row.units.with_unit(key, by_dimension[kind])


def _unknown_key(written: str, schema: Schema) -> str:
    if written[:1].isdigit():
        return "unknown key. If it is the end of a number such as 1,500, remove the comma."
    return f"unknown key. {suggestion(written, schema.converters)}"


def unify_spellings(key: str, rows: Iterable[Row], draft: Draft, defined: Collection[str] = ()) -> None:
    """Give each name one spelling: the one in `defined`, or else the commonest. Defined names are kept."""
    named = [row for row in rows if row.cells.get(key)]
    counts = Counter(row.cells[key] for row in named)
    usual: dict[str, str] = {}
    for name in (*defined, *(name for name, _ in counts.most_common())):
        usual.setdefault(fold_name(name), name)
    meant = {name: usual[fold_name(name)] for name in counts if name not in defined}
    if pairs := [f"{quoted(name)} as {quoted(other)}" for name, other in meant.items() if name != other]:
        for row in named:
            row.cells[key] = meant.get(row.cells[key], row.cells[key])
        draft.assume(f"In `{key}`, case and spacing do not count: read {listed(pairs)}.")
