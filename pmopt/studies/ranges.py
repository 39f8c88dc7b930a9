"""Ranges of values, as flags and the Python API give them."""

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pmopt.errors import InputError, listed, quoted, spell
from pmopt.plant.values import POSITIVE, Number, argument, fold_name, names
from pmopt.runtime import limits
from pmopt.selection.problem.amounts import exact


class Span(NamedTuple):
    """LO:HI with no step."""

    low: float
    high: float


def is_range(given: object) -> bool:
    return any(mark in given for mark in ":,") if isinstance(given, str) else isinstance(given, Iterable)


def parse_range(name: str, given: Any, convert: Number) -> Span | list[Any]:
    """LO:HI or (lo, hi) is a Span. LO:HI:STEP, (lo, hi, step), a,b and lists give the values."""
    if isinstance(given, str) and ":" in given:
        given = tuple(given.split(":"))
    elif isinstance(given, str):
        has_thousands = re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+\s*", given)
        if has_thousands and name in ("budget", "time", "hours", "shutdown"):
            raise InputError(
                f"{spell(name)}: {quoted(given)} could be one number or a list. Remove the comma, "
                "or add a space after it."
            )
        given = given.split(",")
    if not isinstance(given, tuple):
        items = given if isinstance(given, Iterable) else [given]
        values = list(itertools.islice(items, limits.SWEEP_POINTS + 1))
        _check_count(name, len(values))
        return list(dict.fromkeys(argument(name, convert, value) for value in values))
    if len(given) not in (2, 3):
        raise InputError(f"{spell(name)}: a range has two or three parts. Write LO:HI or LO:HI:STEP.")
    low, high = (argument(name, convert, value) for value in given[:2])
    if low > high:
        raise InputError(
            f"{spell(name)}: the range runs from {low:g} down to {high:g}. Put the lower end first."
        )
    if len(given) == 2:
        return Span(low, high)
    step = replace(POSITIVE, dimension=convert.dimension, units=convert.units)
    values = expand_steps(name, low, high, argument(name, step, given[2]))
    return [argument(name, convert, value) for value in values]


def expand_steps(name: str, low: float, high: float, step: float) -> list[float]:
    count = (exact(high) - exact(low)) / exact(step)
    _check_count(name, float(count) + 1)
    # A step such as a month in years has no exact decimal, and must still reach the end.
    steps = range(int(float(count) * (1 + 1e-14)) + 1)
    return [min(float(exact(low) + index * exact(step)), high) for index in steps]


def grid_of(name: str, given: Any, convert: Number, steps: int = 10) -> list[Any]:
    """A Span becomes every whole number in it, or else this many even steps."""
    values = parse_range(name, given, convert)
    if not isinstance(values, Span):
        return values
    if convert.whole:
        return [int(value) for value in expand_steps(name, *values, 1)]
    return list(dict.fromkeys(float(f"{value:.14g}") for value in np.linspace(*values, steps + 1)))


def _check_count(name: str, count: float) -> None:
    if not 0 < count <= limits.SWEEP_POINTS:
        raise InputError(
            f"{spell(name)}: this gives {count:,.0f} values. Give from 1 to {limits.SWEEP_POINTS:,}."
        )


def people_grid(given: Any, present: Mapping[str, int] | int | None, convert: Number) -> list[Any] | None:
    """Each value of `people`, if the pool or one trade has a range. Trades not named stay as they are."""
    if isinstance(given, str) and "=" in given:
        pairs = (item.rpartition("=") for item in names(given.replace(";", ",")))
        given = {trade.strip(): count for trade, _, count in pairs}
    if not isinstance(given, Mapping):
        is_numbers = not isinstance(given, str) or re.fullmatch(r"[\d\s.,:]+", given)
        return grid_of("people", given, convert) if is_numbers and is_range(given) else None
    ranged = [trade for trade, count in given.items() if is_range(count)]
    if len(ranged) > 1:
        raise InputError(
            f"{spell('people')}: {listed(ranged)} each have a range. Give one trade a range at a time."
        )
    if not ranged:
        return None
    named = {fold_name(str(trade)).removesuffix("s") for trade in given}
    others = present.items() if isinstance(present, Mapping) else ()
    kept = {trade: count for trade, count in others if fold_name(trade).removesuffix("s") not in named}
    return [{**kept, **given, ranged[0]: count} for count in grid_of("people", given[ranged[0]], convert)]
