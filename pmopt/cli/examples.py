"""Copies a bundled instance out, in the form that the user wants to edit."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, quoted, suggestion
from pmopt.files import bundled
from pmopt.files.formats.grid import column_letter, split_delimited
from pmopt.files.keys import ACTION, COMPONENT, Schema
from pmopt.files.records.keys import LOG
from pmopt.files.register.headings import Naming
from pmopt.files.writing import replacing, write_csv, write_workbook
from pmopt.plant.dates import one_date
from pmopt.plant.keys import COMPONENT_KEYS

Writer = Callable[[Path], object]
FORMS = ("yaml", "json", "xlsx", "csv")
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
    "standby": "How the spares wait: hot, cold, rotated, or a share of ageing such as 25%. Optional.",
}
_WORTH_ADDING = ("redundancy", "dormancy", "start_failure", "downtime_cost", "max_interval")
_CHOICES = {"duty": "Duty,Standby", "event": "Breakdown,Overhaul,Installed"}
_FORMATS = {"pm_cost": "#,##0", "repair_cost": "#,##0", "id": "@", "train": "@"}
_DATE_FORMAT = "d mmm yyyy"


def copy_example(name: str, form: str, target: Path | None) -> list[Path]:
    """Write the example and return its files. A CSV file holds only components, so YAML holds the rest."""
    import yaml

    if name not in bundled.names():
        raise InputError(f"{quoted(name)} is not a bundled instance. {suggestion(name, bundled.names())}")
    path = target or Path(f"{name}.{form}")
    text = bundled.path_of(name).read_text(encoding="utf-8")
    instance = yaml.safe_load(text)
    if bundled.path_of(name, ".csv").is_file():
        writers = _register_writers(name, instance, form, path)
    else:
        writers = _document_writers(text, instance, form, path)
    if existing := next(filter(Path.exists, writers), None):
        raise InputError(
            f"{existing} already exists and may hold your edits. Move it, or choose a name with --out."
        )
    with ExitStack() as all_or_none:
        for target, write in writers.items():
            write(all_or_none.enter_context(replacing(target)))
    return list(writers)


def _as_text(instance: dict[str, Any], form: str) -> Writer:
    import yaml

    if form == "json":
        return _writing(json.dumps(instance, indent=1, default=str) + "\n")
    return _writing(yaml.safe_dump(instance, sort_keys=False))


def _writing(text: str, encoding: str = "utf-8") -> Writer:
    return lambda path: path.write_text(text, encoding)


def _document_writers(text: str, instance: dict[str, Any], form: str, path: Path) -> dict[Path, Writer]:
    if form == "xlsx":
        return {path: lambda scratch: write_workbook(scratch, _sheets(instance))}
    if form == "csv":
        return {
            path.with_suffix(".yaml"): _as_text(instance | {"components": path.name}, "yaml"),
            path: lambda scratch: write_csv(scratch, _table(instance["components"], COMPONENT)),
        }
    return {path: _as_text(instance, form) if form == "json" else _writing(text)}


def _register_writers(name: str, instance: dict[str, Any], form: str, path: Path) -> dict[Path, Writer]:
    """A register keeps its own headings and units, and brings its work-order log."""
    register, log = bundled.path_of(name, ".csv"), bundled.path_of(name, "-log.csv")
    if form == "xlsx":
        settings = {"name": instance["name"], **instance["situation"]}
        return {path: lambda scratch: write_template(scratch, path.name, register, log, settings)}
    table, document = path.with_suffix(".csv"), path.with_suffix(".yaml") if form == "csv" else path
    return {
        document: _as_text(instance | {"components": table.name}, form),
        # The byte-order mark makes Excel show the £ signs.
        table: _writing(register.read_text("utf-8"), "utf-8-sig"),
        table.with_stem(f"{table.stem}-log"): _writing(log.read_text("utf-8"), "utf-8-sig"),
    }


def _table(rows: list[dict[str, Any]], schema: Schema) -> list[list[Any]]:
    keys = [key for key in schema.keys if any(key in row for row in rows)]
    return [list(keys), *([row.get(key) for key in keys] for row in rows)]


def _sheets(instance: dict[str, Any]) -> dict[str, list[list[Any]]]:
    settings = {key: value for key, value in instance.items() if not isinstance(value, list | dict)}
    settings |= instance.get("situation", {}) | instance.get("simulation", {})
    pairs = [[key, ", ".join(value) if isinstance(value, list) else value] for key, value in settings.items()]
    sheets = {"components": _table(instance["components"], COMPONENT), "settings": [["key", "value"], *pairs]}
    if "actions" in instance:
        sheets["actions"] = _table(instance["actions"], ACTION)
    for key, heading in (("blocks", "expression"), ("setups", "cost")):
        if key in instance:
            sheets[key] = [["name", heading], *map(list, instance[key].items())]
    return sheets


def write_template(path: Path, name: str, register: Path, log: Path, settings: dict[str, Any]) -> None:
    """A bundled register as a workbook for a planner to fill in: formats, pick lists and a page of help."""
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
    rows += [[None, None], ["Columns that you may add", None]]
    rows += [[key, _HELP[key]] for key in _WORTH_ADDING if key not in keys]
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
