"""`availability`, `total-cost` and `max_interval`."""

import random

import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.selection.problem.plan import rows_of
from pmopt.selection.problem.problem import problem_for
from pmopt.selection.solve import run_solver
from tests.oracle import Oracle
from tests.plants import random_life, random_structure

WATERWORKS = pmopt.read("waterworks").at(downtime_cost="5000/h")


def test_the_waterworks():
    result = pmopt.solve(WATERWORKS, "availability")
    hours_down = [8760 * plan.unavailability for plan in (result.alternatives[0], result.plan)]
    assert hours_down == pytest.approx([10.19, 2.48], abs=0.006)
    assert (result.plan.status, result.plan.cost) == ("optimal", 59760)
    plan = pmopt.solve(WATERWORKS, "total-cost").plan
    assert (plan.status, plan.cost, plan.value) == ("optimal", 58210, pytest.approx(163_368, rel=1e-4))


def repaired_plant(seed):
    chance, ids = random.Random(seed), list("abcde")
    keys, works = random_structure(ids, chance)
    rows = [
        {
            "id": name,
            **random_life(
                chance.choice(["weibull", "lognormal", "exponential", "gamma_process", "fixed"]), chance
            ),
        }
        | {
            key: chance.randint(1, most)
            for key, most in (("pm_cost", 40), ("repair_cost", 200), ("system_cost", 300))
        }
        | {"repair_time": chance.randint(1, 9), "pm_effect": chance.choice([1, 0.6])}
        for name in ids
    ]
    for row in rows:
        row |= {"shape": max(row["shape"], 1.5)} if row["life"] == "weibull" else {}
    now = {
        "stopped": seed % 3 > 0,
        "mission": 150,
        "budget": 60,
        "repair": chance.choice(["replace"] * 3 + ["minimal"]),
    }
    now[chance.choice(["failed", "out_of_service", "skip"])] = ["a"]
    keys |= {"components": rows, "situation": now, "downtime_cost": chance.choice([0, 30, 300])}
    return pmopt.read(keys), Oracle(keys, works)


@pytest.mark.parametrize("seed", range(20))
def test_both_objectives_equal_enumeration_for_every_life(seed):
    instance, oracle = repaired_plant(seed)
    for objective, pick, lost in (
        ("total-cost", min, lambda value: value),
        ("availability", max, lambda value: 1 - value),
    ):
        problem = problem_for(instance, objective)
        plans = ({oracle.ids[j]: action["name"] for j, action in plan.items()} for plan in oracle.plans)
        best = pick(problem.objective.value(rows_of(problem.rules, plan)) for plan in plans)
        assert lost(best) == pytest.approx(lost(oracle.best(objective)), rel=0.01, abs=1e-9)
        for solver in ("auto", "bnb", "cpsat"):
            plan = run_solver(problem, solver, Clock()).plan
            assert (plan.status, plan.value) == ("optimal", pytest.approx(best, rel=1e-12))


@pytest.mark.parametrize("repair", ["replace", "minimal"])
def test_the_cost_of_failures_agrees_with_the_simulator(repair):
    rows = [
        {"id": "a", "scale": 40, "shape": 2.5, "age": 30, "repair_cost": 100, "system_cost": 500},
        {
            "id": "b",
            "life": "lognormal",
            "mu": 3.5,
            "sigma": 0.5,
            "age": 10,
            "repair_cost": 300,
            "system_cost": 900,
        },
        {"id": "c", "rate": 0.02, "repair_cost": 200},
    ]
    plant = pmopt.read(components=rows, structure="series(a, parallel(b, c))").at(mission=90, repair=repair)
    simulated = pmopt.simulate(plant, horizon=90, crew=0, runs=20_000).rows[0].cost
    value = pmopt.solve(plant, "total-cost", solver="none", compare=False).plan.value
    assert abs(value - simulated.mean) < 3 * simulated.se < 0.02 * value


def test_repair_times_are_needed_only_where_downtime_counts():
    rows = [{"id": "a", "scale": 40, "shape": 2.5, "age": 30, "repair_cost": 100, "pm_cost": 9}]
    plant = pmopt.read(components=rows, structure="series(a)").at(mission=20, stopped=True)
    plan = pmopt.solve(plant, "total-cost").plan
    assert (plan.actions, plan.availability) == ({"a": "pm"}, None)
    for asked, objective in ((plant, "availability"), (plant.at(downtime_cost=5), "total-cost")):
        with pytest.raises(pmopt.InputError, match="needs `repair_time`, which is missing for a"):
            pmopt.solve(asked, objective)
    with pytest.raises(pmopt.InputError, match="needs a `mission`"):
        pmopt.solve(plant.at(mission=None), "total-cost")


def test_a_gap_in_availability_is_a_share_of_the_unavailability():
    plan = pmopt.solve(WATERWORKS, "availability", gap=0.01, compare=False).plan
    assert plan.bound - plan.value <= 0.0101 * plan.unavailability


def with_interval(interval, **situation):
    rows = [
        {"id": "valve", "age": 2.2, "max_interval": interval, "pm_cost": 5, "score": -1},
        {"id": "pump", "pm_cost": 5, "score": 3},
    ]
    plant = pmopt.read(components=rows, structure="series(valve, pump)")
    return plant.at(**{"stopped": True, "mission": 1.1, "budget": 5, "objective": "given"} | situation)


@pytest.mark.parametrize(
    ("interval", "mission", "chosen"),
    [(3.3, 1.1, "pump"), (3.29, 1.1, "valve"), (1.1, 1.1, "valve"), (2, None, "valve"), (3, None, "pump")],
)
def test_a_part_is_done_if_it_would_pass_its_max_interval(interval, mission, chosen):
    assert list(pmopt.solve(with_interval(interval, mission=mission)).plan.actions) == [chosen]


@pytest.mark.parametrize(
    ("interval", "situation", "words"),
    [
        (1, {}, "due again before the `mission` of 1.1 ends"),
        (3, {"budget": 4}, "`max_interval` demands valve, but it costs 5"),
        (3, {"skip": "valve"}, "valve is in `skip`"),
        (3, {"must": "pump"}, "`must` demands pump and `max_interval` demands valve"),
    ],
)
def test_a_max_interval_that_cannot_be_met(interval, situation, words):
    with pytest.raises(pmopt.InfeasibleError, match=words):
        pmopt.solve(with_interval(interval, **situation))
