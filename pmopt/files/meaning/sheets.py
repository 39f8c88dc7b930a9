"""Adds tables to a draft: components, actions, and a workbook's blocks, set-ups and settings."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pmopt.errors import listed, quoted, suggestion
from pmopt.files.containers.grid import Grid, delimited, from_frame, workbook
from pmopt.files.draft import Draft, Spelling
from pmopt.files.keys import ACTION, COMPONENT, SETTINGS, SIMULATION, Schema
from pmopt.files.meaning import document
from pmopt.files.meaning.table import Table, TableOrigin, clean, column_letter, header_fit
from pmopt.files.places import Entry, Place
from pmopt.plant.values import canonical, text

_PAIR_HEADINGS = {"value", "expression", "cost", "structure", "definition"}
_SETTING_KEYS = Schema(
    {**SETTINGS.converters, **SIMULATION.converters, **document.SITUATION.converters}
    | dict.fromkeys(("format", "structure", "fault_tree"), text)
)


def add_delimited(path: Path, draft: Draft) -> None:
    _add_grid(delimited(path, draft, lambda grid: header_fit(grid, COMPONENT)), draft)


def add_frame(frame: Any, draft: Draft) -> None:
    _add_grid(from_frame(frame), draft)


def add_workbook(path: Path, draft: Draft) -> None:
    grids = {canonical(grid.sheet): grid for grid in workbook(path, draft)}
    extras = {name: grids.pop(name) for name in ("actions", "settings", "blocks", "setups") if name in grids}
    for name, add in (
        ("settings", _add_setting),
        ("blocks", document.add_block),
        ("setups", document.add_setup),
    ):
        pairs = list(_pairs(extras[name], draft)) if name in extras else []
        spelling = Spelling.of(
            (entry.value for _, entry in pairs if isinstance(entry.value, str)), draft.decimal
        )
        for key, entry in pairs:
            add(key, entry, spelling, draft)

    others = list(grids.values())
    main = grids.get("components") or max(others, key=lambda grid: header_fit(grid, COMPONENT), default=None)
    if main is not None:
        _add_grid(main, draft)
    if "actions" in extras and any(any(cells) for _, cells in extras["actions"].rows):
        _add_actions(extras["actions"], draft)
    if ignored := [
        repr(grid.sheet) for grid in others if grid is not main and any(any(cells) for _, cells in grid.rows)
    ]:
        draft.notes.append(f"{path}: ignored sheets: {listed(ignored)}. Name the sheet to read `components`.")


def _add_grid(grid: Grid, draft: Draft) -> None:
    if header_fit(grid, ACTION) > header_fit(grid, COMPONENT):
        _add_actions(grid, draft)
        return
    table = Table(grid, COMPONENT, draft)
    draft.has_table = True
    draft.add_components(table.rows(), table.spelling)


def _add_actions(grid: Grid, draft: Draft) -> None:
    table = Table(grid, ACTION, draft)
    draft.actions += [draft.checked(cells, place, ACTION, table.spelling) for cells, place in table.rows()]


def _pairs(grid: Grid, draft: Draft) -> Iterator[tuple[str, Entry]]:
    """The rows of a two-column sheet, below any title and header."""
    rows = [(number, [clean(cell) for cell in cells]) for number, cells in grid.rows]
    rows = [(number, cells) for number, cells in rows if any(cell is not None for cell in cells)]
    wide = [cells for _, cells in rows if sum(cell is not None for cell in cells) > 1]
    if not wide:
        return
    left, right = [column for column, cell in enumerate(wide[0]) if cell is not None][:2]
    origin = TableOrigin.of(grid, {"value": column_letter(right)})
    start = next(position for position, (_, cells) in enumerate(rows) if cells is wide[0])
    seen = set()
    for number, cells in rows[start + (canonical(str(wide[0][right])) in _PAIR_HEADINGS) :]:
        key, value = (cells[column] if column < len(cells) else None for column in (left, right))
        place = Place(origin, (number, "value"))
        if value is None:
            continue
        if key is None or key in seen:
            fault = (
                "this value has no key. Give it one."
                if key is None
                else f"{quoted(key)} is given twice. Keep one."
            )
            draft.problems.add(place, fault)
        else:
            seen.add(key)
            yield text(key), Entry(value, place)


def _add_setting(written: str, entry: Entry, spelling: Spelling, draft: Draft) -> None:
    section, _, rest = written.partition(".")
    if rest and canonical(section) in ("setup", "setups"):
        document.add_setup(rest, entry, spelling, draft)
        return
    key = _SETTING_KEYS.key_of(rest if canonical(section) in ("situation", "simulation") else written)
    if key is None:
        draft.problems.add(
            entry.place, f"unknown key {quoted(written)}. {suggestion(written, _SETTING_KEYS.converters)}"
        )
    elif key == "format":
        document.check_format(entry)
    elif key in ("structure", "fault_tree"):
        draft.structure = key, entry
    elif key in document.SITUATION.converters:
        document.add_situation(key, entry, spelling, draft)
    else:
        draft.settings |= draft.checked({key: entry.value}, entry.place, _SETTING_KEYS, spelling).cells
