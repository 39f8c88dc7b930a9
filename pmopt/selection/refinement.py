"""Makes any solver exact on limits whose amounts had to be rounded down.

A solver's best plan may fit only because of that rounding. The search then branches on tighter limits, which
exclude this plan and keep every feasible one.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from pmopt.arrays import Ints
from pmopt.runtime.clock import OutOfTime
from pmopt.runtime.progress import listener, listening, reporting_only_bounds
from pmopt.selection.problem.limits import Limit
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import NoPlan, SearchResult, StoppingRule, is_closed

Solve = Callable[[Problem, StoppingRule], SearchResult]


def solve_with_refinement(problem: Problem, solve: Solve, stopping: StoppingRule) -> SearchResult:
    """Run branch and bound over sets of limits. The plan obeys every rule, but may have no timetable."""
    best, best_score, bound = None, -math.inf, -math.inf
    pending = [(problem, math.inf)]
    while pending:
        branch, ceiling = pending.pop()
        if branch is not problem and (ceiling <= stopping.to_beat(best_score) or stopping.clock.expired):
            bound = max(bound, ceiling)
            continue
        with _reporting(problem, branch):
            found = _solve_branch(branch, solve, stopping)
        ceiling = min(ceiling, found.bound)
        if found.picks is None:
            bound = max(bound, ceiling)
        elif _breaks_a_rule(problem, found.picks):
            narrower = _narrower_limits(branch, found.picks)
            pending += [(problem.narrowed_to(limits), ceiling) for limits in narrower]
            if not narrower:  # The solver broke a limit that it was given, so its bound is worthless.
                bound = math.inf
        elif branch is problem:
            return found
        else:
            score = problem.objective.score(found.picks)
            bound = max(bound, score if found.is_proven else ceiling)
            if best is None or score > best_score:
                best, best_score = found.picks, score
    return SearchResult(best, bound, best is not None and is_closed(best_score, bound))


def _reporting(problem: Problem, branch: Problem) -> AbstractContextManager[None]:
    """Hide a branch's bounds, which are not the problem's, and the scores of plans that may not fit."""
    if branch is not problem:
        return listening(None)
    return nullcontext() if listener() is None or problem.is_exact else reporting_only_bounds()


def _breaks_a_rule(problem: Problem, plan: Ints) -> bool:
    if problem.rules.violations(plan, with_timetable=False):
        return True
    setups = problem.rules.setups_of(plan)
    return any(limit.resource.used_by(plan, setups) > limit.resource.capacity for limit in problem.limits)


def _solve_branch(branch: Problem, solve: Solve, stopping: StoppingRule) -> SearchResult:
    try:
        found = solve(branch, stopping)
    except NoPlan:
        found = SearchResult(None, -math.inf, is_proven=True)
    except OutOfTime:
        return SearchResult(None, math.inf)
    if found.picks is None and found.bound == -math.inf and _is_within(branch, branch.baseline):
        return SearchResult(None, math.inf)  # The baseline fits, so the verdict of infeasible is wrong.
    return found


def _is_within(branch: Problem, plan: Ints) -> bool:
    setups = branch.rules.setups_of(plan)
    return all(limit.coarse.used_by(plan, setups) <= limit.coarse.capacity for limit in branch.limits)


def _narrower_limits(branch: Problem, plan: Ints) -> list[Sequence[Limit]]:
    """The limits of each branch that excludes this plan. There are none if it breaks a rounded limit."""
    limits, setups = branch.limits, branch.rules.setups_of(plan)
    if not _is_within(branch, plan):
        return []
    # The limit on a rounding's remainders follows the limit that it refines, and must be split first.
    for position, limit in reversed(list(enumerate(limits))):
        if limit.resource.used_by(plan, setups) > limit.resource.capacity:
            return [
                [*limits[:position], *instead, *limits[position + 1 :]]
                for instead in reversed(limit.without(plan, setups))
            ]
    return []
