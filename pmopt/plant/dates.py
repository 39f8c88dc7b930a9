"""Dates as people type them and workbooks hold them. The order of their parts is never guessed in silence."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from pmopt.errors import BadValue, quoted, spell
from pmopt.plant.values import says_unknown

_MONTHS = (
    "january januar janner jaenner janvier enero janeiro gennaio januari",
    "february februar feber fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday "
    "montag dienstag mittwoch donnerstag freitag samstag sonnabend sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miercoles jueves viernes sabado domingo "
    "segunda terca quarta quinta sexta "
    "lunedi martedi mercoledi giovedi venerdi sabato domenica "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
)
# These mark a day, as in "4th" and "1er", or join a date's parts. Unlike "due", none changes its meaning.
ORDINAL_MARKS = frozenset(("st", "nd", "rd", "th", "er", "o", "e"))
JOINING_WORDS = frozenset(
    ("the", "of", "on", "de", "del", "den", "am", "le", "el", "em", "il", "op", "feira")
)


def strip_accents(text: str) -> str:
    """The text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def month_named(word: str) -> int | None:
    """The month's number. A name may be cut to three letters or more, if only one month starts so."""
    months = {n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())}
    return months.pop() if len(word) >= 3 and len(months) == 1 else None


@lru_cache(maxsize=4096)
def is_weekday(word: str) -> bool:
    return len(word) >= 2 and any(name.startswith(word) for name in _WEEKDAYS.split())


DMY, MDY, YMD = ORDERS = "dmy", "mdy", "ymd"

# What may have to be assumed about a cell. Each completes the sentence "This cell holds …".
SERIAL = "a spreadsheet's serial number for a date"
MONTH_ONLY = "a month with no day, taken as its first day"
MONTH_AND_SHORT_YEAR = "a month and two digits, taken as its year and not its day, and so as its first day"
YEAR_ONLY = "a year alone, taken as its first day"
EPOCH = "a day that some programs write in place of a missing date. It is taken as real, so delete it if not"
PLACEHOLDER = "what programs write in place of a missing date, taken as blank"
UNKNOWN = "a word for a date that is not known, taken as blank"

_TIME_OF_DAY = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:Z|UTC|[+-][\d:]+)?$", re.I
)
_NUMERIC = re.compile(r"(\d{1,4})\s*[-/. ]\s*(\d{1,4})(?:\s*[-/. ]\s*(\d{1,4}))?\.?")
_SERIAL_ZERO = date(1899, 12, 30)
_YEARS = range(1850, 2200)
_SERIALS = range(10_000, 80_000)
# The first and last days of spreadsheets and databases, as year, month and day.
_PLACEHOLDERS = frozenset(
    [(0, 0, 0), (1899, 12, 30), (1899, 12, 31), (1900, 1, 0), (1900, 1, 2)]
    + [(year, 1, 1) for year in (1, 1601, 1753, 1800, 1900, 1901, 1904, 2099, 2999, 9999)]
    + [(year, 12, 31) for year in (2099, 2999, 4712, 9999)]
)
_PLACEHOLDER_NUMBERS = frozenset((0, 1900, 9999, 2_958_465, 99_999_999))
_BLANK = date.min


class IncompleteDate(BadValue):
    """Raised for a cell such as "due Mar 2026", which shows that its column holds dates but gives none."""


class DateReading(NamedTuple):
    """The date that a cell means in each order, or None for an order that it does not fit.

    `guess` describes anything that had to be assumed. `separator` is the mark between the numbers of a date
    such as 01/02/2024.
    """

    dmy: date | None
    mdy: date | None
    ymd: date | None
    guess: str = ""
    separator: str = ""

    @property
    def is_blank(self) -> bool:
        return self.guess in (PLACEHOLDER, UNKNOWN)

    @property
    def shown_order(self) -> str | None:
        """DMY or MDY if the cell fits only one of the two, and otherwise None."""
        if bool(self.dmy) == bool(self.mdy):
            return None
        return DMY if self.dmy else MDY

    def fits(self, order: str) -> bool:
        return self[ORDERS.index(order)] is not None

    def under(self, order: str | None) -> date | None:
        """The date in this order, or else in the only order that fits. It is None if several fit."""
        order = order if order and self.fits(order) else self.shown_order
        if order is None:
            return self.dmy if self.dmy == self.mdy else None
        return {DMY: self.dmy, MDY: self.mdy, YMD: self.ymd}[order]


