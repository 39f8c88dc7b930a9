"""A simulated schedule's mean, beside the cost that was computed for it."""

import datetime
from pathlib import Path

import pytest

import pmopt

RELAY = Path(__file__).parent / "answers/instant-repair.yaml"


def test_instant_repair_does_not_mend_a_fixed_probability(cli):
    assert cli("schedule", RELAY, "--stops", 0, "--horizon", 1, "--out", "s.json").status == 0
    result = cli("simulate", RELAY, "--schedule", "s.json", "--instant-repair", "--json").json
    assert result["computed_cost"] == pytest.approx(1000)
    assert abs(result["cost"]["mean"] - 1000) < 4 * result["cost"]["se"]


def test_nor_a_part_that_is_out_of_service():
    pump = {"id": "pump", "rate": 0.5, "pm_cost": 1, "repair_cost": 30, "repair_time": 0.1}
    plant = pmopt.read(components=[pump], structure="pump", downtime_cost=100).at(out_of_service="pump")
    result = pmopt.simulate(plant, schedule=pmopt.schedule(plant, stops=[2], horizon=6), instant_repair=True)
    assert result.computed_cost == pytest.approx(2 * 100 + 30 + 4 * 0.5 * 30)
    assert abs(result.cost.mean - result.computed_cost) < 4 * result.cost.se


def test_no_computed_cost_stands_beside_the_mean_of_another_plant():
    plant = pmopt.read(RELAY)
    schedule = pmopt.schedule(plant, stops=[0], horizon=1)
    costs = [
        pmopt.simulate(plant.at(downtime_cost=rate), schedule=schedule, runs=2).computed_cost
        for rate in (10_000, 5)
    ]
    assert costs == [pytest.approx(1000), None]


def test_a_schedule_is_played_from_the_day_on_which_it_was_made():
    plant = pmopt.read(Path(pmopt.read("waterworks").input_files[1]))
    saved = pmopt.schedule(plant, stops=[0], horizon=1, solver="none", compare=False).to_dict()
    assert abs(datetime.date.fromisoformat(saved["today"]) - datetime.date.today()).days <= 1
    played = pmopt.simulate(plant, schedule=saved | {"today": "2031-05-06"}, runs=2)
    assert played.instance.situation.today == datetime.date(2031, 5, 6)


def test_one_saved_without_its_day_keeps_its_computed_cost_when_the_day_is_given():
    plant = pmopt.read("waterworks")
    saved = pmopt.schedule(plant, stops=[0], horizon=1, solver="none", compare=False).to_dict()
    del saved["today"]
    saved["situation"]["today"] = None
    played = pmopt.simulate(plant.at(today="2027-01-04"), schedule=saved, runs=2)
    assert played.computed_cost == pytest.approx(saved["plan"]["value"])
