"""Rewrites of a gate graph that keep its Boolean function and expose more modules."""

import operator
from collections import defaultdict
from collections.abc import Mapping
from functools import reduce

from pmopt.runtime.clock import Clock
from pmopt.structure.build_limits import BuildLimits
from pmopt.structure.graph import FALSE, NOT, TRUE, GateBuilder, GateGraph, negate

ROUNDS = 8
# Finding the critical nodes takes one bit of memory for each pair of a gate and a shared node.
MOST_BITS = 10**8
SERIES_OR_PARALLEL = ("series", "parallel")


def simplify(graph: GateGraph) -> GateGraph:
    # The time limit binds only a meshed network. Other graphs take no longer to rewrite than to read.
    build_limits = BuildLimits(clock=None if len(graph.gates) > 10 * graph.size else Clock())
    graph = _flatten(graph)
    for _ in range(ROUNDS):
        before = graph
        for rewrite in (_hoist_critical, _factor_out, _join_twins):
            build_limits.check()
            graph = rewrite(graph)
        if graph is before:
            break
        graph = _flatten(graph)
    return graph


def with_constants(graph: GateGraph, constants: Mapping[int, bool]) -> GateGraph:
    """A copy of the graph in which each of these components or gates always works, or never does."""
    return _substitute(graph, {node: TRUE if works else FALSE for node, works in constants.items()})


def with_stand_ins(graph: GateGraph, components: Mapping[int, int]) -> GateGraph:
    """A copy of the graph in which each of these gates is replaced by the given component."""
    literal_of = GateBuilder(graph.size).works
    return _substitute(graph, {node: literal_of(component) for node, component in components.items()})


def _substitute(graph: GateGraph, literals: Mapping[int, int], hoist: bool = False) -> GateGraph:
    """Replace these nodes by these literals. With `hoist`, each is also put in series at the top."""
    rewrite, hoisted = _Rewrite(graph), []
    for node in range(graph.top + 1):
        if node >= graph.size:
            rewrite.literals.append(rewrite.copy(node))
        if node in literals:
            if hoist:
                hoisted.append(rewrite.literals[node])
            rewrite.literals[node] = literals[node]
    return rewrite.builder.finish(rewrite.builder.all_of([*hoisted, rewrite.literals[-1]]))


class _Rewrite:
    """A copy of a graph that is built gate by gate. `literals` has the new form of each node so far."""

    def __init__(self, graph: GateGraph) -> None:
        self.graph = graph
        self.builder = GateBuilder(graph.size)
        self.literals = [self.builder.works(component) for component in range(graph.size)]

    def join(self, kind: str, literals: list[int]) -> int:
        return self.builder.all_of(literals) if kind == "series" else self.builder.any_of(literals)

    def copy(self, node: int) -> int:
        needed, inputs = self.graph.gates[node - self.graph.size]
        literals = [self.literals[source] for source in inputs]
        return negate(literals[0]) if needed == NOT else self.builder.at_least(needed, literals)

    def finish(self) -> GateGraph:
        return self.builder.finish(self.literals[-1])


def _flatten(graph: GateGraph) -> GateGraph:
    """series(a, series(b, c)) becomes series(a, b, c), unless the inner gate is used elsewhere."""
    kinds = graph.kinds
    absorbed = [
        len(readers) == 1 and kinds[node] in SERIES_OR_PARALLEL and kinds[readers[0]] == kinds[node]
        for node, readers in enumerate(graph.parents)
    ]
    if not any(absorbed):
        return graph
    rewrite = _Rewrite(graph)
    for node, gate in enumerate(graph.gates, graph.size):
        if absorbed[node]:
            rewrite.literals.append(-1)
        elif kinds[node] in SERIES_OR_PARALLEL:
            literals, pending = [], list(reversed(gate.inputs))
            while pending:
                source = pending.pop()
                if absorbed[source]:
                    pending.extend(reversed(graph.gates[source - graph.size].inputs))
                else:
                    literals.append(rewrite.literals[source])
            rewrite.literals.append(rewrite.join(kinds[node], literals))
        else:
            rewrite.literals.append(rewrite.copy(node))
    return rewrite.finish()


