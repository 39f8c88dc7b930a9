"""Failures that stay hidden until a test: one part by itself, and constant-rate spares as a Markov chain."""

import math
from itertools import product

import numpy as np
from scipy.linalg import expm

from tests.truth.description import Course

SOUND, FOUND_BY_TEST, MISSED, BOTH, IN_REPAIR, IN_REPAIR_AND_MISSED = range(6)


def follow_tested_part(part, effects, is_minimal, grid):
    """Those that come back from repair in one cell form a cohort, which has one age."""
    hazard = part.hazard or (lambda ages: (np.maximum(ages, 0) / part.scale) ** part.shape)
    cover, step, tests = part.test_coverage, grid.step, grid.test_cells(part)
    ages, sound, hidden = np.zeros((3, 2 * grid.cells + 1))
    ages[0] = age = part.age
    unseen = hazard(np.array([part.age, part.age - part.last_test]))
    sound[0] = math.exp(-cover * (unseen[0] - unseen[1]))
    hidden[0], failures, repairs = 1 - sound[0], 0.0, []
    down = np.zeros_like(grid.times)

    def unfinished(times):
        if not part.repair_time:
            return np.zeros(np.shape(times))
        lasting = (
            chance * np.exp(-((np.maximum(times - start, 0) / part.repair_scale) ** part.repair_shape))
            for start, chance in repairs
        )
        return sum(lasting, np.zeros(np.shape(times)))

    for cell in range(grid.cells):
        now = cell * step
        if cell in grid.stop_at and (effect := effects[grid.stop_at[cell]]):
            ages, age, sound, hidden = ages * (1 - effect), age * (1 - effect), sound + hidden, 0 * hidden
        if cell in tests:
            repairs.append((now, hidden.sum()))
            if not part.repair_time:
                sound[2 * cell + 1], ages[2 * cell + 1] = hidden.sum(), age if is_minimal else 0.0
            hidden = 0 * hidden
        old = slice(2 * cell + 2)
        rises = hazard(ages[old, None] + np.append(grid.offsets, step)) - hazard(ages[old, None])
        failing = sound[old, None] * -np.expm1(-cover * rises)
        covered = hidden.sum() + failing[:, :-1].sum(axis=0) + unfinished(grid.times[cell])
        down[cell] = 1 - (1 - covered) * np.exp(-(1 - cover) * hazard(age + grid.offsets))
        sound[old], hidden[old] = sound[old] - failing[:, -1], hidden[old] + failing[:, -1]
        back, then = -np.diff(unfinished(np.array([now, now + step])))[0], age + step / 2 if is_minimal else 0
        at_once = back * -np.expm1(-cover * np.diff(hazard(np.array([then, then + step / 2])))[0])
        ages, age, failures = ages + step, age + step, failures + failing[:, -1].sum() + at_once
        new = 2 * cell + 2
        sound[new], hidden[new], ages[new] = back - at_once, at_once, then + step / 2
    return Course(down, np.array([failures]), np.array([grid.integrate(down)]))


def solve_tested_chain(group, effects, grid):
    """Each train is one part. A call finds any failure, and a test only those that it covers."""
    parts = group.parts
    assert len(parts) == len(group.trains) and not group.is_rotated
    assert all(part.shape == part.repair_shape == 1 and part.repair_time for part in parts)
    states = list(product(*(range(6) if part.test_interval else (SOUND, IN_REPAIR) for part in parts)))
    number = {state: row for row, state in enumerate(states)}
    rates, failing = np.zeros((len(states), len(states))), np.zeros((len(states), len(parts)))
    for state in states:
        for rate, after, failed in _moves(group, state):
            for chance, last, more in _after_calls(group, state, after):
                rates[number[state], number[last]] += rate * chance
                np.add.at(failing[number[state]], failed + more, rate * chance)
    rates -= np.diag(rates.sum(axis=1))

    def changed(chances, member, change):
        after = [number[_with(state, member, change.get(state[member], state[member]))] for state in states]
        return np.bincount(after, chances, len(states))

    now = np.array([math.prod(map(_chance_at_start, parts, state)) for state in states])
    tests = [grid.test_cells(part) if part.test_interval else () for part in parts]
    starts, over_cell = [], expm(rates * grid.step)
    for cell in range(grid.cells):
        for member, part in enumerate(parts):
            if part.test_interval and cell in grid.stop_at and effects[member][grid.stop_at[cell]]:
                cleared = dict.fromkeys((FOUND_BY_TEST, MISSED, BOTH), SOUND)
                now = changed(now, member, cleared | {IN_REPAIR_AND_MISSED: IN_REPAIR})
            if cell in tests[member]:
                now = changed(now, member, {FOUND_BY_TEST: IN_REPAIR, BOTH: IN_REPAIR_AND_MISSED})
        starts.append(now)
        now = now @ over_cell
    chances = np.stack([np.array(starts) @ expm(rates * offset) for offset in grid.offsets], axis=1)
    spent, is_down = np.einsum("cp,cps->s", grid.weights, chances), np.array(states) != SOUND
    return Course(chances @ ((~is_down).sum(axis=1) < group.needed), spent @ failing, spent @ is_down)


def _with(state, member, own):
    return (*state[:member], own, *state[member + 1 :])


def _chance_at_start(part, own):
    """Its age is running time, and its last test was so long ago by the calendar."""
    if not part.test_interval:
        return float(own == SOUND)
    covered = -math.expm1(-part.test_coverage * min(part.dormancy * part.last_test, part.age) / part.scale)
    missed = -math.expm1(-(1 - part.test_coverage) * part.age / part.scale)
    either = [(1 - missed) * (1 - covered), (1 - missed) * covered, missed * (1 - covered), missed * covered]
    return [*either, 0.0, 0.0][own]


def _wanted(group, state):
    """The members that run, or would if they had no hidden failure."""
    return [member for member, own in enumerate(state) if own < IN_REPAIR][: group.needed]


def _moves(group, state):
    """The rate of each move, the state that it leads to, and who has a failure that is paid for."""
    for member, (part, own) in enumerate(zip(group.parts, state, strict=True)):
        hidden = part.dormancy / part.scale
        if own >= IN_REPAIR:
            yield 1 / part.repair_time, _with(state, member, SOUND if own == IN_REPAIR else MISSED), []
        elif member in _wanted(group, state):
            yield 1 / part.scale, _with(state, member, IN_REPAIR), [member]
        elif not part.test_interval:
            yield hidden, _with(state, member, IN_REPAIR), [member]
        else:
            if own in (SOUND, MISSED):
                yield hidden * part.test_coverage, _with(state, member, own + 1), [member]
            if own in (SOUND, FOUND_BY_TEST):
                yield hidden * (1 - part.test_coverage), _with(state, member, own + 2), []


def _after_calls(group, before, state):
    called = [m for m in _wanted(group, state) if m not in _wanted(group, before)]
    # A part that has just been mended always starts.
    called = [m for m in called if before[m] < IN_REPAIR or state[m] != SOUND]
    if not called:
        yield 1.0, state, []
        return
    member = called[0]
    misses = group.parts[member].start_failure if state[member] == SOUND else 1.0
    yield 1 - misses, state, []
    for chance, last, failed in _after_calls(group, state, _with(state, member, IN_REPAIR)):
        yield misses * chance, last, failed + [member] * (state[member] in (SOUND, MISSED))
