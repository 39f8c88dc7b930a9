"""A checked schedule, in the user's terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmopt.arrays import Ints
from pmopt.scheduling.problem.problem import ScheduleProblem, Valuation
from pmopt.scheduling.problem.rules import NOTHING
from pmopt.selection.problem.amounts import round_up_to_float
from pmopt.selection.problem.plan import BrokenPlan
from pmopt.turnaround.jobs import Booking


@dataclass(frozen=True)
class StopPlan:
    """`cost` is the spend, with set-ups. `stop_cost` is paid beside it, and is 0 if nothing is done."""

    time: float
    actions: Mapping[str, str]
    cost: float
    hours: float
    budget: float | None
    stop_cost: float
    timetable: tuple[Booking, ...] | None


@dataclass(frozen=True)
class Period:
    """What is expected between one stop and the next. Its costs are not discounted."""

    start: float
    end: float
    failures: float
    repair_cost: float
    downtime_cost: float
    availability: float | None


@dataclass(frozen=True)
class Schedule:
    """`status` is "optimal" if proven and "feasible" if not. No schedule's value is better than `bound`.

    `cost` is all the spend, undiscounted and without the stops' own costs.
    """

    solver: str
    status: str
    value: float
    bound: float | None
    cost: float
    availability: float | None
    unavailability: float | None
    seconds: float
    stops: tuple[StopPlan, ...]
    periods: tuple[Period, ...]


def build_checked_schedule(
    problem: ScheduleProblem,
    work: Ints,
    solver: str,
    seconds: float,
    bound: float | None = None,
    is_proven: bool = False,
) -> Schedule:
    """The only way to make a Schedule, so that none is shown unchecked. `bound` is a loss."""
    rules, timeline = problem.rules, problem.timeline
    if violations := rules.violations(work):
        raise BrokenPlan(f"The schedule from {solver} is infeasible: {'; '.join(violations)}.")
    valuation = problem.valued(work)
    periods, down = _periods(problem, valuation)
    if bound is not None:
        bound = problem.value_of(valuation.loss if is_proven else min(bound, valuation.loss))
    return Schedule(
        solver=solver,
        status="optimal" if is_proven else "feasible",
        value=problem.value_of(valuation.loss),
        bound=bound,
        cost=round_up_to_float(rules.total_spend(work)),
        availability=1 - down if problem.knows_availability else None,
        unavailability=down if problem.knows_availability else None,
        seconds=seconds,
        stops=tuple(_stop_plan(problem, stop, work[stop]) for stop in range(len(timeline))),
        periods=periods,
    )


def _stop_plan(problem: ScheduleProblem, number: int, jobs: Ints) -> StopPlan:
    stop, rules = problem.timeline.stops[number], problem.rules.at_stop[number]
    plan, ids = problem.rules.plan_of(jobs), rules.context.components.ids
    parts = np.flatnonzero(jobs != NOTHING).tolist()
    return StopPlan(
        time=stop.time,
        actions={ids[part]: problem.rules.jobs.name[jobs[part]] for part in parts},
        cost=round_up_to_float(rules.spend(plan)),
        hours=round_up_to_float(rules.labour(plan)),
        budget=stop.budget,
        stop_cost=stop.cost if parts else 0.0,
        timetable=rules.timetable(plan),
    )


def _periods(problem: ScheduleProblem, valuation: Valuation) -> tuple[tuple[Period, ...], float]:
    """With the mean unavailability over all of them."""
    timeline, failures = problem.timeline, valuation.outlook.failures
    up, down, _ = problem.structure.evaluate(valuation.up, valuation.down, with_birnbaum=False)
    columns = (
        timeline.edges[:-1],
        timeline.edges[1:],
        failures.sum(axis=0),
        problem.failure_costs @ failures,
        problem.down_weights / timeline.discounts * down * bool(problem.stop_weights.any()),
        up if problem.knows_availability else np.full(len(up), None),
    )
    periods = tuple(Period(*row) for row in zip(*(column.tolist() for column in columns), strict=True))
    return periods, float(timeline.lengths @ down) / timeline.horizon
