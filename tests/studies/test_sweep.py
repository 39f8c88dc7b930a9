import itertools

import pytest

import pmopt
from pmopt.selection import frontier
from pmopt.studies.families import Recipe
from pmopt.studies.sweep import knee_of
from tests.oracle import Oracle
from tests.plants import LIVES, random_plant

REACTOR = pmopt.read("reactor").at(time=80, objective="reliability")


def enumerated_frontier(oracle, objective, low, high):
    sign = -1 if objective == "cost" else 1
    plans = sorted(
        (float(oracle.spend(plan)), -sign * oracle.value(plan, objective)) for plan in oracle.plans
    )
    points = []
    for spend, loss in plans:
        if spend <= high and (not points or loss < points[-1][1] - 1e-11 * abs(loss)):
            points = [point for point in points if point[0] < max(spend, low)] + [(max(spend, low), loss)]
    return [(budget, -sign * loss) for budget, loss in points]


def unlimited(seed):
    _, oracle = random_plant(seed, most=6, kinds=("weibull", "exponential"))
    keys = oracle.keys | {"situation": {key: value for key, value in oracle.now.items() if key != "budget"}}
    return pmopt.read(keys), Oracle(
        keys,
        lambda working: oracle.works_without(j for j, name in enumerate(oracle.ids) if name not in working),
    )


@pytest.mark.parametrize("way", ["lists", "table", "solves"])
@pytest.mark.parametrize("objective", ["given", "reliability", "cost"])
@pytest.mark.parametrize("seed", range(15))
def test_the_frontier_equals_enumeration(seed, objective, way, monkeypatch):
    instance, oracle = unlimited(seed)
    monkeypatch.setattr(frontier, "LIST_UP_TO", 0 if way == "table" else 100)
    if oracle.plans:
        most = float(max(map(oracle.spend, oracle.plans)))
        low, high = round(most / 5, 1), round(most * 0.9, 1)
        expected = enumerated_frontier(oracle, objective, low, high)
        if expected:
            points = pmopt.sweep(
                instance, budget=(low, high), objective=objective, solver="bnb" if way == "solves" else "auto"
            ).points
            assert [point.budget for point in points] == [budget for budget, _ in expected]
            assert [point.plan.value for point in points] == pytest.approx(
                [value for _, value in expected], rel=1e-9, abs=1e-14
            )
            assert all(point.plan.status == "optimal" and point.plan.cost <= point.budget for point in points)


def test_the_frontier_of_life():
    instance, oracle = random_plant(1, most=5, kinds=LIVES, constrained=False)
    high = oracle.now["budget"]
    expected = enumerated_frontier(oracle, "life", 0, high)
    points = pmopt.sweep(instance, budget=(0, high), objective="life").points
    assert [point.plan.value for point in points] == pytest.approx([value for _, value in expected], rel=1e-7)


def test_the_reactor_frontier():
    result = pmopt.sweep(REACTOR, budget="0:45000")
    assert [(p.budget, round(p.plan.value, 6)) for p in result.points[:4]] == [
        (0, 0.816),
        (8873, 0.816093),
        (10743, 0.838944),
        (11863, 0.93345),
    ]
    data = result.to_dict()
    assert data["knee"] == 11863
    assert data["points"][3]["gain_per_cost"] == pytest.approx((0.933450 - 0.838944) / 1120, rel=1e-4)
    assert [plan["solver"] for plan in data["points"][3]["alternatives"]] == [
        "greedy-index",
        "greedy-ratio",
        "greedy-prefix",
    ]
    for name, point in itertools.product(REACTOR.ids, result.points):
        is_listed = any(
            start <= point.budget < (end or 1e9) for start, end in data["budget_ranges"].get(name, ())
        )
        assert is_listed == (name in point.plan.actions)


@pytest.mark.parametrize("objective", ["cicmi", "reliability"])
def test_a_long_frontier_is_thinned_and_equals_separate_solves(objective):
    plant = Recipe("series-parallel", 200, 0.5, "none", 0).instance().at(stopped=False, objective=objective)
    result = pmopt.sweep(plant, budget=(0, plant.situation.budget), max_points=8, compare=False)
    assert len(result.points) <= 8 < result.frontier_points
    assert "thinned" in result.warnings[0]
    for point in result.points[1:]:
        there, just_below = (
            pmopt.solve(plant.at(budget=point.budget - less), compare=False).plan.value for less in (0, 1)
        )
        assert just_below < there == pytest.approx(point.plan.value, rel=1e-12)


@pytest.mark.parametrize("solver", ["auto", "cbc"])
def test_the_least_budget_for_a_target(solver):
    first = next(
        point for point in pmopt.sweep(REACTOR, budget=(0, 90000)).points if point.plan.value >= 0.99
    )
    assert pmopt.sweep(REACTOR, target=0.99, solver=solver).target.budget == first.budget == 34469
    assert pmopt.sweep(REACTOR, target=0.5).target.budget == 0
    with pytest.raises(pmopt.InfeasibleError, match="No plan reaches"):
        pmopt.sweep(REACTOR, target=0.999999)


