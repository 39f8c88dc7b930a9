"""Names the values in the input that no request can use, since another value takes their place."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pmopt.errors import listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.keys import LIFE_KEYS
from pmopt.files.register.lives import DATE_KEYS, life_of
from pmopt.files.rows import Row
from pmopt.plant.lifetimes import LifeModel

_OF_DEFAULT_ACTION = ("pm_cost", "pm_hours", "pm_duration", "pm_effect")


def unused_values(draft: Draft, present: set[str]) -> Iterator[str]:
    """A sentence for each kind of unused value. Call this before `settle_life` fills in parameters."""
    rows = list(draft.components.values())
    yield from _unused_life_keys(rows)
    if present.intersection(DATE_KEYS) and "age" in present:
        dated = [row for row in rows if "age" in row.cells and not row.cells.keys().isdisjoint(DATE_KEYS)]
        if dated:
            yield f"A typed `age` is used in place of the dates for {_ids(dated)}."
    wear_keys = {"level", "age"}
    if present >= wear_keys and (both := [row for row in rows if row.cells.keys() >= wear_keys]):
        yield f"A measured `level` is used in place of the `age` to tell the wear of {_ids(both)}."
    yield from _unused_pm_keys(draft)
    has_structure = draft.structure is not None or draft.tree is not None
    if has_structure and (
        placing := [key for key in ("train", "needed", "redundancy", "duty") if key in present]
    ):
        yield f"The structure is given outright, so it takes nothing from {list_keys(placing)}."
    needed = {row.cells.get("setup") for row in rows} if draft.setups else set()
    if setups := [quoted(name) for name in draft.setups if name not in needed]:
        yield f"These `setups` play no part, as no component has one as its `setup`: {listed(setups)}."
    outside = [*draft.rows_outside_tree, *(row.cells.get("component") or "" for row in draft.actions)]
    if events := [name for name in dict.fromkeys(outside) if name in draft.events_outside_tree]:
        yield f"The rows for these events play no part, as they are not under the top gate: {listed(events)}."


def _unused_life_keys(rows: Sequence[Row]) -> Iterator[str]:
    unused: dict[tuple[type[LifeModel], str], list[Row]] = defaultdict(list)
    known: dict[tuple[object, ...], list[tuple[type[LifeModel], str]]] = {}
    for row in rows:
        if (alike := (row.cells.get("life"), *row.cells)) not in known:
            known[alike] = _unused_parameters(row)
        for model_and_key in known[alike]:
            unused[model_and_key].append(row)
    for (model, key), own in unused.items():
        used = " and ".join(f"`{name}`" for name in model.required_keys)
        yield f"`{key}` plays no part for {_ids(own)}, whose {model.name} life is given by {used}."


def _unused_parameters(row: Row) -> list[tuple[type[LifeModel], str]]:
    if (model := life_of(row.cells)) is None:
        return []
    used = {"life", *model.keys}
    # An MTBF beside a constant rate is used too, since the two are checked against each other.
    if model.is_memoryless or (model.mean_gives and model.mean_gives not in row.cells):
        used.add("mtbf")
    return [(model, key) for key in LIFE_KEYS if key in row.cells and key not in used]


def _unused_pm_keys(draft: Draft) -> Iterator[str]:
    names = dict.fromkeys(row.cells.get("component") for row in draft.actions if not row.cells.get("mends"))
    rows = [draft.components[name] for name in names if name in draft.components]
    if rows := [row for row in rows if not row.cells.keys().isdisjoint(_OF_DEFAULT_ACTION)]:
        keys = [key for key in _OF_DEFAULT_ACTION if any(key in row.cells for row in rows)]
        yield (
            f"Rows in `actions` take the place of the PM that {list_keys(keys)} would give for {_ids(rows)}. "
            "To offer that PM too, add a row for it."
        )


def _ids(rows: Sequence[Row]) -> str:
    return listed([row.cells["id"] for row in rows])


def list_keys(keys: Sequence[str]) -> str:
    return listed([f"`{key}`" for key in keys], 12)
