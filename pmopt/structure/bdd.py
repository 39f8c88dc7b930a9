"""Builds the decision diagram of a module whose branches share inputs, with oxidd."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from pmopt import limits
from pmopt.structure.diagram import Diagram, too_hard
from pmopt.structure.graph import NOT, Gate, GateGraph

FIRST_CAPACITY = 2**16
GROWTH = 8


def build_diagram(graph: GateGraph) -> tuple[Diagram, list[int]]:
    """The diagram, and the input that each of its levels asks about.

    oxidd cannot reorder safely, and no one order suits every graph. So several are tried
    within a small number of nodes before any is allowed more.
    """
    from oxidd.util import DDMemoryError

    orders = list(dict.fromkeys(_orders(graph)))
    capacity = min(FIRST_CAPACITY, limits.DIAGRAM_NODES)
    while True:
        progress = {}
        for order in orders:
            done: list[int] = []
            try:
                return _built(graph, order, capacity, done.append), list(order)
            except DDMemoryError:
                progress[order] = len(done)
        if capacity >= limits.DIAGRAM_NODES:
            raise too_hard(f"a module of {graph.size:,} inputs")
        # Large attempts are slow, so only the orders that got furthest go on.
        orders = sorted(orders, key=lambda order: -progress[order])[: max(1, len(orders) // 2)]
        capacity = min(capacity * GROWTH, limits.DIAGRAM_NODES)


def _orders(graph: GateGraph) -> Iterator[tuple[int, ...]]:
    weight = [1.0] * graph.size
    for gate in graph.gates:
        weight.append(sum(weight[source] for source in gate.inputs))
    readers = [len(nodes) for nodes in graph.parents()]
    yield _depth_first(graph, lambda node: -weight[node])
    yield _depth_first(graph, lambda node: 0)
    yield _depth_first(graph, lambda node: -readers[node])
    yield tuple(range(graph.size))


def _depth_first(graph: GateGraph, priority: Callable[[int], float]) -> tuple[int, ...]:
    order, seen, pending = [], set(), [graph.top]
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if node < graph.size:
            order.append(node)
        else:
            pending.extend(reversed(sorted(graph.gates[node - graph.size].inputs, key=priority)))
    return tuple(order)


def _built(graph: GateGraph, order: Sequence[int], capacity: int, tick: Callable[[int], None]) -> Diagram:
    from oxidd.bdd import BDDManager

    manager = BDDManager(capacity, max(1024, capacity // 8), 1)
    manager.add_vars(graph.size)
    functions: dict[int, Any] = {node: manager.var(level) for level, node in enumerate(order)}
    unread = [len(nodes) for nodes in graph.parents()]
    for node, gate in enumerate(graph.gates, graph.size):
        functions[node] = _applied(manager, gate, [functions[source] for source in gate.inputs])
        tick(node)
        for source in gate.inputs:
            unread[source] -= 1
            if not unread[source]:
                del functions[source]  # Lets oxidd reuse its nodes.
    return exported(manager, [functions[graph.top]])[0]


def _applied(manager: Any, gate: Gate, inputs: list[Any]) -> Any:
    if gate.needed == NOT:
        return ~inputs[0]
    # Deepest first: each step then adds to the top of the diagram and leaves the rest alone.
    inputs.sort(key=lambda function: -(function.node_level() or 0))
    if gate.kind == "series":
        return reduce(lambda so_far, function: so_far & function, inputs)
    if gate.kind == "parallel":
        return reduce(lambda so_far, function: so_far | function, inputs)
    at_least = [manager.true()] + [manager.false()] * gate.needed
    for used, function in enumerate(inputs, 1):
        for count in range(min(used, gate.needed), max(0, gate.needed - len(inputs) + used - 1), -1):
            at_least[count] = function.ite(at_least[count - 1], at_least[count])
    return at_least[-1]


def exported(manager: Any, functions: list[Any]) -> list[Diagram]:
    """Flat copies of oxidd functions, sharing one set of arrays.

    They pass through oxidd's DDDMP text, which is far faster than visiting nodes from Python.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "diagram.dddmp"
        manager.export_dddmp(path, functions, ascii=True)
        with path.open("rb") as file:
            header = {}
            while (words := file.readline().split())[0] != b".nodes":
                header[words[0]] = words[1:]
            terminals = {}
            while len(words := file.readline().split()) == 4 and words[1].isalpha():
                terminals[int(words[0])] = int(words[1] in (b"T", b"B"))
            text = b" ".join([*words, file.read()]).replace(b".end", b"").strip()

    rows = np.fromstring(text, dtype=np.int32, sep=" ").reshape(-1, 4)
    levels = np.array(header.get(b".permids", []), dtype=np.int32)[rows[:, 1]]
    order = np.argsort(-levels, kind="stable")
    renumbered = np.zeros(len(rows) + len(terminals) + 1, dtype=np.int32)
    renumbered[list(terminals)] = list(terminals.values())
    renumbered[rows[order, 0]] = np.arange(2, len(rows) + 2)
    arrays = levels[order], renumbered[rows[order, 2]], renumbered[rows[order, 3]]
    return [Diagram("shared", *arrays, int(renumbered[int(root)])) for root in header[b".rootids"]]
