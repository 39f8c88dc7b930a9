"""The command and the function as their users meet them: keys, files, refusals and output."""

import csv
import datetime
import re
import signal
import subprocess
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.forced import forced_work
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.solvers import cbc

PUMPS = "id,scale (years),shape,age (years),pm_cost,repair_cost\na,3,3,2,100,2000\nb,4,2.5,1,150,1500\n"
ROWS = [{"time": 0, "budget": 100, "cost": 20}, {"time": 1, "budget": 250, "cost": 30}]


def skid(**changes):
    return pmopt.schedule("skid", **{"compare": False} | changes)


def test_json_has_the_agreed_fields(cli):
    result = cli("schedule", "skid", "--json").json
    assert result.keys() >= {"objective", "plan", "alternatives", "assumptions", "warnings"}
    assert [each["solver"] for each in result["alternatives"]] == [
        "none",
        "own-interval",
        "greedy-index",
        "stop-by-stop",
    ]
    for plan in (result["plan"], *result["alternatives"]):
        assert plan.keys() >= {"solver", "status", "value", "bound", "cost", "availability", "seconds"}
        assert [stop["time"] for stop in plan["stops"]] == [0, 1, 2, 3]
        assert plan["cost"] == sum(stop["cost"] for stop in plan["stops"])
        paid = sum(stop["cost"] + stop["stop_cost"] for stop in plan["stops"])
        expected = sum(period["repair_cost"] + period["downtime_cost"] for period in plan["periods"])
        assert plan["value"] == pytest.approx(paid + expected)
    assert [stop["actions"] for stop in result["alternatives"][0]["stops"]] == [{}, {"relief": "pm"}, {}, {}]


def test_stops_can_be_written_in_many_ways(write):
    plant = pmopt.read(write("p.csv", PUMPS)).at(today="2027-01-01")
    expected = pmopt.schedule(plant, stops=ROWS, horizon=2).plan
    assert [stop.cost for stop in expected.stops] == [100, 250]

    book = openpyxl.Workbook()
    for name, rows in {
        "components": csv.reader(PUMPS.splitlines()),
        "Stops": [
            ["Date", "Budget (k)", "Cost"],
            [datetime.date(2027, 1, 1), 0.1, 20],
            [datetime.date(2028, 1, 1), 0.25, 30],
        ],
        "settings": [["today", "2027-01-01"], ["schedule.horizon", "24 months"], ["horizon", 50]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("p.xlsx")
    write("stops.csv", "Time (months),Budget,Cost\n0,100,20\n12,250,30\n")
    write("p.yaml", "components: p.csv\nschedule: {horizon: 2y, stops: stops.csv}\n")
    dated = [ROWS[0], {"date": "1 Jan 2028", "budget": "250", "cost": 30}]
    for result in (
        pmopt.schedule("p.xlsx"),
        pmopt.schedule("p.yaml"),
        pmopt.schedule(pmopt.read("p.csv", "stops.csv"), horizon="730d"),
        pmopt.schedule(plant, stops=dated, horizon="2028-12-31"),
        pmopt.schedule(plant, stops=pd.DataFrame(ROWS), horizon=2),
    ):
        assert result.plan.stops == expected.stops
        assert result.plan.value == pytest.approx(expected.value)
    for stops in ("0:1:1", "0,12months", (0, 1), range(2), "2027-01-01, 2028-01-01"):
        assert [stop.time for stop in pmopt.schedule(plant, stops=stops, horizon=2).plan.stops] == [0, 1]


def test_another_sheet_called_stops_hinders_only_a_schedule(write):
    book = openpyxl.Workbook()
    for row in csv.reader(PUMPS.splitlines()):
        book.active.append(row)
    sheet = book.create_sheet("stops")
    for row in (["Date", "Hours", "Cause"], ["2020-03-01", "ages", "flood"]):
        sheet.append(row)
    book.save("p.xlsx")
    assert pmopt.read("p.xlsx").ids == ("a", "b")
    with pytest.raises(pmopt.InputError, match=r"row 2.*'ages'"):
        pmopt.schedule("p.xlsx", horizon=3)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--stops 0,2,1", 2, "--stops: the stop at 1 does not come after the one at 2"),
        ("--stops 0:5:1", 2, "the stop at 4 is not before the `horizon` of 4"),
        ("--horizon 2.5", 2, r"skid.yaml, line \d+.*the stop at 3 is not before"),
        ("--stops 0:3", 2, "has no step"),
        ("--stops 0,soon", 2, "--stops: 'soon' is not a number"),
        ("--stops 0:3:0.001", 2, "3,001 stops. Give from 1 to the limit of 1,000"),
        ("--objective reliability", 2, "--objective: 'reliability' is not known"),
        ("--discount 8", 2, "write 8%"),
        ("--solver dp", 2, "unknown solver"),
        (
            "--stops 0 --horizon 3.5",
            3,
            "PM on relief every 3, but after the stop at 0, the horizon is 3.5 away",
        ),
        ("--stops 0,1 --budget 1000", 3, "relief.*the stop at 1, it costs 1,600, over the `budget` of 1,000"),
        ("--skip relief", 3, "relief is in `skip`"),
        ("--max-stops 0", 3, "relief.*`max_stops` is 0"),
        (
            "--must pump1,pump2 --total-budget 3500",
            3,
            "demands pump1, pump2 .* PM on relief .*`total_budget`",
        ),
    ],
)
def test_refusals(cli, words, status, message):
    outcome = cli("schedule", "skid", *words.split())
    assert outcome.status == status
    assert re.search(message, outcome.err), outcome.err


