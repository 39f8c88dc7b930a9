"""Plain descriptions of parts and structures, and the grid of times on which they are followed."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np


class Part(NamedTuple):
    """A part whose life, as when it runs, is Weibull. `repair_time` is a mean, and `age` is running time.

    `dormancy` and `start_failure` count only in `Spares`. Outside them, `hazard` may give another life, as
    the cumulative hazard at an array of ages. With a `test_interval` its failures are hidden, and its next
    test is at `first_test`, or else an interval after the `last_test`, which is how long ago that was.
    """

    name: str
    scale: float
    shape: float = 1.0
    age: float = 0.0
    repair_time: float = 0.0
    repair_shape: float = 1.0
    dormancy: float = 0.0
    start_failure: float = 0.0
    hazard: Callable | None = None
    test_interval: float | None = None
    last_test: float = 0.0
    test_coverage: float = 1.0
    first_test: float | None = None

    @property
    def repair_scale(self):
        return self.repair_time / math.gamma(1 + 1 / self.repair_shape)


class Vote(NamedTuple):
    """Works while `needed` members do. They are parts, votes or spares, and a part may be in several."""

    needed: int
    members: tuple


class Spares(NamedTuple):
    """Trains, each a tuple of parts. The first `needed`, and `extra_duty` more, always run."""

    needed: int
    trains: tuple
    is_rotated: bool = False
    extra_duty: int = 0

    @property
    def parts(self):
        return [part for train in self.trains for part in train]

    @property
    def on_duty(self):
        return self.needed + self.extra_duty


def series(*members):
    return Vote(len(members), members)


def parallel(*members):
    return Vote(1, members)


class Course(NamedTuple):
    """What a part or a group does: its chance of being down at the grid's `times`, and each part's totals.

    The standard errors are those of a sampled group's downtime and of its total failures.
    """

    down: np.ndarray
    failures: np.ndarray
    downtimes: np.ndarray
    downtime_se: float = 0.0
    failures_se: float = 0.0


class Grid:
    """Equal cells, with each stop on an edge. `times` and `weights`, by [cell, point], integrate over them.

    The points crowd toward the start of a cell, since a repair may be far shorter than one.
    """

    def __init__(self, horizon, stops, cells):
        shares = [Fraction(stop / horizon).limit_denominator(1000) for stop in stops]
        if not np.allclose([float(share) * horizon for share in shares], stops, rtol=1e-9):
            raise ValueError("Each stop must be at a simple fraction of the horizon.")
        unit = math.lcm(*(share.denominator for share in shares))
        self.horizon, self.stops, self.cells = horizon, stops, unit * math.ceil(cells / unit)
        self.step = horizon / self.cells
        self.stop_at = {int(share * self.cells): stop for stop, share in enumerate(shares)}
        edges = self.step * np.array([0, 1 / 64, 1 / 16, 1 / 4, 1])
        nodes, weights = np.polynomial.legendre.leggauss(3)
        widths = np.diff(edges)[:, None]
        self.offsets = (edges[:-1, None] + widths * (nodes + 1) / 2).ravel()
        self.times = self.step * np.arange(self.cells)[:, None] + self.offsets
        self.weights = np.broadcast_to((widths * weights / 2).ravel(), self.times.shape)

    def test_cells(self, part):
        """The cells that start with a test of this part."""
        first = max(part.test_interval - part.last_test, 0) if part.first_test is None else part.first_test
        cells = np.arange(min(first, self.horizon), self.horizon, min(part.test_interval, 1e9)) / self.step
        if not np.allclose(cells, cells.round()):
            raise ValueError("Each test must be on the edge of a cell.")
        return set(cells.round().astype(int).tolist())

    def integrate(self, values):
        return float((self.weights * values).sum())
