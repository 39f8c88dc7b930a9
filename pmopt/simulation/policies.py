"""Which parts get PM at a failure. The measures are those of `rank`, at the parts' present ages."""

import math

from pmopt.arrays import Floats
from pmopt.plant.lifetimes.hazards import further_hazard, has_wear_level
from pmopt.runtime.kernels import helper, inlined
from pmopt.simulation.ageing import age_after_pm, age_of, draw_exponential, hazard_of, inspect, is_replaced
from pmopt.simulation.model import CEI, CICMI, CMP, LIM, OLDEST, RANDOM, Plant, RunState
from pmopt.structure.circuit import FIRST_INPUT, difference, pass_down, pass_up
from pmopt.structure.incremental import stop_if_harmless, switch

# A part's thresholds under `tuned`: the age from which it gets PM while the system runs, the same while
# it is stopped, and the time before the horizon in which it gets none.
RUNNING, STOPPED, CLOSING = range(3)
TIE = 1e-11


@inlined
def _chances(hazard: float) -> tuple[float, float]:
    """p and q, with one exponential: the larger follows from the smaller without loss."""
    if hazard < 0.7:
        fails = -math.expm1(-hazard)
        return 1.0 - fails, fails
    works = math.exp(-hazard)
    return works, 1.0 - works


@inlined
def _score_birnbaum(plant: Plant, run: RunState, policy: int, clock: float, now: float, is_up: bool) -> None:
    p, q, slope = run.slots[0], run.slots[1], run.slots[2]
    for part in range(len(run.score)):
        slot = FIRST_INPUT + part
        if policy == CMP and run.idle[part]:
            p[slot], q[slot] = (0.0, 1.0) if is_up else (1.0, 0.0)
        else:
            p[slot], q[slot] = _chances(hazard_of(plant, part, age_of(run, part, clock)))
    pass_up(plant.circuit, p, q)
    pass_down(plant.circuit, p, q, slope)
    for part in range(len(run.score)):
        slot = FIRST_INPUT + part
        run.score[part] = slope[slot]
        if policy == CEI:
            age = age_after_pm(plant, part, age_of(run, part, clock), now)
            works, fails = _chances(hazard_of(plant, part, age))
            run.score[part] *= difference(works, fails, p[slot], q[slot]) * plant.repair_cost[part]


@helper
def _score_cicmi(plant: Plant, run: RunState, clock: float) -> None:
    pm, q = run.slots[0], run.slots[1]
    all_pm = critical_pm = all_q = critical_q = 0.0
    for part in range(len(run.score)):
        age = age_of(run, part, clock)
        works, q[part] = (0.0, 1.0) if run.idle[part] else _chances(hazard_of(plant, part, age))
        pm[part] = plant.pm_cost[part] * works
        all_pm, all_q = all_pm + pm[part], all_q + q[part]
        if plant.critical[part]:
            critical_pm, critical_q = critical_pm + pm[part], critical_q + q[part]
    for part in range(len(run.score)):
        if plant.critical[part]:
            saved, triggered_by = plant.system_cost[part] + all_pm - pm[part], critical_q - q[part]
        else:
            saved, triggered_by = all_pm - critical_pm - pm[part], all_q - q[part]
        for link in range(plant.partner_starts[part], plant.partner_starts[part + 1]):
            saved, triggered_by = saved - pm[plant.partners[link]], triggered_by - q[plant.partners[link]]
        run.score[part] = plant.repair_cost[part] + saved - plant.pm_cost[part] * triggered_by


@helper
def _lasting(plant: Plant, part: int, age: float, level: float, ahead: float) -> tuple[float, float]:
    """The policy knows a part's level only if the instance measures it."""
    lives = plant.lives
    known = math.nan if math.isnan(lives.level[part]) else level
    kind, first, second, third = lives.kind[part], lives.first[part], lives.second[part], lives.third[part]
    return _chances(further_hazard(kind, first, second, third, age, known, ahead))


@helper
def _score_lim(plant: Plant, run: RunState, clock: float, now: float) -> None:
    p, q, slope = run.slots[0], run.slots[1], run.slots[2]
    for part in range(len(run.score)):
        run.score[part] = 0.0
        is_measured = has_wear_level(plant.lives.kind[part]) and not math.isnan(plant.lives.level[part])
        if is_measured and not run.idle[part]:
            inspect(plant, run, part, clock, 1.0)
    for point in range(len(plant.life_times)):
        ahead = plant.life_times[point]
        for part in range(len(run.score)):
            kept = 0.0 if run.idle[part] and is_replaced(plant, part) else 1.0
            age, level = kept * age_of(run, part, clock), kept * run.level[part]
            p[FIRST_INPUT + part], q[FIRST_INPUT + part] = _lasting(plant, part, age, level, ahead)
        pass_up(plant.circuit, p, q)
        pass_down(plant.circuit, p, q, slope)
        for part in range(len(run.score)):
            slot = FIRST_INPUT + part
            if not run.idle[part] and slope[slot] > 0.0:
                age = age_after_pm(plant, part, age_of(run, part, clock), now)
                works, fails = _lasting(plant, part, age, run.level[part] * (1.0 - plant.effect[part]), ahead)
                gain = difference(works, fails, p[slot], q[slot])
                run.score[part] += plant.life_weights[point] * slope[slot] * gain


@helper
def score_by_thresholds(
    plant: Plant, run: RunState, thresholds: Floats, clock: float, now: float, is_up: bool
) -> None:
    """Of the parts that are due, the one furthest past its threshold, as a share of it, comes first."""
    for part in range(len(run.score)):
        share = age_of(run, part, clock) / thresholds[RUNNING if is_up else STOPPED, part]
        is_due = share >= 1.0 and plant.settings.horizon - now >= thresholds[CLOSING, part]
        run.score[part] = share if is_due else 0.0


@inlined
def score_parts(plant: Plant, run: RunState, policy: int, clock: float, now: float, is_up: bool) -> None:
    if policy == CICMI:
        _score_cicmi(plant, run, clock)
    elif policy == LIM:
        _score_lim(plant, run, clock, now)
    elif policy == OLDEST:
        for part in range(len(run.score)):
            run.score[part] = age_of(run, part, clock)
    elif policy == RANDOM:
        for part in range(len(run.score)):
            run.score[part] = draw_exponential(run, len(run.streams) - 1)
    else:
        _score_birnbaum(plant, run, policy, clock, now, is_up)


@inlined
def pick_parts(plant: Plant, run: RunState, crew: int, is_up: bool) -> int:
    """Fill `picks` with the best-scored parts that can be stopped together, and return how many."""
    score = run.score
    for part in range(len(score)):
        if run.idle[part] or not plant.maintainable[part] or (is_up and plant.critical[part]):
            score[part] = 0.0
    count = 0
    while count < crew:
        best, to_beat = -1, 0.0
        for part in range(len(score)):
            if score[part] > to_beat:
                best, to_beat = part, score[part] * (1.0 + TIE)
        if best < 0:
            break
        score[best] = 0.0
        if not is_up or stop_if_harmless(plant.wiring, run.spare, run.pending, best):
            run.picks[count] = best
            count += 1
    if is_up:  # The picks were stopped only to test them together.
        for position in range(count):
            switch(plant.wiring, run.spare, run.pending, run.picks[position], 1)
    return count
