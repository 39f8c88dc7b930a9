"""Names for the array types in use, and the few array idioms that every layer needs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Links = NDArray[np.int32]
Flags = NDArray[np.bool_]


def as_floats(flags: Flags) -> Floats:
    return flags.astype(np.float64)


def ratio(top: Any, bottom: Any) -> Floats:
    """Divide quietly: x/0 is infinite and 0/0 is NaN, which results show as unknown."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.asarray(np.divide(top, bottom), dtype=np.float64)


def log_of(p: Any, q: Any) -> Floats:
    """log p, taken from whichever of p and q = 1 − p holds more digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(q < 0.5, np.log1p(-q), np.log(p)))


def starts_of(sizes: Any) -> Ints:
    """The offsets of consecutive segments of these sizes, with the total last, as in a CSR matrix."""
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)


def owners_of(starts: Ints) -> Ints:
    """The segment that each position belongs to."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def first_best(values: Floats, starts: Ints) -> Ints:
    """The position of the first maximum in each segment. No segment may be empty."""
    best = np.repeat(np.maximum.reduceat(values, starts[:-1]), np.diff(starts))
    positions = np.where(values == best, np.arange(len(values)), len(values))
    return np.asarray(np.minimum.reduceat(positions, starts[:-1]))


def denoised(values: Floats) -> Floats:
    """Round to about 12 digits, so that values that differ by rounding alone tie."""
    mantissa, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**40), exponent - 40), dtype=np.float64)


def batches(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows, each small enough to hold in memory at `width` values a row."""
    step = max(1, 2_000_000 // max(1, width))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def products_of_others(values: Floats) -> Floats:
    """Along the last axis, the product of all values but each one. Zeros do no harm."""
    ones = np.ones((*values.shape[:-1], 1))
    before = np.cumprod(np.concatenate((ones, values), axis=-1), axis=-1)[..., :-1]
    after = np.cumprod(np.concatenate((ones, values[..., ::-1]), axis=-1), axis=-1)[..., -2::-1]
    return np.asarray(before * after, dtype=np.float64)


def rise(p: Floats, q: Floats, p_after: Floats, q_after: Floats) -> Floats:
    """p_after − p. Where p is near 1 it is taken as q − q_after, which loses fewer digits."""
    return np.where(q < 0.5, q - q_after, p_after - p)
