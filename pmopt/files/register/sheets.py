"""Adds tables to a draft: components, actions and types, and a workbook's other sheets."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pmopt.errors import listed, quoted, suggestion
from pmopt.files import bundled
from pmopt.files.draft import Draft
from pmopt.files.formats.grid import Grid, Unreadable, clean, column_letter, split_delimited
from pmopt.files.formats.workbook import read_workbook
from pmopt.files.keys import ACTION, COMPONENT, SCHEDULE, SETTINGS, SIMULATION, STOP, TYPE, Schema
from pmopt.files.places import Entry, Place
from pmopt.files.register import document, stops
from pmopt.files.register.headings import find_header, name_columns, set_date_order, split_brackets
from pmopt.files.register.table import KeyedTable, TableOrigin
from pmopt.files.writing import COPY_SHEET, SIGNATURE
from pmopt.plant.conversion import number_in
from pmopt.plant.numerals import Spelling
from pmopt.plant.units import parse_unit
from pmopt.plant.values import canonical, text

SCHEMAS = COMPONENT, ACTION, STOP
_PAIR_HEADINGS = {"value", "expression", "cost", "structure", "definition", "key"}
_SETTING_KEYS = Schema.of(
    {**SETTINGS.converters, **SIMULATION.converters, **document.SITUATION.converters}
    | dict.fromkeys(("format", "structure", "fault_tree", "columns"), text)
)
_SPECIAL_SHEETS = ("actions", "settings", "blocks", "setups")
# Sheets that pmopt writes for people to read or for `fit`, and that are ignored without a note.
_NOT_OF_THE_PLANT = ("readme", "workorders", "assumptions")


def read_grids(path: Path, fit: Callable[[Grid], Any], draft: Draft) -> list[Grid]:
    """A workbook's filled sheets, or a text file as split by the delimiter with the best `fit`."""
    if not path.suffix.lower().startswith(".xls"):
        return [split_delimited(draft.text_of(path), bundled.shown(path), fit)]
    sheets = read_workbook(draft.bytes_of(path), str(path))
    return [grid for grid in sheets if not grid.is_empty] or [Grid(str(path), [])]


def add_delimited(path: Path, draft: Draft) -> None:
    (grid,) = read_grids(path, lambda grid: find_header(grid, COMPONENT, draft).fit, draft)
    add_grid(grid, draft)


def add_workbook(path: Path, draft: Draft) -> None:
    grids = {canonical(grid.sheet): grid for grid in read_workbook(draft.bytes_of(path), str(path))}
    extras = {name: grids.pop(name) for name in _SPECIAL_SHEETS if name in grids}
    _add_pair_sheets(extras, draft)
    if "stops" in grids and stops.holds_stops(grids["stops"], draft):
        stops.add_table(grids.pop("stops"), draft)
    others = [grid for grid in grids.values() if not grid.is_empty and not _is_own_copy(grid)]
    types = [grid for grid in others if not grid.is_hidden and _holds_types(grid, draft)]
    candidates = [grid for grid in others if grid not in types]
    main = _main_sheet(candidates, grids.get("components"), draft)
    if main is not None:
        add_grid(main, draft)
    if "actions" in extras and not extras["actions"].is_empty:
        draft.actions += draft.check_rows(ACTION, *KeyedTable(extras["actions"], ACTION, draft).open())
    read = [main, *(grid for grid in types if _add_types_if_they_fit(grid, draft))]
    for grid in filter(None, (main, *extras.values())):
        if grid.is_hidden:
            draft.assume(
                f"{grid.title} is hidden, and was read all the same. Delete it if it is out of date."
            )
    if ignored := [
        f"{grid.sheet!r} (hidden)" if grid.is_hidden else repr(grid.sheet)
        for grid in others
        if grid not in read and canonical(grid.sheet) not in _NOT_OF_THE_PLANT
    ]:
        draft.notes.append(f"{path}: ignored sheets: {listed(ignored)}. Name the sheet to read `components`.")


def add_stops(path: Path, draft: Draft) -> None:
    """Read a file that the user named as the table of stops, whatever its headings look like."""
    grids = read_grids(path, lambda grid: find_header(grid, STOP, draft).fit, draft)
    grid = max(grids, key=lambda grid: (canonical(grid.sheet) == "stops", stops.holds_stops(grid, draft)))
    stops.add_table(grid, draft)


def _is_own_copy(grid: Grid) -> bool:
    """Whether pmopt wrote this sheet to show again what the others hold."""
    if grid.sheet == COPY_SHEET:
        return grid.is_hidden
    return grid.sheet == "summary" and any(SIGNATURE in cells for _, cells in grid.rows)


def _main_sheet(grids: list[Grid], named: Grid | None, draft: Draft) -> Grid | None:
    """The sheet of components. A visible sheet with a header is preferred to any hidden one."""

    def claim(grid: Grid) -> tuple[Any, ...]:
        header = find_header(grid, COMPONENT, draft)
        has_ids = bool(header.keys & {"id", "name"}) and len(header.keys) > 1
        return has_ids and not grid.is_hidden, grid is named, has_ids, header.fit

    return named if named and not named.is_hidden else max(grids, key=claim, default=None)


def _holds_types(grid: Grid, draft: Draft) -> bool:
    keys = find_header(grid, COMPONENT, draft).keys
    return "type" in keys and len(keys) > 1 and not keys & {"id", "name"}


