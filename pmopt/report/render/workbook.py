"""A report as a workbook that opens on a summary, with its numbers formatted."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pmopt.files.writing import COPY_SHEET, SIGNATURE, fill_sheet, put_cell
from pmopt.report.blocks import Points, Report, Sheet, Table, Text

MOST_ROWS = 200
WIDTH = 8
LETTERS_A_LINE = 135
_NUMBER = re.compile(r"(-?[\d,]+)(?:\.(\d+))?(e[+-]\d+)?(%|×| [\w£€$ ]{1,12})?")


def write_report(report: Report, path: Path) -> None:
    from openpyxl import Workbook

    book, sheets = Workbook(), report.whole_sheets()
    book.remove(book.active)
    # Programs written for different releases expect the main table first or second, so it is in both places.
    for title, rows in ((COPY_SHEET, next(iter(sheets.values()))), *sheets.items()):
        _add_table(book.create_sheet(title), rows)
    book[COPY_SHEET].sheet_state = "hidden"
    book.active = book.create_sheet("overview" if "summary" in sheets else "summary")
    book.active.sheet_view.tabSelected = True
    book.views[0].firstSheet = 1
    _summarise(book.active, report)
    book.save(path)


def _add_table(sheet: Any, rows: Sheet) -> None:
    fill_sheet(sheet, rows)
    for heading, *cells in sheet.iter_cols():
        numbers = [cell for cell in cells if type(cell.value) in (int, float)]
        number_format = _format_for([cell.value for cell in numbers], str(heading.value))
        for cell in numbers:
            cell.number_format = number_format


def _format_for(numbers: Sequence[float], heading: str) -> str:
    """One number format for a whole column, so that its digits line up."""
    sizes = [abs(number) for number in numbers if number]
    if heading in ("loss", "gap", "share_of_draws") or heading.endswith("_gap"):
        return "0.0%"
    if all(number == int(number) for number in numbers):
        return "#,##0"
    if min(sizes) < 1e-4:
        return "0.000E+00"
    if max(sizes) <= 1:
        # A chance near 1 needs enough decimals to show how far below 1 it is.
        distance = max(1 - max(size for size in sizes if size < 1), 1e-12)
        return "0." + "0" * min(12, max(6, 3 - int(math.log10(distance))))
    return "#,##0.00" if max(sizes) >= 100 else "0.0000"


def _summarise(sheet: Any, report: Report) -> None:
    """Write the same blocks that the terminal shows."""
    from openpyxl.styles import Font
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    for letter, width in zip("ABCDEFGHIJ", (38, 30, *[17] * 8), strict=True):
        sheet.column_dimensions[letter].width = width
    put_cell(sheet, 1, 1, report.title).font = Font(bold=True, size=15)
    row = 2
    for block in report.whole_blocks(MOST_ROWS):
        row += 1
        if isinstance(block, Text):
            row = _paragraph(sheet, row, block.text, is_bold=block.role == "lead")
            continue
        if block.title:
            put_cell(sheet, row, 1, block.title).font = Font(bold=True, size=12)
            row += 1
        if isinstance(block, Points):
            for item in block.items:
                row = _paragraph(sheet, row, f"• {item}")
        else:
            row = _table(sheet, row, block)
    put_cell(sheet, row + 1, 1, SIGNATURE).font = Font(color="5A6675", size=9)


def _paragraph(sheet: Any, row: int, text: str, is_bold: bool = False) -> int:
    from openpyxl.styles import Alignment, Font

    cell = put_cell(sheet, row, 1, text.replace("`", ""))
    cell.alignment, cell.font = Alignment(wrap_text=True, vertical="top"), Font(bold=is_bold, size=11)
    sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=WIDTH - 1)
    sheet.row_dimensions[row].height = min(400, 15.5 * (1 + len(text) // LETTERS_A_LINE))
    return row + 1


def _table(sheet: Any, row: int, table: Table) -> int:
    from openpyxl.styles import Alignment, Font, PatternFill

    for number, cells in enumerate((table.columns, *table.rows), -1):
        for column, (text, side) in enumerate(zip(cells, table.align, strict=True), 1):
            value, number_format = _as_number(text) if side == ">" and number >= 0 else (text, "General")
            cell = put_cell(sheet, row, column, None if value == "" else value)
            cell.number_format = number_format
            cell.alignment = Alignment(horizontal="left" if side == "<" else "right", wrap_text=number < 0)
            cell.font = Font(bold=number in (-1, table.marked) or cells[0] == "Total", size=11)
            if number < 0:
                cell.fill = PatternFill("solid", fgColor="E6EEF5")
        row += 1
    if table.left_out:
        return _paragraph(sheet, row, f"{table.left_out:,} more rows are on the other sheets.")
    return row


def _as_number(text: str) -> tuple[Any, str]:
    """A formatted cell as a number, with the format that shows it the same."""
    match = _NUMBER.fullmatch(text)
    if match is None:
        return text, "General"
    whole, decimals, power, unit = (part or "" for part in match.groups())
    value = float(f"{whole.replace(',', '')}.{decimals}0{power}")
    digits = f".{'0' * len(decimals)}" if decimals else ""
    if unit == "%":
        return value / 100, f"0{digits}%"
    return value, (f"0{digits}E+00" if power else f"#,##0{digits}") + (f'"{unit}"' if unit else "")
