"""Downtime is averaged over time inside each station, and the stations are then multiplied."""

import itertools
import random

import numpy as np
import pytest

import pmopt
from pmopt.plant.repairs import Repairs
from pmopt.runtime.clock import Clock
from pmopt.selection import methods
from pmopt.selection.exact import module_choices
from pmopt.selection.exact.branch_and_bound import layout
from pmopt.selection.exact.branch_and_bound.bounding import linearise
from pmopt.selection.exact.branch_and_bound.propagation import propagate
from pmopt.selection.exact.quick_bound import quick_bound
from pmopt.selection.exact.tables import hard_modules, knapsack_of
from pmopt.selection.problem import downtime
from pmopt.selection.problem.problem import problem_for
from tests.oracle import Oracle
from tests.shapes import plant_of, series

STATIONS = ["abc", "defg", "h"]


def plant(seed, repair_time, **situation):
    """Every part wears out late in the mission, so the stations tend to be down together."""
    chance = random.Random(seed)
    keys, works = plant_of(series([(2, list("abc")), (1, [series("de"), series("fg")]), "h"]))
    rows = [
        {"id": name, "life": "weibull", "scale": chance.uniform(80, 110), "shape": chance.uniform(3, 6)}
        | {"age": chance.uniform(20, 60), "repair_time": repair_time * chance.uniform(0.5, 1.5)}
        | {"pm_cost": chance.randint(3, 20), "repair_cost": chance.randint(0, 30)}
        for name in "abcdefgh"
    ]
    now = {"mission": 60, "stopped": True, "budget": 40} | situation
    keys |= {"components": rows, "situation": now, "downtime_cost": 60}
    return pmopt.read(keys), Oracle(keys, works)


@pytest.fixture
def never_whole(monkeypatch):
    monkeypatch.setattr(downtime, "WHOLE_UP_TO_PLANS", 1)


def doubts_of(result):
    return [each for each in result.assumptions if "down so often" in each]


@pytest.mark.parametrize("enough_times", [1, 1000])
def test_a_large_plant_that_is_often_down_is_valued_by_station_and_says_so(
    never_whole, monkeypatch, enough_times
):
    monkeypatch.setattr(downtime, "ENOUGH_TIMES", enough_times)
    instance, oracle = plant(0, 12, budget=0)
    result = pmopt.solve(instance, "availability")
    by_station, whole = oracle.downtime_share({}, STATIONS), oracle.downtime_share({})
    assert by_station > 1.02 * whole
    assert result.plan.unavailability == pytest.approx(by_station, rel=0.004)
    (said,) = doubts_of(result)
    figures = [float(word.rstrip("%.")) / 100 for word in said.split() if "%" in word]
    assert figures == pytest.approx([by_station, whole], rel=0.004)
    assert doubts_of(pmopt.sweep(instance, budget=(0, 20), objective="total-cost"))
    assert doubts_of(pmopt.bench([instance], "greedy-ratio", objective="availability"))
    assert not doubts_of(pmopt.solve(instance, "reliability"))
    assert not doubts_of(pmopt.solve(plant(0, 0.1)[0], "availability"))


@pytest.mark.parametrize("solver", methods.SOLVERS)
def test_a_small_plant_that_is_often_down_is_followed_as_a_whole(solver):
    instance, oracle = plant(0, 12)
    for budget in (0, 40):
        result = pmopt.solve(instance, "availability", solver=solver, budget=budget, compare=False)
        true = oracle.downtime_share(oracle.plan_of(result.plan.actions))
        assert (result.plan.status, result.plan.unavailability) == ("optimal", pytest.approx(true, rel=0.004))
        assert not doubts_of(result)
    assert true == pytest.approx(1 - oracle.best("availability"), rel=0.004)


def test_the_doubts_of_the_formulas_are_assumptions(monkeypatch):
    monkeypatch.setattr(Repairs, "doubts", ["It is in doubt."])
    instance, _ = plant(0, 0.1)
    for objective, is_said in (("total-cost", True), ("reliability", False)):
        results = (
            pmopt.solve(instance, objective, compare=False),
            pmopt.sweep(instance, objective=objective, budget=[5, 9]),
            pmopt.bench([instance], "none", objective=objective),
        )
        for result in results:
            assert sum("It is in doubt." in each for each in result.assumptions) == is_said


