"""What is happening at the plant now, and what limits the plan."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache, partial
from typing import Any

from pmopt.errors import BadValue, Problems, quoted, suggestion
from pmopt.plant import values
from pmopt.plant.components import Components
from pmopt.plant.conversion import Units
from pmopt.plant.dates import one_date
from pmopt.plant.proof_tests.wording import INTERVAL
from pmopt.plant.standby.groups import WAYS
from pmopt.plant.units import Quantity
from pmopt.plant.values import COUNT, DURATION, LABOUR, MONEY, TIME, Converter, Keyword, canonical, fold_name
from pmopt.runtime import limits


@dataclass(frozen=True)
class Situation:
    """The keys are those of `situation` in an instance file. None means no limit, or not known."""

    time: float = 0.0
    failed: tuple[str, ...] = ()
    repair: str = "replace"
    out_of_service: tuple[str, ...] = ()
    stopped: bool = False
    budget: float | None = None
    crew: int | None = None
    hours: float | None = None
    window: float | str | None = None
    must: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    nearby: bool = False
    one_at_a_time: bool = False
    mission: float | None = None
    objective: str = "cicmi"
    improve: str = "renew"
    today: date | None = None
    shutdown: float | None = None
    people: Mapping[str, int] | int | None = None
    standby: str | float | None = None
    test_intervals: tuple[float, ...] | None = None

    def changed_among(self, keys: Iterable[str]) -> list[str]:
        """Those of these keys that do not have their default value."""
        return [key for key in keys if getattr(self, key) != getattr(Situation, key)]


def allow_unlimited(convert: Converter) -> Converter:
    """The converter, but with words such as "none" and "unlimited" read as no limit."""

    def convert_limit(value: object) -> Any:
        unlimited = canonical(str(value)) in ("none", "null", "unlimited", "inf", "infinity", "")
        return None if unlimited and not str(value).startswith("-") else convert(value)

    return convert_limit


def _people(value: object) -> dict[str, int] | int:
    """Accepts {trade: number}, text such as "mechanic=3,electrician=1", or one number for a pool."""
    if isinstance(value, str) and any(mark in value for mark in "=:"):
        pairs = [
            item.replace(":", "=").rpartition("=")[::2] for item in values.names(value.replace(";", ","))
        ]
    elif isinstance(value, Mapping):
        pairs = [(values.text(trade), count) for trade, count in value.items()]
    else:
        return int(COUNT(value))
    people = {trade.strip(): int(COUNT(count)) for trade, count in pairs}
    if "" in people or len(people) < len(pairs):
        raise BadValue(f"{quoted(value)} must name each trade once. Write it as mechanic=3,electrician=1.")
    return people


def _way_of_waiting(value: object) -> str | float | None:
    word = canonical(values.text(value))
    if word in ("", "default", *WAYS):
        return word if word in WAYS else None
    if any(char.isdigit() for char in word):
        return values.SHARE(value)
    raise BadValue(
        f"{quoted(value)} is not a way for spares to wait. Write {', '.join(WAYS)}, or for warm spares the "
        "share of their running rate at which they age, such as 0.25."
    )


def _intervals(value: object, units: Units) -> tuple[float, ...] | None:
    """A list of times, or text with commas between them. They are put in order, the shortest first."""
    written = re.split(r"[;,]", value) if isinstance(value, str) else value
    items = (
        list(written) if isinstance(written, Iterable) and not isinstance(written, Quantity) else [written]
    )
    if isinstance(value, str) and re.search(r"(^|[;,])\s*\d{1,3},0\d\d|(^|[;,])\s*\d,\d{3}(?!\d)", value):
        raise BadValue(
            f"{quoted(value)} has a comma inside a number. Keep commas only between the intervals."
        )
    convert = INTERVAL.within(units)
    intervals = sorted({convert(item) for item in items if str(item).strip()})
    if len(intervals) > limits.TEST_INTERVALS:
        raise BadValue(
            f"{len(intervals)} intervals are past the limit of {limits.TEST_INTERVALS}. Give fewer."
        )
    return tuple(intervals) or None


ID_LISTS = ("failed", "out_of_service", "must", "skip")
NUMBERS = {
    "time": TIME,
    "budget": MONEY,
    "crew": COUNT,
    "hours": LABOUR,
    "window": DURATION,
    "mission": TIME,
    "shutdown": LABOUR,
}


@lru_cache(maxsize=64)
def _converters(units: Units) -> dict[str, Converter]:
    number = {key: convert.within(units) for key, convert in NUMBERS.items()}
    return {
        **{key: allow_unlimited(convert) for key, convert in number.items()},
        "time": number["time"],
        "window": allow_unlimited(
            lambda value: "repair" if canonical(str(value)) == "repair" else number["window"](value)
        ),
        "today": lambda value: one_date(value, units.date_order),
        "people": allow_unlimited(_people),
        "repair": Keyword("replace", "minimal"),
        **dict.fromkeys(("stopped", "nearby", "one_at_a_time"), values.switch),
        "objective": lambda value: "pfd" if canonical(values.text(value)) == "pfd" else values.text(value),
        "standby": _way_of_waiting,
        "test_intervals": allow_unlimited(partial(_intervals, units=units)),
        "improve": Keyword("renew", "parallel", "standby", "repair"),
        **dict.fromkeys(ID_LISTS, values.names),
    }


KEYS = _converters(Units())
_KEY_OF = {canonical(key): key for key in KEYS}


def key_of(written: str) -> str | None:
    return _KEY_OF.get(canonical(written))


def apply_changes(
    situation: Situation,
    changes: Mapping[str, object],
    components: Components,
    units: Units,
    place: Callable[[str], str],
    problems: Problems,
) -> Situation:
    """The situation with every valid change made. None restores a key's default."""
    accepted: dict[str, Any] = {}
    for written, value in changes.items():
        key = key_of(written)
        try:
            if key is None:
                raise BadValue(f"unknown key. {suggestion(written, KEYS)}")
            if value is None:
                accepted[key] = getattr(Situation(), key)
            elif key in ID_LISTS:
                accepted[key] = _ids(value, components, partial(place, written), problems)
            else:
                accepted[key] = _converters(units)[key](value)
            if key == "people" and isinstance(accepted[key], dict):
                accepted[key] = _by_trade(accepted[key], components.trades)
        except BadValue as error:
            problems.add(place(written), error)
    if accepted.get("shutdown") is not None and situation.shutdown is None:
        accepted.setdefault("stopped", True)
    result = replace(situation, **accepted)
    for name in sorted(set(result.failed) & set(result.out_of_service)):
        problems.add(
            place("failed" if "failed" in accepted else "out_of_service"),
            f"{quoted(name)} is both in `failed` and in `out_of_service`. Keep it in one of them.",
        )
    return result


def _ids(
    value: object, components: Components, place: Callable[[], object], problems: Problems
) -> tuple[str, ...]:
    is_one = isinstance(value, str) and components.ids_of(value)
    ids: list[str] = []
    for name in (str(value),) if is_one else values.names(value):
        ids += (found := components.ids_of(name))
        if not found:
            problems.unknown_id(place(), name, components.index)
    return tuple(dict.fromkeys(ids))


def _by_trade(people: Mapping[str, int], trades: set[str]) -> dict[str, int]:
    """Respell each trade as the plant does, so that "mechanics" counts for "Mechanic"."""
    spelt = {fold_name(trade).removesuffix("s"): trade for trade in sorted(trades)}
    named = {
        trade if trade in trades else spelt.get(fold_name(trade).removesuffix("s"), trade): count
        for trade, count in people.items()
    }
    if len(named) < len(people):
        raise BadValue("one trade is named twice. Keep one of its spellings.")
    return named
