"""Makes any solver keep the parts of a test group at one interval.

The lists of choices keep a group together wherever they hold all of it. Otherwise a solver may give its
members different intervals, which is a relaxation. The search then branches on that group's interval.
"""

import heapq
import itertools
import math
from dataclasses import replace

from pmopt.arrays import Ints
from pmopt.runtime.clock import OutOfTime
from pmopt.runtime.progress import listening, report_score, search_log
from pmopt.selection.problem.problem import Problem
from pmopt.selection.refinement import Solve
from pmopt.solvers.stopping import NoPlan, SearchResult, StoppingRule, is_closed


def solve_with_shared_intervals(problem: Problem, solve: Solve, stopping: StoppingRule) -> SearchResult:
    """Dive to a first plan, and then take the branch with the highest bound."""
    intervals = problem.rules.intervals
    if not intervals.shared:
        return solve(problem, stopping)
    best: Ints | None = None
    best_score, bound, numbers = -math.inf, -math.inf, itertools.count()
    pending: list[tuple[float, int, dict[int, int]]] = [(-math.inf, 0, {})]
    notes: list[str] = []
    while pending and not stopping.clock.expired:
        position = 0 if best is not None else min(range(len(pending)), key=lambda n: pending[n][1])
        ceiling, _, fixed = pending.pop(position)
        heapq.heapify(pending)
        if best is not None and -ceiling <= stopping.to_beat(best_score):
            bound = max(bound, -ceiling)
            continue
        found = _solve_branch(replace(problem, fixed_intervals=fixed), solve, stopping)
        notes += found.notes
        score = -math.inf if found.picks is None else problem.objective.score(found.picks)
        limit = min(-ceiling, score if found.is_proven and found.picks is not None else found.bound)
        split = (
            [] if found.picks is None else [g for g in intervals.split_groups(found.picks) if g not in fixed]
        )
        if split and found.picks is not None:
            group = max(split, key=lambda group: len(intervals.shared[group]))
            search_log.debug("A test group was given different intervals, so the search branches on it.")
            usual = intervals.of_row[found.picks[intervals.shared[group]]].mean()
            for interval in sorted(range(len(intervals.choices)), key=lambda each: -abs(each - usual)):
                heapq.heappush(pending, (-limit, -1 - next(numbers), fixed | {group: interval}))
            continue
        bound = max(bound, limit)
        if found.picks is not None and (best is None or score > best_score):
            best, best_score = found.picks, score
        report_score(best_score, max([bound, *(-each[0] for each in pending)]))
    bound = max([bound, best_score, *(-each[0] for each in pending)])
    return SearchResult(best, bound, best is not None and is_closed(best_score, bound), tuple(notes))


def _solve_branch(branch: Problem, solve: Solve, stopping: StoppingRule) -> SearchResult:
    try:
        with listening(None):
            return solve(branch, stopping)
    except NoPlan:
        return SearchResult(None, -math.inf, is_proven=True)
    except OutOfTime:
        return SearchResult(None, math.inf)
