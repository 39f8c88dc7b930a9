"""Runs one solver or heuristic on a problem, and checks what it returns."""

import logging
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.errors import InputError, spell
from pmopt.measures.table import known_name
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import listener, logging_searches_at, report_score, search_log, side_step, step
from pmopt.runtime.threads import one_thread
from pmopt.selection.benders import solve_with_timetable
from pmopt.selection.exact.quick_bound import quick_bound
from pmopt.selection.heuristics.greedy import greedy_index, greedy_marginal, greedy_ratio
from pmopt.selection.heuristics.local_search import improve, local_search, trim_plan
from pmopt.selection.heuristics.user_heuristic import Selection, UserSolver, read_plan
from pmopt.selection.joint_model import solve_jointly
from pmopt.selection.methods import HEURISTICS, SOLVERS, Heuristic
from pmopt.selection.problem.objectives import GroupSaving
from pmopt.selection.problem.plan import BrokenPlan, Plan, build_checked_plan
from pmopt.selection.problem.problem import Problem
from pmopt.selection.progress import tracking_scores
from pmopt.selection.refinement import Solve
from pmopt.selection.shared_intervals import solve_with_shared_intervals
from pmopt.solvers.stopping import SearchResult, StoppingRule, UnsupportedProblem, is_closed
from pmopt.solvers.table import ADAPTERS

# After the deadline, greedy fallbacks, a bound and the cross-check together get this much longer.
OVERTIME_SECONDS = 0.5
FALLBACK_SECONDS, BOUND_SECONDS = 0.3, 1.0
# Searches aim at this share of the gap that was asked for, so that rounding cannot carry them past it.
WITHIN = 1 - 1e-6
# The cross-check of an outside solver gets this share of that solver's time, and at least these seconds.
CHALLENGE_SHARE, CHALLENGE_SECONDS = 0.1, 0.5
# Up to this many options, a second exact solver is as cheap as a heuristic.
FEW_OPTIONS = 60


class PlanSolution(NamedTuple):
    plan: Plan
    rows: Ints
    notes: tuple[str, ...] = ()


def solver_name(solver: str | UserSolver, argument: str = "solver") -> str:
    if callable(solver):
        return str(getattr(solver, "__name__", type(solver).__name__))
    return known_name(solver, [*SOLVERS, *HEURISTICS], spell(argument), "solver")


def run_solver(problem: Problem, solver: str | UserSolver, clock: Clock, gap: float = 0.0) -> PlanSolution:
    name, timer = solver_name(solver), Clock()
    if callable(solver):
        with Clock().governing():  # No limit stops a user's function, nor the checks that it relies on.
            return _run_user_function(problem, solver, name)
    with clock.governing(), one_thread():
        if name in HEURISTICS:
            rows = trim_plan(problem, HEURISTICS[name](problem, clock))
            return PlanSolution(build_checked_plan(problem, rows, name, timer.elapsed), rows)
        stopping = StoppingRule(clock, lambda score: problem.objective.allowance(score, gap * WITHIN))
        with step("searching"), tracking_scores(problem):
            return _run_exact_solver(problem, name, stopping)


def _run_user_function(problem: Problem, function: UserSolver, name: str) -> PlanSolution:
    timer = Clock()
    chosen = function(Selection(problem))
    try:
        rows = read_plan(problem, chosen)
    except InputError as error:
        raise BrokenPlan(f"The plan from {name} is infeasible: {error}") from None
    return PlanSolution(build_checked_plan(problem, rows, name, timer.elapsed), rows)


def _run_exact_solver(problem: Problem, name: str, stopping: StoppingRule) -> PlanSolution:
    timer, overtime = Clock(), stopping.clock.extended(OVERTIME_SECONDS)
    search_log.info("Solver %s optimises %s for %d parts.", name, problem.objective.name, problem.rules.size)
    (found, bound, is_proven, notes), ran = _search(problem, name, stopping)
    rows = found if found is not None and is_proven else _best_known(problem, found, overtime)
    if listener() is not None:
        report_score(problem.objective.score(rows), bound)
    if is_outside(ran) and bound < math.inf:
        claim = problem.objective.score(rows) if is_proven else bound
        clock = Clock(max(CHALLENGE_SECONDS, CHALLENGE_SHARE * timer.elapsed), overtime)
        with side_step("checking the answer by another method"), clock.governing():
            rivals = [*_rivals(problem, rows, ran, clock), ("A greedy rule", rows)]
        rival, better = max(rivals, key=lambda rival: problem.objective.score(rival[1]))
        if problem.objective.clearly_beats(problem.objective.score(better), claim):
            search_log.info("%s beat the bound from %s, so the plan is not called optimal.", rival, ran)
            rows, notes = trim_plan(problem, better), (describe_defeat(rival, ran),)
            return PlanSolution(build_checked_plan(problem, rows, ran, timer.elapsed), rows, notes)
    if not is_proven:
        bound = min(bound, quick_bound(problem, Clock(BOUND_SECONDS, overtime)))
        is_proven = is_closed(problem.objective.score(rows), bound)
    outcome = "proved its plan optimal" if is_proven else "stopped without a proof"
    search_log.info("%s %s after %.2f s.", ran, outcome, timer.elapsed)
    rows = trim_plan(problem, rows)
    return PlanSolution(build_checked_plan(problem, rows, ran, timer.elapsed, bound, is_proven), rows, notes)


