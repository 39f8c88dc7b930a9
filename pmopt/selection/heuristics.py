"""The greedy rankings of the literature, and two stronger rules. Ties go by file order."""

from collections.abc import Callable

import numpy as np

from pmopt.arrays import Floats, Ints, denoised, ratio
from pmopt.clock import Clock
from pmopt.selection.draft_plan import DraftPlan
from pmopt.selection.problem import Problem

Heuristic = Callable[[Problem, Clock], Ints]


def _per_cost(gains: Floats, costs: Floats) -> Floats:
    """Whatever is free comes first."""
    return np.where(costs > 0, ratio(gains, costs), np.where(gains > 0, np.inf, gains))


def _ranked(problem: Problem, rows: Ints, gains: Floats, costs: Floats | None) -> Ints:
    """Best first, by gain or by gain per cost. Of one component's equal actions, the cheapest."""
    rules = problem.rules
    merit = denoised(gains if costs is None else _per_cost(gains, costs))
    among_free = np.where(np.isinf(merit), denoised(gains), 0.0)
    return rows[np.lexsort((rules.cost[rows], rules.owner[rows], -among_free, -merit))]


def _by_ranking(problem: Problem, per_cost: bool, stop_at_misfit: bool) -> Ints:
    rules, rows = problem.rules, problem.rules.allowed_actions
    # The index of an outcome objective is the gain from that action alone.
    alone = DraftPlan(problem, np.arange(rules.size))
    gains = alone.gains(rows)
    wanted = (gains > 0) | rules.must[rules.owner[rows]]
    ranked = _ranked(
        problem, rows[wanted], gains[wanted], alone.extra_costs(rows[wanted]) if per_cost else None
    )
    is_must = rules.must[rules.owner[ranked]]
    draft = DraftPlan(problem, problem.baseline)
    draft.take_in_order(ranked[is_must], stop_at_misfit=False)
    draft.take_in_order(ranked[~is_must], stop_at_misfit)
    return draft.plan


def greedy_index(problem: Problem, _: Clock) -> Ints:
    return _by_ranking(problem, per_cost=False, stop_at_misfit=False)


def greedy_prefix(problem: Problem, _: Clock) -> Ints:
    return _by_ranking(problem, per_cost=False, stop_at_misfit=True)


def greedy_ratio(problem: Problem, _: Clock) -> Ints:
    return _by_ranking(problem, per_cost=True, stop_at_misfit=False)


def _take_best(
    problem: Problem, draft: DraftPlan, rows: Ints, per_cost: bool, at_least: float = 0.0
) -> Ints | None:
    """Make the best feasible switch among these rows.

    Returns the better rows that would have stopped the system, or None if no switch was made.
    """
    rows = rows[draft.affordable(rows)]
    gains = draft.gains(rows)
    rows, gains = rows[gains > at_least], gains[gains > at_least]
    costs = draft.extra_costs(rows) if per_cost else np.ones(len(rows))
    # Sorting them all is slow, and one of the first few nearly always fits.
    merit, few = _per_cost(gains, costs), min(20, len(rows))
    is_top = merit >= (np.partition(merit, -few)[-few] * (1 - 1e-9) if few else 0)
    refused: list[int] = []
    for batch in (is_top, ~is_top):
        for row in _ranked(problem, rows[batch], gains[batch], costs[batch]).tolist():
            if draft.switch_to(row):
                return np.array(refused, dtype=np.int64)
            refused.append(row)
    return None


def greedy_marginal(problem: Problem, clock: Clock) -> Ints:
    """Moving a chosen component to a better action counts as a pick."""
    draft, rows = DraftPlan(problem, problem.baseline), problem.rules.allowed_actions
    while not clock.expired and (refused := _take_best(problem, draft, rows, per_cost=True)) is not None:
        rows = np.setdiff1d(rows, refused, assume_unique=True) if len(refused) else rows
    return draft.plan


def local_search(problem: Problem, clock: Clock) -> Ints:
    rules, objective = problem.rules, problem.objective
    starts = [greedy(problem, clock) for greedy in (greedy_index, greedy_ratio, greedy_marginal)]
    draft = DraftPlan(problem, max(starts, key=objective.score))
    rows, score = np.flatnonzero(rules.allowed & ~rules.stops_alone), objective.score(draft.plan)
    while True:
        before = score
        while not clock.expired and _take_best(problem, draft, rows, per_cost=False) is not None:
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
    """Give up one component's action for the best other, if that pays. Returns the plan's score."""
    before = draft.plan.copy()
    if not draft.switch_to(problem.baseline[component]):
        return score
    given_up = draft.gains(before[component : component + 1])[0]
    swap = _take_best(problem, draft, rows, per_cost=False, at_least=given_up + 1e-9 * abs(given_up))
    if swap is not None and (better := problem.objective.score(draft.plan)) > score:
        return better
    changed = np.flatnonzero(draft.plan != before).tolist()
    for other in sorted(changed, key=lambda other: other == component):  # Free the room before reusing it.
        draft.switch_to(before[other])
    return score


HEURISTICS: dict[str, Heuristic] = {
    "none": lambda problem, _: problem.baseline,
    "greedy-index": greedy_index,
    "greedy-ratio": greedy_ratio,
    "greedy-prefix": greedy_prefix,
    "greedy-marginal": greedy_marginal,
    "local-search": local_search,
}
# These evaluate the whole system again after every pick.
ITERATIVE = ("greedy-marginal", "local-search")


def iterative_work(problem: Problem, picks: int) -> float:
    """Roughly how many array steps those two would take for a plan of this size."""
    points = len(problem.objective.weights)
    return picks * (
        len(problem.rules.owner) * (1 + points)
        + (len(problem.structure.circuit.asks) * points if points else 0)
    )
