"""A group with spares, constant rates and exponential repairs, as a Markov chain on the parts in repair."""

import math
from itertools import product

import numpy as np
from scipy.linalg import expm

from tests.truth.description import Course


def has_no_memory(group):
    return all(part.shape == part.repair_shape == 1 and part.repair_time > 0 for part in group.parts)


def solve_chain(group, grid):
    parts = group.parts
    states = [
        frozenset(part for part, is_down in zip(parts, flags, strict=True) if is_down)
        for flags in product((False, True), repeat=len(parts))
    ]
    number = {state: row for row, state in enumerate(states)}
    rates, failing = np.zeros((len(states), len(states))), np.zeros((len(states), len(parts)))
    for state in states:
        for rate, after in _moves(group, state):
            rates[number[state], number[after]] += rate
            failing[number[state]] += [rate * (part in after - state) for part in parts]
    rates -= np.diag(rates.sum(axis=1))
    starts, over_cell = [np.eye(1, len(states))[0]], expm(rates * grid.step)
    for _ in range(grid.cells - 1):
        starts.append(starts[-1] @ over_cell)
    chances = np.stack([np.array(starts) @ expm(rates * offset) for offset in grid.offsets], axis=1)
    spent = np.einsum("cp,cps->s", grid.weights, chances)
    is_down = [len(_sound(group, state)) < group.needed for state in states]
    holds = [[part in state for part in parts] for state in states]
    return Course(chances @ is_down, spent @ failing, spent @ holds)


def _sound(group, down):
    return [train for train in group.trains if down.isdisjoint(train)]


def _running_share(group, down, train):
    """A train that is down is given the share that it would have."""
    sound = _sound(group, down - set(train))
    if group.is_rotated:
        return min(group.on_duty / len(sound), 1)
    return float(train in group.trains[: group.on_duty] or train in sound[: group.needed])


def _moves(group, down):
    for train in group.trains:
        share = _running_share(group, down, train)
        for part in train:
            if part in down:
                yield 1 / part.repair_time, down - {part}
                continue
            yield (1 - share) * part.dormancy / part.scale, down | {part}
            for chance, after in _after_stopping(group, down, down | {part}):
                yield chance * share / part.scale, after


def _after_stopping(group, before, down):
    """The chance of each state in which the calls end, when a running train has just stopped."""
    sound = _sound(group, down)
    if sound == _sound(group, before):
        called = []
    elif group.is_rotated:
        called = sound if len(sound) >= group.on_duty else []
    else:
        called = [t for t in sound if _running_share(group, down, t) > _running_share(group, before, t)]
    if not called:
        yield 1.0, down
    for train in called:
        for flags in product((False, True), repeat=len(train)):
            fates = list(zip(train, flags, strict=True))
            chance = math.prod(p.start_failure if fails else 1 - p.start_failure for p, fails in fates)
            after = down | {part for part, fails in fates if fails}
            for further, last in _after_stopping(group, down, after):
                yield chance * further / len(called), last
