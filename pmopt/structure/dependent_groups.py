"""Modules whose members do not fail independently, such as a running pump with a cold spare."""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

from pmopt.errors import InputError
from pmopt.structure.graph import NOT, Gate, GateGraph


@dataclass(frozen=True)
class DependentGroup:
    """A module whose chance is no function of its members' chances.

    The `members` are two or more components that lie under one gate and are read nowhere else. That gate
    still says which of them may be stopped together.
    """

    name: str
    members: list[int] = field(hash=False)


class GroupGate(NamedTuple):
    """A group's gate in the system's graph, and the graph below it, whose inputs are the members in order."""

    group: DependentGroup
    node: int
    graph: GateGraph


def find_gate(graph: GateGraph, group: DependentGroup) -> GroupGate:
    """Climb from the members to the lowest gate that is above them all."""
    below, frontier = [], sorted(group.members)
    while len(frontier) > 1 and len(graph.parents[frontier[0]]) == 1:
        below.append(heapq.heappop(frontier))
        if (parent := graph.parents[below[-1]][0]) not in frontier:
            heapq.heappush(frontier, parent)
    nodes = [node for node in (*below, *frontier) if node >= graph.size]
    gates = [graph.gates[node - graph.size] for node in nodes]
    local = {node: number for number, node in enumerate([*group.members, *nodes])}
    is_closed = all(gate.needed != NOT and set(gate.inputs) <= local.keys() for gate in gates)
    if len(frontier) != 1 or not gates or not is_closed:
        raise InputError(
            f"The members of {group.name} depend on each other, so they must lie under one gate of their "
            "own, and appear nowhere else in the structure."
        )
    renumbered = (Gate(needed, tuple(local[source] for source in inputs)) for needed, inputs in gates)
    return GroupGate(group, frontier[0], GateGraph(len(group.members), tuple(renumbered)))
