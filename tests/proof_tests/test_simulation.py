"""Simulated schedules, plans and policies with hidden failures, beside the truth."""

import math
import random

import pytest

import pmopt
from tests.proof_tests.plants import hidden_part, instance_of, parts_of, random_vote, running_part
from tests.trees import TIME, group, model, refer, tag
from tests.truth import Part, Plant, Spares, parallel

STOPS, HORIZON = (0, 1, 2.25), 3


def assert_agrees(estimate, expected, slack=0.0):
    assert estimate.mean == pytest.approx(expected, abs=4 * estimate.se + slack * expected + 1e-12)
    assert estimate.se <= 0.1 * expected


def check_played(chance, structure, levels, repair="replace", cells=120):
    """Each failure costs 1, and so does each year for which a part is down."""
    parts = parts_of(structure)
    effects = {part.name: chance.choice(levels) for part in parts}
    work = [{part.name: "pm" for part in parts if chance.random() < 0.4} for _ in STOPS]
    prices = {"pm_cost": 0, "repair_cost": 1, "downtime_cost": 1}
    instance = instance_of(structure, lambda part: prices | {"pm_effect": effects[part.name]}, repair=repair)
    stops = [{"time": time, "actions": own} for time, own in zip(STOPS, work, strict=True)]
    played = pmopt.simulate(instance, schedule={"horizon": HORIZON, "plan": {"stops": stops}}, runs=30_000)
    plan = {name: [effect * (name in own) for own in work] for name, effect in effects.items()}
    true = Plant(structure, HORIZON, repair == "minimal", STOPS, cells=cells * HORIZON).value(plan)
    assert_agrees(played.downtime, true.downtime)
    assert_agrees(played.cost_parts["repair"], sum(true.failures.values()), 0.002)
    assert_agrees(played.cost_parts["own_downtime"], sum(true.downtimes.values()))


@pytest.mark.parametrize("seed", range(12))
def test_a_schedule_of_parts_that_often_fail(seed):
    chance = random.Random(seed)
    parts = [hidden_part(chance, name, scale=chance.uniform(2, 5), test_interval=0.5) for name in "ab"]
    structure = random_vote(chance, parts + [running_part(chance, "c")] * (seed % 3 == 0))
    check_played(chance, structure, [1, 0.5], chance.choice(["replace", "minimal"]))


def busy_spares(chance, dormancy):
    needed, spares = chance.choice([(1, 1), (2, 1), (1, 2)])
    duty = [Part(f"d{n}", 0.7, repair_time=0.05) for n in range(needed)]
    keys = {"scale": 1.5, "shape": 1, "repair_shape": 1, "repair_time": 0.04, "dormancy": dormancy}
    waiting = [hidden_part(chance, f"s{n}", **keys) for n in range(spares)]
    return Spares(needed, tuple((part,) for part in duty + waiting))


@pytest.mark.parametrize("seed", range(8))
def test_a_schedule_of_tested_spares(seed):
    chance = random.Random(seed)
    check_played(chance, busy_spares(chance, chance.choice([0.3, 1])), [1], cells=12)


def test_a_saved_plan_is_played_with_the_intervals_that_it_chose(cli):
    choice = "--test-intervals", "3months,6months,1y,2y", "--budget", 40_000
    assert cli("solve", "trip", *choice, "--out", "plan.json").status == 0
    played = cli("simulate", "trip", "--schedule", "plan.json", "--runs", 200_000, "--json").json
    assert 1 - played["computed_availability"] == pytest.approx(1.723e-3, rel=1e-3)
    assert 1 - played["availability"]["mean"] == pytest.approx(1.723e-3, abs=4 * played["availability"]["se"])
    assert (played["availability"]["se"] < 6e-5, played["cost_parts"]["tests"]["mean"]) == (True, 26_000)


@pytest.mark.parametrize("intervals", [{"XV1": 0}, {"XV1": "1y"}, [1], {"nobody": 1}, {"XV1": 1e-3}])
def test_a_saved_plan_with_impossible_intervals_is_refused(intervals):
    saved = pmopt.solve("trip").to_dict()
    saved["plan"]["test_intervals"] = intervals
    with pytest.raises(pmopt.InputError, match=r"number above 0|nobody|past the limit"):
        pmopt.simulate("trip", schedule=saved)


