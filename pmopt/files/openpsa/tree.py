"""Reads a fault tree's gates and basic events into a draft."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pmopt.errors import InputError, listed, quoted, spell
from pmopt.files.draft import Draft, ValueStyle
from pmopt.files.openpsa.common_cause import expand_group
from pmopt.files.openpsa.expressions import FormulaReader
from pmopt.files.openpsa.formulas import DEFAULT_TIME, Formulas, Term, Timed
from pmopt.files.openpsa.logic import Logic, outline_of
from pmopt.files.openpsa.markup import Element, bottom_up, read_models
from pmopt.files.openpsa.model import OpenPsaModel, top_gate_of
from pmopt.files.places import Entry, Named, Place
from pmopt.plant.components import Components


def add_fault_tree(paths: Sequence[Path], top_gate: str | None, histogram: str | None, draft: Draft) -> None:
    model = OpenPsaModel(read_models(paths, draft), draft.problems)
    if top_gate is None:
        fix = f"Pass {spell('top_gate')} to analyse one fault tree alone."
        fix = fix if model.defined("define-gate") else "Give a fault tree."
        for element in model.event_trees:
            name = f"<{element.tag}> {quoted(element.attributes.get('name', ''))}"
            draft.problems.add(
                element.place, f"{name} is part of an event tree, which is not supported. {fix}"
            )
    draft.problems.raise_any()
    top = top_gate_of(model, top_gate, paths[0])

    reached: dict[Element, None] = {}
    bottom_up(top, model.inputs_of, lambda *_: None, reached)
    reader = FormulaReader(model, histogram)
    events = _events(model, reader, reached)
    if reader.weighted:  # An earlier event may share a histogram that a later one showed to be SCRAM's.
        events = _events(model, reader, reached)
    if not events:
        fix = f"Choose another with {spell('top_gate')}."
        raise top.error(f"gate {quoted(model.ids[top])} depends on no basic event. {fix}")
    _add_rows(events, reader, draft)
    defined = {model.ids[event] for event in model.defined("define-basic-event")}
    draft.events_outside_tree = defined - events.keys()
    causes = defaultdict(list)
    for component, (members, _) in enumerate(events.values()):
        for member in members:
            causes[member].append(component)
    draft.tree = Logic(model, causes, len(events)).structure(list(reached))
    draft.outline = outline_of(model, causes, list(reached))
    draft.settings |= {"name": model.ids[top], "time_unit": "hours"}
    draft.assumptions += reader.assumptions()


Events = dict[str, tuple[tuple[Element, ...], Term | None]]


def _events(model: OpenPsaModel, reader: FormulaReader, reached: dict[Element, None]) -> Events:
    """The independent events under the top, each with the basic events that it fails and its probability."""
    common = [cause for group in model.groups for cause in expand_group(group, reader)]
    own = {members[0]: term for members, term in common if len(members) == 1}
    events: Events = {}
    for event in filter(reached.__contains__, model.defined("define-basic-event")):
        is_written = event.body and event not in own
        events[model.ids[event]] = (event,), reader.term(event) if is_written else own.get(event)
    for members, term in common:
        if len(members) > 1 and any(member in reached for member in members):
            events[f"[{' '.join(model.ids[member] for member in members)}]"] = members, term
    return events


def _add_rows(events: Events, reader: FormulaReader, draft: Draft) -> None:
    frozen = FrozenEvents(reader.formulas)
    rows: dict[str, tuple[dict[str, Any], Place]] = {}
    for name, (members, term) in events.items():
        life = None if term is None else reader.formulas.life_of(term)
        if term is not None and life is None:
            frozen.events[name] = term, members[0].place
            if reader.has_constant_rate(members[0]):
                frozen.constant_rates.add(name)
            life = {"life": "fixed", "probability": 0.0}  # Filled in once the time is known.
        label = members[0].label if len(members) == 1 else "common cause"
        rows[name] = {"id": name, "name": label, **(life or {})}, members[0].place
    draft.add_components(rows.values(), ValueStyle())
    draft.apply_formulas = frozen.apply_to

    default = Place(Named("the default for fault trees"))
    draft.situation["time"] = Entry(DEFAULT_TIME, default)
    if any(isinstance(term, Timed) and name not in frozen.events for name, (_, term) in events.items()):
        draft.situation["mission"] = Entry(DEFAULT_TIME, default)


@dataclass
class FrozenEvents:
    """The events whose expression is not a lifetime model, and so is evaluated to a fixed probability.

    `constant_rates` are those of the `events` that are an exponential law, or a share of one.
    """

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
