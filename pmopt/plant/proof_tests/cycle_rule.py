"""The points in time at which chances are multiplied when some of them leap at proof tests.

The time is cut into cells at every test, and each cell gets the fewest Gauss points that follow the curves.
"""

from collections.abc import Callable, Iterable

import numpy as np

from pmopt.arrays import Flags, Floats, batches
from pmopt.plant.quadrature import Rule
from pmopt.plant.time_rule import unit_rule

TOLERANCE = 6e-4
MOST_POINTS, CHECKING_POINTS, MOST_HALVINGS = 5, 8, 7
# A repair has a cell of its own, this many times its mean length, unless it is over in this share of a cycle.
AFTER_TEST, NEGLIGIBLE_REPAIR = 6.0, 1e-4
# Tests that are closer than this share of the whole time are taken as one.
SAME_TIME = 1e-9

# Gives some curves' values, by [curve, time].
Curves = Callable[[Floats], Floats]


def cuts_at(tests: Iterable[tuple[Floats, float]], length: float) -> Floats:
    """The ends of the cells, from sets of test dates that each come with a mean repair time."""
    cuts = [np.array([0.0, length])]
    for dates, repair_time in tests:
        cuts.append(dates)
        cycle = length / max(len(dates), 1)
        if NEGLIGIBLE_REPAIR * cycle < repair_time < cycle / (2 * AFTER_TEST):
            # Rounding lets parts with like repair times share their cells.
            cuts.append(dates + 4.0 ** np.ceil(np.log2(AFTER_TEST * repair_time / length) / 2) * length)
    return distinct_cuts(np.concatenate(cuts), length)


def distinct_cuts(cuts: Floats, length: float) -> Floats:
    inside = np.sort(cuts[(cuts > 0) & (cuts < length * (1 - SAME_TIME))])
    return np.concatenate(([0.0], inside[np.diff(inside, prepend=0.0) > SAME_TIME * length], [length]))


def rule_between(cuts: Floats, curves: Curves, power: int, tolerance: float = TOLERANCE) -> Rule:
    """A rule that integrates each curve and its powers, up to this one, within the tolerance.

    The highest power is how many parts are down together in a typical outage. The weights add up to 1.
    """
    starts, widths, length = cuts[:-1], np.diff(cuts), float(cuts[-1])
    powers = np.unique([1, 2, power])
    times, weights, totals = [], [], None
    for halvings in range(MOST_HALVINGS + 1):
        exact = _means(curves, starts, widths, CHECKING_POINTS, powers)
        totals = exact @ widths / length if totals is None else totals
        allowed, pending = tolerance * (exact + totals[..., None]) / 2, np.arange(len(starts))
        for points in range(1, MOST_POINTS + 1):
            errors = abs(
                _means(curves, starts[pending], widths[pending], points, powers) - exact[..., pending]
            )
            is_done: Flags = np.all(errors <= allowed[..., pending], axis=(0, 1))
            is_done |= points == MOST_POINTS and halvings == MOST_HALVINGS
            done, unit = pending[is_done], unit_rule(points)
            times.append((starts[done, None] + widths[done, None] * unit.times).ravel())
            weights.append(np.outer(widths[done], unit.weights).ravel())
            if not len(pending := pending[~is_done]):
                order = np.argsort(np.concatenate(times))
                return Rule(np.concatenate(times)[order], np.concatenate(weights)[order] / length)
        widths = np.tile(widths[pending] / 2, 2)
        starts = np.concatenate((starts[pending], starts[pending] + widths[: len(pending)]))
    raise AssertionError("The last halving takes every cell.")


def _means(curves: Curves, starts: Floats, widths: Floats, points: int, powers: Iterable[int]) -> Floats:
    """The means by [power, curve, cell], with so many Gauss points in each cell."""
    unit, found = unit_rule(points), []
    for some in batches(len(starts), 300 * points):
        times = starts[some, None] + widths[some, None] * unit.times
        values = curves(times.ravel()).reshape(-1, *times.shape)
        found.append([values**power @ unit.weights for power in powers])
    return np.concatenate(found, axis=2)
