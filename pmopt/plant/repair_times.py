"""How long repairs take. Each repair time is Weibull, and most have the shape 1, which is exponential."""

import math
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, ratio
from pmopt.plant.lifetimes.weibull import unit_mean


class RepairTimes(NamedTuple):
    """The columns go by part, as does the first axis of any `times`. An instant repair has the scale 0."""

    scale: Floats
    shape: Floats

    @classmethod
    def instant(cls, count: int) -> "RepairTimes":
        return cls(np.zeros(count), np.ones(count))

    def take(self, rows: Any) -> "RepairTimes":
        return RepairTimes(self.scale[rows], self.shape[rows])

    def scaled(self, factor: Floats | float) -> "RepairTimes":
        return self._replace(scale=self.scale * factor)

    @property
    def mean(self) -> Floats:
        return self.scale * _unit_means(self.shape)

    @property
    def mean_residual(self) -> Floats:
        """How much longer a repair lasts, on average, when it is met at a random moment."""
        return self.scale * _unit_means(self.shape / 2) / (2 * _unit_means(self.shape))

    def lasting(self, times: Floats) -> Floats:
        """The chance that a repair takes longer than each time."""
        return np.exp(-self._hazards(times))

    def mean_within(self, times: Floats) -> Floats:
        """The mean downtime that one failure causes within each time after it."""
        return self._capped_moment(times, 1)

    def integral_within(self, times: Floats) -> Floats:
        """The integral of `mean_within` from 0 to each time."""
        return times * self._capped_moment(times, 1) - self._capped_moment(times, 2) / 2

    def _hazards(self, times: Floats) -> Floats:
        scale, shape = (column.reshape(-1, *[1] * (times.ndim - 1)) for column in self)
        with np.errstate(over="ignore"):
            return np.asarray(np.fmin(ratio(times, scale) ** shape, 1e100))

    def _capped_moment(self, times: Floats, power: int) -> Floats:
        """The mean of min(repair time, time) to this power."""
        scale, shape = (column.reshape(-1, *[1] * (times.ndim - 1)) for column in self)
        hazards = self._hazards(times)
        if np.any(self.shape != 1):
            share = _lower_gamma(power / shape, hazards)
        else:
            share = -np.expm1(-hazards) - (hazards * np.exp(-hazards) if power == 2 else 0.0)
        whole = scale**power * _unit_means(shape / power)
        # Where the repair far outlasts the time, the series keeps the digits that the difference loses.
        return np.where(hazards < 1e-5, times**power * (1 - hazards * power / (power + shape)), whole * share)


def _lower_gamma(orders: Floats, ends: Floats) -> Floats:
    """The regularised incomplete gamma function. Loading scipy's would double the time of a small solve."""
    is_short = ends < 40 + 3 * orders
    log_gammas = np.vectorize(math.lgamma, otypes=[np.float64])(orders + 1)
    order, end, log_gamma = (each[is_short] for each in np.broadcast_arrays(orders, ends, log_gammas))
    with np.errstate(divide="ignore"):
        term = np.exp(order * np.log(end) - end - log_gamma)
    total, longest = term.copy(), end.max(initial=0.0)
    for step in range(1, int(longest + 9 * math.sqrt(longest)) + 15):
        term *= end / (order + step)
        total += term
    shares = np.ones(is_short.shape)
    shares[is_short] = total
    return shares


def _unit_means(shapes: Floats) -> Floats:
    distinct, which = np.unique(shapes, return_inverse=True)
    return np.array([unit_mean(shape) for shape in distinct.tolist()])[which].reshape(shapes.shape)
