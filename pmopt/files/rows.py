"""The rows that readers give, the order of their dates, and the roster that joins them into components."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pmopt.errors import InputError, Problems, likewise, quoted, spell
from pmopt.files.keys import ALL_LIFE_KEYS, LIFE_KEYS
from pmopt.files.places import Place
from pmopt.plant.dates import DateReading, describe_ambiguity, shown_order, year_first_doubt
from pmopt.plant.units import Quantity, Unit
from pmopt.plant.values import fold_name
from pmopt.runtime import limits

# Each of these says how long a life is, so a later one replaces all that came before.
_SIZES = frozenset(("scale", "rate", "mtbf"))
_LAST_TEST = frozenset(("last_test", "last_test_date"))
# Cells that mark a row's life, and its age, as fitted to a log and so as calendar time.
FITTED_LIFE, FITTED_AGE = "fitted life", "fitted age"
SHARED_SPARE = (
    "a spare cannot be shared between groups. Put it in one of them, or make them one group. A `structure` "
    "of `parallel` and `k_of_n`, whose members all run, may use a part twice."
)


class TypedWithUnit(float):
    """A number whose unit stood in its own cell, and did not come from its heading or its file."""


class StatedUnits(dict[str, Unit]):
    """The unit of each key that has one. Rows share these objects, so that a conversion is planned once."""

    def __init__(self, units: Mapping[str, Unit] | None = None) -> None:
        super().__init__(units or {})
        self._derived: dict[object, tuple[StatedUnits, object]] = {}

    def with_unit(self, key: str, unit: Unit) -> "StatedUnits":
        if (key, unit) not in self._derived:
            self._derived[key, unit] = StatedUnits({**self, key: unit}), None
        return self._derived[key, unit][0]

    def with_units_of(self, other: "StatedUnits", keys: tuple[str, ...]) -> "StatedUnits":
        """These units, but with the other's for the given keys."""
        if (id(other), keys) not in self._derived:
            kept = {key: unit for key, unit in self.items() if key not in keys}
            taken = {key: other[key] for key in keys if key in other}
            # Keeping `other` alive stops its id from being used again.
            self._derived[id(other), keys] = StatedUnits(kept | taken), other
        return self._derived[id(other), keys][0]


@dataclass(slots=True)
class Row:
    """One row's checked values by key. A key that held a bad value is None, so that it is reported once.

    `joined` has the place of each value that came from another row. `deferred_errors` has the faults, by key,
    that matter only to some requests.
    """

    cells: dict[str, Any]
    place: Place
    units: StatedUnits
    joined: dict[str, Place] = field(default_factory=dict)
    deferred_errors: dict[str, str] = field(default_factory=dict)

    def place_of(self, key: str) -> Place:
        # A missing key belongs with the costs, which are in the file joined last.
        own = self.place if key in self.cells else self.joined.get("id", self.place)
        return self.joined.get(key, own).at(key)

    def with_units(self) -> dict[str, Any]:
        """The good values, each as a Quantity if it has a unit."""
        good = {key: value for key, value in self.cells.items() if value is not None}
        return good | {key: Quantity(good[key], unit) for key, unit in self.units.items() if key in good}

    def defer_error(self, key: str, message: object) -> None:
        self.deferred_errors = self.deferred_errors | {key: f"{self.place_of(key)}: {message}"}

    def take(self, other: "Row", keys: Iterable[str]) -> None:
        """Make these of the other row's values this row's, with their units and places."""
        values = {key: other.cells[key] for key in keys}
        self.cells.update(values)
        self.joined = self.joined | dict.fromkeys(values, other.place)
        if self.units or other.units:
            self.units = self.units.with_units_of(other.units, tuple(values))
        if self.deferred_errors or other.deferred_errors:
            ours = {key: text for key, text in self.deferred_errors.items() if key not in values}
            theirs = {key: text for key, text in other.deferred_errors.items() if key not in self.cells}
            self.deferred_errors = ours | theirs


