"""The cheapest way to do forced work when each piece of it has several modes (a multi-mode RCPSP)."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import listening
from pmopt.solvers import cpsat
from pmopt.solvers.model import LinearModel
from pmopt.turnaround.pools import Cumulative, JobCount
from pmopt.turnaround.serial_generation import Shape
from pmopt.turnaround.shutdown import Shutdown

# CP-SAT optimises exactly as long as the objective's coefficients add up to no more bits than this.
OBJECTIVE_BITS = 48
# There is no plan at all without this search, so it may run a little past the deadline.
OVERTIME_SECONDS = 0.5


class Mode(NamedTuple):
    """One way of doing a piece of work: its job, and its cost and labour in whole units."""

    job: int
    cost: int
    labour: int


def cheapest_modes(
    shutdown: Shutdown, pieces: list[list[Mode]], most_labour: int | None
) -> tuple[list[int] | None, bool]:
    """Choose a job for each piece of work. Return the jobs, or None, and whether the search finished."""
    modes = [mode for piece in pieces for mode in piece]
    model, clock = _build_model(shutdown, pieces, most_labour), Clock.in_force().extended(OVERTIME_SECONDS)
    costs = {variable: mode.cost for variable, mode in enumerate(modes)}
    cost_unit = 2 ** max(sum(costs.values()).bit_length() - OBJECTIVE_BITS, 0)
    model.objective[: len(modes)] = [-(mode.cost // cost_unit) for mode in modes]

    def solve(most_cost: int | None = None) -> tuple[list[Mode] | None, bool]:
        trial = model.with_constraints(model.constraints)
        if most_cost is not None:
            trial.require("cost", costs, most_cost)
        with Clock().governing(), listening(None):
            values, _, is_proven = cpsat.solve(trial, clock, 0.0)
        return None if values is None else [modes[taken] for taken in np.flatnonzero(values)], is_proven

    best, is_proven = solve()
    if best is None:
        return None, is_proven
    # The optimum of the rounded costs is a lower bound. The last digits are settled by exact limits on the
    # cost, which in turn ask for any saving, as there is seldom one, and for half of what may be left.
    lower = sum(mode.cost // cost_unit for mode in best) * cost_unit
    halves = itertools.cycle((False, True))
    while is_proven and lower < (upper := sum(mode.cost for mode in best)):
        most_cost = (lower + upper) // 2 if next(halves) else upper - 1
        cheaper, is_proven = solve(most_cost)
        if cheaper is None:
            lower = most_cost + 1
        else:
            best = cheaper
    return [mode.job for mode in best], is_proven


def _build_model(shutdown: Shutdown, pieces: list[list[Mode]], most_labour: int | None) -> LinearModel:
    model = LinearModel()
    variables = {mode: model.add_variable("") for piece in pieces for mode in piece}
    for piece in pieces:
        model.require("one_mode", {variables[mode]: 1 for mode in piece}, 1, is_equality=True)
    if most_labour is not None and sum(mode.labour for mode in variables) > most_labour:
        model.require("labour", {variable: mode.labour for mode, variable in variables.items()}, most_labour)
    for number, pool in enumerate(shutdown.pools):
        by_shape = defaultdict(list)
        for (job, *_), variable in variables.items():
            if shutdown.pool_of[job] == number:
                by_shape[Shape(int(shutdown.people[job]), int(shutdown.ticks[job]))].append(variable)
        work = {variable: shape.work for shape, own in by_shape.items() for variable in own}
        if sum(work.values()) > pool.people * pool.horizon:
            model.require("work", work, pool.people * pool.horizon)
        counts = {shape: JobCount(0, len(own), own, [1] * len(own)) for shape, own in by_shape.items()}
        model.global_constraints.append(Cumulative(pool, counts))
    return model