@pytest.mark.parametrize("objective", ["availability", "total-cost"])
@pytest.mark.parametrize("seed", range(3))
def test_several_unlisted_stations_are_searched_exactly(never_whole, monkeypatch, seed, objective):
    """With a part in series that is out of service, some plans have no availability at all."""
    situation = ({}, {"out_of_service": ["h"], "budget": 60}, {"stopped": False})[seed % 3]
    instance, _ = plant(seed, 12, **situation)
    problem = problem_for(instance, objective)
    plans = map(np.array, itertools.product(*((j, 8 + j) for j in range(8))))
    best = max(problem.objective.score(plan) for plan in plans if problem.rules.is_feasible(plan))
    assert quick_bound(problem, Clock()) >= best
    monkeypatch.setattr(module_choices, "SORTED_ADVANTAGE", 1)
    monkeypatch.setattr(methods, "BRIEF", 3)
    # Local search would often hand the search the best plan, and so hide a wrong bound.
    monkeypatch.setattr(methods, "local_search", lambda problem, _: problem.baseline)
    monkeypatch.setattr(methods.greedy, "greedy_ratio", lambda problem, _: problem.baseline)
    plan = pmopt.solve(instance, objective, compare=False).plan
    assert (plan.status, plan.solver) == ("optimal", "dp+bnb")
    assert plan.value == pytest.approx(problem.objective.value_of(best), rel=1e-12)


@pytest.mark.parametrize(
    ("objective", "out_of_service", "in_logs"),
    [("availability", [], True), ("availability", ["a", "b"], False), ("total-cost", [], False)],
)
def test_the_linear_bound_holds_for_every_plan(never_whole, objective, out_of_service, in_logs):
    problem = problem_for(plant(3, 12, budget=1000, out_of_service=out_of_service)[0], objective)
    lister = module_choices.ChoiceLister(problem.counting_budget(), Clock(), 0)
    lister.list_modules(with_top=False, give_up=False)
    parts, modules = hard_modules(lister)
    (tables, order), (_, plan_of) = (
        layout.tables_for(lister.problem, parts, modules),
        knapsack_of(lister.problem, parts),
    )
    state, scratch = layout.fresh_state(tables)
    assert propagate(tables, state, scratch) and state.alive.all() and tables.in_logs == in_logs
    picks = np.array(list(itertools.product(*itertools.starmap(range, itertools.pairwise(tables.starts)))))
    scores = np.array([problem.objective.score(plan_of(order[each])) for each in picks])
    merits = np.exp(scores) if objective == "availability" and not in_logs else scores
    for reference in picks[np.argsort(scores)[[0, len(picks) // 3, len(picks) // 2, -1]]]:
        state.reference[:] = tables.p[reference].T, tables.q[reference].T
        bounds = linearise(tables, state, scratch, objective == "total-cost") + scratch.gain[picks].sum(
            axis=1
        )
        assert (bounds - merits).min() == pytest.approx(0, abs=1e-13 * abs(merits).max())


@pytest.mark.parametrize("objective", ["availability", "total-cost"])
@pytest.mark.parametrize("out_of_service", [[], ["h"], ["a", "b"]])
def test_gains_follow_the_same_rule(never_whole, objective, out_of_service):
    problem = problem_for(plant(1, 12, out_of_service=out_of_service)[0], objective)
    start, value = np.array([0, 1, 10, 3, 12, 5, 6, 7]), problem.objective.value
    switched = [np.where(np.arange(8) == owner, row, start) for row, owner in enumerate(problem.rules.owner)]
    expected = [problem.objective.shortfall(value(start), value(rows)) for rows in switched]
    assert problem.objective.gains(start) == pytest.approx(expected, abs=1e-13 * max(value(start), 1))


def test_pumps_that_are_renewed_together_fail_together():
    rows = [
        {"id": name, "scale": 1.89, "shape": 4.95, "age": age, "repair_time": 0.034}
        | {"pm_cost": 4568, "repair_cost": 4166}
        for name, age in (("A", 1.25), ("B", 0.87))
    ]
    pumps = pmopt.read(components=rows, structure="parallel(A, B)", time_unit="years", downtime_cost="5000/h")
    pumps = pumps.at(mission=2, stopped=True, objective="total-cost")
    for names, cost in {"": 46_926, "A": 28_576, "B": 26_436, "AB": 42_237}.items():
        plan = pmopt.solve(pumps, solver=lambda _, names=names: list(names), compare=False).plan
        assert plan.value == pytest.approx(cost, rel=0.01)
    assert pmopt.solve(pumps).plan.actions == {"B": "pm"}


def test_a_short_mission_starts_with_all_parts_working(write):
    register = write("short.csv", "id,MTBF (h),MTTR (h)\ngenerator,1000,150\n")
    plan = pmopt.solve(register, "availability", mission="48h").plan
    assert plan.unavailability == pytest.approx(1 - 0.97869, rel=0.001)
