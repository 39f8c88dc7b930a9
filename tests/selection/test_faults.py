"""Inputs on which pmopt 1.0 was wrong, with their right results."""

import math
from pathlib import Path

import pytest

import pmopt
from tests.plants import knapsack

FAULTS = Path(__file__).parent / "faults"
EXACT = ["auto", "cbc", "cpsat", "scip", "dp", "bnb"]


@pytest.mark.parametrize("compare", [True, False])
@pytest.mark.parametrize(
    ("name", "solver", "value"),
    [
        ("cpsat-group", "auto", 42808.87),
        ("cpsat-group", "cpsat", 42808.87),
        ("cpsat-birnbaum", "cpsat", 1.22437),
    ],
)
def test_converted_costs_do_not_mislead_cp_sat(name, solver, value, compare):
    plan = pmopt.solve(FAULTS / f"{name}.json", solver=solver, compare=compare).plan
    assert (plan.status, plan.value) == ("optimal", pytest.approx(value, rel=4e-6))


@pytest.mark.parametrize("solver", EXACT)
def test_the_least_budget_takes_the_cheapest_action_that_is_quick_enough(solver):
    path = FAULTS / "must-hours-least-budget.yaml"
    assert pmopt.sweep(path, target=0.95, solver=solver).target.budget == 200
    assert [point.budget for point in pmopt.sweep(path, budget=(0, 2000), solver=solver).points] == [200]


@pytest.mark.parametrize("solver", EXACT)
def test_a_budget_that_pmopt_names_buys_its_plan(solver):
    plant = pmopt.read(FAULTS / "target-long-decimals.yaml")
    result = pmopt.sweep(plant, target=0.9, solver=solver)
    assert result.target.budget == math.nextafter(4620, math.inf)
    assert "is 4,620.000000001:" in " ".join(repr(result).split())
    for budget, value in ((result.target.budget, 1), (result.target.plan.cost, 1), (4620, 0.8)):
        plan = pmopt.solve(plant.at(budget=budget), solver=solver).plan
        assert (plan.status, plan.value) == ("optimal", pytest.approx(value))


def test_a_target_that_is_met_exactly_is_met():
    plant = pmopt.read(FAULTS / "target-exact-value.yaml")
    assert pmopt.sweep(plant, target=0.81).target.budget == 200
    assert pmopt.sweep(plant, target=0.8100000001).target.budget == 5100
    assert pmopt.sweep(knapsack([0.1, 0.7, 5], [1, 1, 9], None), target=0.8).target.budget == 2


def test_a_target_near_certainty_is_not_met_by_rounding():
    rows = [{"id": "a", "probability": 3e-13, "pm_cost": 7, "pm_effect": 0.9}]
    plant = pmopt.read(components=rows, structure="series(a)").at(stopped=True, objective="reliability")
    assert pmopt.sweep(plant, target=1 - 1e-13).target.budget == 7


def test_a_heuristic_does_not_prove_a_least_budget():
    result = pmopt.sweep(FAULTS / "target-exact-value.yaml", target=0.81, solver="greedy-ratio")
    assert not result.to_dict()["target"]["is_least"]
    assert "The least budget found" in repr(result)


@pytest.mark.parametrize("solver", EXACT)
def test_a_frontier_of_long_decimals(solver):
    points = pmopt.sweep(
        FAULTS / "frontier-crash-long-decimals.yaml", budget=(0, 10000), solver=solver
    ).points
    assert [point.budget for point in points] == pytest.approx([0, 1320, 2640, 3960, 5280])
    assert [point.plan.value for point in points] == pytest.approx([0.8**n for n in (4, 3, 2, 1, 0)])


@pytest.mark.parametrize("solver", EXACT)
def test_must_finds_the_mix_that_fits(solver):
    plan = pmopt.solve(FAULTS / "must-mix-infeasible.yaml", solver=solver).plan
    assert (plan.status, plan.actions) == ("optimal", {"a": "normal", "b": "only"})


def test_a_steep_drop_in_survival_is_not_missed():
    plan = pmopt.solve(FAULTS / "life-steep-quadrature.yaml").plan
    assert (plan.actions, plan.value) == ({"b": "pm"}, pytest.approx(math.exp(5.555669 + 5e-7), rel=1e-7))


@pytest.mark.parametrize("median", [0.999, 1.0005, 4.001, 15.99, 63.9, 64.1, 255.5, 257, 1023, 4100])
@pytest.mark.parametrize("sigma", [1e-3, 1e-5])
def test_nor_is_one_at_the_edge_or_the_middle_of_a_panel(median, sigma):
    rows = [{"id": "a", "life": "lognormal", "mu": math.log(median), "sigma": sigma}]
    life = pmopt.solve(pmopt.read(components=rows, structure="series(a)"), "life", compare=False).plan.value
    assert life == pytest.approx(median * math.exp(sigma**2 / 2), rel=1e-6)


@pytest.mark.parametrize("settings", [{"gap": 0.1}, {"time_limit": 0}, {}])
def test_an_infinite_value_has_no_finite_bound(settings):
    result = pmopt.solve(FAULTS / "infinite-value-finite-bound.yaml", **settings)
    assert (result.plan.value, result.plan.bound, result.to_dict()["plan"]["bound"]) == (
        math.inf,
        math.inf,
        None,
    )
