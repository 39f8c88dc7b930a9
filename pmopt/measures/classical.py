"""The classical measures. All but `cmri` and `cmri-up` ignore which components are idle."""

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio
from pmopt.plant.decision_context import Moment
from pmopt.structure.cut_sets import TooManyCutSets, chance_in_failed_cut_set
from pmopt.structure.system import Evaluation


def birnbaum(moment: Moment) -> Floats:
    return moment.evaluation.birnbaum


def structural(moment: Moment) -> Floats:
    half = np.full(moment.size, 0.5)
    return moment.structure.evaluate(half, half).birnbaum


def improvement(moment: Moment) -> Floats:
    return birnbaum(moment) * moment.chances[1]


def criticality(moment: Moment) -> Floats:
    return ratio(improvement(moment), moment.evaluation.unreliability)


def fussell_vesely(moment: Moment) -> Floats:
    moment.structure.require_coherent(moment.purpose)
    try:
        chances = chance_in_failed_cut_set(moment.structure, *moment.chances)
    except TooManyCutSets as error:
        raise error.refusal(moment.purpose, "`criticality`") from None
    return ratio(chances, moment.evaluation.unreliability)


def raw(moment: Moment) -> Floats:
    unreliability = moment.evaluation.unreliability
    return ratio(unreliability + moment.chances[0] * birnbaum(moment), unreliability)


def rrw(moment: Moment) -> Floats:
    unreliability = moment.evaluation.unreliability
    left = unreliability - improvement(moment)
    # Where the subtraction leaves few digits, evaluate the system with that component perfect.
    doubtful = np.flatnonzero(left < 1e-4 * unreliability)
    moment.structure.limit_passes(len(doubtful), moment.purpose, "`criticality`")
    for batch in batches(len(doubtful), moment.size):
        left[doubtful[batch]] = _with_each_set(moment, doubtful[batch], 1.0).unreliability
    return ratio(unreliability, left)


def dim(moment: Moment) -> Floats:
    return ratio(improvement(moment), improvement(moment).sum())


def dim_uniform(moment: Moment) -> Floats:
    return ratio(birnbaum(moment), birnbaum(moment).sum())


def birnbaum_with_idle_at(moment: Moment, works: float) -> Floats:
    p, q = moment.chances
    slopes = moment.structure.evaluate(
        np.where(moment.idle, works, p), np.where(moment.idle, 1 - works, q)
    ).birnbaum
    return np.where(moment.idle, 0.0, slopes)


def cmri(moment: Moment) -> Floats:
    return birnbaum_with_idle_at(moment, 0.0)


def cmri_up(moment: Moment) -> Floats:
    return birnbaum_with_idle_at(moment, 1.0)


def joint(moment: Moment, pairs: Ints, _: Ints) -> Floats:
    firsts, row = np.unique(pairs[:, 0], return_inverse=True)
    moment.structure.limit_passes(2 * len(firsts), moment.purpose, "--group")
    second_slopes = (
        _with_each_set(moment, firsts, 1.0).birnbaum - _with_each_set(moment, firsts, 0.0).birnbaum
    )
    return second_slopes[row, pairs[:, 1]]


def given(moment: Moment) -> Floats:
    return moment.components.needed("score", moment.purpose, ~moment.failed & moment.components.maintainable)


def count(moment: Moment) -> Floats:
    return np.ones(moment.size)


def _with_each_set(moment: Moment, components: Ints, works: float) -> Evaluation:
    """One case for each of the components, in which it alone is set to work or not."""
    is_set = components[:, None] == np.arange(moment.size)
    p, q = moment.chances
    return moment.structure.evaluate(np.where(is_set, works, p), np.where(is_set, 1 - works, q))
