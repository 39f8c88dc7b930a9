"""Reads a fault tree's gates and basic events into a draft."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, listed, quoted, suggestion
from pmopt.files.draft import Draft, Spelling
from pmopt.files.openpsa.common_cause import causes
from pmopt.files.openpsa.formulas import DEFAULT_TIME, FormulaReader, Term, Timed, truth_of
from pmopt.files.openpsa.markup import Element, bottom_up, read_models
from pmopt.files.openpsa.model import REFERENCES, Model
from pmopt.files.places import Entry, Named, Place
from pmopt.structure.graph import FALSE, TRUE, GateBuilder, negated
from pmopt.structure.system import Structure

NEGATING = ("not", "nand", "nor", "xor", "iff", "imply", "cardinality")
_PLAIN_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")


def add_fault_tree(paths: Sequence[Path], top_gate: str | None, draft: Draft) -> None:
    model = Model(read_models(paths, draft), draft.problems)
    for element in model.event_trees if top_gate is None else ():
        fix = (
            "Pass --top-gate to analyse one fault tree alone."
            if model.defined("define-gate")
            else "Give a fault tree."
        )
        name = quoted(element.attributes.get("name", ""))
        draft.problems.add(
            element.place, f"<{element.tag}> {name} is part of an event tree, which is not supported. {fix}"
        )
    draft.problems.raise_any()
    top = _top(model, top_gate, paths[0])

    reached: dict[Element, None] = {}
    bottom_up(top, lambda element: _inputs(element, model), lambda *_: None, reached)
    reader = FormulaReader(model)
    events = _events(model, reader, reached)
    if not events:
        raise top.error(
            f"gate {quoted(model.ids[top])} depends on no basic event. Choose another with --top-gate."
        )
    _add_rows(events, reader, draft)
    draft.events_outside_tree = {
        model.ids[event] for event in model.defined("define-basic-event")
    } - events.keys()
    draft.tree = _Logic(model, [members for members, _ in events.values()]).structure(top)
    draft.settings |= {"name": model.ids[top], "time_unit": "hours"}
    if odd := [
        model.ids[p]
        for p in model.defined("define-parameter")
        if p.attributes.get("unit", "float") not in _PLAIN_UNITS
    ]:
        draft.notes.append(
            f"Units are not converted, and times are taken as hours. Check the parameters {listed(odd)}."
        )


def _inputs(element: Element, model: Model) -> Sequence[Element]:
    if element.tag in REFERENCES:
        return [model.find(element)]
    return () if element.tag == "define-basic-event" else element.body


def _top(model: Model, wanted: str | None, path: Path) -> Element:
    gates = {model.ids[gate]: gate for gate in model.defined("define-gate")}
    if not gates:
        raise InputError(
            f"{path}: there is no <define-gate>, so no fault tree. Add the file that holds the gates."
        )
    if wanted is not None:
        if wanted not in gates:
            raise InputError(f"--top-gate: unknown gate {quoted(wanted)}. {suggestion(wanted, gates)}")
        return gates[wanted]
    below: dict[Element, None] = {}
    for gate in gates.values():
        bottom_up(gate, lambda element: _inputs(element, model), lambda *_: None, below)
    used = {model.find(element) for element in below if element.tag in REFERENCES}
    tops = [name for name, gate in gates.items() if gate not in used]
    if len(tops) > 1:
        raise InputError(
            f"{path}: there are several top gates: {listed(tops, 20)}. Choose one with --top-gate."
        )
    return gates[tops[0]]


Events = dict[str, tuple[tuple[Element, ...], Term | None]]


def _events(model: Model, reader: FormulaReader, reached: dict[Element, None]) -> Events:
    """The independent events under the top, each with the basic events that it fails and its probability."""
    common = [cause for group in model.groups for cause in causes(group, reader)]
    own = {members[0]: term for members, term in common if len(members) == 1}
    events: Events = {
        model.ids[event]: (
            (event,),
            own[event] if event in own else reader.term(event) if event.body else None,
        )
        for event in model.defined("define-basic-event")
        if event in reached
    }
    for members, term in common:
        if len(members) > 1 and any(member in reached for member in members):
            events[f"[{' '.join(model.ids[member] for member in members)}]"] = members, term
    return events


def _add_rows(events: Events, reader: FormulaReader, draft: Draft) -> None:
    formulas = reader.formulas
    rows: dict[str, tuple[dict[str, Any], Place]] = {}
    for name, (members, term) in events.items():
        life = None if term is None else formulas.life_of(term)
        if term is not None and life is None:
            formulas.events[name] = term, members[0].place
            life = {"life": "fixed", "probability": 0.0}  # Filled in once the time is known.
        label = members[0].label if len(members) == 1 else "common cause"
        rows[name] = {"id": name, "name": label, **(life or {})}, members[0].place
    draft.add_components(rows.values(), Spelling())
    draft.formulas = formulas

    default = Place(Named("the default for fault trees"))
    draft.situation["time"] = Entry(DEFAULT_TIME, default)
    if any(isinstance(term, Timed) and name not in formulas.events for name, (_, term) in events.items()):
        draft.situation["mission"] = Entry(DEFAULT_TIME, default)


class _Logic:
    """Turns formulas into gates. Every literal here says "this has occurred"."""

    def __init__(self, model: Model, events: list[tuple[Element, ...]]) -> None:
        self._model = model
        self._builder = GateBuilder(len(events))
        self._causes = defaultdict(list)
        for component, members in enumerate(events):
            for member in members:
                self._causes[member].append(negated(self._builder.works(component)))
        self._negations: set[Element] = set()
        self._negating_gate = ""

    def structure(self, top: Element) -> Structure:
        occurs = bottom_up(top, lambda element: _inputs(element, self._model), self._literal, {})
        return Structure(self._builder.finish(negated(occurs)), negating_gate=self._negating_gate)

    def _literal(self, element: Element, inputs: list[int]) -> int:
        tag = element.tag
        if tag == "define-basic-event":
            return self._builder.any_of(self._causes[element])
        if tag == "constant" or (tag == "bool" and not inputs):
            return TRUE if truth_of(element) else FALSE
        if tag == "define-house-event" and not inputs:
            return FALSE
        if (tag in NEGATING and max(inputs, default=0) > TRUE) or self._negations.intersection(
            element.children
        ):
            self._negations.add(element)
            if tag == "define-gate":
                self._negating_gate = self._negating_gate or self._model.ids[element]

        count = {"not": 1, "imply": 2, "iff": 2, "null": 1}.get(tag, 1 if tag.startswith("define-") else None)
        if not inputs or count not in (None, len(inputs)):
            raise element.error(f"<{tag}> has {len(inputs)} inputs. Give it {count or 'at least one'}.")
        if tag in REFERENCES or tag in ("define-gate", "define-house-event", "null"):
            return inputs[0]
        return self._connective(element, inputs)

    def _connective(self, element: Element, inputs: list[int]) -> int:
        build, tag = self._builder, element.tag
        if tag in ("and", "nand"):
            return build.all_of(inputs) ^ (tag == "nand")
        if tag in ("or", "nor", "not"):
            return build.any_of(inputs) ^ (tag != "or")
        if tag == "imply":
            return build.any_of([negated(inputs[0]), inputs[1]])
        if tag in ("xor", "iff"):
            odd = inputs[0]
            for other in inputs[1:]:
                odd = build.any_of([build.all_of([odd, negated(other)]), build.all_of([negated(odd), other])])
            return odd ^ (tag == "iff")
        if tag in ("atleast", "cardinality"):
            enough = build.at_least(_bound(element, "min", len(inputs)), inputs)
            most = _bound(element, "max", 10**9) if tag == "cardinality" else len(inputs)
            return build.all_of([enough, negated(build.at_least(most + 1, inputs))])
        raise element.error(f"<{tag}> is not a supported gate. Use and, or, atleast, {', '.join(NEGATING)}.")


def _bound(element: Element, attribute: str, most: int) -> int:
    written = element.required(attribute)
    if not written.isdecimal() or len(written) > 9 or int(written) > most:
        raise element.error(
            f"`{attribute}` is {quoted(written)}. Give a whole number, at most the number of inputs."
        )
    return int(written)
