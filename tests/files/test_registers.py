"""A plant's own register: units, dates, headings, modes and types, each converted, said or refused."""

import datetime
import math
from pathlib import Path

import pandas as pd
import pytest

import pmopt
from pmopt.files import bundled

FAULTS = Path(__file__).parent / "faults"
TABLES = FAULTS / "tables"
PLAN = "--stopped", "--objective", "reliability", "--json"


def survival(mtbf, shape, age):
    return math.exp(-((age * math.gamma(1 + 1 / shape) / mtbf) ** shape))


def now(*sources, **keys):
    return pmopt.rank(pmopt.read(*sources, **keys), "birnbaum").attrs


def said(result, *words):
    assumptions = result["assumptions"] if isinstance(result, dict) else result.assumptions
    return any(all(word in sentence for word in words) for sentence in assumptions)


def test_the_waterworks_as_it_stands(cli):
    flags = "--today", "2027-01-04", "--budget", 60000, "--mission", "1y", *PLAN
    result = cli("solve", bundled.path_of("waterworks", ".csv"), *flags).json
    clean = cli("solve", FAULTS / "waterworks-clean.yaml", *flags[2:]).json
    assert (round(result["plan"]["value"], 6), result["plan"]["cost"]) == (0.418688, 59410)
    assert result["plan"]["actions"] == clean["plan"]["actions"]
    assert (result["time_unit"], result["currency"], result["situation"]["today"]) == (
        "years",
        "GBP",
        "2027-01-04",
    )
    for words in (("PLC-603", "constant failure rate"), ("2027-01-04",), ("Standby",), ("Raw water 2 of 3",)):
        assert said(result, *words)


def test_check_shows_the_plant_as_understood(cli):
    result = cli("check", "waterworks", "--json").json
    columns = {column["heading"]: (column["key"], column["unit"]) for column in result["columns"]}
    assert (columns["MTBF (years)"], columns["System"]) == (("mtbf", "years"), ("group", ""))
    assert (result["groups"][0]["needed"], result["groups"][0]["trains"]["C"]) == (2, ["P-101C", "M-101C"])
    assert "P-101A, M-101A" in cli("check", "waterworks").out


def test_assumptions_stand_next_to_the_decision(cli):
    out = cli("solve", "waterworks", "--out", "plan.html").out
    for text in (out, Path("plan.html").read_text("utf-8")):
        assert text.index("proven optimal") < text.index("constant failure rate") < text.index("greedy-index")


def test_ages_run_from_the_later_date_to_today(cli, write):
    result = cli("rank", TABLES / "dates.csv", "--today", "1 June 2026", "--json").json
    assert result["reliability"] == pytest.approx(survival(12000, 2.5, 8760) * survival(50000, 2, 1904 * 24))
    write(
        "p.csv",
        "Tag,MTBF (days),Beta,Installed,Last PM\na,900,2,2020-01-01,2024-01-01\nb,900,2,2024-01-01,never\n",
    )
    age = (datetime.date.today() - datetime.date(2024, 1, 1)).days
    assert now("p.csv")["reliability"] == pytest.approx(survival(900, 2, age) ** 2)
    assert said(now("p.csv"), "this machine's date")
    at_time = cli("rank", "p.csv", "--time", 100, "--json").json
    assert at_time["reliability"] == pytest.approx(survival(900, 2, 100) ** 2)
    assert said(at_time, "dates play no part")
    assert (
        "row 2, column E (Last PM): 2024-01-01 is after today"
        in cli("rank", "p.csv", "--today", "2023-01-01").err
    )


