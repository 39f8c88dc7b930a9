"""Dates as people type them and workbooks hold them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from pmopt.errors import quoted
from pmopt.plant.numerals import BadValue

SERIAL = "a spreadsheet's serial number for a date"
MONTH_ONLY = "a month with no day, taken as its first day"
YEAR_ONLY = "a year alone, taken as its first day"

_TIME_OF_DAY = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:Z|UTC|[+-][\d:]+)?$", re.I
)
_NUMERIC = re.compile(r"(\d{1,4})\s*[-/. ]\s*(\d{1,4})(?:\s*[-/. ]\s*(\d{1,4}))?\.?")
_SERIAL_ZERO = date(1899, 12, 30)
_YEARS = range(1850, 2200)
_SERIALS = range(10_000, 80_000)


class Reading(NamedTuple):
    """What a cell means if the day comes first, and if the month does. `guess` names what it left open."""

    day_first: date | None
    month_first: date | None
    guess: str = ""

    @property
    def shown_order(self) -> bool | None:
        """True if the day must come first, False if the month must."""
        return None if self.day_first and self.month_first else self.month_first is None

    def under(self, day_first: bool | None) -> date | None:
        """None if the order matters and is not known."""
        if self.day_first is None or self.month_first is None or self.day_first == self.month_first:
            return self.day_first or self.month_first
        return None if day_first is None else self.day_first if day_first else self.month_first


def read_date(value: object) -> Reading:
    if isinstance(value, date):
        day = date(value.year, value.month, value.day)
        reading = _certain(day) if day.year in _YEARS else None
    else:
        whole = isinstance(value, float) and value.is_integer()
        reading = _typed(f"{value:.0f}" if whole else str(value).strip()[:60])
    if reading is None:
        raise BadValue(f"{quoted(value)} is not a date. Write one such as 2027-01-04 or 4 Jan 2027.")
    return reading


def shown_order(readings: Iterable[Reading]) -> bool | None:
    """Whether the day comes first, if some of these dates show it and none shows otherwise."""
    orders = {reading.shown_order for reading in readings} - {None}
    return orders.pop() if len(orders) == 1 else None


def unclear(reading: Reading) -> str:
    return (
        f"this date could be {reading.day_first} or {reading.month_first}. "
        "Pass --dates dmy if the day comes first, or --dates mdy if the month does."
    )


def one_date(value: object, day_first: bool | None = None) -> date:
    """A date that stands alone, such as a flag's. It must name its day."""
    reading = read_date(value)
    if reading.guess and reading.guess != SERIAL:
        raise BadValue(f"{quoted(value)} does not name a day. Write one such as 2027-01-04.")
    day = reading.under(day_first)
    if day is None:
        raise BadValue(unclear(reading))
    return day


def _certain(day: date | None, guess: str = "") -> Reading | None:
    return None if day is None else Reading(day, day, guess)


def _day(year: int, month: int, day: int) -> date | None:
    if year < 100:
        year += 2000 if 2000 + year <= date.today().year + 10 else 1900
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


@lru_cache(maxsize=65_536)
def _typed(text: str) -> Reading | None:
    text = _TIME_OF_DAY.sub("", text)
    if match := re.fullmatch(r"(\d{4}|\d{8})|(\d{5})(?:[.,]\d+)?", text):
        return _from_number(int(match[1] or match[2]))
    if match := _NUMERIC.fullmatch(text):
        return _from_parts([part for part in match.groups() if part])
    return _with_month_name(text) if re.search(r"[A-Za-z]{3}", text) else None


def _from_number(number: int) -> Reading | None:
    if number in _YEARS:
        return _certain(date(number, 1, 1), YEAR_ONLY)
    if number in _SERIALS:
        return _certain(_SERIAL_ZERO + timedelta(days=number), SERIAL)
    return _certain(_day(number // 10_000, number // 100 % 100, number % 100)) if number > 10**7 else None


def _from_parts(parts: list[str]) -> Reading | None:
    first, second, *rest = map(int, parts)
    if not rest:
        year, month = max(first, second), min(first, second)
        return _certain(_day(year, month, 1), MONTH_ONLY) if year in _YEARS else None
    if len(parts[0]) == 4:
        return _certain(_day(first, second, rest[0]))
    if len(parts[2]) not in (2, 4):
        return None
    either = _day(rest[0], second, first), _day(rest[0], first, second)
    return Reading(*either) if any(either) else None


def _with_month_name(text: str) -> Reading | None:
    from dateutil.parser import parserinfo

    months = [month for word in re.findall(r"[A-Za-z]+", text) if (month := parserinfo().month(word))]
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        return _certain(_day(int(numbers[0]), months[0], 1), MONTH_ONLY) if len(numbers[0]) > 1 else None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _certain(_day(int(year), months[0], int(day)))
