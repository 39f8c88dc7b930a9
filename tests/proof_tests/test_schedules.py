"""Schedules for plants with hidden failures, beside the truth and beside enumeration."""

import itertools
import random

import numpy as np
import pytest

import pmopt
from pmopt.scheduling.problem.forecast import FORGOTTEN, Event
from pmopt.scheduling.problem.rules import NOTHING
from tests.proof_tests.plants import hidden_part, instance_of, parts_of, random_plant, random_spares
from tests.schedules import search_as_if_large
from tests.trees import TIME, model, refer, tag
from tests.truth import Plant, parallel

TIMELINES = [((0, 1, 2), 3), ((0.5, 1.25, 2), 4), ((0, 0.5, 1, 1.5, 2, 2.5), 3)]


def problem_of(structure, effects, stops, horizon, **situation):
    """Each failure costs 1."""

    def prices(part):
        return {"pm_cost": 0, "repair_cost": 1, "pm_effect": effects[part.name]}

    instance = instance_of(structure, prices, **situation)
    return pmopt.schedule(instance, stops=stops, horizon=horizon, solver="none", compare=False)._problem


def beside_the_truth(chance, structure, levels, repair="replace", cells=120):
    """The downtime and failures of a random schedule, as computed and as they truly are."""
    (stops, horizon), parts = chance.choice(TIMELINES), parts_of(structure)
    effects = {part.name: chance.choice(levels) for part in parts}
    problem = problem_of(structure, effects, stops, horizon, repair=repair)
    is_done = np.array([[chance.random() < 0.5 for _ in parts] for _ in stops])
    loss, outlook, _ = problem.evaluate(np.where(is_done, np.arange(len(parts)), NOTHING))
    downtime = problem.timeline.lengths @ -np.expm1(-problem.downtime_terms(outlook))
    plan = {part.name: effects[part.name] * own for part, own in zip(parts, is_done.T, strict=True)}
    true = Plant(structure, horizon, repair == "minimal", stops, cells=cells * horizon).value(plan)
    return (downtime, loss), (true.downtime, sum(true.failures.values()))


@pytest.mark.parametrize("seed", range(30))
def test_any_schedule_agrees_with_the_truth(seed):
    chance = random.Random(seed)
    repair = chance.choice(["replace", "replace", "minimal"])
    computed, true = beside_the_truth(chance, random_plant(chance, 4), [1, 0.6, 0.3], repair)
    assert computed == pytest.approx(true, rel=0.03)


@pytest.mark.parametrize("seed", range(15))
def test_tested_spares_agree_with_the_truth(seed):
    chance = random.Random(seed)
    computed, true = beside_the_truth(chance, random_spares(chance), [1], cells=24)
    assert computed == pytest.approx(true, rel=0.05)


def priced(chance, structure, **situation):
    def prices(part):
        own = {"pm_cost": 100 * chance.randint(1, 9), "pm_effect": chance.choice([1, 1, 0.6])}
        return own | {"repair_cost": 3000} | ({"test_cost": 40} if part.test_interval else {})

    return instance_of(structure, prices, downtime_cost=10 ** chance.uniform(4, 8), **situation)


def check_against_enumeration(seed, **arguments):
    chance = random.Random(seed)
    structure = random_spares(chance) if chance.random() < 0.25 else random_plant(chance, 3)
    instance = priced(chance, structure, budget=chance.choice([600, 1000, None]))
    (stops, horizon), objective = chance.choice(TIMELINES[:2]), chance.choice(["total-cost", "pfd"])
    keys = {"max_stops": chance.choice([2, 3]), "stop_cost": chance.choice([0, 300])}
    result = pmopt.schedule(
        instance, stops=stops, horizon=horizon, objective=objective, gap=0, **keys | arguments
    )
    problem, size = result._problem, len(instance.ids)
    choices = itertools.product(*[(NOTHING, job) for _ in stops for job in range(size)])
    works = (np.reshape(each, (len(stops), size)) for each in choices)
    least = min(problem.evaluate(work).loss for work in works if not problem.rules.violations(work))
    assert (result.plan.status, result.plan.value) == ("optimal", pytest.approx(least, rel=2e-9))
    assert all(other.value >= least * (1 - 1e-12) for other in result.alternatives)


