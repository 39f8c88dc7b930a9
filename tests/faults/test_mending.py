"""The actions of a part that is out of service, or has failed."""

import math
from pathlib import Path

import pytest
import yaml

import pmopt

ANSWERS = Path(__file__).parent / "answers"


def repair_or_replace(mends):
    keys = yaml.safe_load((ANSWERS / "repair-or-replace.yaml").read_text())
    for row in keys["actions"]:
        row |= {"mends": True} if mends and row["component"] == "c3" else {}
    return pmopt.read(keys).at(hours=9, budget=25)


def said(result, *words):
    return any(all(word in sentence for word in words) for sentence in result.assumptions)


def test_actions_that_are_not_offered_are_named():
    result = pmopt.solve(repair_or_replace(mends=False))
    assert result.plan.value == pytest.approx(0.597135, abs=5e-7)
    assert said(result, "c3 'minimal', c3 'replace'", "`mends: true`")
    assert said(pmopt.solve(repair_or_replace(mends=False).at(failed="c1")), "c1 'replace'", "`failed`")


@pytest.mark.parametrize("solver", ["auto", "cbc", "cpsat", "bnb"])
def test_an_action_that_mends_is_offered_beside_repair(solver):
    plan = pmopt.solve(repair_or_replace(mends=True), solver=solver).plan
    assert (plan.actions["c3"], plan.status) == ("minimal", "optimal")
    assert plan.value == pytest.approx(0.614008, abs=5e-7)


def offered(instance):
    found = []
    pmopt.solve(instance, solver=lambda selection: found.extend(selection.candidates) or [], compare=False)
    return [candidate.action for candidate in found if candidate.id == "c3"]


def test_it_is_offered_only_while_its_part_is_out_of_service():
    plant = repair_or_replace(mends=True)
    assert offered(plant) == ["repair", "minimal", "replace"]
    assert offered(plant.at(out_of_service=())) == []
    result = pmopt.solve(plant.at(out_of_service=()), why="c3")
    assert said(result, "c3 'minimal'", "not in `out_of_service`") and said(result, "take no PM: c3")
    assert "only mend it" in result.why.clash


def pump(life, *mends, **keys):
    rows = [{"component": "c3", "mends": "yes"} | row for row in mends]
    plant = pmopt.read(components=[{"id": "c3", **life, **keys}], actions=rows, structure="c3")
    return plant.at(out_of_service="c3", mission=8, objective="reliability")


WEARING = {"scale": 20, "shape": 3, "age": 8}


def test_repair_is_left_out_if_it_has_no_price_or_is_redefined():
    assert offered(pump(WEARING, {"action": "patch", "cost": 5})) == ["patch"]
    plant = pump(WEARING, {"action": "repair", "cost": 5}, repair_cost=14, pm_cost=3)
    assert pmopt.solve(plant).plan.cost == 5
    assert offered(plant.at(out_of_service=(), stopped=True)) == ["pm"]


def test_a_way_to_mend_needs_its_cost_under_a_budget():
    with pytest.raises(pmopt.InputError, match=r"needs `cost`.*each action that `mends`"):
        pmopt.solve(pump(WEARING, {"action": "patch"}).at(budget=5))


@pytest.mark.parametrize(
    ("keys", "chance"), [({}, 0.2), ({"effect": 0.25}, 0.15), ({"probability": 0.3}, 0.3)]
)
def test_mending_does_not_make_a_fixed_life_perfect(keys, chance):
    plant = pump({"probability": 0.2}, {"action": "patch"} | keys)
    assert pmopt.solve(plant).plan.unreliability == pytest.approx(chance)
    assert pmopt.schedule(plant, stops=[0], horizon=1, objective="availability").plan.value == pytest.approx(
        1 - chance
    )


def test_a_part_that_is_mended_later_has_not_aged_meanwhile():
    plant = pump(WEARING, {"action": "patch", "cost": 5, "effect": 0.25}, repair_cost=1000)
    plant = plant.at(repair="minimal", must="c3", budget=10)
    result = pmopt.schedule(plant, stops=[3], horizon=11)
    expected = 5 + 1000 * (((6 + 8) / 20) ** 3 - (6 / 20) ** 3)
    assert result.plan.value == pytest.approx(expected)
    cost = pmopt.simulate(plant, schedule=result, runs=20_000, instant_repair=True).cost
    assert abs(cost.mean - expected) < 4 * cost.se


def test_failed_bars_only_a_stop_that_is_now(cli):
    flags = "--stops", "0.5,1,2", "--horizon", 3, "--json"
    plan = cli("schedule", ANSWERS / "failed-overdue.yaml", *flags).json["plan"]
    assert (plan["status"], plan["stops"][0]["actions"]) == ("optimal", {"pump": "pm"})
    with pytest.raises(pmopt.InfeasibleError, match="`failed`"):
        pmopt.schedule(ANSWERS / "failed-overdue.yaml", stops=[0, 1], horizon=2, must="pump")


def test_a_mended_part_fails_as_its_age_says():
    plan = pmopt.solve(pump(WEARING, {"action": "patch", "effect": 0})).plan
    assert plan.value == pytest.approx(math.exp(0.4**3 - 0.8**3))


def test_a_blank_in_a_way_to_mend_is_pointed_out():
    plant = pump(WEARING, {"action": "patch", "cost": 1}, {"action": "rebuild", "cost": 1, "hours": 9})
    assert said(pmopt.solve(plant.at(hours=5)), "A blank `pm_hours` is taken as 0: c3")


def test_a_listed_action_is_named_even_if_it_is_called_pm():
    plant = pump(WEARING, {"action": "pm", "cost": 1, "mends": "no"}, repair_cost=9)
    assert said(pmopt.solve(plant), "not offered", "c3 'pm'")
