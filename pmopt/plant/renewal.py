"""The renewal equation on a lattice: when a part fails, if each failure is followed by a repair.

Each life's probability is shared between the two nodes on either side of it, keeping its mean. The
error then falls with the square of the step even where the density is infinite, as for a Weibull
shape below 1, so that Richardson extrapolation can remove most of it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.lifetimes import Condition
from pmopt.plant.repair_times import RepairTimes

FEWEST_CELLS, MOST_CELLS = 32, 2**16
# Sequences are damped so that only this share of their tail wraps round in the Fourier transform.
WRAPPED = 1e-11
# Under minimal repair, a power series is summed to this error, up to the argument at which it loses digits.
SERIES_ERROR, LARGEST_ARGUMENT = 1e-8, 12.0
# A part that fails at once, again and again, is given this many failures in place of infinitely many.
MOST_FAILURES = 1e100

Curve = Callable[[Condition, Floats], Floats]


def _gauss(order: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


# Quadrature points and weights on [0, 1]: for a smooth curve, and for one that may rise steeply at 0.
EVEN = _gauss(2)
_nodes, _weights = _gauss(20)
GRADED = _nodes**4, 4 * _nodes**3 * _weights


def onsets(parts: Condition) -> Floats:
    """How long each part is safe from failure."""
    return np.asarray(np.maximum(parts.ask(lambda life: life.failure_free_time, 0.0) - parts.age, 0))


def cells_to_resolve(parts: Condition, length: Floats) -> Floats:
    """How many cells resolve the peak of the density. With fewer, estimates can agree and all be wrong."""
    with np.errstate(all="ignore"):
        width = parts.ask(lambda life: life.peak_width, np.inf)
        cells = np.clip(np.nan_to_num(8 * length / width), FEWEST_CELLS, MOST_CELLS)
    return np.asarray(2 ** np.ceil(np.log2(cells)))


def chances_of_failing(parts: Condition, times: Floats) -> Floats:
    return -np.expm1(-parts.hazards_ahead(times))


def hazards_of(parts: Condition, times: Floats) -> Floats:
    return np.minimum(parts.hazards_ahead(times), MOST_FAILURES)


def failure_curves(parts: Condition, length: Floats, cells: int, curve: Curve = chances_of_failing) -> Floats:
    """A row per part: the mean of its curve over each cell, and then the curve's value at the end."""
    step, rows = (length / cells)[:, None], np.arange(len(length))[:, None]
    # The curve may leap where failures become possible, so two cells from there take a finer rule.
    onset = onsets(parts)[:, None] / step
    leaping = np.minimum(np.floor(onset) + np.arange(2), cells - 1)
    starts = np.clip(onset, leaping, leaping + 1)
    widths = leaping + 1 - starts
    even = (np.arange(cells)[:, None] + EVEN[0]).ravel()
    graded = (starts[:, :, None] + widths[:, :, None] * GRADED[0]).reshape(len(length), -1)
    times = np.hstack((even * step, graded * step, length[:, None]))
    chances = curve(parts, times)
    means = (chances[:, : len(even)].reshape(len(length), cells, -1) * EVEN[1]).sum(axis=2)
    finer = (chances[:, len(even) : -1].reshape(len(length), 2, -1) * GRADED[1]).sum(axis=2)
    means[rows, leaping.astype(np.int64)] = finer * widths
    return np.hstack((means, chances[:, -1:]))


def halve_lattice(curves: Floats) -> Floats:
    """The same curves on half as many cells."""
    return np.hstack(((curves[:, :-1:2] + curves[:, 1::2]) / 2, curves[:, -1:]))


def masses(curves: Floats) -> Floats:
    """The chance of failure at each node. The last has only the half that lies within the period."""
    return np.diff(curves, prepend=0.0)


def unfinished_repairs(times: RepairTimes, length: Floats, cells: int) -> Floats:
    """For each node, the chance that a repair which starts at node 0 ends at a later one."""
    step = (length / cells)[:, None]
    return np.asarray(np.diff(times.mean_within(step * np.arange(cells + 2))) / step)


def later_failures(first: Floats, new: Floats, unfinished: Floats) -> Floats:
    """The expected failures after the first at each node, from the curves of the first life and a new one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        cycle = _transform(masses(new)) * (1 - _delay(unfinished))
        return _invert(_transform(masses(first)) * cycle / (1 - cycle))


def after_repair(failures: Floats, unfinished: Floats) -> Floats:
    """The expected repairs that end at each node, given the failures at each."""
    return _invert(_transform(failures) * (1 - _delay(unfinished)))


def minimal_failures(hazards: Floats, unfinished: Floats) -> Floats:
    """The expected failures at each node under minimal repair, from the curve of the cumulative hazard H.

    A failure at running time x comes after a Poisson number of repairs, with the mean H(x). So in the
    transform, where a repair is the factor 1 − δ, the curve H becomes (1 − exp(−H·δ)) / δ.
    """
    delay, arguments = _delay(unfinished), 2 * hazards[:, -1] * unfinished[:, 0]
    spectrum, is_small = np.zeros_like(delay), arguments < LARGEST_ARGUMENT
    factors, sizes, power = np.ones_like(delay), np.where(is_small, arguments / 2, 0.0), 2
    while len(rows := np.flatnonzero(sizes > SERIES_ERROR)):
        factors[rows] *= -delay[rows] * hazards[rows, -1:] / power
        shapes = (hazards[rows] / hazards[rows, -1:]) ** power
        spectrum[rows] += factors[rows] * hazards[rows, -1:] * _transform(masses(shapes))
        power += 1
        sizes[rows] *= arguments[rows] / power
    if not is_small.all():
        cells, own = hazards.shape[1] - 1, delay[~is_small]
        turn = np.exp(-2j * np.pi * np.arange(2 * cells + 1) / (4 * cells))
        total, before = np.zeros_like(own), np.zeros_like(own)
        for node, damping in enumerate(_damping(cells)):
            curve = (1 - np.exp(-hazards[~is_small, node, None] * own)) / own
            total, before = total + (curve - before) * (damping * turn**node), curve
        spectrum[~is_small] = total
    return _invert(spectrum) + np.where(is_small[:, None], masses(hazards), 0.0)


def _damping(cells: int) -> Floats:
    damping = WRAPPED ** (np.arange(cells + 1) / (4 * cells))
    damping[-1] *= 2  # The last node counts in full in a sum of lives, and is halved again on the way back.
    return np.asarray(damping)


def _transform(values: Floats) -> Any:
    cells = values.shape[1] - 1
    return np.fft.rfft(values * _damping(cells), 4 * cells)


def _invert(spectrum: Any) -> Floats:
    cells = spectrum.shape[1] // 2
    return np.asarray(np.fft.irfft(spectrum, 4 * cells)[:, : cells + 1] / _damping(cells))


def _delay(unfinished: Floats) -> Any:
    """One minus the transform of the repair time, worked out so that a short repair keeps its digits."""
    if not unfinished.any():
        return np.zeros((len(unfinished), 2 * unfinished.shape[1] - 1), dtype=np.complex128)
    steps = masses(unfinished)
    steps[:, -1] /= 2  # As for a life, only half of the last node lies within the period.
    return _transform(steps)


def extrapolate(fine: Floats, coarse: Floats) -> Floats:
    return fine + (fine - coarse) / 3
