"""The event loop, which simulates failures, repairs and opportunistic PM up to the horizon."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import LargeKernel, helper, inlined
from pmopt.simulation import evident_failures, hidden_failures
from pmopt.simulation.ageing import age_of, begin_run, draw_exponential, earliest, maintain, repair
from pmopt.simulation.hidden_failures import new_hidden
from pmopt.simulation.model import TUNED, Plant, RunState, new_run
from pmopt.simulation.policies import pick_parts, score_by_thresholds, score_parts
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
def _start_repair(plant: Plant, run: RunState, part: int, clock: float, now: float) -> int:
    """Returns 1 if the repair takes time, and 0 if it is done already."""
    if plant.repair_scale[part] > 0.0:
        draw = draw_exponential(run, len(run.age) + part)
        shape = plant.repair_shape[part]
        multiple = draw if shape == 1.0 else min(draw ** (1.0 / shape), 1e200)
        run.repaired_at[part] = now + plant.repair_scale[part] * multiple
        return 1
    repair(plant, run, part, clock, now)
    switch(plant.wiring, run.spare, run.pending, part, 1)
    return 0


@inlined
def _count_failure(plant: Plant, part: int, is_paid: bool, stops_system: bool, tally: Floats) -> None:
    if is_paid:
        tally[FAILURES] += 1.0
        tally[REPAIR_COST] += plant.repair_cost[part]
    if stops_system:
        tally[SYSTEM_FAILURES] += 1.0
        tally[SYSTEM_COST] += plant.system_cost[part]


def _event_loop(failures: ModuleType) -> Callable[..., None]:
    """The loop for one run. `failures` is `evident_failures` or `hidden_failures`."""

    @helper
    def one_run(
        plant: Plant, run: RunState, hidden: Any, strategies: Strategies, row: int, tally: Floats
    ) -> None:
        """`now` is calendar time, and `clock` is the time for which the system is known to have run."""
        policy, crew, min_ages = strategies.policy[row], strategies.crew[row], strategies.min_ages[row]
        horizon, top = plant.settings.horizon, len(run.spare) - 1
        now = clock = down_unseen = 0.0
        under_repair = 0
        failures.begin(plant, run, hidden)
        while True:
            is_up = run.spare[top] >= 0
            part = earliest(run.due)
            fails_at = now + (run.due[part] - clock) if is_up else math.inf
            returning = earliest(run.repaired_at) if under_repair else 0
            found, found_at = failures.next_found(hidden)
            then = min(fails_at, run.repaired_at[returning], found_at, horizon)
            if is_up:
                clock += then - now
                down_unseen += then - now if failures.is_down(hidden) else 0.0
            now = then
            if now >= horizon:
                tally[AVAILABILITY] = min((clock - down_unseen) / horizon, 1.0)
                return
            if run.repaired_at[returning] <= now:
                repair(plant, run, returning, clock, now)
                switch(plant.wiring, run.spare, run.pending, returning, 1)
                failures.after_repair(plant, run, hidden, returning)
                under_repair -= 1
                continue
            is_found = found_at <= now
            if is_found:
                part = found
            else:
                is_unseen, is_paid, stops_system = failures.fail_unseen(plant, run, hidden, part, clock, now)
                if is_unseen:
                    _count_failure(plant, part, is_paid, stops_system, tally)
                    continue

            run.age[part] = age_of(run, part, clock)
            run.idle[part], run.due[part] = True, math.inf
            is_up = switch(plant.wiring, run.spare, run.pending, part, -1)
            is_paid, stops_system = failures.after_failure(plant, run, hidden, part, now, is_up)
            _count_failure(plant, part, is_paid, stops_system, tally)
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
                        failures.after_pm(plant, run, hidden, pick)
                        tally[PM_ACTIONS] += 1.0
                        tally[PM_COST] += plant.pm_cost[pick]
            first, end = (0, len(run.age)) if plant.settings.hidden and not is_up else (part, part + 1)
            for failed in range(first, end):
                if run.idle[failed] and run.repaired_at[failed] == math.inf:
                    under_repair += _start_repair(plant, run, failed, clock, now)
                    failures.after_repair(plant, run, hidden, failed)

    return one_run


_evident_run, _hidden_run = _event_loop(evident_failures), _event_loop(hidden_failures)


@LargeKernel
def _simulate(
    plant: Plant, run: RunState, hidden: Any, strategies: Strategies, seed: int, first: int, tallies: Floats
) -> None:
    for offset in range(len(tallies)):
        for row in range(len(strategies.crew)):
            begin_run(plant, run, seed, first + offset)
            _evident_run(plant, run, hidden, strategies, row, tallies[offset, row])


@LargeKernel
def _simulate_with_tests(
    plant: Plant, run: RunState, hidden: Any, strategies: Strategies, seed: int, first: int, tallies: Floats
) -> None:
    for offset in range(len(tallies)):
        for row in range(len(strategies.crew)):
            begin_run(plant, run, seed, first + offset)
            _hidden_run(plant, run, hidden, strategies, row, tallies[offset, row])


def is_ready(plant: Plant, strategies: Strategies, clock: Clock) -> bool:
    """Compile the event loop, or give up waiting for that at the clock."""
    kernel, hidden = _simulate if plant.tests is None else _simulate_with_tests, new_hidden(plant)
    return kernel.is_ready(clock, plant, new_run(plant), hidden, strategies, 0, 0, np.zeros((0, 0, 0)))


def simulate_runs(plant: Plant, strategies: Strategies, seed: int, first: int, count: int) -> Floats:
    """Tallies by run, strategy and TALLIES. A run's draws depend only on the seed and the run's number."""
    kernel = _simulate if plant.tests is None else _simulate_with_tests
    tallies = np.zeros((count, len(strategies.crew), len(TALLIES)))
    kernel.compiled()(plant, new_run(plant), new_hidden(plant), strategies, seed, first, tallies)
    return tallies
