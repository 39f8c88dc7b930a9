"""The report of `sweep`."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pmopt.errors import counted, listed
from pmopt.report import figures, wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text, plain, spread_evenly, without_empty_columns
from pmopt.report.explorer import explorer_data
from pmopt.studies.firmness import Firmness
from pmopt.studies.sweep import WORK_LIMITS, Point, Sweep, budget_ranges

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SweepReport(Report):
    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._is_one_curve = sweep.varied == ("budget",)
        self._greedy = next(
            ([plan.solver for plan in point.alternatives] for point in sweep.points if point.plan), []
        )
        self.title = sweep.instance.name or "Sweep"
        self.warnings = sweep.warnings
        self.describe(sweep.instance)
        self.input_files = sweep.instance.input_files

    @cached_property
    def _trade(self) -> str | None:
        """The one whose number is swept, unless that is a pool's."""
        teams = [point.people for point in self._sweep.points if isinstance(point.people, Mapping)]
        if not teams:
            return None
        return next((trade for trade in teams[0] if teams[0][trade] != teams[-1][trade]), None) or next(
            iter(teams[0]), None
        )

    def _heading(self, key: str) -> str:
        return self._trade or key if key == "people" else key

    def _position(self, point: Point, key: str) -> Any:
        value = getattr(point, key)
        return value[self._trade] if isinstance(value, Mapping) else value

    def _cell(self, point: Point, key: str) -> str:
        value = self._position(point, key)
        return listed(value) or "-" if key == "failed" else "none" if value is None else wording.budget(value)

    def data(self) -> dict[str, Any]:
        sweep = self._sweep
        data: dict[str, Any] = {
            "objective": sweep.objective,
            "points": sweep.points,
            "warnings": sweep.warnings,
        }
        if sweep.is_frontier:
            data |= {"is_thinned": sweep.is_thinned, "frontier_points": sweep.frontier_points}
        if self._is_one_curve:
            data["budget_ranges"] = budget_ranges(sweep.points)
            data["knee"] = next((point.budget for point in sweep.points if point.is_knee), None)
        if sweep.target is not None:
            data["target"] = {
                "value": sweep.target_value,
                "budget": sweep.target.budget,
                "plan": sweep.target.plan,
                "is_least": sweep.is_target_least,
            }
        if sweep.firmness is not None:
            data["firmness"] = sweep.firmness
        return dict(plain(data))

    def sheets(self) -> dict[str, Sheet]:
        sweep, sheets = self._sweep, {}
        if sweep.firmness is not None and len(sweep.points) == 1:
            sheets["firmness"] = self._firmness_sheet(sweep.firmness)
        keys = ["status", "value", "cost", "reliability"]
        swept = [key for key in WORK_LIMITS if key in sweep.varied]
        sheets["points"] = [
            [
                "budget",
                "time",
                "crew",
                "failed",
                *map(self._heading, swept),
                *keys,
                "gain_per_cost",
                *self._greedy,
                "components",
            ]
        ]
        for point in sweep.points:
            greedy = [plan.value for plan in point.alternatives] or [math.nan] * len(self._greedy)
            own = (
                [getattr(point.plan, key) for key in keys] if point.plan else ["infeasible", None, None, None]
            )
            work = listed(_work(point), 2000) if point.plan else point.clash
            sheets["points"].append(
                [
                    point.budget,
                    point.time,
                    point.crew,
                    ", ".join(point.failed),
                    *(self._position(point, key) for key in swept),
                    *own,
                    point.gain_per_cost,
                    *greedy,
                    work,
                ]
            )
        if self._is_one_curve:
            ranges = [[name, *span] for name, spans in budget_ranges(sweep.points).items() for span in spans]
            sheets["budget ranges"] = [["id", "from", "below"], *ranges]
        if sweep.firmness is not None and "firmness" not in sheets:
            sheets["firmness"] = self._firmness_sheet(sweep.firmness)
        return sheets

    def _firmness_sheet(self, firmness: Firmness) -> Sheet:
        ranked = sorted(firmness.chosen.items(), key=lambda item: -item[1])
        return [
            ["id", "in_plan", "share_of_draws"],
            *([name, name in firmness.plan.actions, share] for name, share in ranked),
        ]

    def blocks(self, most_rows: int) -> list[Block]:
        sweep = self._sweep
        hidden = (*sweep.varied, "budget") if sweep.target else sweep.varied
        shown = sweep.instance
        if "people" in hidden and isinstance(people := shown.situation.people, Mapping) and len(people) > 1:
            shown = shown.at(people={trade: count for trade, count in people.items() if trade != self._trade})
            hidden = tuple(key for key in hidden if key != "people")
        blocks: list[Block] = [Text(wording.situation(shown, hidden) + ".", "context")]
        blocks += [Text(sentence, "lead") for sentence in self._findings()]
        blocks.append(self._points(most_rows if sweep.is_frontier else 20 * most_rows))
        if self._is_one_curve and (ranges := budget_ranges(sweep.points)):
            rows = [
                [name, listed([_span(*span) for span in spans], 4)]
                for name, spans in list(ranges.items())[:most_rows]
            ]
            blocks.append(
                Table(
                    "When each component is in the plan",
                    ["Component", "Budgets"],
                    "<<",
                    rows,
                    left_out=len(ranges) - len(rows),
                )
            )
        return blocks + (self._firmness(sweep.firmness, most_rows) if sweep.firmness else [])

    def _findings(self) -> list[str]:
        sweep, currency, findings = self._sweep, self._sweep.instance.currency, []
        if sweep.target and sweep.target.plan:
            least = "The least budget" if sweep.is_target_least else "The least budget found"
            findings.append(
                f"{least} that reaches {sweep.objective} {sweep.target_value:.12g} is "
                f"{wording.budget(sweep.target.budget, currency)}: "
                f"maintain {listed(_work(sweep.target)) or 'nothing'}, "
                f"for {wording.value(sweep.target.plan, sweep.objective)}."
            )
        if sweep.is_frontier and self._is_one_curve:
            points = (
                counted(sweep.frontier_points, "point")
                if sweep.frontier_points
                else "more points than were found"
            )
            findings.append(
                f"The frontier has {points}"
                + (f", thinned to {len(sweep.points):,}." if sweep.is_thinned else ".")
            )
            for point in sweep.points:
                if point.is_knee and point.plan:
                    findings[-1] += (
                        f" Its knee is at {wording.budget(point.budget, currency)}, with {sweep.objective} "
                        f"{wording.value(point.plan, sweep.objective)}; past that, money buys less."
                    )
        return findings

    def _points(self, most_rows: int) -> Table:
        sweep, name = self._sweep, self._sweep.objective
        numbers = spread_evenly(range(len(sweep.points)), most_rows)
        numbers = sorted({*numbers, *(number for number, point in enumerate(sweep.points) if point.is_knee)})
        keys, greedy = sweep.varied or ("budget",), self._greedy[:2]
        rows = []
        for point in (sweep.points[number] for number in numbers):
            plan, cells = point.plan, [self._cell(point, key) for key in keys]
            if plan is None:
                rows.append([*cells, *[""] * (4 + len(greedy)), point.clash])
                continue
            cells += [wording.value(plan, name) + ("" if plan.status == "optimal" else " (unproven)")]
            cells += [
                "" if sweep.is_frontier else wording.money(plan.cost),
                wording.side_value(plan, name),
            ]
            cells += ["" if point.gain_per_cost is None else f"{point.gain_per_cost:.3g}"]
            cells += [wording.value(other, name) for other in point.alternatives[:2]] or [""] * len(greedy)
            rows.append(
                [
                    *cells,
                    (listed(_work(point), 10 if "failed" in keys else 5) or "nothing")
                    + " (knee)" * point.is_knee,
                ]
            )
        columns = [
            *(wording.capitalised(self._heading(key)) for key in keys),
            name,
            "Spend",
            wording.side_heading(name, "Reliability"),
            "Gain/cost",
            *greedy,
            "Maintain",
        ]
        align = "".join("<" if key == "failed" else ">" for key in keys) + ">" * (4 + len(greedy)) + "<"
        knee = next(
            (
                row
                for row, number in enumerate(numbers)
                if sweep.points[number].is_knee and self._is_one_curve
            ),
            None,
        )
        return without_empty_columns(
            Table("Best plans", columns, align, rows, knee, len(sweep.points) - len(rows))
        )

    def _firmness(self, firmness: Firmness, most_rows: int) -> list[Block]:
        regret = firmness.regret
        words = (
            f"With lives and costs redrawn {counted(firmness.draws, 'time')} within "
            f"{firmness.spread:.0%} of their values, the plan is "
            f"still best in {firmness.still_best:.0%} of the draws and over the budget in "
            f"{firmness.over_budget:.0%}."
        )
        if regret["mean"] is not None:
            words += (
                f" Where it fits, its regret in {self._sweep.objective} is "
                f"{wording.number(regret['mean'], 3)} on average "
                f"({wording.percent(regret['mean_relative'])}) and "
                f"{wording.number(regret['max'], 3)} at worst."
            )
        rows = [
            [name, "yes" if inside else "no", f"{share:.0%}"]
            for name, inside, share in self._firmness_sheet(firmness)[1:]
            if share or inside
        ]
        table = Table(
            "How often each component is chosen",
            ["Component", "In the plan", "Draws"],
            "<<>",
            rows[:most_rows],
        )
        return [Text(words, "lead"), table._replace(left_out=len(rows) - len(table.rows))]

    def draw(self, figure: "Figure") -> None:
        sweep = self._sweep
        along = next((key for key in ("budget", "time", "crew", *WORK_LIMITS) if key in sweep.varied), None)
        points = [
            point
            for point in sweep.points
            if point.plan and (along is None or getattr(point, along) is not None)
        ]
        if along is None and sweep.firmness is not None:
            rows = self._firmness_sheet(sweep.firmness)[1:25]
            figures.bars(
                figure.add_subplot(),
                [row[0] for row in rows],
                [row[2] for row in rows],
                "Share of draws chosen in",
            )
        elif along is None:
            names = [self._cell(point, "failed" if sweep.varied else "budget") for point in points[:40]]
            (axes,) = figures.stacked(figure, 1, 1 + 0.17 * len(names))
            figures.bars(
                axes, names, [point.plan.value for point in points[:40] if point.plan], sweep.objective
            )
            axes.set_ylabel("Failed component" if sweep.varied else "Budget")
        else:
            self._draw_curves(figure.add_subplot(), points, along)

    def _draw_curves(self, axes: "Axes", points: list[Point], along: str) -> None:
        sweep = self._sweep
        curves: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for point in points:
            others = ", ".join(
                f"{self._heading(key)} {self._cell(point, key)}" for key in sweep.varied if key != along
            )
            for plan in filter(None, (point.plan, *(() if others else point.alternatives))):
                curves[others or ("best" if plan is point.plan else plan.solver)].append(
                    (self._position(point, along), plan.value)
                )
        look: dict[str, Any] = (
            {"drawstyle": "steps-post"} if sweep.is_frontier else {"marker": "o", "markersize": 3}
        )
        names = list(curves)[:8]
        lines = [
            axes.plot(
                *zip(*curves[name], strict=True),
                **figures.line_style(n),
                **look,
                linewidth=1.2 if n else 2,
                zorder=10 - n,
            )[0]
            for n, name in enumerate(names)
        ]
        for point in points if self._is_one_curve else ():
            if point.is_knee and point.plan:
                lines += axes.plot(
                    [point.budget or 0.0], [point.plan.value], "ko", markerfacecolor="white", zorder=11
                )
                names.append("knee")
        figures.add_legend(axes, lines, names)
        unit = {"budget": sweep.instance.currency, "time": sweep.instance.time_unit, "shutdown": "hours"}.get(
            along
        )
        axes.set(
            xlabel=figures.label(wording.capitalised(self._heading(along)) + (f" ({unit})" if unit else "")),
            ylabel=figures.label(sweep.objective),
        )
        axes.locator_params(axis="x", nbins=6)

    def explorer(self) -> dict[str, Any] | None:
        points = [
            (point.budget, point.plan)
            for point in self._sweep.points
            if point.plan and point.budget is not None
        ]
        problem = self._sweep._problem
        return explorer_data(problem, None, points) if self._is_one_curve and points and problem else None


def _work(point: Point) -> list[str]:
    actions = point.plan.actions if point.plan else {}
    return [name if action == "pm" else f"{name} ({action})" for name, action in actions.items()]


def _span(start: float | None, end: float | None) -> str:
    return (
        f"from {wording.budget(start)}"
        if end is None
        else f"{wording.budget(start)} to under {wording.budget(end)}"
    )
