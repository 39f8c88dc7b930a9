"""Opens a table of records, tells a work-order log from a life table, and finds columns by their cells."""

import os
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, quoted, spell
from pmopt.files import bundled
from pmopt.files.draft import Draft
from pmopt.files.formats.grid import Grid, from_frame
from pmopt.files.keys import TENTATIVE, TENTATIVE_OWN
from pmopt.files.reading import reader_for
from pmopt.files.records.keys import LOG, RECORD, STATES, SURVIVED, work_of
from pmopt.files.records.life_table import read_life_table
from pmopt.files.records.log import read_log
from pmopt.files.register.columns import TableColumn, TableColumns
from pmopt.files.register.headings import find_header, note_unseen_columns, unit_among
from pmopt.files.register.sheets import read_grids
from pmopt.files.register.table import KeyedTable
from pmopt.plant.conversion import TIME, unit_for
from pmopt.plant.life_data import LifeData
from pmopt.plant.units import Unit
from pmopt.plant.values import canonical

SCHEMAS = RECORD, LOG
_UPPER = re.compile(r"\b(u|upper|hi|high|right|end|to)\b", re.IGNORECASE)


def read_records(
    source: Any, draft: Draft, life: str | None, by: str, today: date | None, unit: Unit | None
) -> LifeData:
    """The data of each id or type. With no life named, readings of wear mean a gamma process."""
    with draft.reporting_all_problems():
        grid = _grid(source, draft)
        if _is_log(grid, draft):
            table = KeyedTable(grid, LOG, draft, _find_work)
            evidence = read_log(table, draft, life, by, today, unit)
        else:
            table = KeyedTable(grid, RECORD, draft, _find_times_and_states)
            evidence = read_life_table(table, draft, life, by, unit)
            if today is not None:
                draft.assume(f"{spell('today')} plays no part, as this table has ages and not dates.")
    note_unseen_columns(draft)
    return evidence


def _grid(source: Any, draft: Draft) -> Grid:
    if hasattr(source, "itertuples"):
        return from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read records from a {type(source).__name__}. Give a path or a DataFrame.")
    path, bundled_log = Path(source), bundled.path_of(str(source), "-log.csv")
    if str(source) in bundled.names() and not path.exists() and bundled_log.is_file():
        path = bundled_log
    reader_for(path)

    def fit(grid: Grid) -> tuple[bool, bool, tuple[int, int]]:
        headers = [(schema, find_header(grid, schema, draft)) for schema in SCHEMAS]
        return max(
            (not grid.is_hidden, header.keys.issuperset(schema.identity), header.fit)
            for schema, header in headers
        )

    sheets = read_grids(path, fit, draft)
    chosen = max(sheets, key=fit)
    if len(sheets) > 1:
        draft.assume(f"Of the workbook's sheets, only {quoted(chosen.sheet)} was read.")
    return chosen


def _is_log(grid: Grid, draft: Draft) -> bool:
    """A log has ids and dates. With a `time` column too, it is a life table unless its events are jobs."""
    if grid.is_empty:
        return False
    scratch = Draft(named_columns=draft.named_columns)
    log = KeyedTable(grid, LOG, scratch, _find_work).columns
    if "date" not in log.read:
        return False
    lives = KeyedTable(grid, RECORD, scratch, _find_times_and_states).columns
    if "time" not in lives.read:
        return True
    events = log.values(log.read["event"]) if "event" in log.read else []
    is_work = any(work_of(event) and canonical(str(event)) not in STATES for event in events)
    has_survivors = any(STATES.get(canonical(str(event))) == SURVIVED for event in events)
    return "id" in log.read and is_work and not has_survivors


def _column_holding(columns: TableColumns, is_word: Callable[[Any], Any], share: float) -> TableColumn | None:
    """The first free column that has such words in more than this share of its cells."""
    for column in columns.all:
        is_free = columns.is_free(column) or column.key == "type"
        values = columns.values(column) if is_free else []
        if values and sum(bool(is_word(value)) for value in values) > share * len(values):
            return column
    return None


def _find_work(columns: TableColumns) -> None:
    if not columns.has("event") and (column := _column_holding(columns, work_of, 0.3)):
        column.key, column.firmness = "event", TENTATIVE


def _find_times_and_states(columns: TableColumns) -> None:
    """Find a column of states by its cells, and columns of times by headings like "Kilocycles U"."""
    is_named = any(column.key in ("event", "censored") and not column.is_tentative for column in columns.all)
    states = (
        None if is_named else _column_holding(columns, lambda value: canonical(str(value)) in STATES, 0.9)
    )
    # These four words alone are as likely to be grades, sites or sides as states.
    if states and {canonical(str(value)) for value in columns.values(states)} - {"c", "ok", "left", "right"}:
        states.key, states.firmness = "event", TENTATIVE_OWN
    for column in filter(columns.is_free, columns.all):
        text = unit_among(column.heading, "time", RECORD)
        unit = unit_for(text, TIME, among_words=True)
        is_other = re.search(
            r"repair|down|labou?r|\bman\b|install|built|\bper\b|^(year|month|day)$", column.heading, re.I
        )
        if unit and unit.base and not is_other:
            words = re.sub(r"[_.]|(?<=[a-z])(?=[A-Z])", " ", column.heading)
            is_upper = columns.has("time") and _UPPER.search(words) is not None
            column.key, column.unit_text = "upper" if is_upper else "time", text
