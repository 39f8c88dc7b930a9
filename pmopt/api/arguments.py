"""Checks on arguments that several functions take."""

from collections.abc import Iterable, Sequence
from typing import Any

from pmopt.plant.values import COUNT, Keyword, argument, names
from pmopt.studies.executor import Workers

# A range is one value, a list of values, (lo, hi), (lo, hi, step), or the same as text, such as "0:90000".
Range = float | str | Iterable[float | str]


def optional(name: str, convert: Any, value: object) -> Any:
    return None if value is None else argument(name, convert, value)


def as_list(given: Any) -> list[Any]:
    """Names with commas between them, one function, or any number of either."""
    if isinstance(given, str):
        return list(names(given))
    return [given] if callable(given) else list(given or ())


def keywords(
    name: str, given: str | Sequence[str], known: Iterable[str], aliases: dict[str, str] | None = None
) -> list[str]:
    keyword = Keyword(*known, aliases=aliases)
    return list(dict.fromkeys(argument(name, keyword, word) for word in argument(name, names, given) or [""]))


def workers_for(count: int, scheduler: str | None) -> Workers:
    return Workers(int(argument("workers", COUNT, count)), scheduler)
