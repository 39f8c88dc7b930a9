"""Runs one solver or heuristic on a problem, and checks what it returns."""

import math
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.clock import Clock, OutOfTime
from pmopt.errors import InputError
from pmopt.kernels import without_compiling
from pmopt.measures.table import known_name
from pmopt.selection.exact.quick_bound import quick_bound
from pmopt.selection.heuristics.greedy import greedy_index, greedy_marginal, greedy_ratio
from pmopt.selection.heuristics.own_solver import OwnSolver, Selection, read_plan
from pmopt.selection.heuristics.trimming import trimmed
from pmopt.selection.methods import HEURISTICS, SOLVERS
from pmopt.selection.problem.effort import Effort, Found, Unsuited, is_closed
from pmopt.selection.problem.plan import BrokenPlan, Plan, checked_plan
from pmopt.selection.problem.problem import Problem

SECONDS_TO_COMPILE = 15.0
FALLBACK_SECONDS = 0.4


class Solved(NamedTuple):
    plan: Plan
    rows: Ints


def solver_name(solver: str | OwnSolver, flag: str = "--solver") -> str:
    if callable(solver):
        return str(getattr(solver, "__name__", type(solver).__name__))
    return known_name(solver, [*SOLVERS, *HEURISTICS], flag, "solver")


def run(problem: Problem, solver: str | OwnSolver, clock: Clock, gap: float = 0.0) -> Solved:
    name, timer = solver_name(solver), Clock()
    if callable(solver):
        chosen = solver(Selection(problem))
        try:
            rows = read_plan(problem, chosen)
        except InputError as error:
            raise BrokenPlan(f"The plan from {name} is infeasible: {error}") from None
        return Solved(checked_plan(problem, rows, name, timer.elapsed), rows)
    with without_compiling(clock.remaining < SECONDS_TO_COMPILE):
        if name in HEURISTICS:
            rows = trimmed(problem, HEURISTICS[name](problem, clock))
            return Solved(checked_plan(problem, rows, name, timer.elapsed), rows)
        effort = Effort(clock, lambda score: problem.objective.allowance(score, gap))
        (found, bound, is_proven), ran = _search(problem, name, effort)
        rows = _best_known(problem, found, is_proven)
    if not is_proven:
        bound = min(bound, quick_bound(problem))
        is_proven = is_closed(problem.objective.score(rows), bound)
    rows = trimmed(problem, rows)
    return Solved(checked_plan(problem, rows, ran, timer.elapsed, bound, is_proven), rows)


def _search(problem: Problem, name: str, effort: Effort) -> tuple[Found, str]:
    found, ran = _attempt(problem, name, effort)
    if found.picks is None:
        # The least plan is always feasible, so a solver that says otherwise has proved nothing.
        return Found(None, math.inf if found.bound == -math.inf else found.bound), ran
    if not problem.rules.violations(found.picks):
        return found, ran
    if problem.options.is_exact:
        return Found(None, math.inf), ran
    # Amounts were rounded in the plan's favour, and it fits only so. Round against it; the bound stands.
    safe = _attempt(Problem(problem.rules, problem.objective, round_up=True), name, effort)[0].picks
    return Found(None if safe is None or problem.rules.violations(safe) else safe, found.bound), ran


def _attempt(problem: Problem, name: str, effort: Effort) -> tuple[Found, str]:
    try:
        return SOLVERS[name](problem, effort)
    except OutOfTime:
        return Found(None, math.inf), "dp" if name == "auto" else name
    except Unsuited as reason:
        advice = "" if name == "auto" else " Use `--solver auto`, which picks one that can."
        raise InputError(f"--solver {name} cannot take this problem: {reason}.{advice}") from None


def _best_known(problem: Problem, found: Ints | None, is_proven: bool) -> Ints:
    if found is not None and is_proven:
        return found
    plans = [] if found is None else [found]
    plans += [greedy(problem, Clock()) for greedy in (greedy_ratio, greedy_index)]
    plans += [] if problem.objective.is_index else [greedy_marginal(problem, Clock(FALLBACK_SECONDS))]
    return max(plans, key=problem.objective.score)