def test_the_order_of_day_and_month_is_never_guessed(cli, write):
    write("p.csv", "Tag,MTBF (days),Beta,Last PM\na,900,2,01/02/2024\nb,900,2,03/03/2024\n")
    outcome = cli("rank", "p.csv", "--today", "2024-03-03")
    assert (outcome.status, "row 2, column D" in outcome.err, "--dates dmy" in outcome.err) == (2, True, True)
    for order, age in (("dmy", 31), ("mdy", 61)):
        result = cli("rank", "p.csv", "--today", "2024-03-03", "--dates", order, "--json").json
        assert result["reliability"] == pytest.approx(survival(900, 2, age))
    # Requests that do not need the dates are still answered.
    assert (
        cli("rank", "p.csv", "--time", 5).status
        == cli("rank", "p.csv", "--measure", "structural").status
        == 0
    )
    assert cli("rank", write("q.csv", "Tag,MTBF,Beta,Age,Last PM\na,900,2,5,01/02/2024\n")).status == 0


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Tag,MTBF,Beta,Last PM\na,9,2,2024-01-01\n", "`time_unit`"),
        ("Tag,MTBF (h),Beta,Last PM\na,9,2,2024-01-01\nb,9,2,31/02/2024\n", "row 3, column D"),
        ("Tag,MTBF (cycles),Beta,Age (h)\na,9,2,1\n", "row 2, column D.*cycles"),
        ("Tag,MTBF (km),Beta,Last PM\na,9,2,2024-01-01\n", "Add an `age` in km"),
        ("Tag,MTBF (h),Beta,Age\na,9,2,3 furlongs\n", "not a number with a unit of time"),
        ("Tag,MTBF (h),Group\na,9,#N/A\n", "the error #N/A"),
        ("Thing,MTBF (h),Beta\na,9,2\n", "'Thing', 'MTBF \\(h\\)', 'Beta'.*`columns="),
        ("Tag,Weibull b,Scale\na,2,9\n", "ignored: 'Weibull b'"),
    ],
)
def test_what_cannot_be_converted_is_refused_by_name(write, table, words):
    with pytest.raises(pmopt.InputError, match=words):
        now(write("p.csv", table))


def test_blanks_are_said_and_so_is_a_plant_with_no_ages(cli, write):
    result = cli("solve", TABLES / "blanks.csv", "--mission", 8760, *PLAN).json
    assert said(result, "taken as new", "P-1A")
    assert said(result, "constant failure rate", "P-2")
    out = cli("solve", write("p.csv", "Tag,MTBF,Beta\na,9,2\n"), "--mission", 1, "--stopped").out
    assert "taken as new" in " ".join(out.split("\n\n")[1].split())


@pytest.mark.parametrize(
    ("name", "reliability"),
    [
        ("years-and-hours", survival(4, 2.5, 3.5)),
        ("unit-words", survival(12000, 2.5, 1.2 * 8760)),
        ("units-unbracketed", survival(12000, 2.5, 1.2 * 8760)),
        ("rate-fpmh", 0.998451),
        ("group-case", 0.561663),
        ("modes", survival(12000, 2.5, 9000) * survival(40000, 1.8, 9000) * survival(50000, 2, 20000)),
    ],
)
def test_tables_that_are_easily_misread(cli, name, reliability):
    assert cli("check", TABLES / f"{name}.csv", "--json").json["reliability"] == pytest.approx(
        reliability, abs=1e-6
    )


@pytest.mark.parametrize("order", [1, -1])
def test_units_are_converted_across_files(cli, order):
    files = [TABLES / "ages-in-years.csv", TABLES / "lives-in-hours.csv"][::order]
    plan = cli("solve", *files, "--budget", 5, "--mission", 8760, *PLAN).json["plan"]
    assert (list(plan["actions"]), round(plan["value"], 6)) == (["B1"], 0.328451)


def test_each_document_keeps_its_own_unit():
    days = {
        "time_unit": "days",
        "components": [{"id": "a", "mtbf": 10, "shape": 2}],
        "situation": {"mission": 1},
    }
    hours = {
        "time_unit": "hours",
        "components": [{"id": "a", "age": 48, "pm_hours": "90min"}],
        "structure": "a",
    }
    plant = pmopt.read(days, hours)
    assert (plant.situation.mission, plant.components.actions.hours[0]) == (24, 1.5)
    assert now(days, hours)["reliability"] == pytest.approx(survival(10, 2, 2))
    assert plant.at(mission=datetime.timedelta(days=2), window="1 wk").situation.window == 168


@pytest.mark.parametrize(
    ("in_years", "in_hours"),
    [
        ({"mu": 0.5, "sigma": 0.4}, {"mu": 0.5 + math.log(8760), "sigma": 0.4}),
        ({"shape": 3, "rate": 2, "threshold": 4}, {"shape": 3 / 8760, "rate": 2, "threshold": 4}),
        ({"rate": 0.3}, {"rate": 0.3 / 8760}),
        ({"scale": 2, "shape": 3, "shift": 0.5}, {"scale": 17520, "shape": 3, "shift": 4380}),
    ],
)
def test_every_life_converts_and_takes_a_usage(in_years, in_hours):
    def lasting(document, mission, **keys):
        plant = pmopt.read(document, structure="a", **keys).at(mission=mission, crew=0)
        return pmopt.solve(plant, "reliability", compare=False).plan.value

    clean = lasting({"components": [{"id": "a", "age": 8760, **in_hours}]}, 4380)
    part = {"id": "a", "age": 1, **in_years}
    assert 0.05 < clean < 0.99
    assert lasting({"time_unit": "y", "components": [part]}, "6 months", time_unit="h") == pytest.approx(
        clean
    )
    assert lasting({"time_unit": "y", "components": [part | {"usage": "25%"}]}, 2) == pytest.approx(clean)


