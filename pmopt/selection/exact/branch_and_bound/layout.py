"""Lays out a problem's hard modules as the arrays that the search reads and writes."""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, owners_of, starts_of
from pmopt.runtime.kernels import inlined
from pmopt.selection.exact.module_choices import Choices
from pmopt.selection.problem.objectives import Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.structure.circuit import Circuit, evaluate, join_diagrams
from pmopt.structure.modules import Module

# The entries of SearchStack.counts and SearchStack.scores.
DEPTH, KILLED, NODES, IMPROVED = 0, 1, 2, 3
BEST, TO_BEAT, NODE_BOUND = 0, 1, 2
# The columns of SearchStack.stack. A branching splits TABLE before the choice SPLIT. SIDE is 1 in the upper
# child, and TRIED counts the children that have been entered.
TABLE, SPLIT, SIDE, TRAIL_LENGTH, TRIED = 0, 1, 2, 3, 4
# As SPLIT, this parts a table's choices by whether they leave its part running.
BY_RUNNING = -1
# The rows of Scratch.means.
WORKS, FAILS, AT_BEST, AT_WORST, MOST_WORTH, LEAST_WORTH = 0, 1, 2, 3, 4, 5
# Logarithms are used only if every plan is at least this reliable.
LEAST_FOR_LOGS = 1e-100


class ChoiceTables(NamedTuple):
    """The problem. The first `inputs` tables of choices feed the circuit, and each later one is a set-up.

    A table's choices lie in rising order of merit. A set-up's two choices are barred and paid. `p` and `q`
    have a column for each weight, and then one for the present if the system must keep running.

    The system's chance is the product, over the slots `tops`, of each one's weighted sum over the times, and
    is worth `price`. `top_of` gives the position of the top that each table is under. Bounds are taken on the
    circuit `bounded`, which lacks the series at the top if that joins the `tops`. `ranged` is the start of
    the circuit, up to the last module whose range of chances bears on the bound.
    """

    starts: Ints
    usage: Floats
    capacity: Floats
    linear: Floats
    p: Floats
    q: Floats
    weights: Floats
    price: float
    needs: Flags
    inputs: int
    circuit: Circuit
    bounded: Circuit
    ranged: Circuit
    tops: Ints
    top_of: Ints
    in_logs: bool


class SearchStack(NamedTuple):
    """Everything that lets a search pause and resume. Its scores are merits, as `Incumbent` defines them.

    `trail` lists the killed choices in order, so that backtracking can revive them. `stack` has a row for
    each branching on the way to the present node.
    """

    alive: Flags
    trail: Ints
    stack: Ints
    stack_bounds: Floats
    counts: Ints
    scores: Floats
    best: Ints
    reference: Floats


class Scratch(NamedTuple):
    """`live` lists the choices that are alive. `gain` and `picks` go by position in that list.

    The rows of `by_resource` hold the prices being tried, the best prices, the picks' spare capacity, a
    buffer, and the capacity that the lightest choices leave, which propagation works out. `means` has each
    top's weighted sums of p and q at the reference point and of its best and worst p, and then the most and
    the least that a rise in that top is worth. `rises` goes by position, like `gain`.
    """

    slots: Floats
    gain: Floats
    rises: Floats
    means: Floats
    live: Ints
    live_starts: Ints
    picks: Ints
    fitting: Ints
    by_resource: Floats
    axes: Floats


@inlined
def kill(state: SearchStack, choice: int) -> None:
    state.alive[choice] = False
    state.trail[state.counts[KILLED]] = choice
    state.counts[KILLED] += 1


def tables_for(problem: Problem, parts: list[Choices], modules: list[Module]) -> tuple[ChoiceTables, Ints]:
    """The search's tables, and the position that each choice had before they were sorted by merit."""
    knapsack, objective, stations = problem.options.knapsack, problem.objective, problem.objective.stations
    weights, price = (stations.weights, objective.price) if stations else (objective.weights, 1.0)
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
    top = modules[-1]
    is_product = stations is not None and len(stations.parts) > 1 and len(top.parts) > 1
    tops = list(top.parts) if is_product else [len(slots) - 1]
    bounded = _first_nodes(circuit, len(circuit.asks) - len(top.diagram)) if is_product else circuit
    in_logs = is_product and _is_best_in_logs(problem, parts, circuit, slots[tops])
    leads_on = (bounded.high > 1) | (bounded.low > 1)
    ranged = max(0, int(bounded.asks[leads_on].max(initial=0)) - circuit.first + 1)
    if is_product and not in_logs:
        ranged = len(bounded.asks)
    tables = ChoiceTables(
        starts=starts,
        usage=column(sums[:, :-1]),
        capacity=knapsack.capacity.astype(np.float64),
        linear=column(-sums[:, -1]),
        p=column(chances[:, 0]),
        q=column(chances[:, 1]),
        weights=np.array(weights, dtype=np.float64),
        price=price,
        needs=needs[order],
        inputs=len(parts),
        circuit=circuit,
        bounded=bounded,
        ranged=_first_nodes(circuit, ranged),
        tops=slots[tops],
        top_of=_tops_above(tops, len(parts), modules),
        in_logs=in_logs,
    )
    return tables, order


def _is_best_in_logs(problem: Problem, parts: list[Choices], circuit: Circuit, tops: Ints) -> bool:
    """Along a series, log reliability adds up, so no factor's range weakens the bound on another."""
    if not isinstance(problem.objective, Reliability):
        return False
    weights = problem.objective.weights
    p = np.column_stack([part.chances[:, 0, 0, : len(weights)].min(axis=0) for part in parts])
    q = np.column_stack([part.chances[:, 1, 0, : len(weights)].max(axis=0) for part in parts])
    return bool(np.prod(weights @ evaluate(circuit, p, q, tops)[0]) > LEAST_FOR_LOGS)


def _first_nodes(circuit: Circuit, count: int) -> Circuit:
    return circuit._replace(asks=circuit.asks[:count], high=circuit.high[:count], low=circuit.low[:count])


def _tops_above(tops: list[int], inputs: int, modules: list[Module]) -> Ints:
    """For each table, the position among `tops` of the one above it. For a table under none, any will do."""
    above = np.zeros(inputs + len(modules), dtype=np.int64)
    above[tops] = np.arange(len(tops))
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
        rises=np.zeros(choices),
        means=np.zeros((6, len(tables.tops))),
        live=np.zeros(choices, dtype=np.int64),
        live_starts=np.zeros(count + 1, dtype=np.int64),
        picks=np.zeros(count, dtype=np.int64),
        fitting=np.zeros(count, dtype=np.int64),
        by_resource=np.zeros((5, resources)),
        axes=np.zeros((resources, resources)),
    )
    return state, scratch