@dataclass
class Roster:
    """The components so far, by id. A later value replaces an earlier one for the same key."""

    problems: Problems
    rows: dict[str, Row] = field(default_factory=dict)
    # The components that each id with several failure modes stands for.
    modes: dict[str, list[str]] = field(default_factory=dict)
    # The id for each description. Where the ids come from a tentative column, descriptions name parts too.
    described: dict[str, str] = field(default_factory=dict)
    # The ids that first appeared in a later file than the first.
    latecomers: list[str] = field(default_factory=list)
    replaced: list[Place] = field(default_factory=list)
    # Ids that a table's row holds with nothing beside them, and that may be headings or footnotes.
    lone: set[str] = field(default_factory=set)
    # Ids whose one row in a later table was given to each of their modes.
    spread: list[str] = field(default_factory=list)

    def ids_of(self, name: str) -> list[str]:
        name = name if name in self.rows or name in self.modes else self.described.get(name, name)
        return [name] if name in self.rows else self.modes.get(name, [])

    def aliases(self) -> dict[str, tuple[str, ...]]:
        return {name: tuple(self.ids_of(name)) for name in (*self.described, *self.modes)}

    def add(self, rows: Iterable[Row], is_described: bool) -> None:
        """Add one table's rows. Rows that share an id are the failure modes of that id."""
        is_first = not self.rows
        firsts: dict[str, Row] = {}
        shared: dict[str, list[Row]] = {}
        for row in rows:
            if (first := firsts.setdefault(row.cells["id"], row)) is not row:
                shared.setdefault(row.cells["id"], [first]).append(row)
        for name, row in firsts.items():
            # A row with the id alone may be a heading over the others.
            alike = shared.get(name, [row])
            if name in self.lone:
                alike = [each for each in alike if len(each.cells) > 1] or [row]
            row, *others = alike
            if is_described and (description := row.cells.get("name")):
                if not is_first and description in self.rows and not self.ids_of(name):
                    self.described.setdefault(name, description)  # An earlier file used it as the id.
                else:
                    self.described.setdefault(description, name)
            if others:
                self._add_modes(name, [row, *others], is_first)
            elif is_first or not self._join(name, row):
                self._enter(name, row, is_first)

    def _enter(self, name: str, row: Row, is_first: bool) -> None:
        if name in self.rows:
            self._duplicate(name, row, self.rows[name])
        self.rows[name] = row
        if not is_first:
            self.latecomers.append(name)
        if len(self.rows) > limits.COMPONENTS:
            raise InputError(
                f"{row.place}: past the limit of {limits.COMPONENTS:,} components. Split the plant."
            )

    def _duplicate(self, name: str, row: Row, first: Row) -> None:
        fault = f"duplicate id {quoted(name)}, first used at {first.place}."
        advice = "Rename one, or if they are its failure modes, give each its own `mode`."
        groups = {fold_name(each.cells.get("group") or "") for each in (row, first)} - {""}
        if len(groups) > 1:
            advice = f"Rename one if they are two parts. Otherwise it is in two groups, but {SHARED_SPARE}"
        self.problems.add(row.place.at("id"), f"{fault} {advice}")

    def _join(self, name: str, row: Row) -> bool:
        ids = self.ids_of(name)
        if len(ids) > 1 and row.cells.get("mode"):
            self._add_modes(name, [row], is_first=False)
            return True
        if len(ids) > 1:
            self.spread.append(name)
        for each in ids:
            self._overwrite(each, row)
        return bool(ids)

    def _overwrite(self, name: str, later: Row) -> None:
        earlier, new = self.rows[name], later.cells
        old = earlier.cells
        for key, value in new.items():
            is_other_size = key in _SIZES and key not in old and not _SIZES.isdisjoint(old)
            if is_other_size or (key != "id" and old.get(key, value) != value):
                self.replaced.append(later.place.at(key))
        if "life" in new and old.get("life", new["life"]) != new["life"]:
            stale = set(ALL_LIFE_KEYS)
        elif _SIZES.isdisjoint(new):
            stale = set()
        elif "life" in new:
            # A whole new life, as `fit` writes it. A gamma process's threshold is the part's own.
            stale = set(ALL_LIFE_KEYS) - {"life", "shape", "threshold"}
        else:
            stale = set(_SIZES)
        stale.update(mark for key, mark in (("usage", FITTED_LIFE), ("age", FITTED_AGE)) if key in new)
        stale.update(_LAST_TEST if _LAST_TEST.intersection(new) else ())
        for key in stale:
            old.pop(key, None)
        earlier.take(later, new)
        old["id"] = name

    def _add_modes(self, name: str, rows: list[Row], is_first: bool) -> None:
        name = self.described.get(name, name) if name not in self.rows and name not in self.modes else name
        whole, seen = self.rows.pop(name, None), dict[str, Row]()
        for row in rows:
            mode = row.cells.get("mode")
            if row is not rows[0] and (not mode or mode in seen or not rows[0].cells.get("mode")):
                self._duplicate(name, row, seen.get(mode or "", rows[0]))
                continue
            seen[mode or ""] = row
            own = f"{name}/{mode}" if mode else name
            if own not in self.modes.setdefault(name, []):
                self.modes[name].append(own)
                if whole is None:
                    row.cells["id"] = own
                    self._enter(own, row, is_first or len(self.modes[name]) > len(rows))
                    continue
                # A mode inherits the values of the id's earlier row, except the life if it has its own.
                own_keys = () if row.cells.keys().isdisjoint(LIFE_KEYS) else LIFE_KEYS
                inherited = {key: value for key, value in whole.cells.items() if key not in own_keys}
                self.rows[own] = replace(whole, cells=inherited)
            self._overwrite(own, row)
        if whole is not None and name in self.latecomers:
            self.latecomers = [each for each in self.latecomers if each != name] + self.modes[name]


