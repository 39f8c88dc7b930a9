"""OR-Tools' `MPSolver` interface, through which SCIP and the LP solver GLOP are reached."""

import math
from collections.abc import Container
from typing import Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock
from pmopt.solvers.interruption import run_interruptibly
from pmopt.solvers.model import LinearModel, checking_clock
from pmopt.solvers.stopping import SolverUnavailable, UnsupportedProblem


def load_model(name: str, model: LinearModel, continuous: Container[int], scale: float = 1.0) -> Any:
    """Create the named solver, set to minimise the objective times −`scale`."""
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    assert not model.global_constraints
    proto = linear_solver_pb2.MPModelProto()
    for number, (worth, upper) in enumerate(checking_clock(zip(model.objective, model.upper, strict=True))):
        cost, is_whole = 0.0 - scale * worth, number not in continuous
        proto.variable.add(lower_bound=0, upper_bound=upper, objective_coefficient=cost, is_integer=is_whole)
    for _, variables, amounts, limit, is_equality, _ in model.rows():
        low = limit if is_equality else -math.inf
        proto.constraint.add(lower_bound=low, upper_bound=limit, var_index=variables, coefficient=amounts)
    solver = pywraplp.Solver.CreateSolver(name)
    if solver is None:
        raise SolverUnavailable(f"this build of OR-Tools has no {name}")
    if fault := solver.LoadModelFromProto(proto):
        raise UnsupportedProblem(f"{name} rejected the model ({fault[:200]})")
    return solver


def run_mpsolver(solver: Any, clock: Clock, settings: str) -> Any:
    """Solve with these settings, which are in the solver's own syntax, and return the status."""
    from ortools.linear_solver import pywraplp

    solver.SetSolverSpecificParametersAsString(settings)
    if math.isfinite(clock.remaining):
        solver.SetTimeLimit(math.ceil(1000 * min(clock.remaining, 1e9)) + 1)
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
    return run_interruptibly(lambda: solver.Solve(parameters), solver.InterruptSolve, clock)


def read_solution(solver: Any) -> tuple[Floats, Floats]:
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
    return read_solution(solver) if run_mpsolver(solver, clock, settings) == solver.OPTIMAL else None
