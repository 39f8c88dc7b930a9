"""A plant written in random units, date styles, heading styles and files gives its clean form's answer."""

import csv
import datetime
import random
from pathlib import Path

import openpyxl
import pytest

import pmopt

TODAY = datetime.date(2027, 1, 4)
HOURS_IN = {"h": 1, "hours": 1, "days": 24, "wks": 168, "months": 730, "yrs": 8760, "Years": 8760}
MONEY_IN = {"£": 1, "GBP": 1, "£k": 1000, "kGBP": 1000, "£000": 1000, "£m": 10**6}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y/%m/%d 00:00", "%Y%m%d"]
HEADINGS = {
    "id": ["id", "Tag", "Asset No.", "Equipment", "EQUIPMENT NUMBER"],
    "mtbf": ["MTBF", "mttf", "Mean life"],
    "shape": ["Beta", "Shape", "Weibull slope"],
    "age": ["Age", "Time since overhaul"],
    "last_pm": ["Last overhaul", "last_pm", "Date of last service"],
    "pm_cost": ["PM cost", "Overhaul cost"],
    "repair_cost": ["Breakdown cost", "repair_cost"],
    "pm_duration": ["Job duration", "PM duration"],
    "group": ["Group"],
}
UNITS = dict.fromkeys(("mtbf", "age", "pm_duration"), HOURS_IN) | dict.fromkeys(
    ("pm_cost", "repair_cost"), MONEY_IN
)


def clean_plant(chance):
    parts = []
    for number in range(chance.randint(3, 7)):
        # The first date shows the order of day and month.
        last = datetime.date(
            chance.randint(2022, 2026), chance.randint(1, 12), chance.randint(1 if number else 13, 28)
        )
        parts.append(
            {
                "id": f"P-{number}",
                "mtbf": chance.randint(20, 90) * 1000,
                "shape": chance.choice([1.5, 2.2, 3]),
                "age": (TODAY - last).days * 24,
                "last_pm": last,
                "pm_cost": chance.randint(5, 90) * 100,
                "repair_cost": chance.randint(10, 90) * 1000,
                "pm_duration": chance.choice([6, 12, 60]),
                "group": chance.choice(["raw water", "dosing", None]),
            }
        )
    return parts


def written_table(parts, keys, chance, is_workbook):
    units = {key: chance.choice(list(UNITS[key])) for key in keys if key in UNITS}
    style, date_style = (
        chance.choice(["{} ({})", "{} [{}]", "{} {}", "{}, in {}", "row", "cell"]),
        chance.choice(DATES),
    )
    case = chance.choice([str, str.upper, str.lower])

    def heading(key):
        name = case(chance.choice(HEADINGS[key]))
        return style.format(name, units[key]) if key in units and "{" in style else name

    def cell(part, key):
        if key == "last_pm":
            return (
                part[key]
                if is_workbook and chance.random() < 0.5 and part is not parts[0]
                else part[key].strftime(date_style)
            )
        if key not in units:
            return part[key] and chance.choice([str, str.upper])(part[key]) if key == "group" else part[key]
        amount = part[key] / UNITS[key][units[key]]
        return f"{amount!r} {units[key].replace('£000', '£k')}" if style == "cell" else amount

    rows = [
        [heading(key) for key in keys],
        *([[units.get(key) for key in keys]] if style == "row" and units else []),
    ]
    return (
        [["Asset register"], []] * chance.randint(0, 1)
        + rows
        + [[cell(part, key) for key in keys] for part in parts]
    )


def written_files(parts, chance):
    keys = [key for key in HEADINGS if key not in ("id", chance.choice(["age", "last_pm"]))]
    keys = [key for key in keys if key not in ("age", "last_pm")] + [chance.choice(["age", "last_pm"])]
    chance.shuffle(keys)
    count = chance.randint(1, 3)
    for number in range(count):
        is_workbook = chance.random() < 0.3
        rows = written_table(parts, ["id", *keys[number::count]], chance, is_workbook)
        path = Path(f"{number}.{'xlsx' if is_workbook else 'csv'}")
        if is_workbook:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=chance.choice(",\t")).writerows(rows)
        yield path


@pytest.mark.parametrize("seed", range(120))
def test_any_spelling_gives_the_clean_answer(write, seed):
    chance = random.Random(seed)
    parts = clean_plant(chance)
    budget = sum(part["pm_cost"] for part in parts[:2])
    clean = pmopt.read(components=[part | {"last_pm": None} for part in parts], structure=structure_of(parts))
    typed = pmopt.read(*written_files(parts, chance)).at(today=TODAY)
    limits = [
        {"budget": budget, "mission": 8760, "window": 48},
        {"budget": f"£{budget}", "mission": "12 months", "window": "2d"},
    ]
    for objective in ("reliability", "cicmi"):
        expected, found = (
            pmopt.solve(plant.at(stopped=True, **own), objective, compare=False).plan
            for plant, own in zip((clean, typed), limits, strict=True)
        )
        assert (found.actions, found.reliability) == (expected.actions, pytest.approx(expected.reliability))


def structure_of(parts):
    stages = {}
    for part in parts:
        stages.setdefault(part["group"] or part["id"], []).append(part["id"])
    return f"series({', '.join('parallel(' + ', '.join(ids) + ')' for ids in stages.values())})"
