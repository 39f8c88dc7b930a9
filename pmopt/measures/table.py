"""Every measure by name. A row here makes it a column of `rank` and an objective of `solve`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pmopt.arrays import Floats, Ints, first_best
from pmopt.errors import InputError, quoted, spell, spell_call, suggestion
from pmopt.measures import cei, cicmi, classical, cmp, lim, over_mission
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.values import canonical

UserMeasure = Callable[[Instance], Any]
Benefit = Callable[[float], float]


@dataclass(frozen=True)
class Measure:
    """`compute` gives a value per component, or with `per_action` one per row of `DecisionContext.actions`.

    `of_groups` takes two matrices with a row for each group: its components, and the action that each of them
    takes. Without `of_groups`, a group's value is the sum of its members' values.
    """

    name: str
    compute: Callable[[DecisionContext], Floats] | None
    per_action: bool = False
    of_groups: Callable[[DecisionContext, Ints, Ints], Floats] | None = None

    @property
    def is_for_pairs(self) -> bool:
        return self.compute is None

    def _compute(self, context: DecisionContext) -> Floats:
        if self.compute is None:
            ranking = spell_call("rank", size=2)
            raise InputError(f"`{self.name}` values pairs, not single components. Use it with {ranking}.")
        context.purpose = f"`{self.name}`"
        return self.compute(context) + 0.0  # Adding zero turns −0.0 into 0.0.

    def of_actions(self, context: DecisionContext) -> Floats:
        values = self._compute(context)
        return values if self.per_action else values[context.actions.component]

    def of_components(self, context: DecisionContext) -> Floats:
        """If the measure depends on the action, a component has the value of its best action."""
        values = self._compute(context)
        return values[best_actions(values, context)] if self.per_action else values


def best_actions(values: Floats, context: DecisionContext) -> Ints:
    return first_best(np.where(np.isnan(values), -np.inf, values), context.action_starts)


def _lim_cost(benefit: Benefit | None) -> Measure:
    measure = lim.LimCost(benefit)
    return Measure("lim-cost", measure.of_actions, per_action=True, of_groups=measure.of_groups)


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("birnbaum", classical.birnbaum),
        Measure("structural", classical.structural),
        Measure("improvement", classical.improvement),
        Measure("criticality", classical.criticality),
        Measure("fussell-vesely", classical.fussell_vesely),
        Measure("raw", classical.raw),
        Measure("rrw", classical.rrw),
        Measure("dim", classical.dim),
        Measure("dim-uniform", classical.dim_uniform),
        Measure("mean-birnbaum", over_mission.mean_birnbaum),
        Measure("mean-criticality", over_mission.mean_criticality),
        Measure("joint", None, of_groups=classical.joint),
        Measure("cmri", partial(classical.birnbaum_with_idle_at, works=0.0)),
        Measure("cmri-up", partial(classical.birnbaum_with_idle_at, works=1.0)),
        Measure("cmp", cmp.cmp),
        Measure("cmp-gain", cmp.cmp_gain, per_action=True, of_groups=cmp.cmp_gain_of_groups),
        Measure("cmp-count", cmp.cmp_count),
        Measure("cicmi", cicmi.cicmi),
        Measure("cicmi-cutset", cicmi.cicmi_cutset),
        Measure("cicmi-multi", cicmi.cicmi_multi),
        Measure("cicmi-pair", None, of_groups=cicmi.cicmi_pair),
        Measure("cicmi-group", cicmi.saving_alone, per_action=True, of_groups=cicmi.saving_of_groups),
        Measure("lim", lim.lim, per_action=True, of_groups=lim.lim_of_groups),
        _lim_cost(None),
        Measure("gi", cei.gi, per_action=True, of_groups=cei.gi_of_groups),
        Measure("cei", cei.cei, per_action=True),
        Measure("gi-per-cost", cei.gi_per_cost, per_action=True),
        Measure("given", classical.given),
        Measure("count", classical.count),
    )
}


def known_name(written: object, names: Iterable[str], place: object, kind: str) -> str:
    """The one of `names` that was written, in any letter case and spacing."""
    by_spelling = {canonical(name): name for name in names}
    if canonical(str(written)) not in by_spelling:
        raise InputError(
            f"{place}: unknown {kind} {quoted(written)}. {suggestion(str(written), by_spelling.values())}"
        )
    return by_spelling[canonical(str(written))]


def measure_for(wanted: str | UserMeasure, benefit: Benefit | None = None) -> Measure:
    if callable(wanted):
        name = getattr(wanted, "__name__", "own")
        return Measure(name, lambda context: _own_values(wanted(context.instance), name, context))
    name = known_name(wanted, MEASURES, spell("measures"), "measure")
    return _lim_cost(benefit) if name == "lim-cost" else MEASURES[name]


def _own_values(returned: Any, name: str, context: DecisionContext) -> Floats:
    ids = context.components.ids
    if hasattr(returned, "to_dict") and set(getattr(returned, "index", ())) & set(ids):
        returned = returned.to_dict()
    if isinstance(returned, Mapping):
        if unknown := returned.keys() - set(ids):
            key = unknown.pop()
            raise InputError(
                f"The measure {name} gave a value for the unknown id {quoted(key)}. "
                f"{suggestion(str(key), ids)}"
            )
        returned = [returned.get(key, 0.0) for key in ids]
    try:
        return np.array(returned, dtype=np.float64).reshape(len(ids))
    except (TypeError, ValueError):
        raise InputError(
            f"The measure {name} must return a number for each of the {len(ids)} components, "
            "by id or in order."
        ) from None
