"""The structure that a table's `group`, `train`, `needed` and `duty` columns describe."""

from collections import defaultdict

from pmopt.errors import listed, quoted
from pmopt.files.draft import Draft, unify_spellings
from pmopt.files.rows import Row
from pmopt.plant.instance import RedundantGroup
from pmopt.plant.values import fold_name

_PLACING = ("group", "train", "needed", "duty")


def find_groups(draft: Draft) -> tuple[list[str], list[RedundantGroup]]:
    """The ids that stand alone in series, and the groups that stand in series with them."""
    rows = draft.components
    asset = {name: whole for whole, names in draft.roster.modes.items() for name in names}
    _place_modes_together(draft)
    unify_spellings("group", rows.values(), draft, _distinct_spellings(draft))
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

    groups, by_duty, unsaid = [], [], []
    for group, own in members.items():
        trains = _trains(own, asset, draft)
        needed = _stated_trains_needed(group, own, len(trains), draft)
        if needed is None:
            needed = _count_on_duty(group, trains, draft)
            if needed:
                by_duty.append(f"{group} {needed} of {len(trains)}")
            elif len(trains) > 2:
                unsaid.append(group)
        groups.append(RedundantGroup(group, trains, needed or 1, _spares(trains, needed or 1, draft)))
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
                elif key != "duty" and fold_name(str(row.cells[key])) != fold_name(str(given[0].cells[key])):
                    clash = f"another mode of this id has another `{key}`, at {given[0].place}"
                    draft.refuse(row, key, f"{clash}. Give them one.")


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


def _spares(trains: dict[str, tuple[str, ...]], needed: int, draft: Draft) -> tuple[str, ...]:
    """The trains that are marked standby, except the first of them if too few others are on duty."""
    rows = draft.components
    marks = {train: {rows[name].cells.get("duty") for name in names} for train, names in trains.items()}
    marked = [train for train, own in marks.items() if own - {None} == {"standby"}]
    return tuple(marked[max(0, needed - len(trains) + len(marked)) :])


def _count_on_duty(group: str, trains: dict[str, tuple[str, ...]], draft: Draft) -> int:
    """How many trains are on duty, or 0 if none is marked."""
    rows = draft.components
    for name in (name for names in trains.values() for name in names):
        draft.problems.found += [text for key, text in rows[name].deferred_errors.items() if key in _PLACING]
    marks = [{rows[name].cells.get("duty") for name in names} - {None} for names in trains.values()]
    duty, blank = sum("duty" in mark for mark in marks), sum(not mark for mark in marks)
    if blank == len(marks):
        return 0
    has_standby = {"standby"} in marks
    if blank or any(len(mark) > 1 for mark in marks):
        draft.assume(
            f"In group {quoted(group)}, a train with any part on duty counts as on duty, and an unmarked one "
            f"as {'on duty' if has_standby else 'standby'}."
        )
    return max(1, duty + blank if has_standby else duty)
