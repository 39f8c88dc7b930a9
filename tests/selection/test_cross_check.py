import random

import numpy as np
import pytest

import pmopt
from pmopt.selection import methods
from pmopt.selection.problem.plan import rows_of
from pmopt.solvers.stopping import SearchResult
from tests.plants import knapsack
from tests.selection.test_faults import FAULTS


def claiming(monkeypatch, actions, is_proven=True, name="cpsat"):
    """The solver answers with this plan, and says that none is better."""

    def solver(problem, _):
        rows = rows_of(problem.rules, dict.fromkeys(actions))
        return SearchResult(rows, problem.objective.score(rows), is_proven), name

    monkeypatch.setitem(methods.SOLVERS, name, solver)


@pytest.mark.parametrize("name", ["cpsat", "scip"])
@pytest.mark.parametrize("is_proven", [True, False])
def test_a_false_optimum_that_no_greedy_rule_beats_is_caught(monkeypatch, is_proven, name):
    claiming(monkeypatch, ["i0"], is_proven, name)
    result = pmopt.solve(knapsack([7, 4, 4], [6, 5, 5], 10), solver=name, compare=False)
    assert (result.plan.status, result.plan.value, result.plan.bound) == ("feasible", 8, None)
    assert f"found a better plan than {name}" in result.warnings[0]


def test_a_sweep_takes_scip():
    result = pmopt.sweep(knapsack([7, 4, 4], [6, 5, 5], 10), budget=[6, 10], solver="scip", compare=False)
    plans = [(point.plan.solver, point.plan.status, point.plan.value) for point in result.points]
    assert plans == [("scip", "optimal", 7), ("scip", "optimal", 8)]


def test_so_is_one_of_a_quadratic_objective(monkeypatch):
    claiming(monkeypatch, ["c1", "c4"])
    plan = pmopt.solve(FAULTS / "cpsat-group.json", solver="cpsat", compare=False).plan
    assert (plan.status, plan.value) == ("feasible", pytest.approx(42808.87))


def test_and_one_on_a_large_plant_in_a_sweep(monkeypatch):
    chance = random.Random(0)
    scores = [chance.random() for _ in range(200)]
    claiming(monkeypatch, [f"i{number}" for number in np.argsort(scores)[-21:-1]])
    result = pmopt.sweep(knapsack(scores, [1] * 200, 20), budget=[20], solver="cpsat", compare=False)
    assert (result.points[0].plan.status, len(result.warnings)) == ("feasible", 1)
