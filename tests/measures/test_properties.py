"""The papers' stated properties, and the edges of each measure."""

import math
import random

import numpy as np
import pytest
from scipy import integrate

import pmopt
from pmopt.measures.table import MEASURES
from reports.dui_properties import COUNTER_EXAMPLES
from tests.oracle import Oracle
from tests.plants import fixed_plant

# Structures in which a and b allow PM on the same others.
ALIKE = (
    "series(a, b, c, d, e)",
    "parallel(a, b, c, d, e)",
    "series(e, parallel(a, b, c, d))",
    "k_of_n(3, a, b, c, d, e)",
)


def plant_with(seed, structure, a, b):
    """Random but for a and b, which differ only as stated."""
    chance = random.Random(seed)

    def row():
        return {
            "probability": chance.uniform(0.2, 0.8),
            "pm_cost": chance.randint(5, 50),
            "repair_cost": chance.randint(5, 90),
            "system_cost": chance.randint(0, 90),
        }

    shared = row()
    rows = [
        {"id": name, **{key: value * factors.get(key, 1) for key, value in shared.items()}}
        for name, factors in (("a", a), ("b", b))
    ]
    return pmopt.read(components=rows + [{"id": name, **row()} for name in "cde"], structure=structure).at(
        stopped=True
    )


def cost(plant, failed):
    return pmopt.rank(plant.at(failed=failed), "cicmi").attrs["expected_cost"]


def index(plant, failed, ranked, measure="cicmi"):
    return pmopt.rank(plant.at(failed=failed), measure)[measure][ranked]


@pytest.mark.parametrize("structure", ALIKE)
@pytest.mark.parametrize("seed", range(5))
def test_dui_properties_hold_for_parts_in_like_positions(seed, structure):
    a_is_sounder = plant_with(seed, structure, {"probability": 0.5}, {})
    a_is_dearer_to_fail = plant_with(seed, structure, {"repair_cost": 2}, {"pm_cost": 2})
    assert (cost(a_is_sounder, "a") > cost(a_is_sounder, "b")) == (index(a_is_sounder, "a", "b") > 0)
    assert cost(a_is_dearer_to_fail, "a") > cost(a_is_dearer_to_fail, "b")
    assert index(a_is_sounder, "c", "b") >= index(a_is_sounder, "c", "a")
    assert index(a_is_dearer_to_fail, "c", "a") >= index(a_is_dearer_to_fail, "c", "b")
    assert index(a_is_sounder, "b", "c") > index(a_is_sounder, "a", "c")
    if structure == ALIKE[0]:
        assert index(a_is_sounder, "b", "c", "cicmi-cutset") > index(a_is_sounder, "a", "c", "cicmi-cutset")


@pytest.mark.parametrize("example", COUNTER_EXAMPLES, ids=lambda example: example.name)
def test_dui_properties_fail_as_stated(example):
    def enumerated(failed, ranked):
        keys = example.keys(failed)

        def works(working):
            names = {row["id"]: row["id"] in working for row in keys["components"]}
            return eval(
                example.structure, {"series": lambda *x: all(x), "parallel": lambda *x: any(x)}, names
            )

        oracle = Oracle(keys, works)
        return (
            oracle.expected_cost(oracle.q_idle)
            if ranked is None
            else oracle.cicmi(example.measure)[oracle.ids.index(ranked)]
        )

    larger, smaller = enumerated(*example.larger), enumerated(*example.smaller)
    assert larger < smaller
    assert (example.value(*example.larger), example.value(*example.smaller)) == pytest.approx(
        (larger, smaller)
    )


@pytest.mark.parametrize("size", range(3, 8))
@pytest.mark.parametrize(("gate", "sign"), [("series", 1), ("parallel", -1)])
def test_wu_relations(gate, sign, size):
    chances = np.random.default_rng(size).uniform(0.05, 0.9, size).tolist()
    plant = fixed_plant(f"{gate}({', '.join('abcdefg'[:size])})", chances).at(failed="a")
    row = pmopt.rank(plant, ["cmp", "cmri", "cmri-up"]).loc["b"]
    assert row["cmp"] == pytest.approx(math.prod(1 - q if sign > 0 else q for q in chances[2:]))
    assert row["cmp"] == pytest.approx(sign * pmopt.rank(plant, "joint", group="a,b")["joint"].iloc[0])
    assert row["cmp"] == pytest.approx(row["cmri"] + row["cmri-up"])


