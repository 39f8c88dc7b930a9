"""The events whose expression is not a lifetime model, and so is evaluated to a fixed probability."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from pmopt.errors import InputError, listed, quoted
from pmopt.files.openpsa.formulas import Formulas, Term, Timed
from pmopt.files.places import Place
from pmopt.plant.components import Components


@dataclass
class FrozenEvents:
    """`constant_rates` are those of the `events` that are an exponential law, or a share of one."""

    formulas: Formulas
    events: dict[str, tuple[Term, Place]] = field(default_factory=dict)
    constant_rates: set[str] = field(default_factory=set)

    def __call__(self, time: float) -> dict[str, float]:
        value = self.formulas.at(time)
        for name, (term, place) in self.events.items():
            if not 0 <= value(term) <= 1:
                when = f" at time {time:g}" if isinstance(term, Timed) else ""
                raise InputError(
                    f"{place}: the probability of {quoted(name)} is {value(term):g}{when}. "
                    "It must be from 0 to 1."
                )
        return {name: value(term) for name, (term, _) in self.events.items()}

    def under_maintenance(
        self, components: Components, kept: Collection[str], assume: Callable[[str], None]
    ) -> Components:
        frozen = [
            name for name in self.events if name in kept and components.maintainable[components.index[name]]
        ]
        ageless = [name for name in frozen if name in self.constant_rates]
        others = [name for name in frozen if name not in self.constant_rates]
        if timed := [name for name in others if isinstance(self.events[name][0], Timed)]:
            assume(
                f"The expression for {listed(timed)} is no exponential or Weibull life, so it is frozen to "
                "its probability at `time`, whatever the age or mission. PM removes the share `pm_effect` "
                "of that."
            )
        if not ageless:
            return components
        assume(
            f"The expression for {listed(ageless)} is frozen to a probability. Its failure rate is constant, "
            "so PM does not improve it. For work that does, give an action with the `probability` it leaves."
        )
        actions = components.actions
        effect = np.where(components.marked(ageless)[actions.component], 0.0, actions.effect)
        return replace(components, actions=actions._replace(effect=effect))
