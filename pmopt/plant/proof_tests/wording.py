"""How people write test intervals, the time since a test, and whether a failure is hidden."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from pmopt.errors import BadValue, quoted
from pmopt.plant import conversion, values
from pmopt.plant.dates import read_date
from pmopt.plant.numerals import Spelling
from pmopt.plant.values import Number, canonical

_PERIODS = {
    word: period
    for period, words in {
        "1 day": "daily",
        "1 week": "weekly",
        "2 weeks": "fortnightly",
        "1 month": "monthly",
        "3 months": "quarterly",
        "6 months": "halfyearly semiannual semiannually sixmonthly",
        "1 year": "yearly annual annually",
        "2 years": "biennial biennially",
    }.items()
    for word in words.split()
}
_BARE_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?", re.IGNORECASE)
# A bare number is a date only if it could be a recent year, or a spreadsheet's number for a day in one.
_YEARS, _SERIALS = range(1980, 2101), range(29_221, 73_416)


@dataclass(frozen=True)
class Interval(Number):
    """A time that may also be written as "quarterly", "6-monthly" or "every 2 years"."""

    def parse(self, value: object, spelling: Spelling) -> object:
        if isinstance(value, str):
            value = re.sub(r"^every\s+|(?<=\d)-(?=[a-df-z])", " ", value.strip(), flags=re.IGNORECASE).strip()
            value = _PERIODS.get(canonical(value), value)
        return super().parse(value, spelling)


@dataclass(frozen=True)
class TimeAgo(Number):
    """A time that may end in "ago"."""

    def parse(self, value: object, spelling: Spelling) -> object:
        if not isinstance(value, str):
            return super().parse(value, spelling)
        try:
            return super().parse(re.sub(r"\s+ago$", "", value.strip(), flags=re.IGNORECASE), spelling)
        except BadValue:
            raise BadValue(
                f"{quoted(value)} is neither a date nor a length of time. Write one such as 2027-01-04 or "
                "3 months."
            ) from None


INTERVAL, TIME_AGO = Interval(positive=True, dimension=conversion.TIME), TimeAgo(dimension=conversion.TIME)


def is_written_as_date(value: object, with_bare_numbers: bool = False) -> bool:
    """Whether a `last_test` gives the day of the test, and not how long ago it was."""
    if isinstance(value, date):
        return True
    text = str(value).strip().removesuffix(".0")
    if _BARE_NUMBER.fullmatch(text):
        return with_bare_numbers and text.isdecimal() and (int(text) in _YEARS or int(text) in _SERIALS)
    if re.search(r"[a-z]", text, re.IGNORECASE):
        with suppress(BadValue):
            TIME_AGO.parse(text, Spelling())
            return False
    with suppress(BadValue):
        return not read_date(value).is_blank
    return False


def read_hidden(value: object) -> bool:
    """Yes or no, or the words of reliability-centred maintenance for a hidden and an evident failure."""
    word = canonical(values.text(value))
    if word in ("hidden", "h", "unrevealed", "covert", "dormant"):
        return True
    return False if word in ("evident", "e", "revealed", "overt") else values.switch(value)
