"""Saves a report in the form that the file's suffix names."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

from pmopt.errors import InputError, spell
from pmopt.files.writing import check_target, replacing, write_csv
from pmopt.report.blocks import Report
from pmopt.report.render.figures import image_of
from pmopt.report.render.page import as_page
from pmopt.report.render.workbook import write_report


def as_json(data: object) -> str:
    return json.dumps(data, allow_nan=False)


WRITERS: dict[str, Callable[[Report, Path], object]] = {
    ".json": lambda report, path: path.write_text(as_json(report.whole_data()) + "\n", "utf-8"),
    ".csv": lambda report, path: write_csv(path, next(iter(report.whole_sheets().values()))),
    ".xlsx": write_report,
    ".html": lambda report, path: path.write_bytes(as_page(report).encode()),
    ".png": lambda report, path: path.write_bytes(image_of(report, "png")),
    ".svg": lambda report, path: path.write_bytes(image_of(report, "svg")),
    ".pdf": lambda report, path: path.write_bytes(image_of(report, "pdf")),
}


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    check_target(path, inputs)
    if path.suffix.lower() not in WRITERS:
        raise InputError(
            f"{spell('path')}: pmopt does not write {path.name}. End the name with one of "
            f"{', '.join(WRITERS)}."
        )


def save(report: Report, path: Path) -> None:
    check_destination(path, report.input_files)
    with replacing(path) as scratch:
        WRITERS[path.suffix.lower()](report, scratch)
