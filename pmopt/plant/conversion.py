"""An instance's own units, and the one conversion into them that files, flags and arguments share."""

import re
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context, Decimal
from fractions import Fraction

from pmopt.errors import BadValue, quoted, spell
from pmopt.plant.numerals import Spelling, parse_number
from pmopt.plant.units import HOURS, UNKNOWN, Quantity, Unit, is_same_currency, parse_unit

# The dimensions that a number can have. WORK is the time that a job or repair takes, which stays a time
# even where lives are counted in cycles.
TIME, WORK, LABOUR, RATE, MONEY, MONEY_RATE = "time", "duration", "labour", "rate", "money", "money per time"
_EXAMPLES = {
    TIME: "1.5y or 18months",
    WORK: "48h or 2d",
    LABOUR: "48h",
    RATE: "0.2/y or 12 FPMH",
    MONEY: "9500 or 9.5k",
    MONEY_RATE: "5000/h",
}
_WITH_UNIT = re.compile(
    r"(?P<before>[^\d(+\-−.,]*)(?P<number>[+\-−]?[.,]?\d(?:[\d.,]|[\s'’_](?=\d{3}(?!\d)))*(?:[eE][+-]?\d+)?)"
    r"(?P<after>.*)"
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_NEAREST = Context(prec=40)
# Labour is summed exactly against a limit, so six jobs of 50 minutes must not pass 5 hours.
_DOWNWARD = Context(prec=15, rounding=ROUND_DOWN)


class Clash(BadValue):
    """Raised for two units that cannot be converted, such as cycles and hours."""


def measures(unit: Unit, dimension: str) -> bool:
    """Whether the unit has this dimension."""
    if dimension in (MONEY, MONEY_RATE):
        return not unit.base or (unit.per and dimension == MONEY_RATE)
    if unit.currency or (unit.per and dimension != RATE):
        return False
    return unit.family == "time" or dimension != LABOUR


def number_in(text: str) -> str:
    """The text without any unit round its number."""
    match = _WITH_UNIT.fullmatch(text)
    return match["number"] if match else text


def read_quantity(text: str, spelling: Spelling, dimension: str) -> float | Quantity:
    """A number, with the unit that stands before or after it if there is one."""
    try:
        number = parse_number(text, *spelling)
    except BadValue:
        if not dimension or len(text) >= 100:
            raise
        if dimension in (WORK, LABOUR) and (clock := _CLOCK.fullmatch(text)):
            hours, minutes, seconds = (int(part or 0) for part in clock.groups())
            return Quantity(3600.0 * hours + 60 * minutes + seconds, Unit("seconds"))
        match = _WITH_UNIT.fullmatch(text)
        if not match or not (match["before"] + match["after"]).strip():
            raise
        written = f"{match['before']} {match['after']}".strip()
        unit = unit_for(written, dimension)
        if unit is None:
            raise BadValue(
                f"{quoted(text)} is not a number with a unit of {dimension}. "
                f"Write one such as {_EXAMPLES[dimension]}."
            ) from None
        return Quantity(parse_number(match["number"], *spelling), unit)
    if dimension in (MONEY, MONEY_RATE) and not (text[0].isdigit() and text[-1].isdigit()):
        unit = parse_unit(re.sub(r"[\d\s.,'’()+\-−]+", " ", text))
        if unit and unit.currency:
            return Quantity(number, Unit(currency=unit.currency))
    return number


def unit_for(text: str, dimension: str, among_words: bool = False) -> Unit | None:
    """The unit of this dimension that a text names, or None."""
    unit = parse_unit(text, among_words)
    if unit is None or not measures(unit, dimension):
        return None
    if dimension == LABOUR and unit.scale == 10**6:
        return HOURS  # MH is man-hours.
    if not unit.base and dimension not in (MONEY, MONEY_RATE) and re.search(r"\bmm?\b", text, re.IGNORECASE):
        return None  # It could be minutes, months, metres or millions.
    if dimension == RATE and unit.base and not unit.per:
        return unit._replace(per=True, scale=min(unit.scale, 1 / unit.scale))
    return unit


def implied_by(unit: Unit, dimension: str) -> dict[str, Unit]:
    """The units of bare numbers, by dimension, where a `time_unit` or a `currency` is stated."""
    if dimension == MONEY:
        return {MONEY: unit}
    per = Unit(unit.base, per=True, scale=1 / unit.scale)
    return {TIME: unit, WORK: unit, RATE: per, MONEY_RATE: per} if unit.base else {}


def rescale(amount: float, factor: Fraction, dimension: str = "") -> float:
    """Multiply in decimal arithmetic, so that 1.1 thousand is 1,100 and two days equal 48 hours exactly."""
    if factor == 1:
        return amount
    product = _NEAREST.multiply(Decimal(repr(amount)), factor.numerator)
    return float((_DOWNWARD if dimension == LABOUR else _NEAREST).divide(product, factor.denominator))


@dataclass(frozen=True)
class Units:
    """The units of bare numbers and of results. `time` and `money` are empty if the input names none."""

    time: Unit = UNKNOWN
    work: Unit = HOURS
    money: Unit = UNKNOWN
    date_order: str | None = None

    @property
    def work_hours(self) -> Fraction:
        """The hours in one unit of a job's duration or a repair time."""
        return self.work.size if self.work.family == "time" else HOURS.size

    @property
    def knows_work_time(self) -> bool:
        """Whether the input says what unit of time a job's duration is in."""
        return bool(self.time.base) and self.work.family == "time"

    def factor(self, unit: Unit, dimension: str) -> Fraction:
        """The factor that converts from this unit to the instance's. Currencies are not compared."""
        if dimension == LABOUR:
            return unit.size
        if dimension in (MONEY, MONEY_RATE):
            per_time = self.factor(Unit(unit.base, per=True), RATE) if unit.base else 1
            return unit.scale / self.money.scale * per_time
        own = self.work if dimension == WORK else self.time
        if not unit.base:
            return unit.scale * own.scale if dimension == RATE else unit.scale / own.scale
        if not own.base:
            raise Clash(
                f"this is in {Unit(unit.base)}, but the lives have no unit to convert it to. Name theirs "
                f"with {spell('time_unit')} or `time_unit`, or give a bare number in the same unit as they "
                "are."
            )
        if unit.family != own.family:
            raise Clash(
                f"this is in {Unit(unit.base)}, which cannot be converted to {own}. Give it in {own}."
            )
        return unit.size * own.size if dimension == RATE else unit.size / own.size

    def convert(self, quantity: Quantity, dimension: str) -> float:
        currency, own = quantity.unit.currency, self.money.currency
        if currency and own and not is_same_currency(currency, own):
            raise Clash(f"this is in {currency}, and the costs are in {own}. Give it in {own}.")
        return rescale(quantity.amount, self.factor(quantity.unit, dimension))


NO_UNITS = Units()
