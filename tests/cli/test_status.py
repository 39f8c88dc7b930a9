"""What a long command shows while it works."""

import math

import pytest

import pmopt
from benchmarks.instances import stations
from pmopt.cli import scheduling, status
from pmopt.runtime import progress
from pmopt.runtime.progress import Activity, BestSoFar
from tests.plants import random_plant


class Diary(Activity):
    """Keeps every standing that it is given."""

    def __setattr__(self, name, value):
        if name == "incumbent" and value is not None:
            vars(self).setdefault("standings", []).append(value)
        super().__setattr__(name, value)


def assert_true_standings(instance, objective, solver, best=None):
    with (diary := Diary()).recording():
        plan = pmopt.solve(instance, objective, solver=solver, compare=False).plan
    best, sign = plan.value if best is None else best, -1 if "cost" in objective else 1
    slack = 1e-6 * abs(best) + 1e-12
    for incumbent in diary.standings:
        assert -slack <= sign * (best - incumbent.value) <= incumbent.distance + slack
    assert diary.incumbent.value == pytest.approx(best, rel=1e-6)
    assert (diary.steps, progress.listener()) == ([], None)
    return diary.standings


@pytest.mark.parametrize("solver", ["auto", "dp", "bnb", "cbc", "cpsat"])
@pytest.mark.parametrize("objective", ["reliability", "cost", "cicmi"])
def test_the_optimum_always_lies_between_the_value_and_the_bound_shown(objective, solver):
    for seed in range(6):
        instance, oracle = random_plant(seed, most=7, least=6, constrained=seed % 2)
        if oracle.plans and oracle.best(objective):
            assert_true_standings(instance, objective, solver, oracle.best(objective))


@pytest.mark.parametrize("solver", ["dp", "cbc", "cpsat"])
def test_each_solver_tells_of_its_plans_before_it_ends(solver):
    standings = assert_true_standings(stations.plant(40, 1), "cicmi", solver)
    assert sum(math.isfinite(incumbent.distance) for incumbent in standings) > 1


def test_a_plan_without_a_timetable_is_never_shown():
    people = {"mechanic": 3, "electrician": 1, "instrument": 1}
    assert_true_standings(pmopt.read("waterworks").at(shutdown="48h", people=people), "reliability", "auto")


def test_side_questions_leave_the_standing_alone():
    with (diary := Diary()).recording():
        plan = pmopt.solve("reactor", why="N2").plan
    assert {incumbent.objective for incumbent in diary.standings} == {"cicmi"}
    assert diary.incumbent.value == pytest.approx(plan.value)


@pytest.mark.parametrize(
    ("incumbent", "words"),
    [
        (BestSoFar("life", 200.0, 3.0), "Best life 200, gap 1.5%. Ctrl-C keeps this plan."),
        (BestSoFar("reliability", 0.99, 0.001, 0.01), "Best reliability 0.990000, gap 10.0% of the risk."),
        (BestSoFar("reliability", 0.2, 0.01, 0.8), "Best reliability 0.200000, gap 5.0%."),
        (BestSoFar("cicmi", 5.0, math.inf), "Best cicmi 5, no gap known."),
    ],
)
def test_the_incumbent_in_words(incumbent, words):
    assert status.describe_best(incumbent).startswith(words)


@pytest.mark.parametrize(
    ("value", "bound", "words"),
    [
        (750_240.3, 742_000, "Best total-cost 750,240, gap 1.1%. Ctrl-C keeps this schedule."),
        (0.002, 0.0019, "Best pfd 0.002, gap 5.0%."),
        (0.999, 0.9991, "Best availability 0.999000, gap 10.0% of the risk."),
    ],
)
def test_a_schedule_has_the_same_display(value, bound, words):
    with (shown := Activity()).recording():
        scheduling._keep_incumbent(words.split()[1], value, bound)
    assert status.describe_best(shown.incumbent).startswith(words)


def test_off_a_terminal_only_a_wait_that_needs_a_reason_is_noted(capsys):
    with status.working("Planning"), progress.step("searching"):
        progress.announce("Compiling.")
    assert capsys.readouterr().err == "note: Compiling.\n"
