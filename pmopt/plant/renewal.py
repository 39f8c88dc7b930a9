"""The renewal equation on a lattice: when a part fails, if each failure makes it new.

Each life's probability is shared between the two nodes on either side of it, keeping its mean. The
error then falls with the square of the step even where the density is infinite, as for a Weibull
shape below 1, so that Richardson extrapolation can remove most of it.
"""

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.lifetimes import Condition

FEWEST_CELLS, MOST_CELLS = 32, 2**16
# Sequences are damped so that only this share of their tail wraps round in the Fourier transform.
WRAPPED = 1e-11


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


def failure_curves(parts: Condition, length: Floats, cells: int) -> Floats:
    """A row per part: its mean chance of having failed over each cell, and then the chance at the end."""
    step, rows = (length / cells)[:, None], np.arange(len(length))[:, None]
    # The curve may leap where failures become possible, so two cells from there take a finer rule.
    onset = onsets(parts)[:, None] / step
    leaping = np.minimum(np.floor(onset) + np.arange(2), cells - 1)
    starts = np.clip(onset, leaping, leaping + 1)
    widths = leaping + 1 - starts
    even = (np.arange(cells)[:, None] + EVEN[0]).ravel()
    graded = (starts[:, :, None] + widths[:, :, None] * GRADED[0]).reshape(len(length), -1)
    times = np.hstack((even * step, graded * step, length[:, None]))
    chances = -np.expm1(-parts.hazards_ahead(times))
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


def later_failures(first: Floats, new: Floats) -> Floats:
    """The expected failures after the first at each node, from the curves of the first life and a new one."""
    cells = first.shape[1] - 1
    damping = WRAPPED ** (np.arange(cells + 1) / (4 * cells))
    damping[-1] *= 2  # The last node counts in full in a sum of lives, and is halved again below.
    start, life = (np.fft.rfft(masses(curves) * damping, 4 * cells) for curves in (first, new))
    with np.errstate(divide="ignore", invalid="ignore"):
        spectrum = start * life / (1 - life)
    return np.asarray(np.fft.irfft(spectrum, 4 * cells)[:, : cells + 1] / damping)


def extrapolate(fine: Floats, coarse: Floats) -> Floats:
    return fine + (fine - coarse) / 3
