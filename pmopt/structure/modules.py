"""Splits a gate graph into modules, which are subsystems that share no component with the rest."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.structure.bdd import build_diagram
from pmopt.structure.build_limits import BuildLimits
from pmopt.structure.dependent_groups import GroupGate
from pmopt.structure.diagram import Diagram, series_or_parallel, threshold_diagram
from pmopt.structure.graph import NOT, Gate, GateGraph

# Small shapes such as a bridge recur all over a plant, so BDDs of up to this many nodes are cached.
SMALL_SHAPE = 40


class Module(NamedTuple):
    """A BDD over independent parts. A part below `size` is a component, and part size + i is module i."""

    diagram: Diagram
    parts: tuple[int, ...]


@lru_cache(maxsize=4096)
def _small_diagram(shape: GateGraph) -> tuple[Diagram, list[int]]:
    return build_diagram(shape, BuildLimits(clock=Clock()))


def _visit_dates(graph: GateGraph) -> tuple[list[int], list[int], list[bool]]:
    """For each node, the first and last dates of a depth-first walk under it, and whether it is a module.

    A gate is a module if everything under it is visited only during the walk's first visit to that gate
    (Dutuit and Rauzy, 1996).
    """
    first, left, last = ([0] * (graph.top + 1) for _ in range(3))
    size, gates = graph.size, graph.gates
    pending = [graph.top]
    date = 0
    while pending:
        node = pending.pop()
        date += 1
        if node < 0:
            left[~node] = last[~node] = date
            continue
        last[node] = date
        if not first[node]:
            first[node] = date
            if node >= size:
                pending.append(~node)
                pending += gates[node - size].inputs[::-1]

    is_module = [True] * graph.size
    for node, gate in enumerate(graph.gates, graph.size):
        earliest = min(map(first.__getitem__, gate.inputs)) if gate.inputs else left[node]
        latest = max(map(last.__getitem__, gate.inputs)) if gate.inputs else 0
        is_module.append(first[node] < earliest and latest < left[node])
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return first, last, is_module


class ModuleSplitter:
    """Lists the `modules`, each after its parts. `position` is a variable ordering that is worth trying.

    In the graph, each dependent group's first member stands for the whole group.
    """

    def __init__(
        self, graph: GateGraph, position: Sequence[int], groups: list[GroupGate], most_nodes: float
    ) -> None:
        self.graph = graph
        self._limits = BuildLimits(most_nodes)
        self.modules: list[Module] = []
        self._position = list(position)
        self._part_of = {component: component for component in range(graph.size)}
        self._readers = [len(nodes) for nodes in graph.parents]
        self._first, self._last, is_module = _visit_dates(graph)
        for group, _, inner in groups:
            if self._readers[group.members[0]]:
                diagram, order = _small_diagram(inner)
                members = [group.members[node] for node in order]
                self._part_of[group.members[0]] = self._add(replace(diagram, kind="dependent"), members)
        for node, gate in enumerate(graph.gates, graph.size):
            if is_module[node]:
                self._part_of[node] = self._split(gate)

    def _add(self, diagram: Diagram, parts: Sequence[int]) -> int:
        self.modules.append(Module(diagram, tuple(parts)))
        self._position.append(min(map(self._position.__getitem__, parts)) if parts else 0)
        return self.graph.size + len(self.modules) - 1

    def _is_private(self, node: int) -> bool:
        return self._readers[node] == 1 and node in self._part_of

    def _split(self, gate: Gate) -> int:
        if gate.needed != NOT and all(map(self._is_private, gate.inputs)):
            parts = [self._part_of[source] for source in gate.inputs]
            return self._add(threshold_diagram(gate.needed, len(parts)), parts)
        if gate.kind not in ("series", "parallel"):
            return self._add_bdd(gate)
        parts = [
            self._part_of[group[0]]
            if len(group) == 1 and group[0] in self._part_of
            else self._add_bdd(Gate(len(group) if gate.kind == "series" else 1, tuple(group)))
            for group in self._overlapping_inputs(gate.inputs)
        ]
        return parts[0] if len(parts) == 1 else self._add(series_or_parallel(gate.kind, len(parts)), parts)

    def _overlapping_inputs(self, inputs: Sequence[int]) -> list[list[int]]:
        """Group the inputs so that no two groups share a node."""
        groups = [[source] for source in inputs if self._is_private(source)]
        reach = 0
        for source in sorted(inputs, key=lambda node: self._first[node]):
            if not self._is_private(source):
                if self._first[source] > reach:
                    groups.append([])
                groups[-1].append(source)
                reach = max(reach, self._last[source])
        return groups

    def _add_bdd(self, top: Gate) -> int:
        """Add the module under `top`, as one BDD over its inner modules."""
        inner: dict[int, Gate] = {}
        pending = list(top.inputs)
        while pending:
            node = pending.pop()
            if node not in self._part_of and node not in inner:
                inner[node] = self.graph.gates[node - self.graph.size]
                pending.extend(inner[node].inputs)

        # Parts keep their numbers here, and inner gates are written ~node.
        gates = [self._merge_private_inputs(gate) for gate in (*(inner[n] for n in sorted(inner)), top)]
        read = {source for gate in gates for source in gate.inputs if source >= 0}
        parts = sorted(read, key=lambda part: self._position[part])
        local = {name: node for node, name in enumerate([*parts, *(~node for node in sorted(inner))])}
        renamed = (Gate(needed, tuple(local[source] for source in inputs)) for needed, inputs in gates)
        shape = GateGraph(len(parts), tuple(renamed))
        if len(gates) + len(parts) <= SMALL_SHAPE:
            diagram, order = _small_diagram(shape)
        else:
            log.info("A module of %d parts does not decompose, so its BDD is built.", len(parts))
            diagram, order = self._limits.run_on_thread(lambda: build_diagram(shape, self._limits))
            log.info("The BDD has %d nodes.", len(diagram))
        return self._add(diagram, [parts[node] for node in order])

    def _merge_private_inputs(self, gate: Gate) -> Gate:
        """Rewrite the gate over parts, and make one module of the inputs that no other gate reads."""
        private = [self._part_of[source] for source in gate.inputs if self._is_private(source)]
        if len(private) < 2 or gate.kind == "vote":
            return Gate(gate.needed, tuple(self._part_of.get(source, ~source) for source in gate.inputs))
        others = [self._part_of.get(node, ~node) for node in gate.inputs if not self._is_private(node)]
        inputs = (self._add(series_or_parallel(gate.kind, len(private)), private), *others)
        return Gate(len(inputs) if gate.kind == "series" else 1, inputs)
