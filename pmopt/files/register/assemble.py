"""Checks a draft as a whole and turns it into an Instance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmopt.errors import Problems, counted, listed, quoted, suggestion
from pmopt.files.draft import Draft, unify_spellings
from pmopt.files.keys import ALL_LIFE_KEYS, COMPONENT, LIFE_KEYS
from pmopt.files.places import Place
from pmopt.files.register.actions import build_actions, column_of, resolve_components
from pmopt.files.register.component_types import apply_types
from pmopt.files.register.headings import note_unseen_columns
from pmopt.files.register.lives import DATE_KEYS, note_inferred_lives, renewals_of, settle_life
from pmopt.files.register.proof_tests import settle_tests
from pmopt.files.register.structure_forms import StructureReader
from pmopt.files.register.unit_conversion import UnitConversion
from pmopt.files.register.unused import unused_values
from pmopt.files.register.usage import fold_usage, line_up
from pmopt.files.rows import Row
from pmopt.plant.components import Components
from pmopt.plant.conversion import Units
from pmopt.plant.deferred_errors import DeferredError
from pmopt.plant.instance import Instance, RedundantGroup, Ungrouped, place_ungrouped
from pmopt.plant.keys import COMPONENT_KEYS, TEST_KEYS, need_for
from pmopt.plant.situation import ID_LISTS, Situation, apply_changes
from pmopt.plant.standby.groups import Spares
from pmopt.plant.values import fold_name
from pmopt.structure.system import Structure

_MAY_STAND_OUTSIDE = TEST_KEYS | {"downtime_cost"}


@dataclass
class _Places:
    """Says where a component's key was written. Unlike a closure, it can be sent to a worker process."""

    places: list[Place]
    joined: dict[int, Row]

    def __call__(self, row: int, key: str) -> str:
        return str(self.joined[row].place_of(key) if row in self.joined else self.places[row].at(key))


def assemble(draft: Draft, source: str, default_name: str) -> Instance:
    resolve_components(draft)
    _drop_headings(draft)
    if not draft.components:
        draft.problems.add(source, "there are no `components`. Add at least one row with an `id`.")
        draft.problems.raise_any()
    _note_joins(draft)
    note_unseen_columns(draft)
    apply_types(draft)
    structure, groups = _build_structure(draft, source)
    conversion = UnitConversion(draft)
    conversion.convert()
    units, deferred_errors = conversion.units, conversion.deferred_errors
    components, spares = _build_components(draft, groups, units, deferred_errors)
    components, tests, unclear_tests = settle_tests(draft, components, groups, units)

    def place(key: str) -> str:
        return str(draft.situation[key].place) if key in draft.situation else source

    changes = {key: entry.value for key, entry in draft.situation.items()}
    situation = apply_changes(Situation(), changes, components, units, place, draft.problems)
    draft.problems.raise_any()
    draft.settings.setdefault("name", draft.title or default_name)
    instance = Instance(
        components.at(situation.time, situation.today),
        structure,
        situation,
        setups={name: entry.value for name, entry in draft.setups.items()},
        notes=tuple(draft.notes),
        assumptions=tuple(dict.fromkeys((*draft.notes, *draft.assumptions))),
        source=source,
        input_files=tuple(str(path.resolve()) for path in draft.files),
        objective_place=draft.situation["objective"].place if "objective" in draft.situation else source,
        units=units,
        deferred_errors=(
            *deferred_errors,
            *_deferred_errors_of_cells(draft),
            *unclear_tests[: Problems.MOST],
        ),
        stated=frozenset(draft.situation.keys() - draft.defaulted),
        columns=tuple(draft.columns),
        groups=tuple(groups),
        outline=draft.outline,
        schedule_keys=draft.schedule,
        standbys=tuple(name for name, row in draft.components.items() if row.cells.get("duty") == "standby"),
        spares=spares,
        proof_test_records=tests,
        ungrouped=_ungrouped(draft, structure),
        **draft.settings,
    )
    return place_ungrouped(instance)


def _ungrouped(draft: Draft, structure: Structure) -> Ungrouped | None:
    """The parts that may stand outside the structure, which is only so if the columns give it."""
    if draft.structure is not None or draft.tree is not None:
        return None
    cells = enumerate(row.cells for row in draft.components.values())
    rows = [number for number, own in cells if not (_MAY_STAND_OUTSIDE.isdisjoint(own) or own.get("group"))]
    return Ungrouped(np.array(rows), structure) if rows else None


