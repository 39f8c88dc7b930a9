"""Units of time, use and money, and how people write them. A new unit is one row in BASES."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from pmopt.plant.numerals import CURRENCY_WORDS

ONE = Fraction(1)


class Base(NamedTuple):
    """Units of one `family` convert by their `size`, which for a time is in hours."""

    family: str
    size: Fraction
    spellings: str


HOURS_IN_A_YEAR = 8760
BASES = {
    "seconds": Base("time", ONE / 3600, "s sec secs second"),
    "minutes": Base("time", ONE / 60, "min mins minute"),
    "hours": Base("time", ONE, "h hr hrs hour hourly manhours manhrs std stunden heures horas"),
    "working days": Base("time", ONE * 8, "mandays manday persondays personday"),
    "days": Base("time", ONE * 24, "d dy day daily tage jours dias días"),
    "weeks": Base("time", ONE * 168, "w wk wks week weekly wochen semaines semanas"),
    "months": Base("time", ONE * 730, "mo mos mon mth mths month monthly monate mois meses"),
    "years": Base(
        "time", ONE * HOURS_IN_A_YEAR, "y yr yrs year yearly annum annual jahr jahre ans années años"
    ),
    "km": Base("distance", ONE, "kms kilometre kilometres kilometer kilometers"),
    "miles": Base("distance", Fraction("1.609344"), "mi mile"),
    "cycles": Base("cycles", ONE, "cycle cyc"),
    "starts": Base("starts", ONE, "start"),
    "operations": Base("operations", ONE, "ops"),
    "demands": Base("demands", ONE, "demand"),
    "revolutions": Base("revolutions", ONE, "rev revs revolution"),
}
_BASE_OF = {word: name for name, base in BASES.items() for word in (name, *base.spellings.split())}
_MULTIPLES = {
    word: Fraction(10**power)
    for power, words in {
        2: "hundred hundreds",
        3: "k kilo thousand thousands tsd",
        5: "lakh lakhs",
        6: "m mm mn mio mega million millions",
        7: "crore crores",
        9: "bn billion billions",
    }.items()
    for word in words.split()
}
_SIGNS = {"£": "GBP", "€": "EUR", "₹": "INR", "RS": "INR", "US$": "USD", "RMB": "CNY", "ZŁ": "PLN"}
_SIGNS |= {"POUNDS": "GBP", "EURO": "EUR", "EUROS": "EUR", "DOLLARS": "$", "KČ": "CZK", "FR": "CHF"}
_SIGNS |= {"CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD", "HK$": "HKD", "R$": "BRL"}
_SHARED_SIGNS = {"$": "USD CAD AUD NZD HKD SGD MXN S$", "KR": "SEK NOK DKK", "¥": "JPY CNY"}
_SHORTHANDS = {
    r"\bfpmh\b": "per 1e6 h",
    r"\bfits?\b": "per 1e9 h",
    r"\bfpy\b|\bp\.?a\b\.?|/ ?a\b": " per year",
    r"^a$": "years",
    r"\b(man|person)[ -]days?\b": "mandays",
    r"\b([a-z]+) ?(?:\^|\*\*)?-1\b": r"per \1",
    r"(?<![\d,.])['’]?000['’]?s?\b": " 1000 ",
    r"(?:\b1 ?[x×*] ?|\bx ?|[×*] ?)?10 ?(?:\^|\*\*|(?=-\d))([+-]?\d+)": r" 1e\1 ",
    r"(?<![\w.])e([+-]\d+)": r" 1e\1 ",
    r"(?<=\d)[, ](?=000\b)": "",
}
_TOKEN = re.compile(r"\d+(?:\.\d+)?(?:e[+-]?\d{1,2})?|(?:us|ca|au|nz|hk|[acrs])\$|[^\W\d_]+|[^\s\w]")
_FILLERS = frozenset(
    [*".,:;-*x×()[]", "in", "of", "man", "person", "running", "run", "operating", "op", "calendar"]
) | {"failures", "failure", "fails", "f", "elapsed", "ln", "log"}
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")


class Unit(NamedTuple):
    """`scale` times a currency, a base, or one of those `per` base. Any part may be missing."""

    base: str = ""
    per: bool = False
    currency: str = ""
    scale: Fraction = ONE

    @property
    def family(self) -> str:
        return BASES[self.base].family if self.base else ""

    @property
    def size(self) -> Fraction:
        """The size in the family's base unit, such as hours or failures per hour."""
        size = BASES[self.base].size if self.base else ONE
        return self.scale / size if self.per else self.scale * size

    def __str__(self) -> str:
        if self.per and not self.currency and self.scale < 1:
            return f"per {Unit(self.base, scale=1 / self.scale)}"
        prefix = {10**3: "k", 10**6: "M"}.get(int(self.scale), "") if self.currency else ""
        multiple = "" if prefix or self.scale == 1 else f"{float(self.scale):,.15g}"
        base = f"per {self.base.removesuffix('s')}" if self.per else self.base
        return " ".join(filter(None, (multiple, prefix + self.currency, base)))