@pytest.mark.parametrize(
    ("heading", "cell"), [("Usage", 0.5), ("Utilisation (%)", 50), ("Usage (h/day)", 12)]
)
def test_dates_are_calendar_time_and_lives_running_time(write, heading, cell):
    write("p.csv", f"Tag,MTBF (days),Beta,Last PM,{heading}\na,100,2,2024-01-01,{cell}\n")
    assert now("p.csv", situation={"today": "2024-03-01"})["reliability"] == pytest.approx(
        survival(100, 2, 30)
    )


def test_thousands_are_scaled_unless_all_money_is_in_them(cli, write):
    plan = cli("solve", TABLES / "kilo-cost.csv", "--budget", 10000, "--mission", 8760, *PLAN).json["plan"]
    assert (list(plan["actions"]), plan["cost"]) == (["P-1A"], 9500)
    for repair, cells, currency, cost in (
        ("Repair cost (£k)", 31, "kGBP", 1.1),
        ("Repair cost", 31, "kGBP", 1.1),
        ("Repair cost", 31000, "GBP", 1100),
    ):
        plant = pmopt.read(write("p.csv", f"Tag,MTBF,PM cost £000,{repair}\na,9,1.1,{cells}\n"))
        assert (plant.currency, plant.components.actions.cost[0]) == (currency, cost)
        assert (
            plant.at(budget="£1,100.00").situation.budget == plant.at(budget="1.1k").situation.budget == cost
        )


def test_clashing_units_stop_only_the_requests_that_need_both(cli, write):
    write(
        "p.csv", "Tag,MTBF (cycles),Beta,Age (cycles),MTTR (h),PM cost (£),Repair cost (€)\na,9,2,5,3,1,2\n"
    )
    assert cli("solve", "p.csv", "--budget", 5, "--mission", 2, *PLAN).json["plan"]["cost"] == 1
    assert "one currency" in cli("solve", "p.csv", "--stopped", "--objective", "cicmi").err
    assert "--budget: this is in EUR" in cli("solve", "p.csv", "--budget", "€5", *PLAN).err
    assert "cannot be converted to cycles" in cli("solve", "p.csv", "--mission", "1y", *PLAN).err
    assert "lives are in cycles" in cli("simulate", "p.csv", "--horizon", 5).err


def test_a_row_of_units_and_a_unit_that_is_not_understood(write):
    write("p.csv", "Tag,MTBF,Beta,Age\n,[years],-,months\na,2,2,6\n")
    assert now("p.csv")["reliability"] == pytest.approx(survival(2, 2, 0.5))
    result = now(write("p.csv", "Tag,MTBF (batches),Beta,Age (batches)\na,2,2,1\n"))
    assert result["reliability"] == pytest.approx(survival(2, 2, 1))
    assert said(result, "'batches'", "not understood")


def test_a_third_weibull_parameter_is_pointed_out(cli):
    flags = "--budget", 100, "--mission", 150, *PLAN
    assert said(cli("solve", TABLES / "weibull-location.csv", *flags).json, '--column "Location=shift"')
    plan = cli("solve", TABLES / "weibull-location.csv", "--column", "Location=shift", *flags).json["plan"]
    assert (list(plan["actions"]), round(plan["value"], 6)) == (["seal"], 0.99005)
    assert said(now(TABLES / "weibull-threshold.csv"), 'columns={"Threshold": "shift"}')
    assert now(TABLES / "weibull-threshold.csv", columns={"Threshold": "shift"})["reliability"] == 1


def test_jobs_in_sequence_point_to_the_shutdown(cli):
    result = cli(
        "solve", TABLES / "jobs-in-sequence.csv", "--mission", 8760, "--window", 48, "--one-at-a-time", *PLAN
    )
    assert len(result.json["plan"]["actions"]) == 3
    assert any("--shutdown" in warning for warning in result.json["warnings"])


