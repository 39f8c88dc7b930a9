"""Draws the outages of a part whose failures stay hidden, under a given schedule, in every run at once.

The rules of tests are written out here again, so that they check the planner's formulas.
"""

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.plant.proof_tests.cycle_rule import cuts_at
from pmopt.plant.proof_tests.formulas import FormulaCurves
from pmopt.plant.proof_tests.regime import SAME_TEST
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules
from pmopt.simulation.outages import Outages, SimulatedPart, periods_of

# An event that follows a formula takes this many steps between two tests, each at the chance in its middle.
FORMULA_STEPS = 24


class SimulatedHiddenPart(SimulatedPart):
    """`hidden_since` has the time of a failure that a test would find, or infinity.

    `missed_at` has that of a failure that tests miss, which may lie ahead. Those go by an age of their
    own, which no repair lowers.
    """

    def __init__(
        self, rules: ScheduleRules, part: int, runs: int, is_instant: bool, random: np.random.Generator
    ) -> None:
        super().__init__(rules, part, runs, is_instant, random)
        context, self._everyone = rules.context, np.arange(runs)
        tests, self._share = context.tests, 1.0
        if (laws := context.components.tree_laws) is not None:
            self._life, self._share = self._life.with_constant_rates(laws.rate[[part]]), laws.share[part]
        self.coverage = float(tests.coverage[part])
        self._first, self._interval = float(tests.next_test[part]), float(tests.interval[part])
        self._pace = float(context.standby.dormancy[part]) if context.standby.waits_hidden[part] else 1.0

        age, unseen = float(self.age[0]), 0.0 if context.idle[part] else self._pace * tests.since[part]
        if context.components.has_age[part] or self._life.wears[0]:
            unseen = min(unseen, age)
        has_failed = self.draw_life(self._everyone, self.coverage, max(age - unseen, 0.0)) < unseen
        self.hidden_since = np.where(has_failed, 0.0, np.inf)
        self._own_age, self._start = age, 0.0
        self._missed_age = self.draw_life(self._everyone, 1 - self.coverage, 0.0)
        self.missed_at = np.where((self._missed_age <= age) & (not self.is_out), 0.0, np.inf)

    def test_before(self, end: float, times: Floats) -> Floats:
        """The first test from each time on, or infinity. One that falls on the `end` comes after its PM."""
        if np.isinf(self._interval):
            return np.full(len(times), np.inf)
        later = np.maximum(np.ceil((times - self._first) / self._interval - SAME_TEST), 0)
        tests = np.maximum(self._first + later * self._interval, times)
        return np.where(tests < end - SAME_TEST * min(self._interval, end), tests, np.inf)

    def find(self, runs: Ints, times: Floats) -> Outages:
        """Start the repair of the hidden failure. One from before time 0 is not paid for."""
        since, repair = self.hidden_since[runs], self.fail(runs, times)
        self.hidden_since[runs] = np.inf
        return repair._replace(start=since, is_failure=since > 0)

    def _end_hidden(self, time: float) -> Outages:
        runs = np.flatnonzero(self.hidden_since < np.inf)
        since, self.hidden_since[runs] = self.hidden_since[runs], np.inf
        return Outages.of(runs, self._part, since, time, since > 0)

    def end_missed(self, runs: Ints, times: Floats | float) -> Outages:
        is_missed = self.missed_at[runs] <= times
        runs, times = runs[is_missed], np.broadcast_to(times, runs.shape)[is_missed]
        since, self.missed_at[runs] = self.missed_at[runs], np.inf
        return Outages.of(runs, self._part, since, times, False)

    def end_all(self, time: float) -> list[Outages]:
        return [self._end_hidden(time), self.end_missed(self._everyone, time)]

    def draw_missed(self, runs: Ints, times: Floats | float) -> None:
        """When a failure that tests miss next comes, in these runs, which have none at these times."""
        ages = self._own_age + self._pace * (times - self._start)
        waits = self.draw_life(runs, 1 - self.coverage if self._pace else 0.0, ages)
        self._missed_age[runs], self.missed_at[runs] = ages + waits, times + waits / (self._pace or 1)

    def begin_period(self, job: int, start: float) -> list[Outages]:
        """Do any PM. It finds what a test would, and undoes what came at an age that it takes away."""
        ended, was_out = list[Outages](), self.is_out
        self._own_age += 0.0 if was_out else self._pace * (start - self._start)
        self._start = start
        if job != NOTHING and (self._rules.jobs.effect[job] or self._states_probability(job)):
            self._own_age *= 0.0 if self._states_probability(job) else 1 - self._rules.jobs.effect[job]
            undone = np.flatnonzero(self._missed_age > self._own_age)
            ended = [self._end_hidden(start), self.end_missed(undone, start)]
        self.maintain(job)
        if was_out and not self.is_out:
            self.missed_at[self._missed_age <= self._own_age] = start
        if not self.is_out:
            self.draw_missed(np.flatnonzero(self.missed_at > start), start)
        return ended

    def play_alone(self, work: Ints) -> list[Outages]:
        found, standing, is_stated = list[Outages](), list[Outages](), False
        for (job,), start, end in periods_of(self._rules, work[:, [self._part]]):
            found += self.begin_period(job, start)
            if job != NOTHING:
                is_stated = self._states_probability(job) or (is_stated and not self._rules.jobs.effect[job])
            if is_stated:
                self.missed_at[:] = np.inf
            if self.is_out or is_stated:
                down = np.flatnonzero(self._uniform_draws < (1.0 if self.is_out else self._probability))
                standing.append(Outages.of(down, self._part, start, end, False))
            else:
                found += self._draw_covered(start, end)
        return [*standing, self._of_its_share(found + self.end_all(self._rules.timeline.horizon))]

    def _draw_covered(self, start: float, end: float) -> list[Outages]:
        found: list[Outages] = []
        now = np.maximum(self.repaired_at, start)
        while len(runs := np.flatnonzero(now < end)):
            sound = runs[self.hidden_since[runs] == np.inf]
            fails_at = now[sound] + self.draw_life(sound, self.coverage)
            self.hidden_since[sound] = np.where(fails_at < end, np.maximum(fails_at, 1e-300), np.inf)
            tested_at = self.test_before(end, np.clip(self.hidden_since[runs], start, end))
            self.age[runs] += np.minimum(tested_at, end) - now[runs]
            failed = runs[tested_at < end]
            found.append(self.find(failed, tested_at[tested_at < end]))
            now[runs], now[failed] = end, self.repaired_at[failed]
            self.limit_failures(len(found))
        return found

    def _of_its_share(self, pieces: list[Outages]) -> Outages:
        """One event of a common-cause group happens in only its share of the runs."""
        outages = Outages.joined(pieces).disjoint()
        return outages.take(self._random.random(len(self.age))[outages.run] < self._share)


