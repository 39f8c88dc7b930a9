"""What the log says of the searches."""

import logging
import random

import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.branch_and_bound.driver import BranchAndBound
from pmopt.selection.frontier import frontier_of
from pmopt.selection.problem.problem import problem_for
from tests.plants import grid_keys, knapsack
from tests.shapes import lowered_limits, of_votes


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "pmopt")
    return caplog


def test_it_says_which_searches_suit_the_plant_and_which_one_finished(log, monkeypatch):
    for module, limits in lowered_limits(of_votes, random.Random(0)).items():
        for name, value in limits.items():
            monkeypatch.setattr(module, name, value)
    monkeypatch.setattr("pmopt.selection.exact.portfolio._is_time_for_general", lambda *_: False)
    rows = [
        {"id": f"c{j}", "probability": 0.1 + j / 50, "pm_cost": 2 + j, "pm_effect": 0.5} for j in range(8)
    ]
    keys = {"components": rows, "structure": f"k_of_n(5, {', '.join(row['id'] for row in rows)})"}
    pmopt.solve(pmopt.read(keys).at(stopped=True, budget=20), "reliability", compare=False)
    said = [record.getMessage() for record in log.records if record.module == "portfolio"]
    assert [message.partition(" because ")[0].partition(" after ")[0] for message in said] == [
        "Some modules are left to a search,",
        "The search for a few long trains is passed over,",
        "The search for shared supplies is passed over,",
        "The branch and bound with adaptive bounds runs,",
        "The branch and bound with adaptive bounds finished",
    ]
    assert said[3].endswith("because the plant has a large k-of-n vote.")


def test_it_tells_of_a_bdd_and_of_a_search_that_was_stopped(log, monkeypatch):
    monkeypatch.setattr(BranchAndBound, "advance", lambda *_: Clock.in_force().expire())
    pmopt.solve(grid_keys(4), "reliability", solver="bnb", time_limit=999, compare=False)
    for words in ("so its BDD is built", "branch and bound runs alone", "stopped with the tightest bound"):
        assert words in log.text


@pytest.mark.parametrize(("size", "words"), [(5, "Pareto front"), (70, "covers every budget")])
def test_it_says_how_the_frontier_is_found(log, size, words):
    frontier_of(problem_for(knapsack(range(size), [2] * size, 9), "given"), Clock(), 1e9)
    assert words in log.text
