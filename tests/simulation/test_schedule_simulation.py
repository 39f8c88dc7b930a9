"""A simulated schedule against its computed cost."""

import json
import math

import pytest

import pmopt
from tests.schedules import random_keys


def assert_agrees(estimate, expected):
    assert estimate.mean == pytest.approx(expected, abs=4 * estimate.se + 1e-9 * expected)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12])
def test_the_mean_is_the_computed_cost(seed):
    keys = random_keys(seed) | {"downtime_cost": 0, "outage_cost": 1e9}
    keys["schedule"] = {"horizon": 3, "stops": [{"time": time, "cost": 7} for time in (0, 1, 2)]}
    keys["situation"].pop("skip", None)
    keys["situation"].pop("shutdown", None)
    keys["situation"].pop("people", None)
    slow = pmopt.schedule(keys, solver="greedy-index", compare=False)
    spread = pmopt.simulate(keys, schedule=slow, instant_repair=True, runs=30_000, seed=seed)
    keys["components"] = [row | {"repair_time": 0} for row in keys["components"]]
    result = pmopt.schedule(keys, solver="greedy-index", compare=False)
    assert spread.computed_cost == pytest.approx(result.plan.value)
    assert_agrees(spread.cost, result.plan.value)
    assert_agrees(spread.component_failures, sum(period.failures for period in result.plan.periods))


@pytest.mark.parametrize("repair", ["replace", "minimal"])
def test_gamma_processes_with_an_age_or_measured_wear(repair):
    life = {
        "life": "gamma_process",
        "shape": 2,
        "rate": 2,
        "threshold": 1.5,
        "repair_cost": 100,
        "pm_cost": 1,
    }
    rows = [{"id": "aged", **life, "age": 1, "pm_effect": 0.5}, {"id": "measured", **life, "level": 1.1}]
    plant = pmopt.read(components=rows, structure="series(aged, measured)").at(repair=repair)
    result = pmopt.schedule(plant, stops=[0.4, 1], horizon=2, compare=False)
    assert all(len(stop.actions) == 2 for stop in result.plan.stops)
    assert_agrees(pmopt.simulate(plant, schedule=result, runs=30_000).cost, result.plan.value)


def test_downtime_with_repairs_that_take_time_equals_the_markov_chain():
    rows = [{"id": name, "rate": 2, "repair_time": 0.25, "repair_cost": 0} for name in "ab"]
    plant = pmopt.read(components=rows, structure="parallel(a, b)", downtime_cost=1)
    saved = {"horizon": 3, "plan": {"stops": [{"time": 1, "actions": {}}]}}
    # Each is down with the chance (1 − exp(−6t)) / 3.
    expected = (3 - 2 * -math.expm1(-18) / 6 - math.expm1(-36) / 12) / 9
    spread = pmopt.simulate(plant, schedule=saved, runs=30_000)
    assert_agrees(spread.cost, expected)
    assert_agrees(spread.availability, 1 - expected / 3)


def test_the_command_takes_the_plants_state_from_the_saved_schedule(cli, write):
    plan = cli(
        "schedule", "skid", "--repair", "minimal", "--downtime-cost", 0, "--out", "s.json", "--json"
    ).json["plan"]
    result = cli(
        "simulate",
        "skid",
        "--schedule",
        "s.json",
        "--instant-repair",
        "--runs",
        20_000,
        "--out",
        "s.png",
        "--json",
    ).json
    assert result["cost"]["mean"] == pytest.approx(result["computed_cost"], abs=4 * result["cost"]["se"])
    assert plan["value"] < result["computed_cost"] < 1.02 * plan["value"]
    assert result["cost_parts"]["pm"]["mean"] == plan["cost"]
    assert result["cost_percentiles"]["5"] < result["cost"]["mean"] < result["cost_percentiles"]["95"]
    assert "Taken from the saved schedule: `repair`, `downtime_cost`." in result["assumptions"]

    by_hand = write("h.json", json.dumps({"plan": {"stops": [{"time": 1, "actions": {"pump1": "reseal"}}]}}))
    parts = cli("simulate", "skid", "--schedule", by_hand, "--runs", 10, "--json").json["cost_parts"]
    assert (parts["pm"]["mean"], parts["stops"]["mean"]) == (1400, 600)


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        ("{", "", "s.json: this is not a saved schedule"),
        ('{"plan": {"actions": []}}', "", "not a saved schedule or plan"),
        ('{"situation": {"mission": null}, "plan": {"actions": {}}}', "", "has no `mission`"),
        ('{"plan": {"stops": [{"time": 0, "actions": {"pump9": "pm"}}]}}', "", "stop 1: unknown id 'pump9'"),
        ('{"plan": {"stops": [{"time": 0, "actions": {"pump1": "pm"}}]}}', "", "pump1 has no action 'pm'"),
        ('{"time_unit": "hours", "plan": {"stops": []}}', "", "this schedule is in 'hours'"),
        ('{"plan": {"stops": [{"time": 0, "actions": {}}]}}', "--crew 2", "--crew has no part in"),
    ],
)
def test_refusals(cli, write, content, words, message):
    outcome = cli("simulate", "skid", "--schedule", write("s.json", content), *words.split())
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