def test_new_names_never_displace_a_column_or_misread_one(write):
    header = "Tag,Asset No.,MTBF,Beta,Age,Running hours,Shift,Duty,Installed,Usage,System,Labour (£)"
    result = now(
        write(
            "p.csv", f"{header}\na,1,9,2,5,700,Night,Heavy,Yes,4100,x,5\nb,2,9,2,5,800,Day,Light,No,90,x,5\n"
        )
    )
    assert result["reliability"] == pytest.approx(survival(9, 2, 5) ** 2)
    assert pmopt.read("p.csv").ids == ("a", "b")
    assert said(result, *(f"'{heading}'" for heading in header.split(",")[5:]), "'Asset No.'")


def test_a_description_still_names_its_component(write):
    write("p.csv", "Asset No.,Description,Probability\n1,pump,0.1\n2,fan,0.2\n")
    write("costs.csv", "id,pm_cost\nfan,7\n")
    plant = pmopt.read("p.csv", "costs.csv", structure="parallel(pump, fan)").at(failed="pump")
    assert (plant.ids, plant.situation.failed, plant.components.actions.cost[1]) == (("1", "2"), ("1",), 7)
    assert pmopt.read(write("p.csv", "Asset No.,Description,Probability\n1,pump,0.1\n1,fan,0.2\n")).ids == (
        "pump",
        "fan",
    )


def test_columns_are_named_by_flag_file_or_argument(cli, write):
    write("p.csv", "Thing,Life in yrs,b,Age,Worn (months)\na,2,2,9,6\n")
    columns = {"Thing": "id", "Life in yrs": "mtbf", "b": "shape", "Worn": "age"}
    flags = [word for heading, key in columns.items() for word in ("--column", f"{heading}={key}")]
    write("s.yaml", f"columns: {columns}")
    for result in (
        cli("rank", "p.csv", *flags, "--json").json,
        now("p.csv", "s.yaml"),
        now("p.csv", columns=columns),
    ):
        assert result["reliability"] == pytest.approx(survival(2, 2, 0.5))
    assert now("p.csv", columns=columns | {"Worn": "", "Age": ""})["reliability"] == 1
    assert said(now("p.csv", columns=columns | {"Nope": "age"}), "'Nope'", "no part")
    assert "Did you mean 'shape'" in cli("rank", "p.csv", "--column", "b=shap").err


def test_modes_are_in_series_and_the_id_stands_for_all(write):
    write("p.csv", "Tag,Mode,Probability,Group\nA,seal,0.1,g\nA,bearing,0.2,\nB,seal,0.5,g\n")
    plant = pmopt.read("p.csv").at(skip="A", must="B")
    assert (plant.ids, plant.situation.skip) == (("A/seal", "A/bearing", "B"), ("A/seal", "A/bearing"))
    for keys in (
        {},
        {"structure": "parallel(A, B)"},
        {"fault_tree": "and(A, B)"},
        {"cut_sets": [["A", "B"]]},
    ):
        assert now("p.csv", **keys)["reliability"] == pytest.approx(1 - 0.28 * 0.5)
    write("register.csv", "Tag,Group,PM cost\nA,g,5\nB,g,6\n")
    write("modes.csv", "Tag,Mode,Probability\nA,seal,0.1\nA,bearing,0.2\nB,seal,0.5\n")
    for files in (("register.csv", "modes.csv"), ("modes.csv", "register.csv")):
        assert now(*files)["reliability"] == pytest.approx(1 - 0.28 * 0.5)
    write("actions.csv", "Tag,Mode,Action,Cost\nA,bearing,swap,3\n")
    assert list(pmopt.read("p.csv", "actions.csv").components.actions.name) == ["pm", "swap", "pm"]


def test_a_type_gives_what_a_component_lacks(write):
    write("types.csv", "Type,MTBF (years),Beta,PM cost\nPump,2,3,50\n")
    write(
        "p.csv", "Tag,Type,MTBF (h),Rate (1/h),Age (h)\na,PUMP,,,8760\nb,pump,8760,,8760\nc,pump,,1e-5,8760\n"
    )
    expected = survival(2, 3, 1) * survival(1, 3, 1) * math.exp(-0.0876)
    for files in (("types.csv", "p.csv"), ("p.csv", "types.csv")):
        assert now(*files)["reliability"] == pytest.approx(expected)
        assert list(pmopt.read(*files).components.actions.cost) == [50] * 3


def test_duty_sets_how_many_are_needed_and_a_dash_is_no_group():
    frame = pd.DataFrame({"id": list("abcde"), "probability": 0.1, "group": ["g", "G ", "g", "-", "-"]})
    marked = frame.assign(duty=["Duty", "duty", "Stand-by", None, None])
    assert now(marked)["reliability"] == pytest.approx(0.972 * 0.81)
    assert now(marked.assign(needed=[1, 1, 1, None, None]))["reliability"] == pytest.approx(0.999 * 0.81)


