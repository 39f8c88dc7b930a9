"""Points in each period for a station whose parts' chances leap at their proof tests."""

from collections.abc import Iterator

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.proof_tests.cycle_rule import distinct_cuts
from pmopt.plant.proof_tests.formulas import FormulaCurves
from pmopt.plant.proof_tests.regime import dates_of_tests
from pmopt.plant.quadrature import Rule
from pmopt.plant.time_rule import unit_rule

# A period has at least this many points, and a cell at most this many.
FEWEST_POINTS, MOST_IN_A_CELL = 8, 8
# Two points in a cell follow three parts that are down together, and three follow five.
FEW_PARTS = 3
# Cells end these many mean repair times after a test, unless a repair lasts under this share of the interval.
AFTER_TEST, NEGLIGIBLE_REPAIR = np.array([1.5, 6.0]), 2e-3


def leaps_of(
    context: DecisionContext, repair_times: Floats, is_waiting: Flags, end: float
) -> dict[int, Floats]:
    """For each part whose failures are hidden or that follows a formula, the times at which cells end."""
    tests, leaps = context.tests, {}
    for part in np.flatnonzero(tests.is_hidden).tolist():
        interval, repair = tests.interval[part], 0.0 if is_waiting[part] else repair_times[part]
        later = repair * AFTER_TEST if repair > NEGLIGIBLE_REPAIR * interval else np.zeros(0)
        dates = dates_of_tests(tests.next_test[part], interval, end)
        leaps[part] = np.add.outer(dates, np.append(0.0, later[later < interval])).ravel()
    if following := np.flatnonzero(tests.follows_formula).tolist():
        cuts = FormulaCurves(context.components, context.situation.time, end).cuts()
        leaps |= dict.fromkeys(following, np.concatenate([dates for dates, _ in cuts]))
    return leaps


def rules_between(leaps: Floats, edges: Floats, parts: int, points: int) -> Iterator[Rule]:
    """Each period's rule for a station of so many parts. It is at least as fine as one of so many points."""
    fewest, points = 2 if parts <= FEW_PARTS else 3, max(points, FEWEST_POINTS)
    for start, length in zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True):
        even = np.linspace(0, length, -(-points // MOST_IN_A_CELL) + 1)
        cuts = distinct_cuts(np.append(leaps - start, even), length)
        shares = np.diff(cuts) / length
        counts = np.clip(np.ceil(points * shares - 1e-9), fewest, MOST_IN_A_CELL).astype(np.int64).tolist()
        cells = list(zip(cuts[:-1], shares, map(unit_rule, counts), strict=True))
        yield Rule(
            np.concatenate([start + cut + length * share * unit.times for cut, share, unit in cells]),
            np.concatenate([share * unit.weights for _, share, unit in cells]),
        )
