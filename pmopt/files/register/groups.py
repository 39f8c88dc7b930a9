"""The structure that a table's `group`, `train`, `needed`, `redundancy` and `duty` columns describe."""

import re
from collections import defaultdict
from collections.abc import Mapping

from pmopt.errors import listed, quoted
from pmopt.files.draft import Draft, unify_spellings
from pmopt.files.register.redundancy_column import RedundancyColumn
from pmopt.files.rows import SHARED_SPARE, Row
from pmopt.plant.instance import RedundantGroup
from pmopt.plant.values import fold_name

_PLACING = ("group", "train", "needed", "redundancy", "duty")
# What may stand between two names in one cell, whose spaces have been removed.
_BETWEEN_NAMES = (r"[,;|]", "/", "[&+]", "and", "or", r"[,;|/&+]|and")


def find_groups(draft: Draft) -> tuple[list[str], list[RedundantGroup]]:
    """The ids that stand alone in series, and the groups that stand in series with them."""
    rows = draft.components
    asset = {name: whole for whole, names in draft.roster.modes.items() for name in names}
    _place_modes_together(draft)
    unify_spellings("group", rows.values(), draft, _distinct_spellings(draft))
    redundancy = RedundancyColumn(draft)
    redundancy.form_groups(asset)
    alone: list[str] = []
    members: dict[str, dict[str, Row]] = defaultdict(dict)
    for name, row in rows.items():
        if group := row.cells.get("group"):
            members[group][name] = row
            continue
        alone.append(name)
        if "group" in row.deferred_errors:
            draft.problems.found.append(row.deferred_errors["group"])
        if row.cells.get("train") or (row.cells.get("needed") or 1) > 1:
            draft.refuse(row, "group", "`train` and `needed` apply within a `group`. Name one.")

    _refuse_shared_spares(members, draft)
    groups, by_duty, unsaid, unlike_duty = [], [], [], []
    for group, own in members.items():
        trains = _trains(own, asset, draft)
        marks = [{rows[name].cells.get("duty") for name in names} - {None} for names in trains.values()]
        on_duty = _count_on_duty(marks)
        stated = _stated_trains_needed(group, own, len(trains), draft)
        written = redundancy.trains_needed(group, own.values(), len(trains), stated, on_duty)
        needed = stated or written or on_duty or 1
        if not (stated or written):
            _check_marks(group, own, marks, draft)
            if on_duty:
                by_duty.append(f"{group} {needed} of {len(trains)}")
            elif len(trains) > 2:
                unsaid.append(group)
        elif on_duty and on_duty != needed and (written or {"standby"} in marks):
            unlike_duty.append(f"{group} needs {needed} and has {on_duty}")
        # The first trains that are marked standby make up for any lack of others.
        spares = [train for train, mark in zip(trains, marks, strict=True) if mark == {"standby"}]
        del spares[: max(0, needed - len(trains) + len(spares))]
        groups.append(RedundantGroup(group, trains, needed, tuple(spares)))
    redundancy.report(groups)
    if unlike_duty:
        draft.assume(
            f"These groups need another number of trains than are marked as on duty: {listed(unlike_duty)}. "
            "Every train on duty runs, and so do the first spares if those are too few."
        )
    if by_duty:
        draft.assume(
            f"A group needs as many trains as are on duty: {listed(by_duty)}. A `needed` column changes that."
        )
    if unsaid:
        draft.assume(f"With no `needed` or `duty`, one train is taken as enough for {listed(unsaid)}.")
    if spares := [name for name in alone if rows[name].cells.get("duty") == "standby"]:
        draft.assume(f"Marked as standby, but in no `group`, and so taken as essential: {listed(spares)}.")
    return alone, groups


def _place_modes_together(draft: Draft) -> None:
    """Copy an asset's group, train, need and duty to all its failure modes, from any that has them."""
    for names in draft.roster.modes.values():
        rows = [draft.components[name] for name in names if name in draft.components]
        for key in _PLACING:
            given = [row for row in rows if row.cells.get(key)]
            if not given:
                continue
            for row in rows:
                if not row.cells.get(key):
                    row.cells[key] = given[0].cells[key]
                elif key not in ("duty", "redundancy") and _differ(row.cells[key], given[0].cells[key]):
                    clash = f"another mode of this id has another `{key}`, at {given[0].place}"
                    draft.refuse(row, key, f"{clash}. Give them one.")


