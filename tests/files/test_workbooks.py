"""Workbooks as programs really save them."""

import datetime
from pathlib import Path

import openpyxl
import pytest

import pmopt

WORKBOOKS = Path(__file__).parent / "faults" / "workbooks"


def saved(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save("plant.xlsx")
    return "plant.xlsx"


@pytest.mark.parametrize(
    ("name", "reliability"),
    [
        ("merged-block", 0.93677),
        ("prefixed", 0.93677),
        ("hidden-sheet", 0.93677),
        ("strict", 0.93677),
        ("literal-percent", 0.99995),
    ],
)
def test_what_the_owner_sees_is_read(name, reliability):
    assert round(pmopt.rank(WORKBOOKS / f"{name}.xlsx").attrs["reliability"], 5) == reliability


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("error-cell", r"row 2, column B \(group\): the cell holds the error #REF!"),
        ("uncalculated", r"row 2, column E \(pm_cost\): a formula that was never calculated"),
        ("date-in-age", r'row 2, column E \(Age\).*columns={"Age": "last_pm"}'),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_named(name, words):
    with pytest.raises(pmopt.InputError, match=words):
        pmopt.read(WORKBOOKS / f"{name}.xlsx")


def test_the_advice_for_a_date_in_the_age_column_works():
    plant = pmopt.read(WORKBOOKS / "date-in-age.xlsx", columns=["Age=last_pm"]).at(today="2024-01-06")
    assert list(plant.components.numbers["age"]) == [366 * 24, 24]


def test_headings_and_footnotes_are_not_components():
    plant = pmopt.read(WORKBOOKS / "section-rows.xlsx")
    assert plant.ids == ("P-1A", "P-1B")
    assert any("RAW WATER INTAKE" in sentence for sentence in plant.assumptions)


def test_number_formats_give_units_and_times_of_day_give_durations(write):
    rows = [["Tag", "MTBF", "Age", "PM cost", "Job duration"], ["a", 2, 6, 50, datetime.time(1, 30)]]

    def formats(book):
        for cell, shown in (("B2", '0 "yrs"'), ("C2", '0" months"'), ("D2", "[$€-407]#,##0")):
            book["Assets"][cell].number_format = shown

    plant = pmopt.read(saved({"Assets": rows}, formats))
    assert (plant.time_unit, plant.currency, plant.components.numbers["age"][0]) == ("years", "EUR", 0.5)
    assert plant.components.actions.duration[0] * 8760 == pytest.approx(1.5)


def test_sheets_of_types_and_settings(write):
    sheets = {
        "Summary": [["Type", "PM cost"], ["pump", "see below"]],
        "Assets": [["Kit", "Type", "Last PM"], ["a", "pump", "01/02/2024"]],
        "Lives": [["Type", "MTBF (days)"], ["Pump", 100]],
        "Settings": [
            ["dates", "dmy"],
            ["today", datetime.date(2024, 2, 11)],
            ["column.Kit", "id"],
            ["Mission (weeks)", 2],
        ],
    }
    plant = pmopt.read(saved(sheets))
    assert (
        plant.components.numbers["age"][0],
        plant.components.numbers["rate"][0],
        plant.situation.mission,
    ) == (10, 0.01, 14)
    assert any("'Summary' was not read" in sentence for sentence in plant.assumptions)


def test_the_template_solves_fits_and_helps(cli):
    cli("examples", "waterworks", "--as", "xlsx")
    assert round(cli("solve", "waterworks.xlsx", "--json").json["plan"]["value"], 6) == 0.418688
    fits = [
        cli("fit", log, "--by", "type", "--today", "2027-01-04", "--json").json["fits"]
        for log in ("waterworks.xlsx", "waterworks")
    ]
    assert fits[0] == fits[1]
    register = openpyxl.load_workbook("waterworks.xlsx")["Register"]
    assert isinstance(register["H2"].value, datetime.datetime)
    assert all(check.prompt for check in register.data_validations.dataValidation)
