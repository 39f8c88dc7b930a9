"""Turns a fault tree's gates into a structure, and into an outline for drawing."""

from collections.abc import Callable

from pmopt.errors import quoted
from pmopt.files.openpsa.expressions import truth_of
from pmopt.files.openpsa.markup import Element
from pmopt.files.openpsa.model import REFERENCES, OpenPsaModel
from pmopt.plant.instance import Outline, TreeGate
from pmopt.structure.graph import FALSE, TRUE, GateBuilder, negate
from pmopt.structure.system import Structure

NEGATING = ("not", "nand", "nor", "xor", "iff", "imply", "cardinality")


class Logic:
    """Builds gates whose literals are true on failure. `causes` has each basic event's components."""

    def __init__(self, model: OpenPsaModel, causes: dict[Element, list[int]], size: int) -> None:
        self._model, self._causes, self._builder = model, causes, GateBuilder(size)

    def structure(self, reached: list[Element]) -> Structure:
        top, occurs = reached[-1], _evaluate(self._model, reached, self._literal)
        negating = self._negating_gates(top) if any(each.tag in NEGATING for each in reached) else {}
        return Structure(self._builder.finish(negate(occurs)), negating_gates=negating)

    def _negating_gates(self, top: Element) -> dict[int, str]:
        """For each component that is read negated, a gate that negates it."""
        found: dict[int, str] = {}
        seen, pending = set(), [(top, "", "")]
        while pending:
            element, gate, negated_by = pending.pop()
            if (element, bool(negated_by)) in seen:
                continue
            seen.add((element, bool(negated_by)))
            gate = self._model.ids[element] if element.tag == "define-gate" else gate
            if negated_by:
                for component in self._causes.get(element, ()):
                    found.setdefault(component, negated_by)
            for position, source in enumerate(self._model.inputs_of(element)):
                flips = element.tag in NEGATING and (element.tag, position) != ("imply", 1)
                if flips:
                    pending.append((source, gate, "" if negated_by else gate))
                if not flips or element.tag in ("xor", "iff", "cardinality"):
                    pending.append((source, gate, negated_by))
        return found

    def _literal(self, element: Element, inputs: list[int]) -> int:
        tag = element.tag
        if tag == "define-basic-event":
            return self._builder.any_of(negate(self._builder.works(each)) for each in self._causes[element])
        if tag == "constant" or (tag == "bool" and not inputs):
            return TRUE if truth_of(element) else FALSE
        if tag == "define-house-event" and not inputs:
            return FALSE

        count = {"not": 1, "imply": 2, "iff": 2, "null": 1}.get(tag, 1 if tag.startswith("define-") else None)
        if not inputs or count not in (None, len(inputs)):
            raise element.error(f"<{tag}> has {len(inputs)} inputs. Give it {count or 'at least one'}.")
        if tag in REFERENCES or tag in ("define-gate", "define-house-event", "null"):
            return inputs[0]
        return self._connective(element, inputs)

    def _connective(self, element: Element, inputs: list[int]) -> int:
        build, tag = self._builder, element.tag
        if tag in ("and", "nand", "or", "nor", "not"):
            gate = build.all_of(inputs) if tag in ("and", "nand") else build.any_of(inputs)
            return negate(gate) if tag in NEGATING else gate
        if tag == "imply":
            return build.any_of([negate(inputs[0]), inputs[1]])
        if tag in ("xor", "iff"):
            odd = inputs[0]
            for other in inputs[1:]:
                odd = build.any_of([build.all_of([odd, negate(other)]), build.all_of([negate(odd), other])])
            return negate(odd) if tag == "iff" else odd
        if tag in ("atleast", "cardinality"):
            enough = build.at_least(_bound(element, "min", len(inputs)), inputs)
            most = _bound(element, "max", 10**9) if tag == "cardinality" else len(inputs)
            return build.all_of([enough, negate(build.at_least(most + 1, inputs))])
        raise element.error(f"<{tag}> is not a supported gate. Use and, or, atleast, {', '.join(NEGATING)}.")


def _evaluate(model: OpenPsaModel, reached: list[Element], value: Callable[[Element, list[int]], int]) -> int:
    """The value of the top gate. `reached` lists each element after its inputs, and so ends with the top."""
    known: dict[Element, int] = {}
    for element in reached:
        known[element] = value(element, [known[source] for source in model.inputs_of(element)])
    return known[reached[-1]]


def _bound(element: Element, attribute: str, most: int) -> int:
    written = element.required(attribute)
    if not written.isdecimal() or len(written) > 9 or int(written) > most:
        raise element.error(
            f"`{attribute}` is {quoted(written)}. Give a whole number, at most the number of inputs."
        )
    return int(written)


def outline_of(model: OpenPsaModel, causes: dict[Element, list[int]], reached: list[Element]) -> Outline:
    """The gates as they were written, for drawing."""
    gates: list[TreeGate] = []

    def add_gate(name: str, label: str, kind: str, inputs: list[int]) -> int:
        gates.append(TreeGate(name, label, kind, tuple(inputs)))
        return len(gates) - 1

    def node(element: Element, inputs: list[int]) -> int:
        tag, name = element.tag, model.ids.get(element, "")
        if tag in REFERENCES:
            return inputs[0]
        if tag == "define-basic-event":
            own = [~component for component in causes[element]]
            return own[0] if len(own) == 1 else add_gate(name, "alone or by a common cause", "OR", own)
        if not tag.startswith("define-"):
            return add_gate("", "", _kind(element, len(inputs)), inputs)
        if not inputs or inputs[0] < 0 or gates[inputs[0]].name:
            return add_gate(name, element.label, "IS" if inputs else "FALSE", inputs)
        gates[inputs[0]] = gates[inputs[0]]._replace(name=name, label=element.label)
        return inputs[0]

    _evaluate(model, reached, node)
    return tuple(gates)


def _kind(element: Element, inputs: int) -> str:
    if element.tag in ("constant", "bool"):
        return str(truth_of(element)).upper()
    if element.tag in ("atleast", "cardinality"):
        most = f" to {element.required('max')}" if element.tag == "cardinality" else ""
        return f"{element.required('min')}{most} of {inputs}"
    return "IS" if element.tag == "null" else element.tag.upper()
