"""The report of `sweep`."""

import math
from collections.abc import Mapping
from typing import Any

from pmopt.errors import counted, listed
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text
from pmopt.report.content.explorer import Steps, explorer_data, largest_steps
from pmopt.report.content.proof_tests import NO_ASSESSMENT, band_in_words, intervals_in_words
from pmopt.report.content.sweep_figure import SweepAxis, draw_sweep
from pmopt.report.render import figures
from pmopt.studies.sensitivity import Sensitivity
from pmopt.studies.sweep import WORK_LIMITS, Point, Sweep, budget_ranges


class SweepReport(Report):
    in_hours = ("shutdown",)

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._swept = sweep, SweepAxis(sweep)
        self._is_one_curve, self._scale = self._swept.is_one_curve, self._swept.scale
        solved = next((point for point in sweep.points if point.plan), None)
        self._greedy = [plan.solver for plan in solved.alternatives] if solved else []
        self.describe(sweep.instance, "Sweep", sweep.warnings)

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
                "risk": sweep.target_risk,
                "budget": sweep.target.budget,
                "plan": sweep.target.plan,
                "is_least": sweep.is_target_least,
            }
        if sweep.firmness is not None:
            data["firmness"] = sweep.firmness
        return data

    def sheets(self) -> dict[str, Sheet]:
        sweep, sheets = self._sweep, {"points": self._points_sheet()}
        if self._is_one_curve:
            ranges = [[name, *span] for name, spans in budget_ranges(sweep.points).items() for span in spans]
            sheets["budget ranges"] = [["id", "from", "below"], *ranges]
        if sweep.firmness is None:
            return sheets
        firmness = {"firmness": self._firmness_sheet(sweep.firmness)}
        return firmness | sheets if len(sweep.points) == 1 else sheets | firmness

    def added_columns(self, name: str, sheet: Sheet) -> dict[str, list[Any]]:
        added, plans = super().added_columns(name, sheet), [point.plan for point in self._sweep.points]
        if name == "points" and any(plan and plan.peak is not None for plan in plans):
            added["peak"] = [plan and plan.peak for plan in plans]
        if name == "points":
            for part in next((plan.test_intervals or () for plan in plans if plan), ()):
                added[f"test_interval {part}"] = [
                    plan and (plan.test_intervals or {})[part] for plan in plans
                ]
        return added

    def _points_sheet(self) -> Sheet:
        keys = ["status", "value", "cost", "reliability"]
        swept = [key for key in WORK_LIMITS if key in self._sweep.varied]
        header = ["budget", "time", "crew", "failed", *map(self._swept.heading, swept), *keys]
        sheet: Sheet = [[*header, "gain_per_cost", *self._greedy, "components", "unreliability"]]
        for point in self._sweep.points:
            row = [point.budget, point.time, point.crew, ", ".join(point.failed)]
            row += [self._swept.position(point, key) for key in swept]
            greedy = [plan.value for plan in point.alternatives] or [math.nan] * len(self._greedy)
            if point.plan is None:
                row += ["infeasible", None, None, None, point.gain_per_cost, *greedy, point.clash, None]
            else:
                row += [*(getattr(point.plan, key) for key in keys), point.gain_per_cost, *greedy]
                row += [listed(_work(point), 2000), point.plan.unreliability]
            sheet.append(row)
        return sheet

    def _firmness_sheet(self, firmness: Sensitivity) -> Sheet:
        ranked = sorted(firmness.chosen.items(), key=lambda item: -item[1])
        rows = ([name, name in firmness.plan.actions, share] for name, share in ranked)
        return [["id", "in_plan", "share_of_draws"], *rows]

    def blocks(self, most_rows: int) -> list[Block]:
        sweep = self._sweep
        hidden = (*sweep.varied, "budget") if sweep.target else sweep.varied
        shown = sweep.instance
        if "people" in hidden and isinstance(people := shown.situation.people, Mapping) and len(people) > 1:
            fixed = {trade: count for trade, count in people.items() if trade != self._swept.trade}
            shown = shown.at(people=fixed)
            hidden = tuple(key for key in hidden if key != "people")
        blocks: list[Block] = [Text(wording.situation(shown, hidden) + ".", "context")]
        blocks += [Text(sentence, "lead") for sentence in self._findings()]
        blocks.append(self._points(most_rows if sweep.is_frontier else 20 * most_rows))
        if self._is_one_curve and (ranges := budget_ranges(sweep.points)):
            rows = [
                [name, listed([_span(*span) for span in spans], 4)]
                for name, spans in list(ranges.items())[:most_rows]
            ]
            title, left_out = "When each component is in the plan", len(ranges) - len(rows)
            blocks.append(Table(title, ["Component", "Budgets"], "<<", rows, left_out=left_out))
        return blocks + (self._firmness(sweep.firmness, most_rows) if sweep.firmness else [])

    def _findings(self) -> list[str]:
        sweep, scale, currency, findings = self._sweep, self._scale, self._sweep.instance.currency, []
        if sweep.target and sweep.target.plan:
            least = "The least budget" if sweep.is_target_least else "The least budget found"
            aim = f"reaches {sweep.objective} {sweep.target_value:.12g}"
            if sweep.target_risk is not None:
                aim = f"brings the {scale.chance_name} down to {sweep.target_risk:.12g}"
            tests = intervals_in_words(sweep.target.plan, sweep.instance, 6)
            work = (listed(_work(sweep.target)) or "nothing") + (f", and test {tests}" if tests else "")
            findings.append(
                f"{least} that {aim} is {wording.budget(sweep.target.budget, currency)}: "
                f"maintain {work}, for {scale.told(sweep.target.plan)}."
            )
            if scale.is_pfd:
                findings[-1] += f" That is {band_in_words(sweep.target.plan.value)}. {NO_ASSESSMENT}"
        if sweep.is_frontier and self._is_one_curve:
            findings.append(self._extent())
            for point in sweep.points:
                if point.is_knee and point.plan:
                    findings[-1] += (
                        f" Returns slow at {wording.budget(point.budget, currency)} (the curve's knee), with "
                        f"{scale.told(point.plan)}; past that, money buys less."
                    )
        return findings

    def _extent(self) -> str:
        sweep = self._sweep
        if not sweep.frontier_points:
            found = counted(len(sweep.points), "point")
            return f"The frontier is sampled at {found}; between them, a better plan may exist."
        thinned = f", thinned to {len(sweep.points):,}" if sweep.is_thinned else ""
        points = counted(sweep.frontier_points, "point")
        return f"The frontier has {points}{thinned}. At each, the best plan improves."

    def _shown_points(self, most_rows: int) -> list[Point]:
        points, scale = self._sweep.points, self._scale
        values = [scale.number(point.plan) if point.plan else math.nan for point in points]
        kept = set(largest_steps(values, most_rows, scale.shows_risk))
        return [point for number, point in enumerate(points) if number in kept or point.is_knee]

    def _gain(self, earlier: Point | None, point: Point) -> str:
        """The improvement on the row above, for each unit of extra money."""
        if earlier is None or earlier.plan is None or point.plan is None or point.gain_per_cost is None:
            return ""
        extra = (point.budget or 0.0) - (earlier.budget or 0.0)
        others = (key for key in self._sweep.varied if key != "budget")
        if extra <= 0 or any(getattr(earlier, key) != getattr(point, key) for key in others):
            return ""
        return f"{abs(self._scale.number(point.plan) - self._scale.number(earlier.plan)) / extra:.3g}"

    def _points(self, most_rows: int) -> Table:
        sweep, scale, points = self._sweep, self._scale, self._shown_points(most_rows)
        keys, greedy = sweep.varied or ("budget",), self._greedy[:2]
        rows = []
        for earlier, point in zip([None, *points], points, strict=False):
            plan, cells = point.plan, [self._swept.cell(point, key) for key in keys]
            if plan is None:
                rows.append([*cells, *[""] * (4 + len(greedy)), point.clash, ""])
                continue
            cells += [scale.value(plan) + ("" if plan.status == "optimal" else " (unproven)")]
            cells += ["" if sweep.is_frontier else wording.money(plan.cost), scale.side_value(plan)]
            cells += [self._gain(earlier, point)]
            cells += [scale.value(other) for other in point.alternatives[:2]] or [""] * len(greedy)
            work = listed(_work(point), 10 if "failed" in keys else 5) or "nothing"
            rows.append(
                [
                    *cells,
                    f"{work} (knee)" if point.is_knee else work,
                    intervals_in_words(plan, sweep.instance),
                ]
            )
        columns = [*map(self._swept.heading_with_unit, keys), wording.with_unit(scale.heading, scale.unit)]
        columns += ["Spend", scale.side_heading, "Gain/cost", *greedy, "Maintain", "Test"]
        align = "".join("<" if key == "failed" else ">" for key in keys) + ">" * (4 + len(greedy)) + "<<"
        knee = next((row for row, point in enumerate(points) if point.is_knee and self._is_one_curve), None)
        return Table("Best plans", columns, align, rows, knee, len(sweep.points) - len(rows)).compact()

    def _firmness(self, firmness: Sensitivity, most_rows: int) -> list[Block]:
        regret = firmness.regret
        words = (
            f"With lives and costs redrawn {counted(firmness.draws, 'time')} within {firmness.spread:.0%} of "
            f"their values, the plan is still best in {firmness.still_best:.0%} of the draws and over the "
            f"budget in {firmness.over_budget:.0%}."
        )
        if regret["mean"] is not None:
            mean, worst = wording.number(regret["mean"], 3), wording.number(regret["max"], 3)
            words += f" Where it fits, its regret in {self._sweep.objective} is {mean} on average "
            words += f"({wording.percent(regret['mean_relative'])}) and {worst} at worst."
        shares = self._firmness_sheet(firmness)[1:]
        rows = [
            [name, "yes" if kept else "no", f"{share:.0%}"] for name, kept, share in shares if share or kept
        ]
        title, columns = "How often each component is chosen", ["Component", "In the plan", "Draws"]
        table = Table(title, columns, "<<>", rows[:most_rows], left_out=len(rows[most_rows:]))
        return [Text(words, "lead"), table]

    def draw(self, figure: figures.Figure) -> None:
        draw_sweep(figure, self._swept)

    def explorer(self) -> dict[str, Any] | None:
        sweep = self._sweep
        points = [
            (point.budget, point.plan) for point in sweep.points if point.plan and point.budget is not None
        ]
        if not (self._is_one_curve and points and sweep._problem):
            return None
        steps = Steps(points, sweep.highest_budget or 0.0, sweep.is_whole)
        return explorer_data(sweep._problem, self._scale, None, steps)


def _work(point: Point) -> list[str]:
    actions = point.plan.actions if point.plan else {}
    return [name if action == "pm" else f"{name} ({action})" for name, action in actions.items()]


def _span(start: float | None, end: float | None) -> str:
    if end is None:
        return f"from {wording.budget(start)}"
    return f"{wording.budget(start)} to under {wording.budget(end)}"
