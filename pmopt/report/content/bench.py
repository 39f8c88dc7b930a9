"""The report of `bench`."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple, fields
from typing import Any

from pmopt.errors import counted
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text, table_of_figures
from pmopt.report.render import figures
from pmopt.studies.bench_results import Bench, Run, Summary, profiles

_AXES = {
    "gap": "Gap in the objective (%)",
    "risk_ratio": "Chance of failure over the least possible",
    "time_ratio": "Time to the optimum over the fastest",
}


def _summary_row(row: Summary) -> dict[str, str]:
    gap = row.mean_reliability_gap
    return {
        "Solver": row.solver,
        "At optimum": f"{row.at_optimum:.0%}",
        "Proven": f"{row.proven:.0%}",
        "Mean gap": wording.percent(row.mean_gap),
        "Worst gap": wording.percent(row.worst_gap),
        "Reliability gap": "" if gap is None else wording.percent(gap),
        "Risk ratio": "" if row.median_risk_ratio is None else wording.number(row.median_risk_ratio, 3),
        "Median s": wording.number(row.median_seconds, 2),
        "Failed": str(row.failures or ""),
    }


class BenchReport(Report):
    title = "Solvers and heuristics"

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._count = len({run.instance for run in bench.runs})
        self._breakdowns: dict[str, Mapping[Any, tuple[Summary, ...]]] = {
            "family": bench.by_family,
            "size": bench.by_size,
        }
        self.warnings = bench.warnings
        self.assumptions = bench.assumptions
        self.input_files = bench.input_files

    def data(self) -> dict[str, Any]:
        bench = self._bench
        return {
            "runs": bench.runs,
            "summary": bench.summary,
            "by_family": bench.by_family,
            "by_size": {str(size): rows for size, rows in bench.by_size.items()},
            "profiles": profiles(bench),
            "is_complete": bench.is_complete,
            "warnings": bench.warnings,
        }

    def sheets(self) -> dict[str, Sheet]:
        sheets: dict[str, Sheet] = {
            "runs": [
                [field.name for field in fields(Run)],
                *(list(astuple(run)) for run in self._bench.runs),
            ],
            "summary": [list(Summary._fields), *map(list, self._bench.summary)],
        }
        for key, groups in self._breakdowns.items():
            rows = ([group, *row] for group, summaries in groups.items() for row in summaries)
            sheets[f"by {key}"] = [[key, *Summary._fields], *rows]
        return sheets

    def _breakdown_tables(self, most_rows: int) -> Iterator[Table]:
        solvers = [row.solver for row in self._bench.summary]
        for key, groups in self._breakdowns.items():
            rows = []
            for group, summaries in list(groups.items())[:most_rows]:
                gaps = (f"{wording.percent(row.mean_gap)} ({row.at_optimum:.0%})" for row in summaries)
                rows.append([str(group), *gaps])
            if len(groups) > 1:
                title, columns = f"Mean gap (and share at the optimum) by {key}", [key.capitalize(), *solvers]
                yield Table(title, columns, "<" + ">" * len(solvers), rows, left_out=len(groups) - len(rows))

    def blocks(self, most_rows: int) -> list[Block]:
        runs = self._bench.runs
        unproven = len({run.instance for run in runs if not run.is_gap_proven})
        basis = f"a bound for the {unproven:,} with no proven optimum" if unproven else "the proven optimum"
        lead = f"{counted(len(runs), 'run')} on {counted(self._count, 'instance')}."
        blocks: list[Block] = [Text(f"{lead} Gaps are measured from {basis}.", "lead")]
        blocks.append(table_of_figures("", [_summary_row(row) for row in self._bench.summary], Solver="<"))
        if any(run.reliability_gap is not None for run in runs):
            key = "Reliability gap (mean) and risk ratio (median) set each plan beside the most reliable one."
            blocks.append(Text(key))
        blocks += self._breakdown_tables(most_rows)
        failed = [[run.instance, run.solver, run.status, run.message[:150]] for run in runs if run.message]
        if failed:
            shown = failed[: most_rows // 4]
            columns = ["Instance", "Solver", "Status", "Reason"]
            left_out = len(failed) - len(shown)
            blocks.append(Table("Runs that failed", columns, "<<<<", shown, left_out=left_out))
        return blocks

    def draw(self, figure: figures.Figure) -> None:
        panels = {name: curves for name, curves in profiles(self._bench).items() if any(curves.values())}
        stack = figures.stacked(figure, len(panels), 2.4)
        for axes, (name, curves) in zip(stack, panels.items(), strict=True):
            scale, start = (100, 0) if name == "gap" else (1, 1)
            end = 1.1 * max(scale * max(max(results, default=0) for results in curves.values()), 1)
            lines = []
            for number, results in enumerate(curves.values()):
                shares = [count / self._count for count in (*range(len(results) + 1), len(results))]
                places = [start, *(scale * x for x in results), end]
                lines += axes.step(places, shares, where="post", **figures.line_style(number))
            if name != "gap":
                figures.logarithmic(axes, "x")
            axes.set(xlabel=_AXES[name], ylabel="Share of instances", ylim=(0, 1.04))
            figures.add_legend(axes, lines, list(curves))
