"""Reads a schedule's keys, and its stops from a list or a table."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, suggestion
from pmopt.files.draft import Draft, ValueStyle
from pmopt.files.formats.grid import Grid
from pmopt.files.keys import COMPONENT, SCHEDULE, STOP
from pmopt.files.places import Entry, Place
from pmopt.files.register.headings import Naming, header_of
from pmopt.files.register.table import KeyedTable
from pmopt.plant.numerals import Spelling
from pmopt.plant.schedule_keys import Written
from pmopt.plant.units import Quantity

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def is_table(stops: object) -> bool:
    return hasattr(stops, "itertuples") or (
        isinstance(stops, str | Path) and str(stops).lower().endswith(_TABLE_SUFFIXES)
    )


def add_schedule_key(written: str, entry: Entry, spelling: Spelling, draft: Draft) -> None:
    key, value = SCHEDULE.key_of(written), entry.value
    if key is None:
        draft.problems.add(entry.place, f"unknown key. {suggestion(written, SCHEDULE.converters)}")
    elif (
        key == "stops" and isinstance(value, list | tuple) and any(isinstance(row, Mapping) for row in value)
    ):
        rows = (
            (row if isinstance(row, Mapping) else {"time": row}, entry.place.at(n))
            for n, row in enumerate(value)
        )
        _set_stops(rows, ValueStyle(spelling), draft, draft)
    elif value is not None:
        value = draft.parse_amount(value, SCHEDULE.numeric.get(key), spelling)
        draft.schedule.keys[key] = Written(value, str(entry.place))


def holds_stops(grid: Grid, draft: Draft) -> bool:
    if grid.is_empty:
        return False
    own, of_parts = (
        header_of(grid, Naming(schema, draft.named_columns)).keys for schema in (STOP, COMPONENT)
    )
    is_of_parts = "id" in of_parts or (
        of_parts & {"name", "type"} and of_parts - {"name", "type", "pm_hours", "pm_people", "pm_duration"}
    )
    return bool(
        own & {"time", "date"}
        and (not is_of_parts or (grid.sheet.strip().casefold() == "stops" and len(of_parts) < 4))
    )


def add_table(grid: Grid, draft: Draft) -> None:
    """Read a table of stops. It may be meant for something else, so its faults refuse only a schedule."""
    apart = Draft(
        draft.decimal,
        date_order=draft.date_order,
        named_columns=draft.named_columns,
        file_units=draft.file_units,
    )
    apart.named_columns_seen = draft.named_columns_seen
    try:
        table = KeyedTable(grid, STOP, apart)
        if "date" not in table:
            table.require("time", "each stop's time from now, or else a column `date`")
        style = table.open()
        _set_stops(table.rows(), style, apart, draft)
    except InputError as error:
        apart.problems.found += error.problems
    draft.schedule.keys.pop("stops", None)
    draft.schedule.faults += apart.problems.found
    draft.schedule.assumptions += [*apart.notes, *apart.assumptions]


def _set_stops(
    rows: Iterable[tuple[Mapping[str, Any], Place]], style: ValueStyle, reader: Draft, draft: Draft
) -> None:
    checked = reader.check_rows(rows, STOP, style)
    draft.schedule.keys.pop("stops", None)
    draft.schedule.faults = [message for row in checked for message in (row.deferred_errors or {}).values()]
    draft.schedule.stops = [
        {"time": Written(None, str(row.place))}
        | {
            key: Written(
                Quantity(value, row.units[key]) if key in row.units else value, str(row.place_of(key))
            )
            for key, value in row.cells.items()
            if value is not None
        }
        for row in checked
    ]