def _differ(one: object, other: object) -> bool:
    return fold_name(str(one)) != fold_name(str(other))


def _refuse_shared_spares(members: Mapping[str, Mapping[str, Row]], draft: Draft) -> None:
    """Refuse a group that has only spares, and whose name is a list of other groups."""
    known = {fold_name(group): group for group in members}
    for group, rows in members.items():
        marks = {row.cells.get("duty") for row in rows.values()} - {None}
        if "duty" in marks:
            continue
        lists = (re.split(between, fold_name(group)) for between in _BETWEEN_NAMES)
        if names := next((each for each in lists if len(each) > 1 and known.keys() >= set(each)), None):
            name, row = next(iter(rows.items()))
            both = " and ".join(quoted(known[each]) for each in names)
            if marks:
                draft.refuse(row, "group", f"{quoted(name)} stands by for {both}, but {SHARED_SPARE}")
            else:
                draft.notes.append(
                    f"{row.place_of('group')}: {quoted(group)} is taken as a group of its own, and not as "
                    f"{both}. A part can be in only one."
                )


def _distinct_spellings(draft: Draft) -> set[str]:
    """Spellings of one name that each need their own number of trains, and so are different groups."""
    needs: dict[str, dict[str, int]] = defaultdict(dict)
    for row in draft.components.values():
        if row.cells.get("needed") and row.cells.get("group"):
            needs[fold_name(row.cells["group"])][row.cells["group"]] = row.cells["needed"]
    return {name for spellings in needs.values() if len(set(spellings.values())) > 1 for name in spellings}


def _trains(members: dict[str, Row], asset: dict[str, str], draft: Draft) -> dict[str, tuple[str, ...]]:
    """The ids in each train. A member with no train forms one, together with its other failure modes."""
    spellings = {row.cells.get("train") or "" for row in members.values()}
    if len(spellings) > len(set(map(fold_name, spellings))):
        unify_spellings("train", members.values(), draft)
    trains: dict[str, list[str]] = defaultdict(list)
    for name, row in members.items():
        own = asset.get(name, name)
        trains[row.cells.get("train") or (f"{own} alone" if own in spellings else own)].append(name)
    return {train: tuple(names) for train, names in trains.items()}


def _stated_trains_needed(group: str, members: dict[str, Row], trains: int, draft: Draft) -> int | None:
    stating = [row for row in members.values() if row.cells.get("needed")]
    if not stating:
        return None
    first, *others = stating
    needed: int = first.cells["needed"]
    opening = f"group {quoted(group)} needs {needed}"
    for row in others:
        if row.cells["needed"] != needed:
            draft.refuse(row, "needed", f"{opening} at {first.place_of('needed')}. Give it one number.")
    if needed > trains:
        draft.refuse(first, "needed", f"{opening} trains but has {trains}. Lower `needed`.")
    return needed


def _count_on_duty(marks: list[set[str | None]]) -> int:
    """How many trains are on duty, from the marks in each. It is 0 if none is marked."""
    duty, blank = sum("duty" in mark for mark in marks), sum(not mark for mark in marks)
    return 0 if blank == len(marks) else max(1, duty + blank if {"standby"} in marks else duty)


def _check_marks(group: str, members: Mapping[str, Row], marks: list[set[str | None]], draft: Draft) -> None:
    """Where the marks give a group's need, refuse those that are unclear, and name the guesses."""
    for row in members.values():
        draft.problems.found += [text for key, text in row.deferred_errors.items() if key in _PLACING]
    if any(marks) and any(len(mark) != 1 for mark in marks):
        draft.assume(
            f"In group {quoted(group)}, a train with any part on duty counts as on duty, and an unmarked one "
            f"as {'on duty' if {'standby'} in marks else 'a backup that runs too'}."
        )
