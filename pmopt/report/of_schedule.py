"""The report of `schedule`."""

import math
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from pmopt.errors import counted, listed
from pmopt.report import wording
from pmopt.report.blocks import WORK_LIST, Block, Report, Sheet, Table, Text, plain, without_empty_columns
from pmopt.report.schedule_figure import draw_schedule
from pmopt.scheduling.comparison import ScheduleComparison
from pmopt.scheduling.heuristics.baselines import measure_for_ranking
from pmopt.scheduling.problem.problem import TOTAL_COST
from pmopt.scheduling.problem.schedule import Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A table of parts by stops with more columns than this lists each part's stops in one.
MOST_STOP_COLUMNS = 12
_METHODS = {
    "none": "Only what must be done",
    "own-interval": "Each part at its own interval",
    "greedy-index": "Highest value first",
    "stop-by-stop": "One stop at a time",
}


class ScheduleReport(Report):
    def __init__(self, result: ScheduleComparison) -> None:
        self._result, self._plan, self._instance = result, result.plan, result.instance
        self._problem, self._is_cost = result._problem, result.objective == TOTAL_COST
        self._used = [number for number, stop in enumerate(result.plan.stops) if stop.actions]
        self.title = result.instance.name or "Maintenance schedule"
        self.warnings = result.warnings
        self.describe(result.instance)
        self.input_files = result.instance.input_files

    def data(self) -> dict[str, Any]:
        result, timeline = self._result, self._problem.timeline
        data = {
            "objective": result.objective,
            "situation": plain(self._instance.situation) | {"objective": result.objective},
            "horizon": timeline.horizon,
            "total_budget": timeline.total_budget,
            "max_stops": timeline.max_stops,
            "discount": timeline.discount,
            "downtime_cost": self._instance.downtime_cost,
            "plan": result.plan,
            "alternatives": result.alternatives,
            "warnings": result.warnings,
        }
        return dict(plain(data | ({"budgets": result.budgets} if result.budgets else {})))

    def _date(self, time: float) -> date | None:
        """Only where the plant's own dates fix the calendar."""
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
            rows.append(
                [name, components.names[part], action, float(rules.cost[job]), float(rules.jobs.hours[job])]
            )
            if setup := components.setup[part]:
                setups[setup] = ["", setup, "set-up", self._instance.setups[setup], 0.0]
        return [*rows, *setups.values()]

    def _loss(self, plan: Schedule) -> float:
        """As a share of the best cost, or of the least unavailability."""
        own, best = (
            (each.value if self._is_cost else each.unavailability or 0.0) for each in (plan, self._plan)
        )
        return (own - best) / abs(best) if best else 0.0 if own == best else math.nan

    def _gap(self, plan: Schedule) -> float | None:
        if plan.bound is None:
            return None
        size = abs(plan.value) if self._is_cost else plan.unavailability
        return abs(plan.value - plan.bound) / size if size else 0.0

    def sheets(self) -> dict[str, Sheet]:
        plan, components = self._plan, self._instance.components
        places = [
            [number + 1, stop.time, plain(self._date(stop.time))] for number, stop in enumerate(plan.stops)
        ]
        keys = ["solver", "status", "value", "bound", "cost", "availability", "seconds"]
        lead = self._problem.timeline.lead
        spends = [[None] * 5] * lead + [
            [len(s.actions), s.cost, s.budget, s.stop_cost, s.hours] for s in plan.stops
        ]
        sheets: dict[str, Sheet] = {
            "work": [
                ["stop", "time", "date", "id", "name", "action", "cost", "hours"],
                *([*places[number], *row] for number in self._used for row in self._work(number)),
            ],
            "parts by stops": [
                [
                    "id",
                    "name",
                    *(f"stop {n + 1}: {self._when(stop.time)}" for n, stop in enumerate(plan.stops)),
                ],
                *(
                    [name, label, *(stop.actions.get(name) for stop in plan.stops)]
                    for name, label in zip(components.ids, components.names, strict=True)
                ),
            ],
            "periods": [
                [*vars(plan.periods[0]), "jobs", "spend", "budget", "stop_cost", "hours"],
                *(
                    [*vars(period).values(), *spend]
                    for period, spend in zip(plan.periods, spends, strict=True)
                ),
            ],
            "comparison": [
                [*keys, "loss"],
                *(
                    [*(getattr(each, key) for key in keys), self._loss(each)]
                    for each in (plan, *self._result.alternatives)
                ),
            ],
        }
        if bookings := [
            [*places[n], *booking] for n in self._used for booking in plan.stops[n].timetable or ()
        ]:
            sheets["timetables"] = [
                ["stop", "time", "date", "id", "trade", "people", "start", "end"],
                *bookings,
            ]
        if self._result.budgets:
            points = (
                [budget, *(own and getattr(own, key) for key in keys)]
                for budget, own, _ in self._result.budgets
            )
            sheets["budgets"] = [["budget", *keys], *points]
        return sheets

    def blocks(self, most_rows: int) -> list[Block]:
        blocks: list[Block] = [Text(self._context(), "context"), Text(self._decision(), "lead")]
        if self._used:
            blocks += [self._first_work_list(most_rows), self._parts_by_stops(most_rows)]
        blocks.append(self._periods(most_rows))
        if self._result.alternatives:
            blocks += [self._comparison(), Text(self._baselines_explained(), "context")]
        return blocks + ([self._budgets()] if self._result.budgets else [])

    def _context(self) -> str:
        timeline, instance = self._problem.timeline, self._instance
        budgets = {stop.budget for stop in timeline.stops}
        facts = [
            wording.situation(instance, without=("stopped", "budget", "mission")),
            f"{counted(len(timeline), 'stop')} in {wording.span(timeline.horizon, instance.time_unit)}",
            len(budgets) == 1
            and None not in budgets
            and f"budget {wording.money(timeline.stops[0].budget, instance.currency)} a stop",
            timeline.total_budget is not None
            and f"total budget {wording.money(timeline.total_budget, instance.currency)}",
            timeline.max_stops is not None and f"at most {timeline.max_stops} used",
            timeline.discount and f"discounted at {100 * timeline.discount:g}% a year",
            instance.situation.repair == "minimal" and not instance.situation.failed and "minimal repair",
        ]
        return "; ".join(str(fact) for fact in facts if fact) + "."

    def _worth(self, value: float) -> str:
        if self._is_cost:
            return wording.number(value, 5)
        return f"{value:.{min(max(6, 3 - math.floor(math.log10(max(1 - value, 1e-13)))), 15)}f}"

    def _heading(self) -> str:
        currency = self._instance.currency
        return "Total cost" + f" ({currency})" * bool(currency) if self._is_cost else "Availability"

    def _decision(self) -> str:
        plan, currency = self._plan, self._instance.currency
        words = "Maintain nothing."
        if self._used:
            first = plan.stops[self._used[0]]
            ids = (
                listed(list(first.actions))
                if len(first.actions) <= 6
                else counted(len(first.actions), "component")
            )
            when = (
                "now"
                if not first.time
                else f"on {day}"
                if (day := self._date(first.time))
                else f"at {wording.span(first.time, self._instance.time_unit)}"
            )
            words = f"Use {len(self._used)} of {counted(len(plan.stops), 'stop')}"
            words += f", and spend {wording.money(plan.cost, currency)} in all." if plan.cost else "."
            words += f" First, {when}, maintain {ids}" + (
                f" for {wording.money(first.cost, currency)}." if first.cost else "."
            )
        unit = f" {currency}" if currency and self._is_cost else ""
        worth = f"{'an expected total cost' if self._is_cost else 'an availability'} of "
        worth += self._worth(plan.value) + unit
        if plan.status == "optimal":
            words += f" This schedule is proven optimal, with {worth}."
        elif plan.bound is None:
            words += f" This schedule from {plan.solver} is feasible, with {worth}; a better one may exist."
        else:
            whose = "" if self._is_cost else " of the unavailability"
            words += f" This schedule has {worth}. None can beat {self._worth(plan.bound)}{unit}, "
            words += f"a gap of {wording.percent(self._gap(plan))}{whose}."
        return words + wording.all_new(self._instance)

    def _first_work_list(self, most_rows: int) -> Table:
        stop, work = self._plan.stops[self._used[0]], self._work(self._used[0])
        times = {
            each.id: f"{wording.number(each.start, 4)} to {wording.number(each.end, 4)}"
            for each in stop.timetable or ()
        }
        rows = [
            [
                name,
                label,
                action,
                wording.money(cost),
                wording.money(hours) if stop.hours else "",
                times.get(name, ""),
            ]
            for name, label, action, cost, hours in work[:most_rows]
        ]
        left_out = len(work) - len(rows)
        if len(work) > 1 and stop.cost:
            rows.append(
                [
                    "Total",
                    "",
                    "",
                    wording.money(stop.cost),
                    wording.money(stop.hours) if stop.hours else "",
                    "",
                ]
            )
        columns = ["Component", "Name", "Action", "Cost", "Hours", "Hour of the shutdown"]
        title = f"{WORK_LIST} for stop {self._used[0] + 1}"
        return without_empty_columns(Table(title, columns, "<<<>>>", rows, left_out=left_out))

    def _parts_by_stops(self, most_rows: int) -> Table:
        stops = [self._plan.stops[number] for number in self._used]
        worked = [name for name in self._instance.ids if any(name in stop.actions for stop in stops)]
        if len(stops) <= MOST_STOP_COLUMNS:
            columns = [f"Stop {number + 1}" for number in self._used]
            rows = [[name, *(stop.actions.get(name, "") for stop in stops)] for name in worked[:most_rows]]
        else:
            columns, numbered = ["Stops"], list(zip(self._used, stops, strict=True))
            rows = [
                [
                    name,
                    ", ".join(
                        f"{n + 1} {stop.actions[name]}".removesuffix(" pm")
                        for n, stop in numbered
                        if name in stop.actions
                    ),
                ]
                for name in worked[:most_rows]
            ]
        return Table(
            "Parts by stops",
            ["Component", *columns],
            "<" * (1 + len(columns)),
            rows,
            left_out=len(worked) - len(rows),
        )

    def _periods(self, most_rows: int) -> Table:
        plan, lead = self._plan, self._problem.timeline.lead
        rows = []
        for number, period in enumerate(plan.periods[:most_rows], -lead):
            stop = plan.stops[number] if number >= 0 else None
            rows.append(
                [
                    str(number + 1) if stop else "",
                    self._when(period.start),
                    f"{len(stop.actions):,}" if stop else "",
                    wording.money(stop.cost) if stop else "",
                    wording.money(stop.budget) if stop and stop.budget is not None else "",
                    wording.number(period.failures, 3) if self._instance.components.has_lives else "",
                    wording.number(period.repair_cost, 5) if period.repair_cost else "",
                    wording.number(period.downtime_cost, 4) if period.downtime_cost else "",
                    ""
                    if period.availability is None or (not period.failures and period.availability == 1)
                    else f"{period.availability:.6f}",
                ]
            )
        columns = [
            "Stop",
            "From",
            "Jobs",
            "Spend",
            "Budget",
            "Failures",
            "Repairs",
            "Downtime",
            "Availability",
        ]
        table = Table(
            "Each period, as expected", columns, "><>>>>>>>", rows, left_out=len(plan.periods) - len(rows)
        )
        return without_empty_columns(table)

    def _summary(self, plan: Schedule) -> list[str]:
        return [
            self._worth(plan.value),
            wording.money(plan.cost),
            str(sum(bool(stop.actions) for stop in plan.stops)),
            f"{plan.availability:.6f}"
            if self._is_cost and plan.availability is not None and plan.availability < 1
            else "",
        ]

    def _comparison(self) -> Table:
        rows = [
            [
                "This schedule" if plan is self._plan else f"{_METHODS[plan.solver]} ({plan.solver})",
                *self._summary(plan),
                wording.percent(self._loss(plan)),
            ]
            for plan in (self._plan, *self._result.alternatives)
        ]
        columns = [
            "Method",
            self._heading(),
            "Spend",
            "Stops",
            "Availability",
            "Loss" if self._is_cost else "More downtime",
        ]
        return without_empty_columns(Table("Beside other ways to plan", columns, "<>>>>>", rows, marked=0))

    def _baselines_explained(self) -> str:
        return (
            "`none` does only what is forced. `own-interval` does each part at the interval that is best for "
            "it alone. `greedy-index` fills each stop in the order of "
            f"`{measure_for_ranking(self._problem)}`. `stop-by-stop` takes the "
            "best plan for each next period."
        )

    def _budgets(self) -> Table:
        rows = [
            [
                wording.money(budget),
                *self._summary(plan),
                "proven" if plan.status == "optimal" else wording.percent(self._gap(plan)),
            ]
            if plan
            else [wording.money(budget), "no schedule", "", "", "", ""]
            for budget, plan, _ in self._result.budgets
        ]
        columns = ["Budget a stop", self._heading(), "Spend", "Stops", "Availability", "Gap"]
        return without_empty_columns(Table("What another budget would buy", columns, ">>>>>>", rows))

    def draw(self, figure: "Figure") -> None:
        draw_schedule(figure, self._result)
