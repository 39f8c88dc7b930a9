import pytest

import pmopt
from benchmarks.schedule_cases import coverage_cases, many_waterworks, replacement_cases, waterworks
from tests.truth import Part, Plant, parallel, series


@pytest.mark.parametrize(
    ("setting", "cost", "availability"),
    [
        ({}, 55_227.2, 0.9997187),
        ({"repair": "minimal"}, 66_471.0, 0.9996503),
        ({"discount": 0.08, "max_stops": 2}, 54_618.4, 0.9994341),
        ({"total_budget": 12_000}, 60_392.4, 0.9996303),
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
    for plan in plans:
        true = true_skid(plan, setting.get("repair") == "minimal")
        found = 4 * plan.unavailability, sum(period.failures for period in plan.periods)
        assert found == pytest.approx((true.downtime, sum(true.failures.values())), rel=0.03)


def true_skid(plan, is_minimal):
    pumps = parallel(Part("pump1", 3, 3, 2.4, 0.04), Part("pump2", 3, 3, 1.3, 0.04))
    skid = series(Part("strainer", 2.2, 2.4, 1.1, 0.001), pumps, Part("relief", 9, 1.6, 1.5, 0.002))
    effects = {None: 0, "reseal": 0.4, "overhaul": 1, "pm": 1}
    names = ("strainer", "pump1", "pump2", "relief")
    work = {name: [effects[stop.actions.get(name)] for stop in plan.stops] for name in names}
    return Plant(skid, 4, is_minimal, stops=(0, 1, 2, 3)).value(work)


def test_waterworks_over_five_years():
    case = waterworks(10, 30_000)
    result = pmopt.schedule(case.instance, gap=0.002, time_limit=600, **case.arguments)
    values = {plan.solver: round(plan.value) for plan in result.alternatives}
    assert (values["none"], values["stop-by-stop"]) == (993_755, 908_309)
    assert result.plan.bound <= 750_116.60 <= result.plan.value + 0.01 <= 1.002 * result.plan.bound
    played = pmopt.simulate(case.instance, schedule=result, runs=20_000).cost
    assert played.mean == pytest.approx(result.plan.value, abs=4 * played.se)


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
