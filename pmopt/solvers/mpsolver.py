"""The adapters for SCIP and for the LP solver GLOP, which OR-Tools' `MPSolver` interface reaches."""

import math
from collections.abc import Container
from typing import Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import step
from pmopt.solvers.model import Answer, Constraint, LinearModel, checking_clock
from pmopt.solvers.stopping import SolverUnavailable, UnsupportedProblem, run_interruptibly

# SCIP's feasibility tolerance is relative, so it can tell one unit only in a row of small numbers.
DIGIT = 2**12
RUNNERS_UP = 5
# These cuts take most of SCIP's time on a path model, and barely move its bound.
PATH_SETTINGS = "separating/aggregation/freq = -1\nseparating/gomory/freq = -1\nseparating/maxroundsroot = 15"
# SCIP would otherwise round an objective that is nearly a multiple of whole numbers.
EXACT_SETTINGS = "misc/scaleobj = FALSE"


@step("searching with SCIP")
def solve_with_scip(model: LinearModel, clock: Clock, allowance: float) -> Answer:
    size, scale, settings = len(model.upper), 1.0, PATH_SETTINGS
    if not model.is_path_model:
        model = model.with_small_coefficients(DIGIT, DIGIT)
        scale, settings = model.objective_scale(), EXACT_SETTINGS
    solver = load_model("SCIP", model, {*model.reals, *model.implied_integers}, scale)
    if model.hint is not None:
        solver.SetHint(solver.variables()[: len(model.hint)], model.hint.tolist())
    settings = f"limits/absgap = {float(allowance * scale)!r}\nmisc/catchctrlc = FALSE\n{settings}\n"
    status = _run(solver, clock, settings)
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return Answer.without_solution(status == solver.INFEASIBLE and not clock.expired)
    is_proven = status == solver.OPTIMAL and allowance == 0
    answer = Answer(_read_solution(solver)[0][:size], -solver.Objective().BestBound() / scale, is_proven)
    for _ in range(RUNNERS_UP):
        if model.on_runner_up is not None and solver.NextSolution():
            model.on_runner_up(_read_solution(solver)[0][:size])
    return answer


def load_model(name: str, model: LinearModel, continuous: Container[int], scale: float = 1.0) -> Any:
    """Create the named solver, set to minimise the objective times −`scale`."""
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    assert not model.global_constraints
    proto = linear_solver_pb2.MPModelProto()
    for number, (worth, upper) in enumerate(checking_clock(zip(model.objective, model.upper, strict=True))):
        cost, is_whole = 0.0 - scale * worth, number not in continuous
        proto.variable.add(lower_bound=0, upper_bound=upper, objective_coefficient=cost, is_integer=is_whole)
    add_row = proto.constraint.add
    for entry in checking_clock(model.constraints):  # `rows` would spend time on names that are not needed.
        for variables, amounts, limit in [entry[1:4]] if isinstance(entry, Constraint) else entry.terms():
            low = limit if entry.is_equality else -math.inf
            add_row(lower_bound=low, upper_bound=limit, var_index=variables, coefficient=amounts)
    solver = pywraplp.Solver.CreateSolver(name)
    if solver is None:
        raise SolverUnavailable(f"this build of OR-Tools has no {name}")
    if fault := solver.LoadModelFromProto(proto):
        raise UnsupportedProblem(f"{name} rejected the model ({fault[:200]})")
    return solver


def _run(solver: Any, clock: Clock, settings: str) -> Any:
    """Solve with these settings, which are in the solver's own syntax, and return the status."""
    from ortools.linear_solver import pywraplp

    solver.SetSolverSpecificParametersAsString(settings)
    if math.isfinite(clock.remaining):
        solver.SetTimeLimit(math.ceil(1000 * min(clock.remaining, 1e9)) + 1)
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
    return run_interruptibly(lambda: solver.Solve(parameters), solver.InterruptSolve, clock)


def _read_solution(solver: Any) -> tuple[Floats, Floats]:
    """Return the value of each variable and, for a linear programme, the dual price of each row."""
    from ortools.linear_solver import linear_solver_pb2

    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    return np.array(response.variable_value), -np.array(response.dual_value)


def solve_lp(model: LinearModel, clock: Clock) -> tuple[Floats, Floats] | None:
    """Solve the linear relaxation with GLOP. Return its solution and dual prices, or None on failure."""
    solver = load_model("GLOP", model, continuous=range(len(model.upper)))
    # The simplex method can cycle among nearly parallel rows, so its iterations are limited.
    steps = 1000 + 10 * (solver.NumVariables() + solver.NumConstraints())
    settings = f"use_dual_simplex: true change_status_to_imprecise: false max_number_of_iterations: {steps}"
    return _read_solution(solver) if _run(solver, clock, settings) == solver.OPTIMAL else None
