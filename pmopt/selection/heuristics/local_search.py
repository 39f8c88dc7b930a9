"""Improves the best greedy plan by single switches and swaps."""

import numpy as np

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock
from pmopt.selection.heuristics.draft_plan import DraftPlan
from pmopt.selection.heuristics.greedy import greedy_index, greedy_marginal, greedy_ratio, take_best
from pmopt.selection.problem.problem import Problem


def local_search(problem: Problem, clock: Clock) -> Ints:
    starts = [greedy(problem, clock) for greedy in (greedy_index, greedy_ratio, greedy_marginal)]
    return improve(problem, max(starts, key=problem.objective.score), clock)


def improve(problem: Problem, start: Ints, clock: Clock) -> Ints:
    rules, objective, draft = problem.rules, problem.objective, DraftPlan(problem, start)
    rows, score = np.flatnonzero(rules.allowed & ~rules.stops_alone), objective.score(draft.plan)
    while True:
        before = score
        while not clock.expired and take_best(problem, draft, rows, per_cost=False) is not None:
            score, previous = objective.score(draft.plan), score
            if score <= previous:
                break
        for component in np.flatnonzero(draft.plan != problem.baseline).tolist():
            if clock.expired:
                return draft.plan
            score = _swap_out(problem, draft, rows, component, score)
        if score <= before or clock.expired:
            return draft.plan


def _swap_out(problem: Problem, draft: DraftPlan, rows: Ints, component: int, score: float) -> float:
    """Swap one component's action for the best other action, if that pays. Return the plan's score."""
    before = draft.plan.copy()
    if not draft.switch_to(problem.baseline[component]):
        return score
    given_up = draft.gains(before[component : component + 1])[0]
    swap = take_best(problem, draft, rows, per_cost=False, at_least=given_up + 1e-9 * abs(given_up))
    if swap is not None and (better := problem.objective.score(draft.plan)) > score:
        return better
    changed = np.flatnonzero(draft.plan != before).tolist()
    # The component is restored last, because the action that replaced it must first free its resources.
    for other in sorted(changed, key=lambda other: other == component):
        draft.switch_to(before[other])
    return score
