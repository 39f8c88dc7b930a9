"""Builds the BDD of a module whose branches share inputs, with oxidd, trying several variable orderings."""

import math
import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np

from pmopt.runtime import limits
from pmopt.runtime.progress import log
from pmopt.structure.build_limits import BuildLimits
from pmopt.structure.diagram import Diagram, too_hard
from pmopt.structure.graph import NOT, Gate, GateGraph
from pmopt.structure.managers import flatten, new_manager, nodes_that_fit

# Each round of trials allows so many nodes, and tries so many quick and costly variable orderings.
TRIALS = ((2**14, 1, 0), (2**16, 4, 2), (2**19, 3, 1), (2**22, 2, 1))

# How far a trial got: the inputs that it applied within the nodes allowed, and the nodes then to spare.
BuildProgress = tuple[int, int]
Ordering = tuple[int, ...]

# Dynamic weight assignment is skipped if it would take more steps than this.
MOST_WEIGHTING_STEPS = 3e6
FORCE_ITERATIONS = 30


def build_diagram(graph: GateGraph, build_limits: BuildLimits) -> tuple[Diagram, list[int]]:
    """The BDD, and the input that each of its levels asks about.

    oxidd cannot reorder variables safely, and no one variable ordering suits every graph. So several are
    tried within a small number of nodes, and only those that get furthest are allowed more.
    """
    quick, most = list(dict.fromkeys(quick_orderings(graph))), limits.DIAGRAM_NODES
    costly: list[Ordering] | None = None
    progress: dict[Ordering, BuildProgress] = {}

    def leading(orders: list[Ordering], count: int) -> list[Ordering]:
        """The orderings that got furthest. Those that have not been tried come first."""
        return sorted(orders, key=lambda order: progress.get(order, (math.inf, 0)), reverse=True)[:count]

    for allowed, quick_count, costly_count in TRIALS:
        allowed = int(min(allowed, build_limits.most_nodes))
        if allowed >= most or nodes_that_fit(2 * allowed) < 2 * allowed:
            break
        if costly is None and costly_count:
            costly = [order for order in costly_orderings(graph, quick[0]) if order not in quick]
        # The first ordering wins so often that it takes part in every round.
        entrants = [quick[0], *leading(quick[1:], quick_count - 1), *leading(costly or [], costly_count)]
        entrants = leading(entrants, len(entrants))
        if allowed == TRIALS[-1][0]:
            # A failed trial is now slow, and an early lead predicts little, so the usual winners go first.
            entrants = [order for order in (*quick, entrants[0]) if order in entrants]
        for order in dict.fromkeys(entrants):
            outcome = _try_ordering(graph, order, allowed + allowed // 4, allowed, build_limits)
            if isinstance(outcome, Diagram):
                return outcome, list(order)
            progress[order] = outcome
            log.debug("A variable ordering passed %d nodes after %d steps.", allowed, outcome[0])
        if allowed == build_limits.most_nodes:
            raise too_hard(f"a module of {graph.size:,} inputs", allowed)
    capacity, best = nodes_that_fit(most), max(progress, key=progress.__getitem__, default=quick[0])
    log.info("The most promising variable ordering is now allowed the full %d nodes.", capacity)
    outcome = _try_ordering(graph, best, capacity, None, build_limits)
    if isinstance(outcome, Diagram):
        return outcome, list(best)
    raise MemoryError() if capacity < most else too_hard(f"a module of {graph.size:,} inputs", most)


def _try_ordering(
    graph: GateGraph, order: Ordering, capacity: int, allowed: int | None, build_limits: BuildLimits
) -> Diagram | BuildProgress:
    """Build the BDD in this ordering, or else report how far it got.

    oxidd collects garbage on another thread, so whether it runs out of room is a matter of timing. Trials
    stop well short of that, which makes the choice of ordering repeatable.
    """
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    manager = new_manager(BDDManager, max(capacity, 4 * graph.size), graph.size)
    functions: dict[int, Any] = {node: manager.var(level) for level, node in enumerate(order)}
    unread, steps, spare = [len(nodes) for nodes in graph.parents], 0, 0
    # Counting the nodes visits every level, so in a graph with very many that is done less often.
    counts_every = 1 + graph.size // 500
    for node, gate in enumerate(graph.gates, graph.size):
        build_limits.check()
        try:
            for functions[node] in _partial_results(manager, gate, [functions[each] for each in gate.inputs]):
                if allowed is not None and not steps % counts_every:
                    if (used := manager.num_inner_nodes()) > allowed or manager.gc_count():
                        return steps, spare
                    spare = allowed - used
                steps += 1
        except DDMemoryError:
            return steps, spare
        for source in gate.inputs:
            unread[source] -= 1
            if not unread[source]:
                del functions[source]  # This lets oxidd reuse its nodes.
    return flatten(manager, [functions[graph.top]])[0]


def _partial_results(manager: Any, gate: Gate, inputs: list[Any]) -> Iterator[Any]:
    """Yield a function after each input is applied. The last is the gate's own."""
    if gate.needed == NOT:
        yield ~inputs[0]
        return
    # With the deepest input first, each step adds to the top of the BDD and leaves the rest alone.
    inputs.sort(key=lambda function: -(function.node_level() or 0))
    if gate.kind != "vote":
        yield from accumulate(inputs, operator.and_ if gate.kind == "series" else operator.or_)
        return
    at_least = [manager.true()] + [manager.false()] * gate.needed
    for used, function in enumerate(inputs, 1):
        for count in range(min(used, gate.needed), max(0, gate.needed - len(inputs) + used - 1), -1):
            at_least[count] = function.ite(at_least[count - 1], at_least[count])
        yield at_least[-1]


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