def test_missing_data_is_named(write):
    write("p.csv", PUMPS)
    for arguments, message in [
        ({"horizon": 2}, "needs `stops`"),
        ({"stops": [0]}, "needs `horizon`"),
        ({"stops": [0], "horizon": 2, "downtime_cost": 5}, "needs `repair_time`, which is missing for a, b"),
        (
            {"stops": [0], "horizon": 2, "interval_cost": lambda *_: None},
            r"interval_cost\('a', None, 0.0\) gave",
        ),
    ]:
        with pytest.raises(pmopt.InputError, match=message):
            pmopt.schedule("p.csv", **arguments)
    with pytest.raises(pmopt.InputError, match="a discount is a yearly rate"):
        pmopt.schedule(write("bare.csv", PUMPS.replace(" (years)", "")), stops=[0], horizon=2, discount=0.1)


def test_measured_wear_takes_imperfect_pm_only_now():
    wear = {"life": "gamma_process", "shape": 3, "rate": 3, "threshold": 2, "level": 1.5}
    plant = pmopt.read(
        components=[{"id": "liner", **wear, "pm_effect": 0.5, "repair_cost": 9}], structure="liner"
    )
    assert pmopt.schedule(plant, stops=[0], horizon=2).plan.stops[0].actions == {"liner": "pm"}
    with pytest.raises(pmopt.InputError, match="the wear of liner was measured now"):
        pmopt.schedule(plant, stops=[0, 1], horizon=2)


def test_a_request_too_large_is_refused():
    with pytest.raises(pmopt.InputError, match="38 components over 901 stops is past the limit"):
        pmopt.schedule("waterworks", stops="0:4.5:0.005", horizon=5)


def test_forced_work_moves_earlier_when_a_stop_is_full():
    rows = [{"id": name, "pm_cost": 10, "max_interval": 3} for name in "abc"]
    plant = pmopt.read(components=rows, structure="series(a, b, c)").at(budget=10)
    result = pmopt.schedule(plant, stops=[1, 2, 3], horizon=4)
    for plan in (result.plan, *result.alternatives):
        assert [len(stop.actions) for stop in plan.stops] == [1, 1, 1]
    with pytest.raises(
        pmopt.InfeasibleError, match="demands PM on a, b, c, but that does not fit the stops' `budget`"
    ):
        pmopt.schedule(plant, stops=[2, 3], horizon=4)


def test_thirds_that_pass_a_budget_in_their_last_digit_are_not_bought():
    rows = [
        {"id": f"p{n}", "scale": 1, "shape": 3, "age": 1, "pm_cost": 1000 / 3 + 1e-13, "repair_cost": 9000}
        for n in range(12)
    ]
    plant = pmopt.read(components=rows, structure=f"series({', '.join(row['id'] for row in rows)})")
    plan = pmopt.schedule(plant, stops=[0, 0.5], horizon=1, budget=1000, gap=0).plan
    assert (plan.status, [len(stop.actions) for stop in plan.stops]) == ("optimal", [2, 2])


