"""The adapter for CP-SAT, from OR-Tools, with the settings that make its answers sound and repeatable."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import Listener, listener, step
from pmopt.solvers.model import Answer, LinearModel, checking_clock
from pmopt.solvers.stopping import UnsupportedProblem, run_interruptibly

# CP-SAT takes whole numbers only, and refuses sums that come near 2^63.
OBJECTIVE_TOTAL, LARGEST_ROW = 2.0**50, 2**61
# CP-SAT 9.15's presolve adds up a row in 32 bits, and proves wrong optima when that overflows.
LARGEST_PRESOLVED_ROW = 2**31 - 1
PRESOLVE_UP_TO = 3000  # With more variables, presolving a knapsack takes minutes.
# A continuous variable gets up to 2^STEP_BITS steps, and a real constraint is scaled to about 2^ROW_BITS.
STEP_BITS, ROW_BITS = 26, 56


@step("searching with CP-SAT")
def solve(model: LinearModel, clock: Clock, allowance: float) -> Answer:
    from ortools.sat.python import cp_model

    size = len(model.upper)
    presolves = size <= PRESOLVE_UP_TO and not model.reals
    model, steps = _discretise(model.with_small_rows(LARGEST_PRESOLVED_ROW if presolves else LARGEST_ROW))
    worths = np.array(model.objective)
    total = float(np.abs(worths) @ np.maximum(model.upper, 1))
    is_whole = total < OBJECTIVE_TOTAL and bool(np.all(worths == np.round(worths)))
    scale = 1.0 if is_whole else 2.0 ** min(math.floor(math.log2(OBJECTIVE_TOTAL) - math.log2(total)), 1000)
    program = _build_program(model, np.round(worths * scale).astype(np.int64).tolist())
    gap = allowance * scale
    settings = {"linearization_level": 2, "cp_model_presolve": presolves, "absolute_gap_limit": gap}
    solver, status = run_cpsat(program, clock, settings, listener(), scale)
    if status == cp_model.MODEL_INVALID:
        raise UnsupportedProblem(f"CP-SAT rejected the model ({program.validate()[:200]})")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer.without_solution(status == cp_model.INFEASIBLE)
    for constraint in model.global_constraints:
        constraint.read(solver)
    solution = np.array(list(solver.response_proto.solution)[: len(worths)], dtype=np.float64)
    values = (solution * steps)[:size]
    if status == cp_model.OPTIMAL and solver.best_objective_bound <= solver.objective_value:
        return Answer(values, float(solution @ worths), is_proven=True)
    rounding = 0 if is_whole else size
    return Answer(values, (solver.best_objective_bound + rounding) / scale, is_proven=False)


def run_cpsat(
    program: Any, clock: Clock, settings: dict[str, Any], heard: Listener | None = None, scale: float = 1.0
) -> tuple[Any, Any]:
    """Solve a `CpModel` whose objective is the score times `scale`. Return the solver and its status."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # Several would return different tied plans from run to run.
    solver.parameters.presolve_inclusion_work_limit = 0  # This turns off the step that overflows.
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = clock.remaining
    for name, value in settings.items():
        setattr(solver.parameters, name, value)

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            assert heard is not None
            heard(self.objective_value / scale, self.best_objective_bound / scale)

    if heard is not None:
        solver.best_bound_callback = lambda bound: heard(bound=bound / scale)
    reporter = Reporter() if heard else None
    return solver, run_interruptibly(lambda: solver.solve(program, reporter), solver.stop_search, clock)


def weighted_sum(variables: Sequence[Any], members: Sequence[int], coefficients: Sequence[int]) -> Any:
    from ortools.sat.python import cp_model

    return cp_model.LinearExpr.weighted_sum([variables[member] for member in members], coefficients)


def _discretise(model: LinearModel) -> tuple[LinearModel, Floats]:
    """Replace each continuous variable by a count of small steps, and return the steps' sizes too.

    Every rounding relaxes its constraint, so the bound stays valid.
    """
    steps, reals = np.ones(len(model.upper)), sorted(model.reals)
    steps[reals] = 2.0 ** (np.frexp(np.array(model.upper)[reals])[1] - STEP_BITS)
    upper, is_real = np.floor(model.upper / steps), np.isin(np.arange(len(steps)), reals)
    whole = model.with_constraints(row for row in model.rows() if not row.is_real)
    whole.objective, whole.upper = (model.objective * steps).tolist(), upper.tolist()
    for name, variables, coefficients, limit, *_ in (row for row in model.rows() if row.is_real):
        amounts = np.array(coefficients) * steps[variables]
        limit += np.abs(amounts) @ is_real[variables]
        largest = np.abs(amounts) @ np.maximum(upper[variables], 1) + abs(limit)
        scale = 2.0 ** (ROW_BITS - math.frexp(largest)[1])
        terms = dict(zip(variables, np.floor(amounts * scale), strict=True))
        whole.require(name, terms, math.ceil(limit * scale))
    return whole, steps


def _build_program(model: LinearModel, worths: list[int]) -> Any:
    from ortools.sat.python import cp_model

    program = cp_model.CpModel()
    variables = [program.new_int_var(0, int(upper), "") for upper in checking_clock(model.upper)]
    for row in model.rows():
        total = weighted_sum(variables, row.variables, row.coefficients)
        program.add(total == row.limit if row.is_equality else total <= row.limit)
    program.maximize(cp_model.LinearExpr.weighted_sum(variables, worths))
    for constraint in model.global_constraints:
        constraint.add_to(program, variables)
    return program
