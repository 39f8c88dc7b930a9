"""Each component's actions: those of the `actions` rows, or else the default that its own row gives."""

from collections.abc import Mapping, Sequence

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.rows import Row
from pmopt.plant.components import Actions
from pmopt.plant.lifetimes import FIXED


def column_of(rows: Sequence[Row], key: str, default: float = np.nan) -> Floats:
    return np.array([row.cells.get(key, default) for row in rows], dtype=np.float64)


def resolve_components(draft: Draft) -> None:
    """Put in each action's row the id of the one component or failure mode that it names."""
    for row in draft.actions:
        name = row.cells.get("component") or ""
        ids = draft.roster.ids_of(name)
        if len(ids) > 1 and row.cells.get("mode"):
            row.cells["component"] = f"{draft.roster.described.get(name, name)}/{row.cells['mode']}"
        elif len(ids) > 1:
            row.cells["component"] = None
            draft.problems.add(
                row.place_of("component"),
                f"{quoted(name)} has several failure modes. Add a `mode`, or name one: {listed(ids)}.",
            )
        elif ids:
            row.cells["component"] = ids[0]


def actions_of(draft: Draft, numbers: Mapping[str, Floats], kind: Ints) -> Actions:
    index = {name: row for row, name in enumerate(draft.components)}
    rows: dict[tuple[int, str], Row] = {}
    for row in draft.actions:
        name, action = row.cells.get("component"), row.cells.get("action")
        if not name or not action or name in draft.events_outside_tree:
            continue
        if name not in index:
            draft.problems.unknown_id(row.place_of("component"), name, index)
        elif rows.setdefault((index[name], action), row) is not row:
            draft.problems.add(
                row.place_of("action"), f"duplicate action {quoted(action)} for {quoted(name)}. Rename one."
            )
        elif "probability" in row.cells and ("effect" in row.cells or kind[index[name]] != FIXED):
            draft.problems.add(
                row.place_of("probability"),
                "`probability` stands in place of `effect`, and only for a fixed life. Use `effect`.",
            )

    listed_rows = list(rows.values())
    owners, people = np.array([owner for owner, _ in rows], dtype=np.int64), column_of(listed_rows, "people")
    trades = np.array([row.cells.get("trade") or "" for row in draft.components.values()], dtype=object)
    given = Actions(
        component=owners,
        name=np.array([action for _, action in rows], dtype=object),
        cost=column_of(listed_rows, "cost"),
        hours=column_of(listed_rows, "hours", 0.0),
        duration=column_of(listed_rows, "duration", 0.0),
        effect=column_of(listed_rows, "effect", 1.0),
        probability=column_of(listed_rows, "probability"),
        trade=np.array([row.cells.get("trade") or trades[n] for (n, _), row in rows.items()], dtype=object),
        people=np.where(np.isnan(people), numbers["pm_people"][owners], people),
        has_duration=~np.isnan(column_of(listed_rows, "duration")),
    )
    defaults = Actions(
        component=np.arange(len(index)),
        name=np.full(len(index), "pm", dtype=object),
        cost=numbers["pm_cost"],
        hours=np.nan_to_num(numbers["pm_hours"]),
        duration=np.nan_to_num(numbers["pm_duration"]),
        effect=np.nan_to_num(numbers["pm_effect"], nan=1.0),
        probability=np.full(len(index), np.nan),
        trade=trades,
        people=numbers["pm_people"],
        has_duration=~np.isnan(numbers["pm_duration"]),
    )
    return defaults.take(~np.isin(defaults.component, given.component)).merged(given)
