"""The one way to hold money and hours, since 0.1 + 0.2 > 0.3 in floats.

An amount is a float that stands for the decimal that it prints as. Sums of amounts are exact
Decimals, and `round_up_to_float` is the only way from such a sum back to a float.
"""

import math
from collections.abc import Iterable
from decimal import Context, Decimal
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from pmopt.arrays import Floats

_EXACT = Context(prec=800)


@lru_cache(maxsize=2**16)
def exact(amount: float) -> Decimal:
    return Decimal(repr(float(amount)))


def exact_sum(amounts: Iterable[float]) -> Decimal:
    return exact_total(map(exact, amounts))


def exact_total(sums: Iterable[Decimal]) -> Decimal:
    return reduce(_EXACT.add, sums, Decimal(0))


def round_up_to_float(total: Decimal) -> float:
    """The least amount that pays for this total. The nearest float may fall short of it."""
    nearest = float(total)
    return nearest if exact(nearest) >= total else math.nextafter(nearest, math.inf)


def largest_within(limit: float, spent: Decimal) -> float:
    """The largest amount that keeps to the limit on top of what is spent."""
    return 0.0 - round_up_to_float(_EXACT.subtract(spent, exact(limit)))


def just_under(amount: float) -> float:
    return math.nextafter(amount, 0.0)


def whole_units(amounts: Floats) -> tuple[Any, Decimal]:
    """The amounts as whole numbers of the largest unit that divides them all, and that unit.

    The numbers are Python integers if their sum would overflow 64 bits.
    """
    for digits in range(7):
        scaled = np.round(amounts * 10.0**digits)
        fits = scaled.max(initial=0) < 1e15 and scaled.sum() < 2.0**61
        if fits and np.all(scaled / 10.0**digits == amounts):
            whole = scaled.astype(np.int64)
            divisor = int(np.gcd.reduce(whole)) or 1
            return whole // divisor, Decimal(divisor).scaleb(-digits, _EXACT)
    decimals = [exact(amount) for amount in amounts]
    digits = max(-int(decimal.as_tuple().exponent) for decimal in decimals)
    integers = [int(decimal.scaleb(digits, _EXACT)) for decimal in decimals]
    divisor = math.gcd(*integers) or 1
    return integer_array([each // divisor for each in integers]), Decimal(divisor).scaleb(-digits, _EXACT)


def integer_array(integers: list[int]) -> Any:
    return np.array(integers, dtype=np.int64 if sum(integers) < 2**61 else object)


def units_within(limit: float, unit: Decimal) -> int:
    return int(_EXACT.divide_int(exact(limit), unit))


def total_of(units: int, unit: Decimal) -> Decimal:
    return _EXACT.multiply(units, unit)


def format_amount(amount: float | Decimal) -> str:
    """Shows every digit, since the last one may be what breaks a limit."""
    number = amount if isinstance(amount, Decimal) else exact(amount)
    return f"{number.normalize(_EXACT):,f}"
