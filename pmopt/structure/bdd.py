"""Builds the decision diagram of a module whose branches share inputs, with oxidd."""

import operator
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from pmopt import limits
from pmopt.structure.diagram import Diagram, too_hard
from pmopt.structure.graph import NOT, Gate, GateGraph

# The nodes allowed in each round of trials, and how many orders take part.
TRIALS = ((2**15, 4), (2**18, 4), (2**20, 3), (2**22, 2))


def build_diagram(graph: GateGraph) -> tuple[Diagram, list[int]]:
    """The diagram, and the input that each of its levels asks about.

    oxidd cannot reorder safely, and no one order suits every graph. So several are tried
    within a small number of nodes, and only those that get furthest are allowed more.
    """
    usual = list(dict.fromkeys(_orders(graph)))
    orders = usual
    for allowed, count in TRIALS:
        if allowed >= limits.DIAGRAM_NODES:
            break
        progress = {}
        for order in orders[:count]:
            outcome = _built(graph, order, 2 * allowed, allowed)
            if isinstance(outcome, Diagram):
                return outcome, list(order)
            progress[order] = outcome
        # Several often stall at the same gate, and then the one that is usually best goes first.
        orders = sorted(progress, key=lambda order: (-progress[order], usual.index(order)))
    outcome = _built(graph, orders[0], limits.DIAGRAM_NODES, None)
    if not isinstance(outcome, Diagram):
        raise too_hard(f"a module of {graph.size:,} inputs")
    return outcome, list(orders[0])


def _orders(graph: GateGraph) -> Iterator[tuple[int, ...]]:
    """Depth first with the widest or the deepest input first, or as written; and the inputs' own order."""
    support, depth = [1 << node % 4096 for node in range(graph.size)], [0] * graph.size
    for gate in graph.gates:
        support.append(reduce(operator.or_, (support[source] for source in gate.inputs)))
        depth.append(1 + max(depth[source] for source in gate.inputs))
    yield _depth_first(graph, lambda node: -support[node].bit_count())
    yield _depth_first(graph, lambda node: 0)
    yield _depth_first(graph, lambda node: -depth[node])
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
            pending.extend(sorted(graph.gates[node - graph.size].inputs, key=priority)[::-1])
    return tuple(order)


def _built(graph: GateGraph, order: Sequence[int], capacity: int, allowed: int | None) -> Diagram | int:
    """The diagram, or else the gate at which it outgrew what is allowed.

    oxidd collects garbage on another thread, so whether it runs out of room is a matter of
    timing. Trials stop well short of that, which makes the choice of order repeatable.
    """
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    capacity = max(capacity, 4 * graph.size)
    manager = BDDManager(capacity, capacity // 4, 1)
    manager.add_vars(graph.size)
    functions: dict[int, Any] = {node: manager.var(level) for level, node in enumerate(order)}
    unread = [len(nodes) for nodes in graph.parents]
    for node, gate in enumerate(graph.gates, graph.size):
        try:
            functions[node] = _applied(manager, gate, [functions[source] for source in gate.inputs])
        except DDMemoryError:
            return node
        if allowed is not None and _has_outgrown(manager, allowed):
            return node
        for source in gate.inputs:
            unread[source] -= 1
            if not unread[source]:
                del functions[source]  # Lets oxidd reuse its nodes.
    return exported(manager, [functions[graph.top]])[0]


def _has_outgrown(manager: Any, allowed: int) -> bool:
    """The exact count visits every level, so it is taken only when the quick one is close."""
    is_close = manager.approx_num_inner_nodes() + 2**18 > allowed
    return bool((is_close and manager.num_inner_nodes() > allowed) or manager.gc_count())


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