def test_names_that_are_defined_apart_stay_apart():
    parts = [
        {"id": "a", "score": 1, "pm_cost": 0, "setup": "Crane"},
        {"id": "b", "score": 1, "pm_cost": 0, "setup": "crane"},
    ]
    for setups, cost in (({"CRANE": 5}, 5), ({"Crane": 5, "crane": 7}, 12)):
        plant = pmopt.read(components=parts, setups=setups, structure="series(a, b)").at(stopped=True)
        assert pmopt.solve(plant, "given").plan.cost == cost


def test_a_lone_id_is_a_heading_unless_a_structure_names_it(write):
    write("p.csv", "Tag,Name,Score\nINTAKE,,\na,,1\n,Second hall,\nb,,\n")
    assert pmopt.read("p.csv").ids == ("a",)
    assert pmopt.read("p.csv", structure="series(a, b)").ids == ("a", "b")
    assert said(pmopt.read("p.csv"), "'INTAKE', 'b'")


def test_keys_that_play_no_part_are_said(cli, write):
    write("p.csv", "Tag,MTBF,Beta,Age,PM cost\na,9,2,5,1\n")
    flags = "--time", 3, "--today", "2020-01-01", "--hours", 4, "--improve", "parallel", "--mission", 1
    result = cli("solve", "p.csv", *flags, *PLAN).json
    assert all(said(result, f"`{key}` plays no part") for key in ("time", "today", "hours", "improve"))


def test_reliability_stands_in_where_cicmi_lacks_its_costs(cli):
    flags = TABLES / "blanks.csv", "--stopped", "--mission", 8760, "--json"
    result = cli("solve", *flags).json
    assert (result["objective"], said(result, "`reliability` in its place")) == ("reliability", True)
    assert cli("sweep", *flags, "--budget", "0:10k").json["objective"] == "reliability"
    assert "needs `repair_cost`" in cli("solve", *flags, "--objective", "cicmi").err


def test_what_is_written_carries_its_units():
    frame = pmopt.sweep("waterworks", budget="0:20k:10k", time="0:1y:6months", compare=False).to_frame()
    assert (set(frame["budget"]), set(frame["time"])) == ({0, 10000, 20000}, {0, 0.5, 1})
    assert (set(frame["time_unit"]), set(frame["currency"])) == ({"years"}, {"GBP"})


def test_numbered_work_shifts_are_no_weibull_shift(write):
    result = now(write("p.csv", "Tag,MTBF,Beta,Age,Shift\na,9,2,5,1\nb,9,2,5,2\n"))
    assert result["reliability"] == pytest.approx(survival(9, 2, 5) ** 2)
    assert said(result, 'columns={"Shift": "shift"}')


@pytest.mark.parametrize(
    ("parts", "actions"),
    [
        (
            "id,scale,shape,age\na,10,2,5\nb,10,2,5\n",
            "id,action,cost,pm_effect\na,clean,1,0.5\nb,clean,1,low\n",
        ),
        ("id,scale,shape,age,pm_cost,Typical PM effect\na,10,2,5,1,0.5\nb,10,2,5,1,low\n", ""),
    ],
)
def test_an_unreadable_effect_is_not_planned_as_a_full_renewal(cli, write, parts, actions):
    files = [write(name, text) for name, text in (("parts.csv", parts), ("jobs.csv", actions)) if text]
    refused = cli("solve", *files, "--budget", 1, "--mission", 1, *PLAN)
    assert refused.status == 2 and "row 3" in refused.err and "'low'" in refused.err
    assert cli("rank", *files, "--measure", "structural").status == 0


def test_an_error_value_does_not_take_a_part_out_of_its_group(write):
    path = write("parts.csv", "id,System,train,rate\na,pumps,A,1\nb,pumps,B,1\nc,#REF!,,1\n")
    with pytest.raises(pmopt.InputError, match=r"row 4, column B \(System\).*#REF!"):
        pmopt.read(path)
    assert pmopt.read(path, structure="parallel(a, b, c)").ids == ("a", "b", "c")


def test_an_unreadable_score_stops_the_request_that_uses_it(cli, write):
    parts = write("parts.csv", "id,probability,pm_cost,Typical score\na,0.1,1,2\nb,0.1,1,2\nc,0.1,1,high\n")
    refused = cli("solve", parts, "--objective", "given")
    assert refused.status == 2 and "row 4" in refused.err and "'high'" in refused.err
    assert cli("solve", parts, "--objective", "reliability").status == 0
