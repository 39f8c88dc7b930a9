"""An xlsx workbook as grids of cells, each holding what its owner sees there."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from functools import cache
from typing import Any

from pmopt.errors import InputError
from pmopt.files.formats.grid import Grid, Labelled, Percentage, Unreadable, too_many_cells
from pmopt.runtime import limits

_NO_STORED_VALUE = Unreadable("a formula with no stored value. Open the workbook and save it again.")
_NEVER_CALCULATED = Unreadable(
    "a formula that was never calculated, and is stored as 0. Open the workbook and save it again."
)
_TRANSITIONAL = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
_LITERALS = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$£€¥₹])')


def read_workbook(data: bytes, name: str) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                raise InputError(
                    f"{name}: unpacks past the limit of {limits.FILE_BYTES >> 20} MB. Save it as CSV."
                )
            return _Book(_as_transitional(archive) or data, name).grids
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise nearly anything.
        raise InputError(
            f"{name}: cannot be opened as a workbook ({type(error).__name__}). Save it again as .xlsx, "
            "without a password."
        ) from None


def _as_transitional(archive: zipfile.ZipFile) -> bytes | None:
    """Strict Open XML differs in its namespaces alone, and openpyxl knows only the usual ones."""
    books = (member for member in archive.namelist() if member.endswith("workbook.xml"))
    if not any(strict in archive.read(member) for member in books for strict in _TRANSITIONAL):
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for member in archive.namelist():
            content = archive.read(member)
            for strict, usual in _TRANSITIONAL.items():
                content = content.replace(strict, usual)
            target.writestr(member, content)
    return copy.getvalue()


class _Book:
    """Reads through openpyxl's sheet parser, since its public fast reader drops merges and formulas."""

    def __init__(self, data: bytes, name: str) -> None:
        from openpyxl.reader.excel import ExcelReader

        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read()
        self._book, self._name, self._room = reader.wb, name, limits.TABLE_CELLS
        # openpyxl's own copy of this setting is true by default.
        settings = reader.archive.read(reader.parser.workbook_part_name)
        self._is_uncalculated = bool(re.search(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""", settings))
        self.grids = [self._grid(sheet) for sheet in self._book.worksheets]

    def _count_cells(self, cells: int) -> None:
        self._room -= cells
        if self._room < 0:
            raise too_many_cells(self._name)

    def _grid(self, sheet: Any) -> Grid:
        rows: dict[int, list[Any]] = {}
        with sheet._get_source() as source:
            parser = self._parser(sheet, source)
            for number, cells in parser.parse():
                filled = {column: value for column, value in cells if value is not None}
                self._count_cells(max(filled, default=0) + 1)
                rows[number] = [filled.get(column) for column in range(1, max(filled, default=0) + 1)]
        if parser.merged_cells:
            for span in parser.merged_cells.mergeCell:
                self._fill_down(rows, *span.bounds)
        hidden = {int(n) for n, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")}
        is_hidden = sheet.sheet_state != "visible"
        return Grid(self._name, sorted(rows.items()), sheet.title, is_hidden=is_hidden, hidden_rows=hidden)

    def _fill_down(self, rows: dict[int, list[Any]], left: int, top: int, _: int, bottom: int) -> None:
        """A merged cell's value holds for each of its rows."""
        if len(rows.get(top, ())) < left:
            return
        self._count_cells(left * min(bottom - top, len(rows)))
        for number in filter(rows.__contains__, range(top + 1, bottom + 1)):
            rows[number].extend([None] * (left - len(rows[number])))
            rows[number][left - 1] = rows[top][left - 1]

    def _parser(self, sheet: Any, source: Any) -> Any:
        from openpyxl.cell.read_only import ReadOnlyCell
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        book = self._book
        parser = WorkSheetParser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        parse_cell = parser.parse_cell

        @cache
        def shown_as(style: int) -> Callable[[Any], Any]:
            return _shown_as(ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format or "")

        def column_and_value(element: Any) -> tuple[int, Any]:
            cell = parse_cell(element)
            value = cell["value"]
            if cell["data_type"] == "e":
                value = Unreadable.error_value(value)
            elif not value and element.find(FORMULA_TAG) is not None:
                if value is None and element.get("t") != "str":
                    value = _NO_STORED_VALUE
                elif value is not None and self._is_uncalculated:
                    value = _NEVER_CALCULATED
            elif type(value) in (int, float):
                value = shown_as(cell["style_id"])(value)
            return cell["column"], value

        parser.parse_cell = column_and_value
        return parser


def _shown_as(number_format: str) -> Callable[[Any], Any]:
    """A function that interprets a number in this format. It keeps 15 digits, so that =0.1+0.2 is 0.3."""
    section = number_format.partition(";")[0]
    pattern = _LITERALS.sub("", section).strip()
    label = "".join(piece for pieces in _LITERALS.findall(section) for piece in pieces).strip()
    width = len(pattern) if re.fullmatch("00+", number_format) else 0

    def interpret(value: float) -> Any:
        if "%" in pattern:
            return Percentage(f"{value:.15g}")
        if label and not pattern.endswith(","):  # A last comma shows thousands, and the value is whole.
            number = Labelled(f"{value:.15g}")
            number.label = label
            return number
        if type(value) is float:
            return float(f"{value:.15g}")
        return str(value).zfill(width) if width else value

    return interpret
