"""Tries cheaply to beat an outside solver's plan, since a solver's claim alone is no proof."""

import logging
from collections.abc import Iterator

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.selection.benders import solve_with_timetable
from pmopt.selection.heuristics.greedy import greedy_ratio
from pmopt.selection.heuristics.local_search import improve, local_search
from pmopt.selection.methods import SOLVERS
from pmopt.selection.problem.objectives import GroupSaving
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import StoppingRule, UnsupportedProblem
from pmopt.solvers.table import ADAPTERS

log = logging.getLogger(__name__)

# Up to this many options, a second exact solver is as cheap as a heuristic.
FEW_OPTIONS = 60


def is_outside(ran: str) -> bool:
    return any(name in ADAPTERS for name in ran.split("+"))


def best_rival(problem: Problem, plan: Ints, ran: str, clock: Clock) -> tuple[str, Ints]:
    """The name of the method that finds the best plan in this time, and that plan."""
    with clock.governing():
        rivals = [*_rivals(problem, plan, ran, clock), ("A greedy rule", plan)]
    return max(rivals, key=lambda rival: problem.objective.score(rival[1]))


def _rivals(problem: Problem, plan: Ints, ran: str, clock: Clock) -> Iterator[tuple[str, Ints]]:
    if len(problem.options.rows) <= FEW_OPTIONS:
        has_pairs = isinstance(problem.objective, GroupSaving)
        other = next(name for name in ADAPTERS if name not in ran) if has_pairs else "dp"
        log.info("The answer of %s is checked by solving again with %s.", ran, other)
        try:
            found = solve_with_timetable(
                problem, lambda *asked: SOLVERS[other](*asked)[0], StoppingRule(clock)
            )
        except (UnsupportedProblem, OutOfTime) as reason:
            log.info("%s gave up the check, because %s.", other, str(reason) or "time ran out")
        else:
            if found.picks is not None:
                yield other, found.picks
                if found.is_proven:
                    return
    log.info("The answer of %s is checked against a greedy rule and local search.", ran)
    yield "greedy-ratio", greedy_ratio(problem, clock)
    if not clock.expired:
        yield "local-search", improve(problem, plan, clock)
    if not clock.expired:
        yield "local-search", local_search(problem, clock)
