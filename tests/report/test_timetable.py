import base64
import itertools
import re
from pathlib import Path

import openpyxl
import pytest

import pmopt
from pmopt.report.content.timetable import _bars
from tests.selection.test_benders import THREE_MECHANICS, jobs_plant


def test_the_timetable_is_in_every_form(cli):
    outs = [word for suffix in ("csv", "xlsx", "html", "svg") for word in ("--out", f"plan.{suffix}")]
    command = [
        "solve",
        "waterworks",
        "--shutdown",
        "2d",
        "--people",
        "mechanics=3,electrician=1",
        "--no-compare",
    ]
    text, timetable = cli(*command, *outs).out, cli(*command, "--json").json["plan"]["timetable"]
    assert list(timetable[0]) == ["id", "trade", "people", "start", "end"]
    header, *rows = openpyxl.load_workbook("plan.xlsx")["timetable"].values
    assert {(row[0], *row[2:6]) for row in rows} == {tuple(job.values()) for job in timetable}
    assert header[2:6] == ("trade", "people", "start", "end")
    assert (
        Path("plan.csv")
        .read_text()
        .splitlines()[0]
        .endswith(",trade,people,start,end,time_unit,currency,start_hours,end_hours")
    )
    (picture,) = re.findall(
        r'Gantt chart, by trade" src="data:image/svg\+xml;base64,([^"]+)', Path("plan.html").read_text()
    )
    for job in timetable:
        assert re.search(rf"{job['trade']} +{job['id']} .* {job['start']:g} +{job['end']:g}\n", text)
        for chart in (Path("plan.svg").read_text(), base64.b64decode(picture).decode()):
            assert f">{job['id']}<" in chart
            assert f">{job['trade']}<" in chart


def test_no_person_in_the_chart_has_two_jobs_at_once():
    jobs = pmopt.solve(THREE_MECHANICS.at(people=5), compare=False).plan.timetable
    bars = list(_bars(jobs))
    assert max(bar.end for bar in bars) == 5
    assert all(sum(bar.end - bar.first for bar in bars if bar.job == job) == job.people for job in jobs)
    for one, other in itertools.combinations(bars, 2):
        share_a_lane = one.first < other.end and other.first < one.end
        assert not (share_a_lane and one.job.start < other.job.end and other.job.start < one.job.end)


@pytest.mark.parametrize("shutdown", [0, 1])
def test_a_shutdown_too_short_for_anything_can_be_shown(shutdown, tmp_path):
    result = pmopt.solve(jobs_plant([(1, 6, 5), (1, 0, 1 - shutdown)], shutdown=shutdown, people=1))
    result.save(tmp_path / "plan.html")
    assert len(result.plan.timetable) == 1 - shutdown


def test_what_is_guessed_about_the_work_is_said():
    rows = [
        {"id": "a", "pm_hours": 8, "pm_duration": 4, "trade": "fitter", "age": 5, "max_interval": 4},
        {"id": "b", "pm_hours": 3, "trade": "welder"},
        {"id": "c", "pm_duration": 2, "pm_people": 1},
    ]
    plant = pmopt.read(components=rows, structure="series(a, b, c)").at(objective="count")
    said = " ".join(pmopt.solve(plant.at(shutdown=8, people="fitter=2,weldor=1")).assumptions)
    for words in (
        "so they are unlimited: welder.",
        "never wait for people: c.",
        "No job is for weldor",
        "rounded up: a.",
        "need one person: b.",
        "over its people: b.",
        "taken as hours",
        "so every plan includes them: a.",
    ):
        assert words in said


def test_a_total_cost_is_broken_down_and_shown_with_availability():
    result = pmopt.solve(pmopt.read("waterworks").at(downtime_cost="5000/h"), "total-cost")
    parts = re.search(
        r"is ([\d,]+) GBP for PM, ([\d,]+) GBP for .* and ([\d,]+) GBP for downtime",
        " ".join(repr(result).split()),
    ).groups()
    assert sum(int(part.replace(",", "")) for part in parts) == pytest.approx(result.plan.value, abs=1.5)
    assert ("Availability" in repr(result), "Mission reliability" in repr(result)) == (True, False)


def test_why_a_part_that_is_due_cannot_go():
    rows = [{"id": "a", "age": 5, "max_interval": 4}]
    plant = pmopt.read(components=rows, structure="series(a)").at(objective="count", stopped=True)
    explanation = pmopt.solve(plant, why="a").to_dict()["why"]["explanation"]
    assert "pass its `max_interval`. It cannot be forced out." in explanation
