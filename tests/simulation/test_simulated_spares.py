"""Simulated spares, own downtime costs and plans for one stop, against the truth and closed forms."""

import json
import math

import pytest

import pmopt
from pmopt.studies.crew import Estimate
from reports.study_plants import draw_case
from tests.truth import Part, Plant, Spares

HOURS = 8760


def assert_agrees(estimate, expected, se=0.0):
    assert estimate.mean == pytest.approx(expected, abs=4 * math.hypot(estimate.se, se))
    assert estimate.se < 0.1 * expected


def play(plant, horizon, work=None, **keywords):
    stops = [{"time": time, "actions": actions} for time, actions in (work or {0: {}}).items()]
    return pmopt.simulate(plant, schedule={"horizon": horizon, "plan": {"stops": stops}}, **keywords)


def pumps(names, needed=1, **keys):
    rows = [{"id": name, "repair_cost": 1, "pm_cost": 0, **keys} for name in names]
    return pmopt.read(components=rows, structure=f"standby({needed}, {', '.join(names)})")


@pytest.mark.parametrize("standby", ["cold", 0.4, "rotated"])
@pytest.mark.parametrize(("needed", "sizes"), [(1, (2, 1)), (2, (1, 1, 2, 1)), (1, (1, 1, 1, 1))])
def test_constant_rates_equal_the_markov_chain(standby, needed, sizes):
    dormancy = 0.4 if standby == 0.4 else 0
    trains = tuple(
        tuple(
            Part(f"p{n}{k}", 0.5 + 0.3 * n, 1, 0, 0.3 + 0.2 * k, 1, dormancy, 0.25 - 0.05 * n)
            for k in range(size)
        )
        for n, size in enumerate(sizes)
    )
    group = Spares(needed, trains, standby == "rotated")
    rows = [
        {"id": p.name, "mtbf": p.scale, "repair_time": p.repair_time, "start_failure": p.start_failure}
        | {"repair_cost": number}
        for number, p in enumerate(group.parts)
    ]
    members = ", ".join(f"series({', '.join(part.name for part in train)})" for train in trains)
    plant = pmopt.read(components=rows, structure=f"standby({needed}, {members})").at(standby=standby)
    played, truth = play(plant, 3, runs=8000), Plant(group, 3, cells=50).value()
    assert_agrees(played.downtime, truth.downtime)
    assert_agrees(played.component_failures, sum(truth.failures.values()))
    assert_agrees(played.cost, sum(number * count for number, count in enumerate(truth.failures.values())))


def test_a_rotated_part_that_fails_while_it_waits_calls_no_spare():
    plant = pumps("abc", mtbf=1, repair_time=0.3, dormancy=0.8, start_failure=0.5).at(standby="rotated")
    group = Spares(1, tuple((Part(name, 1, 1, 0, 0.3, 1, 0.8, 0.5),) for name in "abc"), is_rotated=True)
    assert_agrees(play(plant, 3, runs=8000).downtime, Plant(group, 3, cells=50).value().downtime)


def harsh_cases():
    """Of each kind, the study's longest harsh plant with at most one spare in a group. It is often down."""
    cases = [case for case in map(draw_case, range(240)) if case.regime == "harsh" and not case.is_schedule]
    cases = [case for case in cases if all(len(group.spares) < 2 for group in pmopt.read(case.keys).groups)]
    cases.sort(key=lambda case: case.horizon / case.keys["components"][0]["scale"])
    return list({case.kind: case for case in cases}.values())


@pytest.mark.parametrize("case", harsh_cases(), ids=lambda case: case.kind)
def test_wear_and_pm_at_a_later_stop_agree_with_the_truth(case):
    rows, later = case.keys["components"], case.horizon / 2
    work = {0: {row["id"]: "pm" for row in rows[::2]}, later: {row["id"]: "pm" for row in rows[:3]}}
    played = play(case.keys, case.horizon, work, runs=10_000)
    is_minimal = case.keys["situation"]["repair"] == "minimal"
    truth = Plant(
        case.structure, case.horizon, is_minimal, (0, later), case.outside, cells=200, precision=0.02
    ).value({row["id"]: [row["pm_effect"] * (row["id"] in names) for names in work.values()] for row in rows})
    assert_agrees(played.downtime, truth.downtime, truth.downtime_se)
    assert_agrees(played.component_failures, sum(truth.failures.values()), truth.failures_se)


