"""Working time counts to the second, so that 0.666666667 hours is 40 minutes.

Rounding never shuts out work that fits as it was written: a job is never made longer, nor a shutdown shorter.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.plant.conversion import LABOUR, Units, rescale

SECOND = Fraction(1, 3600)


@lru_cache(maxsize=4096)
def as_fraction(hours: float) -> Fraction:
    """The simple fraction that a float stands for, so that 20 minutes are exactly a third of an hour."""
    simple = Fraction(hours).limit_denominator(10_000)
    return simple if math.isclose(simple, hours, rel_tol=1e-14) else Fraction(repr(hours))


@lru_cache(maxsize=4096)
def nearest_second(hours: Fraction) -> Fraction:
    return round(hours / SECOND) * SECOND


def job_length(hours: Fraction) -> Fraction:
    return min(hours, nearest_second(hours))


def shutdown_length(hours: Fraction) -> Fraction:
    return max(hours, nearest_second(hours))


def lasts_at_most(durations: Floats, limit: Floats | float, units: Units) -> Flags:
    """Compare durations with a limit to the second, or as written if their unit is not a known time."""
    if not units.knows_work_time:
        return np.asarray(durations <= limit)
    seconds = float(units.work_hours / SECOND)
    return np.asarray(np.round(durations * seconds) <= np.round(limit * seconds))


def implied_labour(durations: Floats, people: Floats, units: Units) -> Floats:
    """People times duration, in hours, for jobs that give no labour of their own. NaN is a missing value.

    A job with no number of people takes one, unless its duration may be in any unit: its labour is then 0.
    """
    counts = np.nan_to_num(people, nan=1.0 if units.knows_work_time else 0.0)
    hours = np.nan_to_num(durations) * float(units.work_hours)
    labour = np.zeros(len(hours))
    for job in np.flatnonzero(hours * counts).tolist():
        labour[job] = _labour(float(hours[job]), float(counts[job]))
    return labour


@lru_cache(maxsize=4096)
def _labour(hours: float, people: float) -> float:
    return rescale(people, job_length(as_fraction(hours)), LABOUR)