def read_date(value: object) -> DateReading:
    if isinstance(value, date):
        reading = _certain(_day(value.year, value.month, value.day))
    elif isinstance(value, time) and value == time():  # A workbook's 0, in a date's format.
        reading = _certain(_BLANK)
    else:
        whole = isinstance(value, float) and value.is_integer()
        reading = _parse_text(f"{value:.0f}" if whole else str(value).strip()[:60])
    if reading is None:
        raise BadValue(f"{quoted(value)} is not a date. Write one such as 2027-01-04 or 4 Jan 2027.")
    return reading


def stands_for_no_date(value: object) -> bool:
    try:
        return read_date(value).is_blank
    except BadValue:
        return False


def shown_order(readings: Iterable[DateReading]) -> str | None:
    """The order of these dates, if some of them show it and none shows otherwise."""
    orders = {reading.shown_order for reading in readings} - {None}
    return orders.pop() if len(orders) == 1 else None


def describe_ambiguity(reading: DateReading) -> str:
    if reading.dmy is None:  # One mistyped day must not turn a whole column round.
        return (
            f"this is a date only if its year comes first, as {reading.ymd}. Pass {spell('dates', 'ymd')}, "
            "or mend it."
        )
    text = (
        f"this date could be {reading.dmy} or {reading.mdy}. "
        f"Pass {spell('dates', 'dmy')} if the day comes first, or {spell('dates', 'mdy')} if the month does."
    )
    if reading.ymd:
        text += f" If the year does, it is {reading.ymd}: pass {spell('dates', 'ymd')}."
    return text


def year_first_doubt(reading: DateReading, day: date) -> str:
    """The end of a sentence that gives the other reading, if the date could have its year first."""
    if reading.ymd in (None, day):
        return ""
    return f"is read as {day}. If its year comes first, it is {reading.ymd}: pass {spell('dates', 'ymd')}."


def one_date(value: object, order: str | None = None) -> date:
    """Read a date that has no column around it, such as an argument. It must name its day."""
    reading = read_date(value)
    if reading.guess not in ("", SERIAL, EPOCH):
        raise BadValue(f"{quoted(value)} does not name a day. Write one such as 2027-01-04.")
    day = reading.under(order)
    if day is None:
        raise BadValue(describe_ambiguity(reading))
    return day


def _reading(dmy: date | None, mdy: date | None, ymd: date | None, guess: str = "") -> DateReading | None:
    days = {dmy, mdy, ymd} - {None}
    if _BLANK in days:
        guess = PLACEHOLDER
    elif days == {date(1970, 1, 1)}:
        guess = guess or EPOCH
    return DateReading(dmy, mdy, ymd, guess) if days else None


def _certain(day: date | None, guess: str = "") -> DateReading | None:
    return _reading(day, day, day, guess)


def _day(year: int, month: int, day: int) -> date | None:
    if (year, month, day) in _PLACEHOLDERS:
        return _BLANK
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


def _year(digits: str) -> int:
    """A two-digit year is taken to be at most ten years ahead."""
    if len(digits) > 2:
        return int(digits)
    return int(digits) + (2000 if 2000 + int(digits) <= date.today().year + 10 else 1900)


