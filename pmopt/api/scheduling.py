"""`schedule`."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pmopt.api.arguments import optional
from pmopt.api.assumptions import with_assumptions
from pmopt.api.inputs import Source, as_instance
from pmopt.api.needs import LATER_STOPS
from pmopt.api.results import ResultOfInstance
from pmopt.api.timelines import TimelineReader
from pmopt.api.work_assumptions import of_intervals
from pmopt.errors import InputError, listed
from pmopt.files.reading import with_stops
from pmopt.files.register.stops import is_table
from pmopt.files.writing import check_target
from pmopt.measures.table import known_name
from pmopt.plant.instance import Instance
from pmopt.plant.values import AMOUNT, MONEY, SHARE
from pmopt.report.blocks import Report
from pmopt.report.content.schedule import ScheduleReport
from pmopt.runtime.caller import spell
from pmopt.runtime.clock import Clock
from pmopt.runtime.threads import one_thread
from pmopt.scheduling.comparison import BudgetPoint, ScheduleComparison, at_budgets
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.search import ScheduleSearch
from pmopt.scheduling.export import check_suffix, export_model
from pmopt.scheduling.problem.problem import TOTAL_COST, IntervalCost, ScheduleProblem
from pmopt.scheduling.problem.timeline import Timeline
from pmopt.scheduling.solve import DEFAULT_SECONDS, SOLVERS, ScheduleSettings, solve_schedule
from pmopt.selection.advice import NOTHING_WEARS
from pmopt.selection.problem.objectives import OUTCOMES
from pmopt.studies.ranges import grid_of

BUDGET_STEPS = 5


class ScheduleResult(ScheduleComparison, ResultOfInstance):
    """Has `objective`, `plan`, `alternatives`, `budgets`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return ScheduleReport(self)


def schedule(
    instance: "Instance | Source",
    *,
    stops: Any = None,
    horizon: float | str | None = None,
    stop_cost: float | str | None = None,
    total_budget: float | str | None = None,
    max_stops: int | None = None,
    discount: float | str | None = None,
    objective: str | None = None,
    budget: Any = None,
    interval_cost: IntervalCost | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    gap: float | None = None,
    compare: bool = True,
    export: "str | os.PathLike[str] | None" = None,
    progress: Callable[[float, float], None] | None = None,
    **situation: Any,
) -> ScheduleResult:
    """The best schedule over several stops, with a bound, beside the usual ways to plan.

    `stops` is "LO:HI:STEP", a table, or a list of times, dates, or dicts with `time`, `budget`, `hours`,
    `crew` and `cost`. `budget` holds at each stop with none of its own; a range or list shows what each
    would buy.
    `interval_cost(id, start, end)` replaces the expected repair cost between two PMs. `progress` is told the
    best value and the bound as they move. Any other keyword is one of `Instance.at`.

    It stops within 0.1% of the best or after 60 s. `gap=0` proves the best, with no such limit.
    """
    instance = as_instance(instance)
    if isinstance(stops, str | Path) and is_table(stops):
        instance, stops = with_stops(instance, Path(stops)), None
    is_range = _is_range(budget)
    instance = instance.at(**situation, **({} if is_range or budget is None else {"budget": budget}))
    budgets = grid_of("budget", budget, MONEY.within(instance.units), BUDGET_STEPS) if is_range else []
    if interval_cost is not None and not callable(interval_cost):
        raise InputError("interval_cost must be a function of an id, a start and an end.")
    gap, seconds = optional("gap", SHARE, gap), optional("time_limit", AMOUNT, time_limit)
    seconds = DEFAULT_SECONDS if seconds is None and gap != 0 else seconds
    method = ScheduleSettings(known_name(solver, SOLVERS, spell("solver"), "solver"), gap, compare)
    if export is not None:
        check_suffix(Path(export))
        check_target(Path(export), instance.input_files)
    keys = {"stops": stops, "horizon": horizon, "stop_cost": stop_cost, "total_budget": total_budget}
    keys |= {"max_stops": max_stops, "discount": discount, "objective": objective}

    with (clock := Clock()).stopping_on_interrupt(), one_thread():
        own_clock = Clock(seconds, clock)
        instance, problem = _posed(instance, keys, budgets, interval_cost)
        if progress is not None:
            method = method._replace(
                watch=lambda loss, bound: progress(problem.value_of(loss), problem.value_of(bound))
            )
        points, works = at_budgets(problem, budgets, method, seconds, clock)
        found = solve_schedule(problem, method, Clock(seconds, clock) if budgets else own_clock, works)
    warnings = [
        *instance.notes,
        *found.warnings,
        *["Interrupted: this is the best schedule found so far."] * clock.interrupted,
    ]
    if export is not None:
        search = found.search or ScheduleSearch(problem, ScheduleIncumbent(problem, found.work, 0.0), "scip")
        warnings += export_model(problem, search, found.work, Path(export))
    return ScheduleResult(
        instance,
        problem.objective,
        found.plan,
        found.alternatives,
        tuple[BudgetPoint, ...](points),
        tuple(warnings),
        problem,
    )


