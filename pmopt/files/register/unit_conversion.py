"""Chooses the instance's units, and converts every number in a draft into them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import combinations
from statistics import median
from typing import Any

from pmopt.errors import quoted
from pmopt.files.draft import Draft
from pmopt.files.keys import ACTION, COMPONENT, SETTINGS, SIMULATION
from pmopt.files.places import Entry, Place
from pmopt.files.register.lives import life_of
from pmopt.files.register.unused import list_keys
from pmopt.files.rows import Row
from pmopt.plant import situation
from pmopt.plant.conversion import (
    LABOUR,
    MONEY,
    MONEY_RATE,
    RATE,
    TIME,
    WORK,
    Clash,
    Units,
    rescale,
    unit_for,
)
from pmopt.plant.deferred_errors import AHEAD, LIVES, DeferredError
from pmopt.plant.keys import ACTION_KEYS, COMPONENT_KEYS, need_for
from pmopt.plant.lifetimes.condition import DEPENDS_ON_LIFE
from pmopt.plant.units import HOURS, Quantity, Unit, is_same_currency
from pmopt.runtime import limits

# The keys that count on a part's own clock: its age, and the parameters of its life.
_AGEING = frozenset(key for key in COMPONENT.dimensions if need_for(key) == LIVES)
_USUAL_SIZE = {key.name: key.usual_size for key in (*COMPONENT_KEYS, *ACTION_KEYS) if key.usual_size}


class UnitConversion:
    """After `convert`, the draft's amounts are floats in `units`. Clashes become `deferred_errors`."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        components = list(draft.components.values())
        self._tables = (components, COMPONENT.dimensions), (draft.actions, ACTION.dimensions)
        self._written = self._units_written()
        self.deferred_errors: list[DeferredError] = []
        self._converted: dict[tuple[Unit, str], dict[str, None]] = defaultdict(dict)
        self._currencies: dict[str, dict[str, Place]] = defaultdict(dict)
        time = self._time_unit()
        work = time if time.family == "time" else next((u for u in self._of(WORK) if u.base), None)
        self.units = Units(time, work or (time if time.base else HOURS), self._money_unit(), draft.date_order)

    def _units_written(self) -> dict[tuple[str, str], dict[Unit | None, None]]:
        """For each dimension and key in use, the units that it comes in. None stands for bare numbers."""
        written: dict[tuple[str, str], dict[Unit | None, None]] = defaultdict(dict)
        for rows, dimensions in self._tables:
            alike = {(id(row.units), *row.cells): row for row in rows}
            for row in alike.values():
                for key in dimensions.keys() & row.cells:
                    if _has_dimension(row, key):
                        written[dimensions[key], key][row.units.get(key)] = None
        return dict(sorted(written.items()))

    def _of(self, *dimensions: str) -> list[Unit]:
        return [u for (kind, _), units in self._written.items() if kind in dimensions for u in units if u]

    def _bare(self, *dimensions: str) -> list[str]:
        return [key for (kind, key), units in self._written.items() if kind in dimensions and None in units]

    def _time_unit(self) -> Unit:
        draft = self._draft
        stated = draft.settings.get("time_unit")
        if stated and (unit := unit_for(stated, TIME, among_words=True)) and unit.base:
            return unit
        others = (Unit(unit.base) if unit.per else unit for unit in self._of(TIME, RATE) + self._of(WORK))
        unit = draft.life_unit or next((unit for unit in others if unit.base), None)
        if unit is None:
            return Unit()
        if stated:
            draft.assume(f"The `time_unit` {quoted(stated)} is not understood, and is taken to mean {unit}.")
        elif bare := self._bare(TIME, RATE, WORK):
            draft.assume(
                f"No unit is given for {list_keys(bare)}, so {unit} are assumed, as in the other columns. "
                "If that is wrong, put the unit in the heading."
            )
        draft.settings["time_unit"] = stated or str(unit)
        return unit

    def _money_unit(self) -> Unit:
        draft, written = self._draft, self._of(MONEY)
        label = draft.settings.get("currency", "")
        stated = unit_for(label, MONEY, among_words=True) or Unit()
        signed = [u.currency for key in ("pm_cost", "cost") for u in self._written.get((MONEY, key), ()) if u]
        signs = (*signed, *(unit.currency for unit in written), stated.currency, draft.formatted_currency)
        scales = {unit.scale for unit in written} if draft.scales_columns else set()
        scale = stated.scale
        if scale == 1 and len(scales) == 1 and self._bare_costs_match(*scales):
            (scale,) = scales
        unit = Unit(currency=next(filter(None, signs), ""), scale=scale)
        if label and stated.currency and not is_same_currency(stated.currency, unit.currency):
            draft.assume(
                f"The `currency` is {label}, but costs are marked {unit.currency}. None is converted."
            )
        elif unit != Unit() and (not label or scale != stated.scale):
            draft.settings["currency"] = str(unit) if unit.currency else f"× {unit} {label}".rstrip()
        bare = self._bare(MONEY)
        if scale != 1:
            also = f", like {list_keys(bare)}" if bare else ""
            draft.assume(f"Money is in {draft.settings['currency']}: so are results and a bare budget{also}.")
        elif bare and scales - {1}:
            draft.assume(
                f"No scale is given for {list_keys(bare)}, so whole {unit.currency or 'units'} are assumed."
            )
        return unit

    def _bare_costs_match(self, scale: Fraction) -> bool:
        """Whether the costs that have no unit are small enough to be in the same thousands as the others."""
        if scale == 1 or not self._bare(MONEY):
            return True
        marked, bare = list[float](), list[float]()
        for row in (*self._draft.components.values(), *self._draft.actions):
            for key in filter(row.cells.get, _USUAL_SIZE):
                sizes = marked if key in row.units else bare
                sizes.append(row.cells[key] / _USUAL_SIZE[key])
        return not (marked and bare) or median(bare) < math.sqrt(scale) * median(marked)

    def convert(self) -> None:
        for rows, dimensions in self._tables:
            self._convert_rows(rows, dimensions)
        self._convert_entries()
        self._compare_currencies()
        self._note_conversions()
        self._note_bare_rates()

    def _convert_rows(self, rows: list[Row], dimensions: Mapping[str, str]) -> None:
        # Rows with the same units, life and keys take the same factors, which are worked out once.
        steps: dict[tuple[Any, ...], list[tuple[str, Fraction, bool]]] = {}
        for row in rows:
            if not row.units:
                continue
            alike = (id(row.units), row.cells.get("life"), *row.cells)
            if alike not in steps:
                steps[alike] = list(self._factors(row, dimensions))
            for key, factor, is_logarithm in steps[alike]:
                if (value := row.cells[key]) is None:
                    continue
                new = value + math.log(factor) if is_logarithm else rescale(value, factor, dimensions[key])
                row.cells[key] = new
                if new > limits.LARGEST_NUMBER or (value and not new and not is_logarithm):
                    self._draft.refuse(row, key, "this is out of range once converted. Check its unit.")

    def _factors(self, row: Row, dimensions: Mapping[str, str]) -> Iterator[tuple[str, Fraction, bool]]:
        """Each key of the row that must be converted, its factor, and whether its value is a logarithm."""
        keys = [key for key in row.units if key in row.cells and _has_dimension(row, key)]
        own, model = self._own_clock(row, keys), life_of(row.cells)
        for key in keys:
            unit, dimension, place = row.units[key], dimensions[key], row.place_of(key)
            if unit.currency:
                self._currencies[need_for(key)].setdefault(unit.currency, place)
            if need_for(key) == "repair_time" and unit.family != self.units.time.family:
                self._defer_clash("repair_time", place, unit)
            factor = self._factor(own if key in _AGEING else self.units, unit, dimension, key, place)
            if factor is not None and factor != 1:
                yield key, factor, model is not None and key in model.log_times

    def _own_clock(self, row: Row, keys: list[str]) -> Units:
        """The units for this part's life and age.

        If both are in another kind of unit than the plant's, such as cycles, they stay in it. The part can
        then be ranked, but no forecast can be made.
        """
        ageing = [key for key in _AGEING & row.cells.keys() if key in keys or key not in DEPENDS_ON_LIFE]
        families = {row.units[key].family if key in keys else None for key in ageing}
        if "age" not in ageing or len(families) > 1 or families & {None, "", self.units.time.family}:
            return self.units
        self._defer_clash(AHEAD, row.place_of("age"), row.units["age"])
        return Units(row.units["age"])

    def _factor(self, units: Units, unit: Unit, dimension: str, key: str, place: Place) -> Fraction | None:
        try:
            factor = units.factor(unit, dimension)
        except Clash as clash:
            if units.time.base:
                self._defer_clash(need_for(key), place, unit)
            else:
                self.deferred_errors.append(DeferredError(frozenset([need_for(key)]), f"{place}: {clash}"))
            return None
        if factor != 1 and units is self.units:
            self._converted[unit, dimension][key] = None
        return factor

    def _defer_clash(self, need: str, place: Place, unit: Unit) -> None:
        fix = "Nothing converts one to the other, so give both in one kind of unit."
        message = f"{place}: this is in {Unit(unit.base)}, and lives are in {self.units.time}. {fix}"
        self.deferred_errors.append(DeferredError(frozenset([need]), message))

    def _convert_entries(self) -> None:
        draft = self._draft
        for key, dimension in (SETTINGS.dimensions | SIMULATION.dimensions).items():
            if key in draft.settings:
                entry = Entry(draft.settings[key], draft.setting_places[key])
                draft.settings[key] = self._amount(entry, key, dimension)
        for name, entry in draft.setups.items():
            draft.setups[name] = entry._replace(value=self._amount(entry, "pm_cost", MONEY, "setups"))
        for key, number in situation.NUMBERS.items():
            if key in draft.situation:
                entry = draft.situation[key]
                draft.situation[key] = entry._replace(value=self._amount(entry, key, number.dimension))

    def _amount(self, entry: Entry, key: str, dimension: str, shown_as: str = "") -> Any:
        if not isinstance(entry.value, Quantity):
            return entry.value
        amount, unit = entry.value
        if unit.currency:
            self._currencies[key].setdefault(unit.currency, entry.place)
        factor = self._factor(self.units, unit, dimension, shown_as or key, entry.place)
        return amount if factor is None else rescale(amount, factor)

    def _compare_currencies(self) -> None:
        signs = [(key, *sign) for key, signs in self._currencies.items() for sign in signs.items()]
        for (key, currency, place), (other_key, other, other_place) in combinations(signs[:50], 2):
            if not is_same_currency(currency, other):
                fix = "pmopt knows no exchange rates, so give both in one currency."
                message = f"{other_place}: this is in {other}, but {place} is in {currency}. {fix}"
                self.deferred_errors.append(DeferredError(frozenset((key, other_key)), message))

    def _note_bare_rates(self) -> None:
        """People think of downtime by the hour, whatever unit their lives are in."""
        key, unit = "downtime_cost", self.units.time
        if (MONEY_RATE, key) not in self._written or not unit.base or unit == HOURS:
            return
        rows = (row for row in self._draft.components.values() if row.cells.get(key))
        if row := next((row for row in rows if not row.units.get(key, Unit()).base), None):
            self._draft.notes.append(
                f"{row.place_of(key)}: a `{key}` with no unit is taken per unit of the lives, which are in "
                f"{unit}. If it is per hour, write it as 500/h, or put (per hour) in its heading."
            )

    def _note_conversions(self) -> None:
        units, changes = self.units, []
        for (unit, dimension), keys in self._converted.items():
            own = {TIME: units.time, RATE: Unit(units.time.base, True, "", 1 / units.time.scale)}
            own |= {WORK: units.work, LABOUR: HOURS, MONEY: units.money}
            target = str(own.get(dimension, units.money._replace(base=units.time.base, per=True)))
            source = "working days of 8 hours" if unit.base == "working days" else unit
            changes.append(f"{list_keys(list(keys))} from {source} to {target or 'whole units'}")
        if changes:
            bare = f" Times without a unit, in flags too, and results are in {units.time}."
            self._draft.assume(f"Converted {'; '.join(changes)}.{bare if units.time.base else ''}")


def _has_dimension(row: Row, key: str) -> bool:
    """Some parameters, such as `shape`, have a dimension in one life and are pure numbers in another."""
    if key not in DEPENDS_ON_LIFE:
        return True
    return (model := life_of(row.cells)) is not None and key in model.timed_keys
