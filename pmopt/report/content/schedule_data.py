"""A schedule as JSON and as sheets."""

import math
from datetime import date, timedelta
from typing import Any

from pmopt.plant.proof_tests.regime import PFD
from pmopt.report import wording
from pmopt.report.blocks import Report, Sheet, plain, sheet_of
from pmopt.scheduling.comparison import ScheduleComparison
from pmopt.scheduling.problem.problem import TOTAL_COST
from pmopt.scheduling.problem.schedule import Schedule


class ScheduleData(Report):
    in_hours = ("start", "end")

    def __init__(self, result: ScheduleComparison) -> None:
        self._result, self._plan, self._instance = result, result.plan, result.instance
        self._problem, self._is_cost = result._problem, result.objective == TOTAL_COST
        self._is_pfd = result.objective == PFD
        self._used = [number for number, stop in enumerate(result.plan.stops) if stop.actions]
        self.describe(result.instance, "Maintenance schedule", result.warnings)

    def data(self) -> dict[str, Any]:
        result, timeline = self._result, self._problem.timeline
        data = {
            "objective": result.objective,
            "situation": plain(self._instance.situation) | {"objective": result.objective},
            "today": self._date(0.0),
            "horizon": timeline.horizon,
            "total_budget": timeline.total_budget,
            "max_stops": timeline.max_stops,
            "discount": timeline.discount,
            "downtime_cost": self._instance.downtime_cost,
            "plan": result.plan,
            "alternatives": result.alternatives,
            "warnings": result.warnings,
        }
        return data | ({"budgets": result.budgets} if result.budgets else {})

    def _date(self, time: float) -> date | None:
        """The date of a time, or None unless `today` or the plant's own dates tie times to the calendar."""
        instance, unit = self._instance, self._instance.units.time
        is_dated = instance.situation.today is not None or instance.components.renewals is not None
        days = time * float(unit.size) / 24
        if not is_dated or unit.family != "time" or days > 365_000:
            return None
        return (instance.situation.today or date.today()) + timedelta(days=math.floor(days + 1e-6))

    def _when(self, time: float) -> str:
        return str(self._date(time) or wording.number(time, 4))

    def _work(self, number: int) -> Sheet:
        """A row of id, name, action, cost and hours for each job and set-up at a stop."""
        rules, components, rows, setups = self._problem.rules, self._instance.components, [], {}
        for name, action in self._plan.stops[number].actions.items():
            part = components.index[name]
            is_first = not any(name in stop.actions for stop in self._plan.stops[:number])
            job = rules.jobs_named(part, is_first)[action]
            cost, hours = float(rules.cost[job]), float(rules.jobs.hours[job])
            rows.append([name, components.names[part], action, cost, hours])
            if setup := components.labels["setup"][part]:
                setups[setup] = ["", setup, "set-up", self._instance.setups[setup], 0.0]
        return [*rows, *setups.values()]

    def _loss(self, plan: Schedule) -> float:
        """As a share of the best cost, or of the least unavailability."""
        own, best = (
            (each.value if self._is_cost else each.unavailability or 0.0) for each in (plan, self._plan)
        )
        return wording.relative_loss(own - best, best)

    def _gap(self, plan: Schedule) -> float | None:
        if plan.bound is None:
            return None
        size = abs(plan.value) if self._is_cost else plan.unavailability
        return abs(plan.value - plan.bound) / size if size else 0.0

    def sheets(self) -> dict[str, Sheet]:
        plan, components = self._plan, self._instance.components
        places = [[n + 1, stop.time, plain(self._date(stop.time))] for n, stop in enumerate(plan.stops)]
        work = ([*places[number], *row] for number in self._used for row in self._work(number))
        stops = (f"stop {n + 1}: {self._when(stop.time)}" for n, stop in enumerate(plan.stops))
        parts = (
            [name, label, *(stop.actions.get(name) for stop in plan.stops)]
            for name, label in zip(components.ids, components.names, strict=True)
        )
        spends: Sheet = [[None] * 5] * self._problem.timeline.lead
        spends += [[len(s.actions), s.cost, s.budget, s.stop_cost, s.hours] for s in plan.stops]
        keys = [key for key in vars(plan.periods[0]) if key != "test_cost"]
        periods = (
            [*map(vars(each).get, keys), *spend] for each, spend in zip(plan.periods, spends, strict=True)
        )
        methods = [_totals(each) | {"loss": self._loss(each)} for each in (plan, *self._result.alternatives)]
        sheets: dict[str, Sheet] = {
            "work": [["stop", "time", "date", "id", "name", "action", "cost", "hours"], *work],
            "parts by stops": [["id", "name", *stops], *parts],
            "periods": [[*keys, "jobs", "spend", "budget", "stop_cost", "hours"], *periods],
            "comparison": sheet_of(methods),
        }
        if jobs := [[*places[n], *booking] for n in self._used for booking in plan.stops[n].timetable or ()]:
            sheets["timetables"] = [["stop", "time", "date", "id", "trade", "people", "start", "end"], *jobs]
        if points := self._result.budgets:
            sheets["budgets"] = sheet_of([{"budget": each.budget} | _totals(each.plan) for each in points])
        return sheets

    def added_columns(self, name: str, sheet: Sheet) -> dict[str, list[Any]]:
        if name == "periods" and any(costs := [period.test_cost for period in self._plan.periods]):
            return {"test_cost": costs}
        return super().added_columns(name, sheet) if name == "timetables" else {}


def _totals(plan: Schedule | None) -> dict[str, Any]:
    keys = ("solver", "status", "value", "bound", "cost", "availability", "seconds")
    return {key: getattr(plan, key, None) for key in keys}
