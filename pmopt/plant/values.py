"""Checks on single values, shared by files, flags and the Python API."""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, TypeVar

from pmopt.errors import BadValue, InputError, quoted, spell, suggestion
from pmopt.plant import conversion
from pmopt.plant.conversion import NO_UNITS, Units, read_quantity
from pmopt.plant.numerals import Spelling
from pmopt.plant.units import Quantity, Unit, parse_unit
from pmopt.runtime import limits

Value = TypeVar("Value")
Converter = Callable[[Any], Any]

_YES = {"true", "yes", "y", "on", "1", "x", "wahr", "vrai", "verdadero"}
_NO = {"false", "no", "n", "off", "0", "falsch", "faux", "falso"}
_UNKNOWN = {"", "unknown", "notknown", "unk", "nk", "tbc", "tbd", "tba", "nodata", "norecord", "notrecorded"}
_UNKNOWN |= {"unbekannt", "inconnu", "inconnue", "desconocido", "desconhecido", "sconosciuto", "onbekend"}


@lru_cache(maxsize=4096)
def canonical(word: str) -> str:
    """A key or keyword with case and spacing removed: "PM Cost" and "pmCost" give "pmcost"."""
    return re.sub(r"[\s_\-.\u200b\ufeff]+", "", unicodedata.normalize("NFKC", word).casefold())


def says_unknown(value: object) -> bool:
    """Whether a cell says that nobody knows its value."""
    return isinstance(value, str) and canonical(value).replace("/", "").rstrip("?") in _UNKNOWN


def fold_name(name: str) -> str:
    """A name without its case and spacing. Its punctuation stays, since train 1.1 is not train 11."""
    return "".join(name.casefold().split())


@dataclass(frozen=True)
class Number:
    """A check on a number. With a `dimension`, the number may carry a unit, which is converted to `units`."""

    least: float = 0.0
    most: float = limits.LARGEST_NUMBER
    positive: bool = False
    whole: bool = False
    dimension: str = ""
    units: Units = NO_UNITS

    def within(self, units: Units) -> "Number":
        return replace(self, units=units)

    def parse(self, value: object, spelling: Spelling) -> object:
        """Turn text or a time span into a float or a Quantity. Anything else stays as it is."""
        if isinstance(value, str):
            return read_quantity(value.strip(), spelling, self.dimension)
        if isinstance(value, timedelta) and conversion.measures(Unit("seconds"), self.dimension or "money"):
            return Quantity(value.total_seconds(), Unit("seconds"))
        return value

    def __call__(self, value: object) -> float:
        value = self.parse(value, Spelling())
        if isinstance(value, float):
            number = float(value)
        elif isinstance(value, Quantity):
            number = self.units.convert(value, self.dimension) if self.dimension else value.amount
        elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
            number = float(str(value)) if not hasattr(value, "denominator") else _as_float(value)
        else:
            raise BadValue(f"{quoted(value)} is not a number. Write one such as 1250 or 0.35.")
        if self.least < number <= self.most and not self.whole:
            return number
        return self._check(number)

    def _check(self, number: float) -> float:
        if math.isnan(number):
            raise BadValue("NaN is not a number. Write a number, or leave the value out.")
        if number < self.least or (self.positive and number == 0):
            wanted = "above 0" if self.positive else f"of {self.least:g} or more"
            raise BadValue(
                f"{number:g} is {'negative' if number < 0 else 'too small'}. Give a number {wanted}."
            )
        if number > self.most:
            hint = f" (for a percentage, write {number:g}%)" if self.most == 1 and number <= 100 else ""
            raise BadValue(f"{number:g} is too large. Give at most {self.most:g}{hint}.")
        if not self.whole:
            return number + 0.0  # No negative zero.
        if not number.is_integer():
            raise BadValue(f"{number:g} is not a whole number. Round it.")
        return int(number)


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf


AMOUNT = Number()
POSITIVE = Number(positive=True)
TIME = Number(dimension=conversion.TIME)
POSITIVE_TIME = Number(positive=True, dimension=conversion.TIME)
DURATION = Number(dimension=conversion.WORK)
LABOUR = Number(dimension=conversion.LABOUR)
MONEY = Number(dimension=conversion.MONEY)
MONEY_RATE = Number(dimension=conversion.MONEY_RATE)
SHARE = Number(most=1.0)
SIGNED = Number(least=-limits.LARGEST_NUMBER)
COUNT = Number(most=1e15, whole=True)
POSITIVE_COUNT = Number(least=1, most=1e15, whole=True)


def text(value: object) -> str:
    if isinstance(value, str):
        if value.isascii():
            return value.strip()
        encodable = value.encode(errors="replace").decode().replace("\xa0", " ")
        return unicodedata.normalize("NFC", encodable).replace("\u200b", "").replace("\ufeff", "").strip()
    if isinstance(value, list | tuple | dict | set) or value is None:
        raise BadValue(f"expected text but found {quoted(value)}. Put it in quotes if it is meant as text.")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def unit_name(value: object) -> str:
    if parse_unit(text(value), among_words=True) is None:
        raise BadValue(f"{text(value)!r} is not a unit. Write one such as hours, years or EUR.")
    return text(value)


def switch(value: object) -> bool:
    word = canonical(text(value))
    if word not in _YES | _NO:
        raise BadValue(f"{quoted(value)} is neither true nor false. Write one of those.")
    return word in _YES


class Keyword:
    """A check that accepts one of a few words, in any letter case and spacing."""

    def __init__(self, *words: str, aliases: dict[str, str] | None = None) -> None:
        self.words = words
        self._meanings = {canonical(word): word for word in words} | (aliases or {})

    def __call__(self, value: object) -> str:
        word = self._meanings.get(canonical(text(value)))
        if word is None:
            raise BadValue(f"{quoted(value)} is not known. {suggestion(text(value), self.words)}")
        return word


def names(value: object) -> tuple[str, ...]:
    """A list of names, or one text with commas between them (and quotes round any that hold a comma)."""
    if isinstance(value, str):
        try:
            value = next(csv.reader([value.replace("\n", " ")], skipinitialspace=True), [])
        except csv.Error:
            raise BadValue(f"{quoted(value)} is not a list. Put commas between the names.") from None
    items = value if isinstance(value, Iterable) and not isinstance(value, dict) else [value]
    return tuple(dict.fromkeys(name for name in map(text, items) if name))


def argument(name: str, convert: Callable[[Any], Value], value: object) -> Value:
    """A checked argument, or an InputError that names it."""
    try:
        return convert(value)
    except BadValue as error:
        raise InputError(f"{spell(name)}: {error}") from None
