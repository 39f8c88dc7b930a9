"""Optima found by enumerating the bundled instances, and published optima."""

import csv

import pytest

import pmopt
from benchmarks.instances import published, stations

REACTOR = [
    (10, "N1", 90000, False, 1631245.29, 1101711.70, 1611390.49, 0.99965165, 0.99787661),
    (80, "N1", 90000, False, 1324036.29, 1324036.29, 1286942.75, 0.99956765, 0.81600004),
    (80, "N1", 45000, False, 721079.34, 602956.95, 721079.34, 0.99117187, 0.81600004),
    (120, "N1", 80000, False, 920331.89, 920331.89, 908498.60, 0.99908915, 0.58466459),
    (100, "N3", 90000, False, 946385.82, 946385.82, 946385.82, 0.99640594, 0.70480445),
    (100, "N3", 90000, True, 1077905.46, 977241.53, 977241.53, 0.99950817, 0.70480445),
    (100, "N9", 90000, False, 1024976.36, 1024976.36, 1024976.36, 0.99661092, 0.89038404),
]


@pytest.mark.parametrize("solver", ["auto", "cbc", "cpsat", "scip", "dp", "bnb"])
@pytest.mark.parametrize("row", REACTOR)
def test_reactor(row, solver):
    time, failed, budget, one_at_a_time, best, by_index, by_ratio, most_reliable, without_pm = row
    reactor = pmopt.read("reactor").at(time=time, failed=failed, budget=budget, one_at_a_time=one_at_a_time)
    result = pmopt.solve(reactor, solver=solver)
    others = {plan.solver: plan for plan in result.alternatives}
    assert (result.plan.status, result.plan.solver) == ("optimal", "dp" if solver == "auto" else solver)
    assert (result.plan.value, others["greedy-index"].value, others["greedy-ratio"].value) == pytest.approx(
        (best, by_index, by_ratio), abs=0.006
    )
    assert (others["most-reliable"].reliability, others["none"].reliability) == pytest.approx(
        (most_reliable, without_pm), abs=6e-9
    )
    assert pmopt.solve(reactor, "reliability", solver=solver, compare=False).plan.value == pytest.approx(
        most_reliable, abs=6e-9
    )


@pytest.mark.parametrize(
    ("name", "situation", "expected"),
    [
        ("reactor", {"time": 80, "budget": 45000, "objective": "cicmi-group"}, "218905.86"),
        ("reactor", {"time": 80, "budget": 45000, "objective": "life"}, "93.5759"),
        ("reactor", {"time": 80, "budget": 0, "objective": "life"}, "51.9043"),
        ("pumping", {}, "0.86508208"),
        ("pumping", {"budget": 0}, "0.34401901"),
        ("pumping", {"budget": 9000}, "0.61850240"),
        ("pumping", {"failed": ""}, "0.75745248"),
        ("pumping", {"objective": "life"}, "218.633"),
        ("pumping", {"objective": "cost", "budget": None, "hours": None}, "52229.34"),
        ("pumping", {"objective": "cost", "budget": 9000}, "123112.55"),
        ("wear4", {"objective": "life"}, "24.356"),
    ],
)
def test_outcomes(name, situation, expected):
    plan = pmopt.solve(pmopt.read(name).at(**situation), compare=False).plan
    assert (plan.status, f"{plan.value:.{len(expected.partition('.')[2])}f}") == ("optimal", expected)


def cases(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_all_allocation_cases(reference):
    for case in cases(reference / "allocation" / "expected.csv"):
        plan = pmopt.solve(
            published.allocation(reference / "allocation", case["system"], case["instance"]), compare=False
        ).plan
        assert (plan.status, plan.value) == (
            "optimal",
            pytest.approx(float(case["best_published"]), abs=1e-9),
        ), case


def test_all_knapsacks(reference):
    for case in cases(reference / "knapsack" / "optima.csv"):
        plan = pmopt.solve(published.knapsack(reference / "knapsack", case["name"]), compare=False).plan
        assert (plan.status, plan.value) == ("optimal", float(case["optimum"])), case


@pytest.mark.parametrize("solver", ["auto", "cbc"])
@pytest.mark.parametrize(
    ("objective", "expected"), [("cicmi", 133619881.173), ("reliability", 0.997918013153)]
)
def test_a_plant_of_a_thousand(objective, expected, solver):
    plan = pmopt.solve(stations.plant(1000, 1), objective, solver=solver, compare=False).plan
    assert (plan.status, plan.value) == ("optimal", pytest.approx(expected, rel=1e-11))
