"""Dates that were misread in silence, or refused though the first release planned their registers."""

import datetime
from datetime import date
from pathlib import Path

import openpyxl
import pytest

import pmopt

DATES = Path(__file__).parent / "dates"
TODAY = date(2027, 1, 4)


def days_read(path, **keys):
    """Each part's date, worked back from its age. None for a part that has none."""
    plant = pmopt.read(path, **keys).at(today=TODAY)
    pmopt.rank(plant, "birnbaum")
    ages = [part.values.get("age") for part in plant.parts.values()]
    return [None if age is None else str(TODAY - datetime.timedelta(round(age * 365))) for age in ages]


def register(write, *cells, heading="Last overhaul"):
    rows = "".join(f'p{number},6,2.5,"{cell}"\n' for number, cell in enumerate(cells))
    return write("r.csv", f"id,MTBF (years),shape,{heading}\n{rows}")


def assumed(cli, path, *flags):
    return " ".join(cli("check", path, "--today", TODAY, "--json", *flags).json["assumptions"])


def test_a_year_that_could_come_first_is_pointed_out(cli):
    path = DATES / "yy-mm-dd.csv"
    assert "is read as 2005-01-24. If its year comes first, it is 2024-01-05: pass --dates ymd" in assumed(
        cli, path
    )
    assert days_read(path, dates="ymd") == ["2024-01-05", "2025-06-12", "2023-11-20"]
    assert days_read(path, dates="dmy") == days_read(path) == ["2005-01-24", "2012-06-25", "2020-11-23"]
    assert "year comes first" not in assumed(cli, path, "--dates", "dmy")


def test_so_is_one_beside_a_months_name_or_among_the_stops(cli, write):
    assert "it is 2024-01-05" in assumed(cli, register(write, "24-Jan-05"))
    assert days_read(register(write, "24-Jan-05", "4 Jan 2024"), dates="ymd") == ["2024-01-05", "2024-01-04"]
    result = pmopt.schedule("waterworks", stops="28-03-30", horizon="4y", solver="none", compare=False)
    assert any("it is 2028-03-30" in sentence for sentence in result.assumptions)


def test_a_cell_that_fits_only_with_the_year_first_needs_the_flag(write):
    path = register(write, "31-02-24", "24-01-05")
    with pytest.raises(pmopt.InputError, match=r"row 2.*only if its year comes first, as 2031-02-24"):
        days_read(path)
    assert days_read(register(write, "99-12-30", "05-06-07"), dates="ymd") == ["1999-12-30", "2005-06-07"]


def test_a_refusal_offers_every_order_that_fits(write):
    with pytest.raises(pmopt.InputError, match=r'`dates="mdy"`.*it is 2005-06-07: pass `dates="ymd"`'):
        days_read(register(write, "05-06-07"))
    with pytest.raises(pmopt.InputError, match='does not fit `dates="ymd"`'):
        days_read(register(write, "16/08/2024"), dates="ymd")


def test_placeholders_are_blanks(cli):
    assert days_read(DATES / "placeholder.csv") == [None, None, "2024-08-16"]
    said = assumed(cli, DATES / "placeholder.csv")
    assert "row 2, column D (Last overhaul) holds what programs write in place of a missing date" in said
    assert "taken as new: p0, p1" in said


@pytest.mark.parametrize(
    "cell",
    [
        *("9999-12-31", "31.12.9999", "12/31/9999", "00.00.0000", "0000-00-00 00:00:00", "00000000", "0"),
        *("1/0/1900", "00/01/00", "1-Jan-1900", "1753-01-01", "0001-01-01T00:00:00", "19000101", "n/k", "?"),
    ],
)
def test_so_are_those_of_other_programs(cli, write, cell):
    path = register(write, cell, cell, "2024-08-16")
    assert days_read(path) == [None, None, "2024-08-16"]
    assert "taken as blank" in assumed(cli, path)


def test_so_are_a_workbooks(write):
    book = openpyxl.Workbook()
    book.active.append(["id", "MTBF (years)", "shape", "Last overhaul"])
    for number, cell in enumerate([datetime.time(), date(1900, 1, 1), date(9999, 12, 31), date(2024, 8, 16)]):
        book.active.append([f"p{number}", 6, 2.5, cell])
    book.save("r.xlsx")
    assert days_read("r.xlsx") == [None, None, None, "2024-08-16"]


@pytest.mark.parametrize(("cell", "day"), [("1970-01-01", "1970-01-01"), ("01/01/00", "2000-01-01")])
def test_one_that_could_be_real_is_read_and_pointed_out(cli, write, cell, day):
    assert days_read(register(write, cell)) == [day]
    assert "taken as real" in assumed(cli, "r.csv")


def test_a_placeholder_starts_no_life_in_a_log(write):
    records = "id,date,event\na,2020-01-13,failure\na,2021-01-13,failure\na,2021-11-13,failure\n"
    clean = pmopt.fit(write("clean.csv", records), today="2022-01-01")
    dirty = pmopt.fit(write("dirty.csv", records + "a,1900-01-01,installed\n"), today="2022-01-01").to_dict()
    assert dirty["fits"] == clean.to_dict()["fits"]
    assert "Left out 1 record with no real date." in dirty["assumptions"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("d-mmm.csv", ["row 2", "'15-Mar' has no year", "row 3"]),
        ("words.csv", ["'before'", "row 3", "'due'"]),
    ],
)
def test_what_is_no_date_of_work_is_refused(cli, name, words):
    outcome = cli("check", DATES / name, "--today", TODAY)
    assert outcome.status == 2
    assert [each for each in words if each not in outcome.err] == []


