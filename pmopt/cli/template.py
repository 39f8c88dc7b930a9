"""A bundled register as a workbook for a planner to fill in: formats, pick lists and a page of help."""

from datetime import datetime
from pathlib import Path
from typing import Any

from pmopt.files.formats.grid import column_letter, split_delimited
from pmopt.files.keys import COMPONENT, Schema
from pmopt.files.records.keys import LOG
from pmopt.files.register.headings import Naming
from pmopt.plant.dates import one_date
from pmopt.plant.keys import COMPONENT_KEYS

SPARE_ROWS = 2000
_HELP = {key.name: key.help for key in COMPONENT_KEYS}
_HELP["mtbf"] += " Change the unit in the heading if yours is hours or days."
_HELP["pm_cost"] += " Change the sign in the heading to your currency."
_SETTINGS_HELP = {
    "name": "The plant's name, for reports.",
    "today": "The date that ages run to. Leave it blank for the day on which you run pmopt.",
    "stopped": "TRUE if the plant is shut down for the work, and FALSE if it must keep running.",
    "budget": "The most to spend.",
    "mission": "How long the plant must then run, such as 1y or 18months.",
    "objective": "What to make best: reliability, availability or total-cost.",
    "shutdown": "The working time that every job must fit into, such as 48h. Optional.",
    "people": "Who is there for it, such as mechanic=3, electrician=1. Optional.",
    "downtime_cost": "What it costs when the plant is down, such as 5000/h. Optional.",
}
_CHOICES = {"duty": "Duty,Standby", "event": "Breakdown,Overhaul,Installed"}
_FORMATS = {"pm_cost": "#,##0", "repair_cost": "#,##0", "id": "@", "train": "@"}
_DATE_FORMAT = "d mmm yyyy"


def write_template(path: Path, name: str, register: Path, log: Path, settings: dict[str, Any]) -> None:
    from openpyxl import Workbook

    book = Workbook()
    book.active.title = "Register"
    keys = _copy_table(book.active, register, COMPONENT)
    rows: list[Any] = [[key, settings.get(key), text] for key, text in _SETTINGS_HELP.items()]
    _write_rows(book.create_sheet("Settings"), [["Key", "Value", "What it means"], *rows], (18, 24, 90))
    _copy_table(book.create_sheet("Work orders"), log, LOG)
    steps = [
        "Replace the rows under Register with your own plant's. The example is invented.",
        "Set the budget and the rest under Settings.",
        f"See how it was understood:  pmopt check {name}",
        f"Get the plan:  pmopt solve {name} --out plan.html",
        "If you do not know the lives, paste your history under Work orders and see `pmopt fit --help`.",
    ]
    rows = [["How to use this workbook", None], *([str(n), step] for n, step in enumerate(steps, 1))]
    rows += [[None, None], *([heading, _HELP[key]] for key, heading in keys.items())]
    _write_rows(book.create_sheet("Read me"), rows, (26, 110))
    book.save(path)


def _copy_table(sheet: Any, source: Path, schema: Schema) -> dict[str, str]:
    """Copy a table in, with each column in the format of its key. Gives each key's heading."""
    from openpyxl.worksheet.datavalidation import DataValidation

    naming = Naming(schema, {"System": "group"})
    grid = split_delimited(source.read_text("utf-8"), source.name, lambda grid: naming.header_of(grid).fit)
    headings, *body = (cells for _, cells in grid.rows[naming.header_of(grid).position :])
    keys = [naming.meaning(heading).key for heading in headings]
    rows = [[_cell_value(cell, key, schema) for cell, key in zip(cells, keys, strict=True)] for cells in body]
    widths = [max(len(str(cell)) for cell in column) + 5 for column in zip(headings, *body, strict=True)]
    _write_rows(sheet, [headings, *rows], widths)
    sheet.freeze_panes, sheet.auto_filter.ref = "B2", sheet.dimensions
    for column, key in enumerate(keys):
        letter = column_letter(column)
        number_format = _DATE_FORMAT if key in schema.dates else _FORMATS.get(key, "General")
        for target in (sheet.column_dimensions[letter], *sheet[letter][1:]):
            target.number_format = number_format
        if key in _CHOICES:
            check = DataValidation(type="list", formula1=f'"{_CHOICES[key]}"')
        elif key in schema.dates:
            check = DataValidation(type="date", operator="greaterThan", formula1="1", error="Type a date.")
        elif key in schema.numeric:
            check = DataValidation(
                type="decimal", operator="greaterThanOrEqual", formula1="0", error="Type a number."
            )
        else:
            check = DataValidation()
        check.allow_blank = check.showErrorMessage = check.showInputMessage = True
        check.prompt = _HELP.get(key)
        check.add(f"{letter}2:{letter}{SPARE_ROWS}")
        sheet.add_data_validation(check)
    return dict(zip(keys, headings, strict=True))


def _cell_value(cell: str, key: str, schema: Schema) -> Any:
    if not cell:
        return None
    if key in schema.dates:
        return datetime.fromordinal(one_date(cell, "dmy").toordinal())
    return float(cell) if key in schema.numeric else cell


def _write_rows(sheet: Any, rows: list[list[Any]], widths: Any) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    for row in rows:
        sheet.append(row)
    for cell in sheet[1]:
        cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")
    for column, width in enumerate(widths):
        sheet.column_dimensions[column_letter(column)].width = width
    if len(widths) <= 3:  # In a sheet of settings or help, numbers line up with the text.
        for cell in sheet["B"]:
            cell.alignment = Alignment(horizontal="left")
