"""Values of groups of components."""

import itertools
import math

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import InputError
from pmopt.measures.measure import Measure, best_actions
from pmopt.plant.decision_context import DecisionContext
from pmopt.runtime import limits
from pmopt.runtime.caller import spell, spell_call


def all_groups(components: int, size: int) -> Ints:
    if size > components:
        raise InputError(
            f"{spell('size')}: there are only {components} components. Give a size from 1 to {components}."
        )
    count = math.comb(components, size) if min(size, components - size) < 50 else math.inf
    if count > limits.GROUPS or count * size**2 > 100 * limits.GROUPS:
        raise InputError(
            f"{spell('size')}: groups of {size} among {components:,} components are past the limit of "
            f"{limits.GROUPS:,} groups. Value one with {spell('group')}, or find the best with "
            f"{spell_call('solve', crew=size)}."
        )
    return np.array(list(itertools.combinations(range(components), size)), dtype=np.int64)


def group_values(measure: Measure, context: DecisionContext, groups: Ints) -> Floats:
    """The measure of each group, in which each member takes the action that is best for it alone."""
    if measure.of_groups is None:
        with np.errstate(invalid="ignore"):
            return np.asarray(measure.of_components(context)[groups].sum(axis=1))
    if not measure.is_for_pairs:
        return measure.of_groups(context, groups, best_actions(measure.of_actions(context), context)[groups])
    if groups.shape[1] != 2:
        raise InputError(
            f"`{measure.name}` values pairs only. Use {spell('size', 2)}, or `cicmi-group` or `lim` for "
            "larger groups."
        )
    context.purpose = f"`{measure.name}`"
    return measure.of_groups(context, groups, context.action_starts[groups]) + 0.0
