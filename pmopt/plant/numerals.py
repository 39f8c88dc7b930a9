"""Numbers as people write them: 1,234.50, 1.234,50, € 12 000, 35%."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from pmopt.errors import BadValue, quoted, spell

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
CURRENCY_WORDS = re.compile(
    r"(?:US|CA|AU|NZ|HK|[ACRS])\$|Rs\.?|kr\.?|zł|Kč|Fr\.|EUR|USD|GBP|INR|JPY|CNY|RMB|CHF|CAD|AUD|NZD|SEK|NOK"
    r"|DKK|PLN|CZK|BRL|ZAR|MXN|KRW|RUB|TRY|AED|SAR|SGD|HKD",
    re.IGNORECASE,
)
_SPACERS = re.compile(r"(?<=\d)[ '’_](?=\d{3}(?!\d))")
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+|[1-9]\d?(?:\{group}\d\d)+\{group}\d{{3}})"
        rf"(?:\{mark}\d*)?(?:[eE][+-]?\d{{1,4}})?"
    )
    for mark, group in (".,", ",.")
}


def _strip_symbols(text: str) -> tuple[str, bool]:
    """The digits, signs and marks of a number, and whether it was a percentage."""
    text = CURRENCY_WORDS.sub("", unicodedata.normalize("NFKC", text), count=1).replace("−", "-")
    text = "".join(char for char in text if unicodedata.category(char) not in ("Sc", "Cf")).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    percent = text.endswith("%")
    text = re.sub(r"^([+-]) +", r"\1", text.removesuffix("%").strip())
    return _SPACERS.sub("", text), percent


def _readings(bare: str) -> dict[str, str]:
    """The number in Python's spelling, under each decimal mark that makes sense of it."""
    found = {}
    for mark, group in (".,", ",."):
        plain = bare.replace(group, "").replace(mark, ".")
        if _WRITTEN[mark].fullmatch(bare) and PLAIN.fullmatch(plain):
            found[mark] = plain
    return found


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that are used by those texts that can be read in only one way."""
    marks = set()
    for text in texts:
        if PLAIN.fullmatch(text):
            if "." in text and not _EITHER_WAY.fullmatch(text):
                marks.add(".")
        elif len(text) < 100 and len(readings := _readings(_strip_symbols(text)[0])) == 1:
            marks.update(readings)
    return marks


class Spelling(NamedTuple):
    """How one file writes its numbers: its decimal mark if known, and whether 1.234 is a plain decimal."""

    decimal: str | None = None
    plain_is_point: bool = True

    @classmethod
    def of(cls, numbers: Iterable[str], stated: str | None, plain_by_default: bool = True) -> "Spelling":
        marks = {stated} if stated else decimal_marks(numbers)
        decimal = next(iter(marks)) if len(marks) == 1 else None
        return cls(decimal, decimal == "." or (not marks and plain_by_default))


def parse_number(text: str, decimal: str | None, plain_is_point: bool = True) -> float:
    """Read a number. An ambiguous text such as 1,234 is refused unless `decimal` gives the mark.

    With `plain_is_point`, 1.234 is not ambiguous, and means what it does in a programming language.
    """
    if text.isdecimal() or (plain_is_point and PLAIN.fullmatch(text)):
        return float(text)
    bare, percent = _strip_symbols(text) if len(text) < 100 else ("", False)
    readings = _readings(bare)
    if not readings:
        raise BadValue(f"{quoted(text)} is not a number. Write one such as 1250 or 0.35.")
    if len(set(readings.values())) == 1:
        plain = next(iter(readings.values()))
    elif decimal is not None:
        plain = readings[decimal]
    else:
        small, large = sorted(readings.values(), key=lambda reading: abs(float(reading)))
        raise BadValue(
            f"{quoted(text)} could mean {small} or {large}. Write it without a thousands separator, or name "
            f"the file's decimal mark with {spell('decimal', 'point')} or {spell('decimal', 'comma')}."
        )
    return float(Decimal(plain) / 100) if percent else float(plain)
