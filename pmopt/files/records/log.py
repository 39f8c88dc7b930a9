"""Lives from a dated work-order log. Every record renews its part."""

from collections import Counter, defaultdict
from datetime import date
from itertools import pairwise

import numpy as np

from pmopt.errors import InputError, counted, listed, quoted, spell
from pmopt.files.draft import Draft, unify_spellings
from pmopt.files.records.keys import FAILED, LOG, work_of
from pmopt.files.register.table import KeyedTable
from pmopt.files.rows import Row
from pmopt.plant.life_data import LifeData, RecordedPart, Records
from pmopt.plant.lifetimes import MODEL_NAMED
from pmopt.plant.units import HOURS, Unit


def read_log(
    table: KeyedTable, draft: Draft, life: str | None, by: str, today: date | None, unit: Unit | None
) -> LifeData:
    unit = unit or HOURS
    if life and MODEL_NAMED[life].has_wear_level:
        reason = "a gamma process needs readings of wear, and this is a work-order log"
        raise InputError(f"{spell('life')}: {reason}. Use weibull.")
    if unit.family != "time":
        raise InputError(
            f"{spell('time_unit')}: a log's dates give times, not {unit}. Use hours, days or years."
        )
    if by == "type":
        table.require("type", f"what {spell('by', 'type')} groups by")
    table.require("event", "words such as failure, PM or installed")
    written, style = table.open()
    # A work order with no event, such as one still open, is one more unknown event.
    cells = (({"event": "(blank)"} | row, place) for row, place in written)
    rows = draft.check_rows(LOG, cells, style._replace(tentative={}))
    draft.problems.found += [text for row in rows for text in row.deferred_errors.values()][:20]
    draft.problems.raise_any()
    unify_spellings("type", rows, draft)
    unify_spellings("id", rows, draft)
    types = _types(rows, by, draft)
    end = today or date.today()
    histories = _histories(rows, end, draft)
    if not histories:
        raise InputError(
            f"{table.origin.name}: no record up to {end} is a failure, a PM or an installation. Write each "
            "event as failure, breakdown, corrective, CM, PM, preventive, overhaul, replaced or installed."
        )
    whose = "" if today else f", this machine's date; {spell('today')} sets another"
    draft.assume(
        f"Lives still running are counted to {end}{whose}. Every failure and PM is taken to renew its part, "
        "and the time before a part's first record is left out."
    )

    day = 24 / unit.size
    lives: dict[str, list[tuple[float, bool]]] = defaultdict(list)
    parts = []
    for name, own in types.items():
        history = histories.get(name, {})
        days = sorted(history)
        ends = {**history, end: history.get(end, False)}
        lives[own if by == "type" else name] += [
            (float((stop - start).days * day), ends[stop])
            for start, stop in pairwise([*days, end])
            if stop > start
        ]
        parts.append(RecordedPart(name, own, float((end - days[-1]).days * day) if days else None))
    data = {name: _records(own) for name, own in lives.items() if name}
    return LifeData(life or "weibull", data, by, unit, tuple(parts), end)


def _types(rows: list[Row], by: str, draft: Draft) -> dict[str, str]:
    """Each id's type, which any one of its records may give."""
    first: dict[str, Row] = {}
    for row in rows:
        own = row.cells.get("type")
        if own and first.setdefault(row.cells["id"], row).cells["type"] != own and by == "type":
            message = (
                f"{quoted(row.cells['id'])} has another type at {first[row.cells['id']].place}. Give it one."
            )
            draft.refuse(row, "type", message)
    draft.problems.raise_any()
    types = {
        name: first[name].cells["type"] if name in first else "" for name in (row.cells["id"] for row in rows)
    }
    if by == "type" and (untyped := [name for name, own in types.items() if not own]):
        draft.notes.append(f"Not fitted, having no `type`: {listed(untyped)}.")
    return types


def _histories(rows: list[Row], end: date, draft: Draft) -> dict[str, dict[date, bool]]:
    """For each id, the days on which it was renewed, and whether it had failed."""
    histories: dict[str, dict[date, bool]] = defaultdict(dict)
    unknown: Counter[str] = Counter()
    later = repeats = undated = 0
    for row in rows:
        work, day = work_of(row.cells["event"]), row.cells.get("date")
        if work is None:
            unknown[row.cells["event"]] += 1
        elif day is None:
            undated += 1
        elif day > end:
            later += 1
        else:
            history = histories[row.cells["id"]]
            if day in history:
                repeats += 1
            history[day] = history.get(day, False) or work == FAILED
    if unknown:
        names = [f"{quoted(event)} ({count:,})" for event, count in unknown.most_common()]
        draft.assume(
            f"These events are not known as a failure, a PM or an installation, and renew nothing: "
            f"{listed(names, 20)}."
        )
    if undated:
        draft.assume(f"Left out {counted(undated, 'record')} with no real date.")
    if later:
        draft.assume(f"Left out {counted(later, 'record')} dated after {end}.")
    if repeats:
        draft.assume(
            f"{counted(repeats, 'record')} fell on the same day as another of the same part. Such a day "
            "counts once, as a failure if any of its records is one."
        )
    return histories


def _records(lives: list[tuple[float, bool]]) -> Records:
    time, failed = np.array(lives, dtype=np.float64).reshape(-1, 2).T
    return Records(time, failed > 0, np.zeros(len(time)), np.ones(len(time)), time)
