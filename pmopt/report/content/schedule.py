"""The report of `schedule`, in words and tables."""

import math

from pmopt.errors import counted
from pmopt.report import wording
from pmopt.report.blocks import ASSUMPTIONS, WORK_LIST, Block, Table, Text, table_of_figures
from pmopt.report.content.proof_tests import NO_ASSESSMENT, PFD_IN_WORDS, band_in_words
from pmopt.report.content.schedule_data import ScheduleData
from pmopt.report.content.schedule_figure import draw_schedule
from pmopt.report.render import figures
from pmopt.scheduling.heuristics.baselines import measure_for_ranking
from pmopt.scheduling.problem.schedule import Schedule

# A table of parts by stops with more columns than this lists each part's stops in one.
MOST_STOP_COLUMNS = 12
_OUTCOMES = {"total-cost": "expected total cost", "availability": "availability", "pfd": PFD_IN_WORDS}
_METHODS = {
    "none": "Only what must be done",
    "own-interval": "Each part at its own interval",
    "greedy-index": "Highest value first",
    "stop-by-stop": "One stop at a time",
}


class ScheduleReport(ScheduleData):
    def blocks(self, most_rows: int) -> list[Block]:
        blocks: list[Block] = [Text(self._context(), "context"), Text(self._decision(), "lead")]
        blocks += [*self._before_and_after(), ASSUMPTIONS]
        if self._used:
            blocks += [self._first_work_list(most_rows), self._parts_by_stops(most_rows)]
        blocks.append(self._periods(most_rows))
        if self._result.alternatives:
            blocks += [self._comparison(), Text(self._baselines_explained(), "context")]
        return blocks + ([self._budgets()] if self._result.budgets else [])

    def _context(self) -> str:
        timeline, instance = self._problem.timeline, self._instance
        length = wording.span(float(f"{timeline.horizon:.5g}"), instance.time_unit)
        budgets = {stop.budget for stop in timeline.stops}
        facts = [
            wording.situation(instance, without=("stopped", "budget", "mission")),
            f"{counted(len(timeline), 'stop')} in {length}",
        ]
        if len(budgets) == 1 and None not in budgets:
            facts.append(f"budget {wording.money(timeline.stops[0].budget, instance.currency)} a stop")
        if timeline.total_budget is not None:
            facts.append(f"total budget {wording.money(timeline.total_budget, instance.currency)}")
        if timeline.max_stops is not None:
            facts.append(f"at most {timeline.max_stops} used")
        if timeline.discount:
            facts.append(f"discounted at {100 * timeline.discount:g}% a year")
        if instance.situation.repair == "minimal" and not instance.situation.failed:
            facts.append("minimal repair")
        return "; ".join(facts) + "."

    def _worth(self, value: float) -> str:
        if self._is_cost:
            return wording.number(value, 5)
        if self._is_pfd:
            return wording.risk(value)
        return f"{value:.{min(max(6, 3 - math.floor(math.log10(max(1 - value, 1e-13)))), 15)}f}"

    def _heading(self) -> str:
        if self._is_pfd:
            return "Average PFD"
        return wording.with_unit("Total cost", self._instance.currency) if self._is_cost else "Availability"

    def _decision(self) -> str:
        plan, currency = self._plan, self._instance.currency
        words = "Maintain nothing."
        if self._used:
            first = plan.stops[self._used[0]]
            ids = wording.ids_or_count(first.actions, 6)
            when = "now"
            if first.time:
                day = self._date(first.time)
                when = f"on {day}" if day else f"at {wording.span(first.time, self._instance.time_unit)}"
            words = f"Use {len(self._used)} of {counted(len(plan.stops), 'stop')}"
            words += f", and spend {wording.money(plan.cost, currency)} in all." if plan.cost else "."
            spend = f" for {wording.money(first.cost, currency)}" if first.cost else ""
            words += f" First, {when}, maintain {ids}{spend}."
        unit = f" {currency}" if currency and self._is_cost else ""
        worth = f"an {_OUTCOMES[self._result.objective]} of {self._worth(plan.value)}{unit}"
        if plan.status == "optimal":
            words += f" This schedule is proven optimal, with {worth}."
        elif plan.bound is None:
            words += f" This schedule from {plan.solver} is feasible, with {worth}; a better one may exist."
        else:
            whose = "" if self._is_cost or self._is_pfd else " of the unavailability"
            words += f" This schedule has {worth}. None can beat {self._worth(plan.bound)}{unit}, "
            words += f"a gap of {wording.percent(self._gap(plan))}{whose}."
        if self._is_pfd:
            words += f" That is {band_in_words(plan.value)}. {NO_ASSESSMENT}"
        return words + wording.all_new(self._instance)

    def _before_and_after(self) -> list[Table]:
        idle = next((plan for plan in self._result.alternatives if plan.solver == "none"), None)
        if idle is None:
            return []
        both, instance = (idle, self._plan), self._instance
        rows = [[self._heading(), *(self._worth(plan.value) for plan in both)]]
        if instance.components.has_lives:
            failures = (sum(period.failures for period in plan.periods) for plan in both)
            rows.append(["Expected failures", *(wording.number(count, 3) for count in failures)])
        rows.append(["Spend", *(wording.money(plan.cost, instance.currency) for plan in both)])
        least = "Only what must be done" if any(stop.actions for stop in idle.stops) else "No PM"
        return [Table("", ["", least, "With this schedule"], "<>>", rows)]

    def _first_work_list(self, most_rows: int) -> Table:
        stop, work = self._plan.stops[self._used[0]], self._work(self._used[0])
        times = {
            each.id: f"{wording.number(each.start, 4)} to {wording.number(each.end, 4)}"
            for each in stop.timetable or ()
        }

        def labour(hours: float) -> str:
            return wording.number(hours) if stop.hours else ""

        rows = [
            [name, label, action, wording.money(cost), labour(hours), times.get(name, "")]
            for name, label, action, cost, hours in work[:most_rows]
        ]
        left_out = len(work) - len(rows)
        if len(work) > 1 and stop.cost:
            rows.append(["Total", "", "", wording.money(stop.cost), labour(stop.hours), ""])
        columns = ["Component", "Name", "Action", "Cost", "Hours", "Hour of the shutdown"]
        title = f"{WORK_LIST} for stop {self._used[0] + 1}"
        return Table(title, columns, "<<<>>>", rows, left_out=left_out).compact()

    def _parts_by_stops(self, most_rows: int) -> Table:
        stops = [self._plan.stops[number] for number in self._used]
        worked = [name for name in self._instance.ids if any(name in stop.actions for stop in stops)]
        cells = {name: [stop.actions.get(name, "") for stop in stops] for name in worked[:most_rows]}
        if len(stops) <= MOST_STOP_COLUMNS:
            columns, align = [f"Stop {number + 1}" for number in self._used], ">" * len(stops)
        else:
            columns, align = ["Stops"], "<"
            for name, actions in cells.items():
                jobs = (f"{n + 1} {action}" for n, action in zip(self._used, actions, strict=True) if action)
                cells[name] = [", ".join(job.removesuffix(" pm") for job in jobs)]
        rows, left_out = [[name, *own] for name, own in cells.items()], len(worked) - len(cells)
        return Table("Parts by stops", ["Component", *columns], "<" + align, rows, left_out=left_out)

    def _periods(self, most_rows: int) -> Table:
        plan, lead = self._plan, self._problem.timeline.lead
        has_failures = any(period.failures for period in plan.periods)
        rows = []
        for number, period in enumerate(plan.periods[:most_rows], -lead):
            stop = plan.stops[number] if number >= 0 else None
            is_sure = not period.failures and period.availability == 1
            row = {
                "Stop": str(number + 1) if stop else "",
                "From": self._when(period.start),
                "Jobs": f"{len(stop.actions):,}" if stop else "",
                "Spend": wording.money(stop.cost) if stop else "",
                "Budget": wording.money(stop.budget) if stop and stop.budget is not None else "",
                "Failures": wording.number(period.failures, 3) if has_failures else "",
                "Repairs": wording.number(period.repair_cost, 5) if period.repair_cost else "",
                "Tests": wording.number(period.test_cost, 5) if period.test_cost else "",
                "Downtime": wording.number(period.downtime_cost, 4) if period.downtime_cost else "",
                "Availability": ""
                if period.availability is None or is_sure or self._is_pfd
                else f"{period.availability:.6f}",
                "Average PFD": wording.risk(1 - (period.availability or 0)) if self._is_pfd else "",
            }
            rows.append(row)
        return table_of_figures("Each period, as expected", rows, left_out=len(plan.periods) - len(rows))

    def _summary(self, plan: Schedule) -> list[str]:
        availability = plan.availability
        return [
            self._worth(plan.value),
            wording.money(plan.cost),
            str(sum(bool(stop.actions) for stop in plan.stops)),
            f"{availability:.6f}" if self._is_cost and availability is not None and availability < 1 else "",
        ]

    def _comparison(self) -> Table:
        rows = []
        for plan in (self._plan, *self._result.alternatives):
            method = "This schedule" if plan is self._plan else f"{_METHODS[plan.solver]} ({plan.solver})"
            rows.append([method, *self._summary(plan), wording.percent(self._loss(plan))])
        loss = "Loss" if self._is_cost else "More risk" if self._is_pfd else "More downtime"
        columns = ["Method", self._heading(), "Spend", "Stops", "Availability", loss]
        return Table("Beside other ways to plan", columns, "<>>>>>", rows, marked=0).compact()

    def _baselines_explained(self) -> str:
        return (
            "`none` does only what is forced. `own-interval` does each part at the interval that is best for "
            "it alone. `greedy-index` fills each stop in the order of "
            f"`{measure_for_ranking(self._problem)}`. `stop-by-stop` takes the "
            "best plan for each next period."
        )

    def _budgets(self) -> Table:
        rows = []
        for budget, plan, _ in self._result.budgets:
            if plan is None:
                rows.append([wording.money(budget), "no schedule", "", "", "", ""])
            else:
                gap = "proven" if plan.status == "optimal" else wording.percent(self._gap(plan))
                rows.append([wording.money(budget), *self._summary(plan), gap])
        columns = ["Budget a stop", self._heading(), "Spend", "Stops", "Availability", "Gap"]
        return Table("What another budget would buy", columns, ">>>>>>", rows).compact()

    def draw(self, figure: figures.Figure) -> None:
        draw_schedule(figure, self._result)
