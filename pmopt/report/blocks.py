"""What a report is made of, whatever it is then shown on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pmopt.plant.instance import Instance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Sheet = list[list[Any]]


class Text(NamedTuple):
    """`role` is "context", "lead", "advice" or "plain"."""

    text: str
    role: str = "plain"


class Table(NamedTuple):
    """Formatted cells. `align` has < or > for each column, and the `marked` row is stressed."""

    title: str
    columns: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    marked: int | None = None
    left_out: int = 0

    def compact(self) -> "Table":
        """The table without the columns that are empty in every row."""
        kept = [c for c in range(len(self.columns)) if not self.rows or any(row[c] for row in self.rows)]
        columns, align, *rows = ([cells[c] for c in kept] for cells in (self.columns, self.align, *self.rows))
        return self._replace(columns=columns, align="".join(align), rows=rows)


class Points(NamedTuple):
    """A list of sentences."""

    title: str
    items: Sequence[str]


Block = Text | Table | Points
WORK_LIST, TIMETABLE, TEST_PLAN = "Work list", "Timetable", "Proof tests"
# Among a report's blocks, this marks the place of its assumptions.
ASSUMPTIONS = Points("Assumptions", ())


class Report:
    """One result in four forms: JSON data, sheets of raw values, blocks for people to read, and a figure.

    A subclass writes `data`, `sheets`, `blocks` and `draw`. The `whole_` methods add units and assumptions.
    """

    title = ""
    warnings: Sequence[str] = ()
    input_files: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    units: Mapping[str, str | None] = {}
    in_hours: Sequence[str] = ()  # The columns that hold hours, whatever the `time_unit`.

    def describe(self, instance: Instance, title: str = "", warnings: Sequence[str] = ()) -> None:
        """Note the instance's assumptions and units, and its input files, which must not be overwritten."""
        self.title, self.warnings = instance.name or title, warnings
        self.input_files = instance.input_files
        self.assumptions = instance.all_assumptions
        self.units = {"time_unit": instance.time_unit or None, "currency": instance.currency or None}

    def whole_data(self) -> dict[str, Any]:
        return {**plain(self.data()), **self.units, "assumptions": list(self.assumptions)}

    def whole_sheets(self) -> dict[str, Sheet]:
        """Each table with its units in added columns, and the assumptions in a sheet of their own."""
        sheets = {name: self._with_units(name, sheet) for name, sheet in self.sheets().items()}
        said: Sheet = [["assumption"], *([sentence] for sentence in self.assumptions)]
        return sheets | ({"assumptions": said} if self.assumptions else {})

    def _with_units(self, name: str, sheet: Sheet) -> Sheet:
        """Columns are only ever added, and at the end, since programs may read them by their places."""
        header, *rows = sheet
        units = {key: unit for key, unit in self.units_of(name).items() if unit}
        added = {key: [unit] * len(rows) for key, unit in units.items()} | self.added_columns(name, sheet)
        whole = [[*header, *added]]
        for number, row in enumerate(rows):
            padding = [None] * (len(header) - len(row))
            whole.append([*row, *padding, *(column[number] for column in added.values())])
        return whole

    def units_of(self, name: str) -> Mapping[str, str | None]:
        """The units of the sheet with this name."""
        return self.units

    def added_columns(self, name: str, sheet: Sheet) -> dict[str, list[Any]]:
        """The columns that follow the units. Those `in_hours` are copied under names that say so."""
        header, *rows = sheet
        places = {heading: header.index(heading) for heading in self.in_hours if heading in header}
        return {f"{heading}_hours": [row[place] for row in rows] for heading, place in places.items()}

    def whole_blocks(self, most_rows: int) -> list[Block]:
        """The assumptions go at the ASSUMPTIONS marker, or else after the headline and its table."""
        blocks = self.blocks(most_rows)
        if ASSUMPTIONS not in blocks:
            leads = [n for n, block in enumerate(blocks) if isinstance(block, Text) and block.role == "lead"]
            after = leads[-1] + 1 if leads else len(blocks)
            if after < len(blocks) and isinstance(blocks[after], Table):
                after += 1
            blocks.insert(after, ASSUMPTIONS)
        place = blocks.index(ASSUMPTIONS)
        blocks[place : place + 1] = [ASSUMPTIONS._replace(items=self.assumptions)] if self.assumptions else []
        return blocks

    @property
    def other_warnings(self) -> list[str]:
        """The warnings that are not shown among the assumptions."""
        return [warning for warning in self.warnings if warning not in self.assumptions]

    def data(self) -> dict[str, Any]:
        raise NotImplementedError

    def sheets(self) -> dict[str, Sheet]:
        """Each sheet starts with its header row. A CSV file holds only the first sheet."""
        raise NotImplementedError

    def blocks(self, most_rows: int) -> list[Block]:
        raise NotImplementedError

    def draw(self, figure: "Figure") -> None:
        raise NotImplementedError

    @property
    def figure_for_page(self) -> str:
        """The figure's caption, if a page with the diagram and slider should show the figure too."""
        return ""

    def headline_figure(self) -> "Report | None":
        """Another figure, for the page to show right after its headline."""
        return None

    def explorer(self) -> dict[str, Any] | None:
        """Data for the page's diagram and slider, if it has them."""
        return None


def sheet_of(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    """A sheet from rows of {heading: cell}, which all have the same headings."""
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def plain(value: Any) -> Any:
    """Convert to the types of strict JSON. Infinite and unknown numbers become None."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {key: item if isinstance(item, str) else plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def table_of_figures(
    title: str, rows: Sequence[Mapping[str, str]], marked: int | None = None, left_out: int = 0, **align: str
) -> Table:
    """A compact table from rows of {heading: cell}. Columns are aligned right, but for those in `align`."""
    sides = "".join(align.get(heading, ">") for heading in rows[0])
    cells = [list(row.values()) for row in rows]
    return Table(title, list(rows[0]), sides, cells, marked, left_out).compact()
