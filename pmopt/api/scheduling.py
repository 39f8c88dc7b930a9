"""`schedule`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from pmopt.api.arguments import Range, optional
from pmopt.api.assumptions import with_assumptions
from pmopt.api.inputs import Source, check_keywords, read
from pmopt.api.needs import LATER_STOPS
from pmopt.api.results import ResultOfInstance
from pmopt.api.timelines import TimelineReader
from pmopt.api.work_assumptions import of_intervals
from pmopt.errors import InputError, listed, spell
from pmopt.files.reading import with_stops
from pmopt.files.register.stops import is_table
from pmopt.files.writing import check_target
from pmopt.measures.table import known_name
from pmopt.plant.instance import Instance
from pmopt.plant.keywords import ScheduleSituation, Time
from pmopt.plant.proof_tests.aim import aimed_at, without_intervals
from pmopt.plant.proof_tests.regime import ProofTests
from pmopt.plant.values import AMOUNT, MONEY, SHARE
from pmopt.report.content.schedule import ScheduleReport
from pmopt.runtime.clock import Clock
from pmopt.runtime.threads import one_thread
from pmopt.scheduling.comparison import ScheduleComparison, at_budgets, export_schedule
from pmopt.scheduling.problem.doubts import doubts_about
from pmopt.scheduling.problem.problem import TOTAL_COST, IntervalCost, ScheduleProblem
from pmopt.scheduling.problem.timeline import Timeline
from pmopt.scheduling.solve import DEFAULT_SECONDS, SOLVERS, ScheduleSettings, solve_schedule
from pmopt.selection.advice import NOTHING_WEARS
from pmopt.selection.problem.objectives import OUTCOMES
from pmopt.solvers.export import check_suffix
from pmopt.studies.ranges import grid_of

if TYPE_CHECKING:
    import pandas as pd

BUDGET_STEPS = 5


class ScheduleResult(ScheduleComparison, ResultOfInstance):
    """The answer of `schedule`.

    Attributes:
        instance: The plant, in the situation that was asked about.
        objective: "total-cost", "availability" or "pfd".
        plan: The best schedule that was found. Its `status` says whether it is proven optimal.
        alternatives: The schedules of the baselines, such as running to failure.
        budgets: The best schedule for each budget, if `budget` was a range.
        assumptions: A sentence for each guess that could change the answer.
        warnings: What else to know before acting on the answer.
    """

    _report_type = ScheduleReport


def schedule(
    instance: "Instance | Source",
    *,
    stops: "Range | Iterable[date | Mapping[str, Any]] | Path | pd.DataFrame | None" = None,
    horizon: Time | date = None,
    stop_cost: float | str | None = None,
    total_budget: float | str | None = None,
    max_stops: int | None = None,
    discount: float | str | None = None,
    objective: str | None = None,
    budget: Range | None = None,
    interval_cost: IntervalCost | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    gap: float | None = None,
    compare: bool = True,
    export: "str | os.PathLike[str] | None" = None,
    progress: Callable[[float, float], None] | None = None,
    **situation: Unpack[ScheduleSituation],
) -> ScheduleResult:
    """Choose the work at each of several stops, and set the usual ways to plan beside the best schedule.

    By default it stops within 0.1% of the bound, or after 60 s. Ctrl-C keeps the best schedule so far.

    Args:
        instance: An Instance, or one source for `read`.
        stops: When the plant may stop. Give "LO:HI:STEP", a table or its path, or a list of times, of
            dates, or of dicts with `time`, `budget`, `hours`, `crew` and `cost`. The default is the file's.
        horizon: The end of the last period.
        stop_cost: What each stop that is used costs, outside the budget.
        total_budget: The most to spend at all stops together.
        max_stops: The most stops to use.
        discount: A yearly rate of discount, such as 0.08.
        objective: "total-cost", "availability" or "pfd". The default is "total-cost", or "pfd" for a fault
            tree with tested events.
        budget: The most to spend at each stop that has no budget of its own. A range or a list shows what
            each budget would buy.
        interval_cost: A function of an id, a start and an end, to use in place of that part's expected
            repair cost between two PMs.
        solver: "auto", "scip", "cbc", "cpsat", or the name of a baseline.
        time_limit: The most seconds to spend.
        gap: Stop once the schedule is within this share of the bound. With 0 and no `time_limit`, the search
            runs until it has a proof.
        compare: Whether to find the baselines' schedules too.
        export: A path that ends in .lp or .mps, to which the integer programme is written.
        progress: A function that is told the best value and the bound whenever one of them moves.
        **situation: The keywords of [`Instance.at`][pmopt.Instance.at], such as `hours=200`.

    Raises:
        InputError: The input or an argument is not valid, or lacks something that the request needs.
        InfeasibleError: No schedule meets the constraints.
    """
    check_keywords(schedule, situation)
    instance = instance if isinstance(instance, Instance) else read(instance)
    if isinstance(stops, str | Path) and is_table(stops):
        instance, stops = with_stops(instance, Path(stops)), None
    is_range = _is_range(budget)
    changes: dict[str, Any] = dict(situation)
    if budget is not None and not is_range:
        changes["budget"] = budget
    instance = instance.at(**changes)
    budgets = grid_of("budget", budget, MONEY.within(instance.units), BUDGET_STEPS) if is_range else []
    if interval_cost is not None and not callable(interval_cost):
        raise InputError("`interval_cost` must be a function of an id, a start and an end.")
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
        instance, problem = _build_problem(instance, keys, budgets, interval_cost)
        if progress is not None:
            method = method._replace(
                watch=lambda loss, bound: progress(problem.value_of(loss), problem.value_of(bound))
            )
        points, works = at_budgets(problem, budgets, method, seconds, clock)
        found = solve_schedule(problem, method, Clock(seconds, clock) if budgets else own_clock, works)
        said = (*instance.request_assumptions, *doubts_about(problem, found.work))
        instance = replace(instance, request_assumptions=said)
    warnings = [*instance.notes, *found.warnings]
    if clock.interrupted:
        warnings.append("Interrupted: this is the best schedule found so far.")
    if export is not None:
        warnings += export_schedule(problem, found, Path(export))
    return ScheduleResult(
        instance, problem.objective, found.plan, found.alternatives, tuple(points), tuple(warnings), problem
    )


def _is_range(budget: object) -> bool:
    """A comma in a lone number is a thousands separator or a decimal mark."""
    if isinstance(budget, str):
        return ":" in budget or ", " in budget or any(len(part) > 3 for part in budget.split(",")[1:])
    return isinstance(budget, Sequence | np.ndarray)


def _build_problem(
    instance: Instance, keys: dict[str, Any], budgets: Sequence[float], interval_cost: IntervalCost | None
) -> tuple[Instance, ScheduleProblem]:
    """Also returns the instance, with a sentence added for each guess that the request makes."""
    if "test_intervals" in instance.flagged and instance.situation.test_intervals:
        raise InputError(
            f"A schedule does not choose intervals, so leave {spell('test_intervals')} out. Choose them with "
            "`solve`, and write them in each part's `test_interval`."
        )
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
    if timeline.total_budget is not None or budgets:
        limited.append("budget")
    later = [LATER_STOPS] if len(timeline) > 1 else []
    stopped = aimed_at(without_intervals(instance), objective).at(stopped=True, mission=None)
    stopped.standby.require_few_spares()
    of_one_stop = set(of_intervals(stopped))
    of_plant = with_assumptions(stopped, [objective], also=[*limited, *later]).request_assumptions
    said = [*(sentence for sentence in of_plant if sentence not in of_one_stop), *said]
    said += _of_schedule(instance, timeline, objective, interval_cost is not None, stopped.proof_tests)
    instance = replace(stopped, request_assumptions=tuple(said))
    return instance, ScheduleProblem(instance, timeline, objective, interval_cost)


def _of_schedule(
    instance: Instance, timeline: Timeline, objective: str, has_own_costs: bool, tests: ProofTests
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
    is_free = not (instance.downtime_cost or instance.own_downtime_costs.any())
    if is_cost and is_free and components.has("repair_time"):
        yield "With no `downtime_cost`, the time that the plant is down costs nothing."
    if not is_cost and (timeline.discount or any(stop.cost for stop in timeline.stops) or has_own_costs):
        yield f"For `{objective}`, costs play no part, except that spend is held to the budgets."
    if is_cost and has_own_costs and timeline.discount:
        yield "An interval's own cost is discounted as if it were spread evenly over the interval."
    if components.has_constant_rates and not (has_own_costs or tests.is_hidden.any()):
        yield NOTHING_WEARS
    if np.any(is_lifeless := components.has_no_life):
        yield f"With no life, these never fail: {ids(is_lifeless)}."
    if (
        np.any(is_fixed := components.has_fixed_probability & components.maintainable & ~tests.varies)
        and len(timeline) > 1
    ):
        yield f"PM lowers a fixed probability for good, and again at each stop: {ids(is_fixed)}."
    if situation.out_of_service and len(timeline) > 1:
        yield f"Out of service until some stop buys the repair: {listed(situation.out_of_service)}."
