"""When each part fails, and what PM and repair do to that.

A part fails when its cumulative hazard has used up a unit-exponential draw from the part's own random stream.
PM needs no new draw, so all policies are compared on common random numbers.
"""

import math

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.lifetimes.hazards import age_at_hazard, has_wear_level, hazard
from pmopt.runtime.kernels import helper, inlined
from pmopt.simulation.model import Plant, RunState

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(word: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def begin_run(plant: Plant, run: RunState, seed: int, number: int) -> None:
    # There is a stream for each part's lives, one for each part's repairs, and a last one for the policy.
    key = _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(number) * _GOLDEN)
    for stream in range(len(run.streams)):
        run.streams[stream] = _mix(key + np.uint64(stream + 1) * _GOLDEN)
    for node in range(len(run.spare)):
        run.spare[node] = plant.wiring.spare[node]
    for part in range(len(run.age)):
        measured = plant.lives.level[part]
        run.age[part], run.level[part] = plant.lives.age[part], 0.0 if math.isnan(measured) else measured
        run.idle[part], run.repaired_at[part], run.last_renewed[part] = False, math.inf, 0.0
        if has_wear_level(plant.lives.kind[part]) and math.isnan(measured):
            draw_wear(plant, run, part, run.age[part])
        set_due_time(plant, run, part, 0.0, draw_exponential(run, part))


@inlined
def draw_exponential(run: RunState, stream: int) -> float:
    run.streams[stream] += _GOLDEN
    return -math.log((float(_mix(run.streams[stream]) >> np.uint64(12)) + 0.5) / 2.0**52)


@inlined
def hazard_of(plant: Plant, part: int, age: float) -> float:
    lives = plant.lives
    return hazard(lives.kind[part], lives.first[part], lives.second[part], lives.third[part], age)


@inlined
def age_of(run: RunState, part: int, clock: float) -> float:
    return float(run.age[part] if run.idle[part] else run.age[part] + (clock - run.since[part]))


@inlined
def set_due_time(plant: Plant, run: RunState, part: int, clock: float, budget: float) -> None:
    """Set the time at which the part, from its present state, will have used up this much more hazard."""
    lives = plant.lives
    kind, first, second = lives.kind[part], lives.first[part], lives.second[part]
    run.since[part] = clock
    if has_wear_level(kind):
        room = max(lives.third[part] - run.level[part], 1e-300)
        run.due[part] = clock + age_at_hazard(kind, first, second, room, budget)
    else:
        third = lives.third[part]
        run.target[part] = hazard(kind, first, second, third, run.age[part]) + budget
        failure_age = age_at_hazard(kind, first, second, third, run.target[part])
        run.due[part] = clock + max(failure_age - run.age[part], 0.0)


@helper
def draw_wear(plant: Plant, run: RunState, part: int, elapsed: float) -> None:
    """Add the wear of this long a time, given that the part has survived it."""
    if elapsed <= 0.0:
        return
    kind, first, second = plant.lives.kind[part], plant.lives.first[part], plant.lives.second[part]
    room = max(plant.lives.third[part] - run.level[part], 1e-300)
    target = hazard(kind, first, second, room, elapsed) + draw_exponential(run, part)
    low, high = math.log(room) - 40.0, math.log(room)
    for _ in range(40):
        middle = (low + high) / 2.0
        if hazard(kind, first, second, math.exp(middle), elapsed) > target:
            low = middle
        else:
            high = middle
    run.level[part] += math.exp(low)


@helper
def inspect(plant: Plant, run: RunState, part: int, clock: float, wear_kept: float) -> None:
    """Draw a part's present level of wear, and keep a share of it. Only the level bears on its future."""
    draw_wear(plant, run, part, clock - run.since[part])
    run.age[part] = age_of(run, part, clock) * wear_kept
    run.level[part] *= wear_kept
    set_due_time(plant, run, part, clock, draw_exponential(run, part))


@inlined
def age_after_pm(plant: Plant, part: int, age: float, now: float) -> float:
    if plant.settings.linear_pm and not has_wear_level(plant.lives.kind[part]):
        return float(max(0.0, age - plant.effect[part] * now))
    return float(age * (1.0 - plant.effect[part]))


@inlined
def maintain(plant: Plant, run: RunState, part: int, clock: float, now: float) -> None:
    run.last_renewed[part] = now
    if has_wear_level(plant.lives.kind[part]):
        inspect(plant, run, part, clock, 1.0 - plant.effect[part])
        return
    age = age_of(run, part, clock)
    left = max(run.target[part] - hazard_of(plant, part, age), 1e-300)
    run.age[part] = age_after_pm(plant, part, age, now)
    set_due_time(plant, run, part, clock, left)


@inlined
def is_replaced(plant: Plant, part: int) -> bool:
    return bool(not plant.settings.minimal_repair or has_wear_level(plant.lives.kind[part]))


@inlined
def repair(plant: Plant, run: RunState, part: int, clock: float, now: float) -> None:
    if is_replaced(plant, part):
        run.age[part], run.level[part], run.last_renewed[part] = 0.0, 0.0, now
    run.idle[part], run.repaired_at[part] = False, math.inf
    set_due_time(plant, run, part, clock, draw_exponential(run, part))


@inlined
def earliest(times: Floats) -> int:
    """The part whose time comes first."""
    first = 0
    for part in range(1, len(times)):
        if times[part] < times[first]:
            first = part
    return first
