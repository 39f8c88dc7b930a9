"""Simulates a given schedule. It draws every failure, and so checks the expected counts independently.

As in a schedule's model, a part ages whether or not the plant runs, except during its own repair.
"""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError
from pmopt.plant.lifetimes import LIFE_MODELS, Condition
from pmopt.plant.lifetimes.hazards import age_at_hazard, hazard, overrides
from pmopt.runtime import limits
from pmopt.runtime.kernels import Kernel
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules
from pmopt.structure.incremental import Wiring, switch


class ScheduleRuns(NamedTuple):
    """The outcomes of a simulated schedule, with a value for each run."""

    failures: Floats
    system_failures: Floats
    repair_cost: Floats
    system_cost: Floats
    downtime: Floats


class _Outages(NamedTuple):
    """Spells in which a part is down. One that is not a failure comes from its state, and costs no repair."""

    run: Ints
    part: Ints
    start: Floats
    end: Floats
    is_failure: Flags


def simulate_schedule(
    rules: ScheduleRules, work: Ints, runs: int, is_instant: bool, random: np.random.Generator
) -> ScheduleRuns:
    context, horizon = rules.context, rules.timeline.horizon
    components, structure = context.components, context.structure
    pieces = [_spells(np.zeros(0, dtype=np.int64), 0, 0.0, 0.0, False)]  # There may be no other outages.
    for part in range(rules.size):
        pieces += _SimulatedPart(rules, part, runs, is_instant, random).outages(work[:, part])
    outages = _Outages._make(np.concatenate(column) for column in zip(*pieces, strict=True))
    downtime, stops_plant = _plant_downtime(structure.wiring, outages, runs, horizon)
    failed = _Outages._make(column[outages.is_failure] for column in outages)
    stops_for_an_instant = structure.critical[failed.part] & (failed.end == failed.start)
    stops_plant = stops_plant[outages.is_failure] | stops_for_an_instant

    def totals(weights: Floats) -> Floats:
        return np.asarray(np.bincount(failed.run, weights, runs), dtype=np.float64)

    return ScheduleRuns(
        totals(np.ones(len(failed.run))),
        totals(stops_plant.astype(np.float64)),
        totals(components.given("repair_cost", 0.0)[failed.part]),
        totals(components.given("system_cost", 0.0)[failed.part] * stops_plant),
        downtime,
    )


def _spells(runs: Ints, part: int, start: Floats | float, end: Floats | float, is_failure: bool) -> _Outages:
    return _Outages._make(np.broadcast_arrays(runs, part, start, end, is_failure))