# In the last two, PM on a constant failure rate must not seem to gain anything.
@pytest.mark.parametrize("seed", [*range(12), 127, 314])
def test_the_search_equals_enumeration(seed):
    check_against_enumeration(seed)


@pytest.mark.parametrize("seed", range(12, 24))
def test_the_methods_for_large_plants_equal_enumeration(seed, monkeypatch):
    search_as_if_large(monkeypatch, branches_on_stops=seed % 2 == 1)
    check_against_enumeration(seed, compare=False)


@pytest.mark.parametrize("seed", range(8))
def test_a_merged_history_is_a_bound_on_those_behind_it(seed):
    chance = random.Random(seed)
    pair = parallel(hidden_part(chance, "a", scale=4, test_coverage=0.7), hidden_part(chance, "b"))
    forecast = problem_of(pair, {"a": 0.4, "b": 1}, (0, 1, 2, 3), 5).forecast
    ending = Event(2, 0.4), Event(3, 0.4)
    openings = [(), (Event(0, 0.4),), (Event(1, 1.0),), (Event(0, 0.4), Event(1, 0.4))]
    least, *tables = forecast.after(0, [(*each, *ending) for each in [(FORGOTTEN,), *openings]]).table[:, 3:]
    assert np.all(least <= np.min(tables, axis=0) * (1 + 1e-12))
    assert np.all(least > 0.01 * np.min(tables, axis=0))


@pytest.mark.parametrize("objective", ["total-cost", "pfd"])
@pytest.mark.parametrize("seed", range(6))
def test_one_stop_now_is_solve(seed, objective):
    chance = random.Random(seed)
    instance = priced(chance, random_plant(chance), budget=900)
    plan = pmopt.schedule(instance, stops=[0], horizon=2, objective=objective, gap=0).plan
    assert plan.value == pytest.approx(pmopt.solve(instance, objective, mission=2).plan.value, rel=1e-9)


def test_a_tested_tree_is_scheduled_for_its_average_risk(write):
    events = {
        "a": tag("periodic-test", 1e-5, 0.02, 4380, 1000, TIME),
        "b": tag("Weibull", 90_000, 2.5, 0, TIME),
        "c": tag("GLM", 0.001, 1e-4, 0.05, TIME),
    }
    tree = write("t.xml", model(tag("atleast", refer("abc"), min=2), **events))
    plant = pmopt.read(tree, components=[{"id": "b", "pm_cost": 10}])
    result = pmopt.schedule(plant, stops="0:3y:1y", horizon="4y", total_budget=10)
    idle = pmopt.solve(plant, mission="4y", budget=0).plan.value
    assert (result.objective, result.alternatives[0].value) == ("pfd", pytest.approx(idle, rel=0.005))
    assert [list(stop.actions) for stop in result.plan.stops] == [[], [], ["b"], []]


def test_total_cost_pays_for_the_tests_in_each_period(cli):
    flags = "--stops", "0,1y", "--horizon", "4y", "--objective", "total-cost", "--discount", "10%"
    rows = [{"id": "a", "rate": 0.1, "test_interval": 0.5, "test_cost": 30, "repair_cost": 0}]
    plant = pmopt.read(components=rows, structure="a", time_unit="years")
    plan = pmopt.schedule(plant, stops=[0, 1], horizon=4, discount=0.1).plan
    assert [period.test_cost for period in plan.periods] == [60, 180]
    assert plan.value == pytest.approx(60 + 180 / 1.1)
    refused = cli("schedule", "trip", *flags, "--test-intervals", "1y,2y")
    assert (refused.status, "does not choose intervals" in refused.err) == (2, True)
