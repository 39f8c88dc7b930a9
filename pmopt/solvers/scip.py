"""The adapter for SCIP, which comes with OR-Tools."""

from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import step
from pmopt.solvers.model import Answer, LinearModel
from pmopt.solvers.mpsolver import load_model, read_solution, run_mpsolver

# SCIP's feasibility tolerance is relative, so it can tell one unit only in a row of small numbers.
DIGIT = 2**12
RUNNERS_UP = 5
# These cuts take most of SCIP's time on a path model, and barely move its bound.
PATH_SETTINGS = "separating/aggregation/freq = -1\nseparating/gomory/freq = -1\nseparating/maxroundsroot = 15"
# SCIP would otherwise round an objective that is nearly a multiple of whole numbers.
EXACT_SETTINGS = "misc/scaleobj = FALSE"


@step("searching with SCIP")
def solve(model: LinearModel, clock: Clock, allowance: float) -> Answer:
    size, scale, settings = len(model.upper), 1.0, PATH_SETTINGS
    if not model.is_path_model:
        model = model.with_small_coefficients(DIGIT, DIGIT)
        scale, settings = model.objective_scale(), EXACT_SETTINGS
    solver = load_model("SCIP", model, {*model.reals, *model.implied_integers}, scale)
    if model.hint is not None:
        solver.SetHint(solver.variables()[: len(model.hint)], model.hint.tolist())
    settings = f"limits/absgap = {float(allowance * scale)!r}\nmisc/catchctrlc = FALSE\n{settings}\n"
    status = run_mpsolver(solver, clock, settings)
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return Answer.without_solution(status == solver.INFEASIBLE and not clock.expired)
    is_proven = status == solver.OPTIMAL and allowance == 0
    answer = Answer(read_solution(solver)[0][:size], -solver.Objective().BestBound() / scale, is_proven)
    for _ in range(RUNNERS_UP):
        if model.on_runner_up is not None and solver.NextSolution():
            model.on_runner_up(read_solution(solver)[0][:size])
    return answer
