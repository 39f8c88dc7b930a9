"""Local search by single switches and swaps, which also trims a plan and repairs one with no timetable."""

from typing import Any

import numpy as np

from pmopt.arrays import Ints, ratio
from pmopt.runtime.clock import Clock
from pmopt.selection.heuristics.draft_plan import DraftPlan
from pmopt.selection.heuristics.greedy import greedy_index, greedy_marginal, greedy_ratio, take_best
from pmopt.selection.heuristics.interval_draft import draft_of
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Rules
from pmopt.turnaround.pools import HASTY, STUBBORN


def local_search(problem: Problem, clock: Clock) -> Ints:
    starts = [greedy(problem, clock) for greedy in (greedy_index, greedy_ratio, greedy_marginal)]
    return improve(problem, max(starts, key=problem.objective.score), clock)


def improve(problem: Problem, start: Ints, clock: Clock) -> Ints:
    rules, objective, draft = problem.rules, problem.objective, draft_of(problem, start)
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


def repair_plan(problem: Problem, plan: Ints, clock: Clock) -> Ints:
    """Drop the jobs that gain least per labour hour until the rest fit. Local search fills the gaps."""
    rules, shutdown, plan = problem.rules, problem.rules.shutdown, plan.copy()
    assert shutdown is not None
    while overload := next(
        shutdown.overloads(rules.actions_of(plan), HASTY if clock.expired else STUBBORN), None
    ):
        jobs = np.array(overload.load.jobs)
        parts = rules.owner[rules.size + jobs]
        least = rules.intervals.with_interval(problem.baseline[parts], rules.intervals.of_row[plan[parts]])
        losses = -problem.objective.gains(plan)[least]
        merit = ratio(losses, shutdown.people[jobs].astype(np.float64) * shutdown.ticks[jobs])
        movable = np.flatnonzero(plan[parts] != least)
        if not len(movable):
            return problem.baseline
        dropped = movable[merit[movable].argmin()]
        plan[parts[dropped]] = least[dropped]
    # A forced job that went back to its baseline action may now break another limit.
    return improve(problem, plan, clock) if rules.is_feasible(plan) else problem.baseline


def trim_plan(problem: Problem, plan: Ints) -> Ints:
    """The plan without any action that adds nothing, and with the cheaper of equally good actions."""
    rules, objective = problem.rules, problem.objective
    untried = np.flatnonzero(rules.allowed)
    while True:
        is_no_worse = objective.gains(plan)[untried] >= 0
        rows = untried[_is_lighter(rules, plan, untried) & is_no_worse]
        if not len(rows):
            return plan
        # Two actions may each add nothing only while the other stays, so each switch is scored again.
        draft, score = draft_of(problem, plan), objective.score(plan)
        for row in rows[np.lexsort((rules.cost[rows], rules.is_action[rows]))].tolist():
            current = draft.plan[rules.owner[row]]
            if _is_lighter(rules, draft.plan, row) and draft.switch_to(row):
                if (new_score := objective.score(draft.plan)) >= score:
                    score = new_score
                else:
                    draft.switch_to(current)
        plan, untried = draft.plan, np.setdiff1d(untried, rows)


def _is_lighter(rules: Rules, plan: Ints, rows: Any) -> Any:
    """Whether switching to these rows drops an action, or takes a cheaper one."""
    current = plan[rules.owner[rows]]
    is_cheaper = rules.cost[rows] < rules.cost[current]
    drops_work = rules.is_action[current] & ~rules.is_action[rows] & (rules.cost[rows] <= rules.cost[current])
    return drops_work | (is_cheaper & (rules.is_action[current] | ~rules.is_action[rows]))
