"""The definitions in an Open-PSA model, what each name means where it is used, and which gate is the top."""

from collections.abc import Sequence
from pathlib import Path

from pmopt.errors import InputError, Problems, listed, quoted, spell, suggestion
from pmopt.files.openpsa.markup import Element, bottom_up

CONTAINERS = ("define-fault-tree", "define-component", "model-data")
EVENTS = ("define-gate", "define-basic-event", "define-house-event")
EVENT_TREES = ("define-event-tree", "define-initiating-event", "define-initiating-event-group", "define-rule",
               "define-consequence", "define-consequence-group")  # fmt: skip
REFERENCES = ("event", "gate", "basic-event", "house-event")


class OpenPsaModel:
    """A definition's id is its name if public, and its dotted path if private."""

    def __init__(self, elements: Sequence[Element], problems: Problems) -> None:
        self.ids: dict[Element, str] = {}
        self.groups: list[Element] = []
        self.event_trees: list[Element] = []
        self._problems = problems
        self._scope: dict[Element, str] = {}
        self._group_of: dict[Element, Element] = {}
        self._by_path: dict[tuple[bool, str], Element] = {}
        self._by_id: dict[tuple[bool, str], Element] = {}

        pending = [(element, "", "public") for element in reversed(elements)]
        while pending:
            element, scope, role = pending.pop()
            role = element.attributes.get("role", role)
            if element.tag in CONTAINERS:
                inner = scope if element.tag == "model-data" else f"{scope}{element.required('name')}."
                if len(inner) > 10_000:
                    raise element.error("components are nested too deeply. Flatten them.")
                pending += [(child, inner, role) for child in reversed(element.body)]
            elif element.tag in (*EVENTS, "define-parameter"):
                self._define(element, scope, role)
                self._enter(element, scope)
            elif element.tag == "define-CCF-group":
                self._enter(element, scope)
                self.groups.append(element)
                for member in members_of(element):
                    # Listing a member defines it.
                    member.tag = "define-basic-event"
                    self._define(member, scope, role)
                    self._group_of[member] = element
            elif element.tag in EVENT_TREES:
                self.event_trees.append(element)
            else:
                name = f" {quoted(element.attributes['name'])}" if "name" in element.attributes else ""
                message = f"<{element.tag}>{name} is not supported and could change the answer. Remove it."
                problems.add(element.place, message)

    def _enter(self, definition: Element, scope: str) -> None:
        pending = [definition]
        while pending:
            element = pending.pop()
            self._scope[element] = scope
            pending += element.children

    def _define(self, element: Element, scope: str, role: str) -> None:
        name, is_parameter = element.required("name"), element.tag == "define-parameter"
        identity = scope + name if role == "private" else name
        first = self._by_id.setdefault((is_parameter, identity), element)
        if first is element:
            first = self._by_path.setdefault((is_parameter, scope + name), element)
        if first is not element:
            self._problems.add(
                element.place, f"{quoted(name)} is already defined at {first.place}. Rename one."
            )
        self.ids[element] = identity

    def defined(self, tag: str) -> list[Element]:
        return [element for element in self.ids if element.tag == tag]

    def path_of(self, gate: Element) -> str:
        return self._scope[gate] + gate.attributes["name"]

    def distribution_of(self, event: Element) -> Element:
        """The element that holds a basic event's probability: itself, or one in its common-cause group."""
        group = self._group_of.get(event)
        return next(part for part in group.body if part.tag == "distribution") if group else event

    def inputs_of(self, element: Element) -> Sequence[Element]:
        """What a part of the logic reads."""
        if element.tag in REFERENCES:
            return [self.find(element)]
        return () if element.tag == "define-basic-event" else element.body

    def find(self, reference: Element) -> Element:
        """The definition that a reference means: in its own container, else public, else further out."""
        name, scope = reference.required("name"), self._scope[reference]
        is_parameter = reference.tag == "parameter"
        found = self._by_path.get((is_parameter, scope + name)) or self._by_id.get((is_parameter, name))
        while found is None and scope:
            scope = scope[: scope.rfind(".", 0, -1) + 1]
            found = self._by_path.get((is_parameter, scope + name))
        kind = reference.attributes.get("type", reference.tag)
        if found is None and kind == "basic-event":
            # A table may yet give its life. If none does, that is reported when a life is needed.
            found = Element("define-basic-event", {"name": name}, reference.place)
            self._define(found, "", "public")
        if found is None:
            known = [identity for (parameter, identity) in self._by_id if parameter == is_parameter]
            raise reference.error(
                f"unknown {kind} {quoted(name)}. Define it, or add its file. {suggestion(name, known)}"
            )
        if kind != "event" and found.tag != f"define-{kind}":
            raise reference.error(
                f"{quoted(name)} is used as a {kind} but made by <{found.tag}>. Use <event> to refer to it."
            )
        return found


def members_of(group: Element) -> list[Element]:
    return [member for part in group.body if part.tag == "members" for member in part.body]


def top_gate_of(model: OpenPsaModel, wanted: str | None, path: Path) -> Element:
    """`wanted` names a gate, or a fault tree or component for its own top."""
    gates = model.defined("define-gate")
    if not gates:
        raise InputError(
            f"{path}: there is no <define-gate>, so no fault tree. Add the file that holds the gates."
        )
    found = _tops_among(gates, model) if wanted is None else _named(wanted.strip(), gates, model)
    names = [model.ids[gate] for gate in found]
    if len(found) == 1:
        return found[0]
    if wanted is None:
        raise InputError(
            f"{path}: there are several top gates: {listed(names, 20)}. Choose one with {spell('top_gate')}."
        )
    if found:
        raise InputError(
            f"{spell('top_gate')}: {quoted(wanted)} could mean {listed(names, 20)}. Name one of those."
        )
    hint = suggestion(wanted, [model.ids[gate] for gate in gates])
    tops = listed([model.ids[gate] for gate in _tops_among(gates, model)])
    raise InputError(f"{spell('top_gate')}: unknown gate {quoted(wanted)}. {hint} No other gate uses {tops}.")


def _named(wanted: str, gates: Sequence[Element], model: OpenPsaModel) -> list[Element]:
    if by_id := [gate for gate in gates if model.ids[gate] == wanted]:
        return by_id
    for fold in (str, str.casefold):
        name, paths = fold(f".{wanted}"), {gate: fold(f".{model.path_of(gate)}") for gate in gates}
        if inside := [gate for gate in gates if f"{name}." in paths[gate]]:
            return _tops_among(inside, model)
        if by_name := [gate for gate in gates if paths[gate].endswith(name)]:
            return by_name
    return []


def _tops_among(gates: Sequence[Element], model: OpenPsaModel) -> list[Element]:
    below: dict[Element, None] = {}
    for gate in gates:
        bottom_up(gate, model.inputs_of, lambda *_: None, below)
    used = {model.find(element) for element in below if element.tag in REFERENCES}
    return [gate for gate in gates if gate not in used]
