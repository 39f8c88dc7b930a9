"""Lays out a problem's hard modules as the arrays that the search reads."""

import numpy as np

from pmopt.arrays import Floats, Ints, owners_of, starts_of
from pmopt.selection.exact.branch_and_bound.layout import ChoiceTables, Scratch, SearchStack
from pmopt.selection.exact.module_choices import Choices
from pmopt.selection.problem.objectives import Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.structure.circuit import Circuit, evaluate, join_diagrams
from pmopt.structure.modules import Module

# Logarithms are used only if every plan is at least this reliable.
LEAST_FOR_LOGS = 1e-100


def tables_for(problem: Problem, parts: list[Choices], modules: list[Module]) -> tuple[ChoiceTables, Ints]:
    """The search's tables, and the position that each choice had before they were sorted by merit."""
    knapsack, weights = problem.options.knapsack, problem.objective.weights
    setups = sorted({number for part in parts for number in part.opens})
    starts = starts_of([*map(len, parts), *[2] * len(setups)])
    paid = [np.outer([0, 1], np.append(knapsack.setups[n].usage, -knapsack.setups[n].value)) for n in setups]
    sums = np.concatenate([part.sums for part in parts] + paid)
    chances = np.zeros((len(sums), 2, problem.chances[0].shape[1]))
    needs = np.zeros((len(sums), len(setups)), dtype=np.bool_)
    for part, start in zip(parts, starts, strict=False):
        chances[start : start + len(part)] = part.chances[:, :, 0]
        for number, flags in part.opens.items():
            needs[start : start + len(part), setups.index(number)] = flags
    table = owners_of(starts)
    failure = chances[:, 1, : len(weights)] @ weights
    order = np.lexsort((-sums[:, -1] * (table < len(parts)), -failure, table))

    def column(values: Floats) -> Floats:
        return np.ascontiguousarray(values[order])

    circuit, slots = join_diagrams(len(parts), modules)
    in_logs = _is_best_in_logs(problem, parts, modules[-1], circuit)
    tops = list(modules[-1].parts) if in_logs else [len(slots) - 1]
    bounded = _first_nodes(circuit, len(circuit.asks) - len(modules[-1].diagram)) if in_logs else circuit
    leads_on = (bounded.high > 1) | (bounded.low > 1)
    ranged = max(0, int(bounded.asks[leads_on].max(initial=0)) - circuit.first + 1)
    tables = ChoiceTables(
        starts=starts,
        usage=column(sums[:, :-1]),
        capacity=knapsack.capacity.astype(np.float64),
        linear=column(-sums[:, -1]),
        p=column(chances[:, 0]),
        q=column(chances[:, 1]),
        weights=np.array(weights, dtype=np.float64),
        needs=needs[order],
        inputs=len(parts),
        circuit=circuit,
        bounded=bounded,
        ranged=_first_nodes(circuit, ranged),
        tops=slots[tops],
        top_of=slots[_tops_above(tops, len(parts), modules)],
        in_logs=in_logs,
    )
    return tables, order


def _is_best_in_logs(problem: Problem, parts: list[Choices], top: Module, circuit: Circuit) -> bool:
    """Along a series, log reliability adds up, so no factor's range weakens the bound on another."""
    if not isinstance(problem.objective, Reliability) or top.diagram.kind != "series" or len(top.parts) < 2:
        return False
    worst = np.array([(part.chances[:, 0, 0, 0].min(), part.chances[:, 1, 0, 0].max()) for part in parts])
    return bool(evaluate(circuit, worst[:, 0], worst[:, 1], np.array([circuit.root]))[0] > LEAST_FOR_LOGS)


def _first_nodes(circuit: Circuit, count: int) -> Circuit:
    return circuit._replace(asks=circuit.asks[:count], high=circuit.high[:count], low=circuit.low[:count])


def _tops_above(tops: list[int], inputs: int, modules: list[Module]) -> Ints:
    """For each table, the one of `tops` that it lies under. For a table under none, any will do."""
    above = np.full(inputs + len(modules), tops[0])
    above[tops] = tops
    for part in reversed(range(inputs, inputs + len(modules) - 1)):
        above[list(modules[part - inputs].parts)] = above[part]
    return above[:inputs]


def fresh_state(tables: ChoiceTables) -> tuple[SearchStack, Scratch]:
    choices, count, resources = len(tables.linear), len(tables.starts) - 1, len(tables.capacity)
    best = tables.starts[1 : tables.inputs + 1] - 1
    state = SearchStack(
        alive=np.ones(choices, dtype=np.bool_),
        trail=np.zeros(choices, dtype=np.int64),
        stack=np.zeros((choices + 2, 5), dtype=np.int64),
        stack_bounds=np.zeros(choices + 2),
        counts=np.zeros(4, dtype=np.int64),
        scores=np.full(3, np.inf),
        best=np.zeros(count, dtype=np.int64),
        reference=np.ascontiguousarray([tables.p[best].T, tables.q[best].T]),
    )
    scratch = Scratch(
        slots=np.zeros((8, tables.circuit.first + len(tables.circuit.asks))),
        gain=np.zeros(choices),
        live=np.zeros(choices, dtype=np.int64),
        live_starts=np.zeros(count + 1, dtype=np.int64),
        picks=np.zeros(count, dtype=np.int64),
        fitting=np.zeros(count, dtype=np.int64),
        by_resource=np.zeros((4, resources)),
        axes=np.zeros((resources, resources)),
    )
    return state, scratch
