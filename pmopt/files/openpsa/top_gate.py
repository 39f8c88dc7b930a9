"""Which gate of a model is the top."""

from collections.abc import Sequence
from pathlib import Path

from pmopt.errors import InputError, listed, quoted, suggestion
from pmopt.files.openpsa.markup import Element, bottom_up
from pmopt.files.openpsa.model import REFERENCES, OpenPsaModel
from pmopt.runtime.caller import spell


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
