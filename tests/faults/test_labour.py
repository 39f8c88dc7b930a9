"""Labour that a register leaves out, and hours in tables whose other times are in years."""

import csv
from pathlib import Path

import pytest

import pmopt

JOB_HOURS = Path(__file__).parent / "answers/job-hours.csv"
SHUTDOWN = {"shutdown": "5d", "people": "fitter=2", "mission": "1y"}


def test_missing_labour_is_people_times_duration():
    plant = pmopt.read(JOB_HOURS).at(**SHUTDOWN)
    result = pmopt.solve(plant)
    assert (len(result.plan.actions), result.plan.hours) == (2, 96)
    assert any("people times its duration" in sentence for sentence in result.assumptions)
    assert pmopt.solve(plant.at(hours=50)).plan.hours == 48
    assert pmopt.solve(plant.at(hours=50, shutdown=None)).plan.hours == 48


def test_it_is_so_at_each_stop_of_a_schedule():
    plant = pmopt.read(
        JOB_HOURS, components=[{"id": "GB-1", "repair_cost": 1e6}, {"id": "GB-2", "repair_cost": 1e6}]
    )
    assert [stop.hours for stop in pmopt.schedule(plant, stops=[0, 1], horizon=4, hours=50).plan.stops] == [
        48,
        48,
    ]


@pytest.mark.parametrize(
    ("row", "unit", "hours"),
    [
        ({"pm_duration": "50min", "pm_people": 6}, "days", 5),
        ({"pm_duration": 2}, "days", 48),
        ({"pm_duration": 2, "pm_people": 3}, "", 6),
        ({"pm_duration": 2}, "", 0),
        ({"pm_duration": 2, "pm_people": 3, "pm_hours": 0}, "days", 0),
    ],
)
def test_what_is_worked_out(row, unit, hours):
    plant = pmopt.read(components=[{"id": "a", **row}], structure="a", time_unit=unit or None)
    assert plant.parts["a"].actions[0].hours == hours


def test_an_action_and_a_repair_have_it_too():
    part = {"id": "a", "scale": 9, "shape": 2, "age": 5, "pm_people": 2, "repair_time": "7h"}
    actions = [{"component": "a", "action": "reseal", "duration": "3h"}]
    plant = pmopt.read(components=[part], actions=actions, structure="a", time_unit="years")
    plant = plant.at(stopped=True, mission=1, objective="reliability")
    assert pmopt.solve(plant).plan.hours == 6
    assert pmopt.solve(plant.at(out_of_service="a")).plan.hours == 14


def test_hours_are_named_as_hours(cli):
    flags = "--shutdown", "5d", "--people", "fitter=2", "--mission", "1y", "--out", "t.csv"
    assert cli("solve", JOB_HOURS, *flags).status == 0
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [(float(row["start_hours"]), float(row["end_hours"])) for row in rows] == [(0, 24), (24, 48)]
    assert (rows[0]["time_unit"], float(rows[0]["age"])) == ("years", 8)


def test_every_other_table_names_its_hours():
    plant = pmopt.read(JOB_HOURS).at(**SHUTDOWN)
    result = pmopt.solve(plant.at(window="2d"))
    timetable, limits = result.to_frame("timetable"), result.to_frame("limits").set_index("name")
    assert (list(timetable["end_hours"]), set(timetable["time_unit"])) == ([24, 48], {"hours"})
    assert limits["unit"].to_dict() == {"window": "years", "shutdown": "hours", "Fitter": "people"}
    assert list(pmopt.sweep(plant, shutdown=(24, 48, 24)).to_frame()["shutdown_hours"]) == [24, 48]
    stops = pmopt.schedule(plant, stops=[1], horizon=2, must="GB-1", interval_cost=lambda *_: 0.0)
    assert stops.to_frame("timetables")[["time", "end_hours"]].to_numpy().tolist() == [[1, 24]]
