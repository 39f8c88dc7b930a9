"""The distribution of a schedule's cost over many simulated runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import InputError, spell
from pmopt.plant.instance import Instance
from pmopt.runtime import limits
from pmopt.runtime.clock import Clock
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules
from pmopt.simulation.schedule_simulation import ScheduleRuns, simulate_schedule
from pmopt.studies.crew import Estimate
from pmopt.studies.executor import Progress

PERCENTILES = (5, 10, 25, 50, 75, 90, 95, 99)
# A batch of runs holds about this many parts and failures in all, which bounds its memory.
BATCH_SIZE = 2_000_000


@dataclass(frozen=True, repr=False)
class CostDistribution:
    """The data of a `ScheduleSimulation`, which describes each field."""

    instance: Instance
    horizon: float
    runs: int
    seed: int
    cost: Estimate
    cost_parts: Mapping[str, Estimate]
    cost_percentiles: Mapping[str, float]
    computed_cost: float | None
    component_failures: Estimate
    system_failures: Estimate
    pm_actions: Estimate
    availability: Estimate
    computed_availability: float | None
    downtime: Estimate
    warnings: tuple[str, ...]
    _costs: Floats


def simulate_cost_distribution(
    rules: ScheduleRules, work: Ints, runs: int, seed: int, is_instant: bool, clock: Clock, progress: Progress
) -> CostDistribution:
    instance, timeline = rules.context.instance, rules.timeline
    rules.context.structure.require_coherent("The simulation")
    instance.proof_tests.require_few_tests(instance.components, timeline.horizon)
    if runs * rules.size * len(timeline) > limits.PLAYED_PERIODS or runs > limits.PLAYED_RUNS:
        most = min(limits.PLAYED_PERIODS // (rules.size * len(timeline)), limits.PLAYED_RUNS)
        raise InputError(
            f"{spell('runs')}: {runs:,} runs of this schedule are past the limit. Give at most {most:,}."
        )
    batches: list[ScheduleRuns] = []
    done, size = 0, min(runs, 200)
    while done < runs and not (done and clock.expired):
        batches.append(simulate_schedule(rules, work, size, is_instant, np.random.default_rng([seed, done])))
        done += size
        size = min(runs - done, 1 + int(BATCH_SIZE / (rules.size + batches[0].failures.mean())))
        progress(done, runs)
    tally = ScheduleRuns._make(np.concatenate(column) for column in zip(*batches, strict=True))
    is_used = np.any(work != NOTHING, axis=1)
    parts = {
        "pm": np.full(done, float(rules.total_spend(work))),
        "stops": np.full(done, math.fsum(stop.cost for stop in compress(timeline.stops, is_used))),
        "repair": tally.repair_cost,
        "system": tally.system_cost,
        "downtime": instance.downtime_cost * tally.downtime,
        "own_downtime": tally.own_downtime_cost,
    }
    if test_cost := instance.proof_tests.costs_over(timeline.horizon).sum():
        parts["tests"] = np.full(done, float(f"{test_cost:.14g}"))
    costs = np.sum(list(parts.values()), axis=0)
    return CostDistribution(
        instance,
        timeline.horizon,
        done,
        seed,
        _estimate(costs),
        {name: _estimate(values) for name, values in parts.items()},
        dict(zip(map(str, PERCENTILES), np.percentile(costs, PERCENTILES).tolist(), strict=True)),
        None,
        _estimate(tally.failures),
        _estimate(tally.system_failures),
        Estimate(float(np.sum(work != NOTHING)), 0.0),
        _estimate(1 - tally.downtime / timeline.horizon),
        None,
        _estimate(tally.downtime),
        (*instance.notes, f"Interrupted after {done:,} runs.") if done < runs else instance.notes,
        costs,
    )


def _estimate(values: Floats) -> Estimate:
    if np.all(values == values[0]):
        return Estimate(float(values[0]), 0.0 if len(values) > 1 else math.nan)
    return Estimate(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))
