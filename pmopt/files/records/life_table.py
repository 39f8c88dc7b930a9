"""Ages at failure or last sight, and readings of wear, from a table."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from pmopt.errors import InputError, listed, quoted, spell, spell_column
from pmopt.files.draft import Draft, unify_spellings
from pmopt.files.keys import Schema
from pmopt.files.records.keys import FAILED, FAILED_BEFORE, FAILED_BETWEEN, RECORD, SURVIVED
from pmopt.files.register.table import KeyedTable
from pmopt.files.rows import Row
from pmopt.plant.conversion import TIME, Clash, Units, rescale
from pmopt.plant.life_data import Increments, LifeData, RecordedPart, Records
from pmopt.plant.lifetimes import MODEL_NAMED
from pmopt.plant.units import ONE, Unit
from pmopt.plant.values import canonical

# A fall in wear of up to this share of the level is taken as an error of measurement.
LARGEST_DIP = 0.2
_ENDLESS = ("inf", "infinity", "∞", "*")


def read_life_table(
    table: KeyedTable, draft: Draft, life: str | None, by: str, unit: Unit | None
) -> LifeData:
    written, style = table.open()
    has_events = "event" in table or "censored" in table
    life = life or ("gamma_process" if "level" in table and not has_events else "weibull")
    is_wear = MODEL_NAMED[life].has_wear_level
    needed = ["time", "id"] if "id" in table else ["time"]
    if by == "type":
        table.require("type", f"what {spell('by', 'type')} groups by")
        needed.append("type")
    if is_wear:
        table.require("level", "the wear at each inspection")
        needed.append("level")
    elif has_events:
        needed.append("event" if "event" in table else "censored")
    else:
        _note_missing_events(table, draft)

    cells = ((_with_open_ends(row), place) for row, place in written)
    schema = Schema(*RECORD.keys.values(), identity=tuple(needed))
    rows = draft.check_rows(schema, cells, style._replace(tentative={}))
    if not rows:
        draft.problems.add(table.origin.name, "there are no records below the header. Add some.")
    draft.problems.raise_any()
    unit = _convert_times(rows, unit, draft)
    if by == "type":
        unify_spellings("type", rows, draft)
    default = draft.files[0].stem if draft.files else "records"
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.cells.get(by, default)].append(row)
    data = {
        name: _increments(own, draft) if is_wear else _records(own, "upper" in table, draft)
        for name, own in grouped.items()
    }
    draft.problems.raise_any()
    if not is_wear and "count" not in table and "upper" not in table:
        _note_rising_times(rows, default, draft)
    types = {row.cells["id"]: row.cells["type"] for row in rows if by == "type" and "id" in row.cells}
    return LifeData(life, data, by, unit, tuple(RecordedPart(name, own, None) for name, own in types.items()))


def _note_missing_events(table: KeyedTable, draft: Draft) -> None:
    if "upper" in table:
        draft.assume(
            "There is no `event` column, so a record with no `upper` is taken as a part still working."
        )
        return
    for column in table.columns.ignored:
        values = {canonical(str(value)).removesuffix("0") or "0" for value in table.columns.values(column)}
        is_flag = values <= {"0", "1", "2", "y", "n", "yes", "no", "true", "false"}
        is_named_so = any(word in column.heading.casefold() for word in ("cens", "fail", "stat", "event"))
        if values and (is_flag or is_named_so or (len(values) == 2 and not any(map(str.isdigit, values)))):
            raise InputError(
                f"{table.origin.name}: this fit needs a column `event`, with 1 for a failure and 0 for a "
                f"part still working, and {quoted(column.heading)} may be that or its reverse. Pass "
                f"{spell_column(column.heading, 'event')} or {spell_column(column.heading, 'censored')}, or "
                f"if every record is a failure, {spell_column(column.heading)}."
            )
    draft.notes.append(
        f"{table.origin.name}: there is no `event` column, so every record is taken as a failure."
    )


def _with_open_ends(row: dict[str, object]) -> dict[str, object]:
    """Fill in open intervals: a failure may have no `time`, and a survivor may have an infinite `upper`."""
    if str(row.get("upper")).casefold() in _ENDLESS:
        return row | {"upper": None, "event": "suspended"}
    return row | {"time": 0.0} if row.get("upper") and row.get("time") in (None, "*") else row


def _convert_times(rows: list[Row], wanted: Unit | None, draft: Draft) -> Unit | None:
    """Convert every time to the unit wanted, or else to the first that is given."""
    given = (row.units[key] for row in rows for key in RECORD.dimensions if key in row.units)
    unit = wanted or next(given, None)
    if unit is None:
        return None
    converted = set()
    for row in rows:
        for key in row.units.keys() & row.cells.keys():
            try:
                factor = Units(unit).factor(row.units[key], TIME) if row.units[key] != unit else ONE
            except Clash as clash:
                draft.refuse(row, key, clash)
                continue
            if factor != 1:
                row.cells[key] = rescale(row.cells[key], factor)
                converted.add(str(row.units[key]))
    if converted:
        draft.assume(f"Converted times from {listed(sorted(converted))} to {unit}.")
    return unit


def _records(rows: list[Row], has_upper: bool, draft: Draft) -> Records:
    found = []
    for row in rows:
        time, upper, entry = row.cells["time"], row.cells.get("upper"), row.cells.get("entry", 0.0)
        state = row.cells.get("event") or row.cells.get("censored")
        state = state or (SURVIVED if has_upper and upper is None else FAILED)
        if state == FAILED_BEFORE and not (upper and upper > time):
            time, upper = min(entry, time), time
        end = time if upper is None or state == SURVIVED else upper
        if entry > time:
            message = "`entry` is later than `time`. Both are ages; put the earlier in `entry`."
            draft.refuse(row, "entry", message)
        elif end < time or (state == FAILED_BETWEEN and end == time):
            draft.refuse(row, "upper", "`upper` must be later than `time`, as the failure lies between them.")
        elif state != SURVIVED and end == 0:
            draft.refuse(row, "time", "a failure at age 0 fits no life. Give its age, or remove it.")
        elif state == SURVIVED and upper is not None and upper > time and "censored" in row.cells:
            message = "a part still working has no `upper`. Remove it, or mark the row as failed."
            draft.refuse(row, "upper", message)
        found.append((time, state != SURVIVED, entry, row.cells.get("count", 1), end))
    times, failed, entries, counts, ends = np.array(found, dtype=np.float64).T
    return Records(times, failed > 0, entries, counts, ends).take(counts > 0)


def _note_rising_times(rows: list[Row], default: str, draft: Draft) -> None:
    times = defaultdict(list)
    for row in rows:
        times[row.cells.get("id", default)].append(row.cells["time"])
    if rising := [
        name for name, own in times.items() if len(own) > 2 and all(a < b for a, b in pairwise(own))
    ]:
        draft.assume(
            f"The times of {listed(rising)} only ever rise. Each is taken as one part's age. If they are "
            "cumulative, as from one machine's hour meter, give the time between failures in their place."
        )


def _increments(rows: list[Row], draft: Draft) -> Increments:
    """Each unit starts without wear at time 0, unless it has a reading then."""
    units = defaultdict(list)
    for row in rows:
        units[row.cells.get("id"), row.cells.get("unit")].append(row)
    steps, dips = [], []
    for readings in units.values():
        readings.sort(key=lambda row: row.cells["time"])
        time, level = 0.0, readings[0].cells["level"] if readings[0].cells["time"] == 0 else 0.0
        highest = max(row.cells["level"] for row in readings)
        for row in readings:
            span, wear = row.cells["time"] - time, row.cells["level"] - level
            if -wear > LARGEST_DIP * max(level, highest / 4) or (wear != 0 and span == 0):
                fault = "wear falls far here, or differs at one time. Correct the reading."
                advice = (
                    "If the part was renewed or is another one, start a new `unit`, with its times from 0."
                )
                draft.refuse(row, "level", f"{fault} {advice}")
                break
            if wear < 0:
                dips.append(str(row.place.steps[0]))
            # A gamma process always rises, so a reading that does not is joined to the next interval.
            if wear > 0:
                steps.append((span, wear))
                time, level = row.cells["time"], row.cells["level"]
    if dips:
        draft.assume(
            f"A small dip in wear is taken as an error of measurement and passed over: row {listed(dips)}."
        )
    spans, wears = np.array(steps, dtype=np.float64).reshape(-1, 2).T
    threshold = next((row.cells["threshold"] for row in rows if "threshold" in row.cells), None)
    return Increments(spans, wears, threshold)
