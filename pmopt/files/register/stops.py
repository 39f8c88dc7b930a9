"""Reads a schedule's keys, and its stops from a list or a table."""

from collections.abc import Mapping
from pathlib import Path

from pmopt.errors import InputError, suggestion
from pmopt.files.draft import Draft, ValueStyle
from pmopt.files.formats.grid import Grid
from pmopt.files.keys import COMPONENT, SCHEDULE, STOP
from pmopt.files.places import Entry
from pmopt.files.register.headings import find_header
from pmopt.files.register.table import KeyedTable
from pmopt.files.rows import Row
from pmopt.plant.instance import Written
from pmopt.plant.numerals import Spelling

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def is_table(stops: object) -> bool:
    is_path = isinstance(stops, str | Path) and str(stops).lower().endswith(_TABLE_SUFFIXES)
    return is_path or hasattr(stops, "itertuples")


def add_schedule_key(written: str, entry: Entry, spelling: Spelling, draft: Draft) -> None:
    key, value = SCHEDULE.key_of(written), entry.value
    if key is None:
        draft.problems.add(entry.place, f"unknown key. {suggestion(written, SCHEDULE.converters)}")
    elif key == "stops" and isinstance(value, list | tuple) and any(isinstance(v, Mapping) for v in value):
        cells = [row if isinstance(row, Mapping) else {"time": row} for row in value]
        rows = [(row, entry.place.at(number)) for number, row in enumerate(cells)]
        _set_stops(draft.check_rows(STOP, rows, ValueStyle(spelling)), draft)
    elif value is not None:
        value = draft.parse_amount(value, SCHEDULE.numeric.get(key), spelling)
        draft.schedule.keys[key] = Written(value, str(entry.place))


def holds_stops(grid: Grid, draft: Draft) -> bool:
    own, of_parts = find_header(grid, STOP, draft).keys, find_header(grid, COMPONENT, draft).keys
    of_parts = of_parts - {"downtime_cost"}  # A stop may have one too.
    only_of_parts = of_parts - {"name", "type", "pm_hours", "pm_people", "pm_duration"}
    is_of_parts = "id" in of_parts or (of_parts & {"name", "type"} and only_of_parts)
    is_named_so = grid.sheet.strip().casefold() == "stops" and len(of_parts) < 4
    return bool(own & {"time", "date"}) and (is_named_so or not is_of_parts)


def add_table(grid: Grid, draft: Draft) -> None:
    """Read a table of stops. It may be meant for something else, so its faults refuse only a schedule."""
    apart = Draft(draft.decimal, date_order=draft.date_order, named_columns=draft.named_columns)
    apart.file_units, apart.named_columns_seen = draft.file_units, draft.named_columns_seen
    try:
        table = KeyedTable(grid, STOP, apart)
        if "date" not in table:
            table.require("time", "each stop's time from now, or else a column `date`")
        _set_stops(apart.check_rows(STOP, *table.open()), draft)
    except InputError as error:
        apart.problems.found += error.problems
    draft.schedule.keys.pop("stops", None)
    draft.schedule.faults += apart.problems.found
    draft.schedule.assumptions += [*apart.notes, *apart.assumptions]


def _set_stops(rows: list[Row], draft: Draft) -> None:
    draft.schedule.keys.pop("stops", None)
    draft.schedule.faults = [message for row in rows for message in row.deferred_errors.values()]
    draft.schedule.stops = [
        {"time": Written(None, str(row.place))}
        | {key: Written(value, str(row.place_of(key))) for key, value in row.with_units().items()}
        for row in rows
    ]
