"""A measure gives a value for each component or action, and perhaps for each group of components."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmopt.arrays import Floats, Ints, first_best
from pmopt.errors import InputError
from pmopt.plant.decision_context import DecisionContext
from pmopt.runtime.caller import spell_call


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
            raise InputError(
                f"`{self.name}` values pairs, not single components. Use it with "
                f"{spell_call('rank', size=2)}."
            )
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
