"""Work that does nothing, values that were dropped in silence, and messages that misled."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pmopt
from tests.released.stored import SECOND, quarry_as_released

ANSWERS = Path(__file__).parent / "answers"
NO_WEAR = (ANSWERS / "no-wear.csv", "--stopped", "--budget", 5000, "--today", "2026-12-20")


def text_of(outcome):
    return " ".join(outcome.out.split())


def test_nothing_is_bought_where_nothing_wears(cli):
    result = cli("solve", *NO_WEAR, "--json").json
    assert [plan["actions"] for plan in (result["plan"], *result["alternatives"]) if plan["actions"]] == []
    assert re.search(r"Nothing in this plant wears.*`shape`.*`pmopt fit`", text_of(cli("solve", *NO_WEAR)))
    assert len(cli("solve", *NO_WEAR, "--objective", "cicmi", "--json").json["plan"]["actions"]) == 2


def test_a_schedule_says_so_too_and_a_plan_for_spare_units_does_not():
    plant = pmopt.read(NO_WEAR[0]).at(today="2026-12-20")
    assert "Nothing in this plant wears" in " ".join(pmopt.schedule(plant, stops=[0], horizon=1).assumptions)
    assert "wears" not in " ".join(pmopt.solve(plant.at(improve="parallel", stopped=True), "gi").warnings)


def test_nor_is_any_other_work_that_changes_nothing():
    lives = {
        "worn": {"scale": 9, "shape": 2, "age": 5},
        "fixed": {"probability": 0.1},
        "new": {"scale": 9, "shape": 2, "age": 0},
        "steady": {"scale": 9, "shape": 1, "age": 5},
        "no effect": {"scale": 9, "shape": 2, "age": 5, "pm_effect": 0},
        "sure": {"probability": 0},
        "forced": {"rate": 0.1},
    }
    rows = [{"id": name, "pm_cost": 1, "repair_cost": 90, **life} for name, life in lives.items()]
    plant = pmopt.read(components=rows, cut_sets=[[name] for name in lives]).at(stopped=True, must="forced")
    result = pmopt.solve(plant, why="steady")
    assert list(result.plan.actions) == ["worn", "fixed", "forced"]
    assert any("No work is bought for new, steady, no effect, sure" in text for text in result.warnings)
    assert "would not change its chance of failure" in result.why.obstacles[0].message
    assert list(pmopt.sweep(plant, budget=(0, 99)).points[-1].plan.actions) == ["worn", "fixed", "forced"]
    assert len(pmopt.solve(plant, "cicmi").plan.actions) == len(lives)


@pytest.mark.parametrize(("objective", "is_minimised"), [("total-cost", True), ("reliability", False)])
def test_a_heuristic_can_tell_which_way_is_better(objective, is_minimised):
    def best_single(selection):
        assert selection.is_minimised is is_minimised
        choose = min if selection.is_minimised else max
        return choose(([each] for each in selection.candidates), key=selection.value)

    plant = pmopt.read("waterworks").at(crew=1)
    own, best = (pmopt.solve(plant, objective, solver=each, compare=False) for each in (best_single, "auto"))
    assert own.plan.value == best.plan.value


def test_stops_may_be_a_table(cli, write):
    write("stops.csv", "Time (years);Budget\n0;6.100\n1,5;3.600\n")
    flags = "--horizon", 3, "--solver", "none", "--no-compare", "--json"
    stops = cli("schedule", "skid", "--stops", "stops.csv", *flags).json["plan"]["stops"]
    assert [(stop["time"], stop["budget"]) for stop in stops] == [(0, 6100), (1.5, 3600)]
    pd.DataFrame({"time": [0, 2]}).to_excel("stops.xlsx", index=False)
    result = pmopt.schedule("skid", stops=Path("stops.xlsx"), solver="none", compare=False)
    assert [stop.time for stop in result.plan.stops] == [0, 2]
    with pytest.raises(pmopt.InputError, match="input files"):
        result.save("stops.xlsx")
    outcome = cli("schedule", "skid", "--stops", write("odd.csv", "When,Budget\n0,9000\n1,9000\n"))
    assert (outcome.status, "needs a column `time`" in outcome.err) == (2, True)
    assert cli("schedule", "skid", "--stops", "odd.csv", "--column", "When=time", *flags).status == 0


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,MTBF (years),Beta\na,,2\nb,4,2\n", "row 2, column B (MTBF (years)): this is blank"),
        ("id,Eta,Beta\na,5,\nb,4,2\n", "row 2, column C (Beta): this is blank"),
        (
            "id,life,MTBF,Beta\na,weibull,,2\nb,weibull,4,2\n",
            "row 2, column C (MTBF): 'a' has a weibull life",
        ),
        ("id,Beta\na,2\n", "Add `scale` or `mtbf`"),
    ],
)
def test_a_blank_in_a_life_is_named_by_its_cell(cli, write, table, words):
    outcome = cli("check", write("r.csv", table))
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    ("columns", "cells", "words"),
    [
        ("Duty,Beta,age", ("Duty,2,1", "Standby,2,1"), "back nothing up"),
        ("Duty,Group,needed,Beta,age", ("Duty,G,2,2,1", "Standby,G,2,2,1"), "back nothing up"),
        ("Beta", ("2", "2"), "are taken as new: a, b"),
        ("age", ("1", "1"), "Nothing in this plant wears"),
        ("Beta,age,Men", ("2,1,3", "2,1,several"), "'several' is not a number"),
    ],
)
def test_check_points_out_a_likely_mistake(cli, write, columns, cells, words):
    write("r.csv", f"id,MTBF (years),repair_cost,{columns}\na,4,9,{cells[0]}\nb,4,9,{cells[1]}\n")
    text = text_of(cli("check", "r.csv"))
    assert "No problems found" not in text and "it has 1 likely problem" in text and words in text
    assert words in cli("check", "r.csv", "--json").json["concerns"][0]


def test_a_stopped_plant_is_not_told_that_it_is_down(cli):
    assert "The plant is stopped" in text_of(cli("solve", "waterworks", "--no-compare"))
    assert "cannot run without" in text_of(cli("solve", "waterworks", "--no-stopped", "--failed", "SC-101"))


PART = {"id": "a", "scale": 4, "shape": 2, "age": 2, "pm_cost": 5, "repair_cost": 40}


@pytest.mark.parametrize(
    ("own", "keys", "words"),
    [
        ({"mtbf": 9}, {}, "`mtbf` plays no part for a"),
        ({"life": "exponential", "rate": 0.1}, {}, "`shape` plays no part for a"),
        ({"last_pm": "2020-01-01"}, {}, "`age` is used in place of the dates for a"),
        ({"duty": "duty"}, {}, "takes nothing from `duty`"),
        ({}, {"setups": {"crane": 5}}, "`setups` play no part"),
        ({}, {"blocks": {"k": "a"}}, "`blocks` play no part"),
        ({"type": "x"}, {"types": [{"type": t, "pm_hours": 1} for t in "xy"]}, "no component has one: 'y'"),
        ({}, {"actions": [{"component": "a", "action": "oil"}]}, "the PM that `pm_cost` would give for a"),
    ],
)
def test_no_value_is_dropped_in_silence(own, keys, words):
    plain = {"time_unit": "years", "components": [PART], "structure": "a"}
    assert pmopt.read(plain).assumptions == ()
    plant = pmopt.read(plain | {"components": [PART | own]} | keys)
    assert any(words in sentence for sentence in plant.assumptions), plant.assumptions


def test_nor_is_one_that_a_request_has_no_use_for():
    plant = quarry_as_released()
    simulated = " ".join(pmopt.simulate(plant, horizon=1, crew=1, runs=2).to_dict()["assumptions"])
    assert "`budget`, `mission`, `shutdown`, `people`, `max_interval`, `downtime_cost`" in simulated
    assert "none of its others: SC-1" in simulated
    scheduled = " ".join(pmopt.schedule(plant, solver="none", compare=False).assumptions)
    assert "`mission` plays no part" in scheduled and "objective, `reliability`, plays no part" in scheduled


def test_nor_is_a_row_for_an_event_outside_the_tree(write):
    tree = (ANSWERS / "histogram.xml").read_text().replace('<event name="b"/>', "")
    plant = pmopt.read(write("t.xml", tree), write("c.csv", "id,pm_cost\na,1\nb,2\n"))
    assert any("not under the top gate: b" in sentence for sentence in plant.assumptions)


def test_a_study_says_which_proofs_an_earlier_release_made(tmp_path):
    def notes(saved):
        return [
            text
            for text in pmopt.bench([quarry_as_released()], ["auto"], save=saved).warnings
            if "1.0" in text
        ]

    assert notes(shutil.copy(SECOND / "study.jsonl", tmp_path))
    assert not notes(tmp_path / "new.jsonl") and not notes(tmp_path / "new.jsonl")
