"""Makes any solver exact on rules that its limits only approximate.

A solver's best plan may fit only because amounts were rounded. The limits are then narrowed so
that this plan goes and every feasible one stays, and the solver runs again.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from pmopt.arrays import Ints
from pmopt.runtime.progress import listener, listening, reporting_only_bounds
from pmopt.selection.problem.limits import Limit
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import NoPlan, SearchResult, StoppingRule, is_closed


def solve_with_refinement(
    problem: Problem, solve: Callable[[Problem, StoppingRule], SearchResult], stopping: StoppingRule
) -> SearchResult:
    """A branch and bound on sets of limits. Its plan obeys every rule but the need for a timetable."""
    best, best_score, bound = None, -math.inf, -math.inf
    pending = [(problem, math.inf)]
    while pending:
        branch, ceiling = pending.pop()
        if branch is not problem and (ceiling <= stopping.to_beat(best_score) or stopping.clock.expired):
            bound = max(bound, ceiling)
            continue
        with _heard(problem, branch):
            found = _credible(branch, solve, stopping)
        ceiling = min(ceiling, found.bound)
        if found.picks is None:
            bound = max(bound, ceiling)
        elif _breaks_a_rule(problem, found.picks):
            narrower = _narrower_limits(branch, found.picks)
            pending += [(problem.narrowed_to(limits), ceiling) for limits in narrower]
            bound = bound if narrower else math.inf  # The solver broke a limit that it was given.
        elif branch is problem:
            return found
        else:
            score = problem.objective.score(found.picks)
            bound = max(bound, score if found.is_proven else ceiling)
            if best is None or score > best_score:
                best, best_score = found.picks, score
    return SearchResult(best, bound, best is not None and is_closed(best_score, bound))


def _heard(problem: Problem, branch: Problem) -> AbstractContextManager[None]:
    """A branch's bound is not the problem's, and with rounded amounts a solver's plan may not fit."""
    if branch is not problem:
        return listening(None)
    return nullcontext() if listener() is None or problem.is_exact else reporting_only_bounds()


def _breaks_a_rule(problem: Problem, plan: Ints) -> bool:
    setups = problem.rules.setups_of(plan)
    return bool(problem.rules.violations(plan, with_timetable=False)) or any(
        limit.resource.used_by(plan, setups) > limit.resource.capacity for limit in problem.limits
    )


def _credible(
    branch: Problem, solve: Callable[[Problem, StoppingRule], SearchResult], stopping: StoppingRule
) -> SearchResult:
    try:
        found = solve(branch, stopping)
    except NoPlan:
        found = SearchResult(None, -math.inf, is_proven=True)
    if found.picks is None and found.bound == -math.inf and _is_within(branch, branch.baseline):
        return SearchResult(None, math.inf)  # A solver that calls this infeasible has proved nothing.
    return found


def _is_within(branch: Problem, plan: Ints) -> bool:
    setups = branch.rules.setups_of(plan)
    return all(limit.coarse.used_by(plan, setups) <= limit.coarse.capacity for limit in branch.limits)


def _narrower_limits(branch: Problem, plan: Ints) -> list[Sequence[Limit]]:
    limits, setups = branch.limits, branch.rules.setups_of(plan)
    if not _is_within(branch, plan):
        return []
    # What was rounded off a limit comes after it, and must be settled first.
    for position, limit in reversed(list(enumerate(limits))):
        if limit.resource.used_by(plan, setups) > limit.resource.capacity:
            return [
                [*limits[:position], *instead, *limits[position + 1 :]]
                for instead in reversed(limit.without(plan, setups))
            ]
    return []