class SimulatedFormula(SimulatedPart):
    """An event of a fault tree that is down while its formula is above the run's own draw."""

    def play_alone(self, work: Ints) -> list[Outages]:
        context, horizon, found = self._rules.context, self._rules.timeline.horizon, []
        curves, is_stated = FormulaCurves(context.components, context.situation.time, horizon), False
        cuts = np.union1d(cuts_at(curves.cuts(), horizon), self._rules.timeline.edges)
        for (job,), start, end in periods_of(self._rules, work[:, [self._part]]):
            is_stated |= job != NOTHING and self._states_probability(job)
            if job != NOTHING and (self.is_out or self._states_probability(job)):
                self.maintain(job)
            if self.is_out or is_stated:
                found.append(self.draw_standing_outage(start, end))
                continue
            own = cuts[(cuts >= start) & (cuts <= end)]
            edges = np.append(np.linspace(own[:-1], own[1:], FORMULA_STEPS, endpoint=False).T, end)
            chances = curves.down_at(np.array([self._part]), (edges[:-1] + edges[1:]) / 2)[0]
            some = np.flatnonzero(self._uniform_draws < chances.max())
            rows, steps = np.nonzero(self._uniform_draws[some, None] < chances)
            found.append(Outages.of(some[rows], self._part, edges[steps], edges[steps + 1], False))
        return found
