import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats

import pmopt
from pmopt.runtime import limits
from pmopt.structure import bdd, circuit
from pmopt.structure.bdd import costly_orderings, quick_orderings
from pmopt.structure.build_limits import BuildLimits
from pmopt.structure.graph import GateBuilder
from pmopt.structure.modules import Module
from pmopt.structure.system import Structure
from tests.plants import fixed_plant, grid_keys, random_plant


@pytest.mark.parametrize(
    "kinds", [("weibull", "lognormal", "gamma_process", "exponential", "fixed"), ("rare",)]
)
@pytest.mark.parametrize("seed", range(60))
def test_reliability_birnbaum_and_cut_sets_equal_enumeration(seed, kinds):
    instance, oracle = random_plant(seed, most=12, kinds=kinds, constrained=False)
    frame = pmopt.rank(instance, "birnbaum", cut_sets=True)
    noise = 1e-14  # The oracle takes p as 1 - q, which blurs a part that has almost surely failed.
    unreliability = oracle.unreliability(oracle.q)
    assert frame.attrs["reliability"] == pytest.approx(oracle.reliability(oracle.q), abs=1e-12)
    assert frame.attrs["unreliability"] == pytest.approx(
        unreliability, rel=1e-9, abs=noise * (kinds != ("rare",))
    )
    expected = oracle.birnbaum(oracle.q)
    assert frame["birnbaum"].to_numpy() == pytest.approx(
        expected, rel=1e-9, abs=noise * expected.max() if kinds == ("rare",) else noise
    )
    assert {frozenset(cut) for cut in frame.attrs["cut_sets"]} == {
        frozenset(oracle.ids[j] for j in cut) for cut in oracle.cut_sets
    }


def test_large_vote_equals_the_binomial():
    ids = [f"c{n}" for n in range(300)]
    frame = pmopt.rank(
        {
            "components": [{"id": i, "probability": 0.1} for i in ids],
            "structure": f"k_of_n(250, {', '.join(ids)})",
        },
        "birnbaum",
    )
    assert frame.attrs["unreliability"] == pytest.approx(stats.binom.cdf(249, 300, 0.9), rel=1e-10)
    assert frame["birnbaum"].to_numpy() == pytest.approx(stats.binom.pmf(249, 299, 0.9), rel=1e-9)


def test_nesting_far_past_the_recursion_limit():
    depth, expected = 5000, 0.5
    for level in reversed(range(1, depth)):
        expected = 0.5 * expected if level % 2 else 0.5 + 0.5 * expected
    structure = (
        "".join(f"{'series' if level % 2 else 'parallel'}(c{level}, " for level in range(1, depth))
        + "c0"
        + ")" * (depth - 1)
    )
    rows = [{"id": f"c{n}", "probability": 0.5} for n in range(depth)]
    assert pmopt.rank({"components": rows, "structure": structure}).attrs["reliability"] == pytest.approx(
        expected
    )


def test_a_long_chain_of_bridges_splits_into_modules():
    ends = [("in", "u"), ("in", "v"), ("u", "v"), ("u", "out"), ("v", "out")]
    links = [
        {
            "component": f"c{n}.{k}",
            **{
                key: {"in": f"j{n}", "out": f"j{n + 1}"}.get(p, f"{p}{n}")
                for key, p in zip(("from", "to"), pair, strict=True)
            },
        }
        for n in range(200)
        for k, pair in enumerate(ends)
    ]
    plant = pmopt.read(
        components=[{"id": link["component"], "probability": 0.1} for link in links],
        network={"source": "j0", "sink": "j200", "links": links},
    )
    p = 0.9
    assert pmopt.rank(plant).attrs["reliability"] == pytest.approx(
        (2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5) ** 200
    )
    assert len(plant.structure.factors) == 200


def test_tiny_reliability_keeps_its_digits():
    assert pmopt.rank(fixed_plant("series(a, b)", [1 - 2**-40] * 2)).attrs["reliability"] == 2**-80


def test_a_structure_past_the_node_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 2000)
    with pytest.raises(pmopt.InputError, match="limit of 2,000 decision-diagram nodes"):
        pmopt.rank(grid_keys(7))


def test_compiled_and_plain_passes_agree_to_the_bit(monkeypatch):
    structure, q = pmopt.read(grid_keys(4)).structure, np.linspace(0.01, 0.6, 24)
    results = []
    for is_compiled in (False, True):
        monkeypatch.setattr(circuit._evaluate, "is_compiled", is_compiled)
        monkeypatch.setattr(circuit._evaluate, "_plain_seconds", -math.inf)
        results.append([part.tolist() for part in structure.evaluate(1 - q, q)])
    assert results[0] == results[1]


def tangle(seed, size=9):
    """A graph in which every node is read by a later gate, and most by several."""
    chance, builder = random.Random(seed), GateBuilder(size)
    literals = [builder.works(component) for component in range(size)]
    for first in range(size):
        inputs = [literals[first], *chance.sample(literals, 3)]
        literals.append(builder.at_least(chance.choice([1, 2, 3, 4]), inputs))
    return builder.finish(builder.at_least(size // 2, literals[size:]))


def chance_by_enumeration(graph, p):
    total = 0.0
    for state in itertools.product((0, 1), repeat=graph.size):
        works = list(state)
        for needed, inputs in graph.gates:
            works.append(sum(works[source] for source in inputs) >= needed)
        total += works[-1] * np.prod(np.where(state, p, 1 - p))
    return total


@pytest.mark.parametrize("seed", range(12))
def test_every_order_gives_the_same_reliability(monkeypatch, seed):
    graph, p = tangle(seed), np.linspace(0.3, 0.9, 9)
    expected = chance_by_enumeration(graph, p)
    for order in costly_orderings(graph, next(quick_orderings(graph))):
        assert sorted(order) == list(range(9))
        monkeypatch.setattr(bdd, "quick_orderings", lambda _, order=order: [order])
        diagram, parts = bdd.build_diagram(graph, BuildLimits())
        whole, _ = circuit.join_diagrams(9, [Module(diagram, tuple(parts))])
        assert circuit.evaluate(whole, p, 1 - p, np.array([whole.root]))[0] == pytest.approx([expected])


@pytest.mark.parametrize("seed", range(12))
def test_passes_by_levels_agree_with_passes_by_nodes_to_the_last_bit(monkeypatch, seed):
    structure, q = Structure(tangle(seed, 14)), np.random.default_rng(seed).random((3, 14)) ** 9
    monkeypatch.setattr(circuit._evaluate, "is_compiled", False)
    monkeypatch.setattr(circuit._evaluate, "sized", lambda _: circuit._evaluate.plain)
    outcomes = []
    for steps_per_level in (0, 10**9):
        monkeypatch.setattr(circuit, "STEPS_PER_LEVEL", steps_per_level)
        outcomes.append([values.tolist() for values in structure.evaluate(1 - q, q)])
    assert outcomes[0] == outcomes[1]


def test_a_part_that_every_branch_needs_stands_in_series_at_the_top():
    rows = [{"id": name, "probability": 0.1} for name in ("power", "a", "b", "c", "d")]
    branches = (
        "series(a, parallel(series(power, b), series(power, c))), series(power, d), series(b, c, power)"
    )
    structure = pmopt.read({"components": rows, "structure": f"parallel({branches})"}).structure
    assert 0 in structure.factors
    p = np.array([0.9, 0.8, 0.7, 0.6, 0.5])
    assert structure.evaluate(p, 1 - p).reliability == pytest.approx(
        chance_by_enumeration(structure.written, p)
    )