class _SimulatedPart:
    """One part in every run at once."""

    def __init__(
        self, rules: ScheduleRules, part: int, runs: int, is_instant: bool, random: np.random.Generator
    ) -> None:
        context, components = rules.context, rules.context.components
        self._rules, self._part, self._random = rules, part, random
        self._replaces = context.situation.repair == "replace"
        self._life = life = context.condition.take([part])
        self._is_out = bool(context.out_of_service[part])
        self._probability = float(life.first[0])
        self._uniform_draws = random.random(runs)
        # A part with measured wear fails like a new one whose threshold is lower by that wear.
        is_measured = not np.isnan(life.level[0])
        self._age = np.full(runs, 0.0 if is_measured else life.age[0])
        self._wear = np.full(runs, life.level[0] if is_measured else 0.0)
        self._repaired_at = np.zeros(runs)
        self._repair_scale, self._repair_shape = (row[part] for row in components.repair_weibulls(is_instant))
        if context.failed[part] and self._replaces:
            self._rejuvenate(1.0)

    def outages(self, jobs: Ints) -> list[_Outages]:
        timeline, found = self._rules.timeline, []
        before_each_period = [NOTHING] * timeline.lead + jobs.tolist()
        for job, start, end in zip(before_each_period, timeline.edges[:-1], timeline.edges[1:], strict=True):
            if job != NOTHING:
                self._maintain(job)
            if self._is_out or self._life.has_fixed_probability[0]:
                down = np.flatnonzero(self._is_out | (self._uniform_draws < self._probability))
                found.append(_spells(down, self._part, start, end, False))
            else:
                found += self._failures(start, end)
        return found

    def _maintain(self, job: int) -> None:
        effect, left = self._rules.jobs.effect[job], self._rules.jobs.probability[job]
        self._is_out, self._probability = False, self._probability * (1 - effect) if np.isnan(left) else left
        self._rejuvenate(effect)

    def _rejuvenate(self, effect: float) -> None:
        self._age *= 1 - effect
        self._wear *= 1 - effect

    def _failures(self, start: float, end: float) -> list[_Outages]:
        found: list[_Outages] = []
        now = np.maximum(self._repaired_at, start)
        steps = 5 if overrides(LIFE_MODELS[self._life.kind[0]], "age_at_hazard") else 100
        while len(runs := np.flatnonzero(now < end)):
            lives = self._life.take(np.zeros_like(runs))
            lives = lives._replace(third=lives.third - self._wear[runs], age=self._age[runs])
            waits = self._random.exponential(size=len(runs))
            _time_to_failure.sized(len(runs) * steps)(lives, waits)
            lasts = now[runs] + waits >= end
            self._age[runs] += np.where(lasts, end - now[runs], waits)
            failed, times = runs[~lasts], (now[runs] + waits)[~lasts]
            if self._replaces:
                self._age[failed] = self._wear[failed] = 0.0
            repairs = self._repair_scale * self._random.weibull(self._repair_shape, len(failed))
            self._repaired_at[failed] = times + repairs
            now[runs], now[failed] = end, self._repaired_at[failed]
            found.append(_spells(failed, self._part, times, self._repaired_at[failed], True))
            if len(found) > limits.PLAYED_FAILURES:
                raise InputError(
                    f"{self._rules.ids([self._part])} fails past the limit of {limits.PLAYED_FAILURES:,} "
                    "times in one period of a run. Check its life and its unit."
                )
        return found


@Kernel
def _time_to_failure(lives: Condition, draws: Floats) -> None:
    """Replace each draw, a further cumulative hazard, by the time that the part takes to use it up."""
    for row in range(len(draws)):
        kind, first, second, third = lives.kind[row], lives.first[row], lives.second[row], lives.third[row]
        target = hazard(kind, first, second, third, lives.age[row]) + max(draws[row], 1e-300)
        draws[row] = max(age_at_hazard(kind, first, second, third, target) - lives.age[row], 0.0)


def _plant_downtime(wiring: Wiring, outages: _Outages, runs: int, horizon: float) -> tuple[Floats, Flags]:
    """Each run's downtime, and which outages stopped the plant while it ran."""
    lasting = np.flatnonzero(outages.end > outages.start)
    spell, steps = np.tile(lasting, 2), np.repeat([-1, 1], len(lasting))
    times = np.minimum(np.concatenate((outages.start[lasting], outages.end[lasting])), horizon)
    order = np.lexsort((times, outages.run[spell]))
    spell, steps, times = spell[order], steps[order], times[order]
    # Every spell ends within its run, so one walk through all the runs starts each with nothing down.
    is_up = np.zeros(len(spell), dtype=np.bool_)
    _replay_outages.sized(5 * len(spell))(
        wiring, wiring.spare.copy(), wiring.spare.copy(), outages.part[spell], steps, is_up
    )
    stops_plant = np.zeros(len(outages.run), dtype=np.bool_)
    if wiring.spare[-1] < 0:
        return np.full(runs, horizon), stops_plant
    stops_plant[spell[~is_up & np.append(True, is_up[:-1])[: len(spell)]]] = True
    downtime = np.bincount(outages.run[spell], np.diff(times, append=0.0) * ~is_up, runs)
    return np.asarray(downtime, dtype=np.float64), stops_plant


@Kernel
def _replay_outages(
    wiring: Wiring, spare: Ints, pending: Ints, parts: Ints, steps: Ints, is_up: Flags
) -> None:
    for event in range(len(parts)):
        is_up[event] = switch(wiring, spare, pending, parts[event], steps[event])
