"""Settles each row's lifetime model and its parameters, and the date that its age runs from."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pmopt.arrays import Flags
from pmopt.errors import Problems, likewise, listed, quoted, spell, spell_column
from pmopt.files.draft import Draft
from pmopt.files.keys import LIFE_KEYS
from pmopt.files.rows import Row, TypedWithUnit
from pmopt.plant.components import Renewals
from pmopt.plant.conversion import TIME, Units
from pmopt.plant.deferred_errors import DATES, DeferredError
from pmopt.plant.keys import COMPONENT_KEYS
from pmopt.plant.lifetimes import LIFE_MODELS, MODEL_NAMED, NO_LIFE, LifeModel

_PARAMETER_KEYS = frozenset(LIFE_KEYS) - {"life"}
# A unit on one of these, in a life where it is a pure number, suggests that another life was meant.
_SOMETIMES_TIMES = [key.name for key in COMPONENT_KEYS if key.is_often_plain and key.dimension == TIME]
# The format itself names these two: they are what an `mtbf` means, with and without a `shape`.
_WEIBULL, _EXPONENTIAL = MODEL_NAMED["weibull"], MODEL_NAMED["exponential"]
# The model that each set of parameters implies. Of two with the same parameters, it is the first.
_IMPLIED: dict[frozenset[str], type[LifeModel]] = {}
for _model in LIFE_MODELS:
    _IMPLIED.setdefault(frozenset(_model.required_keys), _model)
_IMPLIED |= {frozenset({"mtbf"}): _EXPONENTIAL, frozenset({"mtbf", "shape"}): _WEIBULL}
DATE_KEYS = ("last_pm", "installed")


def life_of(cells: Mapping[str, Any]) -> type[LifeModel] | None:
    """The model that a row names, or that its parameters imply."""
    if name := cells.get("life"):
        return MODEL_NAMED[name]
    given = _PARAMETER_KEYS.intersection(cells)
    return _IMPLIED.get(given) or _IMPLIED.get(given - {"mtbf"})


def settle_life(row: Row, columns: set[str], draft: Draft) -> int:
    """Check the row's life, fill in a parameter that it gives as an MTBF, and return its kind.

    `columns` has the keys that the input has anywhere, which show what a blank cell was meant to hold.
    """
    cells = row.cells
    model = life_of(cells)
    if model is None:
        if not _PARAMETER_KEYS.isdisjoint(cells) and "life" not in cells and not row.deferred_errors:
            _refuse_incomplete(row, columns, draft)
        return NO_LIFE
    if model is _EXPONENTIAL and cells.get("shift") and (cells.get("mtbf") or cells.get("rate")):
        model, cells["shape"] = _WEIBULL, 1.0  # A shifted exponential life is a Weibull of shape 1.
        if not cells.get("mtbf"):
            cells["scale"] = 1 / cells["rate"]
    for key, message in model.complete(cells).items():
        draft.refuse(row, key, message)
    for key in model.required_keys:
        if key in cells:
            continue
        if row.deferred_errors or None in cells.values():  # A bad cell is the cause, and is reported.
            return NO_LIFE
        is_by_mtbf = key == model.mean_gives and columns & {key, "mtbf"} == {"mtbf"}
        wanted = "mtbf" if is_by_mtbf and "mtbf" not in cells else key
        message = f"{quoted(cells['id'])} has a {model.name} life, which needs `{wanted}`. Add it."
        draft.refuse(row, wanted, message)
    for key in _SOMETIMES_TIMES:
        if isinstance(cells.get(key), TypedWithUnit) and _is_plain(key, model):
            message = f"`{key}` has no unit in a {model.name} life. Remove the unit, or name another `life`."
            draft.refuse(row, key, message)
    if cells.get("level") is not None and not model.has_wear_level:
        message = f"a measured level needs a gamma_process life, not {model.name}. Remove it, or use `age`."
        draft.refuse(row, "level", message)
    return LIFE_MODELS.index(model)


def _is_plain(key: str, model: type[LifeModel] | None) -> bool:
    return model is not None and key in model.keys and key not in model.timed_keys


def _refuse_incomplete(row: Row, columns: set[str], draft: Draft) -> None:
    name, given = quoted(row.cells["id"]), _PARAMETER_KEYS.intersection(row.cells)
    shown = " and ".join(f"`{key}`" for key in sorted(given))
    lacking = [key for keys in _IMPLIED if given < keys and len(keys - given) == 1 for key in keys - given]
    if blank := [key for key in lacking if key in columns]:
        reason = f"{name} has {shown}, which gives no life without `{blank[0]}`"
        draft.refuse(row, blank[0], f"this is blank, but {reason}. Fill it in.")
    elif lacking:
        wanted = " or ".join(f"`{key}`" for key in lacking)
        draft.refuse(row, "life", f"{name} has {shown}, which gives no life alone. Add {wanted}.")
    else:
        hint = " For a Weibull's third parameter, use `shift`." if {"scale", "threshold"} <= given else ""
        fix = f"Set `life` to one of {', '.join(MODEL_NAMED)}, and give its parameters.{hint}"
        draft.refuse(row, "life", f"{name} has {shown}, which do not make one life. {fix}")


def note_inferred_lives(rows: list[Row], present: set[str], draft: Draft) -> None:
    """Record where a life was inferred, or a cell was not used for it. Call this before `settle_life`."""

    def ids(holds: Callable[[dict[str, Any]], object], *keys: str) -> str:
        found = [row.cells["id"] for row in rows if holds(row.cells)] if present.intersection(keys) else []
        return listed(found) + (f" ({len(found):,} in all)" if len(found) > 8 else "")

    def is_steady(cells: dict[str, Any], is_tested: bool) -> bool:
        has_tests = "test_interval" in cells or bool(cells.get("hidden_failure"))
        return has_tests == is_tested and "life" not in cells and life_of(cells) is _EXPONENTIAL

    if steady := ids(lambda cells: is_steady(cells, False), "mtbf", "rate"):
        draft.assume(
            f"With no Weibull shape, a constant failure rate is assumed, which PM cannot help: {steady}."
        )
    if steady := ids(lambda cells: is_steady(cells, True), "test_interval", "hidden_failure"):
        draft.assume(
            "With no Weibull shape, a constant failure rate is assumed, so PM helps only by finding hidden "
            f"failures: {steady}."
        )
    can_shift = _WEIBULL, _EXPONENTIAL
    if unused := ids(lambda cells: cells.get("shift") and life_of(cells) not in can_shift, "shift"):
        draft.assume(f"`shift` plays no part without a Weibull life: {unused}.")
    for key in dict.fromkeys(c.key for c in draft.columns if c.unit and c.key in _SOMETIMES_TIMES):
        if unnamed := ids(lambda cells: "life" not in cells and _is_plain(key, life_of(cells)), key):  # noqa: B023
            draft.assume(
                f"The heading of `{key}` has a unit, but with no `life` it is taken as a pure number for "
                f"{unnamed}. If it is a time, name the life in a column `life`."
            )
    if draft.has_table and any(each.key and each.heading.casefold() == "shift" for each in draft.columns):
        draft.assume(
            "The column `shift` is read as an age before which a part cannot fail. If it is a work "
            f"shift, pass {spell_column('shift')}."
        )
    for key, taken in (("location", "is taken as a place"), ("threshold", "plays no part")):
        if doubtful := ids(lambda cells: _could_be_shift(cells, key), key):  # noqa: B023
            heading = next((column.heading for column in draft.columns if column.key == key), "")
            fix = f"pass {spell_column(heading, 'shift')}" if heading else "rename it `shift`"
            draft.assume(
                f"The number in `{heading or key}` {taken} for {doubtful}. If it is the Weibull's third "
                f"parameter, the age before which no failure comes, {fix}."
            )


def _could_be_shift(cells: Mapping[str, Any], key: str) -> bool:
    is_number = key in cells and re.fullmatch(r"0*[1-9][\d.,]*|0[.,]\d*[1-9]\d*", str(cells[key]))
    return bool(is_number) and "shift" not in cells and life_of(cells) is _WEIBULL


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
