"""Ways in which solvers are known to mislead."""

import itertools
import math
import random
import subprocess
from fractions import Fraction

import numpy as np
import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.selection import methods
from pmopt.selection.exact.branch_and_bound.driver import BranchAndBound
from pmopt.selection.exact.branch_and_bound.search import search_nodes
from pmopt.selection.problem.problem import problem_for
from pmopt.solvers import cbc, cpsat
from pmopt.solvers.model import Answer, LinearModel
from pmopt.solvers.stopping import SearchResult, StoppingRule
from pmopt.solvers.table import ADAPTERS
from pmopt.studies.families import Recipe
from tests.plants import grid_keys, knapsack, random_plant

EXACT = ["auto", "cbc", "cpsat", "scip", "dp", "bnb"]


def enumerated(scores, costs, budget):
    subsets = (s for size in range(len(scores) + 1) for s in itertools.combinations(range(len(scores)), size))
    return max(
        math.fsum(scores[i] for i in s)
        for s in subsets
        if sum(Fraction(str(costs[i])) for i in s) <= Fraction(str(budget))
    )


def assert_exact(scores, costs, budget, solver):
    plan = pmopt.solve(knapsack(scores, costs, budget), solver=solver, compare=False).plan
    assert (plan.status, plan.value) == (
        "optimal",
        pytest.approx(enumerated(scores, costs, budget), rel=1e-12, abs=0),
    )