def _drop_headings(draft: Draft) -> None:
    """A lone text among rows with numbers is a heading or a footnote, unless something names it."""
    rows = draft.components
    lone = {name for name in draft.roster.lone if name in rows and len(rows[name].cells) == 1}
    if not lone:
        return
    numeric = {id(row.place.origin) for row in rows.values() if COMPONENT.numeric.keys() & row.cells}
    named = {row.cells.get("component") for row in draft.actions}
    if draft.structure is not None:
        trial = replace(draft, problems=Problems())
        trial.roster = draft.roster
        reader = StructureReader(trial)
        reader.read()
        named |= reader.named
    lists = " ".join(str(draft.situation[key].value) for key in ID_LISTS if key in draft.situation)
    unnamed = {name for name in lone - named if name not in lists}
    dropped = [name for name, row in rows.items() if name in unnamed and id(row.place.origin) in numeric]
    for name in dropped:
        del rows[name]
    draft.roster.latecomers = [name for name in draft.roster.latecomers if name in rows]
    if dropped:
        draft.assume(
            f"Passed over as a heading or a footnote, having text in one cell only: "
            f"{listed([quoted(name) for name in dropped])}. If one is a component, give it a life."
        )


def _note_joins(draft: Draft) -> None:
    roster = draft.roster
    if roster.replaced:
        draft.notes.append(
            f"{counted(len(roster.replaced), 'earlier value')} replaced, starting with {roster.replaced[0]}."
        )
    if roster.spread:
        draft.assume(
            f"A row with no `mode` gave its values to every failure mode of {listed(roster.spread)}."
        )
    if roster.modes and draft.tree is not None:
        name, modes = next(iter(roster.modes.items()))
        message = f"{quoted(name)} has several rows, but an event of a fault tree has no modes. Keep one."
        draft.refuse(draft.components[modes[0]], "mode", message)
        draft.problems.raise_any()


def _build_structure(draft: Draft, source: str) -> tuple[Structure, list[RedundantGroup]]:
    groups: list[RedundantGroup] = []
    has_groups = any("group" in row.cells for row in draft.components.values())
    if draft.tree is not None and draft.structure is None:
        structure, named = draft.tree, set(list(draft.components)[: draft.tree.size])
        if has_groups or draft.blocks:
            draft.assume("The fault tree gives the structure, so `group` and `blocks` play no part.")
    else:
        reader = StructureReader(draft)
        structure, named = reader.read(), reader.named
        groups, draft.outline = reader.groups, tuple(reader.outliner.gates)
        if unused := [quoted(name) for name in draft.blocks if name not in reader.named_blocks]:
            draft.assume(f"These `blocks` play no part, as nothing refers to them: {listed(unused)}.")
        if draft.structure is not None:
            if has_groups:
                draft.notes.append(
                    f"The `group` column is not used, since {draft.structure[1].place} gives the structure."
                )
        elif draft.blocks or not (draft.has_table or has_groups or groups):
            advice = "Add one such as `structure: series(a, parallel(b, c))`, or a `fault_tree`."
            draft.problems.add(source, f"there is no `structure`. {advice}")
        elif not (has_groups or groups) and len(named) > 1:
            draft.notes.append("No `group` column or structure was given, so all components are in series.")
        if draft.structure is None and draft.roster.latecomers:
            draft.notes.append(
                f"New ids in a joined file were added as components: {listed(draft.roster.latecomers)}."
            )

    for name in draft.roster.latecomers:
        if name not in named:
            known = (other for other in draft.components if other in named)
            draft.problems.unknown_id(draft.components[name].place.at("id"), name, known)
    if not draft.problems.found and structure.unused and draft.tree is None:
        ids = list(draft.components)
        unused = [ids[row] for row in structure.unused]
        draft.notes.append(f"Not in the structure, so with no effect on it: {listed(unused)}.")
    return structure, groups


