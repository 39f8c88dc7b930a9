"""The event loop, which simulates failures, repairs and opportunistic PM up to the horizon."""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import LargeKernel, helper, inlined
from pmopt.simulation.ageing import age_of, begin_run, draw_exponential, maintain, repair
from pmopt.simulation.model import TUNED, Plant, RunState, new_run
from pmopt.simulation.policies import pick_parts, score_by_thresholds, score_parts
from pmopt.simulation.proof_tests import (
    begin_tests,
    call_spares,
    clear_by_pm,
    fail_unseen,
    reveal,
    switch_actual,
)
from pmopt.structure.incremental import switch

_COSTS = ("repair_cost", "system_cost", "pm_cost")
TALLIES = ("component_failures", "system_failures", "pm_actions", "availability", *_COSTS)
FAILURES, SYSTEM_FAILURES, PM_ACTIONS, AVAILABILITY, REPAIR_COST, SYSTEM_COST, PM_COST = range(len(TALLIES))


class Strategies(NamedTuple):
    """What is compared: each row has a policy, a crew size and the parts' least times between PMs.

    Only the policy `tuned` reads `thresholds`.
    """

    policy: Ints
    crew: Ints
    min_ages: Floats
    thresholds: Floats = np.zeros((0, 0, 0))


@inlined
def _earliest(times: Floats) -> int:
    first = 0
    for part in range(1, len(times)):
        if times[part] < times[first]:
            first = part
    return first


@inlined
def _start_repair(plant: Plant, run: RunState, part: int, clock: float, now: float) -> int:
    """Returns 1 if the repair takes time, and 0 if it is done already."""
    if plant.repair_scale[part] > 0.0:
        draw = draw_exponential(run, len(run.age) + part)
        shape = plant.repair_shape[part]
        multiple = draw if shape == 1.0 else min(draw ** (1.0 / shape), 1e200)
        run.repaired_at[part] = now + plant.repair_scale[part] * multiple
        return 1
    _restart(plant, run, part, clock, now)
    return 0


@inlined
def _restart(plant: Plant, run: RunState, part: int, clock: float, now: float) -> None:
    repair(plant, run, part, clock, now)
    switch(plant.wiring, run.spare, run.pending, part, 1)
    if plant.tests.are_any:
        switch_actual(plant, run, part, 1)


@inlined
def _count_failure(plant: Plant, part: int, is_paid: bool, stops_system: bool, tally: Floats) -> None:
    if is_paid:
        tally[FAILURES] += 1.0
        tally[REPAIR_COST] += plant.repair_cost[part]
    if stops_system:
        tally[SYSTEM_FAILURES] += 1.0
        tally[SYSTEM_COST] += plant.system_cost[part]


@helper
def _simulate_one_run(plant: Plant, run: RunState, strategies: Strategies, row: int, tally: Floats) -> None:
    """`now` is calendar time, and `clock` is the time for which the system is known to have run."""
    policy, crew, min_ages = strategies.policy[row], strategies.crew[row], strategies.min_ages[row]
    horizon, top, has_tests = plant.settings.horizon, len(run.spare) - 1, plant.tests.are_any
    now = clock = down_unseen = 0.0
    under_repair = 0
    if has_tests:
        begin_tests(plant, run)
    while True:
        is_up = run.spare[top] >= 0
        part = _earliest(run.due)
        fails_at = now + (run.due[part] - clock) if is_up else math.inf
        returning = _earliest(run.repaired_at) if under_repair else 0
        found = _earliest(run.found_at) if has_tests else 0
        then = min(fails_at, run.repaired_at[returning], run.found_at[found], horizon)
        if is_up:
            clock += then - now
            if has_tests and run.actual[top] < 0:
                down_unseen += then - now
        now = then
        if now >= horizon:
            tally[AVAILABILITY] = min((clock - down_unseen) / horizon, 1.0)
            return
        if run.repaired_at[returning] <= now:
            _restart(plant, run, returning, clock, now)
            under_repair -= 1
            continue
        is_found = run.found_at[found] <= now
        if is_found:
            part = found
        elif plant.tests.is_hidden[part]:
            is_paid, stops_system = fail_unseen(plant, run, part, clock, now)
            _count_failure(plant, part, is_paid, stops_system, tally)
            call_spares(plant, run, part, now)
            continue

        run.age[part] = age_of(run, part, clock)
        run.idle[part], run.due[part] = True, math.inf
        is_up = switch(plant.wiring, run.spare, run.pending, part, -1)
        if is_found:
            _count_failure(plant, part, reveal(plant, run, part), False, tally)
        else:
            _count_failure(
                plant, part, True, switch_actual(plant, run, part, -1) if has_tests else not is_up, tally
            )
        if has_tests:
            call_spares(plant, run, part, now)
        if is_up and plant.settings.hidden and not is_found:
            continue
        if crew:
            if policy == TUNED:
                score_by_thresholds(plant, run, strategies.thresholds[row], clock, now, is_up)
            else:
                score_parts(plant, run, policy, clock, now, is_up)
            for position in range(pick_parts(plant, run, crew, is_up)):
                pick = run.picks[position]
                if now - run.last_renewed[pick] >= min_ages[pick]:
                    maintain(plant, run, pick, clock, now)
                    if has_tests:
                        clear_by_pm(plant, run, pick)
                    tally[PM_ACTIONS] += 1.0
                    tally[PM_COST] += plant.pm_cost[pick]
        first, end = (0, len(run.age)) if plant.settings.hidden and not is_up else (part, part + 1)
        for failed in range(first, end):
            if run.idle[failed] and run.repaired_at[failed] == math.inf:
                under_repair += _start_repair(plant, run, failed, clock, now)


@LargeKernel
def _simulate(
    plant: Plant, run: RunState, strategies: Strategies, seed: int, first: int, tallies: Floats
) -> None:
    for offset in range(len(tallies)):
        for row in range(len(strategies.crew)):
            begin_run(plant, run, seed, first + offset)
            _simulate_one_run(plant, run, strategies, row, tallies[offset, row])


def is_ready(plant: Plant, strategies: Strategies, clock: Clock) -> bool:
    """Compile the event loop, or give up waiting for that at the clock."""
    return _simulate.is_ready(clock, plant, new_run(plant), strategies, 0, 0, np.zeros((0, 0, 0)))


def simulate_runs(plant: Plant, strategies: Strategies, seed: int, first: int, count: int) -> Floats:
    """Tallies by run, strategy and TALLIES. A run's draws depend only on the seed and the run's number."""
    tallies = np.zeros((count, len(strategies.crew), len(TALLIES)))
    _simulate.compiled()(plant, new_run(plant), strategies, seed, first, tallies)
    return tallies
