"""The greedy rankings of the literature, and two stronger rules. Ties go by file order."""

from collections.abc import Callable

import numpy as np

from pmopt.arrays import Floats, Ints, denoised, ratio
from pmopt.clock import Clock
from pmopt.selection.draft_plan import DraftPlan
from pmopt.selection.problem import Problem

Heuristic = Callable[[Problem, Clock], Ints]


def _offered(problem: Problem) -> Ints:
    return np.flatnonzero(problem.rules.allowed & problem.rules.is_action)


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
    rules, rows = problem.rules, _offered(problem)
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
    if len(rows) > 200:
        # Sorting them all is slow, and one of the first few nearly always fits.
        merit = _per_cost(gains, draft.extra_costs(rows)) if per_cost else gains
        is_top = merit >= np.partition(merit, -20)[-20] * (1 - 1e-9)
        batches = [(rows[is_top], gains[is_top]), (rows[~is_top], gains[~is_top])]
    else:
        batches = [(rows, gains)]
    refused: list[int] = []
    for some, their_gains in batches:
        for row in _ranked(
            problem, some, their_gains, draft.extra_costs(some) if per_cost else None
        ).tolist():
            if draft.switch_to(row):
                return np.array(refused, dtype=np.int64)
            refused.append(row)
    return None


def greedy_marginal(problem: Problem, clock: Clock) -> Ints:
    """Moving a chosen component to a better action counts as a pick."""
    draft, rows = DraftPlan(problem, problem.baseline), _offered(problem)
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
    _take_best(problem, draft, rows, per_cost=False, at_least=given_up + 1e-9 * abs(given_up))
    changed = np.flatnonzero(draft.plan != before).tolist()
    if (len(changed) > 1 or draft.plan[component] != problem.baseline[component]) and (
        better := problem.objective.score(draft.plan)
    ) > score:
        return better
    for other in sorted(changed, key=lambda other: other == component):
        draft.switch_to(before[other])
    return score


def tidied(problem: Problem, plan: Ints) -> Ints:
    """The plan without any action that adds nothing, and with the cheaper of equally good actions."""
    rules, objective = problem.rules, problem.objective
    draft, rows = None, np.flatnonzero(rules.allowed)
    tried = np.zeros(len(rules.owner), dtype=np.bool_)
    score = None
    while True:
        current = plan[rules.owner[rows]]
        is_lighter = (current >= rules.size) & (
            (rows < rules.size) | (rules.cost[rows] < rules.cost[current])
        )
        lighter = rows[is_lighter & ~tried[rows] & (objective.gains(plan)[rows] >= 0)]
        if not len(lighter):
            return plan
        draft = draft or DraftPlan(problem, plan)
        score = objective.score(plan) if score is None else score
        for row in lighter[np.lexsort((rules.cost[lighter], lighter >= rules.size))].tolist():
            tried[row], current_row = True, draft.plan[rules.owner[row]]
            if (
                current_row >= rules.size
                and (row < rules.size or rules.cost[row] < rules.cost[current_row])
                and draft.switch_to(row)
            ):
                if (new_score := objective.score(draft.plan)) >= score:
                    score = new_score
                else:
                    draft.switch_to(current_row)
        plan = draft.plan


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