def add_grid(grid: Grid, draft: Draft) -> None:
    actions, components = find_header(grid, ACTION, draft), find_header(grid, COMPONENT, draft)
    is_of_actions = len(actions.firm) > len(components.firm) or actions.fit > components.fit
    if actions.keys.issuperset(ACTION.identity) and is_of_actions:
        draft.actions += draft.check_rows(ACTION, *KeyedTable(grid, ACTION, draft).open())
    elif stops.holds_stops(grid, draft):
        stops.add_table(grid, draft)
    elif _holds_types(grid, draft):
        draft.add_types(*KeyedTable(grid, TYPE, draft).open())
    else:
        table = KeyedTable(grid, COMPONENT, draft)
        draft.title = draft.title if draft.has_table else table.title
        draft.has_table = True
        draft.add_components(*table.open())


def _add_types_if_they_fit(grid: Grid, draft: Draft) -> bool:
    """A sheet of a workbook may look like types and be something else, such as a summary."""
    trial = Draft(draft.decimal, date_order=draft.date_order, named_columns=draft.named_columns)
    add_grid(grid, trial)
    names = [row.cells["type"] for row in trial.types]
    if trial.problems.found or len(set(names)) < len(names):
        reason = trial.problems.found[0] if trial.problems.found else "A type has two rows."
        draft.assume(f"{grid.title} was not read as a table of types. {reason}")
        return False
    add_grid(grid, draft)
    return True


def _add_pair_sheets(sheets: dict[str, Grid], draft: Draft) -> None:
    adders = {"settings": _add_setting, "blocks": document.add_block, "setups": document.add_setup}
    for name, add in adders.items():
        pairs = list(_pairs(sheets[name], draft)) if name in sheets else []
        texts = (number_in(entry.value) for _, entry in pairs if isinstance(entry.value, str))
        spelling = Spelling.of((each for each in texts if each[-1].isdigit()), draft.decimal)
        if name == "settings":
            settings = {_SETTING_KEYS.key_of(key) or "": entry.value for key, entry in pairs}
            document.state_units(settings, draft)
        for key, entry in pairs:
            add(key, entry, spelling, draft)


def _pairs(grid: Grid, draft: Draft) -> Iterator[tuple[str, Entry]]:
    """The rows of a two-column sheet, below any title and header."""
    rows = [(number, [clean(cell) for cell in cells]) for number, cells in grid.rows]
    rows = [(number, cells) for number, cells in rows if any(cell is not None for cell in cells)]
    wide = [cells for _, cells in rows if sum(cell is not None for cell in cells) > 1]
    if not wide:
        return
    left, right = [column for column, cell in enumerate(wide[0]) if cell is not None][:2]
    origin = TableOrigin(grid.title, {"value": column_letter(right)})
    start = next(position for position, (_, cells) in enumerate(rows) if cells is wide[0])
    heading, unit = split_brackets(str(wide[0][right]))
    has_header = canonical(heading) in _PAIR_HEADINGS and (not unit or parse_unit(unit) is not None)
    seen = set()
    for number, cells in rows[start + 1 if has_header else start :]:
        key, value = (cells[column] if column < len(cells) else None for column in (left, right))
        place = Place(origin, (number, "value"))
        if value is None:
            continue
        if unreadable := [cell for cell in (key, value) if isinstance(cell, Unreadable)]:
            draft.problems.add(place, unreadable[0].reason)
        elif key is None:
            draft.problems.add(place, "this value has no key. Give it one.")
        elif key in seen:
            draft.problems.add(place, f"{quoted(key)} is given twice. Keep one.")
        else:
            seen.add(key)
            yield text(key), Entry(_with_unit(value, unit if has_header else ""), place)


def _with_unit(value: Any, unit: str) -> Any:
    is_bare = isinstance(value, int | float) or str(value)[-1].isdigit()
    return f"{value} {unit}" if unit and is_bare else value


def _add_setting(written: str, entry: Entry, spelling: Spelling, draft: Draft) -> None:
    section, _, rest = written.partition(".")
    if rest and canonical(section) in ("setup", "setups"):
        document.add_setup(rest, entry, spelling, draft)
        return
    if rest and canonical(section) in ("column", "columns"):
        name_columns({rest: entry.value}, entry.place, SCHEMAS, draft)
        return
    is_in_section = canonical(section) in ("situation", "simulation", "schedule")
    name, unit = split_brackets(rest if is_in_section else written)
    key, entry = _SETTING_KEYS.key_of(name), entry._replace(value=_with_unit(entry.value, unit))
    if (rest and canonical(section) == "schedule") or (key is None and SCHEDULE.key_of(name)):
        stops.add_schedule_key(name, entry, spelling, draft)
    elif key is None:
        draft.problems.add(
            entry.place, f"unknown key {quoted(written)}. {suggestion(written, _SETTING_KEYS.converters)}"
        )
    elif key == "format":
        document.check_format(entry)
    elif key == "columns":
        name_columns(entry.value, entry.place, SCHEMAS, draft)
    elif key == "dates":
        set_date_order(entry.value, entry.place, draft)
    elif key in ("structure", "fault_tree"):
        draft.structure = key, entry
    elif key in document.SITUATION.converters:
        document.add_situation(key, entry, spelling, draft)
    else:
        document.add_settings(Entry({key: entry.value}, entry.place), _SETTING_KEYS, spelling, draft)
