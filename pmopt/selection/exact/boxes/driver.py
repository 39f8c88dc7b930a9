"""Sets up the search on boxes for a problem, and runs it in slices so that it can be stopped."""

import math
import time
from functools import partial

import numpy as np

from pmopt.arrays import Floats, Ints, log_of, starts_of
from pmopt.clock import OutOfTime
from pmopt.kernels import compile_in_time
from pmopt.selection.exact.boxes.layout import (
    BEST,
    DEPTH,
    IMPROVED,
    NODE_BOUND,
    NODES,
    TO_BEAT,
    TRIED,
    State,
    Tables,
    Work,
)
from pmopt.selection.exact.boxes.search import WARM_UP, search_boxes
from pmopt.selection.exact.module_choices import Choices, options_behind
from pmopt.selection.problem.effort import Effort, Found, is_closed
from pmopt.selection.problem.objectives import Cost, Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.structure.circuit import joined
from pmopt.structure.modules import Module

SLICE_SECONDS = 0.05


def solve_by_boxes(
    problem: Problem, parts: list[Choices], modules: list[Module], start: Ints, effort: Effort
) -> Found:
    tables, order = _tables(problem, parts, modules)
    state, work = _fresh(tables)
    objective, scale = problem.objective, _Scale(problem)
    best, score = start, objective.score(start)
    steps_per_node = 4 * (tables.p.shape[1] * (len(tables.circuit.asks) + len(order)) + 5 * len(order))
    nodes, is_done = 1, False
    while not is_done and not effort.clock.expired:
        scale.follow(score, state)
        state.scores[BEST], state.scores[TO_BEAT] = scale.inward(score), scale.inward(effort.to_beat(score))
        state.counts[IMPROVED] = 0
        search = search_boxes.sized(nodes * steps_per_node)
        if not search_boxes.is_compiled and WARM_UP * steps_per_node > 1e6 * (effort.clock.remaining + 1):
            break  # In plain Python, even the first box would overrun the time limit.
        if search_boxes.is_compiled and not search_boxes.is_cached():
            try:
                compile_in_time(partial(search, tables, state, work, scale.from_failure, 0))
            except OutOfTime:
                break
        began = time.perf_counter()
        is_done = search(tables, state, work, scale.from_failure, int(state.counts[NODES]) + nodes)
        if state.counts[IMPROVED]:
            choices = order[state.best[: len(parts)]] - tables.starts[: len(parts)]
            options = [
                option
                for part, choice in zip(parts, choices, strict=True)
                for option in options_behind(part.trail, choice)
            ]
            plan = problem.options.plan_of(options)
            if (better := objective.score(plan)) > score:
                best, score = plan, better
        else:
            nodes = nodes * 2 if time.perf_counter() - began < SLICE_SECONDS else max(1, nodes // 2)

    bound = score + effort.allowance(score) if score > -math.inf else score
    if not is_done:
        depth = state.counts[DEPTH]
        untried = state.stack_bounds[:depth][state.stack[:depth, TRIED] == 1]
        bound = max(bound, scale.outward(float(untried.max(initial=state.scores[NODE_BOUND]))))
    return Found(best, bound, is_closed(score, bound))


class _Scale:
    """Between the objective's scores and the search's, which count reliability as p or as −q."""

    def __init__(self, problem: Problem) -> None:
        self._is_log = isinstance(problem.objective, Reliability)
        self._offset = problem.options.offset
        self.from_failure = isinstance(problem.objective, Cost)

    def follow(self, score: float, state: State) -> None:
        """Once failure is the rarer event, count that, which keeps more digits."""
        if self._is_log and not self.from_failure and score > math.log(0.5):
            self.from_failure = True
            state.stack_bounds[:] += 1e-15 - 1
            state.scores[NODE_BOUND] += 1e-15 - 1

    def inward(self, score: float) -> float:
        if not self._is_log:
            return score - self._offset
        return math.expm1(score) if self.from_failure else math.exp(score)

    def outward(self, score: float) -> float:
        if not self._is_log:
            return score + self._offset
        p, q = (1 + score, -score) if self.from_failure else (score, 1 - score)
        return float(log_of(np.clip(p, 0, 1), np.clip(q, 0, 1)))


def _tables(problem: Problem, parts: list[Choices], modules: list[Module]) -> tuple[Tables, Ints]:
    """The tables, and where each of their choices stood before they were sorted by merit."""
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
    table = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    failure = chances[:, 1, : len(weights)] @ weights
    order = np.lexsort((-sums[:, -1] * (table < len(parts)), -failure, table))

    def column(values: Floats) -> Floats:
        return np.ascontiguousarray(values[order])

    circuit, _ = joined(len(parts), modules)
    leads_on = (circuit.high > 1) | (circuit.low > 1)
    ranged = max(0, int(circuit.asks[leads_on].max(initial=0)) - circuit.first + 1)
    tables = Tables(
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
        ranged_nodes=ranged,
    )
    return tables, order


def _fresh(tables: Tables) -> tuple[State, Work]:
    choices, count, resources = len(tables.linear), len(tables.starts) - 1, len(tables.capacity)
    best = tables.starts[1 : tables.inputs + 1] - 1
    state = State(
        alive=np.ones(choices, dtype=np.bool_),
        trail=np.zeros(choices, dtype=np.int64),
        stack=np.zeros((choices + 2, 5), dtype=np.int64),
        stack_bounds=np.zeros(choices + 2),
        counts=np.zeros(4, dtype=np.int64),
        scores=np.full(3, np.inf),
        best=np.zeros(count, dtype=np.int64),
        reference=np.ascontiguousarray([tables.p[best].T, tables.q[best].T]),
    )
    work = Work(
        slots=np.zeros((8, tables.circuit.first + len(tables.circuit.asks))),
        gain=np.zeros(choices),
        live=np.zeros(choices, dtype=np.int64),
        live_starts=np.zeros(count + 1, dtype=np.int64),
        picks=np.zeros(count, dtype=np.int64),
        fitting=np.zeros(count, dtype=np.int64),
        by_resource=np.zeros((4, resources)),
        axes=np.zeros((resources, resources)),
    )
    return state, work
