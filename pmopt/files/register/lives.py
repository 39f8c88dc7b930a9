"""Settles each row's lifetime model, and checks that it has the parameters of that model."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from pmopt.errors import Problems, listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.keys import LIFE_KEYS
from pmopt.files.rows import Row
from pmopt.plant.lifetimes import LIVES, PARAMETERS, UNKNOWN
from pmopt.runtime.caller import spell_column

_PARAMETER_KEYS = frozenset(LIFE_KEYS) - {"life"}
_IMPLIED = {frozenset(keys): life for life, keys in PARAMETERS.items()} | {
    frozenset({"mtbf"}): "exponential",
    frozenset({"mtbf", "shape"}): "weibull",
}


_TIMED = {"exponential": ("rate",), "lognormal": ("mu",), "gamma_process": ("shape",)}


def life_of(cells: Mapping[str, Any]) -> str | None:
    """The model that a row names, or that its parameters imply."""
    given = _PARAMETER_KEYS.intersection(cells)
    return cells.get("life") or _IMPLIED.get(given) or _IMPLIED.get(given - {"mtbf"})


def timed_keys(life: str | None) -> tuple[str, ...]:
    """Those of `rate`, `mu` and `shape` that depend on the unit of time in this model."""
    return _TIMED.get(life or "", ())


def settle_life(row: Row, columns: set[str], problems: Problems) -> int:
    """The row's kind of life. Fills in a rate or scale that is given as an MTBF.

    `columns` has the keys that the input has anywhere, which show what a blank cell was meant to hold.
    """
    cells = row.cells
    life = life_of(cells)
    if life == "exponential" and cells.get("shift"):
        life = _as_weibull(cells)
    if life is None:
        if not _PARAMETER_KEYS.isdisjoint(cells) and "life" not in cells and not row.deferred_errors:
            _refuse_incomplete(row, columns, problems)
        return UNKNOWN
    if mean := cells.get("mtbf"):
        if life == "exponential" and not math.isclose(
            cells.setdefault("rate", 1 / mean) or 0, 1 / mean, rel_tol=0.01
        ):
            problems.add(row.place_of("mtbf"), "the MTBF is not 1 / `rate`. Keep one of the two.")
        elif life == "weibull" and cells.get("shape"):
            beyond_shift = mean - (cells.get("shift") or 0.0)
            if beyond_shift <= 0 and "scale" not in cells:
                problems.add(
                    row.place_of("shift"), "the shift is not below the MTBF, which includes it. Lower it."
                )
            cells.setdefault("scale", beyond_shift / math.gamma(min(1 + 1 / cells["shape"], 100)))
    for key in PARAMETERS[life]:
        if key not in cells and (row.deferred_errors or None in cells.values()):  # A bad cell is the cause.
            return UNKNOWN
        if key not in cells:
            is_by_mtbf = (
                key in ("scale", "rate") and life != "gamma_process" and columns & {key, "mtbf"} == {"mtbf"}
            )
            wanted = "mtbf" if is_by_mtbf and "mtbf" not in cells else key
            problems.add(
                row.place_of(wanted),
                f"{quoted(cells['id'])} has a {life} life, which needs `{wanted}`. Add it.",
            )

    level = cells.get("level")
    if level is not None and life != "gamma_process":
        problems.add(
            row.place_of("level"),
            f"a measured level needs a gamma_process life, not {life}. Remove it, or use `age`.",
        )
    if life == "gamma_process":
        if cells.get("rate") == 0:
            problems.add(row.place_of("rate"), "0 is too small for a gamma process. Give a number above 0.")
        if level is not None and level >= (cells.get("threshold") or math.inf):
            problems.add(
                row.place_of("level"),
                (
                    "the level has reached the threshold, so the part has failed. "
                    "Remove the level and list it in `failed`."
                ),
            )
    return LIVES.index(life)


def _refuse_incomplete(row: Row, columns: set[str], problems: Problems) -> None:
    name, given = quoted(row.cells["id"]), _PARAMETER_KEYS.intersection(row.cells)
    shown = " and ".join(f"`{key}`" for key in sorted(given))
    lacking = [key for keys in _IMPLIED if given < keys and len(keys - given) == 1 for key in keys - given]
    if blank := [key for key in lacking if key in columns]:
        problems.add(
            row.place_of(blank[0]),
            f"this is blank, but {name} has {shown}, which gives no life without `{blank[0]}`. Fill it in.",
        )
    elif lacking:
        wanted = " or ".join(f"`{key}`" for key in lacking)
        problems.add(row.place_of("life"), f"{name} has {shown}, which gives no life alone. Add {wanted}.")
    else:
        hint = " For a Weibull's third parameter, use `shift`." if {"scale", "threshold"} <= given else ""
        problems.add(
            row.place_of("life"),
            f"{name} has {shown}, which do not make one life. "
            f"Set `life` to one of {', '.join(LIVES)}, and give its parameters.{hint}",
        )


def _as_weibull(cells: dict[str, Any]) -> str:
    """A shifted exponential is a Weibull of shape 1."""
    if cells.get("rate") and not cells.get("mtbf"):
        cells["scale"] = 1 / cells["rate"]
    elif not cells.get("mtbf"):
        return "exponential"
    cells["shape"] = 1.0
    return "weibull"


def tell_of_lives(rows: list[Row], present: set[str], draft: Draft) -> None:
    """Say where a life was inferred, or a cell that might belong to it was not used. Call before settling."""

    def ids(holds: Callable[[dict[str, Any]], object], *keys: str) -> str:
        found = [row.cells["id"] for row in rows if holds(row.cells)] if present.intersection(keys) else []
        return listed(found) + (f" ({len(found):,} in all)" if len(found) > 8 else "")

    if steady := ids(lambda cells: "life" not in cells and life_of(cells) == "exponential", "mtbf", "rate"):
        draft.assume(
            f"With no Weibull shape, a constant failure rate is assumed, which PM cannot help: {steady}."
        )
    if unused := ids(
        lambda cells: cells.get("shift") and life_of(cells) not in ("weibull", "exponential"), "shift"
    ):
        draft.assume(f"`shift` plays no part without a Weibull life: {unused}.")
    if draft.has_table and any(
        column.heading.casefold() == "shift" for column in draft.columns if column.key
    ):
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
    return bool(is_number) and "shift" not in cells and life_of(cells) == "weibull"
