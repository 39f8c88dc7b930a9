"""Spares whose failures stay hidden until a test or a call. To its group, each is a failure to start."""

from functools import cached_property

import numpy as np

from pmopt.arrays import Floats, Ints, ratio
from pmopt.plant.proof_tests.curves import HiddenParts, Totals
from pmopt.plant.proof_tests.rows import HiddenRows


def exposures(parts: HiddenParts, totals: Totals, length: float) -> Floats:
    """By [which, part], the mean chance of a hidden failure, and its mean age as a share of the `length`."""
    down = totals.downtime.sum(axis=-1)
    uncovered = np.nan_to_num(ratio(totals.uncovered.sum(axis=-1), down))
    age = uncovered / 2 + (1 - uncovered) * np.minimum(parts.interval / length, 1) / 3
    return np.array([down / length, age * (down > 0)])


class HiddenSpares:
    """One member of each of some groups. `rows` goes by [group, choice], and `call_rates` by group."""

    def __init__(self, hidden: HiddenRows, rows: Ints, call_rates: Floats) -> None:
        self._shape, self._length = rows.shape, hidden.length
        self.is_hidden = hidden.is_hidden[rows[:, 0]]
        parts, is_hidden = hidden.parts.take(rows.ravel()), self.is_hidden.repeat(rows.shape[1])
        self._parts = parts._replace(calls=call_rates.repeat(rows.shape[1]), share=parts.share * is_hidden)
        self._curves = hidden.curves_of(self._parts)
        self.coverage: Floats = np.where(is_hidden, parts.coverage, 1.0).reshape(rows.shape)

    def down_at(self, groups: slice, times: Floats) -> Floats:
        """The chances of a hidden failure, by [group, choice, time]."""
        return self._curves.down_at(times).reshape(*self._shape, -1)[groups]

    @cached_property
    def _totals(self) -> Totals:
        return self._curves.totals(np.array([0.0, self._length]))

    @property
    def totals(self) -> Totals:
        """The totals over the mission, by [group, choice]."""
        return Totals._make(each.reshape(self._shape) for each in self._totals)

    @property
    def exposure(self) -> Floats:
        """The `exposures` by [which, group], at the choice that has the largest."""
        own = exposures(self._parts, self._totals, self._length or 1.0)
        return np.asarray(own.reshape(2, *self._shape).max(axis=2))
