"""CP-SAT, from OR-Tools."""

import math
from typing import Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import listener, step
from pmopt.solvers.model import Answer, LinearModel, Timetable, checking_clock
from pmopt.solvers.sat import LARGEST_PRESOLVED_ROW, LARGEST_ROW, run_cpsat
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.turnaround.cumulative import Intervals

# CP-SAT takes whole numbers only, and refuses sums that come near 2^63.
OBJECTIVE_TOTAL = 2.0**50
PRESOLVE_UP_TO = 3000  # It takes minutes on a long knapsack.
# A real variable has up to 2 to this power steps, and a row of real numbers is scaled to about this power.
STEP_BITS, ROW_BITS = 26, 56


@step("searching with CP-SAT")
def solve(model: LinearModel, clock: Clock, allowance: float) -> Answer:
    from ortools.sat.python import cp_model

    size = len(model.upper)
    presolves = size <= PRESOLVE_UP_TO and not model.reals
    model, steps = _in_steps(model.with_small_rows(LARGEST_PRESOLVED_ROW if presolves else LARGEST_ROW))
    worths = np.array(model.objective)
    total = float(np.abs(worths) @ np.maximum(model.upper, 1))
    is_whole = total < OBJECTIVE_TOTAL and bool(np.all(worths == np.round(worths)))
    scale = 1.0 if is_whole else 2.0 ** min(math.floor(math.log2(OBJECTIVE_TOTAL) - math.log2(total)), 1000)

    program, variables = _program(model, np.round(worths * scale).astype(np.int64).tolist())
    timetables = [_intervals(program, variables, timetable) for timetable in model.timetables]
    heard = listener()
    solver, status = run_cpsat(
        program,
        clock,
        heard and (lambda score=-math.inf, bound=math.inf: heard(score / scale, bound / scale)),
        linearization_level=2,
        cp_model_presolve=presolves,
        absolute_gap_limit=allowance * scale,
    )
    if status == cp_model.MODEL_INVALID:
        raise UnsupportedProblem(f"CP-SAT rejected the model ({program.validate()[:200]})")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        is_infeasible = status == cp_model.INFEASIBLE
        return Answer(None, -math.inf if is_infeasible else math.inf, is_infeasible)
    for (pool, _), intervals in zip(model.timetables, timetables, strict=True):
        pool.remember(*intervals.read(solver))
    solution = np.array(list(solver.response_proto.solution)[: len(variables)], dtype=np.float64)
    if status == cp_model.OPTIMAL and solver.best_objective_bound <= solver.objective_value:
        return Answer((solution * steps)[:size], float(solution @ worths), is_proven=True)
    return Answer(
        (solution * steps)[:size],
        (solver.best_objective_bound + size * (not is_whole)) / scale,
        is_proven=False,
    )


def _in_steps(model: LinearModel) -> tuple[LinearModel, Floats]:
    """With each real variable as a count of small steps, and their sizes. Rounding only ever eases a row."""
    steps, reals = np.ones(len(model.upper)), sorted(model.reals)
    if not reals:
        return model, steps
    steps[reals] = 2.0 ** (np.frexp(np.array(model.upper)[reals])[1] - STEP_BITS)
    upper, is_real = np.floor(model.upper / steps), np.isin(np.arange(len(steps)), reals)
    whole = LinearModel(
        (model.objective * steps).tolist(),
        upper.tolist(),
        model.meanings,
        list(model.constraints),
        model.timetables,
    )
    for name, variables, coefficients, limit, _ in checking_clock(model.real_constraints):
        amounts = np.array(coefficients) * steps[variables]
        limit += np.abs(amounts) @ is_real[variables]
        scale = 2.0 ** (
            ROW_BITS - math.frexp(np.abs(amounts) @ np.maximum(upper[variables], 1) + abs(limit))[1]
        )
        whole.require(
            name, dict(zip(variables, np.floor(amounts * scale), strict=True)), math.ceil(limit * scale)
        )
    return whole, steps


def _program(model: LinearModel, worths: list[int]) -> tuple[Any, list[Any]]:
    from ortools.sat.python import cp_model

    program = cp_model.CpModel()
    variables = [program.new_int_var(0, int(upper), "") for upper in checking_clock(model.upper)]
    for _, members, coefficients, limit, is_equality in checking_clock(model.constraints):
        terms = cp_model.LinearExpr.weighted_sum([variables[member] for member in members], coefficients)
        program.add(terms == limit if is_equality else terms <= limit)
    program.maximize(cp_model.LinearExpr.weighted_sum(variables, worths))
    return program, variables


def _intervals(program: Any, variables: list[Any], timetable: Timetable) -> Intervals:
    from ortools.sat.python import cp_model

    counts = {}
    for shape, (members, coefficients, built_in, most) in timetable.counts.items():
        chosen = cp_model.LinearExpr.weighted_sum([variables[member] for member in members], coefficients)
        counts[shape] = (chosen + built_in, most) if members else (built_in, built_in)
    return Intervals(program, counts, timetable.pool.people, timetable.pool.horizon)
