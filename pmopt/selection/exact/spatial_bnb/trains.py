"""Models a few trains, which are long series, however they are joined. Each has a sum of log reliability."""

import itertools

import numpy as np

from pmopt.arrays import Flags, Floats, log_of
from pmopt.selection.exact.module_choices import ChoiceLister, Choices
from pmopt.selection.exact.spatial_bnb.model import SumModel
from pmopt.selection.exact.tables import knapsack_of, renumber_modules
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.structure.circuit import FIRST_INPUT, Circuit, join_diagrams
from pmopt.structure.diagram import threshold_diagram
from pmopt.structure.modules import Module

MOST_SUMS = 8
MOST_CORNERS = 20_000
MOST_TERMS = 20_000_000
# A choice is taken to be at most this much worse, in log reliability, than its group's best.
# That only raises a bound, by e^-40 of it, and keeps every sum finite.
WORST_LOG = 40.0


def finite_logs(p: Floats, q: Floats) -> Floats:
    """The log reliability of one group's choices, which run down the first axis, with a finite floor."""
    logs = log_of(p, q)
    return np.asarray(np.maximum(logs, np.maximum(logs.max(axis=0), -700.0) - WORST_LOG))


def trains_model(lister: ChoiceLister, from_failure: bool) -> SumModel:
    problem = lister.problem
    trains, circuit = _trains(lister)
    points, loose = len(problem.objective.weights), lister.loose_tables()
    tables = [*itertools.chain.from_iterable(trains), *loose]
    size = sum(map(len, tables)) * points * len(trains)
    if points * 2 ** len(trains) > MOST_CORNERS or size > MOST_TERMS:
        raise UnsupportedProblem("the objective depends on too many sums")
    knapsack, plan_of = knapsack_of(problem, tables)
    terms = np.zeros((len(knapsack.value), points, len(trains)))
    owners = [number for number, train in enumerate(trains) for _ in train]
    for table, start, train in zip(tables, knapsack.starts, owners, strict=False):
        p, q = table.chances[:, :, 0, :points].swapaxes(0, 1)
        terms[start : start + len(table), :, train] = finite_logs(p, q)

    def curve(sums: Floats) -> Floats:
        p, q = _evaluate_many(circuit, np.exp(sums), -np.expm1(sums))
        return -q if from_failure else p

    roots = _running_roots(circuit, trains, loose) if problem.rules.run_together else []
    return SumModel(knapsack, terms, curve, problem.objective.weights, plan_of, from_failure, roots)


def _trains(lister: ChoiceLister) -> tuple[list[list[Choices]], Circuit]:
    """The tables of each train, and the circuit that joins the trains."""
    structure, top = lister.problem.structure, lister.problem.structure.top_part
    trains: list[list[Choices]] = []
    modules = {}
    for part in sorted({*lister.is_hard, top}):
        diagram, parts = structure.module_of(part)
        easy = [inner for inner in parts if inner not in lister.is_hard]
        if lister.has_listed(part):
            diagram, parts, easy = threshold_diagram(1, 1), (part,), [part]
        if diagram.kind == "series":
            inputs = [~inner for inner in parts if inner not in easy]
            if easy:
                inputs.append(len(trains))
                trains.append(lister.joined([lister.part(inner) for inner in easy]))
            diagram = threshold_diagram(len(inputs), len(inputs))
        else:
            inputs = [
                len(trains) + easy.index(inner) if inner in easy else ~inner
                for inner in parts[: MOST_SUMS + 1]
            ]
            trains += [[lister.part(inner)] for inner in easy[: MOST_SUMS + 1]]
        if not trains or len(trains) > MOST_SUMS or len(inputs) > MOST_SUMS:
            raise UnsupportedProblem("the objective depends on too many sums")
        modules[part] = Module(diagram, tuple(inputs))
    if all(len(train) == 1 for train in trains):
        raise UnsupportedProblem("there is no series to sum over")
    return trains, join_diagrams(len(trains), renumber_modules(modules, len(trains)))[0]


def _evaluate_many(circuit: Circuit, p: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The top's p and q, for many cases at once. The last axis runs over the inputs."""
    slots = [(np.zeros(p.shape[:-1]), np.ones(p.shape[:-1])), (np.ones(p.shape[:-1]), np.zeros(p.shape[:-1]))]
    slots += [(p[..., n], q[..., n]) for n in range(circuit.first - FIRST_INPUT)]
    for asked, high, low in zip(circuit.asks, circuit.high, circuit.low, strict=True):
        (works, fails), (p_high, q_high), (p_low, q_low) = slots[asked], slots[high], slots[low]
        slots.append((works * p_high + fails * p_low, works * q_high + fails * q_low))
    return slots[circuit.root]


def _running_roots(circuit: Circuit, trains: list[list[Choices]], loose: list[Choices]) -> list[Flags]:
    """A root node for each minimal path set of trains, with only the choices that keep those running."""
    cases = np.array(list(itertools.product((0.0, 1.0), repeat=len(trains))))
    paths = cases[_evaluate_many(circuit, cases, 1 - cases)[0] > 0]
    least = [path for path in paths if np.sum(np.all(paths <= path, axis=1)) == 1]
    if not least:
        raise UnsupportedProblem("the plant cannot run")
    tables = [*itertools.chain.from_iterable(trains), *loose]
    keeps_running = np.concatenate([table.chances[:, 0, 0, -1] > 0 for table in tables])
    sizes = [sum(map(len, train)) for train in (*trains, loose)]
    return [keeps_running | (np.repeat([*path, 0.0], sizes) == 0) for path in least]
