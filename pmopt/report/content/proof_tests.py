"""A plan's proof tests beside today's, and what its average probability of failure on demand means."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pmopt.errors import listed
from pmopt.plant.instance import Instance
from pmopt.plant.units import BASES
from pmopt.report import wording
from pmopt.report.blocks import TEST_PLAN, Table
from pmopt.selection.problem.plan import Plan

PFD_IN_WORDS = "average probability of failure on demand"
# IEC 61508's band n for a low demand holds the averages from 10^−(n + 1) up to, but not including, 10^−n.
SIL_BANDS = (1, 2, 3, 4)
NO_ASSESSMENT = "This is not a SIL assessment, which also judges the architecture and systematic faults."


def sil_band(pfd: float) -> int:
    """The band that the average lies in, or 0 if it is too high for any. One below them all is given 4."""
    return sum(pfd < 10.0**-band for band in SIL_BANDS)


def band_in_words(pfd: float) -> str:
    if not (band := sil_band(pfd)):
        return "above every low-demand SIL band"
    return f"{'below' if pfd < 1e-5 else 'in'} the low-demand band of SIL {band}"


def interval_in_words(interval: float, instance: Instance) -> str:
    """In the largest unit that holds it a whole number of times."""
    if math.isinf(interval):
        return "never"
    unit = instance.units.time
    for name in ("years", "months", "weeks", "days") if unit.family == "time" else ():
        count = interval * float(Fraction(unit.size) / BASES[name].size)
        if round(count) and math.isclose(count, round(count), rel_tol=1e-9):
            return wording.span(round(count), name)
    return wording.span(float(f"{interval:.6g}"), instance.time_unit)


def how_often(interval: float, instance: Instance) -> str:
    """Such as "every year" or "every 3 months"."""
    return f"every {interval_in_words(interval, instance).removeprefix('1 ')}"


class ListedTest(NamedTuple):
    """One tested part. A `cost` is that of all its tests in the mission. `group` is its group's first id."""

    id: str
    name: str
    group: str
    test_cost: float
    coverage: float
    interval_today: float
    cost_today: float
    interval: float
    cost: float


def tests_of(instance: Instance, plan: Plan) -> list[ListedTest]:
    tests = instance.proof_tests
    mission = instance.situation.mission or 0.0
    chosen = plan.test_intervals or {}
    found = []
    for part in np.flatnonzero(tests.is_tested).tolist():
        name, each, today = instance.ids[part], float(tests.cost[part]), float(tests.interval[part])
        about = (
            name,
            instance.components.names[part],
            instance.ids[tests.group[part]],
            each,
            float(tests.coverage[part]),
        )
        interval = chosen.get(name, today)
        before, after = (float(f"{each * mission / own:.12g}") for own in (today, interval))
        found.append(ListedTest(*about, today, before, interval, after))
    return found


def tests_table(tests: list[ListedTest], instance: Instance, most_rows: int) -> Table:
    """The parts of a test group share a row."""
    groups: dict[tuple[str, float], list[ListedTest]] = {}
    for test in tests:
        groups.setdefault((test.group, test.interval), []).append(test)
    is_chosen, is_priced = bool(instance.situation.test_intervals), any(test.test_cost for test in tests)

    def cells(own: list[ListedTest], first: ListedTest | None) -> list[str]:
        today, planned = (
            (interval_in_words(each, instance) for each in (first.interval_today, first.interval))
            if first
            else ("", "")
        )
        before, after = (
            wording.money(round(sum(costs), 2)) if is_priced else ""
            for costs in zip(*((each.cost_today, each.cost) for each in own), strict=True)
        )
        return [today, before, *([planned, after] if is_chosen else ["", ""])]

    rows = [
        [listed([each.id for each in own], 4), own[0].name, *cells(own, own[0])]
        for own in list(groups.values())[:most_rows]
    ]
    left_out = len(groups) - len(rows)
    if len(groups) > 1 and is_priced:
        rows.append(["Total", "", *cells(tests, None)])
    before, after = (wording.with_unit(heading, instance.currency) for heading in ("Cost today", "Cost"))
    columns = ["Tested together", "Name", "Interval today", before, "Chosen interval", after]
    return Table(TEST_PLAN, columns, "<<>>>>", rows, left_out=left_out).compact()


def intervals_in_words(plan: Plan, instance: Instance, most: int = 3) -> str:
    """Such as "A, group B every 3 months; C every year". A test group stands for its parts."""
    by_interval: dict[float, list[str]] = {}
    by_group: dict[int, list[int]] = {}
    components, intervals = instance.components, plan.test_intervals or {}
    for part in map(components.index.__getitem__, intervals):
        by_group.setdefault(instance.proof_tests.group[part], []).append(part)
    for first, *others in by_group.values():
        name, label = instance.ids[first], components.labels["test_group"][first]
        by_interval.setdefault(intervals[name], []).append(
            name if not others else f"group {label}" if label else f"the group of {name}"
        )
    phrases = (
        f"{listed(names, most)} {how_often(interval, instance)}"
        for interval, names in sorted(by_interval.items())
    )
    return "; ".join(phrases)
