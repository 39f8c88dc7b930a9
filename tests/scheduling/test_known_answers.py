import pytest

import pmopt
from benchmarks.schedule_cases import coverage_cases, many_waterworks, replacement_cases, waterworks


@pytest.mark.parametrize(
    ("setting", "cost", "availability"),
    [
        ({}, 55_326.5, 0.9997185),
        ({"repair": "minimal"}, 67_210.9, 0.9996553),
        ({"discount": 0.08, "max_stops": 2}, 54_825.6, 0.9994337),
        ({"total_budget": 12_000}, 60_740.0, 0.9996248),
    ],
)
def test_skid(setting, cost, availability):
    plans = [
        pmopt.schedule("skid", objective=name, gap=0, **setting).plan
        for name in ("total-cost", "availability")
    ]
    assert [plan.status for plan in plans] == ["optimal"] * 2
    assert [plan.value for plan in plans] == [
        pytest.approx(cost, abs=0.06),
        pytest.approx(availability, abs=6e-8),
    ]


def test_waterworks_over_five_years():
    case = waterworks(10, 30_000)
    result = pmopt.schedule(case.instance, gap=0.002, time_limit=600, **case.arguments)
    values = {plan.solver: round(plan.value) for plan in result.alternatives}
    assert (values["none"], values["stop-by-stop"]) == (994_131, 908_693)
    assert result.plan.bound <= 750_240.31 <= result.plan.value + 0.01 <= 1.002 * result.plan.bound


def test_branching_on_stops_agrees_with_the_integer_programme(monkeypatch):
    case = many_waterworks(70)
    settings = {"stops": [0, 1, 2, 3], "horizon": 4, "stop_cost": 40_000, "gap": 0.003, "time_limit": 600}
    plans = [pmopt.schedule(case.instance, compare=False, **settings).plan]
    monkeypatch.setattr("pmopt.scheduling.exact.search.MANY_PARTS", 0)
    plans.append(pmopt.schedule(case.instance, compare=False, **settings).plan)
    assert plans[1].solver.startswith("bnb")
    assert max(plan.bound for plan in plans) <= min(plan.value for plan in plans)
    assert all(plan.value <= 1.003 * plan.bound for plan in plans)


def test_public_cases(reference):
    """The benchmarks run all 252."""
    for case in [
        *coverage_cases(reference / "schedules")[:200:13],
        replacement_cases(reference / "schedules")[1],
    ]:
        plan = pmopt.schedule(case.instance, gap=0, compare=False, **case.arguments).plan
        assert (plan.status, plan.value) == ("optimal", case.optimum), case.name
