"""The cost-informed component maintenance index (Dui, Tian, Wu and Xie, 2023).

    C = Σ_k [ s_k·critical_k + c_k + Σ_j A_kj·cp_j·p_j ] (1 − p_k)

C is the total expected cost, and A_kj is 1 if j can get PM when k fails. The matrix A is never built, since
only sums over its rows and columns are needed. docs/measures.md defines the other symbols.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, products_of_others
from pmopt.plant.decision_context import DecisionContext
from pmopt.runtime.kernels import Kernel
from pmopt.structure.cut_sets import minimal_cut_sets, needing_cut_sets
from pmopt.structure.incremental import Wiring, stop_if_harmless, switch


class Terms(NamedTuple):
    """Each component's p and q, with idle ones counted as failed, and the paper's costs c, s and cp."""

    p: Floats
    q: Floats
    repair: Floats
    system: Floats
    pm: Floats


def terms_of(context: DecisionContext) -> Terms:
    components = context.components
    context.structure.require_coherent(context.purpose)
    p, q = context.chances
    repair = components.needed("repair_cost", context.purpose, components.maintainable)
    must_be_priced = ~context.idle & components.maintainable & (context.situation.budget is not None)
    purpose = f"{context.purpose}, with a budget,"
    costs = context.action_costs(must_be_priced[context.actions.component], purpose)
    cheapest = np.minimum.reduceat(costs, context.action_starts[:-1])
    system = components.given("system_cost", 0.0)
    return Terms(p * ~context.idle, np.where(context.idle, 1.0, q), repair, system, cheapest)


def _single_sums(context: DecisionContext, terms: Terms) -> tuple[Floats, Floats]:
    """For each j, Σ_k A_jk·cp_k·p_k and Σ_k A_kj·q_k.

    Each is a sum over all components, less the critical ones and those that form a cut set of two with j.
    """
    critical, partners = context.structure.critical, context.structure.partner_sums
    pm, q = terms.pm * terms.p, terms.q
    triggers = np.where(critical, pm.sum(), pm[~critical].sum() - partners(pm)) - pm
    triggered_by = np.where(critical, q[critical].sum(), q.sum() - partners(q)) - q
    return triggers, triggered_by


def _index(context: DecisionContext, terms: Terms, triggers: Floats, triggered_by: Floats) -> Floats:
    saved = terms.system * context.structure.critical + terms.repair + triggers
    return context.gate * (saved - terms.pm * triggered_by)


def cicmi(context: DecisionContext) -> Floats:
    terms = terms_of(context)
    return _index(context, terms, *_single_sums(context, terms))


def expected_cost(context: DecisionContext) -> float:
    """The total expected cost C (Eq 1–3)."""
    terms = terms_of(context)
    triggers, _ = _single_sums(context, terms)
    return float((terms.system * context.structure.critical + terms.repair + triggers) @ terms.q)


def cicmi_multi(context: DecisionContext) -> Floats:
    """The index under Policy 2, in which several components get PM at once (Eq 14–17)."""
    terms, structure = terms_of(context), context.structure
    structure.limit_passes(3 * context.size, context.purpose, "`cicmi`")
    sums = np.zeros((2, context.size))
    walk = _sum_over_walks.sized(5 * context.size**2)
    scratch = np.empty((2, len(structure.wiring.spare)), dtype=np.int64)
    walk(structure.wiring, structure.critical, terms.pm * terms.p, terms.q, sums, scratch)
    return _index(context, terms, *sums)


@Kernel
def _sum_over_walks(
    wiring: Wiring, critical: Flags, pm: Floats, q: Floats, sums: Floats, scratch: Ints
) -> None:
    """Fill in both `sums` for Policy 2. At each failure, the others are stopped in turn if harmless."""
    size, spare, pending, triggers, triggered_by = len(q), scratch[0], scratch[1], sums[0], sums[1]
    for failed in range(size):
        for node in range(len(spare)):
            spare[node] = wiring.spare[node]
        switch(wiring, spare, pending, failed, -1)
        for step in range(1, size):
            other = (failed + step) % size
            if critical[failed] or stop_if_harmless(wiring, spare, pending, other):
                triggers[failed] += pm[other]
                triggered_by[other] += q[failed]


def cicmi_cutset(context: DecisionContext) -> Floats:
    """The index under Policy 1 (Eq 12–13). A cut set's system cost is the largest among its members."""
    terms = terms_of(context)
    with needing_cut_sets(context.structure, context.purpose, "`cicmi`"):
        cut_sets = minimal_cut_sets(context.structure)
    pm = terms.pm * terms.p
    saved, chance_inside, chance_of_all = np.zeros(context.size), np.zeros(context.size), 0.0
    for _, alike in itertools.groupby(filter(None, cut_sets), len):
        members = np.array(list(alike))
        cost = terms.system[members].max(axis=1) + (terms.repair - pm)[members].sum(axis=1) + pm.sum()
        chance = terms.q[members].prod(axis=1, keepdims=True)
        np.add.at(saved, members, cost[:, None] * products_of_others(terms.q[members]))
        np.add.at(chance_inside, members, chance)
        chance_of_all += float(chance.sum())
    return context.gate * (saved - terms.pm * (chance_of_all - chance_inside))


def pair_matrix(context: DecisionContext, members: Ints) -> Floats:
    """The pairwise indices I_jk among these components (Eq 18–19)."""
    pm, structure = terms_of(context).pm, context.structure
    structure.limit_passes(len(members), context.purpose, "`cicmi`")
    stopped = as_floats(members[:, None] == np.arange(context.size))
    harmless = structure.evaluate(1 - stopped, stopped).birnbaum[:, members] == 0
    allowed = (harmless | structure.critical[members, None]) & (members[:, None] != members)
    gate = context.gate[members]
    spent = allowed * pm[members]
    return np.asarray(np.outer(gate, gate) * (spent + spent.T))


def cicmi_pair(context: DecisionContext, pairs: Ints, _: Ints) -> Floats:
    members, local = np.unique(pairs, return_inverse=True)
    return pair_matrix(context, members)[local[:, 0], local[:, 1]]


def saving_alone(context: DecisionContext) -> Floats:
    return cicmi(context)[context.actions.component] * context.rises


def saving_of_groups(context: DecisionContext, groups: Ints, actions: Ints) -> Floats:
    """C(p) − C(p + Δ) for each group. C is quadratic, so terms for single parts and pairs make it exact."""
    savings, rises = saving_alone(context)[actions].sum(axis=1), context.rises[actions]
    if groups.shape[1] > 1:
        members, local = np.unique(groups, return_inverse=True)
        pairs = pair_matrix(context, members)
        for j, k in itertools.combinations(range(groups.shape[1]), 2):
            savings += pairs[local[:, j], local[:, k]] * rises[:, j] * rises[:, k]
    return np.asarray(savings)
