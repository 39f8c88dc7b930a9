"""Redundancy as people write it: 2oo3, 3 x 50%, N+1, Duty/Standby and the like."""

import math
import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from pmopt.errors import BadValue, quoted
from pmopt.plant import values

DUTY = values.Keyword(
    "duty",
    "standby",
    aliases=dict.fromkeys(("d", "onduty", "running", "run", "active", "lead", "main", "assist"), "duty")
    | dict.fromkeys(("s", "sb", "s/b", "stby", "spare", "backup", "reserve", "hotstandby"), "standby"),
)
# These mean a duty only in a list of duties, such as D/A/S or 2W+1S.
_ALSO_ON_DUTY = ("a", "w", "working", "operating")
_NONE = re.compile(r"none|nil|no|n|0|non-?|not|nospare|nostandby|simplex|single|dutyonly")
_FILLER = re.compile(r"\s+|redundancy|redundant|voting|voted")
_COUNT, _PERCENT = r"([1-9]\d{0,3})", r"([1-9]\d{0,2}(?:[.,]\d{1,9})?)"
_VOTE = re.compile(rf"{_COUNT}(?:oo|-?(?:out-?)?of-?|from|/){_COUNT}d?|([1-9])00([1-9])")
_CAPACITY = re.compile(rf"{_COUNT}(?:[x×*@]|off){_PERCENT}%?|{_PERCENT}%[x×*]{_COUNT}")


class Redundancy(NamedTuple):
    """What a cell says. It gives `needed` and `trains`, or else `extra` trains, or else neither for 2N.

    `is_loose` marks words such as Duty/Standby, which people also write for a larger group.
    """

    text: str
    needed: int | None = None
    trains: int | None = None
    extra: int | None = None
    names_spares: bool = False
    is_loose: bool = False

    @property
    def is_none(self) -> bool:
        return self.trains == 1

    def needed_of(self, trains: int) -> int | None:
        """How many trains a group of this many needs, or None if the cell cannot be about such a group."""
        if self.needed is not None:
            return self.needed if self.needed <= trains else None
        if self.extra is not None:
            return trains - self.extra if self.extra < trains else None
        return None if trains % 2 else trains // 2


def read_redundancy(value: object) -> Redundancy:
    return _read_text(values.text(value))


@lru_cache(maxsize=256)
def _read_text(text: str) -> Redundancy:
    whole = _FILLER.sub("", unicodedata.normalize("NFKC", text).casefold())
    # A remark may stand in brackets, as in "2 x 100% (duty/standby)". The reading with numbers counts.
    pieces = [piece for piece in re.split(r"[()\[\]]", whole[:100]) if piece]
    readings = [reading for piece in pieces if (reading := _reading(piece, text))]
    if not readings:
        raise BadValue(
            f"{quoted(text)} is not a redundancy. Write one such as 2oo3, 3 x 50%, N+1, Duty/Standby or None."
        )
    best = min(readings, key=lambda reading: (reading.is_loose, reading.trains is None))
    if (best.needed or 0) > (best.trains or 0):
        raise BadValue(f"{quoted(text)} needs {best.needed} trains of {best.trains}. Write one such as 2oo3.")
    return best._replace(names_spares=any(reading.names_spares for reading in readings))


def _reading(word: str, text: str) -> Redundancy | None:
    if _NONE.fullmatch(word):
        return Redundancy(text, 1, 1)
    if word == "2n":
        return Redundancy(text)
    if word in ("duplex", "dual"):
        return Redundancy(text, 1, 2)
    if match := _VOTE.fullmatch(word):
        return Redundancy(text, int(match[1] or match[3]), int(match[2] or match[4]))
    if match := _CAPACITY.fullmatch(word):
        return Redundancy(text, _trains_for_full_load(match[2] or match[3]), int(match[1] or match[4]))
    if match := re.fullmatch(r"n\+(\d{1,4})", word):
        return Redundancy(text, extra=int(match[1])) if int(match[1]) else Redundancy(text, 1, 1)
    if match := re.fullmatch(rf"{_COUNT}\+(\d{{1,4}})", word):
        return Redundancy(text, int(match[1]), int(match[1]) + int(match[2]))
    return _list_of_duties(word, text)


def _trains_for_full_load(percent: str) -> int:
    """Three trains of 33% are enough, since people cut a third short."""
    share = Fraction(percent.replace(",", "."))
    needed = math.ceil(100 / share)
    last_digit = Fraction(1, 10 ** len(re.sub(r"^\d+[.,]?", "", percent)))
    is_cut_short = needed * share > 100 and (needed - 1) * (share + last_digit) > 100
    return needed - 1 if is_cut_short else needed


def _list_of_duties(word: str, text: str) -> Redundancy | None:
    """Words such as Duty/Assist/Standby, D/S or 2 duty + 1 standby."""
    word = re.sub(r"(?:hot|cold|warm)?(?:stand-?by|s/by?)", "spare", word).replace("and", "&")
    items = re.findall(r"([1-9]\d?)?x?(duty|assist|spare|[a-z]+)", word)
    if len(items) < 2 or re.search(r"[^a-z\d/+,&;:\-–\\]|\d$", word):
        return None
    counts = {"duty": 0, "standby": 0}
    for count, role in items:
        try:
            counts["duty" if role in _ALSO_ON_DUTY else DUTY(role)] += int(count or 1)
        except BadValue:
            return None
    if not counts["duty"]:
        return None
    is_loose = not any(count for count, _ in items)
    return Redundancy(text, counts["duty"], sum(counts.values()), None, counts["standby"] > 0, is_loose)
