"""The best plan beside the heuristics' plans, with what the user should know about it."""

from dataclasses import dataclass, replace

from pmopt.errors import InputError, listed, spell
from pmopt.plant.instance import Instance
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import report_score, side_step, step
from pmopt.selection.advice import IfStopped, if_stopped, proxy_warning, remarks_on
from pmopt.selection.binding_limits import LimitUse, limit_uses
from pmopt.selection.cold_spares import if_spares_were_cold
from pmopt.selection.heuristics.greedy import iterative_work
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.methods import HEURISTICS, ITERATIVE
from pmopt.selection.problem.objectives import objective_for
from pmopt.selection.problem.plan import Plan, build_checked_plan
from pmopt.selection.problem.problem import Problem
from pmopt.selection.progress import tracking_progress
from pmopt.selection.solve import PlanSolution, describe_defeat, run_solver
from pmopt.selection.why import Why, explain_choice

MOST_RELIABLE = "most-reliable"
MOST_RELIABLE_SECONDS = 3.0
ITERATIVE_WORK = 3e7
HEURISTICS_SHARE, LEAST_SECONDS = 0.3, 0.3
RESERVE_SHARE, RESERVE_SECONDS = 0.1, 6.0
# With at most this many actions, the side questions are quick enough even without a comparison.
FEW_ACTIONS = 50
# With more than this many, the plan for cold spares is not sought at all.
SOME_ACTIONS = 500


@dataclass(frozen=True, repr=False)
class Comparison:
    """The data of a `SolveResult`, which describes each field."""

    instance: Instance
    objective: str
    plan: Plan
    alternatives: tuple[Plan, ...]
    warnings: tuple[str, ...]
    proxy_warning: str
    why: Why | None
    limits: tuple[LimitUse, ...]
    if_stopped: IfStopped | None
    _problem: Problem


def compare_methods(
    problem: Problem,
    solver: str | UserSolver,
    clock: Clock,
    gap: float,
    with_alternatives: bool,
    asked_about: str | None,
) -> Comparison:
    instance, objective = problem.rules.context.instance, problem.objective
    warnings = [*instance.notes, *problem.warnings]
    with tracking_progress(problem):
        others = _heuristic_plans(problem, clock, warnings) if with_alternatives else []
        # Hold some time back from the search, for the side questions below.
        reserve = min(RESERVE_SHARE * clock.remaining, RESERVE_SECONDS) if with_alternatives else 0.0
        solved = run_solver(problem, solver, Clock(clock.remaining - reserve, clock), gap)
        solved = _no_worse_than(others, solved, problem)
    warnings += solved.notes
    if with_alternatives and objective.is_index and problem.rules.context.knows_mission:
        others += _most_reliable(problem, [solved, *others], clock, warnings)
    if clock.interrupted:
        warnings.append("Interrupted: this is the best plan found so far.")
    warnings += remarks_on(problem, solved)
    reliable = (other.plan for other in others if other.plan.solver == MOST_RELIABLE)
    proxy = next((proxy_warning(problem, solved.plan, plan) for plan in reliable), "")
    if proxy:
        warnings.append(proxy)
    reason = None
    if asked_about is not None:
        with side_step(f"answering {spell('why')}"):
            reason = explain_choice(problem, solved, asked_about, solver, clock, gap)
    is_small = len(problem.rules.allowed_actions) <= FEW_ACTIONS
    lifts = solved.plan.bound is not None and (with_alternatives or is_small)
    with side_step("finding what holds the plan back"):
        limits = limit_uses(problem, solved, clock if lifts and not clock.interrupted else None, gap)
        stopped = if_stopped(problem, solved, clock) if with_alternatives and lifts else None
    assumptions = objective.doubts_at(solved.rows)
    is_quick = is_small or (with_alternatives and len(problem.rules.allowed_actions) <= SOME_ACTIONS)
    assumptions += if_spares_were_cold(problem, solved.rows, solver, gap, clock if is_quick else None)
    alternatives = tuple(other.plan for other in others)
    return Comparison(
        replace(instance, request_assumptions=(*instance.request_assumptions, *assumptions)),
        objective.name,
        solved.plan,
        alternatives,
        tuple(warnings),
        proxy,
        reason,
        limits,
        stopped,
        problem,
    )


@step("trying the simple rules")
def _heuristic_plans(problem: Problem, clock: Clock, warnings: list[str]) -> list[PlanSolution]:
    """They run first, on a share of the time. One that is cut short would mislead, so it is dropped."""
    share = Clock(clock.remaining * HEURISTICS_SHARE + LEAST_SECONDS, clock.extended(LEAST_SECONDS))
    plans: list[PlanSolution] = []
    left_out = []
    for name in HEURISTICS:
        picks = max((len(each.plan.actions) for each in plans), default=0)
        if share.expired or (name in ITERATIVE and iterative_work(problem, picks) > ITERATIVE_WORK):
            left_out.append(name)
            continue
        solved = run_solver(problem, name, share)
        if share.expired and (name in ITERATIVE or (problem.rules.has_queues and plans)):
            left_out.append(name)
        else:
            plans.append(solved)
            report_score(problem.objective.score(solved.rows))
    if left_out:
        warnings.append(
            f"The comparison leaves out {listed(left_out)}, as too slow on this plant. "
            f"Run any of them with {spell('solver')}."
        )
    return plans


def _no_worse_than(others: list[PlanSolution], solved: PlanSolution, problem: Problem) -> PlanSolution:
    """Take a heuristic's plan if it is better. Should it beat a proof or a bound, withdraw that claim."""
    objective, own = problem.objective, solved.plan
    best = max([solved, *others], key=lambda each: objective.score(each.rows))
    is_beaten = objective.clearly_beats(objective.score(best.rows), objective.score(solved.rows))
    if own.bound is None or not is_beaten:
        return solved
    is_refuted = own.status == "optimal" or objective.shortfall(best.plan.value, own.bound) < 0
    plan = replace(best.plan, solver=own.solver, status="feasible", bound=None if is_refuted else own.bound)
    return PlanSolution(plan, best.rows, (*solved.notes, describe_defeat(best.plan.solver, own.solver)))


@side_step("looking for the most reliable plan")
def _most_reliable(
    problem: Problem, known: list[PlanSolution], whole: Clock, warnings: list[str]
) -> list[PlanSolution]:
    """Its `value` is by the measure, like the others'. Its `status` says if it is the most reliable."""
    if whole.expired:
        warnings.append("No time was left to look for the most reliable plan.")
        return []
    clock = Clock(MOST_RELIABLE_SECONDS, whole)
    try:
        reliable = replace(
            problem, objective=objective_for(problem.rules, "reliability"), shows_availability=False
        )
        found = run_solver(reliable, "auto", clock)
    except InputError as error:
        warnings.append(f"The most reliable plan was not found: {error}")
        return []
    rows = found.rows
    if found.plan.status != "optimal":
        rows = max([rows, *(each.rows for each in known)], key=reliable.objective.score)
    plan = build_checked_plan(problem, rows, MOST_RELIABLE, clock.elapsed)
    return [PlanSolution(replace(plan, status=found.plan.status), rows)]
