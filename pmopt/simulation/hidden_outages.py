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

# An event that follows a formula is held at its mean for this share of the time between two tests.
FORMULA_STEPS = 24


class SimulatedHiddenPart(SimulatedPart):
    """`hidden_since` has the time of a failure that a test would find, and `missed_since` that of one it
    would not. Each is infinite in a run that has none. `missed_age` is the age at which the second came.
    """

    def __init__(
        self, rules: ScheduleRules, part: int, runs: int, is_instant: bool, random: np.random.Generator
    ) -> None:
        super().__init__(rules, part, runs, is_instant, random)
        context, everyone = rules.context, np.arange(runs)
        tests, self._share = context.tests, 1.0
        if (laws := context.components.tree_laws) is not None:
            self._life, self._share = self._life.with_constant_rates(laws.rate[[part]]), laws.share[part]
        self.coverage = float(tests.coverage[part])
        self._first, self._interval = float(tests.next_test[part]), float(tests.interval[part])
        self._is_stated = False

        pace = context.standby.dormancy[part] if context.standby.waits_hidden[part] else 1.0
        age, unseen = float(self.age[0]), 0.0 if context.idle[part] else pace * tests.since[part]
        if context.components.has_age[part] or self._life.wears[0]:
            unseen = min(unseen, age)
        has_failed = self.draw_life(everyone, self.coverage, max(age - unseen, 0.0)) < unseen
        self.hidden_since = np.where(has_failed, 0.0, np.inf)
        self.missed_age = self.draw_life(everyone, 1 - self.coverage, 0.0)
        self.missed_since = np.where((self.missed_age <= age) & (not self.is_out), 0.0, np.inf)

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

    def end_hidden(self, runs: Ints, time: float) -> Outages:
        runs = runs[self.hidden_since[runs] < np.inf]
        since, self.hidden_since[runs] = self.hidden_since[runs], np.inf
        return Outages.of(runs, self._part, since, time, since > 0)

    def end_missed(self, runs: Ints, times: Floats | float) -> Outages:
        is_missed = self.missed_since[runs] < np.inf
        runs, times = runs[is_missed], np.broadcast_to(times, runs.shape)[is_missed]
        since, self.missed_since[runs] = self.missed_since[runs], np.inf
        return Outages.of(runs, self._part, since, times, False)

    def clear_by_pm(self, job: int, time: float, ages: Floats | float) -> list[Outages]:
        """PM finds what a test would, and undoes what came at an age that it takes away from these."""
        if job == NOTHING or not (self._rules.jobs.effect[job] or self._states_probability(job)):
            return []
        kept = 0.0 if self._states_probability(job) else 1 - self._rules.jobs.effect[job]
        undone = np.flatnonzero(self.missed_age > kept * ages)
        return [self.end_hidden(np.arange(len(self.age)), time), self.end_missed(undone, time)]

    def end_all(self, time: float) -> list[Outages]:
        everyone = np.arange(len(self.age))
        return [self.end_hidden(everyone, time), self.end_missed(everyone, time)]

    def play_alone(self, work: Ints) -> list[Outages]:
        """The failures that tests miss go by an age of their own, which no repair lowers."""
        found, standing, age = list[Outages](), list[Outages](), float(self.age[0])
        for (job,), start, end in periods_of(self._rules, work[:, [self._part]]):
            found += self.clear_by_pm(job, start, age)
            if job != NOTHING:
                age, states = age * (1 - self._rules.jobs.effect[job]), self._states_probability(job)
                self._is_stated = states or (self._is_stated and not self._rules.jobs.effect[job])
            was_out = self.is_out
            self.maintain(job)
            if self.is_out or self._is_stated:
                chance = 1.0 if self.is_out else self._probability
                down = np.flatnonzero(self._uniform_draws < chance)
                standing.append(Outages.of(down, self._part, start, end, False))
                continue
            if was_out:
                self.missed_since[self.missed_age <= age] = start
            self._draw_missed(age, start, end)
            found += self._draw_covered(start, end)
            age += end - start
        return [*standing, self._of_its_share(found + self.end_all(self._rules.timeline.horizon))]

    def _draw_missed(self, age: float, start: float, end: float) -> None:
        sound = np.flatnonzero(self.missed_since == np.inf)
        waits = self.draw_life(sound, 1 - self.coverage, age)
        self.missed_age[sound] = age + waits
        self.missed_since[sound] = np.where(start + waits < end, start + waits, np.inf)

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
