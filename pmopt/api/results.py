"""The ways to show or save any result."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pmopt.errors import InputError, quoted, suggestion
from pmopt.plant.instance import Instance
from pmopt.report.blocks import Report
from pmopt.report.render import figures, page, saving, terminal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result:
    def _report(self) -> Report:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, which is also the command's JSON."""
        return self._report().whole_data()

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The main table, or another by the name of its sheet in the .xlsx form."""
        import pandas as pd

        sheets = self._report().whole_sheets()
        if table is not None and table not in sheets:
            raise InputError(f"There is no table {quoted(table)}. {suggestion(table, sheets)}")
        header, *rows = sheets[table or next(iter(sheets))]
        return pd.DataFrame(rows, columns=header)

    def plot(self) -> "Figure":
        return figures.figure_of(self._report())

    def save(self, path: "str | os.PathLike[str]") -> None:
        """The suffix picks the form: .json, .csv, .xlsx, .html, .png, .svg or .pdf."""
        saving.save(self._report(), Path(path))

    def __repr__(self) -> str:
        return terminal.as_text(self._report())

    def _repr_html_(self) -> str:
        return page.as_notebook_html(self._report())


class ResultOfInstance(Result):
    instance: Instance

    @property
    def assumptions(self) -> list[str]:
        """A sentence for each guess that could change the answer."""
        return list(self.instance.all_assumptions)
