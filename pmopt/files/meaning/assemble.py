"""Checks a draft as a whole and turns it into an Instance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import counted, listed, quoted, suggestion
from pmopt.files.draft import Draft, Row
from pmopt.files.keys import COMPONENT
from pmopt.files.meaning.forms import StructureReader
from pmopt.files.meaning.lives import settle_life
from pmopt.files.places import Place
from pmopt.plant.components import Actions, Components
from pmopt.plant.instance import Instance
from pmopt.plant.lifetimes import FIXED
from pmopt.plant.situation import Situation, changed
from pmopt.structure.system import Structure


@dataclass
class _Places:
    places: list[Place]
    joined: dict[int, Row]

    def __call__(self, row: int, key: str) -> str:
        return str(self.joined[row].place_of(key) if row in self.joined else self.places[row].at(key))


@dataclass
class _Formulas:
    """A fault tree's probabilities at any time, for the events whose values no table replaced."""

    evaluate: Callable[[float], Mapping[str, float]]
    rows: dict[str, int]

    def __call__(self, time: float) -> dict[int, float]:
        return {self.rows[name]: value for name, value in self.evaluate(time).items() if name in self.rows}


def assemble(draft: Draft, source: str, default_name: str) -> Instance:
    if not draft.components:
        draft.problems.add(source, "there are no `components`. Add at least one row with an `id`.")
        draft.problems.raise_any()
    structure = _structure(draft, source)
    components = _components(draft)

    def place(key: str) -> str:
        return str(draft.situation[key].place) if key in draft.situation else source

    changes = {key: entry.value for key, entry in draft.situation.items()}
    situation = changed(Situation(), changes, components.index, place, draft.problems)
    draft.problems.raise_any()
    draft.settings.setdefault("name", default_name)
    return Instance(
        components.at_time(situation.time),
        structure,
        situation,
        setups=draft.setups,
        notes=tuple(draft.notes),
        assumptions=(*draft.notes, *draft.assumptions),
        source=source,
        input_files=tuple(str(path.resolve()) for path in draft.files),
        objective_place=draft.situation["objective"].place if "objective" in draft.situation else source,
        **draft.settings,
    )


def _structure(draft: Draft, source: str) -> Structure:
    has_groups = any("group" in row.cells for row in draft.components.values())
    if draft.tree is not None and draft.structure is None:
        structure, named = draft.tree, set(list(draft.components)[: draft.tree.size])
    else:
        reader = StructureReader(draft)
        structure, named = reader.read(), reader.named
        if draft.structure is not None:
            if has_groups:
                draft.notes.append(
                    f"The `group` column is not used, since {draft.structure[1].place} gives the structure."
                )
        elif draft.blocks or not (draft.has_table or has_groups):
            draft.problems.add(
                source,
                (
                    "there is no `structure`. Add one such as `structure: series(a, parallel(b, c))`, "
                    "or a `fault_tree`."
                ),
            )
        elif not has_groups and len(named) > 1:
            draft.notes.append("No `group` column or structure was given, so all components are in series.")
        if draft.structure is None and draft.latecomers:
            draft.notes.append(
                f"New ids in a joined file were added as components: {listed(draft.latecomers)}."
            )

    for name in draft.latecomers:
        if name not in named:
            known = (other for other in draft.components if other in named)
            draft.problems.unknown_id(draft.components[name].place.at("id"), name, known)
    if not draft.problems.found and structure.unused and draft.tree is None:
        ids = list(draft.components)
        draft.notes.append(
            "Not in the structure, so with no effect on it: "
            f"{listed([ids[row] for row in structure.unused])}."
        )
    return structure


def _column(rows: Sequence[Row], key: str, default: float = np.nan) -> Floats:
    return np.array([row.cells.get(key, default) for row in rows], dtype=np.float64)


def _components(draft: Draft) -> Components:
    rows = list(draft.components.values())
    kind = np.array([settle_life(row, draft.problems) for row in rows], dtype=np.int64)
    present = set().union(*(row.cells for row in rows))
    numbers = {
        key: _column(rows, key) if key in present else np.full(len(rows), np.nan) for key in COMPONENT.numeric
    }
    for row in rows if present & {"setup", "repair_scale", "repair_shape"} else ():
        _check_references(row, draft)

    has_rows = {row.cells.get("component") for row in draft.actions}
    joined_to_tree = draft.tree is not None and (bool(has_rows) or any(row.joined for row in rows))
    maintainable = np.array(
        [not joined_to_tree or bool(row.joined) or row.cells["id"] in has_rows for row in rows]
    )
    if left := int((~maintainable).sum()):
        draft.notes.append(
            f"{counted(left, 'event')} of {len(rows):,} cannot be maintained, having no row in a table."
        )

    formulas = None
    if draft.formulas is not None:
        own = (
            number
            for number, row in enumerate(rows)
            if kind[number] == FIXED and "probability" not in (row.joined or ())
        )
        formulas = _Formulas(draft.formulas, {rows[number].cells["id"]: number for number in own})
    return Components(
        ids=tuple(draft.components),
        names=tuple(row.cells.get("name") or "" for row in rows),
        kind=kind,
        numbers=numbers,
        setup=tuple(row.cells.get("setup") or "" for row in rows),
        location=tuple(row.cells.get("location") or "" for row in rows),
        actions=_actions(draft, numbers, kind),
        maintainable=maintainable,
        place=_Places(
            [row.place for row in rows], {number: row for number, row in enumerate(rows) if row.joined}
        ),
        probabilities_at=formulas,
    )


def _check_references(row: Row, draft: Draft) -> None:
    setup = row.cells.get("setup")
    if setup and setup not in draft.setups:
        hint = suggestion(setup, draft.setups)
        draft.problems.add(
            row.place_of("setup"), f"unknown set-up {quoted(setup)}. Give its cost under `setups`. {hint}"
        )
    for key, other in (("repair_scale", "repair_shape"), ("repair_shape", "repair_scale")):
        if key in row.cells and other not in row.cells:
            draft.problems.add(
                row.place_of(key), f"`{key}` needs `{other}`. Add it, or give `repair_time` alone."
            )
    if "repair_time" in row.cells and "repair_scale" in row.cells:
        draft.problems.add(
            row.place_of("repair_time"), "`repair_scale` already gives the repair time. Keep one."
        )


def _actions(draft: Draft, numbers: Mapping[str, Floats], kind: Ints) -> Actions:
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
    given = Actions(
        component=np.array([component for component, _ in rows], dtype=np.int64),
        name=np.array([action for _, action in rows], dtype=object),
        cost=_column(listed_rows, "cost"),
        hours=_column(listed_rows, "hours", 0.0),
        duration=_column(listed_rows, "duration", 0.0),
        effect=_column(listed_rows, "effect", 1.0),
        probability=_column(listed_rows, "probability"),
    )
    defaults = Actions(
        component=np.arange(len(index)),
        name=np.full(len(index), "pm", dtype=object),
        cost=numbers["pm_cost"],
        hours=np.nan_to_num(numbers["pm_hours"]),
        duration=np.nan_to_num(numbers["pm_duration"]),
        effect=np.nan_to_num(numbers["pm_effect"], nan=1.0),
        probability=np.full(len(index), np.nan),
    )
    return defaults.take(~np.isin(defaults.component, given.component)).merged(given)
