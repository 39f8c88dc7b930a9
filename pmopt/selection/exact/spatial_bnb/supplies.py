"""Models systems in series that share a few supplies. In each state of those, log reliability adds up."""

import math
from collections import Counter
from functools import partial

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, ratio
from pmopt.selection.exact.dominance import undominated, upper_hull
from pmopt.selection.exact.group_intervals import linked_by_groups
from pmopt.selection.exact.module_choices import ChoiceLister, Choices
from pmopt.selection.exact.spatial_bnb.model import SumModel, Supplies, all_states
from pmopt.selection.exact.spatial_bnb.trains import finite_logs
from pmopt.selection.exact.tables import every_combination, knapsack_of
from pmopt.solvers.stopping import NoPlan, UnsupportedProblem
from pmopt.structure.graph import GateGraph

MOST_SUPPLIES, MOST_OWN_PARTS, MOST_TESTED_TOGETHER = 12, 6, 8
# These keep the tables within about two gigabytes.
MOST_COMBINATIONS, MOST_TERMS = 2_500_000, 50_000_000
MOST_GATES = 2_000


def supplies_model(lister: ChoiceLister, from_failure: bool) -> tuple[SumModel, Supplies]:
    problem, graph = lister.problem, lister.problem.structure.outer_graph
    if problem.objective.stations is None:
        raise UnsupportedProblem("shared supplies are summed only over a mission")
    times, price = problem.objective.stations.weights, problem.objective.price
    if graph.kinds[graph.top] != "series" or len(graph.gates) > MOST_GATES:
        raise UnsupportedProblem("the plant is no series of small systems")
    part_of = _listed_part_of(lister)
    shared, systems = _split(graph, part_of)
    systems = _with_test_groups(lister, systems)
    up, now = all_states(len(shared)), _state_during_work(lister, shared)
    works = [_truth_table(graph, gates, part_of, shared, own) for own, gates in systems.items()]
    is_alive = np.all([table[:, -1] for table in works], axis=0)
    # States in which every system is the same function of its own parts are one block.
    _, firsts, blocks = np.unique(np.hstack(works)[is_alive], axis=0, return_index=True, return_inverse=True)
    block = np.full(len(up), len(firsts))
    block[is_alive] = blocks.ravel()

    loose = lister.loose_tables()
    tables = [*map(lister.part, shared), *loose]
    logs = [np.zeros((len(table), len(firsts) * len(times))) for table in tables]
    for own, truth in zip(systems, works, strict=True):
        if own:
            runs = None if now is None else truth[now]
            table, own_logs = _system(lister, own, truth[is_alive][firsts], runs)
            tables.append(table)
            logs.append(own_logs)
        if sum(each.size for each in logs) > MOST_TERMS:
            raise UnsupportedProblem("the supplies have too many states")
    knapsack, plan_of = knapsack_of(problem, tables)
    p, q = np.concatenate([own.chances[:, :, 0, : len(times)] for own in tables[: len(shared)]]).swapaxes(
        0, 1
    )
    others = [*([table] for table in loose), *([lister.part(part) for part in own] for own in systems if own)]
    contenders = partial(_contenders, others, knapsack.starts[len(shared) :], price)
    supplies = Supplies(np.arange(len(shared)), p, q, times, np.eye(len(firsts) + 1)[block], contenders)
    model = SumModel(
        knapsack,
        np.concatenate(logs)[:, :, None],
        lambda sums: np.expm1(sums[..., 0]) if from_failure else np.exp(sums[..., 0]),
        np.tile(problem.objective.weights, len(firsts)),
        plan_of,
        from_failure,
        supplies=supplies,
        when_down=-price if from_failure else 0.0,
    )
    return model, supplies


def _state_during_work(lister: ChoiceLister, shared: list[int]) -> int | None:
    """If the plant must keep running, the supplies' state meanwhile. Each system must then run by itself."""
    if not lister.problem.rules.run_together:
        return None
    running = [lister.part(part).chances[:, 0, 0, -1] for part in shared]
    if any(own.min() != own.max() for own in running):
        raise UnsupportedProblem(
            "work on a shared supply would limit that on every system of a running plant"
        )
    return sum(int(own[0]) << number for number, own in enumerate(running))


def _contenders(systems: list[list[Choices]], starts: Ints, weight: float, prices: Floats) -> Ints:
    found = [np.zeros(0, dtype=np.int64)]
    for parts, start, end in zip(systems, starts, starts[1:], strict=False):
        if end - start < math.prod(map(len, parts)) or any(part.shared for part in parts):
            # Its parts are not chosen one by one.
            found.append(np.arange(start, end))
            continue
        rows = np.zeros(1, dtype=np.int64)
        for part in parts:
            rows = (rows[:, None] * len(part) + _contenders_in(part, weight, prices)).ravel()
        found.append(start + rows)
    return np.concatenate(found)


def _contenders_in(part: Choices, weight: float, prices: Floats) -> Ints:
    """The choices on the Pareto front of priced value and reliability that lie near its concave envelope.

    If merit were linear in q, only the envelope's own points could be best. The curvature of log reliability
    in q is at most 1/p², which limits how far below the envelope a best choice can lie. Chances that change
    over time have no one envelope, so their whole front is kept.
    """
    (p, q), cost = part.chances[:, :, 0].swapaxes(0, 1), part.sums @ np.append(prices, 1.0)
    front = np.sort(undominated(np.column_stack((cost, ratio(q, p)))))
    if q[front].max() > 0.9 or np.any(part.chances != part.chances[..., :1]):
        return front
    p, q, net = p[front, 0], q[front, 0], -cost[front]
    hull = upper_hull(q, net)
    right = np.minimum(np.searchsorted(q[hull], q), len(hull) - 1)
    below, above = q[hull[np.maximum(right - 1, 0)]], q[hull[right]]
    bend = weight * (q - below) * (above - q) / (2 * p.min() ** 2)
    shortfall = np.interp(q, q[hull], net[hull]) - net
    return front[np.flatnonzero(shortfall <= 1.001 * bend + 1e-12 * np.abs(net).max())]


