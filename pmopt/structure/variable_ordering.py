"""Heuristics for a BDD's variable ordering. No one of them suits every graph."""

import operator
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from pmopt.structure.graph import GateGraph

Ordering = tuple[int, ...]

# Dynamic weight assignment is skipped if it would take more steps than this.
MOST_WEIGHTING_STEPS = 3e6
FORCE_ITERATIONS = 30


def quick_orderings(graph: GateGraph) -> Iterator[Ordering]:
    """Three depth-first orderings (widest input first, as written, deepest first), and the inputs' own."""
    support, depth = [1 << node % 4096 for node in range(graph.size)], [0] * graph.size
    for gate in graph.gates:
        support.append(reduce(operator.or_, (support[source] for source in gate.inputs)))
        depth.append(1 + max(depth[source] for source in gate.inputs))
    yield _depth_first(graph, lambda node: -support[node].bit_count())
    yield _depth_first(graph, lambda node: 0)
    yield _depth_first(graph, lambda node: -depth[node])
    yield tuple(range(graph.size))


def costly_orderings(graph: GateGraph, start: Ordering) -> Iterator[Ordering]:
    """These orderings take longer to find, and often suit a graph with many shared gates."""
    if graph.size * sum(len(gate.inputs) for gate in graph.gates) <= MOST_WEIGHTING_STEPS:
        yield _weighted_ordering(graph)
    yield _force_ordering(graph, start)


def _depth_first(graph: GateGraph, priority: Callable[[int], float]) -> Ordering:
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


def _weighted_ordering(graph: GateGraph) -> Ordering:
    """Dynamic weight assignment (Minato, Ishiura and Yajima, 1990).

    Each gate shares its weight among its inputs. The heaviest input comes next in the ordering and is
    removed, and the weights are then shared out again.
    """
    inputs = {node: list(gate.inputs) for node, gate in reversed(list(enumerate(graph.gates, graph.size)))}
    order, left = [], list(range(graph.size))
    while left:
        weights = [0.0] * graph.top + [1.0]
        for node, sources in inputs.items():
            share = weights[node] / len(sources)
            for source in sources:
                weights[source] += share
        order.append(max(left, key=weights.__getitem__))
        left.remove(order[-1])
        cut = [order[-1]]
        for node in cut:
            for reader in graph.parents[node]:
                inputs[reader].remove(node)
                if not inputs[reader]:
                    del inputs[reader]
                    cut.append(reader)
    return tuple(order)


def _force_ordering(graph: GateGraph, start: Ordering) -> Ordering:
    """FORCE (Aloul, Markov and Sakallah, 2003), which moves each node to the mean centre of its gates."""
    places = np.zeros(graph.top + 1)
    places[list(start)] = np.arange(graph.size)
    for node, gate in enumerate(graph.gates, graph.size):
        places[node] = places[list(gate.inputs)].mean()
    members = [(*gate.inputs, node) for node, gate in enumerate(graph.gates, graph.size)]
    gates, nodes = np.repeat(np.arange(len(members)), list(map(len, members))), np.concatenate(members)
    for _ in range(FORCE_ITERATIONS):
        centres = np.bincount(gates, places[nodes]) / np.bincount(gates)
        pulled = np.bincount(nodes, centres[gates]) / np.bincount(nodes)
        places[np.argsort(pulled, kind="stable")] = np.arange(len(places))
    return tuple(np.argsort(places[: graph.size]).tolist())
