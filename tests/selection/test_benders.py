"""Plans for a shutdown: against enumeration, and on the waterworks."""

import random

import pytest

import pmopt
from pmopt.selection import benders, solve
from pmopt.selection.problem.plan import rows_of
from pmopt.selection.problem.problem import problem_for
from tests.fuzz import questions
from tests.fuzz.cases import SOLVERS
from tests.fuzz.plants import Plant
from tests.oracle import Oracle

EXACT = ["auto", "cbc", "cpsat", "scip", "dp", "bnb"]
WATERWORKS = pmopt.read("waterworks")
THREE_MECHANICS = WATERWORKS.at(shutdown="48h", people="mechanic=3,electrician=1,instrument=1")


def jobs_plant(jobs, **situation):
    """Each job is (people, hours, worth), in series."""
    rows = [
        {"id": f"j{number}", "pm_people": people, "pm_duration": hours, "score": worth, "trade": "fitter"}
        for number, (people, hours, worth) in enumerate(jobs)
    ]
    plant = pmopt.read(components=rows, path_sets=[[row["id"] for row in rows]])
    return plant.at(objective="given", **situation)


@pytest.mark.parametrize(
    ("people", "value", "cost"),
    [
        ("mechanic=3,electrician=1,instrument=1", 0.344358, 44810),
        ("mechanic=4,electrician=2,instrument=1", 0.412383, 58310),
    ],
)
@pytest.mark.parametrize("solver", ["auto", "cpsat"])
def test_the_waterworks(people, value, cost, solver):
    plan = pmopt.solve(WATERWORKS.at(shutdown=48, people=people), solver=solver, compare=False).plan
    assert (plan.status, round(plan.value, 6), plan.cost) == ("optimal", value, cost)
    assert sorted(entry.id for entry in plan.timetable) == sorted(plan.actions)


@pytest.mark.parametrize("seed", range(25))
def test_random_shutdowns_equal_enumeration(seed):
    plant, chance = (
        Plant(1000 + seed, part_counts=(3, 7), shutdown_share=1, never_whole_share=0),
        random.Random(seed),
    )
    for solver in SOLVERS.get(plant.objective, EXACT):
        questions.solve(plant, solver, chance)


@pytest.mark.parametrize("objective", ["given", "cicmi-group", "reliability", "total-cost", "life"])
@pytest.mark.parametrize("seed", range(8))
def test_so_do_the_joint_model_and_the_cuts_with_no_sums_to_help(seed, objective, monkeypatch):
    chance, ids = random.Random(seed), list("abcdefg")
    rows = [
        {"id": name, "life": "weibull", "scale": chance.randint(60, 200), "shape": 3, "age": 90, "pm_cost": 5}
        | {"pm_people": chance.choice([1, 2, 2]), "pm_duration": chance.randint(4, 8), "trade": "fitter"}
        | {"score": chance.randint(1, 9), "repair_cost": chance.randint(50, 99), "repair_time": 3}
        for name in ids
    ]
    levels = [
        {"component": "a", "action": "quick", "cost": 9, "people": 2, "duration": 3, "effect": 0.5},
        {"component": "a", "action": "full", "cost": 5, "people": 1, "duration": 9},
    ]
    now = {"shutdown": 13, "people": {"fitter": 3}, "stopped": True, "mission": 30, "repair": "minimal"}
    keys = {
        "components": rows,
        "actions": levels,
        "downtime_cost": 400,
        "situation": now | {"must": ids[: seed % 2]},
    }
    keys["structure"] = "series(parallel(a, b), k_of_n(2, c, d, e), f, g)"
    oracle = Oracle(keys, lambda up: bool(up & {"a", "b"}) and len(up & set("cde")) > 1 and up >= {"f", "g"})
    best = oracle.best(objective)
    if objective == "total-cost":  # Its value is only near the truth, so its own values are enumerated.
        problem, truth = problem_for(pmopt.read(keys), objective), best
        plans = ({ids[j]: action["name"] for j, action in plan.items()} for plan in oracle.plans)
        best = min(problem.objective.value(rows_of(problem.rules, plan)) for plan in plans)
        assert best == pytest.approx(truth, rel=0.003)
    monkeypatch.setattr(benders, "violated_inequality", lambda *_: None)
    monkeypatch.setattr(benders, "repair_plan", lambda problem, *_: problem.baseline)
    monkeypatch.setattr(solve, "is_outside", lambda _: False)
    for solver in ("auto", "cbc" if objective == "cicmi-group" else "dp"):
        plan = pmopt.solve(pmopt.read(keys), objective, solver=solver, compare=False).plan
        assert (plan.status, plan.value) == ("optimal", pytest.approx(best, rel=1e-7))
        questions.check_timetable(oracle, oracle.plan_of(plan.actions), plan.timetable)


