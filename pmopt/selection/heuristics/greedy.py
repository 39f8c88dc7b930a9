"""The literature's greedy rankings, and a rule that ranks again after each pick. Ties go by file order."""

from functools import partial

import numpy as np

from pmopt.arrays import Floats, Ints, denoised, ratio
from pmopt.runtime.clock import Clock
from pmopt.selection.heuristics.draft_plan import DraftPlan
from pmopt.selection.heuristics.interval_draft import draft_of
from pmopt.selection.problem.problem import Problem


def _gain_per_cost(gains: Floats, costs: Floats) -> Floats:
    """A gain that costs nothing is infinite, so that it comes first."""
    return np.where(costs > 0, ratio(gains, costs), np.where(gains > 0, np.inf, gains))


def _rank(problem: Problem, rows: Ints, gains: Floats, costs: Floats | None) -> Ints:
    """Sort rows by falling gain, or gain per cost. Of one component's equal actions, the cheapest leads."""
    rules = problem.rules
    merit = denoised(gains if costs is None else _gain_per_cost(gains, costs))
    among_free = np.where(np.isinf(merit), denoised(gains), 0.0)
    return rows[np.lexsort((rules.cost[rows], rules.owner[rows], -among_free, -merit))]


def _take_by_rank(problem: Problem, _: Clock, per_cost: bool, stop_at_misfit: bool) -> Ints:
    rules = problem.rules
    # A part that must have work has no rows without it, but its interval is ranked by those all the same.
    rows = np.union1d(rules.allowed_actions, np.flatnonzero((rules.intervals.of_row >= 0) & ~rules.is_action))
    # An objective such as reliability has no index, so an action is ranked by what it gains alone.
    alone = draft_of(problem, rules.intervals.cheapest)
    rows = rows[alone.is_one_step(rows)]
    gains = alone.gains(rows)
    wanted = (gains > 0) | (rules.must[rules.owner[rows]] & rules.intervals.is_cheapest[rows])
    rows, gains = rows[wanted], gains[wanted]
    ranked = _rank(problem, rows, gains, alone.extra_costs(rows) if per_cost else None)
    is_must = rules.must[rules.owner[ranked]] & rules.is_action[ranked] & rules.intervals.is_cheapest[ranked]
    draft = draft_of(problem, problem.baseline)
    draft.take_in_order(ranked[is_must], stop_at_misfit=False)
    draft.take_in_order(ranked[~is_must], stop_at_misfit)
    return draft.plan


greedy_index = partial(_take_by_rank, per_cost=False, stop_at_misfit=False)
greedy_prefix = partial(_take_by_rank, per_cost=False, stop_at_misfit=True)
greedy_ratio = partial(_take_by_rank, per_cost=True, stop_at_misfit=False)


def take_best(
    problem: Problem, draft: DraftPlan, rows: Ints, per_cost: bool, at_least: float = 0.0
) -> Ints | None:
    """Make the best feasible switch among these rows.

    Return the better rows that were refused as infeasible, or None if no switch was made.
    """
    rows = rows[draft.affordable(rows)]
    gains = draft.gains(rows)
    rows, gains = rows[gains > at_least], gains[gains > at_least]
    costs = draft.extra_costs(rows) if per_cost else np.ones(len(rows))
    # Sorting them all is slow, and one of the first few nearly always fits.
    merit, few = _gain_per_cost(gains, costs), min(20, len(rows))
    is_top = merit >= (np.partition(merit, -few)[-few] * (1 - 1e-9) if few else 0)
    refused: list[int] = []
    for batch in (is_top, ~is_top):
        for row in _rank(problem, rows[batch], gains[batch], costs[batch]).tolist():
            if draft.switch_to(row):
                return np.array(refused, dtype=np.int64)
            refused.append(row)
    return None


def greedy_marginal(problem: Problem, clock: Clock) -> Ints:
    """Keep taking the best gain per cost. Moving a chosen component to a better action counts as a pick."""
    draft, rows = draft_of(problem, problem.baseline), problem.rules.allowed_actions
    while not clock.expired and (refused := take_best(problem, draft, rows, per_cost=True)) is not None:
        rows = np.setdiff1d(rows, refused, assume_unique=True) if len(refused) else rows
    return draft.plan


def iterative_work(problem: Problem, picks: int) -> float:
    """Roughly the array steps that `greedy-marginal` or `local-search` takes for a plan of this size."""
    points = len(problem.objective.weights)
    nodes = len(problem.structure.static.circuit.asks) if points else 0
    return picks * (len(problem.rules.owner) * (1 + points) + nodes * points)