def test_a_worn_pump_with_a_cold_spare_gives_the_known_answer():
    keys = {"scale": 4, "shape": 2.2, "repair_time": 48 / HOURS, "start_failure": 0.03, "repair_cost": 1}
    rows = [{"id": "a", "age": 3, **keys}, {"id": "b", "age": 1, **keys}]
    played = play(pmopt.read(components=rows, structure="standby(1, a, b)"), 1, runs=200_000)
    assert_agrees(played.downtime, 0.279 / HOURS)
    assert_agrees(played.component_failures, 0.392)


@pytest.mark.parametrize(("names", "stops"), [("ab", 0.3), ("abc", 0.09)])
def test_a_call_of_no_length_can_fail_to_start(names, stops):
    plant = pumps(names, rate=2, repair_time=1, start_failure=0.3, system_cost=10)
    played = play(plant, 1, instant_repair=True, runs=10_000)
    assert_agrees(played.component_failures, 2 * sum(0.3**calls for calls in range(len(names))))
    assert_agrees(played.system_failures, 2 * stops)
    assert_agrees(played.cost_parts["system"], 20 * stops)
    assert played.downtime == (0, 0)


def test_a_spare_runs_until_a_stop_mends_the_duty_train():
    rows = [
        {"id": "a", "rate": 1e-9, "repair_cost": 0},
        {"id": "b", "scale": 1, "shape": 2, "age": 1, "start_failure": 1, "repair_cost": 1},
    ]
    plant = pmopt.read(components=rows, structure="standby(1, a, b)").at(out_of_service="a", repair="minimal")
    played = play(plant, 5, {1: {"a": "repair"}}, instant_repair=True)
    assert_agrees(played.component_failures, 2**2 - 1)
    assert played.system_failures == played.component_failures


@pytest.mark.parametrize(
    "life",
    [
        {"life": "lognormal", "mu": 0, "sigma": 0.5, "age": 0.4},
        {"life": "gamma_process", "shape": 2, "rate": 2, "threshold": 1.5, "level": 1.1},
    ],
    ids=lambda life: life["life"],
)
def test_with_instant_repairs_a_cold_spare_leaves_any_life_as_it_is_alone(life):
    alone = pmopt.read(components=[{"id": "a", "repair_cost": 1, "pm_cost": 0, **life}], structure="a")
    expected = pmopt.solve(alone, "total-cost", mission=2, solver="none", compare=False).plan.value
    assert_agrees(play(pumps("ab", **life), 2, instant_repair=True, runs=1000).component_failures, expected)


def test_a_seed_repeats_its_figures():
    plant = pumps("ab", rate=2, repair_time=0.2, start_failure=0.1)
    first, again, other = (play(plant, 1, runs=300, seed=seed).downtime for seed in (1, 1, 2))
    assert first == again != other


def test_a_part_that_fails_without_end_is_refused(monkeypatch):
    monkeypatch.setattr("pmopt.runtime.limits.PLAYED_FAILURES", 20)
    with pytest.raises(pmopt.InputError, match="a fails past the limit of 20 times"):
        play(pumps("ab", rate=1000), 1, instant_repair=True, runs=2)


@pytest.mark.parametrize(("plant_cost", "paying"), [(0, 70 + 5), (100, 5)])
def test_own_downtime_is_paid_outside_the_structure_and_inside_a_plant_with_no_cost(plant_cost, paying):
    keys = {"rate": 2, "repair_time": 0.25, "repair_cost": 0}
    rows = [{"id": "mill", "downtime_cost": 70, **keys}, {"id": "lamp", "downtime_cost": 5, **keys}]
    played = play(pmopt.read(components=rows, structure="mill", downtime_cost=plant_cost), 1, runs=10_000)
    down = (1 + math.expm1(-6) / 6) / 3
    assert_agrees(played.cost_parts["own_downtime"], paying * down)
    assert_agrees(played.cost, (paying + plant_cost) * down)


