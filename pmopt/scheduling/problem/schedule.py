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
    """The work at one stop of a schedule.

    Attributes:
        time: When the stop is, counted from now in the plant's unit of time.
        actions: The name of the action for each component that gets work, by id. It is empty if none does.
        cost: The spend on those actions and their set-ups, undiscounted.
        hours: Their labour hours.
        budget: The stop's budget, or None if it has none.
        stop_cost: The cost of stopping, which is paid outside the budget. It is 0 if nothing is done.
        timetable: The jobs in order of their starts, or None if no `shutdown` is set.
    """

    time: float
    actions: Mapping[str, str]
    cost: float
    hours: float
    budget: float | None
    stop_cost: float
    timetable: tuple[Booking, ...] | None


@dataclass(frozen=True)
class Period:
    """What is expected between one stop and the next. Its costs are not discounted.

    Attributes:
        start: When the period starts, counted from now in the plant's unit of time.
        end: When it ends, which is at the next stop or the horizon.
        failures: The expected number of failures of all components.
        repair_cost: Their expected cost. It is 0 with `interval_cost`, or unless it plans for `total-cost`.
        downtime_cost: The expected cost of the plant's downtime and of the parts' own. It is 0 for any
            objective but `total-cost`.
        availability: The share of the period for which the plant works, or None without repair times.
        test_cost: What the proof tests cost. It is 0 unless the objective is `total-cost`.
    """

    start: float
    end: float
    failures: float
    repair_cost: float
    downtime_cost: float
    availability: float | None
    test_cost: float = 0.0


@dataclass(frozen=True)
class Schedule:
    """A schedule that has been checked against every rule.

    Attributes:
        solver: The baseline that made it, or the methods that ran, joined by "+".
        status: "optimal" if it is proven to be the best, and otherwise "feasible".
        value: The objective: the discounted total cost, the mean availability, or one minus that for `pfd`.
        bound: A value that no schedule can beat, or None if none is known, as for a baseline.
        cost: The spend at all stops, undiscounted and without the costs of stopping.
        availability: The share of the horizon for which the plant works, or None without repair times.
        unavailability: One minus that, computed so that a tiny value keeps its digits.
        seconds: The time taken to find it.
        stops: The work at every stop, including those that are not used.
        periods: What is expected in each period, from now to the horizon.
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
    """Check a schedule and describe it. Nothing else makes a Schedule. `bound` is a bound on the loss."""
    rules, timeline = problem.rules, problem.timeline
    if violations := rules.violations(work):
        raise BrokenPlan(f"The schedule from {solver} is infeasible: {'; '.join(violations)}.")
    valuation = problem.evaluate(work)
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
    """Return the periods, and the mean unavailability over all of them."""
    timeline, failures = problem.timeline, valuation.outlook.failures
    terms = problem.downtime_terms(valuation.outlook)
    up, down = np.exp(-terms), -np.expm1(-terms)
    own = problem.own_downtime(np.arange(len(failures)), valuation.outlook).sum(axis=0)
    downtime_costs = problem.down_weights / timeline.discounts * down + own
    columns = (
        timeline.edges[:-1],
        timeline.edges[1:],
        problem.failures_each @ failures,
        problem.failure_costs @ failures,
        downtime_costs if problem.counts_spend else np.zeros(len(down)),
        up if problem.knows_availability else np.full(len(up), None),
        problem.test_rates.sum() * timeline.lengths,
    )
    periods = tuple(Period(*row) for row in zip(*(column.tolist() for column in columns), strict=True))
    return periods, float(timeline.lengths @ down) / timeline.horizon
