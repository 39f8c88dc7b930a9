"""Test intervals as decisions. Each interval, with each of a part's jobs and with none, is one action."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.errors import InputError, spell
from pmopt.plant.components import Actions
from pmopt.plant.proof_tests.regime import ProofTests, too_many_tests
from pmopt.runtime import limits

# A mission may miss a whole number of intervals by this share, as 1/3 of a year does when it is typed.
WHOLE = 1e-6


class IntervalActions(NamedTuple):
    """The actions on offer, with more columns.

    Attributes:
        job: The position of its work among the plain actions, or −1 if it only sets an interval.
        interval: The position of its interval among the situation's `test_intervals`, or −1 if it has none.
        tests: How many tests it buys. The action's own cost is that of its work alone.
    """

    actions: Actions
    job: Ints
    interval: Ints
    tests: Ints


def least_common_multiple(intervals: Sequence[float]) -> float:
    shortest = min(intervals)
    ratios = [Fraction(each / shortest).limit_denominator(10_000) for each in intervals]
    return max(intervals) * float(math.lcm(*(each.numerator for each in ratios)) / max(ratios))


def counts_of_tests(intervals: Sequence[float], mission: float | None) -> list[int]:
    """How many tests each interval takes. A part of an interval would get its protection for nothing."""
    if not mission:
        raise InputError(
            f"{spell('test_intervals')} needs a `mission`, over which the tests are paid for. Pass "
            f"{spell('mission')}, such as {least_common_multiple(intervals):,.10g}."
        )
    for interval in intervals:
        if mission > limits.PROOF_TESTS * interval:
            raise InputError(f"{spell('test_intervals')}: a part {too_many_tests(interval, mission)}")
    for interval in intervals:
        if abs(mission / interval - round(mission / interval)) > WHOLE * mission / interval:
            raise InputError(
                f"{spell('test_intervals')}: the `mission` of {mission:,.10g} is no whole multiple of the "
                f"interval {interval:,.10g}, so the intervals cannot be compared fairly. Give a mission of "
                f"{least_common_multiple(intervals):,.10g} or a multiple of that, or change the interval."
            )
    return [round(mission / interval) for interval in intervals]


def with_intervals(
    plain: Actions, tests: ProofTests, intervals: Sequence[float], mission: float | None
) -> IntervalActions:
    """A part whose interval is chosen gets its intervals without work first, and then with each job."""
    count = len(plain.component)
    if not tests.is_chosen.any():
        return IntervalActions(plain, np.arange(count), np.full(count, -1), np.zeros(count, dtype=np.int64))
    counts, parts = counts_of_tests(intervals, mission), np.flatnonzero(tests.is_chosen)
    owner, job = np.append(parts, plain.component), np.append(np.full(len(parts), -1), np.arange(count))
    order = np.argsort(owner, kind="stable")
    copies = np.where(tests.is_chosen[owner[order]], len(intervals), 1)
    owner, job = np.repeat(owner[order], copies), np.repeat(job[order], copies)
    interval = np.where(
        tests.is_chosen[owner], np.arange(len(job)) - np.repeat(np.cumsum(copies) - copies, copies), -1
    )

    actions = _without_work(plain.take(job), job < 0)._replace(component=owner)
    name = actions.name.copy()
    for row in np.flatnonzero(interval >= 0).tolist():
        work = f"{name[row]}, " if job[row] >= 0 else ""
        name[row] = f"{work}test every {intervals[interval[row]]:.10g}"
    return IntervalActions(actions._replace(name=name), job, interval, np.append(counts, 0)[interval])


def _without_work(actions: Actions, rows: Flags) -> Actions:
    blanks = dict.fromkeys(("cost", "hours", "duration", "effect", "people"), 0.0)
    blanks |= {"probability": np.nan, "has_duration": True, "has_hours": True, "is_offered": True}
    changed = {key: np.where(rows, blank, getattr(actions, key)) for key, blank in blanks.items()}
    return actions._replace(
        **changed, trade=np.where(rows, "", actions.trade), is_listed=actions.is_listed & ~rows
    )
