"""The report of `solve`."""

import math
from typing import TYPE_CHECKING, Any

from pmopt.errors import counted, listed
from pmopt.report import figures, wording
from pmopt.report.blocks import WORK_LIST, Block, Report, Sheet, Table, Text, plain, without_empty_columns
from pmopt.report.explorer import explorer_data
from pmopt.report.of_limits import limits_blocks, limits_sentence
from pmopt.report.of_timetable import draw_gantt, timetable_sheet, timetable_table
from pmopt.selection.comparison import MOST_RELIABLE, Comparison
from pmopt.selection.problem.objectives import TotalCost
from pmopt.selection.problem.plan import Plan, rows_of
from pmopt.selection.timetables.jobs import Booking
from pmopt.selection.why import Why

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlanReport(Report):
    def __init__(self, result: Comparison) -> None:
        self._result = result
        self._problem = result._problem
        self._plans = [result.plan, *result.alternatives]
        self.title = result.instance.name or "Maintenance plan"
        self.warnings = [warning for warning in result.warnings if warning not in result.advice]
        self.describe(result.instance)
        self.input_files = result.instance.input_files

    def data(self) -> dict[str, Any]:
        result = self._result
        data = {
            "objective": result.objective,
            "situation": plain(result.instance.situation) | {"objective": result.objective},
            "plan": plain(result.plan),
            "alternatives": plain(result.alternatives),
            "limits": plain(result.limits),
            "limits_explanation": limits_sentence(result),
            "warnings": list(result.warnings),
        }
        return data | (
            {"why": plain(result.why) | {"explanation": self._explained(result.why)}} if result.why else {}
        )

    def _work(self) -> Sheet:
        rules, components = self._problem.rules, self._result.instance.components
        rows = rows_of(rules, self._result.plan.actions)
        work: Sheet = [
            [
                components.ids[part],
                components.names[part],
                rules.moment.actions.name[row - rules.size],
                float(rules.cost[row]),
                float(rules.hours[row]),
            ]
            for row, part in zip(rules.chosen(rows), rules.owner[rules.chosen(rows)], strict=True)
        ]
        return work + [
            ["", rules.setup_names[n], "set-up", float(rules.setup_cost[n]), 0.0]
            for n in rules.setups_of(rows)
        ]

    def _loss(self, plan: Plan) -> float:
        """For `availability`, as a share of the best plan's unavailability."""
        best = self._result.plan.value
        shortfall = self._problem.objective.shortfall(plan.value, best)
        if self._result.objective == "availability":
            best = self._result.plan.unavailability or 0.0
            shortfall = (plan.unavailability or 0.0) - best
        return shortfall / abs(best) if best else 0.0 if plan.value == self._result.plan.value else math.nan

    def sheets(self) -> dict[str, Sheet]:
        keys = ["solver", "status", "value", "bound", "cost", "hours", "reliability", "seconds"]
        plan, limits = self._result.plan, self._result.limits
        more = ["availability"] * (plan.availability is not None)
        methods = [
            [
                *(getattr(plan, key) for key in keys),
                self._loss(plan),
                len(plan.actions),
                *(getattr(plan, key) for key in more),
            ]
            for plan in self._plans
        ]
        sheets = {"plan": self._work_sheet()}
        if plan.timetable is not None:
            sheets["timetable"] = timetable_sheet(plan.timetable, self._result.instance)
        sheets["comparison"] = [[*keys, "loss", "components", *more], *methods]
        if limits:
            sheets["limits"] = [list(vars(limits[0])), *(list(vars(use).values()) for use in limits)]
        return sheets

    def _work_sheet(self) -> Sheet:
        """With each job's place in any timetable, since a CSV file holds this sheet alone."""
        header, timetable = ["id", "name", "action", "cost", "hours"], self._result.plan.timetable
        if timetable is None:
            return [header, *self._work()]
        places = {job.id: job[1:] for job in timetable}
        return [
            [*header, *Booking._fields[1:]],
            *([*row, *places.get(row[0], [None] * 4)] for row in self._work()),
        ]

    def blocks(self, most_rows: int) -> list[Block]:
        result, moment = self._result, self._problem.rules.moment
        state = (
            "The system is down, so any part may stop." if moment.is_down else "The system must keep running."
        )
        blocks: list[Block] = [
            Text(f"{wording.situation(result.instance)}. {state}", "context"),
            Text(self._decision() + wording.all_new(result.instance), "lead"),
        ]
        if work := self._work():
            rows = [
                [name, label, action, wording.money(cost), wording.money(hours) if result.plan.hours else ""]
                for name, label, action, cost, hours in work[:most_rows]
            ]
            table = Table(
                WORK_LIST,
                ["Component", "Name", "Action", "Cost", "Hours"],
                "<<<>>",
                rows,
                left_out=len(work) - len(rows),
            )
            blocks.append(without_empty_columns(table))
        if result.plan.timetable:
            blocks.append(timetable_table(result.plan.timetable, result.instance, most_rows))
        blocks += self._cost_parts() + limits_blocks(result)
        if result.alternatives:
            blocks.append(self._comparison())
        blocks += [Text(advice, "advice") for advice in result.advice]
        return blocks + ([Text(self._explained(result.why), "advice")] if result.why else [])

    def _cost_parts(self) -> list[Block]:
        objective, plan, instance = self._problem.objective, self._result.plan, self._result.instance
        if not isinstance(objective, TotalCost):
            return []
        rows = rows_of(self._problem.rules, plan.actions)
        repairs, failures = (
            float(each[rows].sum()) for each in (objective.failure_costs, objective.repairs.failures)
        )
        downtime = float(objective.weights.sum()) * (plan.unavailability or 0.0)
        parts = [
            f"{wording.number(plan.cost, 4)} for PM",
            f"{wording.number(repairs, 4)} for {wording.number(failures, 3)} expected failures",
            f"{wording.number(downtime, 4)} for downtime"
            if instance.downtime_cost
            else "nothing for downtime, as no `downtime_cost` is given",
        ]
        return [Text(f"The total cost is {parts[0]}, {parts[1]}, and {parts[2]}.")]

    def _decision(self) -> str:
        plan, name = self._result.plan, self._result.objective
        cost = f" for {wording.money(plan.cost, self._result.instance.currency)}" if plan.cost else ""
        ids = (
            listed(list(plan.actions)) if len(plan.actions) <= 8 else counted(len(plan.actions), "component")
        )
        work = f"Maintain {ids}{cost}." if plan.actions else "Maintain nothing."
        worth = f"{name} {wording.value(plan, name)}"
        if plan.status == "optimal":
            return f"{work} This plan is proven optimal, with {worth}."
        if plan.bound is None:
            return f"{work} This plan from {plan.solver} is feasible, with {worth}; a better one may exist."
        return (
            f"{work} {plan.solver} stopped early: this plan is feasible, with {worth}, "
            f"and none can beat {wording.number(plan.bound, 9)}."
        )

    def _comparison(self) -> Table:
        name = self._result.objective

        def method(plan: Plan) -> str:
            if plan.solver == MOST_RELIABLE:
                return plan.solver + ("" if plan.status == "optimal" else " (best found)")
            return f"{plan.solver} ({plan.status})" if plan is self._result.plan else plan.solver

        rows = [
            [
                method(plan),
                wording.value(plan, name),
                wording.percent(self._loss(plan)),
                wording.money(plan.cost),
                f"{len(plan.actions):,}",
                wording.side_value(plan, name),
            ]
            for plan in self._plans
        ]
        columns = [
            "Method",
            name,
            "More downtime" if name == "availability" else "Loss",
            "Spend",
            "Parts",
            wording.side_heading(name, "Mission reliability"),
        ]
        return without_empty_columns(Table("Beside other methods", columns, "<>>>>>", rows, marked=0))

    def _explained(self, why: Why) -> str:
        own, name = self._result.plan, self._result.objective
        obstacles = "; ".join(obstacle.message for obstacle in why.obstacles)
        if why.is_chosen:
            words = f"{why.id} is in the plan" + (f": {obstacles}." if obstacles else ".")
        elif obstacles:
            words = f"{why.id} is not in the plan. If it is added, {obstacles}."
        else:
            words = f"{why.id} is not in the plan, though no constraint is in the way."
        if not why.is_settled:
            return f"{words} What forcing it would do is not known. {why.clash}"
        if why.plan is None or why.loss is None:
            return f"{words} It cannot be forced {'out' if why.is_chosen else 'in'}. {why.clash}"
        effect = (
            "leaves it as it is"
            if why.loss == 0
            else f"{'costs' if why.loss > 0 else 'gains'} {wording.number(abs(why.loss))}"
        )
        words += (
            f" Forcing it {'out' if why.is_chosen else 'in'} gives {name} {wording.value(why.plan, name)}, "
            f"which {effect}."
        )
        if why.plan.status != "optimal":
            words += " That plan is not proven best."
        for verb, plan, other in (("go", own, why.plan), ("come in", why.plan, own)):
            if moved := [part for part in plan.actions if part not in other.actions and part != why.id]:
                words += f" {listed(moved)} would {verb}."
        return words

    def draw(self, figure: "Figure") -> None:
        if timetable := self._result.plan.timetable:
            draw_gantt(figure, timetable, self._result.instance.situation.shutdown or 0.0)
        else:
            self._draw_comparison(figure)

    @property
    def figure_for_page(self) -> str:
        return "The timetable as a Gantt chart, by trade" if self._result.plan.timetable else ""

    def _draw_comparison(self, figure: "Figure") -> None:
        names, name = [plan.solver for plan in self._plans], self._result.objective
        is_repaired, is_chance = name in wording.WITH_REPAIRS, name in ("reliability", "availability")
        risks = [plan.unavailability if is_repaired else plan.unreliability for plan in self._plans]
        has_risk = risks[0] is not None
        axes = figures.stacked(figure, 1 + (has_risk and not is_chance))
        if not is_chance:
            figures.bars(axes[0], names, [plan.value for plan in self._plans], name, stressed=0)
        if has_risk:
            figures.bars(
                axes[-1],
                names,
                [risk or 0.0 for risk in risks],
                "Share of the time down" if is_repaired else "Chance of failure in the mission",
                stressed=0,
            )

    def explorer(self) -> dict[str, Any]:
        return explorer_data(self._problem, self._result.plan)
