"""What the user sees of a search: the incumbent and gap on the display, and the log of the main solve."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

from pmopt.runtime.progress import BestSoFar, current_activity, listener, listening, logging_searches_at
from pmopt.selection.problem.objectives import Objective, Reliability
from pmopt.selection.problem.problem import Problem


@contextmanager
def tracking_progress(problem: Problem) -> Iterator[None]:
    """Follow a request's main solve, both on the display and in the log."""
    with logging_searches_at(logging.INFO), tracking_scores(problem):
        yield


@contextmanager
def tracking_scores(problem: Problem) -> Iterator[None]:
    """Track the best score and the tightest bound reported within, unless a caller already does."""
    activity = current_activity()
    if activity is None or listener() is not None:
        yield
        return
    best, ceiling = -math.inf, math.inf

    def hear(score: float = -math.inf, bound: float = math.inf) -> None:
        nonlocal best, ceiling
        best, ceiling = max(best, score), min(ceiling, bound)
        if best > -math.inf:
            activity.incumbent = _incumbent(problem.objective, best, max(best, ceiling))

    activity.incumbent = None
    with listening(hear):
        yield


def _incumbent(objective: Objective, score: float, bound: float) -> BestSoFar:
    value = objective.value_of(score)
    if not isinstance(objective, Reliability):
        return BestSoFar(objective.name, value, bound - score)
    risk = -math.expm1(min(score, 0.0))
    distance = risk + math.expm1(min(bound, 0.0)) if bound < math.inf else bound
    return BestSoFar(objective.name, value, distance, risk)