def test_grids_equal_separate_solves():
    points = pmopt.sweep(REACTOR, budget=(0, 40000, 20000), time=[50, 100], crew=(1, 2)).points
    assert len({(point.budget, point.time, point.crew) for point in points}) == 12
    for point in points:
        assert (
            point.plan.value
            == pmopt.solve(
                REACTOR.at(budget=point.budget, time=point.time, crew=point.crew), compare=False
            ).plan.value
        )
    assert [point.budget for point in pmopt.sweep(REACTOR, budget="0:0.3:0.1").points] == [0, 0.1, 0.2, 0.3]


def test_a_plan_for_each_failure_and_a_clash_in_one():
    points = pmopt.sweep(pmopt.read("reactor").at(time=100), failed="each").points
    assert [point.failed for point in points] == [(name,) for name in REACTOR.ids]
    assert [round(points[row].plan.value, 2) for row in (2, 8)] == [946385.82, 1024976.36]
    points = pmopt.sweep(pmopt.read("eight").at(must="C2"), failed="each").points
    assert [point.failed for point in points if point.plan is None] == [("C3",)]


def test_firmness():
    plant = REACTOR.at(budget=45_000)
    firm = pmopt.sweep(plant, vary=0, draws=3).firmness
    assert (
        {name for name, share in firm.chosen.items() if share == 1},
        firm.regret["max"],
        firm.still_best,
    ) == (firm.plan.actions.keys(), 0, 1)
    loose = pmopt.sweep(plant, vary="20%", draws=30).firmness
    assert loose.chosen == pmopt.sweep(plant, vary=0.2, draws=30).firmness.chosen
    assert 0 < loose.regret["mean"] < loose.regret["max"]
    assert 0 < loose.chosen["N4"] < 1


def test_knee():
    assert (
        knee_of([0, 1, 2, 10], [0, 5, 9, 10]),
        knee_of([0, 1, 2], [0, 1, 2]),
        knee_of([0, 1, 10], [9, 2, 1]),
    ) == (2, None, 1)


SHUTDOWN = pmopt.read("waterworks").at(shutdown=48, people="mechanic=3,electrician=1,instrument=1")


@pytest.mark.parametrize(
    ("key", "given", "values"),
    [
        ("hours", "40:120:40", [40, 80, 120]),
        ("shutdown", "1d:2d:12h", [24, 36, 48]),
        ("people", "2:3", [2, 3]),
        ("people", "mechanics=2:3", [{"Electrician": 1, "Instrument": 1, "Mechanic": n} for n in (2, 3)]),
        (
            "people",
            {"electrician": [1, 2], "mechanic": 2},
            [{"Instrument": 1, "Electrician": n, "Mechanic": 2} for n in (1, 2)],
        ),
    ],
)
def test_hours_shutdowns_and_people_equal_separate_solves(key, given, values, tmp_path):
    result = pmopt.sweep(SHUTDOWN, **{key: given}, compare=False)
    assert [point[key] for point in result.to_dict()["points"]] == values
    for point, value in zip(result.points, values, strict=True):
        alone = pmopt.solve(SHUTDOWN.at(**{key: value}), solver="dp", compare=False).plan
        assert (point.plan.status, point.plan.value) == ("optimal", alone.value)
    assert result.points[0].plan.value < result.points[-1].plan.value
    assert (
        len(set(result.to_frame().iloc[:, 4]))
        == len(result.plot().axes[0].lines[0].get_xdata())
        == len(values)
    )


def test_only_one_trade_takes_a_range(cli):
    outcome = cli("sweep", "waterworks", "--shutdown", 48, "--people", "mechanic=1:3,electrician=1:2")
    assert (outcome.status, "one trade a range" in outcome.err) == (2, True)


@pytest.mark.parametrize(("objective", "target"), [("availability", 0.9995), ("total-cost", 170_000)])
def test_targets_and_benchmarks_for_a_repaired_plant(objective, target):
    plant = pmopt.read("waterworks").at(objective=objective, downtime_cost="5000/h")
    sign = -1 if objective == "total-cost" else 1
    points = pmopt.sweep(plant, budget=(0, 60_000), compare=False).points
    first = next(point for point in points if sign * point.plan.value >= sign * target)
    assert 0 < pmopt.sweep(plant, target=target).target.budget == first.budget
    exact, nothing = pmopt.bench([plant], ["dp", "none"]).runs
    assert (exact.value, exact.gap, nothing.gap > 0) == (pytest.approx(points[-1].plan.value), 0, True)
