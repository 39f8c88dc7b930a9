"""Draws the failures and repairs of one part under a given schedule, in every run at once."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError
from pmopt.plant.lifetimes import LIFE_MODELS, Condition
from pmopt.plant.lifetimes.hazards import age_at_hazard, hazard, overrides
from pmopt.runtime import limits
from pmopt.runtime.kernels import Kernel
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules


class Outages(NamedTuple):
    """Spells in which a part is down. One that is not a failure comes from its state, and costs no repair."""

    run: Ints
    part: Ints
    start: Floats
    end: Floats
    is_failure: Flags

    @classmethod
    def of(
        cls, runs: Ints, part: int, start: Floats | float, end: Floats | float, is_failure: Flags | bool
    ) -> "Outages":
        return cls._make(np.broadcast_arrays(runs, part, start, end, is_failure))

    @classmethod
    def joined(cls, pieces: Iterable["Outages"]) -> "Outages":
        return cls._make(np.concatenate(column) for column in zip(*pieces, strict=True))

    def take(self, rows: Ints | Flags) -> "Outages":
        return Outages._make(column[rows] for column in self)

    def disjoint(self) -> "Outages":
        """One part's spells, each cut so that it starts only when the earlier ones of its run have ended."""
        own = self.take(np.lexsort((self.start, self.run)))
        ends, ranks = np.unique(own.end, return_inverse=True)
        latest = np.maximum.accumulate(own.run * len(ends) + ranks)[:-1] - own.run[1:] * len(ends)
        start = own.start.copy()
        start[1:] = np.maximum(start[1:], np.where(latest < 0, 0.0, ends[np.maximum(latest, 0)]))
        return own._replace(start=start, end=np.maximum(own.end, start))


def periods_of(rules: ScheduleRules, work: Ints) -> Iterator[tuple[Ints, float, float]]:
    """Each period's start and end, after the job that each part gets just before it."""
    timeline = rules.timeline
    jobs = np.vstack((np.full((timeline.lead, work.shape[1]), NOTHING), work))
    return zip(jobs, timeline.edges[:-1], timeline.edges[1:], strict=True)


class SimulatedPart:
    """`age` and `repaired_at` have an entry for each run."""

    def __init__(
        self, rules: ScheduleRules, part: int, runs: int, is_instant: bool, random: np.random.Generator
    ) -> None:
        context, components = rules.context, rules.context.components
        self._rules, self._part, self._random = rules, part, random
        self._replaces = context.situation.repair == "replace"
        self._life = life = context.condition.take([part])
        self.is_out = bool(context.out_of_service[part])
        self._probability = float(life.first[0])
        self._uniform_draws = random.random(runs)
        # A part with measured wear fails like a new one whose threshold is lower by that wear.
        is_measured = not np.isnan(life.level[0])
        self.age = np.full(runs, 0.0 if is_measured else life.age[0])
        self._wear = np.full(runs, life.level[0] if is_measured else 0.0)
        self.repaired_at = np.zeros(runs)
        self._repair_scale, self._repair_shape = (row[part] for row in components.repair_weibulls(is_instant))
        if context.failed[part] and self._replaces:
            self._rejuvenate(1.0)

    def play_alone(self, work: Ints) -> list[Outages]:
        """The outages of a part that always runs."""
        found = []
        for (job,), start, end in periods_of(self._rules, work[:, [self._part]]):
            self.maintain(job)
            if self.is_out or self._life.has_fixed_probability[0]:
                found.append(self.draw_standing_outage(start, end))
            else:
                found += self._draw_failures(start, end)
        return found

    def maintain(self, job: int) -> None:
        if job == NOTHING:
            return
        effect, left = self._rules.jobs.effect[job], self._rules.jobs.probability[job]
        self.is_out, self._probability = False, self._probability * (1 - effect) if np.isnan(left) else left
        self._rejuvenate(effect)

    def _states_probability(self, job: int) -> bool:
        """Whether the job leaves a fault tree's event at a fixed probability, in place of its formula."""
        rules = self._rules
        is_fixed = rules.parts.has_fixed_probability[self._part] and not rules.is_repair[job]
        return bool(is_fixed and not np.isnan(rules.jobs.probability[job]))

    @property
    def standing_chance(self) -> float:
        """Its chance of being down however quick repairs are: a fixed life's, or 1 while out of service."""
        if self.is_out:
            return 1.0
        return self._probability if self._life.has_fixed_probability[0] else 0.0

    def draw_standing_outage(self, start: float, end: float) -> Outages:
        down = np.flatnonzero(self._uniform_draws < self.standing_chance)
        return Outages.of(down, self._part, start, end, False)

    def draw_life(self, runs: Ints, share: float = 1.0, age: Floats | float | None = None) -> Floats:
        """How much older the part gets, in each run, before this share of its hazard fails it."""
        if not share:
            return np.full(len(runs), np.inf)
        steps = 5 if overrides(LIFE_MODELS[self._life.kind[0]], "age_at_hazard") else 100
        lives = self._life.take(np.zeros_like(runs))
        ages = self.age[runs] if age is None else np.full(len(runs), age)
        lives = lives._replace(third=lives.third - self._wear[runs], age=ages)
        draws = self._random.exponential(size=len(runs)) / share
        _time_to_failure.sized(len(runs) * steps)(lives, draws)
        return draws

    def fail(self, runs: Ints, times: Floats) -> Outages:
        if self._replaces:
            self.age[runs] = self._wear[runs] = 0.0
        repairs = self._repair_scale * self._random.weibull(self._repair_shape, len(runs))
        self.repaired_at[runs] = times + repairs
        return Outages.of(runs, self._part, times, self.repaired_at[runs], True)

    def limit_failures(self, count: int) -> None:
        if count > limits.PLAYED_FAILURES:
            raise InputError(
                f"{self._rules.ids([self._part])} fails past the limit of {limits.PLAYED_FAILURES:,} "
                "times in one period of a run. Check its life and its unit."
            )

    def _rejuvenate(self, effect: float) -> None:
        self.age *= 1 - effect
        self._wear *= 1 - effect

    def _draw_failures(self, start: float, end: float) -> list[Outages]:
        found: list[Outages] = []
        now = np.maximum(self.repaired_at, start)
        while len(runs := np.flatnonzero(now < end)):
            waits = self.draw_life(runs)
            lasts = now[runs] + waits >= end
            self.age[runs] += np.where(lasts, end - now[runs], waits)
            failed = runs[~lasts]
            found.append(self.fail(failed, (now[runs] + waits)[~lasts]))
            now[runs], now[failed] = end, self.repaired_at[failed]
            self.limit_failures(len(found))
        return found


@Kernel
def _time_to_failure(lives: Condition, draws: Floats) -> None:
    """Replace each draw, a further cumulative hazard, by the time that the part takes to use it up."""
    for row in range(len(draws)):
        kind, first, second, third = lives.kind[row], lives.first[row], lives.second[row], lives.third[row]
        target = hazard(kind, first, second, third, lives.age[row]) + max(draws[row], 1e-300)
        draws[row] = max(age_at_hazard(kind, first, second, third, target) - lives.age[row], 0.0)