@lru_cache(maxsize=65_536)
def _parse_text(text: str) -> DateReading | None:
    if says_unknown(text):
        return DateReading(_BLANK, _BLANK, _BLANK, UNKNOWN)
    text = _TIME_OF_DAY.sub("", text)
    if re.fullmatch(r"0[0\-/. ]*", text):
        return _certain(_BLANK)
    if match := re.fullmatch(r"(\d{1,8})|(\d{5})[.,]\d+", text):
        return _parse_number(int(match[1] or match[2]))
    if match := _NUMERIC.fullmatch(text):
        reading = _parse_parts([part for part in match.groups() if part])
        separator = text[match.end(1) : match.start(2)].strip()
        return reading._replace(separator=separator) if reading else None
    return _parse_month_name(text)


def _parse_number(number: int) -> DateReading | None:
    if number in _PLACEHOLDER_NUMBERS:
        return _certain(_BLANK)
    if number in _YEARS:
        return _certain(date(number, 1, 1), YEAR_ONLY)
    if number in _SERIALS:
        return _certain(_SERIAL_ZERO + timedelta(days=number), SERIAL)
    return _certain(_day(number // 10_000, number // 100 % 100, number % 100)) if number > 10**7 else None


def _parse_parts(parts: list[str]) -> DateReading | None:
    first, second, *rest = map(int, parts)
    if not rest:
        year, month = max(first, second), min(first, second)
        return _certain(_day(year, month, 1), MONTH_ONLY) if year in _YEARS else None
    if len(parts[0]) == 4:
        return _certain(_day(first, second, rest[0]))
    if len(parts[2]) not in (2, 4):
        return None
    # A spreadsheet shows its first days, in 1900, like this.
    if parts[2] == "00" and max(first, second) == 1:
        return _certain(date(2000, 1, 1), EPOCH) if first == second else _certain(_BLANK)
    year_first = _day(_year(parts[0]), second, rest[0]) if len(parts[0]) == len(parts[2]) == 2 else None
    return _reading(_day(_year(parts[2]), second, first), _day(_year(parts[2]), first, second), year_first)


def _parse_month_name(text: str) -> DateReading | None:
    tokens = re.findall(r"\d+|[a-z]+|[^\s,./'’°\-–]", strip_accents(text))
    if not any(month_named(token) for token in tokens) or not any(token.isdecimal() for token in tokens):
        return None
    # "mar" is a Tuesday in three of the languages, and March in most.
    if is_weekday(tokens[0]) and any(month_named(token) for token in tokens[1:]):
        del tokens[0]
    has_ordinal = not ORDINAL_MARKS.isdisjoint(tokens)
    tokens = [token for token in tokens if token not in JOINING_WORDS | ORDINAL_MARKS]
    if others := [token for token in tokens if not token.isdecimal() and not month_named(token)]:
        raise IncompleteDate(
            f"{quoted(text)} is more than a date, as it says {quoted(others[0])}. "
            "Write only the date on which the work was done, or leave the cell blank."
        )
    numbers = [token for token in tokens if token.isdecimal()]
    month = next(filter(None, map(month_named, tokens)))
    layout = "".join("m" if not token.isdecimal() else "y" if len(token) > 2 else "n" for token in tokens)
    could_be_day = layout in ("nm", "mn") and int(numbers[0]) in range(1, 32)
    if could_be_day and (layout == "nm" or has_ordinal or len(numbers[0]) == 1):
        raise IncompleteDate(f"{quoted(text)} has no year. Write a whole date, such as 15 Mar 2024.")
    if layout in ("my", "ym", "mn", "nm"):
        guess = MONTH_AND_SHORT_YEAR if could_be_day else MONTH_ONLY
        return _certain(_day(_year(numbers[0]), month, 1), guess)
    if layout == "ymn":
        return _certain(_day(int(numbers[0]), month, int(numbers[1])))
    if layout not in ("nmy", "mny", "nmn", "mnn"):
        return None
    day = _day(_year(numbers[1]), month, int(numbers[0]))
    may_start_with_year = layout == "nmn" and len(numbers[0]) == 2 and not has_ordinal
    year_first = _day(_year(numbers[0]), month, int(numbers[1])) if may_start_with_year else None
    return _reading(day, day, year_first or day)