def settle_dates(rows: Sequence[Row], keys: Sequence[str], stated_order: str | None) -> Iterator[str]:
    """Replace each reading by a date, and yield the assumptions made.

    A column in which no date shows the order takes the order of the other columns.
    """
    readings = {key: [row.cells[key] for row in rows if row.cells.get(key)] for key in keys}
    for key, own in readings.items():
        is_silent = all(reading.shown_order is None for reading in own)
        evidence = [each for column in readings.values() for each in column] if is_silent else own
        # Cells with other marks between their numbers may have come from another source, in another order.
        marks = {reading.separator for reading in evidence if reading.shown_order}
        yield from _settle_column(rows, key, stated_order or shown_order(evidence), bool(stated_order), marks)


def _settle_column(
    rows: Sequence[Row], key: str, order: str | None, is_stated: bool, shown_marks: set[str]
) -> Iterator[str]:
    guesses: dict[str, list[tuple[Row, str]]] = defaultdict(list)
    for row in rows:
        reading: DateReading | None = row.cells.get(key)
        if reading is None:
            continue
        day = reading.under(order)
        if reading.guess:
            guesses[reading.guess].append((row, f"holds {reading.guess}."))
        if reading.is_blank:
            day = None
        elif is_stated and order and not reading.fits(order):
            row.defer_error(key, f"this date does not fit {spell('dates', order)}. Change one of them.")
            day = None
        elif day is None:
            row.defer_error(key, describe_ambiguity(reading))
        elif not is_stated and (remark := year_first_doubt(reading, day)):
            guesses["year first"].append((row, remark))
        elif not is_stated and reading.under(None) is None and reading.separator not in shown_marks:
            remark = (
                f"is read as {day}, in the order of the other dates, though it is written in another way."
            )
            guesses["other marks"].append((row, remark))
        if day is None:
            del row.cells[key]
        else:
            row.cells[key] = day
    for (first, words), *others in guesses.values():
        yield f"{first.place.at(key)} {words}{likewise(len(others))}"
