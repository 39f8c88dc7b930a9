"""The events whose expression is not a lifetime model, and so is evaluated to a fixed probability."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pmopt.errors import InputError, listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.openpsa.formulas import Formulas, Term, Timed
from pmopt.files.places import Place
from pmopt.plant.components import Components


@dataclass
class FrozenEvents:
    """`constant_rates` are those of the `events` that are an exponential law, or a share of one."""

    formulas: Formulas
    events: dict[str, tuple[Term, Place]] = field(default_factory=dict)
    constant_rates: set[str] = field(default_factory=set)

    def _probabilities(self, rows: dict[str, int], hours_in_unit: float, time: float) -> dict[int, float]:
        time *= hours_in_unit
        value = self.formulas.at(time)
        for name, (term, place) in self.events.items():
            if not 0 <= value(term) <= 1:
                when = f" at time {time:g}" if isinstance(term, Timed) else ""
                raise InputError(
                    f"{place}: the probability of {quoted(name)} is {value(term):g}{when}. "
                    "It must be from 0 to 1."
                )
        return {rows[name]: value(term) for name, (term, _) in self.events.items() if name in rows}

    def apply_to(self, components: Components, draft: Draft, hours_in_unit: float) -> Components:
        """Give the events whose values no table replaced their probabilities, and the right effect of PM."""
        is_fixed, rows = components.has_fixed_probability, enumerate(draft.components.items())
        kept = {name: n for n, (name, row) in rows if is_fixed[n] and "probability" not in row.joined}
        components = replace(components, probabilities_at=partial(self._probabilities, kept, hours_in_unit))
        frozen = [name for name in self.events if name in kept and components.maintainable[kept[name]]]
        ageless = [name for name in frozen if name in self.constant_rates]
        others = [name for name in frozen if name not in self.constant_rates]
        if timed := [name for name in others if isinstance(self.events[name][0], Timed)]:
            draft.assume(
                f"The expression for {listed(timed)} is no exponential or Weibull life, so it is frozen to "
                "its probability at `time`, whatever the age or mission. PM removes the share `pm_effect` "
                "of that."
            )
        if not ageless:
            return components
        draft.assume(
            f"The expression for {listed(ageless)} is frozen to a probability. Its failure rate is constant, "
            "so PM does not improve it. For work that does, give an action with the `probability` it leaves."
        )
        actions = components.actions
        effect = np.where(components.marked(ageless)[actions.component], 0.0, actions.effect)
        return replace(components, actions=actions._replace(effect=effect))
