"""The cost-effective importance measure (Gupta and Kumar)."""

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio
from pmopt.errors import InputError, spell_call
from pmopt.plant.decision_context import DecisionContext


def _improvement(context: DecisionContext) -> tuple[Floats, Floats, Floats]:
    """Each part's p and q before any action, and by how much each action lowers q."""
    improve, owners = context.situation.improve, context.actions.component
    p, q = context.chances
    if improve == "renew":
        return p, q, context.rises
    if improve == "parallel":
        return p, q, (q * p)[owners]

    components, purpose = context.components, f"`improve: {improve}`"
    is_memoryless = components.lives.ask(lambda life: life.is_memoryless)
    if not is_memoryless.all():
        row = int(is_memoryless.argmin())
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
    age = context.condition.age
    settling = components.numbers["rate"] * age + np.nan_to_num(ratio(age, components.mean_repair_time))
    return p, q, (q + steady * np.expm1(-settling))[owners]


def gi(context: DecisionContext) -> Floats:
    p, q, fall = _improvement(context)
    before = context.structure.evaluate(p, q)
    return ratio(before.birnbaum[context.actions.component] * fall, before.unreliability)


def gi_of_groups(context: DecisionContext, groups: Ints, actions: Ints) -> Floats:
    p, q, fall = _improvement(context)
    context.structure.limit_passes(len(groups), context.purpose, spell_call("solve", objective="reliability"))
    before, after = context.structure.evaluate(p, q).unreliability, np.empty(len(groups))
    for batch in batches(len(groups), context.size):
        falls = np.zeros((len(groups[batch]), context.size))
        np.put_along_axis(falls, groups[batch], fall[actions[batch]], axis=1)
        after[batch] = context.structure.evaluate(p + falls, q - falls, with_birnbaum=False).unreliability
    return ratio(before - after, before)


def _costs(context: DecisionContext) -> Floats:
    components = context.components
    buys_units = context.situation.improve in ("parallel", "standby")
    has_unit_cost = ~np.isnan(components.numbers["unit_cost"]) & buys_units
    repair = components.needed("repair_cost", context.purpose, ~has_unit_cost & components.maintainable)
    return np.where(has_unit_cost, components.numbers["unit_cost"], repair)


def cei(context: DecisionContext) -> Floats:
    costs = _costs(context)
    return gi(context) * ratio(costs, costs.sum())[context.actions.component]


def gi_per_cost(context: DecisionContext) -> Floats:
    return ratio(gi(context), _costs(context)[context.actions.component])
