"""The cost-effective importance measure (Gupta and Kumar)."""

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio
from pmopt.errors import InputError
from pmopt.plant.decision_context import Moment
from pmopt.plant.lifetimes import EXPONENTIAL


def _improvement(moment: Moment) -> tuple[Floats, Floats, Floats]:
    """p and q before, and by how much each action lowers q."""
    improve, owners = moment.situation.improve, moment.actions.component
    p, q = moment.chances
    if improve == "renew":
        return p, q, moment.rises
    if improve == "parallel":
        return p, q, (q * p)[owners]

    components, purpose = moment.components, f"`improve: {improve}`"
    for row in np.flatnonzero(components.kind != EXPONENTIAL)[:1].tolist():
        raise InputError(
            f"{components.place(row, 'life')}: {purpose} needs exponential lives, each with a `rate`, and "
            f"{components.ids[row]!r} has another. Give it one, or use `improve: renew`."
        )
    components.refuse_missing(np.isnan(components.mean_repair_time), "repair_time", purpose)
    # Written with λ/μ, so that an instant repair needs no special case.
    load = components.numbers["rate"] * components.mean_repair_time
    steady = load / (1 + load)
    if improve == "standby":
        return 1 / (1 + load), steady, (steady - load**2 / (load**2 + 2 * load + 2))[owners]
    age = moment.condition.age
    settling = components.numbers["rate"] * age + np.nan_to_num(ratio(age, components.mean_repair_time))
    return p, q, (q + steady * np.expm1(-settling))[owners]


def gi(moment: Moment) -> Floats:
    p, q, fall = _improvement(moment)
    before = moment.structure.evaluate(p, q)
    return ratio(before.birnbaum[moment.actions.component] * fall, before.unreliability)


def gi_of_groups(moment: Moment, groups: Ints, actions: Ints) -> Floats:
    p, q, fall = _improvement(moment)
    moment.structure.limit_passes(len(groups), moment.purpose, "`solve --objective reliability`")
    before, after = moment.structure.evaluate(p, q).unreliability, np.empty(len(groups))
    for batch in batches(len(groups), moment.size):
        falls = np.zeros((len(groups[batch]), moment.size))
        np.put_along_axis(falls, groups[batch], fall[actions[batch]], axis=1)
        after[batch] = moment.structure.evaluate(p + falls, q - falls, with_birnbaum=False).unreliability
    return ratio(before - after, before)


def _costs(moment: Moment) -> Floats:
    components = moment.components
    buys_units = moment.situation.improve in ("parallel", "standby")
    has_unit_cost = ~np.isnan(components.numbers["unit_cost"]) & buys_units
    repair = components.needed("repair_cost", moment.purpose, ~has_unit_cost & components.maintainable)
    return np.where(has_unit_cost, components.numbers["unit_cost"], repair)


def cei(moment: Moment) -> Floats:
    costs = _costs(moment)
    return gi(moment) * ratio(costs, costs.sum())[moment.actions.component]


def gi_per_cost(moment: Moment) -> Floats:
    return ratio(gi(moment), _costs(moment)[moment.actions.component])
