"""One part with hidden failures over several periods, after any history of PM.

Any PM leaves the part free of the failures that tests cover, so what follows depends only on its age then.
For those failures the age is random if the part may have been replaced, and is held as weights on a grid of
ages. The failures that tests miss go by an age that only PM lowers, and so is certain.
"""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, ratio
from pmopt.plant.lifetimes import Condition
from pmopt.plant.proof_tests.curves import HiddenCurves, HiddenParts
from pmopt.plant.proof_tests.regime import SAME_TEST
from pmopt.scheduling.problem.forecast import FORGOTTEN, Event, History
from pmopt.scheduling.problem.rules import START
from pmopt.scheduling.problem.timeline import Timeline

GRID_AGES = 96


class Causes(NamedTuple):
    """An outlook's table for the failures that tests cover, and another for those that they miss."""

    covered: Floats
    missed: Floats


class _Course(NamedTuple):
    """What follows a stop, with a row for each condition that the part may be in there."""

    curves: HiddenCurves
    causes: Causes


class _Ages(NamedTuple):
    """The part just after PM at a `stop`. `weights` has a row for each state that it may have started in."""

    stop: int
    weights: Floats
    age: float


class HiddenPart:
    """`times` go by [period, point]. Without them, each point has the period's mean."""

    def __init__(
        self, part: HiddenParts, timeline: Timeline, repair: str, times: Floats | None, shape: tuple[int, int]
    ) -> None:
        self._part, self._timeline, self._repair = part._replace(share=np.ones(1)), timeline, repair
        self._times, self._shape, self._pace = times, shape, float(part.pace[0])
        oldest = float(part.lives.age[0]) + self._pace * timeline.horizon
        self._grid = (oldest or 1.0) * np.linspace(0, 1, GRID_AGES) ** 2
        self._by_stop: dict[int, _Course] = {}
        self._by_start: dict[History, _Course] = {}
        self._ages: dict[History, _Ages] = {}

    def causes_after(self, history: History) -> Causes:
        """From the last event on. A merged history gets the least that any of those behind it could have."""
        if self._has_known_age(history):
            return Causes._make(each[0] for each in self._from_known_age(history).causes)
        stop, weights, age = self._ages_after(history)
        covered, missed = self._from_grid(stop).causes
        at_age = np.tensordot(self._onto_grid(np.array([age])), missed, 1)
        if history[0] == FORGOTTEN:
            at_age = np.concatenate((at_age, missed[self._grid > age]))
        return Causes(np.tensordot(weights, covered, 1).min(axis=0), at_age.min(axis=0))

    def _has_known_age(self, history: History) -> bool:
        return not history or (
            len(history) == 1 and (history[0].renews or not self._time_of(history[0].stop))
        )

    def _time_of(self, stop: int) -> float:
        return 0.0 if stop == START else float(self._timeline.times[stop])

    def _known_state(self, history: History) -> tuple[int, Condition]:
        stop, effect, *_ = history[0] if history else Event(START, 0.0)
        return stop, self._part.lives.rejuvenated(np.full(1, effect))

    def _from_known_age(self, history: History) -> _Course:
        return self._by_start.get(history) or self._follow(*self._known_state(history))

    def _from_grid(self, stop: int) -> _Course:
        if stop not in self._by_stop:
            lives = self._part.lives.take(np.zeros(GRID_AGES, dtype=np.int64))._replace(age=self._grid)
            self._by_stop[stop] = self._follow(stop, lives)
        return self._by_stop[stop]

    def _ages_after(self, history: History) -> _Ages:
        if history in self._ages:
            return self._ages[history]
        earlier, (stop, effect, *_) = history[:-1], history[-1]
        if earlier == (FORGOTTEN,):
            return _Ages(stop, np.eye(GRID_AGES), 0.0)
        if self._has_known_age(earlier):
            (last, lives), weights = self._known_state(earlier), np.ones((1, 1))
            course = self._by_start[earlier] = self._from_known_age(earlier)
            age = float(lives.age[0])
        else:
            last, weights, age = self._ages_after(earlier)
            course = self._from_grid(last)
        elapsed, kept = self._time_of(stop) - self._time_of(last), 1 - effect
        lasts, own_ages, replaced, new_ages = course.curves.ages_at(elapsed)
        spread = (weights * lasts) @ self._onto_grid(kept * own_ages)
        spread += (weights @ replaced) @ self._onto_grid(kept * new_ages)
        found = _Ages(stop, spread, kept * (age + self._pace * elapsed))
        if history[0] != FORGOTTEN:  # A merged history's weights are a whole matrix, too large to keep.
            self._ages[history] = found
        return found

    def _onto_grid(self, ages: Floats) -> Floats:
        """Each age is shared between its two neighbours. No weight is negative, so the least is a bound."""
        places = np.interp(ages, self._grid, np.arange(GRID_AGES))
        return np.asarray(np.maximum(1 - abs(places[:, None] - np.arange(GRID_AGES)), 0))

    def _follow(self, stop: int, lives: Condition) -> _Course:
        timeline, start = self._timeline, self._time_of(stop)
        part = self._part.take(np.zeros(len(lives.age), dtype=np.int64))._replace(lives=lives)
        if stop != START:
            part = part._replace(
                since=0 * part.since, first=np.full(len(part.first), self._wait_for_test(start))
            )
        curves = HiddenCurves(part, timeline.horizon - start, self._repair)
        periods = slice(max(stop + timeline.lead, 0), None)
        failures, *spent = curves.totals(timeline.edges[periods] - start)
        down, missed = tables = np.zeros((2, len(lives.age), *self._shape))
        tables[:, :, periods, 1:] = (np.array(spent) / timeline.lengths[periods])[..., None]
        if self._times is not None:
            times = self._times[periods] - start
            tables[:, :, periods, 2:] = curves.chances_at(times.ravel()).reshape(2, -1, *times.shape)
        covered = np.clip(np.nan_to_num(ratio(down - missed, 1 - missed)), 0, 1)
        covered[:, periods, 0] = failures
        return _Course(curves, Causes(covered, missed))

    def _wait_for_test(self, start: float) -> float:
        """A test that falls on a stop comes just after its PM."""
        first, interval = float(self._part.first[0]), float(self._part.interval[0])
        if first >= start:
            return first - start
        return max(first + interval * math.ceil((start - first) / interval - SAME_TEST) - start, 0.0)
