"""A fault tree as it was written, with its gates' names, for drawing."""

from typing import NamedTuple


class TreeGate(NamedTuple):
    """`kind` is a word such as AND, OR or "2 of 3". An input is a gate's number, or ~row for a component."""

    name: str
    label: str
    kind: str
    inputs: tuple[int, ...]


# Each gate comes after its inputs, and the top event last.
Outline = tuple[TreeGate, ...]


def kind_of(needed: int, inputs: int) -> str:
    return "OR" if needed == 1 else "AND" if needed == inputs else f"{needed} of {inputs}"
