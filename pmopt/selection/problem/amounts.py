"""Money and hours as the decimals that they were written as, since 0.1 + 0.2 > 0.3 in floats."""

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
    return reduce(_EXACT.add, map(exact, amounts), Decimal(0))


def whole_units(amounts: Floats) -> tuple[Any, Decimal]:
    """The amounts as whole numbers of the largest unit that divides them all, and that unit.

    The numbers are Python integers if their sum would overflow 64 bits.
    """
    for digits in range(7):
        scaled = np.round(amounts * 10.0**digits)
        if (
            scaled.max(initial=0) < 1e15
            and scaled.sum() < 2.0**61
            and np.all(scaled / 10.0**digits == amounts)
        ):
            whole = scaled.astype(np.int64)
            divisor = int(np.gcd.reduce(whole)) or 1
            return whole // divisor, Decimal(divisor).scaleb(-digits)
    decimals = [exact(amount) for amount in amounts]
    digits = max(-int(decimal.as_tuple().exponent) for decimal in decimals)
    integers = [int(decimal.scaleb(digits, _EXACT)) for decimal in decimals]
    divisor = math.gcd(*integers) or 1
    dtype = np.int64 if sum(integers) // divisor < 2**61 else object
    return np.array([integer // divisor for integer in integers], dtype=dtype), Decimal(divisor).scaleb(
        -digits, _EXACT
    )


def units_within(limit: float, unit: Decimal) -> int:
    return int(_EXACT.divide_int(exact(limit), unit))


def shown(amount: float | Decimal) -> str:
    return f"{float(amount):,.15g}"