@pytest.mark.parametrize(
    "cell",
    [
        "March 15th",
        "Mar 5",
        "4 Jun",
        "<Mar 2020",
        "Mar 2020?",
        "Mar 2020-21",
        "Mar to Jun 2020",
        "4 jui 2020",
    ],
)
def test_so_are_its_likes(write, cell):
    with pytest.raises(pmopt.InputError, match="row 2"):
        days_read(register(write, cell, "2024-08-16", "2023-08-16"))


def test_german_months(cli):
    assert days_read(DATES / "german.csv") == ["2024-05-04", "2024-01-04"]


YEARS_OF_NAMES = [
    "January February March April May June July August September October November December",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "Jän. Feb. Mrz. Apr. Mai Jun. Jul. Aug. Sept. Okt. Nov. Dez.",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "jan fev março abr maio junho julho ago set out nov dez",
    "gen feb mar apr mag giu lug ago set ott nov dic",
    "januari februari mrt april mei juni juli augustus september oktober november december",
]


@pytest.mark.parametrize("names", YEARS_OF_NAMES)
def test_months_in_each_language(write, names):
    cells = [f"4 {name} 2024" for name in names.split()]
    assert days_read(register(write, *cells)) == [f"2024-{month:02}-04" for month in range(1, 13)]


@pytest.mark.parametrize(
    "cell",
    [
        *("Friday, March 1, 2024", "1st of March 2024", "01MAR2024", "2024-Mar-01", "Mar 1 24", "Mar-24"),
        *("Fr., 1. März 2024", "1er mars 2024", "1 de marzo de 2024", "1º marzo 2024", "1 Mar 2024 10:30 pm"),
    ],
)
def test_ways_to_write_one_day(write, cell):
    assert days_read(register(write, cell)) == ["2024-03-01"]


def plan_for(cli, path):
    return cli("solve", path, "--stopped", "--objective", "reliability", "--mission", 100, "--json").json


@pytest.mark.parametrize("name", ["installed-unknown.csv", "installed-year-blank-age.csv"])
def test_registers_that_the_first_release_planned(cli, name):
    result = plan_for(cli, DATES / name)
    assert result["plan"]["actions"] == {"b": "pm", "c": "pm"}
    assert result["plan"]["value"] == pytest.approx(0.9810973646279821, rel=1e-12)
    assert any("row 2, column F (Installed)" in sentence for sentence in result["assumptions"])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Installed", ["2150", "2019", "2020"]),
        ("Last overhaul", ["01/02/2024", "01/02/2024", ""]),
        ("Last overhaul", ["due Mar 2026", "2019", "2020"]),
        ("Commissioned", ["see drawing", "2019", "2020"]),
        ("Usage", ["unknown", "1", "1"]),
        ("Max interval", ["tbc", "9000", "9000"]),
        ("Men", ["?", "2", "2"]),
    ],
)
def test_other_columns_that_it_ignored(cli, write, heading, cells):
    rows = ["id,scale (h),shape,age,pm_cost", "a,1000,2.5,,100", "b,1500,3,900,120", "c,800,2,300,90"]
    table = "".join(f"{row},{cell}\n" for row, cell in zip(rows, [heading, *cells], strict=True))
    result = plan_for(cli, write("r.csv", table))
    assert result["plan"]["value"] == pytest.approx(0.9810973646279821, rel=1e-12)
    assert any(words in sentence for sentence in result["assumptions"] for words in ("row 2", "after today"))


def test_a_register_that_relies_on_its_dates_is_still_refused(write):
    with pytest.raises(pmopt.InputError, match="lives have a unit"):
        pmopt.rank(write("r.csv", "id,mtbf,shape,Last overhaul\na,6,2.5,2024-08-16\n"), "birnbaum")
    with pytest.raises(pmopt.InputError, match="after today"):
        days_read(register(write, "2030-01-01"))


def test_an_order_that_is_borrowed_from_dates_of_another_style_is_pointed_out(cli, write):
    assert "is read as 2023-09-01" in assumed(cli, register(write, "16.08.2024", "01/09/2023"))
    assert "is read as" not in assumed(cli, register(write, "16/08/2024", "01/09/2023"))


def test_a_hazard_rate_beside_a_weibull_life_is_ignored_as_it_was(cli, write):
    write("r.csv", "id,scale,shape,age,Hazard rate\na,1000,2,500,0.001\n")
    assert "'Hazard rate' (its rows have a Weibull" in " ".join(plan_for(cli, "r.csv")["assumptions"])


def test_a_bad_cell_in_a_column_that_it_ignored_offers_to_ignore_it_again(cli, write):
    write("r.csv", "id,scale,shape,age,Usage\na,9,2,5,50%\nb,9,2,5,1\nc,9,2,5,varies\n")
    assert 'pass --column "Usage="' in cli("rank", "r.csv").err
    assert cli("rank", "r.csv", "--column", "Usage=").status == 0


def test_one_typed_age_does_not_let_many_unclear_dates_pass(write):
    write(
        "r.csv", "id,MTBF (years),shape,age,Last overhaul\na,6,2,3,\nb,6,2,,01/02/2024\nc,6,2,,03/04/2024\n"
    )
    with pytest.raises(pmopt.InputError, match='`dates="dmy"`'):
        days_read("r.csv")