UNKNOWN = Unit()
HOURS = Unit("hours")


class Quantity(NamedTuple):
    """A number that was written with its unit."""

    amount: float
    unit: Unit


def is_same_currency(one: str, other: str) -> bool:
    """A sign such as $ stands for any of the currencies that use it."""
    return one == other or any(b in _SHARED_SIGNS.get(a, "").split() for a, b in ((one, other), (other, one)))


@lru_cache(maxsize=4096)
def parse_unit(text: str, among_words: bool = False) -> Unit | None:
    """The unit that a text names, or None. With `among_words`, words that name none are passed over."""
    unit = Unit()
    tokens = _tokens(text) if len(text) < 100 else []
    is_money = any(map(_currency, tokens))
    is_per = False
    for token in tokens:
        multiple = _multiple(token, is_money)
        if token in ("per", "/"):
            is_per = True
        elif multiple is not None:
            unit = unit._replace(scale=unit.scale / multiple if is_per else unit.scale * multiple)
        elif base := _BASE_OF.get(token):
            if unit.base and (is_per or base != unit.base):
                return None
            unit = unit._replace(base=base, per=is_per)
        elif currency := _currency(token):
            unit = unit._replace(currency=unit.currency or currency)
        elif token not in _FILLERS and not (among_words and (is_money or not token[0].isdigit())):
            return None
    return None if unit == Unit() else unit


def parse_share_of_time(text: str) -> Fraction | None:
    """The share of calendar time that a unit such as "h/day" stands for, or None for other texts."""
    units = [parse_unit(side.strip()) for side in re.split(r"/|\bper\b", text)]
    sizes = [unit.size for unit in units if unit and unit.family == "time"]
    return sizes[0] / sizes[1] if len(sizes) == len(units) == 2 else None


def _tokens(text: str) -> list[str]:
    text = _SUPERSCRIPTS.sub(r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace("_", " ").strip()
    text = re.sub(r"^t(?=€|eur\b)", "k", text)
    for pattern, meaning in _SHORTHANDS.items():
        text = re.sub(pattern, meaning, text)
    return [piece for token in _TOKEN.findall(text) for piece in _without_prefix(token)]


def _without_prefix(token: str) -> tuple[str, ...]:
    """Split a token such as "keur", "gbpk" or "kilocycles" into a multiple and what it multiplies."""
    if token in _BASE_OF or token in _MULTIPLES or _currency(token):
        return (token,)
    for prefix in ("kilo", "mega", "k", "m"):
        for rest in (token.removeprefix(prefix), token.removesuffix(prefix)):
            # "ms" and "md" are not millions of anything.
            is_base = rest in _BASE_OF and token.startswith(prefix) and (rest == "h" or len(rest) > 1)
            if rest != token and (is_base or _currency(rest)):
                return prefix, rest
    return (token,)


def _currency(token: str) -> str:
    word = token.upper()
    is_sign = unicodedata.category(token[-1]) == "Sc"
    is_code = word in _SIGNS or CURRENCY_WORDS.fullmatch(word)
    return _SIGNS.get(word, word) if is_sign or is_code else ""


def _multiple(token: str, is_money: bool) -> Fraction | None:
    """Only a power of ten multiplies, so that the 2026 in "£, 2026 prices" does not."""
    if token == "%":
        return None if is_money else ONE / 100
    if re.fullmatch(r"(10*|0\.0*1)(e[+-]?\d+)?", token):
        return Fraction(token) if not is_money or Fraction(token) >= 1000 else None
    return _MULTIPLES.get(token)
