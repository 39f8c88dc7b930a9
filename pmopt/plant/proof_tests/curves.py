"""The chance that a part with hidden failures is down at each time, and how often it fails.

Its hazard is split in two. A failure of the covered share is repaired from the next test on. One of the
uncovered share lasts until PM. The two are independent, and the part is down while it has either.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio
from pmopt.plant.lifetimes import Condition
from pmopt.plant.proof_tests.regime import SAME_TEST, dates_of_tests
from pmopt.plant.renewal import hazards_of
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.time_rule import unit_rule

# The parts that were replaced at earlier tests are followed at this many steps of each interval.
STEPS = 24
# A mean is taken over at least this many cells, and each test starts cells of these many mean repair times.
FEWEST_CELLS, AFTER_TEST = 48, (1.0, 3.0, 9.0)
GAUSS = unit_rule(3)


class HiddenParts(NamedTuple):
    """Parts at time 0, with a row for each.

    Attributes:
        lives: Their lives and ages.
        repairs: How long a repair takes, once a test has found the failure.
        coverage: The share of the hazard that tests find.
        since: How long ago each was last known to be free of such a failure.
        first: The time of the first test, which is infinite if there is none.
        interval: The time between tests.
        share: What its chance and its failures are multiplied by, as for one event of a common-cause group.
        pace: The share of its running rate at which it ages, which is below 1 for a spare.
        calls: How often a spare is called, which finds any failure.
    """

    lives: Condition
    repairs: RepairTimes
    coverage: Floats
    since: Floats
    first: Floats
    interval: Floats
    share: Floats
    pace: Floats
    calls: Floats

    def take(self, rows: Any) -> "HiddenParts":
        columns = (column[rows] for column in self[2:])
        return HiddenParts(self.lives.take(rows), self.repairs.take(rows), *columns)


class Totals(NamedTuple):
    """By [part, period], the covered failures, the time down, and the time with an uncovered failure."""

    failures: Floats
    downtime: Floats
    uncovered: Floats


class Lives(NamedTuple):
    """Which life each part is in at some time.

    With the chance `lasts` it is in its first, at its `age`. `replaced` has the chance, by [part, test], that
    it was last replaced after that test. It then has that test's `new_age`.
    """

    lasts: Floats
    age: Floats
    replaced: Floats
    new_age: Floats


class HiddenCurves:
    """Follows parts for a `length` of time. At the very time of a test, a part is as it was just before."""

    def __init__(self, parts: HiddenParts, length: float, repair: str) -> None:
        self._count, self._batches = len(parts.since), list[tuple[Ints, _TestedTogether]]()
        is_renewed = np.where(parts.lives.wears, repair == "replace", parts.repairs.shape != 1)
        with np.errstate(divide="ignore"):
            keys = np.column_stack(
                (parts.first, parts.interval, np.round(np.log2(parts.repairs.mean)), is_renewed)
            )
        distinct, which = np.unique(np.nan_to_num(keys), axis=0, return_inverse=True)
        order = np.argsort(which.ravel(), kind="stable")
        for rows in np.split(order, np.searchsorted(which.ravel()[order], np.arange(1, len(distinct)))):
            for row in rows[:1]:
                tests = dates_of_tests(parts.first[row], parts.interval[row], length)
                for some in batches(len(rows), 4 * STEPS * (len(tests) + 4)):
                    together = _TestedTogether(parts.take(rows[some]), tests, length, bool(is_renewed[row]))
                    self._batches.append((rows[some], together))

    def down_at(self, times: Floats) -> Floats:
        """The chances of being down, by [part, time]."""
        return np.asarray(self.chances_at(times)[0])

    def chances_at(self, times: Floats) -> Floats:
        """The chances of being down, and then those of an uncovered failure, each by [part, time]."""
        chances = np.zeros((2, self._count, len(times)))
        for rows, together in self._batches:
            for some in batches(len(times), 4 * len(rows)):
                chances[:, rows, some] = together.chances_at(times[some])
        return chances

    def ages_at(self, time: float) -> Lives:
        """For parts that differ only in their ages at time 0."""
        lasts, ages, replaced, new_ages = zip(*(own.ages_at(time) for _, own in self._batches), strict=True)
        return Lives(np.concatenate(lasts), np.concatenate(ages), np.vstack(replaced), new_ages[0])

    def totals(self, edges: Floats) -> Totals:
        """The totals in the periods between these times."""
        found = np.zeros((3, self._count, len(edges) - 1))
        for rows, together in self._batches:
            found[:, rows] = together.totals(edges)
        return Totals(*found)

    def cuts(self) -> Iterator[tuple[Floats, float]]:
        """Each set of test dates, at which some curves leap, with the longest mean repair after them."""
        return ((together.tests, together.repair_time) for _, together in self._batches)


class _TestedTogether:
    """Parts that have the same `tests`. Cycle k runs from test k, and cycle 0 from time 0."""

    def __init__(self, parts: HiddenParts, tests: Floats, length: float, is_renewed: bool) -> None:
        self._parts, self.tests, self._length = parts, tests, length
        self._is_renewed = is_renewed and len(tests) > 0
        self._starts, self._interval = np.append(0.0, tests), min(float(parts.interval[0]), length)
        self._coverage = parts.coverage[:, None]
        self._share = parts.share[:, None]
        self._calls = parts.calls[:, None]
        self.repair_time = float(parts.repairs.mean.max())
        lives, is_measured = parts.lives, ~np.isnan(parts.lives.level)
        self._new = lives.rejuvenated(np.ones(1))
        # Wear that is measured now shows that the part has not failed.
        unseen, age = (np.where(is_measured, 0.0, span) for span in (parts.since * parts.pace, lives.age))
        earlier = lives._replace(age=np.maximum(lives.age - unseen, 0))
        self._before = self._coverage * _hazards(earlier, unseen[:, None])
        self._built_up = (1 - self._coverage) * _hazards(self._new, age[:, None])
        self._at_starts = self._covered(self._starts)

    def _ahead(self, lives: Condition, times: Floats) -> Floats:
        return _hazards(lives, self._parts.pace[:, None] * times)

    def _covered(self, times: Floats) -> Floats:
        """The covered hazard from time 0, of a part that has not been replaced."""
        return self._coverage * self._ahead(self._parts.lives, times)

    def _repairs(self, elapsed: Floats) -> tuple[Floats, Floats]:
        """The chance that a repair outlasts each time, and its mean length if it does not."""
        spans = np.broadcast_to(elapsed, (len(self._share), elapsed.shape[-1]))
        if not self.repair_time:
            return np.zeros(spans.shape), np.zeros(spans.shape)
        lasting = self._parts.repairs.lasting(spans)
        mean = ratio(self._parts.repairs.mean_within(spans) - spans * lasting, 1 - lasting)
        return lasting, np.clip(np.nan_to_num(mean), 0, spans)

    def _after_repair(self, cycle: Ints, elapsed: Floats) -> tuple[Floats, Floats]:
        """For a part whose repair began with the cycle, the chances that it goes on, and of a new failure."""
        lasting, took = self._repairs(elapsed)
        if self._is_renewed:
            hazard = self._coverage * self._ahead(self._new, elapsed - took)
        else:
            hazard = self._covered(self._starts[cycle] + elapsed) - self._covered(self._starts[cycle] + took)
        return lasting, (1 - lasting) * -np.expm1(-np.maximum(hazard, 0))

    @cached_property
    def _cycles(self) -> tuple[Floats, Floats, Floats]:
        """For each cycle, the chances that a repair starts with it and that the first life reaches it, and
        the failures before it.

        Under minimal repair a part is always in its first life, unless it is under repair.
        """
        count, interval = len(self._starts), np.array([self._interval])
        hazards = np.diff(self._at_starts)
        hazards[:, :1] += self._before
        failing, found = -np.expm1(-hazards), np.zeros(self._at_starts.shape)
        at_first = -np.expm1(-self._before)
        if self._is_renewed:
            sound = np.exp(-np.pad(np.cumsum(hazards, axis=1), ((0, 0), (1, 0))))
            found[:, 1:], again = sound[:, :-1] * failing, np.diff(self._replaced[1][:, :, 0])
            for cycle in range(2, count):
                found[:, cycle] += np.einsum("pk,pk->p", found[:, cycle - 1 : 0 : -1], again[:, : cycle - 1])
            return found, sound, np.cumsum(found, axis=1) - at_first
        lasting, again = self._after_repair(np.arange(count - 1), np.repeat(interval, count - 1))
        stays_down = lasting + again
        for cycle in range(count - 1):
            found[:, cycle + 1] = failing[:, cycle] + found[:, cycle] * (
                stays_down[:, cycle] - failing[:, cycle]
            )
        failures = found - np.pad(found[:, :-1] * lasting, ((0, 0), (1, 0)))
        return found, 1 - found, np.cumsum(failures, axis=1) - at_first

    @cached_property
    def _replaced(self) -> tuple[Floats, Floats]:
        """`_after_repair` by [part, whole cycles since the repair began, step]."""
        times = self._interval * np.add.outer(np.arange(len(self._starts)), np.linspace(0, 1, STEPS + 1))
        lasting, failed = self._after_repair(np.zeros(1, dtype=np.int64), times.ravel())
        return lasting.reshape(-1, *times.shape), failed.reshape(-1, *times.shape)

    @cached_property
    def _from_earlier_repairs(self) -> Floats:
        """The chances of a repair that goes on and of a hidden failure, by [which, part, cycle, step]."""
        (lasting, failed), count = self._replaced, len(self._starts)
        each = np.stack((lasting, failed - failed[:, :, :1]))
        each[:, :, 0] = 0.0
        spectrum = np.fft.rfft(each, 2 * count, axis=2) * np.fft.rfft(self._cycles[0], 2 * count)[:, :, None]
        return np.maximum(np.fft.irfft(spectrum, axis=2)[:, :, :count], 0)

    def _cycle_of(self, times: Floats) -> Ints:
        margin = SAME_TEST * self._interval
        return np.searchsorted(self.tests, np.maximum(times, 2 * margin) - margin)

    def ages_at(self, time: float) -> Lives:
        parts, cycle = self._parts, int(self._cycle_of(np.array([time]))[0]) * self._is_renewed
        age = parts.lives.age + parts.pace * time
        if not cycle:
            return Lives(np.ones(len(age)), age, np.zeros((len(age), 0)), np.zeros(0))
        found, sound, _ = self._cycles
        replaced = found[:, 1 : cycle + 1] * (1 - self._replaced[1][:, cycle - 1 :: -1, 0])
        new_age = parts.pace[0] * np.maximum(time - self.tests[:cycle] - self.repair_time, 0)
        return Lives(sound[:, cycle], age, replaced, new_age)

    def _state_at(self, times: Floats) -> tuple[Ints, Floats, Floats]:
        """Each time's cycle, and the chances of being under repair and of a hidden, covered failure."""
        cycle = self._cycle_of(times)
        elapsed, (found, sound, _) = np.maximum(times - self._starts[cycle], 0), self._cycles
        hazard = np.maximum(self._covered(times) - self._at_starts[:, cycle], 0) + self._before * (cycle == 0)
        lasting, again = self._after_repair(cycle, elapsed)
        in_repair = found[:, cycle] * lasting
        hidden = found[:, cycle] * again - sound[:, cycle] * np.expm1(-hazard)
        if self._is_renewed:
            position = np.minimum(elapsed / self._interval, 1) * STEPS
            step, table = np.minimum(position.astype(np.int64), STEPS - 1), self._from_earlier_repairs
            more = table[:, :, cycle, step] + (position - step) * (
                table[:, :, cycle, step + 1] - table[:, :, cycle, step]
            )
            in_repair, hidden = in_repair + more[0], hidden + more[1]
        return cycle, in_repair, hidden

    def chances_at(self, times: Floats) -> tuple[Floats, Floats]:
        """The chances of being down for either reason, and of an uncovered failure."""
        cycle, in_repair, hidden = self._state_at(times)
        fresh = (1 - self._coverage) * self._ahead(self._parts.lives, times)
        uncovered = -np.expm1(-self._built_up - fresh)
        if self._calls.any():
            uncovered = _unless_called(uncovered, fresh, self._calls * times)
            fresh = self._covered(times) - self._at_starts[:, cycle]
            hidden = _unless_called(hidden, fresh, self._calls * (times - self._starts[cycle]))
        covered = np.clip(in_repair + hidden, 0, 1)
        return self._share * (covered + (1 - covered) * uncovered), self._share * uncovered

    def totals(self, edges: Floats) -> Floats:
        cycle, _, hidden = self._state_at(edges)
        failures = np.maximum(np.diff(self._cycles[2][:, cycle] + hidden), 0) * self._share
        after_tests = np.add.outer(self.tests, self.repair_time * np.array([0.0, *AFTER_TEST])).ravel()
        even = self._length * np.append(
            np.linspace(0, 1, FEWEST_CELLS + 1), np.array([0.1, 0.01]) / FEWEST_CELLS
        )
        cuts = np.unique(np.clip(np.concatenate((edges, after_tests, even)), edges[0], edges[-1]))
        widths, periods = np.diff(cuts), np.searchsorted(edges, cuts[:-1], side="right") - 1
        spent = np.zeros((len(edges) - 1, 2, len(failures)))
        for some in batches(len(widths), 16 * len(failures)):
            times = cuts[:-1][some, None] + widths[some, None] * GAUSS.times
            chances = np.reshape(self.chances_at(times.ravel()), (2, -1, *times.shape))
            np.add.at(spent, periods[some], np.moveaxis(chances @ GAUSS.weights * widths[some], 2, 0))
        return np.concatenate((failures[None], np.moveaxis(spent, 0, 2)))


def _hazards(lives: Condition, times: Floats) -> Floats:
    spans = np.broadcast_to(times, (len(lives.kind), times.shape[-1]))
    return np.nan_to_num(hazards_of(lives, spans)) if spans.size else np.zeros(spans.shape)


def _unless_called(chance: Floats, hazard: Floats, calls: Floats) -> Floats:
    """The chance of a hidden failure, if so many calls are expected while this hazard builds up.

    After a call, only the hazard since the last one counts. That is taken at the mean time since it.
    """
    is_called = -np.expm1(-calls)
    since = np.where(calls > 1e-6, ratio(1, calls) - ratio(1 - is_called, is_called), 0.5)
    return np.asarray(chance * (1 - is_called) - is_called * np.expm1(-np.maximum(hazard, 0) * since))
