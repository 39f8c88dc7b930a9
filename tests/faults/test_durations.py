"""Durations as spreadsheets hold them: no plan that fits is lost to rounding."""

from pathlib import Path

import pytest

import pmopt

ANSWERS = Path(__file__).parent / "answers"
EXACT_FIT = (ANSWERS / "exact-fit.csv", "--shutdown", "48h", "--people", 1, "--mission", "1y")


def plant_of(jobs, **situation):
    """Parts in series that are all worth maintaining, with these keys for their jobs."""
    rows = [{"id": f"p{n}", "scale": 9000, "shape": 3, "age": 8000, **job} for n, job in enumerate(jobs)]
    structure = f"series({', '.join(row['id'] for row in rows)})"
    instance = pmopt.read(components=rows, structure=structure, time_unit="hours")
    return instance.at(stopped=True, mission=2000, objective="reliability", **situation)


def jobs_done(durations, shutdown):
    jobs = [{"pm_duration": hours, "pm_people": 1} for hours in durations]
    plan = pmopt.solve(plant_of(jobs, shutdown=shutdown, people=1), compare=False).plan
    assert plan.status == "optimal"
    return len(plan.actions)


@pytest.mark.parametrize("solver", ["auto", "cbc", "cpsat", "dp", "bnb"])
@pytest.mark.parametrize("must", ["", "a,b,c"])
def test_one_long_decimal_does_not_lengthen_the_other_jobs(cli, solver, must):
    flags = "--objective", "reliability", "--solver", solver, "--must", must, "--json"
    plan = cli("solve", *EXACT_FIT, *flags).json["plan"]
    assert (list(plan["actions"]), plan["status"]) == (["a", "b", "c"], "optimal")
    assert plan["value"] == pytest.approx(0.9750, abs=5e-5)
    assert [(job["start"], job["end"]) for job in plan["timetable"]] == [(0, 16), (16, 32), (32, 48)]


def test_a_stop_of_a_schedule_is_filled_exactly_too():
    plant = pmopt.read(ANSWERS / "exact-fit.csv").at(shutdown=48, people=1, must="a,b,c")
    plan = pmopt.schedule(plant, stops=[0], horizon="1y", interval_cost=lambda *_: 0.0).plan
    assert list(plan.stops[0].actions) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("durations", "shutdown", "count"),
    [
        ([0.666666667] * 3, 2, 3),  # They pass two hours as written, but not to the second.
        ([0.333] * 3, 0.999, 3),  # They fit as written, but not if each is rounded up to a second.
        ([10 / 7] * 7, 10, 7),
        (
            [1.42857142] * 7 + [16.12345678],
            26.12345678,
            8,
        ),  # These have no coarse unit in common.
        ([1, 1], 1.99999, 2),
        ([1, 1, 1 + 1 / 3600], 3, 2),  # One second too long.
        ([0.333333333, 1e-9, 5], 1e30, 3),
    ],
)
def test_work_fits_if_it_does_as_written_or_to_the_second(durations, shutdown, count):
    assert jobs_done(durations, shutdown) == count


def test_a_coarse_tick_is_stated():
    jobs = [{"pm_duration": hours, "pm_people": 1} for hours in (1e7 + 0.123, 1e7, 3.7)]
    result = pmopt.solve(plant_of(jobs, shutdown=2e7, people=1), compare=False)
    assert any("rounds each duration down" in warning for warning in result.warnings)


def test_people_are_not_rounded_up_for_a_duration_that_was_rounded_down():
    plant = plant_of([{"pm_hours": 1, "pm_duration": 0.333333333}], shutdown=8, people=3)
    assert [job.people for job in pmopt.solve(plant).plan.timetable] == [3]


def test_a_window_counts_to_the_second_too():
    plant = plant_of([{"pm_duration": 0.666666667}, {"pm_duration": 0.667}], window="40min")
    assert list(pmopt.solve(plant).plan.actions) == ["p0"]
    assert list(pmopt.rank(plant, "cmp")["cmp"] > 0) == [True, False]
