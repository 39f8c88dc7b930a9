"""Tries cheaply to beat an outside solver, whose word alone is no proof."""

from collections.abc import Iterator
from contextlib import suppress

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.selection.benders import solve_with_timetable
from pmopt.selection.heuristics.greedy import greedy_ratio
from pmopt.selection.heuristics.local_search import improve, local_search
from pmopt.selection.methods import SOLVERS
from pmopt.selection.problem.objectives import GroupSaving
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import StoppingRule, UnsupportedProblem

OUTSIDE_SOLVERS = ("cbc", "cpsat")
# Up to this many options, a second exact solver is as cheap as a heuristic.
FEW_OPTIONS = 60


def is_outside(ran: str) -> bool:
    return any(name in OUTSIDE_SOLVERS for name in ran.split("+"))


def best_rival(problem: Problem, plan: Ints, ran: str, clock: Clock) -> tuple[str, Ints]:
    """The best feasible plan that other methods find in this time, after the method's name."""
    with clock.governing():
        rivals = [*_rivals(problem, plan, ran, clock), ("A greedy rule", plan)]
    return max(rivals, key=lambda rival: problem.objective.score(rival[1]))


def _rivals(problem: Problem, plan: Ints, ran: str, clock: Clock) -> Iterator[tuple[str, Ints]]:
    if len(problem.options.rows) <= FEW_OPTIONS:
        has_pairs = isinstance(problem.objective, GroupSaving)
        other = next(name for name in OUTSIDE_SOLVERS if name not in ran) if has_pairs else "dp"
        with suppress(UnsupportedProblem, OutOfTime):
            found = solve_with_timetable(
                problem, lambda *asked: SOLVERS[other](*asked)[0], StoppingRule(clock)
            )
            if found.picks is not None:
                yield other, found.picks
                if found.is_proven:
                    return
    yield "greedy-ratio", greedy_ratio(problem, clock)
    if not clock.expired:
        yield "local-search", improve(problem, plan, clock)
    if not clock.expired:
        yield "local-search", local_search(problem, clock)
