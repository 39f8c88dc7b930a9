"""Removes from a plan the actions that add nothing."""

from typing import Any

import numpy as np

from pmopt.arrays import Ints
from pmopt.selection.heuristics.draft_plan import DraftPlan
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Rules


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
        draft, score = DraftPlan(problem, plan), objective.score(plan)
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
    return rules.is_action[current] & (~rules.is_action[rows] | (rules.cost[rows] < rules.cost[current]))