def _listed_part_of(lister: ChoiceLister) -> dict[int, int]:
    """For each component, the largest part that holds it and whose choices are listed."""
    structure, top = lister.problem.structure, lister.problem.structure.top_part
    outer: dict[int, int] = {}
    for part in range(top, structure.size - 1, -1):
        is_open = part in lister.is_hard or (part == top and not lister.has_listed(top))
        for inner in structure.module_of(part).parts:
            outer[inner] = inner if is_open else outer.get(part, part)
    return {part: own for part, own in outer.items() if part < structure.size}


def _split(graph: GateGraph, part_of: dict[int, int]) -> tuple[list[int], dict[tuple[int, ...], list[int]]]:
    """Split the top gate's inputs into supplies and systems.

    The supplies are the parts that several inputs read. Each system is a list of inputs, keyed by the other
    parts that they read.
    """
    below: list[frozenset[int]] = [frozenset([part_of[c]] if c in part_of else ()) for c in range(graph.size)]
    for gate in graph.gates[:-1]:
        below.append(frozenset().union(*(below[source] for source in gate.inputs)))
    # A listed series may have several of the top's inputs, which then count as one.
    alike: dict[frozenset[int], list[int]] = {}
    for source in graph.gates[-1].inputs:
        alike.setdefault(below[source], []).append(source)
    readers = Counter(part for parts in alike for part in parts)
    shared = sorted(part for part, count in readers.items() if count > 1)
    systems: dict[tuple[int, ...], list[int]] = {}
    for parts, sources in alike.items():
        systems.setdefault(tuple(sorted(parts.difference(shared))), []).extend(sources)
    if not 0 < len(shared) <= MOST_SUPPLIES or max(map(len, systems)) > MOST_OWN_PARTS:
        raise UnsupportedProblem("the plant is no series of small systems with a few shared supplies")
    return shared, systems


def _with_test_groups(
    lister: ChoiceLister, systems: dict[tuple[int, ...], list[int]]
) -> dict[tuple[int, ...], list[int]]:
    """Take the systems that share a test group as one, unless that would be too large."""
    keys, joined = list(systems), {}
    for linked in linked_by_groups([[g for part in own for g in lister.part(part).shared] for own in keys]):
        alike = [keys[position] for position in linked]
        if sum(map(len, alike)) <= MOST_TESTED_TOGETHER:
            joined[sum(alike, ())] = [gate for own in alike for gate in systems[own]]
        else:
            joined |= {own: systems[own] for own in alike}
    return joined


def _truth_table(
    graph: GateGraph, gates: list[int], part_of: dict[int, int], shared: list[int], own: tuple[int, ...]
) -> Flags:
    """Whether these gates all work. Rows are the supplies' states, and columns the states of `own`."""
    up, own_up = all_states(len(shared)), all_states(len(own))
    state = {part: up[:, [n]] for n, part in enumerate(shared)}
    state |= {part: own_up[:, n] for n, part in enumerate(own)}
    wanted, known = set(gates), {}
    for node in range(graph.top - 1, graph.size - 1, -1):
        if node in wanted:
            wanted.update(graph.gates[node - graph.size].inputs)
    for node in sorted(wanted):
        if node < graph.size:
            known[node] = state[part_of[node]]
        else:
            needed, inputs = graph.gates[node - graph.size]
            known[node] = np.asarray(sum(known[source].astype(np.int32) for source in inputs) >= needed)
    tables = [np.broadcast_to(known[gate], (len(up), len(own_up))) for gate in gates]
    return np.asarray(np.all(tables, axis=0))


def _system(
    lister: ChoiceLister, own: tuple[int, ...], truth: Flags, runs: Flags | None
) -> tuple[Choices, Floats]:
    """Every way to maintain one system's own parts, and its log reliability in each block.

    If the plant must keep running, `runs` marks the states of those parts in which it does.
    """
    parts = [lister.part(part) for part in own]
    combinations, points = math.prod(map(len, parts)), len(lister.problem.objective.weights)
    groups = [group for part in parts for group in part.shared]
    combinations //= len(lister.problem.rules.intervals.choices) ** (len(groups) - len(set(groups)))
    if combinations > MOST_COMBINATIONS or combinations * len(truth) * points > MOST_TERMS:
        raise UnsupportedProblem("a system has too many choices")
    table, picks = every_combination(parts)
    if runs is not None:
        states = [part.chances[own, 0, 0, -1] for part, own in zip(parts, picks, strict=True)]
        kept = np.flatnonzero(runs[2 ** np.arange(len(parts)) @ np.array(states, dtype=np.int64)])
        if not len(kept):
            raise NoPlan
        table, picks = table.take(kept), [own[kept] for own in picks]
    logs = np.empty((len(table), len(truth), points))
    for point in range(points):
        chances = np.ones((len(table), 2 ** len(own)))
        for part, choices, works in zip(parts, picks, all_states(len(own)).T, strict=True):
            chances *= np.where(
                works, part.chances[choices, :1, 0, point], part.chances[choices, 1:, 0, point]
            )
        logs[:, :, point] = finite_logs(chances @ truth.T, chances @ ~truth.T)
    return table, logs.reshape(len(table), -1)
