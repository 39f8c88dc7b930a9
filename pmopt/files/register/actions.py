"""Each component's actions: those of the `actions` rows, or else the default that its own row gives."""

from collections.abc import Mapping, Sequence

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.keys import ACTION
from pmopt.files.rows import Row
from pmopt.plant.components import Actions
from pmopt.plant.conversion import Units
from pmopt.plant.lifetimes import Condition


def column_of(rows: Sequence[Row], key: str, default: float = np.nan) -> Floats:
    return np.array([row.cells.get(key, default) for row in rows], dtype=np.float64)


def resolve_components(draft: Draft) -> None:
    """Replace the name in each action's row by the id of the component or failure mode that it means."""
    for row in draft.actions:
        name = row.cells.get("component") or ""
        ids = draft.roster.ids_of(name)
        if len(ids) > 1 and row.cells.get("mode"):
            row.cells["component"] = f"{draft.roster.described.get(name, name)}/{row.cells['mode']}"
        elif len(ids) > 1:
            row.cells["component"] = None
            message = f"{quoted(name)} has several failure modes. Add a `mode`, or name one: {listed(ids)}."
            draft.refuse(row, "component", message)
        elif ids:
            row.cells["component"] = ids[0]


def build_actions(
    draft: Draft, numbers: Mapping[str, Floats], kind: Ints, units: Units
) -> tuple[Actions, Actions]:
    """The actions for parts that work, and those that mend a part that is out of service."""
    is_fixed = Condition.of_keys(kind, numbers).has_fixed_probability
    rows, size = _check_rows(draft, is_fixed), len(kind)
    listed_rows, owners = list(rows.values()), np.array([owner for owner, _ in rows], dtype=np.int64)
    is_mend = np.array([bool(row.cells.get("mends")) for row in listed_rows], dtype=np.bool_)
    trades = np.array([row.cells.get("trade") or "" for row in draft.components.values()], dtype=object)
    keys = {key: column_of(listed_rows, key) for key in ACTION.numeric}
    keys["people"] = np.where(np.isnan(keys["people"]), numbers["pm_people"][owners], keys["people"])
    # Unless it says otherwise, mending leaves a fixed life its own probability, as `repair` does.
    keys["effect"][is_mend & is_fixed[owners] & np.isnan(keys["effect"])] = 0.0
    names = np.array([action for _, action in rows], dtype=object)
    done_by = np.array([row.cells.get("trade") or trades[n] for (n, _), row in rows.items()], dtype=object)
    given = Actions.of_keys(owners, names, done_by, keys, units)
    given = given._replace(is_listed=np.ones(len(owners), dtype=np.bool_))
    own_keys = {key: numbers.get(f"pm_{key}", np.full(size, np.nan)) for key in ACTION.numeric}
    takes_no_pm = np.isin(np.arange(size), owners[is_mend]) & np.isnan(numbers["pm_cost"])
    for key in ("cost", "hours", "duration", "effect"):
        own_keys[key] = np.where(takes_no_pm, 0.0, own_keys[key])
    defaults = Actions.of_keys(np.arange(size), np.full(size, "pm", dtype=object), trades, own_keys, units)
    defaults = defaults._replace(is_offered=~takes_no_pm).take(~np.isin(np.arange(size), owners[~is_mend]))
    return defaults.merged(given.take(~is_mend)), given.take(is_mend)


def _check_rows(draft: Draft, is_fixed: Flags) -> dict[tuple[int, str], Row]:
    """The valid rows of `actions`, by the component's number and the action's name."""
    index = {name: row for row, name in enumerate(draft.components)}
    rows: dict[tuple[int, str], Row] = {}
    for row in draft.actions:
        name, action = row.cells.get("component"), row.cells.get("action")
        if not name or not action or name in draft.events_outside_tree:
            continue
        if name not in index:
            draft.problems.unknown_id(row.place_of("component"), name, index)
        elif rows.setdefault((index[name], action), row) is not row:
            draft.refuse(row, "action", f"duplicate action {quoted(action)} for {quoted(name)}. Rename one.")
        elif "probability" in row.cells and ("effect" in row.cells or not is_fixed[index[name]]):
            message = "`probability` stands in place of `effect`, and only for a fixed life. Use `effect`."
            draft.refuse(row, "probability", message)
    return rows
