"""Failure records and wear readings, from a table."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from pmopt.errors import InputError, quoted
from pmopt.files.containers.grid import Grid, delimited, from_frame, workbook
from pmopt.files.draft import Draft, Row
from pmopt.files.keys import ID_ALIASES, Schema
from pmopt.files.meaning.table import Table, header_fit
from pmopt.files.reading import TABLE_READERS, reader_for
from pmopt.plant import values
from pmopt.plant.fitting import Increments, Records
from pmopt.plant.numerals import BadValue
from pmopt.plant.values import AMOUNT, COUNT, POSITIVE, canonical, text

_STATES = dict.fromkeys(("f", "fail", "failed", "failure"), True) | dict.fromkeys(
    ("s", "c", "suspended", "suspension", "censored", "running", "survived"), False
)


def _flag(value: object) -> bool:
    word = re.sub(r"^([01])[.,]0+$", r"\1", text(value))
    if not re.fullmatch(r"[01]|[^\W\d]+", word):
        raise BadValue(f"{quoted(value)} is neither 1 nor 0. Write one of those, or yes or no.")
    return values.switch(word)


def _has_failed(value: object) -> bool:
    word = canonical(text(value))
    return _STATES[word] if word in _STATES else _flag(value)


RECORD = Schema(
    {
        "id": text,
        "time": AMOUNT,
        "event": _has_failed,
        "censored": _flag,
        "entry": AMOUNT,
        "count": COUNT,
        "unit": text,
        "level": AMOUNT,
        "threshold": POSITIVE,
    },
    identity=("time",),
    aliases={
        "id": ID_ALIASES,
        "time": "age time_to_failure ttf",
        "event": "failed failure status",
        "censored": "suspended",
        "entry": "entry_age entry_time",
        "count": "quantity",
        "level": "wear reading",
    },
)


def read_records(source: Any, draft: Draft, life: str | None) -> tuple[str, dict[str, Records | Increments]]:
    """The life to fit, and each id's data. With no life named, readings of wear mean a gamma process."""
    grid = _grid(source, draft)
    table = Table(grid, RECORD, draft)
    has_events = bool(table.columns.keys() & {"event", "censored"})
    life = life or ("gamma_process" if "level" in table.columns and not has_events else "weibull")
    needed = ["id"] if "id" in table.columns else []
    if life == "gamma_process":
        needed.append("level")
    elif has_events or table.has_ignored_columns:
        needed.append("censored" if "censored" in table.columns and "event" not in table.columns else "event")
    else:
        draft.notes.append(f"{grid.name}: there is no `event` column, so every record is taken as a failure.")
    for key in set(needed) - table.columns.keys():
        meaning = (
            "the wear at each inspection"
            if key == "level"
            else "1 for a failure and 0 for a part still working"
        )
        raise InputError(f"{table.origin.name}: this fit needs a column `{key}`, with {meaning}. Add it.")

    schema = Schema(RECORD.converters, identity=("time", *needed))
    by_id = defaultdict(list)
    for cells, place in table.rows():
        row = draft.checked(cells, place, schema, table.spelling)
        by_id[row.cells.get("id", draft.files[0].stem if draft.files else "records")].append(row)
    if not by_id:
        draft.problems.add(table.origin.name, "there are no records below the header. Add some.")
    draft.problems.raise_any()
    data = {
        name: _increments(rows, draft) if life == "gamma_process" else _records(rows, draft)
        for name, rows in by_id.items()
    }
    draft.problems.raise_any()
    return life, data


def _grid(source: Any, draft: Draft) -> Grid:
    if hasattr(source, "itertuples"):
        return from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read records from a {type(source).__name__}. Give a path or a DataFrame.")
    path = Path(source)
    reader_for(path, TABLE_READERS)
    if path.suffix.lower().startswith(".xls"):
        return max(
            workbook(path, draft), key=lambda grid: header_fit(grid, RECORD), default=Grid(str(path), [])
        )
    return delimited(path, draft, lambda grid: header_fit(grid, RECORD))


def _records(rows: list[Row], draft: Draft) -> Records:
    failed = [row.cells.get("event", not row.cells.get("censored")) for row in rows]
    for row, has_failed in zip(rows, failed, strict=True):
        if row.cells.get("entry", 0) > row.cells["time"]:
            draft.problems.add(
                row.place_of("entry"),
                "`entry` is later than `time`. Both are ages; put the earlier in `entry`.",
            )
        elif has_failed and row.cells["time"] == 0:
            draft.problems.add(
                row.place_of("time"), "a failure at age 0 fits no life. Give its age, or remove it."
            )
    time, entry, count = (
        np.array([row.cells.get(key, default) for row in rows], dtype=np.float64)
        for key, default in (("time", 0), ("entry", 0), ("count", 1))
    )
    return Records(time, np.array(failed), entry, count).take(count > 0)


def _increments(rows: list[Row], draft: Draft) -> Increments:
    """Each unit starts without wear at time 0, unless it has a reading then."""
    units = defaultdict(list)
    for row in rows:
        units[row.cells.get("unit")].append(row)
    steps = []
    for readings in units.values():
        readings.sort(key=lambda row: row.cells["time"])
        time, level = 0.0, readings[0].cells["level"] if readings[0].cells["time"] == 0 else 0.0
        for row in readings:
            span, wear = row.cells["time"] - time, row.cells["level"] - level
            if wear < 0 or (wear > 0 and span == 0):
                draft.problems.add(
                    row.place_of("level"),
                    (
                        "wear falls here, or differs at one time. After a renewal, or for another part, "
                        "start a new `unit`."
                    ),
                )
                break
            # A gamma process always rises, so an unchanged reading is joined to the next interval.
            if wear > 0:
                steps.append((span, wear))
                time, level = row.cells["time"], row.cells["level"]
    spans, wears = np.array(steps, dtype=np.float64).reshape(-1, 2).T
    return Increments(
        spans, wears, next((row.cells["threshold"] for row in rows if "threshold" in row.cells), None)
    )
