"""What is happening at the plant now, and what limits the plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pmopt.errors import Problems, quoted, suggestion
from pmopt.plant import values
from pmopt.plant.numerals import BadValue
from pmopt.plant.values import AMOUNT, COUNT, Converter, Keyword, canonical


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


def _liftable(convert: Converter) -> Converter:
    def lifted(value: object) -> Any:
        unlimited = canonical(str(value)) in ("none", "null", "unlimited", "inf", "infinity", "")
        return None if unlimited and not str(value).startswith("-") else convert(value)

    return lifted


def _window(value: object) -> float | str:
    return "repair" if canonical(str(value)) == "repair" else AMOUNT(value)


ID_LISTS = ("failed", "out_of_service", "must", "skip")
KEYS: dict[str, Converter] = {
    "time": AMOUNT,
    "repair": Keyword("replace", "minimal"),
    "stopped": values.switch,
    "budget": _liftable(AMOUNT),
    "crew": _liftable(COUNT),
    "hours": _liftable(AMOUNT),
    "window": _liftable(_window),
    "nearby": values.switch,
    "one_at_a_time": values.switch,
    "mission": _liftable(AMOUNT),
    "objective": values.text,
    "improve": Keyword("renew", "parallel", "standby", "repair"),
    **dict.fromkeys(ID_LISTS, values.names),
}
_KEY_OF = {canonical(key): key for key in KEYS}


def changed(
    situation: Situation,
    changes: Mapping[str, object],
    ids: Mapping[str, int],
    place: Callable[[str], str],
    problems: Problems,
) -> Situation:
    """The situation with every valid change made. None restores a key's default."""
    accepted: dict[str, Any] = {}
    for written, value in changes.items():
        key = _KEY_OF.get(canonical(written))
        if key is None:
            problems.add(place(written), f"unknown key. {suggestion(written, KEYS)}")
        elif value is None:
            accepted[key] = getattr(Situation(), key)
        elif key in ID_LISTS and isinstance(value, str) and value in ids:
            accepted[key] = (value,)
        else:
            try:
                accepted[key] = KEYS[key](value)
            except BadValue as error:
                problems.add(place(written), error)
                continue
            for name in accepted[key] if key in ID_LISTS else ():
                if name not in ids:
                    problems.unknown_id(place(written), name, ids)
    result = replace(situation, **accepted)
    for name in sorted(set(result.failed) & set(result.out_of_service)):
        problems.add(
            place("failed" if "failed" in accepted else "out_of_service"),
            f"{quoted(name)} is both in `failed` and in `out_of_service`. Keep it in one of them.",
        )
    return result
