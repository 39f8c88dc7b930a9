"""Turns the scores that solvers report into the incumbent and gap that a display shows."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from pmopt.runtime.progress import BestSoFar, current_activity, listener, listening
from pmopt.selection.problem.objectives import Objective, Reliability
from pmopt.selection.problem.problem import Problem


@contextmanager
def tracking_progress(problem: Problem) -> Iterator[None]:
    """Track the best score and the tightest bound reported within, unless a caller already does."""
    activity = current_activity()
    if activity is None or listener() is not None:
        yield
        return
    best, ceiling = -math.inf, math.inf

    def hear(score: float = -math.inf, bound: float = math.inf) -> None:
        nonlocal best, ceiling
        best, ceiling = max(best, score), min(ceiling, bound)
        activity.incumbent = (
            _incumbent(problem.objective, best, max(best, ceiling)) if best > -math.inf else None
        )

    activity.incumbent = None
    with listening(hear):
        yield


def _incumbent(objective: Objective, score: float, bound: float) -> BestSoFar:
    value = objective.value_of(score)
    if not isinstance(objective, Reliability):
        return BestSoFar(objective.name, value, bound - score)
    risk = -math.expm1(min(score, 0.0))
    return BestSoFar(
        objective.name, value, risk + math.expm1(min(bound, 0.0)) if bound < math.inf else bound, risk
    )