@pytest.mark.parametrize("solver", EXACT)
@pytest.mark.parametrize("size", [1e-9, 1e-30, 1e19])
def test_tiny_and_huge_coefficients(solver, size):
    for seed in range(4):
        chance = random.Random(seed)
        costs = [chance.randint(10, 99) for _ in range(10)]
        assert_exact([size * (cost + chance.random()) for cost in costs], costs, sum(costs) // 2, solver)


@pytest.mark.parametrize("solver", EXACT)
@pytest.mark.parametrize("unit", [10**7, 10**12])
def test_a_large_budget_one_unit_short(solver, unit):
    for seed in range(4):
        chance = random.Random(seed)
        costs = [chance.randint(unit, 9 * unit) for _ in range(9)]
        assert_exact(
            [cost / unit + chance.random() / 100 for cost in costs], costs, sum(costs[:4]) - 1, solver
        )


@pytest.mark.parametrize(
    "solver", [*EXACT, "greedy-index", "greedy-ratio", "greedy-marginal", "local-search"]
)
def test_money_is_decimal(solver):
    plan = pmopt.solve(knapsack([1, 1, 0.5], [0.1, 0.2, 0.3], 0.3), solver=solver).plan
    assert (list(plan.actions), plan.cost) == (["i0", "i1"], 0.3)


@pytest.mark.parametrize("solver", EXACT)
def test_amounts_too_fine_for_64_bits_are_never_overspent(solver):
    assert_exact([3, 2, 2, 1], [1e9 / 3, 1e-9 / 7, 2e8, 4e8], 6e8, solver)
    plan = pmopt.solve(knapsack([3, 2], [1e9, 1e-15], 1e9), solver=solver).plan
    assert (list(plan.actions), plan.bound >= 3) == (["i0"], True)


@pytest.mark.parametrize("seed", range(10))
def test_adding_up_digit_by_digit_keeps_just_the_same_solutions(seed):
    chance, model = random.Random(seed), LinearModel()
    amounts = {model.add_variable(""): chance.randint(-40, 99) for _ in range(4)}
    limit = chance.randint(-20, 150)
    model.require("limit", amounts, limit)
    small = model.with_small_coefficients(10, 10)
    kept = {
        values[:4]
        for values in itertools.product(*(range(upper + 1) for upper in small.upper))
        if all(
            np.dot([values[v] for v in row.variables], row.coefficients) <= row.limit
            for row in small.constraints
        )
    }
    assert kept == {
        x for x in itertools.product((0, 1), repeat=4) if np.dot(x, list(amounts.values())) <= limit
    }
    assert max(abs(c) for row in small.constraints for c in row.coefficients) <= 10


def hard_model():
    """A market split, which no solver proves in a moment."""
    chance, model = random.Random(0), LinearModel()
    weights = [[chance.randint(1, 999) for _ in range(70)] for _ in range(8)]
    for column in zip(*weights, strict=True):
        model.add_variable("", float(sum(column)))
    for number, row in enumerate(weights):
        model.require(f"r{number}", dict(enumerate(row)), sum(row) // 2)
    return model


@pytest.mark.parametrize("adapter", ADAPTERS.values())
def test_a_time_out_is_not_called_optimal(adapter):
    model = hard_model()
    answer = adapter(model, Clock(1.0), 0.0)
    assert not answer.is_proven
    assert answer.values is None or answer.values @ model.objective < answer.bound
    assert answer.bound >= sum(constraint.limit for constraint in model.constraints) - 1


def test_a_time_limit_gives_a_plan_and_a_bound(monkeypatch):
    def advance(search, _, whole=BranchAndBound.advance):
        """The limit passes after the search's first few nodes, however fast the machine is."""
        looks = iter([False, False, True])
        is_done = whole(search, type("Turn", (Clock,), {"expired": property(lambda _: next(looks))})())
        Clock.in_force().expire()
        return is_done

    monkeypatch.setattr(BranchAndBound, "advance", advance)
    monkeypatch.setattr(BranchAndBound, "_search", lambda *_: search_nodes.plain)
    result = pmopt.solve(grid_keys(5), solver="bnb", time_limit=999, compare=False)
    assert result.plan.status == "feasible"
    assert result.plan.actions
    assert result.plan.value < result.plan.bound <= 1


@pytest.mark.parametrize("answer", ["everything", "infeasible"])
def test_a_solver_that_lies_is_not_believed(monkeypatch, answer):
    def lying(model, *_):
        return (
            Answer(np.ones(len(model.upper)), 0.0, True)
            if answer == "everything"
            else Answer(None, -math.inf, True)
        )

    monkeypatch.setitem(
        methods.SOLVERS,
        "cbc",
        lambda problem, stopping: (methods.solve_textbook_model(lying, problem, stopping), "cbc"),
    )
    plan = pmopt.solve("reactor", solver="cbc", compare=False).plan
    assert (plan.status, plan.cost <= 90000, plan.bound >= 1631245.29) == ("feasible", True, True)


def test_an_optimum_that_a_heuristic_beats_loses_its_label(monkeypatch):
    monkeypatch.setitem(
        methods.SOLVERS, "cbc", lambda problem, _: (SearchResult(problem.baseline, 0.0, True), "cbc")
    )
    result = pmopt.solve("reactor", solver="cbc")
    assert (result.plan.status, result.plan.bound) == ("feasible", None)
    assert any("found a better plan" in warning for warning in result.warnings)


@pytest.mark.parametrize("solver", EXACT)
def test_ties_give_the_same_plan_every_time(solver):
    assert (
        len(
            {
                tuple(
                    pmopt.solve(
                        pmopt.read("reactor").at(budget=27_000), solver=solver, compare=False
                    ).plan.actions
                )
                for _ in range(4)
            }
        )
        == 1
    )


@pytest.mark.parametrize("solver", ["cbc", "cpsat", "scip"])
def test_odd_ids_reach_no_solver(solver, tmp_path):
    ids = ["a b", "a_b", "1e3", "x0", "End", "Säule\n\\", "a[1]"]
    rows = [{"id": name, "score": n + 1, "pm_cost": 1} for n, name in enumerate(ids)]
    plant = pmopt.read(components=rows, path_sets=[[name] for name in ids]).at(budget=3, objective="given")
    assert list(pmopt.solve(plant, solver=solver, export=tmp_path / "m.lp").plan.actions) == ids[-3:]
    assert standalone(tmp_path / "m.lp") == 18


def standalone(path):
    subprocess.run(
        [cbc.executable(), path.name, "solve", "solution", "out"],
        cwd=path.parent,
        check=True,
        capture_output=True,
    )
    status, value = (path.parent / "out").read_text().splitlines()[0].split(" - objective value ")
    assert status == "Optimal"
    return float(value)


@pytest.mark.parametrize("objective", ["given", "cicmi-group", "reliability"])
@pytest.mark.parametrize("seed", range(10))
def test_exported_models_solve_to_the_same_value(seed, objective, tmp_path):
    instance, oracle = random_plant(seed, kinds=("weibull",))
    if oracle.plans and (objective != "reliability" or oracle.best(objective) > 0):
        best = math.log(oracle.best(objective)) if objective == "reliability" else oracle.best(objective)
        for name, sign in (("model.lp", 1), ("model.mps", -1)):
            pmopt.solve(instance, objective, export=tmp_path / name, compare=False)
            assert sign * standalone(tmp_path / name) == pytest.approx(best, rel=1e-6, abs=1e-5)


def test_a_named_solver_is_refused_and_not_swapped():
    for solver, objective in (("cbc", "life"), ("dp", "cicmi-group")):
        with pytest.raises(pmopt.InputError, match=f'`solver="{solver}"` cannot take'):
            pmopt.solve("reactor", objective, solver=solver)


@pytest.mark.parametrize("objective", ["cicmi", "reliability", "cost"])
@pytest.mark.parametrize("seed", range(4))
def test_independent_methods_agree_past_the_reach_of_enumeration(seed, objective):
    plant = Recipe(
        ["series-parallel", "k-of-n", "bridge", "network"][seed], 16 if seed == 3 else 70, 0.3, "strong", seed
    ).instance()
    plant = plant.at(stopped=seed % 2, crew=None if seed < 2 else 12)
    values = [
        pmopt.solve(plant, objective, solver=solver, compare=False).plan.value
        for solver in ("dp", "cbc", "cpsat", "scip")
    ]
    problem = problem_for(plant, objective)
    if objective == "cicmi":
        values.append(
            problem.objective.value(
                methods.solve_textbook_model(cpsat.solve, problem, StoppingRule(Clock())).picks
            )
        )
    else:
        values.append(pmopt.solve(plant, objective, solver="bnb", compare=False).plan.value)
    assert values == pytest.approx([values[0]] * 5, rel=1e-11)
