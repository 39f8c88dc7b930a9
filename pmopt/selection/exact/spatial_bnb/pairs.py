"""States `cicmi-group` as two products of sums.

The few pairs of components that do not fit that form are gathered into small clusters. Each cluster's
combinations of actions are one group of the knapsack, whose values include those pairs.
"""

import math

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats
from pmopt.measures.cicmi import terms_of
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.spatial_bnb.model import SumModel
from pmopt.selection.exact.tables import every_combination, knapsack_of
from pmopt.selection.problem.objectives import GroupSaving
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import UnsupportedProblem

MOST_COMBINATIONS = 5_000


def pairs_model(problem: Problem, objective: GroupSaving) -> SumModel:
    """A pair is worth the product of its rises times each member's `pm`, unless only that one is critical."""
    context, options = problem.rules.context, problem.options
    gate, critical, pm = as_floats(context.gate), as_floats(context.structure.critical), terms_of(context).pm
    factors = np.array([[gate, gate * (1 - critical) * pm], [gate * critical, gate * critical * pm]])
    products = np.outer(*factors[0]) + np.outer(*factors[1])
    exceptions = objective.pairs - (products + products.T)
    rises = objective.rises[options.rows]

    # With pairs, an action that dominates by itself need not be better, so every option is kept.
    lister, tables, terms = ChoiceLister(problem, Clock(), 0), [], []
    for members in _clusters(problem, exceptions):
        if math.prod(np.diff(options.knapsack.starts)[members].tolist()) > MOST_COMBINATIONS:
            raise UnsupportedProblem("too many pairs differ from the rest")
        table, picks = every_combination([lister.all_options(member) for member in members])
        chosen = np.column_stack(picks) + options.knapsack.starts[members]
        own = rises[chosen]
        table.sums[:, -1] -= np.einsum("ci,ij,cj->c", own, exceptions[np.ix_(members, members)], own) / 2
        tables.append((table, _keeps_running(problem, members, options.rows[chosen])))
        terms.append(np.einsum("ci,bsi->cbs", own, factors[:, :, members]))
    knapsack, plan_of = knapsack_of(problem, [table for table, _ in tables])
    roots = [np.concatenate([running for _, running in tables])]
    return SumModel(knapsack, np.concatenate(terms), _product, np.ones(2), plan_of, roots=roots)


def _product(sums: Floats) -> Floats:
    return np.asarray(sums[..., 0] * sums[..., 1])


def _clusters(problem: Problem, exceptions: Floats) -> list[list[int]]:
    """The sets of components that are linked by exceptions, or that may not all be stopped together."""
    structure, linked = problem.structure, (exceptions != 0) | np.eye(len(exceptions), dtype=np.bool_)
    if problem.rules.run_together:
        for factor in structure.factors:
            parts = [factor]
            for part in parts:
                if part >= structure.size:
                    parts.extend(structure.module_of(part).parts)
            members = [part for part in parts if part < structure.size]
            linked[np.ix_(members, members)] = True
    while not np.array_equal(wider := as_floats(linked) @ as_floats(linked) > 0, linked):
        linked = wider
    return [np.flatnonzero(row).tolist() for row in np.unique(linked, axis=0)[::-1]]


def _keeps_running(problem: Problem, members: list[int], rows: Ints) -> Flags:
    rules = problem.rules
    if not rules.run_together:
        return np.ones(len(rows), dtype=np.bool_)
    stopped = np.tile(as_floats(rules.context.idle), (len(rows), 1))
    stopped[:, members] = rules.is_stopped[rows]
    return problem.structure.evaluate(1 - stopped, stopped, with_birnbaum=False).reliability > 0
