"""Finds the age thresholds of the policy `tuned`, by a coordinate search on common random numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.plant.lifetimes.hazards import age_at_hazard
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.simulation.bounds import failures_per_run, steps_per_run
from pmopt.simulation.events import REPAIR_COST, Strategies, simulate_runs
from pmopt.simulation.model import TUNED, Plant
from pmopt.simulation.policies import CLOSING, RUNNING, STOPPED
from pmopt.structure.circuit import evaluate

# Tuning numbers its runs from here, so that it shares none with the runs that judge the policy.
FIRST_RUN = 2**40
STEPS, FEWEST_RUNS, MOST_RUNS = 4e9, 100, 4000
# The factors that each pass tries on a threshold.
WIDE = (0.35, 0.6, 1.7, 3.0)
NARROW = ((0.75, 1.33), (0.87, 1.15))
# About how many full sets of runs the passes take, for all parts at once and for each kind of part.
TRIALS_FOR_ALL, TRIALS_PER_KIND = 20, 15
# A change must save this many standard errors.
LEAD = 1.0


class Tuning(NamedTuple):
    """The plant and strategy that one set of thresholds is tuned for."""

    plant: Plant
    crew: int
    min_ages: Floats
    seed: int

    def strategy(self, thresholds: Floats) -> Strategies:
        return Strategies(np.array([TUNED]), np.array([self.crew]), self.min_ages[None], thresholds[None])


def no_thresholds(size: int) -> Floats:
    """Thresholds that allow no PM. The rows are RUNNING, STOPPED and CLOSING, with a column for each part."""
    return np.array([np.full(size, np.inf), np.full(size, np.inf), np.zeros(size)])


def tune_thresholds(tuning: Tuning, clock: Clock) -> Floats:
    """Tune all parts at once, and then each kind of part, the costliest first. May raise OutOfTime."""
    plant = tuning.plant
    start = _first_guess(plant)
    kinds = _group_like_parts(plant, np.isfinite(start[STOPPED]))
    if not kinds or not tuning.crew:
        log.info("Nothing is tuned for a crew of %d, as it can do no PM that could pay.", tuning.crew)
        return no_thresholds(len(plant.effect))
    trials = STEPS / steps_per_run(plant, tuning.strategy(start), failures_per_run(plant))
    kinds = kinds[: max(0, int((trials / FEWEST_RUNS - TRIALS_FOR_ALL) / TRIALS_PER_KIND))]
    runs = int(min(max(trials / (TRIALS_FOR_ALL + TRIALS_PER_KIND * len(kinds)), FEWEST_RUNS), MOST_RUNS))
    log.info("Tuning a crew of %d by coordinate search, on %d runs for each trial.", tuning.crew, runs)
    search, everything = _ThresholdSearch(tuning, start, runs, clock), np.isfinite(start[STOPPED])
    for factors in (WIDE, *NARROW):
        for parts in (everything, *kinds):
            for column in (STOPPED, RUNNING, CLOSING):
                search.scale(column, parts, factors)
    for parts in (*kinds, everything):
        search.drop_unless_it_pays([RUNNING], parts)
        search.drop_unless_it_pays([RUNNING, STOPPED], parts)
    thresholds = search.thresholds
    thresholds[CLOSING, np.isinf(thresholds[:CLOSING]).all(axis=0)] = 0.0
    log.info("The tuned rule gives PM to %d parts.", np.isfinite(thresholds[:CLOSING]).any(axis=0).sum())
    return thresholds


def _failure_costs(plant: Plant) -> Floats:
    return plant.repair_cost + plant.system_cost * np.where(plant.critical, 1.0, 0.1)


def _ages_at(plant: Plant, hazards: Floats) -> Floats:
    lives = zip(*(column.tolist() for column in (*plant.lives[:4], hazards)), strict=True)
    return np.array([age_at_hazard(*life) for life in lives])


def _first_guess(plant: Plant) -> Floats:
    """As in age replacement, PM is due when the failures so far would have cost about as much as it does."""
    cannot_gain = plant.lives.ask(lambda life: life.hazard_never_rises)
    costs = _failure_costs(plant)
    is_worth_trying = plant.maintainable & (plant.effect > 0) & (costs > 0) & ~cannot_gain
    ages = _ages_at(plant, np.clip(plant.pm_cost / np.where(costs > 0, costs, 1.0), 1e-3, 3.0))
    stopped = np.where(is_worth_trying, ages, np.inf)
    closing = np.where(is_worth_trying, np.minimum(ages, plant.settings.horizon) / 3, 0.0)
    running = np.where(plant.critical | plant.settings.hidden, np.inf, stopped)
    return _round_thresholds(np.array([running, stopped, closing]))


def _group_like_parts(plant: Plant, among: Flags) -> list[Flags]:
    """Parts with the same life and costs, in places of about the same importance, share their thresholds."""
    q = np.full(len(among), min(0.1, 1 / len(among)))
    birnbaum = evaluate(plant.circuit, 1 - q, q, np.array([plant.circuit.root]), with_slopes=True)[2]
    importance = np.round(np.log(np.maximum(birnbaum / max(birnbaum.max(), 1e-300), 1e-300)))
    costs = plant.pm_cost, plant.repair_cost, plant.system_cost
    traits = np.column_stack((*plant.lives[:4], plant.effect, *costs, plant.critical, importance))
    labels = np.unique(np.nan_to_num(traits), axis=0, return_inverse=True)[1].ravel()
    stakes = np.bincount(labels, among * _failure_costs(plant) / _ages_at(plant, np.ones(len(among))))
    costliest = np.argsort(-stakes, kind="stable")[:200]
    return [among & (labels == label) for label in costliest if stakes[label] > 0]


def _round_thresholds(thresholds: Floats) -> Floats:
    """Round to two digits, so that the rule which is printed is the very one that was simulated."""
    return np.array([[float(f"{age:.2g}") for age in row] for row in thresholds.tolist()])


class _ThresholdSearch:
    def __init__(self, tuning: Tuning, start: Floats, runs: int, clock: Clock) -> None:
        self._tuning, self._runs, self._clock = tuning, runs, clock
        self.thresholds, self._costs = start, self._simulate_costs(start, 0, runs)

    def scale(self, column: int, parts: Flags, factors: Sequence[float]) -> None:
        """Try these multiples on a quarter of the runs, and keep the best if it clearly saves on all."""
        candidates = [self._scale_copy([column], parts, factor) for factor in factors]
        candidates = [each for each in candidates if not np.array_equal(each, self.thresholds)]
        few = self._runs // 4
        trials = [(self._simulate_costs(each, 0, few), each) for each in candidates]
        if not trials:
            return
        first, best = min(trials, key=lambda trial: trial[0].sum())
        if _is_saving(self._costs[:few] - first, -LEAD / 2):
            costs = np.append(first, self._simulate_costs(best, few, self._runs))
            if _is_saving(self._costs - costs, LEAD):
                self.thresholds, self._costs = best, costs

    def drop_unless_it_pays(self, columns: list[int], parts: Flags) -> None:
        without = self._scale_copy(columns, parts, math.inf)
        if not np.array_equal(without, self.thresholds):
            costs = self._simulate_costs(without, 0, self._runs)
            if costs.sum() <= self._costs.sum():
                self.thresholds, self._costs = without, costs

    def _scale_copy(self, columns: list[int], parts: Flags, factor: float) -> Floats:
        thresholds = self.thresholds.copy()
        for column in columns:
            thresholds[column, parts] *= factor
        return _round_thresholds(thresholds)

    def _simulate_costs(self, thresholds: Floats, first: int, end: int) -> Floats:
        self._clock.check()
        tuning, strategy = self._tuning, self._tuning.strategy(thresholds)
        tallies = simulate_runs(tuning.plant, strategy, tuning.seed, FIRST_RUN + first, end - first)
        return np.asarray(tallies[:, 0, REPAIR_COST:].sum(axis=1))


def _is_saving(savings: Floats, errors: float) -> bool:
    return bool(savings.mean() > errors * savings.std() / math.sqrt(len(savings)))
