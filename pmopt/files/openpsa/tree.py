"""Reads a fault tree's gates and basic events into a draft."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pmopt.errors import quoted, spell
from pmopt.files.draft import Draft, ValueStyle
from pmopt.files.openpsa.common_cause import expand_group
from pmopt.files.openpsa.expressions import FormulaReader
from pmopt.files.openpsa.formulas import DEFAULT_TIME, Term, Timed
from pmopt.files.openpsa.frozen_events import FrozenEvents
from pmopt.files.openpsa.logic import Logic, outline_of
from pmopt.files.openpsa.markup import Element, bottom_up, read_models
from pmopt.files.openpsa.model import OpenPsaModel, members_of, top_gate_of
from pmopt.files.places import Entry, Named, Place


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
    for group in map(frozenset, map(members_of, model.groups)):
        draft.common_causes.append([name for name, (own, _) in events.items() if own[0] in group])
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
    if any(
        isinstance(term, Timed) and (name not in frozen.events or frozen.tests[term.step])
        for name, (_, term) in events.items()
    ):
        draft.situation["mission"] = Entry(DEFAULT_TIME, default)
