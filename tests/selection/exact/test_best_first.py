"""The branch and bound when it takes its open nodes best first."""

import itertools
import random

import numpy as np
import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.branch_and_bound import driver
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.problem.problem import problem_for
from pmopt.solvers.stopping import StoppingRule
from tests.plants import grid_keys, random_plant

KEYS = ("probability", "pm_cost", "pm_effect")


@pytest.fixture(autouse=True)
def end_every_dive_at_once(monkeypatch):
    for name in ("FIRST_DIVE_STEPS", "DIVE_STEPS", "FEWEST_NODES"):
        monkeypatch.setattr(driver, name, 0)


@pytest.mark.parametrize("objective", ["reliability", "cost"])
@pytest.mark.parametrize("seed", range(25))
def test_equal_to_enumeration(monkeypatch, seed, objective):
    monkeypatch.setattr("pmopt.selection.methods.START_WORK", 0)
    instance, oracle = random_plant(seed, most=9, least=8, constrained=seed % 2)
    if oracle.plans:
        plan = pmopt.solve(instance, objective, solver="bnb", compare=False).plan
        assert (plan.status, plan.value) == ("optimal", pytest.approx(oracle.best(objective), rel=1e-9))


class Turns(Clock):
    """Expires after it has been asked so many times."""

    def __init__(self, turns):
        super().__init__()
        self.turns = turns

    @property
    def expired(self):
        self.turns -= 1
        return self.turns < 0


def test_the_bound_falls_as_the_search_runs_and_stays_above_the_optimum():
    problem = problem_for(pmopt.read(grid_keys(4)), "reliability")
    lister = ChoiceLister(problem, Clock(), 16)
    lister.list_modules(with_top=False, give_up=False)
    incumbent = Incumbent(problem, problem.baseline, StoppingRule(Clock()))
    search, bounds = driver.BranchAndBound(lister, incumbent), []
    while not search.advance(Turns(5)):
        bounds.append(search.bound())
    assert bounds == sorted(bounds, reverse=True)
    assert len(set(bounds)) > 5
    assert bounds[-1] >= incumbent.score == search.bound()


def bridges_in_series(seed):
    """Two bridges, a single part and a spare that does nothing. Odd seeds fail more often than not."""
    chance = random.Random(seed)
    rows = [
        {
            "id": f"c{number}",
            "probability": chance.uniform(0.01, 0.8 if seed % 2 else 0.1),
            "pm_cost": chance.randint(1, 20),
            "pm_effect": chance.uniform(0.2, 1.0),
        }
        for number in range(12)
    ]
    paths = ((0, 1), (2, 3), (0, 4, 3), (2, 4, 1))
    bridges = [
        ", ".join(f"series({', '.join(f'c{first + link}' for link in path)})" for path in paths)
        for first in (0, 5)
    ]
    structure = f"series(parallel({bridges[0]}), parallel({bridges[1]}), c10)"
    situation = {"stopped": True, "budget": chance.randint(15, 60), "objective": "reliability"}
    return {"components": rows, "structure": structure, "situation": situation}, paths


@pytest.mark.parametrize("seed", range(20))
def test_bounds_in_logs_reach_the_optimum_from_no_plan_at_all(seed):
    keys, paths = bridges_in_series(seed)
    q, costs, effects = (np.array([row[key] for row in keys["components"]]) for key in KEYS)
    plans = np.array(list(itertools.product((0, 1), repeat=12)))
    p = (1 - q * (1 - effects * plans))[plans @ costs <= keys["situation"]["budget"]]
    states = [
        s for s in itertools.product((0, 1), repeat=5) if any(all(s[j] for j in path) for path in paths)
    ]
    one, other = (
        sum(np.where(s, part, 1 - part).prod(axis=1) for s in states) for part in (p[:, :5], p[:, 5:10])
    )

    problem = problem_for(pmopt.read(keys))
    lister = ChoiceLister(problem, Clock(), 4)
    lister.list_modules(with_top=False, give_up=False)
    incumbent = Incumbent(problem, problem.baseline, StoppingRule(Clock()))
    search = driver.BranchAndBound(lister, incumbent)
    assert (search._tables.in_logs, bool(lister.is_hard), search.advance(Clock())) == (True, True, True)
    assert np.exp(incumbent.score) == pytest.approx((one * other * p[:, 10]).max(), rel=1e-11)