def _build_components(
    draft: Draft, groups: list[RedundantGroup], units: Units, deferred_errors: list[DeferredError]
) -> tuple[Components, Spares | None]:
    rows = list(draft.components.values())
    if draft.tree is not None:
        _replace_laws(rows)
    present = set().union(*(row.cells for row in rows))
    note_inferred_lives(rows, present, draft)
    if "setup" in present:
        unify_spellings("setup", rows, draft, draft.setups)
    if "trade" in present or draft.actions:
        unify_spellings("trade", [*rows, *draft.actions], draft, _distinct_trades(draft))
    draft.assumptions += unused_values(draft, present)
    columns = {column.key for column in draft.columns} | present
    kind = np.array([settle_life(row, columns, draft) for row in rows], dtype=np.int64)
    if present & {"mtbf", "shift"}:  # Settling a life may have filled in its parameters from these.
        present |= set(LIFE_KEYS)
    numbers = {
        key: column_of(rows, key) if key in present else np.full(len(rows), np.nan)
        for key in COMPONENT.numeric
    }
    lined_up = line_up(groups, {name: number for number, name in enumerate(draft.components)})
    spares = fold_usage(numbers, kind, rows, lined_up, is_cold=draft.structure is not None)
    if present & {"setup", "repair_scale", "repair_shape"}:
        for row in rows:
            _check_references(row, draft)

    has_rows = {row.cells.get("component") for row in draft.actions}
    joined = {number: row for number, row in enumerate(rows) if row.joined}
    maintainable = np.ones(len(rows), dtype=np.bool_)
    if draft.tree is not None and (has_rows or joined):
        maintainable[:] = [bool(row.joined) or row.cells["id"] in has_rows for row in rows]
    if left := int((~maintainable).sum()):
        draft.notes.append(
            f"{counted(left, 'event')} of {len(rows):,} cannot be maintained, having no row in a table."
        )

    actions, mends = build_actions(draft, numbers, kind, units)
    components = Components(
        ids=tuple(draft.components),
        kind=kind,
        numbers=numbers,
        labels=_labels(rows, present),
        actions=actions,
        mends=mends,
        maintainable=maintainable,
        place=_Places([row.place for row in rows], joined),
        aliases=draft.roster.aliases(),
        ignored_columns=draft.ignored_sentence,
    )
    if present.intersection(DATE_KEYS) or any(row.deferred_errors for row in rows):
        renewals = renewals_of(rows, components.wears, units, draft, deferred_errors)
        components = replace(components, renewals=renewals)
    if draft.apply_formulas is not None:
        components = draft.apply_formulas(components, draft, float(units.time.size))
    return components, spares


def _distinct_trades(draft: Draft) -> list[str]:
    """The trades in `people`, if two of them differ only in case or spacing and so must not be merged."""
    people = draft.situation["people"].value if "people" in draft.situation else None
    is_distinct = isinstance(people, Mapping) and len({fold_name(str(each)) for each in people}) < len(people)
    return list(people or ()) if is_distinct else []


def _labels(rows: list[Row], present: set[str]) -> dict[str, tuple[Any, ...]]:
    labels = {key.name: ("",) * len(rows) for key in COMPONENT_KEYS if key.is_kept and not key.is_numeric}
    for key in present & labels.keys():
        labels[key] = tuple("" if row.cells.get(key) is None else row.cells[key] for row in rows)
    return labels


def _replace_laws(rows: list[Row]) -> None:
    """A table that gives an event a probability, and nothing else of a life, replaces the tree's law."""
    for row in rows:
        if set(row.joined).intersection(LIFE_KEYS) == {"probability"}:
            kept = {key: cell for key, cell in row.cells.items() if key not in ALL_LIFE_KEYS}
            row.cells = kept | {"life": "fixed", "probability": row.cells["probability"]}


def _check_references(row: Row, draft: Draft) -> None:
    setup = row.cells.get("setup")
    if setup and setup not in draft.setups:
        hint = suggestion(setup, draft.setups)
        draft.refuse(row, "setup", f"unknown set-up {quoted(setup)}. Give its cost under `setups`. {hint}")
    for key, other in (("repair_scale", "repair_shape"), ("repair_shape", "repair_scale")):
        if key in row.cells and other not in row.cells:
            draft.refuse(row, key, f"`{key}` needs `{other}`. Add it, or give `repair_time` alone.")
    if "repair_time" in row.cells and "repair_scale" in row.cells:
        draft.refuse(row, "repair_time", "`repair_scale` already gives the repair time. Keep one.")


def _deferred_errors_of_cells(draft: Draft) -> list[DeferredError]:
    """The bad cells in tentative columns, except the dates and tests, which are judged apart."""
    return [
        DeferredError(frozenset([need_for(key)]), message)
        for row in (*draft.components.values(), *draft.actions)
        for key, message in row.deferred_errors.items()
        if key not in DATE_KEYS and key not in TEST_KEYS
    ][: Problems.MOST]
