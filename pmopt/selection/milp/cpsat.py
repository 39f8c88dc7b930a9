"""CP-SAT, from OR-Tools."""

import math
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from pmopt.clock import Clock
from pmopt.selection.milp.model import Answer, Model
from pmopt.selection.problem.effort import Unsuited

# CP-SAT takes whole numbers only, and refuses sums that come near 2^63.
OBJECTIVE_TOTAL = 2.0**50
LARGEST_TOTAL = 2**61
PRESOLVE_UP_TO = 3000


def solve(model: Model, clock: Clock, allowance: float) -> Answer:
    from ortools.sat.python import cp_model

    size = len(model.upper)
    model = model.with_small_coefficients(LARGEST_TOTAL // (size + 1), 2**24)
    worths = np.array(model.objective)
    total = float(np.abs(worths).sum())
    is_whole = total < OBJECTIVE_TOTAL and bool(np.all(worths == np.round(worths)))
    scale = 1.0 if is_whole else 2.0 ** min(math.floor(math.log2(OBJECTIVE_TOTAL) - math.log2(total)), 1000)

    program = cp_model.CpModel()
    variables = [program.new_int_var(0, upper, f"x{number}") for number, upper in enumerate(model.upper)]
    for _, members, coefficients, limit, is_equality in model.constraints:
        terms = cp_model.LinearExpr.weighted_sum([variables[member] for member in members], coefficients)
        program.add(terms == limit if is_equality else terms <= limit)
    program.maximize(
        cp_model.LinearExpr.weighted_sum(variables, np.round(worths * scale).astype(np.int64).tolist())
    )

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # Several would return different tied plans from run to run.
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_presolve = size <= PRESOLVE_UP_TO  # It takes minutes on a long knapsack.
    solver.parameters.absolute_gap_limit = allowance * scale
    solver.parameters.catch_sigint_signal = False
    if math.isfinite(clock.remaining):
        solver.parameters.max_time_in_seconds = clock.remaining
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, program)
        try:
            while not wait([running], timeout=0.05).done and not clock.interrupted:
                pass
        finally:
            while not running.done():
                solver.stop_search()
                wait([running], timeout=0.05)
    status = running.result()

    if status == cp_model.MODEL_INVALID:
        raise Unsuited(f"CP-SAT rejected the model ({program.validate()[:200]})")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        is_infeasible = status == cp_model.INFEASIBLE
        return Answer(None, -math.inf if is_infeasible else math.inf, is_infeasible)
    solution = np.array([solver.value(variable) for variable in variables], dtype=np.float64)
    if status == cp_model.OPTIMAL and solver.best_objective_bound <= solver.objective_value:
        return Answer(solution[:size], float(solution @ worths), is_proven=True)
    return Answer(
        solution[:size], (solver.best_objective_bound + size * (not is_whole)) / scale, is_proven=False
    )
