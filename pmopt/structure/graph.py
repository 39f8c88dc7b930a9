"""The gate graph. Every way of writing a structure is turned into one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

FALSE, TRUE = 0, 1
NOT = -1


class Gate(NamedTuple):
    """A gate works if at least `needed` inputs work. If `needed` is NOT, it negates its one component."""

    needed: int
    inputs: tuple[int, ...]

    @property
    def kind(self) -> str:
        if self.needed == NOT:
            return "not"
        if self.needed == len(self.inputs):
            return "series"
        return "parallel" if self.needed == 1 else "vote"


@dataclass(frozen=True)
class GateGraph:
    """Nodes below `size` are components, and node size + i is gate i. A gate comes after its inputs."""

    size: int
    gates: tuple[Gate, ...]

    @property
    def top(self) -> int:
        return self.size + len(self.gates) - 1

    @cached_property
    def kinds(self) -> list[str]:
        return ["component"] * self.size + [gate.kind for gate in self.gates]

    @cached_property
    def parents(self) -> list[list[int]]:
        """For each node, the gate nodes that read it, once per reading."""
        parents: list[list[int]] = [[] for _ in range(self.top + 1)]
        for node, gate in enumerate(self.gates, self.size):
            for source in gate.inputs:
                parents[source].append(node)
        return parents


def negate(literal: int) -> int:
    return literal ^ 1


class GateBuilder:
    """Builds a graph from literals, and merges equal gates.

    A literal is FALSE, TRUE, or what one of these methods returns. Its lowest bit marks a negation.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._gates: list[tuple[int, tuple[int, ...]]] = []
        self._known: dict[tuple[int, tuple[int, ...]], int] = {}

    def works(self, component: int) -> int:
        return 2 * component + 2

    def all_of(self, literals: Iterable[int]) -> int:
        distinct = list(dict.fromkeys(literals))
        return self.at_least(len(distinct), distinct)

    def any_of(self, literals: Iterable[int]) -> int:
        return self.at_least(1, list(literals))

    def at_least(self, needed: int, literals: Sequence[int]) -> int:
        inputs = tuple([literal for literal in literals if literal > TRUE])
        if len(inputs) < len(literals):
            needed -= literals.count(TRUE)
        if needed <= 0 or needed > len(inputs):
            return TRUE if needed <= 0 else FALSE
        if needed in (1, len(inputs)):
            inputs = tuple(dict.fromkeys(inputs))
            needed = min(needed, len(inputs))
        if len(inputs) == 1:
            return inputs[0]
        key = needed, tuple(sorted(inputs))
        if key not in self._known:
            self._known[key] = 2 * (self.size + len(self._gates)) + 2
            self._gates.append((needed, inputs))
        return self._known[key]

    def finish(self, top: int) -> GateGraph:
        """The graph of all that `top` depends on, with every negation pushed down to a component."""
        if top <= TRUE:
            # With no inputs, a gate that needs none always works, and one that needs one never does.
            return GateGraph(self.size, (Gate(0 if top == TRUE else 1, ()),))
        first_gate = self.works(self.size)
        wanted = {top}
        pending = [top]
        while pending:
            literal = pending.pop()
            if literal >= first_gate:
                for source in self._gates[(literal - first_gate) // 2][1]:
                    source ^= literal & 1
                    if source not in wanted:
                        wanted.add(source)
                        pending.append(source)

        node_of: dict[int, int] = {}
        gates: list[Gate] = []
        for literal in sorted(wanted):
            flip = literal & 1
            if literal >= first_gate:
                needed, inputs = self._gates[(literal - first_gate) // 2]
                nodes = tuple([node_of[source ^ flip] for source in inputs])
                gates.append(Gate(len(inputs) - needed + 1 if flip else needed, nodes))
            elif flip:
                gates.append(Gate(NOT, (literal // 2 - 1,)))
            else:
                node_of[literal] = literal // 2 - 1
                continue
            node_of[literal] = self.size + len(gates) - 1
        return GateGraph(self.size, tuple(gates) or (Gate(1, (node_of[top],)),))
