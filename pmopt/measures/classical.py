"""The classical measures. All but `cmri` and `cmri-up` ignore which components are idle."""

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio
from pmopt.errors import spell
from pmopt.plant.decision_context import DecisionContext
from pmopt.structure.cut_sets import chance_in_failed_cut_set, needing_cut_sets
from pmopt.structure.system import Evaluation


def birnbaum(context: DecisionContext) -> Floats:
    return context.evaluation.birnbaum


def structural(context: DecisionContext) -> Floats:
    half = np.full(context.size, 0.5)
    return context.structure.evaluate(half, half).birnbaum


def improvement(context: DecisionContext) -> Floats:
    return birnbaum(context) * context.chances[1]


def criticality(context: DecisionContext) -> Floats:
    return ratio(improvement(context), context.evaluation.unreliability)


def fussell_vesely(context: DecisionContext) -> Floats:
    with needing_cut_sets(context.structure, context.purpose, "`criticality`"):
        chances = chance_in_failed_cut_set(context.structure, *context.chances)
    return ratio(chances, context.evaluation.unreliability)


def raw(context: DecisionContext) -> Floats:
    unreliability = context.evaluation.unreliability
    return ratio(unreliability + context.chances[0] * birnbaum(context), unreliability)


def rrw(context: DecisionContext) -> Floats:
    unreliability = context.evaluation.unreliability
    left = unreliability - improvement(context)
    # Where the subtraction leaves few digits, evaluate the system with that component perfect.
    doubtful = np.flatnonzero(left < 1e-4 * unreliability)
    context.structure.limit_passes(len(doubtful), context.purpose, "`criticality`")
    for batch in batches(len(doubtful), context.size):
        left[doubtful[batch]] = _with_each_set(context, doubtful[batch], 1.0).unreliability
    return ratio(unreliability, left)


def dim(context: DecisionContext) -> Floats:
    return ratio(improvement(context), improvement(context).sum())


def dim_uniform(context: DecisionContext) -> Floats:
    return ratio(birnbaum(context), birnbaum(context).sum())


def birnbaum_with_idle_at(context: DecisionContext, works: float) -> Floats:
    p, q = context.chances
    p, q = np.where(context.idle, works, p), np.where(context.idle, 1 - works, q)
    return np.where(context.idle, 0.0, context.structure.evaluate(p, q).birnbaum)


def joint(context: DecisionContext, pairs: Ints, _: Ints) -> Floats:
    firsts, row = np.unique(pairs[:, 0], return_inverse=True)
    context.structure.limit_passes(2 * len(firsts), context.purpose, spell("group"))
    if_works, if_fails = (_with_each_set(context, firsts, works).birnbaum for works in (1.0, 0.0))
    return (if_works - if_fails)[row, pairs[:, 1]]


def given(context: DecisionContext) -> Floats:
    components = context.components
    return components.needed("score", context.purpose, ~context.failed & components.maintainable)


def count(context: DecisionContext) -> Floats:
    return np.ones(context.size)


def _with_each_set(context: DecisionContext, components: Ints, works: float) -> Evaluation:
    """Evaluate the system once for each of these components, with its p set to `works`."""
    is_set = components[:, None] == np.arange(context.size)
    p, q = context.chances
    return context.structure.evaluate(np.where(is_set, works, p), np.where(is_set, 1 - works, q))