@pytest.mark.parametrize("gate", ["series", "parallel"])
@pytest.mark.parametrize("scales", [(1, 1e6), (1e-3, 1e3), (5e5, 1e6)])
@pytest.mark.parametrize("shapes", [(0.5, 0.5), (0.5, 10), (10, 0.5), (10, 10), (1.3, 3)])
def test_mean_life_over_six_orders_of_magnitude(gate, scales, shapes):
    def works(log_time):
        a, b = (
            math.exp(-math.exp(min(shape * (log_time - math.log(scale)), 50)))
            for scale, shape in zip(scales, shapes, strict=True)
        )
        return math.exp(log_time) * a * b

    both = sum(integrate.quad(works, start, start + 1, epsabs=0, epsrel=1e-11)[0] for start in range(-45, 25))
    each = sum(scale * math.gamma(1 + 1 / shape) for scale, shape in zip(scales, shapes, strict=True))
    rows = [
        {"id": name, "scale": scale, "shape": shape}
        for name, scale, shape in zip("ab", scales, shapes, strict=True)
    ]
    life = pmopt.rank({"components": rows, "structure": f"{gate}(a, b)"}, "lim").attrs["mean_residual_life"]
    assert life == pytest.approx(both if gate == "series" else each - both, rel=1e-7)


@pytest.mark.parametrize("chances", [(0, 0, 0), (1, 1, 1), (0, 1, 0.5)])
def test_edges_give_values_or_null(cli, write, chances):
    rows = "".join(
        f"{name},{q},0,0,0,{group}\n" for name, q, group in zip("abc", chances, ("", "g", "g"), strict=True)
    )
    write("edge.csv", "id,probability,pm_cost,repair_cost,score,group\n" + rows)
    names = [
        name for name, measure in MEASURES.items() if not measure.is_for_pairs and not name.startswith("lim")
    ]
    measures = cli("rank", "edge.csv", "--measure", ",".join(names), "--json").json["measures"]
    assert measures["cei"]["a"] is None
    assert (measures["raw"]["a"] is None) == (chances[:2] == (0, 0))
    for name in names:
        assert (
            cli("solve", "edge.csv", "--objective", name, "--stopped", "--json").json["plan"]["status"]
            == "optimal"
        )


def test_too_many_cut_sets_or_groups_are_refused_with_an_alternative():
    rows = [{"id": f"c{n}", "probability": 0.1, "repair_cost": 1} for n in range(700)]
    plant = pmopt.read(
        components=rows, path_sets=[[row["id"] for row in rows[start::10]] for start in range(10)]
    )
    with pytest.raises(pmopt.InputError, match=r"limit of 200,000\. Use `cicmi`"):
        pmopt.rank(plant, "cicmi-cutset")
    with pytest.raises(pmopt.InputError, match=r"limit of 200,000 groups.*`group`"):
        pmopt.rank(plant, "dim", size=3)
    # This one needs no list of cut sets.
    assert pmopt.rank(plant, "fussell-vesely")["fussell-vesely"].to_numpy() == pytest.approx(
        0.1 / (1 - 0.9**70)
    )


@pytest.mark.parametrize(
    ("name", "measure", "words"),
    [
        ("wear4", "cicmi", "`repair_cost`"),
        ("eight", "lim-cost", "`pm_cost`"),
        ("eight", "given", "`score`"),
        ("tree4", "lim", "fixed probability"),
    ],
)
def test_missing_data_is_named(name, measure, words):
    with pytest.raises(pmopt.InputError, match=rf"{name}\.yaml, line \d+.*{words}"):
        pmopt.rank(name, measure)


def test_an_own_measure_ranks_and_plans():
    def id_length(instance):
        return {name: len(name) for name in instance.ids}

    assert pmopt.rank("pumping", [id_length, "birnbaum"])["id_length"]["controller"] == 10
    assert pmopt.solve(pmopt.read("reactor").at(budget=None, crew=2), id_length).plan.value == 6
    with pytest.raises(pmopt.InputError, match="a number for each"):
        pmopt.rank("reactor", lambda _: [1, 2])