@pytest.mark.parametrize("seed", range(8))
def test_rough_solves_and_dives_lose_no_optimum(seed, monkeypatch):
    chance = random.Random(seed)
    jobs = [(chance.choice([1, 2, 2, 3]), chance.randint(4, 15), chance.uniform(1, 9)) for _ in range(24)]
    plant = jobs_plant(jobs, shutdown=24, people=5)
    expected = pmopt.solve(plant, solver="cpsat", compare=False).plan
    monkeypatch.setattr(benders, "MANY_OPTIONS", 0)
    monkeypatch.setattr(benders, "ROUGH_ROUNDS", 0)
    plan = pmopt.solve(plant, compare=False).plan
    assert (plan.status, plan.value) == ("optimal", pytest.approx(expected.value, rel=1e-12))
    rough = pmopt.solve(plant, gap=0.05, compare=False).plan
    assert rough.value - 1e-9 <= plan.value <= rough.bound + 1e-9 <= 1.05 * rough.value


@pytest.mark.parametrize("solver", [*EXACT, "greedy-index", "greedy-marginal", "local-search"])
def test_enough_hours_in_total_is_not_enough(solver):
    plant = jobs_plant([(2, 6, 5), (2, 6, 4), (1, 3, 1)], shutdown=10, people=3)
    assert list(pmopt.solve(plant, solver=solver).plan.actions) == ["j0", "j2"]


def test_an_own_heuristic_is_held_to_the_timetable():
    def first_come(selection):
        plan = []
        for candidate in selection.candidates:
            plan += [candidate] * selection.is_feasible([*plan, candidate])
        return plan

    plant = jobs_plant([(2, 6, 5), (2, 6, 4), (1, 3, 1)], shutdown=10, people=3)
    plan = pmopt.solve(plant, solver=first_come).plan
    assert [(entry.id, entry.start) for entry in plan.timetable] == [("j0", 0), ("j2", 0)]
    with pytest.raises(
        pmopt.InputError, match="no timetable fits j0, j1 into the `shutdown` of 10 hours with 3 people"
    ):
        pmopt.solve(plant, solver=lambda selection: selection.candidates)


def test_people_and_durations_follow_from_labour_hours():
    rows = [
        {"id": "a", "pm_hours": 10, "pm_duration": 4},
        {"id": "b", "pm_hours": 10, "pm_people": 3},
        {"id": "c", "pm_hours": 2},
        {"id": "d", "pm_duration": 0.25},
    ]
    plant = pmopt.read(components=rows, structure="series(a, b, c, d)", time_unit="days")
    timetable = pmopt.solve(plant.at(shutdown="5d"), "count").plan.timetable
    assert [(entry.people, entry.end) for entry in timetable] == [(1, 96), (3, 10 / 3), (1, 2), (1, 6)]
    plant = pmopt.read(components=rows, structure="series(a, b, c, d)")
    assert pmopt.solve(plant.at(shutdown=5), "count").plan.timetable[0].people == 3