def test_with_no_time_there_is_still_a_checked_schedule_and_a_bound():
    plan = skid(time_limit=0).plan
    assert plan.status == "feasible"
    assert plan.bound <= 55_326.5 <= plan.value


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(value, bound):
        if bound > 0 and not pressed:
            pressed.append(value)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    result = skid(total_budget=12_000, gap=0, progress=interrupt)
    assert result.plan.status == "feasible"
    assert result.plan.bound <= 60_740 <= result.plan.value + 0.1 <= pressed[0] + 0.1
    assert result.warnings == ("Interrupted: this is the best schedule found so far.",)


def test_a_solver_whose_bound_is_beaten_is_no_longer_believed():
    problem = skid()._problem
    forced = forced_work(problem, Clock())
    better = forced.copy()
    better[0, 1] = 2  # Overhaul pump1 now.
    incumbent = ScheduleIncumbent(problem, forced, 0.0)
    incumbent.raise_bound(50_000)
    incumbent.raise_bound(incumbent.loss, "cbc")
    assert incumbent.is_proven
    incumbent.offer(better)
    incumbent.raise_bound(incumbent.loss, "cbc")
    assert (incumbent.refuted, incumbent.bound, incumbent.is_proven) == ("cbc", 50_000, False)


def test_a_range_of_budgets(cli):
    result = cli("schedule", "skid", "--budget", "1000:7000:3000", "--gap", 0, "--json").json
    assert [point["budget"] for point in result["budgets"]] == [1000, 4000, 7000]
    assert result["budgets"][0]["plan"] is None
    assert "relief" in result["budgets"][0]["clash"]
    for point in result["budgets"][1:]:
        alone = skid(stops=[0, 1, 2, 3], stop_cost=600, budget=point["budget"], gap=0).plan
        assert point["plan"]["value"] == pytest.approx(alone.value)
    assert (
        "`budget` holds only at a stop with no `budget`, and every stop has one."
        in skid(budget=5).assumptions
    )


def test_failures_are_shown_though_one_part_has_no_life():
    rows = [{"id": "pump", "rate": 0.75, "repair_cost": 1}, {"id": "valve", "max_interval": 9}]
    plant = pmopt.read(components=[row | {"pm_cost": 1} for row in rows], structure="series(pump, valve)")
    assert "Failures" in (text := str(pmopt.schedule(plant, stops=[0], horizon=1)))
    assert text.split("Failures")[1].splitlines()[2].split()[-2:] == ["0.75", "0.75"]


def test_every_form_of_output(cli):
    names = ["s.xlsx", "s.html", "s.csv", "s.png"]
    outcome = cli(
        "schedule",
        "skid",
        "--budget",
        "4000:6000:2000",
        *(word for name in names for word in ("--out", name)),
    )
    for heading in ("Work list for stop 1", "Parts by stops", "Each period", "What another budget would buy"):
        assert heading in outcome.out
        assert heading in Path("s.html").read_text()
    sheets = pd.read_excel("s.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["work"].groupby("stop")["cost"].sum().tolist() == sheets["periods"]["spend"].tolist()
    assert sheets["parts by stops"].set_index("id").loc["pump1"].tolist()[1:3] == ["overhaul", "reseal"]
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("downtime_cost", [0, 2e6])
def test_an_exported_model_has_the_same_optimum(write, suffix, downtime_cost):
    plan = skid(export=f"m.{suffix}", downtime_cost=downtime_cost, gap=0).plan
    log = subprocess.run(
        [cbc.executable(), f"m.{suffix}", "solve"], capture_output=True, text=True, check=True
    ).stdout
    assert abs(float(re.search(r"Objective value: +(\S+)", log)[1])) == pytest.approx(plan.value, rel=1e-6)


def test_a_blank_among_the_stops_is_told():
    stops = [{"time": 0, "cost": 600}, {"time": 1, "budget": 6100}, {"time": 2, "budget": 6100, "cost": 600}]
    said = pmopt.schedule("skid", stops=stops, horizon=3, compare=False).assumptions
    assert [sentence for sentence in said if "is given for stop" in sentence] == [
        "No `budget` is given for stop 1, so it is taken as unlimited there.",
        "No `cost` is given for stop 2, so it is taken as 0 there.",
    ]
