"""The gates under a top event, as they were written."""

from pmopt.files.openpsa.expressions import truth_of
from pmopt.files.openpsa.markup import Element, bottom_up
from pmopt.files.openpsa.model import REFERENCES, OpenPsaModel
from pmopt.plant.outline import Outline, TreeGate


def outline_of(model: OpenPsaModel, causes: dict[Element, list[int]], top: Element) -> Outline:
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

    bottom_up(top, model.inputs_of, node, {})
    return tuple(gates)


def _kind(element: Element, inputs: int) -> str:
    if element.tag in ("constant", "bool"):
        return str(truth_of(element)).upper()
    if element.tag in ("atleast", "cardinality"):
        most = f" to {element.required('max')}" if element.tag == "cardinality" else ""
        return f"{element.required('min')}{most} of {inputs}"
    return "IS" if element.tag == "null" else element.tag.upper()