@pytest.mark.parametrize(
    ("situation", "words"),
    [
        ({"people": "fitter=1", "must": "j0"}, "j0 needs 2 fitters, and `people` gives 1"),
        ({"people": 1, "must": "j0", "shutdown": None}, "j0 needs 2 people"),
        ({"shutdown": 5, "must": "j1"}, "j1 lasts 6 hours, longer than the `shutdown` of 5 hours"),
        ({"must": "j0,j1,j2"}, "no timetable fits j0, j1 into the `shutdown` of 10 hours with 3 people"),
        ({"must": "j0,j1", "people": 9, "one_at_a_time": True}, "10 hours one at a time"),
    ],
)
def test_a_forced_job_that_cannot_be_worked_says_why(situation, words):
    with pytest.raises(pmopt.InfeasibleError, match=words):
        pmopt.solve(jobs_plant([(2, 6, 5), (2, 6, 4), (1, 3, 1)], shutdown=10, people=3).at(**situation))


@pytest.mark.parametrize("factor", [1, 1 / 1.0873])
def test_forced_jobs_take_the_cheapest_actions_that_can_be_worked(factor):
    ids = [f"c{number}" for number in range(12)]
    actions = [
        {
            "component": name,
            "action": action,
            "duration": hours,
            "cost": cost * factor,
            "hours": hours * factor,
        }
        for number, name in enumerate(ids)
        for action, hours, cost in (("slow", 8, 100), ("quick", 4, 200 + number))
    ]
    plant = pmopt.read(components=[{"id": name} for name in ids], actions=actions, path_sets=[ids])
    plant = plant.at(must=ids, shutdown=24, people=3, objective="count", hours=80 * factor)
    assert pmopt.sweep(plant, target=1).target.budget == pytest.approx((1800 + 15) * factor)
    assert pmopt.sweep(plant.at(hours=70 * factor), target=1).target.budget == pytest.approx(
        (1900 + 21) * factor
    )
    with pytest.raises(pmopt.InfeasibleError, match="both the `budget` and the `shutdown`"):
        pmopt.solve(plant.at(budget=1814 * factor))
    with pytest.raises(pmopt.InfeasibleError, match="no other mix"):
        pmopt.solve(plant.at(shutdown=15))


def test_a_missing_duration_names_its_column():
    plant = pmopt.read(components=[{"id": "a", "pm_duration": 2}, {"id": "b"}], structure="series(a, b)")
    with pytest.raises(pmopt.InputError, match="needs `pm_duration`, which is missing for b"):
        pmopt.solve(plant.at(shutdown=8), "count")
    assert list(pmopt.solve(plant.at(shutdown=8, skip="b"), "count").plan.actions) == ["a"]


def test_why_names_the_jobs_in_the_way():
    why = pmopt.solve(jobs_plant([(2, 6, 5), (2, 6, 4), (1, 3, 1)], shutdown=10, people=3), why="j1").why
    assert ([obstacle.constraint for obstacle in why.obstacles], why.loss) == (["timetable"], 1)


@pytest.mark.parametrize("lengths", [[3, 3, 2, 2, 2], [3, 3, 2, 2, 2, 12, 12, 12, 12]])
def test_a_spent_time_limit_does_not_make_a_workable_plan_infeasible(lengths):
    plant = jobs_plant([(1, hours, 1) for hours in lengths], shutdown=sum(lengths) // 2, people=2)
    assert pmopt.solve(plant, solver=lambda _: plant.ids, time_limit=0).plan.value == len(lengths)
    assert pmopt.solve(plant.at(must=plant.ids[:5]), time_limit=0, why="j0").plan.value >= 5


def test_the_repair_of_a_part_out_of_service_is_for_its_own_trade():
    rows = [{"id": "a", "trade": "welder", "repair_time": 3, "repair_cost": 1}]
    actions = [{"component": "a", "action": "clean", "trade": "fitter", "duration": 1}]
    plant = pmopt.read(components=rows, actions=actions, structure="series(a)")
    plan = pmopt.solve(plant.at(out_of_service="a", must="a", shutdown=8, people="welders=1"), "count").plan
    assert plan.timetable == (("a", "welder", 1, 0, 3),)
