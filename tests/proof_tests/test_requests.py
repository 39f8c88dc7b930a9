"""Choosing intervals from the command and from Python: limits, refusals, sweeps and heuristics."""

import math

import pulp
import pytest

import pmopt
from tests.fuzz.cases import CASES_PER_PLANT, FIRST_HIDDEN, run_case
from tests.trees import TIME, event, model, refer, tag

CHOICE = ("--test-intervals", "3months,6months,1y,2y")


@pytest.mark.parametrize("plant", [0, 2, 3, 4, 6, 7, 8, 10, 12, 13, 14])
def test_every_answer_equals_enumeration(plant):
    first = FIRST_HIDDEN + plant * CASES_PER_PLANT
    outcomes = map(run_case, range(first, first + CASES_PER_PLANT))
    assert [outcome.fault for outcome in outcomes if outcome.fault] == []


def test_the_json_has_the_chosen_intervals_beside_todays(cli):
    data = cli("solve", "trip", *CHOICE, "--budget", 40_000, "--json").json
    plan, before = data["plan"], data["before"]
    assert (plan["test_intervals"]["XV1"], plan["test_cost"], plan["cost"]) == (17_520, 26_000, 40_000)
    assert (set(before["test_intervals"].values()), before["test_cost"]) == ({8760}, 26_200)
    assert (data["sil_band"], plan["peak"] < before["peak"]) == (2, True)
    assert min(other["value"] for other in data["alternatives"]) > 1.05 * plan["value"]


def test_a_budget_below_the_cheapest_tests_has_no_plan(cli):
    short, enough = (cli("solve", "trip", *CHOICE, "--budget", budget) for budget in (13_099, 13_100))
    assert (short.status, enough.status) == (3, 0)
    assert "the tests cost 13,100 even at the longest interval" in " ".join(short.err.split())


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--mission", "3y"), "no whole multiple of the interval 17,520"),
        (("--objective", "reliability"), "needs an objective in which tests count"),
    ],
)
def test_intervals_that_cannot_be_compared_are_refused(cli, flags, said):
    outcome = cli("solve", "trip", *CHOICE, *flags)
    assert (outcome.status, said in " ".join(outcome.err.split())) == (2, True)


def test_a_trees_mission_is_the_least_that_holds_every_interval(write):
    tree = write("t.xml", event(tag("periodic-test", 1e-5, 8760, 8760, TIME)))
    result = pmopt.solve(pmopt.read(tree, components=[{"id": "a", "test_cost": 10}]), test_intervals="2y,3y")
    assert (result.instance.situation.mission, result.plan.cost) == (6 * 8760, 30)
    with pytest.raises(pmopt.InputError, match="that has a `test_cost`, and there is none"):
        pmopt.solve(tree, test_intervals="2y,3y")


def test_tests_and_pm_with_many_digits_add_up_exactly():
    row = {"id": "a", "rate": 0.1, "age": 5, "test_coverage": 0.5, "test_interval": 1, "test_cost": 1000}
    plant = pmopt.read(components=[row | {"pm_cost": 0.1 + 0.2}], structure="a")
    plant = plant.at(mission=1, stopped=True, test_intervals=[1])
    bought = [list(pmopt.solve(plant, budget=each).plan.actions) for each in (1000.3, 1000.31)]
    assert bought == [[], ["a"]]


def test_a_job_with_no_cost_does_not_make_its_tests_free():
    row = {"id": "a", "rate": 0.1, "test_interval": 1, "test_cost": 100, "pm_hours": 1, "repair_cost": 0}
    plant = pmopt.read(components=[row], structure="a").at(mission=1, stopped=True, must=["a"])
    assert pmopt.solve(plant, "total-cost", test_intervals=[0.5, 1]).plan.value == 100


def test_a_sweep_gives_the_risk_against_the_budget():
    points = pmopt.sweep("trip", budget=(0, 60_000), test_intervals=CHOICE[1], compare=False).points
    values = [point.plan.value for point in points]
    assert (points[0].budget, values) == (13_100, sorted(set(values), reverse=True))
    within = [point.plan.value for point in points if point.budget <= 40_000]
    assert (within[-1], values[-1]) == pytest.approx((1.723e-3, 9.06e-4), rel=1e-3)


def test_a_researchers_heuristic_chooses_intervals_too():
    def by_gain(selection):
        plan = {}
        for candidate in sorted(selection.candidates, key=lambda each: -each.gain):
            if candidate.id not in plan and selection.is_feasible(plan | {candidate.id: candidate.action}):
                plan[candidate.id] = candidate.action
        return plan

    plant = pmopt.read("trip").at(budget=40_000, test_intervals=CHOICE[1])
    plan = pmopt.solve(plant, solver=by_gain).plan
    assert plan.cost <= 40_000
    assert 1.723e-3 < plan.value < pmopt.solve(plant, solver="none").plan.value


def test_more_tests_of_a_negated_event_could_do_harm_so_its_interval_is_not_chosen(write):
    a, b = tag("periodic-test", 2e-6, 8760, 8760, TIME), tag("periodic-test", 1e-3, 8760, 4380, TIME)
    tree = write("t.xml", model(tag("and", refer("a"), tag("not", refer("b"))), a=a, b=b))
    assert pmopt.solve(tree).plan.peak == pytest.approx(-math.expm1(-2e-6 * 4380), rel=1e-4)
    priced = pmopt.read(tree, components=[{"id": name, "test_cost": 10} for name in "ab"])
    with pytest.raises(pmopt.InputError, match="more tests can do no harm, but gate 'top' negates b"):
        pmopt.solve(priced, test_intervals="6months,1y", skip=["b"])


def test_an_average_over_no_time_is_refused():
    with pytest.raises(pmopt.InputError, match="above 0"):
        pmopt.solve("trip", mission=0)


def test_the_exported_model_has_the_same_optimum(tmp_path):
    path = tmp_path / "trip.mps"
    plan = pmopt.solve("trip", budget=40_000, test_intervals=CHOICE[1], export=path).plan
    _, programme = pulp.LpProblem.fromMPS(str(path))
    programme.solve(pulp.PULP_CBC_CMD(msg=False, gapRel=0, gapAbs=0, options=["increment 0"]))
    assert abs(pulp.value(programme.objective)) == pytest.approx(-math.log1p(-plan.value), rel=1e-4)
