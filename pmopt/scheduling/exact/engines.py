"""The solvers that take a schedule's programme. SCIP and GLOP come with OR-Tools, and can be interrupted."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.programme import Programme
from pmopt.solvers import cbc, cpsat
from pmopt.solvers.model import Adapter, LinearModel, RealConstraint, checking_clock
from pmopt.solvers.stopping import UnsupportedProblem

RUNNERS_UP = 5
# These two kinds of cut take most of SCIP's time on a path model, and barely move its bound.
SCIP_SETTINGS = """
misc/catchctrlc = FALSE
separating/aggregation/freq = -1
separating/gomory/freq = -1
separating/maxroundsroot = 15
"""


class SolveRequest(NamedTuple):
    """Stop within `allowance` of the bound. `start` has the binaries of a good solution, or none."""

    clock: Clock
    allowance: float
    start: Floats | None = None


class Solution(NamedTuple):
    """An infinite `bound` means that nothing is feasible. `runners_up` are other good solutions."""

    values: Floats | None
    bound: float
    runners_up: Sequence[Floats] = ()


Engine = Callable[[Programme, SolveRequest], Solution]


def as_model(programme: Programme, meanings: Sequence[str] = ()) -> LinearModel:
    """In the form that selection's adapters take, which maximises."""
    count = len(programme.cost)
    model = LinearModel(
        (-programme.cost + 0.0).tolist(),
        [
            upper if is_real else 1
            for upper, is_real in zip(programme.upper.tolist(), programme.is_real, strict=True)
        ],
        [*meanings, *["a closer bound on downtime"] * (count - len(meanings))],
        reals=set(np.flatnonzero(programme.is_real).tolist()),
    )
    for block, rows in enumerate(programme.blocks):
        matrix = rows.matrix
        for row, limit in enumerate(checking_clock(rows.limit.tolist())):
            own = slice(*matrix.indptr[row : row + 2])
            columns, amounts = matrix.indices[own].tolist(), matrix.data[own].tolist()
            name = f"{rows.name}_{row if len(rows.limit) > 1 else ''}_{block}".replace("__", "_")
            if rows.is_real:
                model.real_constraints.append(RealConstraint(name, columns, amounts, limit))
            else:
                model.require(name, dict(zip(columns, amounts, strict=True)), limit, rows.is_equality)
    return model


def _by_adapter(adapter: Adapter, programme: Programme, request: SolveRequest) -> Solution:
    values, bound, _ = adapter(as_model(programme), request.clock, request.allowance)
    return Solution(values, programme.constant - bound)


def _by_scip(programme: Programme, request: SolveRequest) -> Solution:
    from ortools.linear_solver import pywraplp

    solver = _loaded("SCIP", programme, ~programme.is_real & ~programme.is_implied)
    solver.SetSolverSpecificParametersAsString(f"limits/absgap = {request.allowance!r}{SCIP_SETTINGS}")
    if request.start is not None:
        solver.SetHint(solver.variables()[: len(request.start)], request.start.tolist())
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
    status = _solved(solver, parameters, request.clock)
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return Solution(
            None, math.inf if status == solver.INFEASIBLE and not request.clock.expired else -math.inf
        )
    bound, found = (
        solver.Objective().BestBound() + programme.constant,
        [np.array(_response(solver).variable_value)],
    )
    while len(found) <= RUNNERS_UP and solver.NextSolution():
        found.append(np.array(_response(solver).variable_value))
    return Solution(found[0], bound, found[1:])


def solve_lp(programme: Programme, clock: Clock) -> tuple[Floats, Floats] | None:
    """The linear programme's solution and each row's price, if it was solved."""
    from ortools.linear_solver import pywraplp

    solver = _loaded("GLOP", programme, np.zeros_like(programme.is_real))
    steps = 1000 + 10 * (solver.NumVariables() + solver.NumConstraints())  # It can cycle among like tangents.
    solver.SetSolverSpecificParametersAsString(
        f"use_dual_simplex: true change_status_to_imprecise: false max_number_of_iterations: {steps}"
    )
    if _solved(solver, pywraplp.MPSolverParameters(), clock) != solver.OPTIMAL:
        return None
    response = _response(solver)
    return np.array(response.variable_value), -np.array(response.dual_value)


def _loaded(name: str, programme: Programme, is_whole: Flags) -> Any:
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    matrix, limits, is_equality = programme.stacked()
    model, starts = linear_solver_pb2.MPModelProto(), matrix.indptr.tolist()
    columns, amounts = matrix.indices.tolist(), matrix.data.tolist()
    variables = zip(programme.cost.tolist(), programme.upper.tolist(), is_whole.tolist(), strict=True)
    for cost, upper, is_integer in checking_clock(variables):
        model.variable.add(
            lower_bound=0, upper_bound=upper, objective_coefficient=cost, is_integer=is_integer
        )
    rows = zip(
        np.where(is_equality, limits, -np.inf).tolist(), limits.tolist(), pairwise(starts), strict=True
    )
    for low, high, (start, end) in checking_clock(rows):
        model.constraint.add(
            lower_bound=low, upper_bound=high, var_index=columns[start:end], coefficient=amounts[start:end]
        )
    solver = pywraplp.Solver.CreateSolver(name)
    if solver is None:
        raise UnsupportedProblem(f"this build of OR-Tools has no {name}")
    if fault := solver.LoadModelFromProto(model):
        raise UnsupportedProblem(f"{name} rejected the model ({fault[:200]})")
    return solver


def _solved(solver: Any, parameters: Any, clock: Clock) -> Any:
    if math.isfinite(clock.remaining):
        solver.SetTimeLimit(math.ceil(1000 * min(clock.remaining, 1e9)) + 1)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.Solve, parameters)
        try:
            while not wait([running], timeout=0.05).done and not clock.expired:
                pass
        finally:
            while not running.done():
                solver.InterruptSolve()
                wait([running], timeout=0.05)
    return running.result()


def _response(solver: Any) -> Any:
    from ortools.linear_solver import linear_solver_pb2

    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    return response


ENGINES: dict[str, Engine] = {
    "scip": _by_scip,
    "cbc": partial(_by_adapter, cbc.solve),
    "cpsat": partial(_by_adapter, cpsat.solve),
}
