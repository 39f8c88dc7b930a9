"""What `--verbose` shows: the search that ran, and why."""

import logging

import pytest

import pmopt
from pmopt.selection import methods
from pmopt.studies.families import Recipe
from tests.plants import grid_keys


@pytest.fixture
def told(caplog):
    """Runs a request, and gives its result with the text of its records from INFO up."""

    def run(function, *arguments, **keywords):
        caplog.clear()
        with caplog.at_level(logging.INFO, "pmopt"):
            result = function(*arguments, compare=False, **keywords)
        return result.plan, "\n".join(caplog.messages)

    return run


def test_auto_says_why_it_chose_dynamic_programming(told):
    plan, text = told(pmopt.solve, "reactor")
    assert plan.solver == "dp"
    assert "auto chooses dynamic programming, because this is a knapsack" in text
    assert "dp proved its plan optimal" in text
    assert "checked" not in text


def test_auto_says_why_it_chose_branch_and_bound(told, monkeypatch):
    monkeypatch.setattr(methods, "BRIEF", 1)
    plan, text = told(pmopt.solve, grid_keys(3))
    assert plan.solver != "dp"
    assert "auto chooses branch and bound, because a module has too many choices" in text


def test_auto_says_what_it_passed_over_and_how_the_solver_was_checked(told, monkeypatch):
    monkeypatch.setattr(methods, "BRIEF", 1)
    monkeypatch.setattr(methods, "FEW_GATES", 10**6)
    plant = Recipe("network", 12, 0.5, "none", 0).instance().at(stopped=False, objective="birnbaum")
    plan, text = told(pmopt.solve, plant)
    assert plan.solver == "cbc"
    assert "auto passes over the knapsack of the modules' choices, because" in text
    assert "auto gives the textbook model to cbc" in text
    assert "The answer of cbc is checked by solving again with dp" in text


def test_benders_decomposition_says_why_it_ran_and_what_it_added(told):
    plant = pmopt.read("waterworks").at(shutdown="48h", people={"mechanic": 3, "electrician": 1})
    _, text = told(pmopt.solve, plant, solver="dp")
    assert "Benders decomposition runs the solver in rounds, because the jobs need a timetable" in text
    assert "The number of cuts that it added is 1" in text


def test_a_schedule_says_which_method_ran_and_why(told):
    plan, text = told(pmopt.schedule, "skid", solver="cbc", gap=0)
    assert "Column generation and cbc run, as there are under 100 parts" in text
    assert f"{plan.solver} ended with a schedule that is optimal" in text

    plant = pmopt.read(components=[{"id": "belt", "pm_cost": 5}], structure="belt")
    keywords = {"stops": range(1, 9), "horizon": 9, "stop_cost": 3, "gap": 0}
    plan, text = told(pmopt.schedule, plant, interval_cost=lambda _, a, b: (b - (a or 0)) ** 2, **keywords)
    assert plan.solver == "dp"
    assert "over sets of stops runs, because the parts share nothing else" in text


@pytest.mark.parametrize(("level", "is_shown"), [(logging.INFO, False), (logging.DEBUG, True)])
def test_later_rounds_and_side_solves_are_logged_at_debug_level(caplog, level, is_shown):
    with caplog.at_level(level, "pmopt"):
        pmopt.solve("waterworks", shutdown="48h", people={"mechanic": 3, "electrician": 1})
    for start in ("Solver auto optimises", "auto chooses", "Benders decomposition ended"):
        first, *others = [each.levelname for each in caplog.records if each.getMessage().startswith(start)]
        assert first == "INFO"
        assert set(others) == ({"DEBUG"} if is_shown else set())


def test_a_schedule_tells_of_each_method_once_and_of_no_plan_for_one_stop(caplog):
    with caplog.at_level(logging.INFO, "pmopt"):
        pmopt.schedule("skid")
    assert "The baseline stop-by-stop runs." in caplog.messages
    assert len(set(caplog.messages)) == len(caplog.messages)
    assert "the next period" not in caplog.text
