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


class Points(NamedTuple):
    """A list of sentences."""

    title: str
    items: Sequence[str]


Block = Text | Table | Points
WORK_LIST, TIMETABLE = "Work list", "Timetable"
# Among a report's blocks, this marks the place of its assumptions.
ASSUMPTIONS = Points("Assumptions", ())


class Report:
    """One result, as JSON, as raw sheets, as blocks for people, and as a figure."""

    title = ""
    warnings: Sequence[str] = ()
    input_files: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    units: Mapping[str, str | None] = {}

    def describe(self, instance: Instance) -> None:
        """Take the assumptions and units that every form carries, and the files that none may replace."""
        self.input_files = instance.input_files
        self.assumptions = instance.all_assumptions
        self.units = {"time_unit": instance.time_unit or None, "currency": instance.currency or None}

    def whole_data(self) -> dict[str, Any]:
        return self.data() | dict(self.units) | {"assumptions": list(self.assumptions)}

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
        return [
            [*header, *added],
            *(
                [*row, *[None] * (len(header) - len(row)), *(column[number] for column in added.values())]
                for number, row in enumerate(rows)
            ),
        ]

    def units_of(self, name: str) -> Mapping[str, str | None]:
        """The units of the sheet with this name."""
        return self.units

    def added_columns(self, name: str, sheet: Sheet) -> dict[str, list[Any]]:
        """Columns that follow the units in the sheet with this name."""
        return {}

    def whole_blocks(self, most_rows: int) -> list[Block]:
        """With the assumptions at their mark, or else after the headline and any table that follows it."""
        blocks = self.blocks(most_rows)
        if ASSUMPTIONS not in blocks:
            leads = [n for n, block in enumerate(blocks) if isinstance(block, Text) and block.role == "lead"]
            after = leads[-1] + 1 if leads else len(blocks)
            blocks.insert(after + (after < len(blocks) and isinstance(blocks[after], Table)), ASSUMPTIONS)
        place = blocks.index(ASSUMPTIONS)
        blocks[place : place + 1] = [ASSUMPTIONS._replace(items=self.assumptions)] * bool(self.assumptions)
        return blocks

    @property
    def other_warnings(self) -> list[str]:
        """Those that are not shown among the assumptions."""
        return [warning for warning in self.warnings if warning not in self.assumptions]

    def data(self) -> dict[str, Any]:
        raise NotImplementedError

    def sheets(self) -> dict[str, Sheet]:
        """Each starts with its header. The first is the one that a CSV file holds."""
        raise NotImplementedError

    def blocks(self, most_rows: int) -> list[Block]:
        raise NotImplementedError

    def draw(self, figure: "Figure") -> None:
        raise NotImplementedError

    @property
    def figure_for_page(self) -> str:
        """What the figure shows, if the page is to have it beside the diagram and slider."""
        return ""

    def explorer(self) -> dict[str, Any] | None:
        """Data for the page's diagram and slider, if it has them."""
        return None


def named_as_hours(sheet: Sheet, *headings: str) -> dict[str, list[Any]]:
    """Those of these columns that the sheet has, again, under names that say they are not in `time_unit`."""
    header, *rows = sheet
    places = {heading: header.index(heading) for heading in headings if heading in header}
    return {f"{heading}_hours": [row[place] for row in rows] for heading, place in places.items()}


def plain(value: Any) -> Any:
    """As strict JSON holds it: infinite and unknown numbers become null."""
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


def without_empty_columns(table: Table) -> Table:
    kept = [c for c in range(len(table.columns)) if not table.rows or any(row[c] for row in table.rows)]
    return table._replace(
        columns=[table.columns[c] for c in kept],
        align="".join(table.align[c] for c in kept),
        rows=[[row[c] for c in kept] for row in table.rows],
    )