def _hoist_critical(graph: GateGraph) -> GateGraph:
    """A shared node whose failure fails the top goes in series there, and elsewhere is taken to work."""
    shared = [node for node, readers in enumerate(graph.parents) if len(readers) > 1]
    if not 0 < len(shared) * len(graph.gates) <= MOST_BITS:
        return graph
    failed_by = [0] * (graph.top + 1)
    for bit, node in enumerate(shared):
        failed_by[node] = 1 << bit
    for node, gate in enumerate(graph.gates, graph.size):
        below = [failed_by[source] for source in gate.inputs]
        if graph.kinds[node] == "series":
            failed_by[node] |= reduce(operator.or_, below)
        elif gate.needed != NOT:
            failed_by[node] |= reduce(operator.and_, below)
    critical = {node: TRUE for bit, node in enumerate(shared) if failed_by[-1] >> bit & 1}
    return _substitute(graph, critical, hoist=True) if critical else graph


def _factor_out(graph: GateGraph) -> GateGraph:
    """parallel(series(a, b), series(a, c)) becomes series(a, parallel(b, c)), and dually."""
    kinds = graph.kinds

    def terms(node: int, kind: str) -> tuple[int, ...]:
        return graph.gates[node - graph.size].inputs if kinds[node] == kind else (node,)

    shared: dict[int, tuple[str, set[int]]] = {}
    for node, gate in enumerate(graph.gates, graph.size):
        if kinds[node] in SERIES_OR_PARALLEL and len(gate.inputs) > 1:
            inner = "parallel" if kinds[node] == "series" else "series"
            common = set(terms(gate.inputs[0], inner))
            for source in gate.inputs[1:]:
                if not common:
                    break
                common.intersection_update(terms(source, inner))
            if common:
                shared[node] = inner, common
    if not shared:
        return graph

    rewrite = _Rewrite(graph)
    for node, gate in enumerate(graph.gates, graph.size):
        if node not in shared:
            rewrite.literals.append(rewrite.copy(node))
            continue
        inner, common = shared[node]
        rests = [
            rewrite.join(inner, [rewrite.literals[t] for t in terms(source, inner) if t not in common])
            for source in gate.inputs
        ]
        factors = [rewrite.literals[term] for term in sorted(common)]
        rewrite.literals.append(rewrite.join(inner, [*factors, rewrite.join(kinds[node], rests)]))
    return rewrite.finish()


def _join_twins(graph: GateGraph) -> GateGraph:
    """Make one node of the twins, which are nodes that are read by the same gates, all of one kind."""
    kinds = graph.kinds
    by_readers: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for node, readers in enumerate(graph.parents):
        if len(readers) > 1 and kinds[readers[0]] in SERIES_OR_PARALLEL:
            by_readers[tuple(readers)].append(node)
    twins = {
        node: members
        for readers, members in by_readers.items()
        if len(members) > 1 and len({kinds[reader] for reader in readers}) == 1
        for node in members
    }
    if not twins:
        return graph

    rewrite = _Rewrite(graph)
    joined: dict[int, int] = {}
    for node, gate in enumerate(graph.gates, graph.size):
        if kinds[node] not in SERIES_OR_PARALLEL:
            rewrite.literals.append(rewrite.copy(node))
            continue
        for source in gate.inputs:
            if source in twins and source not in joined:
                together = rewrite.join(kinds[node], [rewrite.literals[twin] for twin in twins[source]])
                joined.update(dict.fromkeys(twins[source], together))
        literals = [joined.get(source, rewrite.literals[source]) for source in gate.inputs]
        rewrite.literals.append(rewrite.join(kinds[node], literals))
    return rewrite.finish()
