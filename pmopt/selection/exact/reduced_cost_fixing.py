"""Reduced-cost fixing, which leaves a MILP solver only a small core of the knapsack."""

import math

import numpy as np

from pmopt.arrays import owners_of
from pmopt.selection.exact.dynamic_programme import first_pass
from pmopt.selection.exact.lagrangian import relax
from pmopt.selection.formulations import ChoiceModel, lightest_choices
from pmopt.selection.problem.knapsack import Knapsack, solve_within
from pmopt.solvers.model import Adapter
from pmopt.solvers.stopping import SearchResult, StoppingRule


def solve_knapsack(adapter: Adapter, knapsack: Knapsack, stopping: StoppingRule) -> SearchResult:
    """Hand a knapsack to a MILP solver, without the choices that provably cannot be in the optimum."""
    if knapsack.setups:
        relaxation = relax(knapsack, stopping.clock)
        best = relaxation.feasible if knapsack.total(relaxation.feasible) > -math.inf else None
    else:
        rough = first_pass(knapsack, stopping)
        knapsack, relaxation, best = rough.knapsack, rough.relaxation, rough.picks
    score, ceiling = knapsack.total(best), relaxation.bound + relaxation.rounding
    highest = np.maximum.reduceat(knapsack.value, knapsack.starts[:-1])
    shortfall = highest[owners_of(knapsack.starts)] - knapsack.value

    def engine(smaller: Knapsack, stopping: StoppingRule) -> SearchResult:
        return ChoiceModel(smaller, lightest_choices(smaller)).solve(adapter, stopping, score)

    # A choice goes if its reduced cost, or its shortfall from its group's best, rules out a better plan.
    while True:
        margin = relaxation.rounding + 1e-9 * abs(score)
        kept = relaxation.loss <= ceiling - score + relaxation.rounding
        kept &= shortfall <= highest.sum() - score + margin
        found = solve_within(knapsack, kept, engine, stopping)
        new_score = knapsack.total(found.picks)
        is_credible = new_score >= score - margin and (found.picks is None or new_score > -math.inf)
        if new_score >= score and new_score > -math.inf:
            best, score = found.picks, new_score
        # Coefficients far larger than the answer hide its last digits. Another round fixes those choices.
        largest = shortfall[kept].max(initial=0)
        is_blurred = 0 < (highest.sum() - score) * 1e3 < largest and abs(score) * 1e3 < largest
        if not (found.is_proven and is_credible and is_blurred):
            bound = min(ceiling, max(found.bound, score)) if is_credible or not found.is_proven else ceiling
            return SearchResult(best, bound, found.is_proven and is_credible)
