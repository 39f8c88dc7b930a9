"""Averages and peaks that have a closed form, and the trip system's plans, which come from enumeration."""

import math
from pathlib import Path

import pytest

import pmopt

ANSWERS = Path(__file__).parent.parent / "faults" / "answers"
INTERVALS = "3months,6months,1y,2y"


def pair(**second):
    row = {"rate": 5e-6, "test_interval": "1y"}
    rows = [{"id": "a"} | row, {"id": "b"} | row | second]
    return pmopt.read(components=rows, structure="parallel(a, b)", time_unit="hours").at(mission="1y")


def alone(**keys):
    rows = [{"id": "a", "rate": 0.1} | keys]
    return pmopt.read(components=rows, structure="a", time_unit="years").at(stopped=True)


def mean_of_ramp(start, end):
    """The mean of 1 − exp(−x) while x rises evenly between these."""
    return 1 - (math.exp(-start) - math.exp(-end)) / (end - start)


@pytest.mark.parametrize(("second", "pfd"), [({}, 6.189e-4), ({"last_test": "6 months"}, 3.893e-4)])
def test_staggered_tests_beat_tests_on_one_day(second, pfd):
    assert pmopt.solve(pair(**second), "pfd").plan.value == pytest.approx(pfd, rel=5e-4)


def test_availability_is_one_less_the_average():
    pfd, availability = (pmopt.solve(pair(), name).plan for name in ("pfd", "availability"))
    assert (pfd.value, pfd.peak) == pytest.approx((1 - availability.value, availability.peak))
    assert pfd.peak == pytest.approx(math.expm1(-5e-6 * 8760) ** 2)


def test_no_plan_makes_a_tested_event_perfect():
    plant = pmopt.read(ANSWERS / "proof-test.xml", ANSWERS / "proof-test.csv")
    result = pmopt.solve(plant, budget=100, must=["A"])
    assert (result.objective, result.plan.value) == ("pfd", pytest.approx(1.010e-4, rel=5e-4))
    frozen = pmopt.solve(plant, "reliability", budget=100, must=["A"]).plan
    assert frozen.unreliability == pytest.approx(math.expm1(-2e-6 * 8760) ** 2)


def test_hipps(reference):
    facts = pmopt.rank(reference / "mef" / "HIPPS.xml").attrs
    assert (facts["pfd"], facts["unreliability"]) == pytest.approx((0.01237, 0.00162), rel=1e-3)


def test_the_trip_system_as_it_is_tested_today():
    plan = pmopt.solve("trip", budget=0).plan
    assert (plan.value, plan.peak) == pytest.approx((3.048e-3, 6.61e-3), rel=2e-3)
    assert (plan.cost, plan.test_cost, plan.test_intervals) == (0, 26_200, None)


@pytest.mark.parametrize("solver", ["auto", "dp", "bnb", "cbc", "cpsat", "scip"])
@pytest.mark.parametrize(("budget", "pfd"), [(40_000, 1.723e-3), (60_000, 9.06e-4)])
def test_the_trip_system_with_its_intervals_chosen(budget, pfd, solver):
    plan = pmopt.solve("trip", budget=budget, test_intervals=INTERVALS, solver=solver, compare=False).plan
    assert (plan.status, plan.value) == ("optimal", pytest.approx(pfd, rel=1e-3))
    assert len({plan.test_intervals[name] for name in ("PT1", "PT2", "PT3", "PT common")}) == 1
    assert plan.cost == plan.test_cost + 14_000 * len(plan.actions) <= budget


def test_the_least_budget_for_a_target():
    assert pmopt.sweep("trip", target_risk=1e-3, test_intervals=INTERVALS).target.budget == 57_200


@pytest.mark.parametrize(
    ("keys", "ramps"),
    [
        ({"test_interval": 1}, [(0, 0.1)] * 2),
        ({"test_interval": 1, "last_test": 0.5}, [(0.05, 0.1), (0, 0.05)] * 2),
        ({"test_interval": 1, "last_test": 7}, [(0, 0.1)] * 2),
        ({"test_interval": 1, "test_coverage": 0.8, "age": 5}, [(0.1, 0.2), (0.12, 0.22)]),
        ({"test_interval": 1, "test_coverage": 0, "age": 5}, [(0.5, 0.7)]),
        ({"hidden_failure": True}, [(0, 0.2)]),
    ],
)
def test_one_part_follows_its_formula(keys, ramps):
    plan = pmopt.solve(alone(**keys), "pfd", mission=2).plan
    assert plan.value == pytest.approx(sum(mean_of_ramp(*ramp) for ramp in ramps) / len(ramps), rel=1e-5)
    assert plan.peak == pytest.approx(-math.expm1(-max(end for _, end in ramps)), rel=1e-6)


@pytest.mark.parametrize(("effect", "start"), [(1, 0), (0.5, 0.05)])
def test_pm_finds_what_a_test_would_and_takes_away_its_share_of_the_rest(effect, start):
    plant = alone(test_interval=2, last_test=1, test_coverage=0.8, age=5, pm_cost=1, pm_effect=effect)
    plan = pmopt.solve(plant, "pfd", mission=1).plan
    assert (list(plan.actions), plan.value) == (["a"], pytest.approx(mean_of_ramp(start, start + 0.1)))


def test_total_cost_counts_tests_failures_and_downtime():
    plant = alone(test_interval=1, test_cost=300, repair_cost=1000).at(mission=2, downtime_cost=50_000)

    def cost(interval):
        count = 2 / interval
        return count * (300 - 1000 * math.expm1(-0.1 * interval)) + 100_000 * mean_of_ramp(0, 0.1 * interval)

    assert pmopt.solve(plant, "total-cost").plan.value == pytest.approx(cost(1))
    chosen = pmopt.solve(plant, "total-cost", test_intervals=[0.125, 0.25, 0.5, 1]).plan
    best = min([0.125, 0.25, 0.5, 1], key=cost)
    assert (chosen.test_intervals, chosen.value) == ({"a": best}, pytest.approx(cost(best)))
