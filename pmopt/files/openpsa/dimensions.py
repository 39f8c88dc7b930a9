"""The units of time in an expression. Values are converted where two units meet.

A number with no unit thus takes that of the time beside it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pmopt.files.openpsa.formulas import Formulas, Term
from pmopt.files.openpsa.functions import WEIGHTED_HISTOGRAM
from pmopt.plant.units import parse_unit

NO_UNIT = ("", "bool", "int", "float", "demands")
# These give a value in the unit of their arguments. Products are worked out, and the rest have none.
_KEEPING = ("add", "sub", "neg", "abs", "min", "max", "mean", "mod", "ceil", "floor", "ite", "switch",
            "histogram", "uniform-deviate", "normal-deviate", "lognormal-deviate",
            "gamma-deviate", WEIGHTED_HISTOGRAM)  # fmt: skip
HOURS_IN_A_YEAR = 8760.0


class Dimension(NamedTuple):
    """`scale` · (`hours` hours)^`power`. FIT, for one, has power −1, one hour and a scale of 1e-9."""

    power: float = 0.0
    hours: float = 1.0
    scale: float = 1.0


class Value(NamedTuple):
    term: Term
    dimension: Dimension = Dimension()


def dimension_named(unit: str) -> Dimension | None:
    """The dimension of a unit, or None if it is not a unit of time or of rate."""
    parsed = parse_unit(unit)
    if parsed is None or parsed.family != "time" or parsed.currency:
        return None
    hours = parsed._replace(per=False).size / parsed.scale
    return Dimension(-1.0 if parsed.per else 1.0, float(hours), float(parsed.scale))


def declare_unit(value: Value, dimension: Dimension, formulas: Formulas) -> Value:
    """Give a value its declared unit. It is converted only if it already had another of that kind."""
    if value.dimension == dimension or value.dimension.power != dimension.power:
        return Value(value.term, dimension)
    term = in_unit(value, dimension.hours, formulas)
    return Value(term if dimension.scale == 1 else formulas.add("div", [term, dimension.scale]), dimension)


def in_unit(value: Value, hours: float, formulas: Formulas) -> Term:
    term, (power, own, scale) = value
    if scale != 1:
        term = formulas.add("mul", [term, scale])
    if power and own != hours:
        term = formulas.add("div", [term, (hours / own) ** power])
    return term


def combine(tag: str, arguments: Sequence[Value], formulas: Formulas) -> Value:
    if _converts_by_hand(tag, arguments):
        return Value(formulas.add(tag, [argument.term for argument in arguments]))
    with_units = [argument.dimension for argument in arguments if argument.dimension.power]
    hours = with_units[-1].hours if with_units else 1.0  # A law's time comes last.
    term = formulas.add(tag, [in_unit(argument, hours, formulas) for argument in arguments])
    power = _power(tag, arguments) if with_units else 0.0
    return Value(term, Dimension(power, hours) if power else Dimension())


def _power(tag: str, arguments: Sequence[Value]) -> float:
    first, *rest = powers = [argument.dimension.power for argument in arguments]
    if tag in ("mul", "div"):
        return first + sum(rest) * (1 if tag == "mul" else -1)
    if tag in ("sqrt", "pow"):
        exponent = 0.5 if tag == "sqrt" else arguments[1].term
        return first * exponent if isinstance(exponent, float) else 0.0
    return next(filter(None, powers)) if tag in _KEEPING else 0.0


def _converts_by_hand(tag: str, arguments: Sequence[Value]) -> bool:
    """Whether the model itself divides by 8,760 or the like, which must not be done a second time."""
    with_units = [argument.dimension for argument in arguments if argument.dimension.power]
    if tag not in ("mul", "div") or len(with_units) != 1:
        return False
    power, hours, scale = with_units[0]
    to_hours = scale * hours**power
    wanted = HOURS_IN_A_YEAR**-power if to_hours == 1 else to_hours
    factors = [
        1 / term if tag == "div" and position else term
        for position, (term, dimension) in enumerate(arguments)
        if isinstance(term, float) and term and not dimension.power
    ]
    # Some count a year as 8,766 hours.
    return any(math.isclose(factor, wanted, rel_tol=1e-3) for factor in [*factors, math.prod(factors)])