def describe_defeat(winner: str, loser: str) -> str:
    return f"{winner} found a better plan than {loser} had, and that plan is shown."


def _search(problem: Problem, name: str, stopping: StoppingRule) -> tuple[SearchResult, str]:
    """Return the result, and the names of the solvers that ran, joined by "+"."""
    ran: list[str] = []
    notes: list[str] = []

    def jointly(known_score: float, branch: Problem, stopping: StoppingRule) -> SearchResult:
        found = solve_with_shared_intervals(branch, partial(solve_jointly, known_score=known_score), stopping)
        ran.append("cpsat")
        return found

    def attempt(branch: Problem, stopping: StoppingRule) -> SearchResult:
        try:
            found, solver = SOLVERS[name](branch, stopping)
        except UnsupportedProblem as reason:
            advice = "" if name == "auto" else f" Use {spell('solver', 'auto')}, which picks one that can."
            raise InputError(f"{spell('solver', name)} cannot take this problem: {reason}.{advice}") from None
        ran.extend(solver.split("+"))
        notes.extend(found.notes)
        return found

    found = solve_with_timetable(
        problem, _keeping_groups(attempt), stopping, jointly if name in ("auto", "cpsat") else None
    )
    names = "+".join(dict.fromkeys(ran)) or ("dp" if name == "auto" else name)
    return found._replace(notes=tuple(dict.fromkeys(notes))), names


def _keeping_groups(solve: Solve) -> Solve:
    return lambda problem, stopping: solve_with_shared_intervals(problem, solve, stopping)


def _best_known(problem: Problem, found: Ints | None, clock: Clock) -> Ints:
    """The best of the greedy plans and of the plan that an unfinished search found, if it found one."""
    plans = [greedy_ratio(problem, clock) if found is None else found]
    greedy_rules: list[Heuristic] = [greedy_index] if found is None else [greedy_ratio, greedy_index]
    if not problem.objective.is_index:
        greedy_rules.append(greedy_marginal)
    for greedy in greedy_rules:
        if not clock.expired:
            plans.append(greedy(problem, Clock(FALLBACK_SECONDS, clock)))
    return max(plans, key=problem.objective.score)


def is_outside(ran: str) -> bool:
    return any(name in ADAPTERS for name in ran.split("+"))


def _rivals(problem: Problem, plan: Ints, ran: str, clock: Clock) -> Iterator[tuple[str, Ints]]:
    """Try cheaply to beat an outside solver's plan, since a solver's claim alone is no proof."""
    if len(problem.options.rows) <= FEW_OPTIONS:
        has_pairs = isinstance(problem.objective, GroupSaving)
        other = next(name for name in ADAPTERS if name not in ran) if has_pairs else "dp"
        search_log.info("The answer of %s is checked by solving again with %s.", ran, other)
        solve = SOLVERS[other]
        try:
            with logging_searches_at(logging.DEBUG):
                found = solve_with_timetable(
                    problem, _keeping_groups(lambda *asked: solve(*asked)[0]), StoppingRule(clock)
                )
        except (UnsupportedProblem, OutOfTime) as reason:
            search_log.info("%s gave up the check, because %s.", other, str(reason) or "time ran out")
        else:
            if found.picks is not None:
                yield other, found.picks
                if found.is_proven:
                    return
    search_log.info("The answer of %s is checked against a greedy rule and local search.", ran)
    yield "greedy-ratio", greedy_ratio(problem, clock)
    if not clock.expired:
        yield "local-search", improve(problem, plan, clock)
    if not clock.expired:
        yield "local-search", local_search(problem, clock)
