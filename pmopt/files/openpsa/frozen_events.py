"""The events whose expression is not a lifetime model. Each has its probability at `time` as a fixed life."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from pmopt.errors import InputError, listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.openpsa.formulas import Formulas, Term, Timed
from pmopt.files.openpsa.laws import HiddenLaw, hidden_law, tests_under
from pmopt.files.places import Place
from pmopt.plant.components import Components
from pmopt.plant.proof_tests.records import TreeLaws


@dataclass
class FrozenEvents:
    """`constant_rates` are those of the `events` that are an exponential law, or a share of one."""

    formulas: Formulas
    events: dict[str, tuple[Term, Place]] = field(default_factory=dict)
    constant_rates: set[str] = field(default_factory=set)

    @cached_property
    def tests(self) -> list[frozenset[tuple[float, float] | None]]:
        return tests_under(self.formulas)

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
        components = self._with_laws(components, kept, hours_in_unit)
        laws, actions = components.tree_laws, components.actions
        assert laws is not None
        frozen = [name for name in self.events if name in kept and components.maintainable[kept[name]]]
        said = tuple(self._sentences([name for name in frozen if not laws.has_test[kept[name]]]))
        draft.assumptions += said

        is_ageless = components.marked([name for name in frozen if name in self.constant_rates])
        is_ageless &= np.isnan(laws.rate) | (not components.has_tested_events)
        effect = np.where(is_ageless[actions.component], 0.0, actions.effect)
        is_perfect = laws.has_test[actions.component] & (actions.probability == 0)
        if ids := components.listed(np.unique(actions.component[is_perfect])):
            draft.assume(
                "No work makes a tested event perfect, so an action that leaves a `probability` of 0 is "
                f"taken as an overhaul: {ids}."
            )
        actions = actions._replace(
            effect=effect, probability=np.where(is_perfect, np.nan, actions.probability)
        )
        return replace(components, actions=actions, tree_laws=laws._replace(frozen=said))

    def _sentences(self, names: list[str]) -> Iterator[str]:
        others = [name for name in names if name not in self.constant_rates]
        if timed := [name for name in others if isinstance(self.events[name][0], Timed)]:
            yield (
                f"The expression for {listed(timed)} is no exponential or Weibull life, so it is frozen to "
                "its probability at `time`, whatever the age or mission. PM removes the share `pm_effect` "
                "of that."
            )
        if ageless := [name for name in names if name in self.constant_rates]:
            yield (
                f"The expression for {listed(ageless)} is frozen to a probability. Its failure rate is "
                "constant, so PM does not improve it. For work that does, give an action with the "
                "`probability` it leaves."
            )

    def _with_laws(self, components: Components, kept: dict[str, int], hours: float) -> Components:
        """`hours` is the length of the instance's unit of time. A table's repair time comes first."""
        size, cycles = len(components), set[tuple[float, float] | None]()
        columns = np.tile(HiddenLaw(np.nan), (size, 1))
        is_timed, has_test = np.zeros((2, size), dtype=np.bool_)
        for name, (term, _) in self.events.items():
            if name in kept and isinstance(term, Timed):
                is_timed[kept[name]], has_test[kept[name]] = True, bool(self.tests[term.step])
                if law := hidden_law(self.formulas, term):
                    columns[kept[name]] = law
                else:
                    cycles |= self.tests[term.step]
            elif name in components.index and not components.has_fixed_probability[components.index[name]]:
                # A table gave it another life, and its tests go on.
                law = hidden_law(self.formulas, term) or HiddenLaw(np.nan)
                columns[components.index[name]] = law._replace(rate=np.nan, share=1.0)
        rate, share, interval, first_test, repair_time = columns.T
        known = sorted((first / hours, every / hours) for first, every in filter(None, cycles))
        laws = TreeLaws(
            rate * hours, share, interval / hours, first_test / interval, is_timed, has_test, tuple(known), ()
        )
        repair_time = np.where(np.isnan(components.numbers["repair_scale"]), repair_time / hours, np.nan)
        numbers = {**components.numbers, "repair_time": components.given("repair_time", repair_time)}
        return replace(components, numbers=numbers, tree_laws=laws)
