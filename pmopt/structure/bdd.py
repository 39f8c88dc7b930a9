"""Builds the decision diagram of a module whose branches share inputs, with oxidd."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

from pmopt import limits
from pmopt.structure.diagram import Diagram, too_hard
from pmopt.structure.flattening import flattened
from pmopt.structure.graph import NOT, Gate, GateGraph
from pmopt.structure.managers import new_manager, nodes_that_fit
from pmopt.structure.patience import Patience

# The nodes allowed in each round of trials, and how many orders take part.
TRIALS = ((2**15, 4), (2**18, 4), (2**20, 3), (2**22, 2))


def build_diagram(graph: GateGraph, patience: Patience) -> tuple[Diagram, list[int]]:
    """The diagram, and the input that each of its levels asks about.

    oxidd cannot reorder safely, and no one order suits every graph. So several are tried
    within a small number of nodes, and only those that get furthest are allowed more.
    """
    usual = list(dict.fromkeys(_orders(graph)))
    orders, most = usual, limits.DIAGRAM_NODES
    for allowed, count in TRIALS:
        if allowed > patience.most_nodes:
            raise too_hard(f"a module of {graph.size:,} inputs", patience.most_nodes)
        if allowed >= most or nodes_that_fit(2 * allowed) < 2 * allowed:
            break
        progress = {}
        for order in orders[:count]:
            outcome = _built(graph, order, 2 * allowed, allowed, patience)
            if isinstance(outcome, Diagram):
                return outcome, list(order)
            progress[order] = outcome
        # Several often stall at the same gate, and then the one that is usually best goes first.
        orders = sorted(progress, key=lambda order: (-progress[order], usual.index(order)))
    capacity = nodes_that_fit(most)
    outcome = _built(graph, orders[0], capacity, None, patience)
    if isinstance(outcome, Diagram):
        return outcome, list(orders[0])
    raise MemoryError() if capacity < most else too_hard(f"a module of {graph.size:,} inputs", most)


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


def _built(
    graph: GateGraph, order: Sequence[int], capacity: int, allowed: int | None, patience: Patience
) -> Diagram | int:
    """The diagram, or else the gate at which it outgrew what is allowed.

    oxidd collects garbage on another thread, so whether it runs out of room is a matter of
    timing. Trials stop well short of that, which makes the choice of order repeatable.
    """
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    manager = new_manager(BDDManager, max(capacity, 4 * graph.size), graph.size)
    functions: dict[int, Any] = {node: manager.var(level) for level, node in enumerate(order)}
    unread = [len(nodes) for nodes in graph.parents]
    for node, gate in enumerate(graph.gates, graph.size):
        patience.check()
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
    return flattened(manager, [functions[graph.top]])[0]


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
