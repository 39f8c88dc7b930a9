"""The ways to show or save any result."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from pmopt.errors import InputError, quoted, suggestion
from pmopt.plant.instance import Instance
from pmopt.report.blocks import Report
from pmopt.report.render import figures, page, saving, terminal

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """Every result prints as the command's text, shows as tables in a notebook, and has these methods."""

    _report_type: ClassVar[Callable[..., Report]]

    def _report(self) -> Report:
        return type(self)._report_type(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, which is also the command's JSON."""
        return self._report().whole_data()

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """One of the result's tables.

        Args:
            table: The name of its sheet in the workbook that `save` writes. The default is the main table.
        """
        import pandas as pd

        sheets = self._report().whole_sheets()
        if table is not None and table not in sheets:
            raise InputError(f"There is no table {quoted(table)}. {suggestion(table, sheets)}")
        header, *rows = sheets[table or next(iter(sheets))]
        return pd.DataFrame(rows, columns=header)

    def plot(self) -> figures.Figure:
        """The result's chart, as a matplotlib figure."""
        return figures.figure_of(self._report())

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write the result to a file.

        Args:
            path: Its suffix picks the form: .json, .csv, .xlsx, .html, .png, .svg or .pdf.
        """
        saving.save(self._report(), Path(path))

    def __repr__(self) -> str:
        return terminal.as_text(self._report())

    def _repr_html_(self) -> str:
        return page.as_notebook_html(self._report())


class ResultOfInstance(Result):
    instance: Instance

    @property
    def assumptions(self) -> list[str]:
        return list(self.instance.all_assumptions)