def test_a_schedules_computed_cost_holds_its_tests():
    part = Part("a", 3, 2, 2, 0.01, test_interval=0.5, test_coverage=0.8)
    prices = {"pm_cost": 300, "repair_cost": 1000, "test_cost": 70}
    plant = instance_of(part, lambda _: prices, downtime_cost=5000)
    played = pmopt.simulate(plant, schedule=pmopt.schedule(plant, stops=STOPS, horizon=HORIZON), runs=40_000)
    assert played.cost_parts["tests"].mean == 420
    assert_agrees(played.cost, played.computed_cost)


TESTED = tag("periodic-test", 1e-4, 0.01, 2000, 700, TIME)


@pytest.mark.parametrize(
    "tree",
    [
        model(tag("and", refer("ab")), a=TESTED, b=tag("GLM", 0.1, 1e-3, 0.002, TIME)),
        model(tag("and", refer("ab")), a=tag("add", 0.1, tag("mul", 0.5, TESTED)), b=TESTED),
        model(tag("or", refer("ab")), a=TESTED, b=tag("Weibull", 20_000, 2, 0, TIME)),
        group("beta-factor", (3, 0.2)).replace(tag("exponential", 1e-5, TIME), TESTED),
    ],
)
def test_a_fault_trees_plan_is_played(write, tree):
    result = pmopt.solve(write("t.xml", tree), budget=0, skip=[])
    played = pmopt.simulate("t.xml", schedule=result, runs=40_000)
    assert_agrees(played.downtime, 8760 * result.plan.value)


def without_pm(structure, **keywords):
    plant = instance_of(structure, lambda part: {"repair_cost": 1} | keywords)
    return pmopt.simulate(plant, crew=[0], horizon=HORIZON, runs=40_000).best


@pytest.mark.parametrize("seed", range(6))
def test_a_policy_finds_failures_only_at_tests(seed):
    chance = random.Random(seed)
    keys = {"scale": 4, "repair_time": 0, "test_interval": 0.5}
    # A policy's parts have one age, so here they either wear or have failures that tests miss.
    keys |= {"shape": 1} if seed % 2 else {"test_coverage": 1}
    structure = parallel(*(hidden_part(chance, name, **keys) for name in "ab"))
    row, true = without_pm(structure, test_cost=10), Plant(structure, HORIZON, cells=360).value()
    assert_agrees(row.availability._replace(mean=1 - row.availability.mean), true.downtime / HORIZON)
    assert_agrees(row.component_failures, sum(true.failures.values()))
    assert row.cost.mean == pytest.approx(row.component_failures.mean + 120)


@pytest.mark.parametrize("seed", range(4))
def test_a_policy_calls_a_hot_spare_and_so_finds_its_failure(seed):
    """Its parts stand still while the plant is known to be down, which saves a few failures."""
    group = busy_spares(random.Random(seed), 1)
    group = group._replace(trains=tuple((part._replace(repair_time=0.01),) for part in group.parts))
    row, true = without_pm(group), Plant(group, HORIZON, cells=36).value()
    assert_agrees(row.availability._replace(mean=1 - row.availability.mean), true.downtime / HORIZON, 0.02)
    assert_agrees(row.component_failures, sum(true.failures.values()), 0.02)


def test_a_policys_pm_finds_hidden_failures():
    """The valve gets PM at each failure of the pump, so it is down as if it were repaired at that rate."""
    rows = [
        {"id": "pump", "rate": 4},
        {"id": "valve", "rate": 1, "hidden_failure": True, "test_coverage": 0.5},
    ]
    plant = pmopt.read(components=rows, structure="series(pump, valve)")
    row = pmopt.simulate(plant, crew=[1], policy="oldest", horizon=5, runs=20_000).best
    assert_agrees(row.availability, 0.8 + 0.2 * -math.expm1(-25) / 25)