def _is_range(budget: object) -> bool:
    """A comma in a lone number is a thousands separator or a decimal mark."""
    if isinstance(budget, str):
        return (
            ":" in budget
            or ", " in budget
            or any(len(part) != 3 and len(part) > 2 for part in budget.split(",")[1:])
        )
    return isinstance(budget, Sequence | np.ndarray)


def _posed(
    instance: Instance, keys: dict[str, Any], budgets: Sequence[float], interval_cost: IntervalCost | None
) -> tuple[Instance, ScheduleProblem]:
    """The instance with all that the request assumes, and its problem."""
    reader = TimelineReader(instance, keys)
    objective, timeline = reader.objective(), reader.timeline()
    said = reader.assumptions
    if budgets:
        said.append("Each budget in the range holds at every stop, in place of any that a stop has.")
        if all(stop.budget is None for stop in timeline.stops):
            timeline = timeline.with_budget(max(budgets))
    limited = [
        key for key in ("budget", "hours") if any(getattr(stop, key) is not None for stop in timeline.stops)
    ]
    limited += ["budget"] * (timeline.total_budget is not None or bool(budgets))
    later = [LATER_STOPS] if len(timeline) > 1 else []
    stopped = instance.at(stopped=True, mission=None)
    of_one_stop = set(of_intervals(stopped))
    of_plant = with_assumptions(stopped, [objective], also=[*limited, *later]).request_assumptions
    said = [*(sentence for sentence in of_plant if sentence not in of_one_stop), *said]
    said += _of_schedule(instance, timeline, objective, interval_cost is not None)
    instance = replace(stopped, request_assumptions=tuple(said))
    return instance, ScheduleProblem(instance, timeline, objective, interval_cost)


def _of_schedule(
    instance: Instance, timeline: Timeline, objective: str, has_own_costs: bool
) -> Iterator[str]:
    components, situation, is_cost = instance.components, instance.situation, objective == TOTAL_COST

    def ids(marked: Any) -> str:
        return components.listed(np.flatnonzero(marked))

    if instance.is_given("objective") and situation.objective in set(OUTCOMES) - {objective}:
        yield f"This schedule is for `{objective}`, so the objective, `{situation.objective}`, plays no part."
    if instance.is_given("mission") and situation.mission is not None:
        yield "`mission` plays no part, as a schedule runs to its `horizon`."
    if "stopped" in instance.flagged and not situation.stopped:
        yield "The plant is taken as stopped at each stop of a schedule, so any part may be worked on."
    if is_cost and not instance.downtime_cost and components.has("repair_time"):
        yield "With no `downtime_cost`, the time that the plant is down costs nothing."
    if not is_cost and (timeline.discount or any(stop.cost for stop in timeline.stops) or has_own_costs):
        yield "For `availability`, costs play no part, except that spend is held to the budgets."
    if is_cost and has_own_costs and timeline.discount:
        yield "An interval's own cost is discounted as if it were spread evenly over the interval."
    if components.has_constant_rates and not has_own_costs:
        yield NOTHING_WEARS
    if np.any(is_lifeless := components.has_no_life):
        yield f"With no life, these never fail: {ids(is_lifeless)}."
    if np.any(is_fixed := components.has_fixed_probability & components.maintainable) and len(timeline) > 1:
        yield f"PM lowers a fixed probability for good, and again at each stop: {ids(is_fixed)}."
    if situation.out_of_service and len(timeline) > 1:
        yield f"Out of service until some stop buys the repair: {listed(situation.out_of_service)}."
