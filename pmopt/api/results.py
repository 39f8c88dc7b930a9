"""What the public functions return: the data, and the ways to show or save it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pmopt.errors import InputError, quoted, suggestion
from pmopt.plant.fitting import Fits
from pmopt.plant.instance import Instance
from pmopt.report import figures, page, saving, terminal
from pmopt.report.blocks import Report
from pmopt.report.of_bench import BenchReport
from pmopt.report.of_crew import CrewReport
from pmopt.report.of_fits import FitsReport
from pmopt.report.of_plan import PlanReport
from pmopt.report.of_schedule import ScheduleReport
from pmopt.report.of_spread import SpreadReport
from pmopt.report.of_sweep import SweepReport
from pmopt.scheduling.comparison import ScheduleComparison
from pmopt.selection.comparison import Comparison
from pmopt.studies.bench import Bench
from pmopt.studies.crew import CrewStudy
from pmopt.studies.spread import CostSpread
from pmopt.studies.sweep import Sweep

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result:
    def _report(self) -> Report:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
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


class SolveResult(Comparison, ResultOfInstance):
    """Has `objective`, `plan`, `alternatives`, `limits`, `assumptions`, `warnings` and `why`."""

    def _report(self) -> Report:
        return PlanReport(self)


class ScheduleResult(ScheduleComparison, ResultOfInstance):
    """Has `objective`, `plan`, `alternatives`, `budgets`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return ScheduleReport(self)


class SweepResult(Sweep, ResultOfInstance):
    """Has `objective`, `points`, `target`, `firmness`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return SweepReport(self)


class SimulationResult(CrewStudy, ResultOfInstance):
    """Has `best_crew`, `best`, `is_clear`, `rows`, `runs`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return CrewReport(self)


class ScheduleSimulation(CostSpread, ResultOfInstance):
    """Has `cost`, `cost_parts`, `cost_percentiles`, `computed_cost`, `availability` and `warnings`."""

    def _report(self) -> Report:
        return SpreadReport(self)


class BenchResult(Bench, Result):
    """Has `runs`, `summary`, `by_family`, `by_size`, `instances`, `is_complete`, `assumptions` and
    `warnings`.
    """

    def _report(self) -> Report:
        return BenchReport(self)


class FitResult(Fits, Result):
    """Has `fits`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return FitsReport(self)
