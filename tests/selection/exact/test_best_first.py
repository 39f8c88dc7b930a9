"""The box search when it turns from box to box."""

import pytest

import pmopt
from pmopt.clock import Clock
from pmopt.selection.exact.boxes import driver
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.problem.effort import Effort
from pmopt.selection.problem.problem import problem_for
from tests.plants import grid_keys, random_plant


@pytest.fixture(autouse=True)
def leave_every_box_at_once(monkeypatch):
    for name in ("FIRST_STAY", "STAY", "FEWEST_NODES"):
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
    incumbent = Incumbent(problem, problem.baseline, Effort(Clock()))
    search, bounds = driver.BoxSearch(lister, incumbent), []
    while not search.advance(Turns(5)):
        bounds.append(search.bound())
    assert bounds == sorted(bounds, reverse=True)
    assert len(set(bounds)) > 5
    assert bounds[-1] >= incumbent.score == search.bound()