def test_a_plan_for_one_stop_is_played_over_its_mission_in_its_own_situation(cli, write):
    rows = [
        {"id": name, "scale": 2, "shape": 3, "age": 2, "repair_time": 0.02, "pm_cost": 10} for name in "ab"
    ]
    keys = {"components": [row | {"repair_cost": 50} for row in rows], "structure": "standby(1, a, b)"}
    plant = write(
        "p.json", json.dumps(keys | {"schedule": {"horizon": 9, "stops": [{"time": 0, "cost": 7}]}})
    )
    flags = "--objective total-cost --mission 2 --stopped --standby 0.5 --repair minimal --out s.json --json"
    plan = cli("solve", plant, *flags.split()).json["plan"]
    result = cli("simulate", plant, "--schedule", "s.json", "--runs", 100_000, "--json").json
    assert (result["horizon"], result["cost_parts"]["stops"]["mean"]) == (2, 0)
    assert (result["computed_cost"], result["computed_availability"]) == (plan["value"], plan["availability"])
    group = Spares(1, tuple((Part(name, 2, 3, 2, 0.02, dormancy=0.5),) for name in "ab"))
    truth = Plant(group, 2, is_minimal=True).value(dict.fromkeys(plan["actions"], 1))
    assert_agrees(Estimate(**result["downtime"]), truth.downtime, truth.downtime_se)
    assert result["cost_parts"]["pm"]["mean"] == plan["cost"] > 0
    assert "Taken from the saved schedule: `repair`, `standby`." in result["assumptions"]
    assert "Computed time down" in cli("simulate", plant, "--schedule", "s.json").out
    other = cli("simulate", plant, "--schedule", "s.json", "--standby", "cold", "--json").json
    assert (other["computed_cost"], other["computed_availability"]) == (None, None)


def test_a_result_of_solve_brings_its_downtime_cost_and_a_file_without_it_says_so():
    plant = pmopt.read(
        components=[{"id": "a", "rate": 1, "repair_time": 0.1, "repair_cost": 1}], structure="a"
    )
    result = pmopt.solve(plant, "total-cost", mission=1, downtime_cost=500)
    assert pmopt.simulate(plant, schedule=result, runs=50).instance.downtime_cost == 500
    released = {key: value for key, value in result.to_dict().items() if key != "downtime_cost"}
    assert any(
        "does not state its `downtime_cost`" in sentence
        for sentence in pmopt.simulate(plant, schedule=released, runs=50).assumptions
    )


def test_a_plan_with_no_mission_needs_a_horizon():
    result = pmopt.solve("compressors", "birnbaum", mission=None)
    with pytest.raises(pmopt.InputError, match=r"this plan has no `mission`.*Pass `horizon`"):
        pmopt.simulate("compressors", schedule=result)
    played = pmopt.simulate("compressors", schedule=result, horizon=3, runs=10)
    assert (played.pm_actions.mean, played.computed_cost) == (len(result.plan.actions), None)


def test_a_policy_refuses_spares_that_wait_and_runs_hot_ones():
    plant = pumps("ab", rate=2, downtime_cost=5)
    with pytest.raises(pmopt.InputError, match=r"these spares wait or have to start: b\..*hot"):
        pmopt.simulate(plant, horizon=1)
    result = pmopt.simulate(plant, horizon=1, standby="hot", crew=0, runs=100)
    assert_agrees(result.best.component_failures, 4)
    assert "These play no part in simulating a policy: `downtime_cost`." in result.assumptions
    table = [{"id": "mill", "rate": 1, "group": "mill"}, {"id": "lamp", "rate": 1, "downtime_cost": 0}]
    result = pmopt.simulate(pmopt.read(components=table), horizon=1, crew=0, runs=5)
    assert any("pays no `downtime_cost`" in sentence for sentence in result.assumptions)
