"""The report of `solve`: first what to do and what it gives, and last how other methods would do."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from pmopt.errors import listed, spell
from pmopt.plant.proof_tests.regime import WITH_REPAIRS
from pmopt.report import wording
from pmopt.report.blocks import ASSUMPTIONS, WORK_LIST, Block, Report, Sheet, Text, plain, sheet_of
from pmopt.report.content.before_and_after import before_and_after
from pmopt.report.content.binding_limits import limits_sentence, limits_table, limits_texts
from pmopt.report.content.comparison import methods_sheet, methods_table
from pmopt.report.content.explorer import explorer_data
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.report.content.proof_tests import (
    NO_ASSESSMENT,
    ListedTest,
    band_in_words,
    intervals_in_words,
    sil_band,
    tests_of,
    tests_table,
)
from pmopt.report.content.risk_figure import RiskFigure
from pmopt.report.content.timetable import draw_gantt, timetable_sheet, timetable_table
from pmopt.report.content.work_list import ListedJob, draw_plan, jobs_of, work_table
from pmopt.report.render import figures
from pmopt.selection.advice import IfStopped, is_materially_less_reliable
from pmopt.selection.comparison import MOST_RELIABLE, Comparison
from pmopt.selection.problem.objectives import TotalCost
from pmopt.selection.problem.plan import Plan, rows_of_plan, without_pm
from pmopt.selection.why import Why
from pmopt.turnaround.jobs import Booking

PROOF_TESTS = "proof tests"
_OUTCOMES = (
    "value",
    "reliability",
    "unreliability",
    "availability",
    "unavailability",
    "peak",
    "test_intervals",
    "test_cost",
)


class PlanReport(Report):
    in_hours = ("start", "end")

    def __init__(self, result: Comparison) -> None:
        self._result, self._problem, self._plan = result, result._problem, result.plan
        self._before = without_pm(self._problem)
        self._scale = ObjectiveScale.of(result.objective, result.instance, result.plan)
        self.describe(result.instance, "Maintenance plan", result.warnings)

    @cached_property
    def _jobs(self) -> list[ListedJob]:
        return jobs_of(self._problem, self._plan)

    @cached_property
    def _tests(self) -> list[ListedTest]:
        return tests_of(self._result.instance, self._plan) if self._result.objective in WITH_REPAIRS else []

    @property
    def other_warnings(self) -> list[str]:
        return []  # `blocks` shows every warning next to the decision.

    def data(self) -> dict[str, Any]:
        result = self._result
        data = {
            "objective": result.objective,
            "situation": plain(result.instance.situation) | {"objective": result.objective},
            "downtime_cost": result.instance.downtime_cost,
            "plan": result.plan,
            "before": {key: getattr(self._before, key) for key in _OUTCOMES},
            "jobs": [job for job in self._jobs if job.id],
            "alternatives": result.alternatives,
            "limits": result.limits,
            "limits_explanation": limits_sentence(result, self._scale),
            "if_stopped": result.if_stopped,
            "warnings": result.warnings,
        }
        why = {"why": plain(result.why) | {"explanation": self._explained(result.why)}} if result.why else {}
        band = {"sil_band": sil_band(result.plan.value)} if self._scale.is_pfd else {}
        return data | why | ({"tests": self._tests} if self._tests else {}) | band

    def sheets(self) -> dict[str, Sheet]:
        timetable, limits = self._plan.timetable, self._result.limits
        sheets = {"plan": self._work_sheet()}
        if timetable is not None:
            sheets["timetable"] = timetable_sheet(timetable, self._result.instance)
        sheets["comparison"] = methods_sheet(self._result)
        if limits:
            sheets["limits"] = sheet_of([vars(use) for use in limits])
        if self._tests:
            sheets["tests"] = [list(ListedTest._fields), *map(list, self._tests)]
        return sheets

    def units_of(self, name: str) -> Mapping[str, str | None]:
        is_in_hours = name == "timetable" and self.units["time_unit"]
        return {**self.units, "time_unit": "hours"} if is_in_hours else self.units

    def added_columns(self, name: str, sheet: Sheet) -> dict[str, list[Any]]:
        if name == "plan" and (intervals := self._plan.test_intervals):
            own = [intervals[row[0]] if row[2] == PROOF_TESTS else None for row in sheet[1:]]
            return super().added_columns(name, sheet) | {"test_interval": own}
        if name != "limits":
            return super().added_columns(name, sheet)
        instance = self._result.instance
        units = {"budget": instance.currency, "window": instance.time_unit and str(instance.units.work)}
        units |= {"hours": "hours", "shutdown": "hours", "crew": "jobs", "people": "people"}
        return {"unit": [units[use.key] for use in self._result.limits]}

    def _work_sheet(self) -> Sheet:
        """It includes the chosen tests and each job's times, since a CSV file holds only this sheet."""
        chosen = (test for test in self._tests if test.id in (self._plan.test_intervals or {}))
        tests = [list(ListedJob(test.id, test.name, PROOF_TESTS, test.cost, 0.0)) for test in chosen]
        if self._plan.timetable is None:
            return [list(ListedJob._fields), *map(list, self._jobs), *tests]
        places = {job.id: job[1:] for job in self._plan.timetable}
        rows = ([*job, *places.get(job.id, [None] * 4)] for job in self._jobs)
        return [[*ListedJob._fields, *Booking._fields[1:]], *rows, *tests]

    def blocks(self, most_rows: int) -> list[Block]:
        result, plan, scale = self._result, self._plan, self._scale
        reliable = self._more_reliable_plan()
        blocks: list[Block] = [Text(f"{wording.situation(result.instance)}. {self._state()}", "context")]
        blocks += [Text(text, "advice") for text in self._warn_of_default(reliable)]
        blocks.append(Text(self._decision() + wording.all_new(result.instance), "lead"))
        blocks.append(before_and_after(self._before, plan, scale))
        if scale.is_pfd:
            today = band_in_words(self._before.value)
            also = "as it is today" if today == band_in_words(plan.value) else f"and today it is {today}"
            blocks.append(Text(f"The average is {band_in_words(plan.value)}, {also}. {NO_ASSESSMENT}"))
        blocks += self._cost_parts() + limits_texts(result, scale) + self._remarks(reliable) + [ASSUMPTIONS]
        if self._jobs:
            blocks.append(work_table(WORK_LIST, self._jobs, plan, scale, most_rows))
        if self._tests:
            blocks.append(tests_table(self._tests, result.instance, most_rows))
        if reliable is not None:
            jobs = jobs_of(self._problem, reliable)
            blocks.append(work_table("The more reliable work list", jobs, reliable, scale, most_rows))
        if plan.timetable:
            blocks.append(timetable_table(plan.timetable, result.instance, most_rows))
        blocks += [Text(self._explained(result.why), "advice")] if result.why else []
        blocks += limits_table(result, scale)
        return blocks + ([methods_table(result, scale)] if result.alternatives else [])

    def _state(self) -> str:
        context = self._problem.rules.context
        if context.situation.stopped:
            return "The plant is stopped, so any part may be worked on."
        if context.is_down:
            return "The plant cannot run without the parts that are down, so any part may be worked on."
        return "The system must keep running."

    @property
    def _is_default(self) -> bool:
        instance = self._result.instance
        return self._result.objective == "cicmi" and not instance.is_given("objective")

    def _more_reliable_plan(self) -> Plan | None:
        """The most reliable plan, if the user named no objective and got one that is materially worse."""
        found = (
            plan for plan in self._result.alternatives if plan.solver == MOST_RELIABLE and self._is_default
        )
        return next((plan for plan in found if is_materially_less_reliable(self._plan, plan)), None)

    def _warn_of_default(self, reliable: Plan | None) -> list[str]:
        opening = (
            "No objective was named, so this plan is the best by `cicmi`, a measure that is only a proxy."
        )
        if reliable is not None:
            own = self._scale.chance(self._plan.reliability, self._plan.unreliability)
            best = self._scale.chance(reliable.reliability, reliable.unreliability)
            return [
                f"{opening} It leaves the mission's {self._scale.chance_name} at {own}, while {best} is "
                f"within the same limits. Both work lists are below; {spell('objective', 'reliability')} "
                "plans for the second."
            ]
        if self._is_default and self._plan.reliability is None and len(self._problem.rules.allowed_actions):
            return [
                f"{opening} A mission is needed to tell whether another plan is more reliable: pass "
                f"{spell('mission')}."
            ]
        return []

    def _decision(self) -> str:
        plan, scale = self._plan, self._scale
        cost = f" for {wording.money(plan.cost, self._result.instance.currency)}" if plan.cost else ""
        ids = wording.ids_or_count(plan.actions, 8)
        work = f"Maintain {ids}{cost}." if plan.actions else "Maintain nothing."
        if plan.test_intervals:
            tests = intervals_in_words(plan, self._result.instance, 6)
            work = f"Maintain {ids or 'nothing'}. Test {tests}." + (
                f" That costs{cost.removeprefix(' for')}." if cost else ""
            )
        if plan.status == "optimal":
            return f"{work} This plan is proven optimal, with {scale.told(plan)}."
        feasible = f"feasible, with {scale.told(plan)}"
        if plan.bound is None:
            return f"{work} This plan from {plan.solver} is {feasible}; a better one may exist."
        bound = scale.figure(plan.bound) if scale.shows_risk else wording.number(plan.bound, 9)
        return f"{work} The search stopped early: this plan is {feasible}, and none can beat {bound}."

    def _cost_parts(self) -> list[Block]:
        objective, plan, instance = self._problem.objective, self._plan, self._result.instance
        if not isinstance(objective, TotalCost):
            return []
        rows = rows_of_plan(self._problem.rules, plan)

        def money(amount: float) -> str:
            return f"{wording.number(amount, 4)} {instance.currency}".rstrip()

        repairs, failures, own = (
            objective.total(tally, rows)
            for tally in (objective.failure_costs, objective.failures, objective.own_downtime_costs)
        )
        parts = [
            f"{money(plan.cost - (plan.test_cost or 0.0 if plan.test_intervals else 0.0))} for PM",
            *([f"{money(plan.test_cost)} for proof tests"] if plan.test_cost else []),
            f"{money(repairs)} for {wording.number(failures, 3)} expected failures",
        ]
        whose = "downtime"
        if instance.own_downtime_costs.any():
            parts.append(f"{money(own)} for the parts' own downtime")
            whose = "the plant's downtime"
        last = f"nothing for {whose}, as no `downtime_cost` is given"
        if instance.downtime_cost:
            last = f"{money(objective.price * (plan.unavailability or 0.0))} for {whose}"
        return [Text(f"The total cost is {', '.join(parts)}, and {last}.")]

    def _remarks(self, reliable: Plan | None) -> list[Block]:
        result = self._result
        is_told = reliable is not None
        remarks = [text for text in super().other_warnings if not (is_told and text == result.proxy_warning)]
        remarks += [self._if_stopped(result.if_stopped)] if result.if_stopped else []
        return [Text(text, "advice") for text in remarks]

    def _if_stopped(self, freer: IfStopped) -> str:
        cost = wording.money(freer.plan.cost, self._result.instance.currency)
        return (
            f"Keeping the system running bars work on {listed(freer.barred)}. With "
            f"{spell('stopped', True)}, a plan for {cost} gives {self._scale.told(freer.plan)} in place of "
            f"{self._scale.value(self._plan)}."
        )

    def _explained(self, why: Why) -> str:
        own, scale = self._plan, self._scale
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
        if scale.shows_risk:
            effect = f"is {scale.times_the_risk(why.plan, own)} the risk"
        else:
            effect = f"{'costs' if why.loss > 0 else 'gains'} {wording.number(abs(why.loss))}"
        effect = effect if why.loss else "leaves it as it is"
        words += (
            f" Forcing it {'out' if why.is_chosen else 'in'} gives {scale.told(why.plan)}, which {effect}."
        )
        if why.plan.status != "optimal":
            words += " That plan is not proven best."
        for verb, plan, other in (("go", own, why.plan), ("come in", why.plan, own)):
            if moved := [part for part in plan.actions if part not in other.actions and part != why.id]:
                words += f" {listed(moved)} would {verb}."
        return words

    def draw(self, figure: figures.Figure) -> None:
        if timetable := self._plan.timetable:
            draw_gantt(figure, timetable, self._result.instance.situation.shutdown or 0.0)
        elif self._scale.is_pfd and (risk := self.headline_figure()):
            risk.draw(figure)
        else:
            draw_plan(figure, self._jobs, self._before, self._plan, self._scale)

    @property
    def figure_for_page(self) -> str:
        return "The timetable as a Gantt chart, by trade" if self._plan.timetable else ""

    def headline_figure(self) -> Report | None:
        is_known = self._plan.peak is not None and self._result.instance.situation.mission
        is_wanted = (
            is_known and self._result.objective in WITH_REPAIRS and (self._scale.is_pfd or self._plan.peak)
        )
        return RiskFigure(self._problem, self._before, self._plan) if is_wanted else None

    def explorer(self) -> dict[str, Any]:
        return explorer_data(self._problem, self._scale, self._plan)
