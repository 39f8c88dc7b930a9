"""What a table's `redundancy` column says of its groups.

Registers had this column before pmopt read it, so a cell that does not fit is set aside with a warning, and
never refuses the file.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from pmopt.errors import likewise, listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.rows import Row
from pmopt.plant.instance import RedundantGroup

KEY = "redundancy"


class RedundancyColumn:
    """Call `form_groups`, then `trains_needed` for each group, and last `report`."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._formed: dict[str, None] = {}
        self._read: list[str] = []
        self._said_to_have_spares: set[str] = set()
        # The warnings by kind. Only the first of each kind is shown.
        self._warnings: dict[str, list[str]] = defaultdict(list)

    def form_groups(self, asset: Mapping[str, str]) -> None:
        """Give one `group` to rows that have none, and whose ids differ only in a last letter."""
        rows = self._draft.components
        for row in rows.values():
            if KEY in row.deferred_errors:
                self._warnings["unread"].append(f"{row.deferred_errors[KEY]} Until then the cell is ignored.")
                row.deferred_errors = {key: text for key, text in row.deferred_errors.items() if key != KEY}
        if not any(KEY in row.cells for row in rows.values()):
            return
        families: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for name, row in rows.items():
            whole = asset.get(name, name)
            if not (row.cells.get("group") or "group" in row.deferred_errors or _says_none(row)):
                families[whole[:-1] if whole[-1].isalpha() else f"{whole}\0"][whole].append(row)
        for family in families.values():
            self._form_group(family)

    def _form_group(self, family: Mapping[str, list[Row]]) -> None:
        """`family` has the rows of each id. Those with a blank cell are left out if only then it fits."""
        stating = {name: rows for name, rows in family.items() if _stating(rows)}
        members = next((each for each in (family, stating) if _is_group(each.values())), None)
        if members is not None:
            first, *others = members
            group = "/".join([first, *(name[-1] for name in others)])
            self._formed[group] = None
            for row in (row for rows in members.values() for row in rows):
                row.cells["group"] = group
            return
        if stating:
            alike = f"its id differs only in a last letter from {len(family) - 1} other"
            self._warn(
                "no group",
                _stating(next(iter(stating.values())))[0],
                f"fits no group, as {alike}{'' if len(family) == 2 else 's'}. It is ignored, so these have "
                f"no backup: {listed(list(family))}. If they have, give the parts one `group`.",
            )

    def trains_needed(
        self, group: str, rows: Iterable[Row], trains: int, stated: int | None, on_duty: int
    ) -> int | None:
        """What the cells say. `stated` is the group's `needed`, and `on_duty` is 0 if no train is marked."""
        rows, name = list(rows), f"group {quoted(group)}"
        if trains > 1 and (row := next(filter(_says_none, rows), None)):
            self._warn("none", row, f"is ignored, as the part is in {name}, which has {trains} trains.")
        if not (stating := _stating(rows)):
            return None
        first, cell = stating[0], stating[0].cells[KEY]
        needed = cell.needed_of(trains)
        if other := next((row for row in stating if row.cells[KEY].needed_of(trains) != needed), None):
            clash = f"{quoted(other.cells[KEY].text)} at {other.place_of(KEY)}"
            self._warn("two", first, f"disagrees with {clash}, so both are ignored. Give {name} one.")
            return None
        if needed is None:
            self._warn("too few", first, f"does not fit {name}, which has {trains}, and so is ignored.")
            return None
        if other := next((row for row in stating if row.cells[KEY].trains not in (None, trains)), None):
            needed = on_duty if on_duty and cell.is_loose else needed
            count = f"counts {other.cells[KEY].trains} trains, but {name} has {trains}"
            self._warn("count", other, f"{count}. It is taken to need {stated or needed} of them.")
        if cell.names_spares:
            self._said_to_have_spares.add(group)
        if stated is None:
            self._read.append(f"{group} {needed} of {trains}")
        elif stated != needed:
            self._warn("needed", first, f"is ignored, as `needed` says that {name} needs {stated}.")
        return int(needed)

    def report(self, groups: Iterable[RedundantGroup]) -> None:
        draft = self._draft
        if self._formed:
            draft.assume(
                f"With no `group`, ids that differ only in a last letter are taken to back each other up: "
                f"{listed(list(self._formed))}. Columns `group` and `train` change that, as does a "
                "`redundancy` of None."
            )
        if self._read:
            draft.assume(f"`redundancy` gives the trains that a group needs: {listed(self._read)}.")
        lacking = [each.name for each in groups if each.name in self._said_to_have_spares and not each.spares]
        if lacking:
            draft.assume(
                f"`redundancy` speaks of a standby, but does not say which train it is, so all run in "
                f"{listed(lacking)}. Mark it Standby in a column `duty`."
            )
        draft.notes += [first + likewise(len(others)) for first, *others in self._warnings.values()]

    def _warn(self, kind: str, row: Row, words: str) -> None:
        self._warnings[kind].append(f"{row.place_of(KEY)}: {quoted(row.cells[KEY].text)} {words}")


def _says_none(row: Row) -> bool:
    return bool(row.cells.get(KEY) and row.cells[KEY].is_none)


def _stating(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row.cells.get(KEY) and not row.cells[KEY].is_none]


def _is_group(parts: Iterable[list[Row]]) -> bool:
    """Whether the cells agree on a group of just these parts. Where they are vague, `duty` may decide."""
    parts = list(parts)
    cells = [row.cells[KEY] for rows in parts for row in _stating(rows)]
    trains = len({rows[0].cells.get("train") or number for number, rows in enumerate(parts)})
    marks = [rows[0].cells.get("duty") for rows in parts]
    is_marked = set(marks) == {"duty", "standby"}
    needs = {cell.needed_of(trains) for cell in cells}
    fits = all(cell.trains in (None, trains) or (cell.is_loose and is_marked) for cell in cells)
    return trains > 1 and fits and (len(needs) == 1 and None not in needs if cells else is_marked)
