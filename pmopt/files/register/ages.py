"""Works out ages from dates, and converts running time into calendar time."""

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import Problems, likewise
from pmopt.files.draft import Draft
from pmopt.files.rows import Row
from pmopt.plant.components import Renewals
from pmopt.plant.conversion import Units
from pmopt.plant.deferred_errors import DATES, DeferredError
from pmopt.plant.keys import COMPONENT_KEYS
from pmopt.plant.lifetimes.parameters import in_calendar_time
from pmopt.runtime.caller import spell

DATE_KEYS = ("last_pm", "installed")
# A part that never runs is given this share, so that its life stays finite.
LEAST_USAGE = 1e-12


def renewals_of(
    rows: list[Row], wears: Flags, units: Units, draft: Draft, deferred_errors: list[DeferredError]
) -> Renewals | None:
    """For each component that has no age, the later of its two dates.

    A date that cannot be used refuses the requests that need it, but only if the register relies on that
    date. It does not if most ages are given as numbers, or if the part's age changes no answer.
    """
    ageless = {number: row for number, row in enumerate(rows) if "age" not in row.cells}
    with_dates = sum(not {*row.cells, *row.deferred_errors}.isdisjoint(DATE_KEYS) for row in ageless.values())
    has_ages = len(rows) - len(ageless) >= with_dates
    refusals, passed_over = list[str](), list[str]()

    def is_relied_on(number: int) -> bool:
        return not has_ages and bool(wears[number] or "max_interval" in rows[number].cells)

    dated = {}
    for number, row in ageless.items():
        faults = refusals if is_relied_on(number) else passed_over
        faults += [text for key, text in row.deferred_errors.items() if key in DATE_KEYS]
        if days := [(row.cells[key].toordinal(), key) for key in DATE_KEYS if row.cells.get(key)]:
            dated[number] = max(days)
    if dated and units.time.family != "time":
        # A year of installation is often there for the record alone.
        needed = [number for number, (_, key) in dated.items() if key == "last_pm" and is_relied_on(number)]
        number = next(iter(needed or dated))
        faults = refusals if needed else passed_over
        faults.append(f"{rows[number].place_of(dated[number][1])}: {_without_unit(units)}")
        dated = {}
    deferred_errors += [DeferredError(frozenset([DATES]), text) for text in refusals[: Problems.MOST]]
    if passed_over:
        more = likewise(len(passed_over) - 1)
        draft.assume(f"{passed_over[0]} Until then it is passed over, as if it were blank.{more}")
    if not dated:
        return None
    ordinals, keys = zip(*dated.values(), strict=True)
    numbers, relied_on = np.array(list(dated), dtype=np.int64), np.array(list(map(is_relied_on, dated)))
    return Renewals(numbers, np.array(ordinals, dtype=np.float64), keys, 24 / units.time.size, relied_on)


def _without_unit(units: Units) -> str:
    if units.time.base:
        return f"lives are in {units.time}, which a date cannot give. Add an `age` in {units.time}."
    return (
        "ages can run from dates only if the lives have a unit to count them in. Put it in their heading, "
        f"as in `MTBF (years)`, or pass {spell('time_unit')}."
    )


def fold_usage(numbers: dict[str, Floats], kind: Ints) -> None:
    """Stretch lives and typed ages, which are running time, into calendar time."""
    usage = np.maximum(np.nan_to_num(numbers["usage"], nan=1.0), LEAST_USAGE)
    numbers |= {key.name: numbers[key.name] / usage for key in COMPONENT_KEYS if key.is_running_time}
    numbers |= in_calendar_time(numbers, kind, usage)
