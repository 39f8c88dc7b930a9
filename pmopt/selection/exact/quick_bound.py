"""A bound that needs no search."""

import numpy as np

from pmopt.runtime.clock import Clock
from pmopt.selection.exact.lagrangian import relax
from pmopt.selection.problem.objectives import GroupSaving
from pmopt.selection.problem.problem import Problem


def quick_bound(problem: Problem, clock: Clock) -> float:
    """A score that no plan exceeds, for a search that stops before it has a bound of its own."""
    objective, (rows, knapsack, offset, *_) = problem.objective, problem.options
    firsts = knapsack.starts[:-1]
    if isinstance(objective, GroupSaving):
        largest = np.maximum.reduceat(np.abs(objective.rises[rows]), firsts)
        share = (objective.pairs @ largest)[problem.rules.owner[rows]] * np.abs(objective.rises[rows]) / 2
        knapsack = knapsack._replace(value=knapsack.value + share)
    relaxation = relax(knapsack, clock)
    if len(objective.joint):
        offset += np.maximum.reduceat(objective.joint, objective.outlook.combinations.starts[:-1]).sum()
    best = objective.chances.extremes(rows, firsts, best=True)
    return relaxation.bound + relaxation.rounding + offset + objective.system_score(*best)
