"""A checked plan, in the user's terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmopt.arrays import Ints
from pmopt.errors import InputError, quoted, suggestion
from pmopt.selection.problem.amounts import round_up_to_float
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Rules
from pmopt.turnaround.jobs import Booking


@dataclass(frozen=True)
class Plan:
    """A choice of actions that has been checked against every constraint.

    Attributes:
        solver: The name of the solver or heuristic that found it.
        status: "optimal" if it is proven best, and "feasible" if it is not.
        actions: The name of the action for each id that is maintained.
        value: The objective's value.
        bound: A value that no plan can beat. It is None for a heuristic's plan.
        cost: What it spends, with set-ups. A `budget` of this much pays for it, to the last digit.
        hours: The labour hours that it takes.
        reliability: The chance that the system works at the end of the mission, if one is known.
        unreliability: One minus that, with all its digits even when it is tiny.
        seconds: The time that it took to find.
        availability: The mean availability over the mission, with repairs, if the data give one.
        unavailability: One minus that, with all its digits even when it is tiny.
        timetable: When each job is worked, if there is a `shutdown`.
        peak: The largest chance of being down in the mission, under `pfd` or with hidden failures.
        test_intervals: The interval that it chooses for each id, if the situation has `test_intervals`.
        test_cost: What the tests cost over the mission. That is part of `cost` only if they are chosen.
    """

    solver: str
    status: str
    actions: Mapping[str, str]
    value: float
    bound: float | None
    cost: float
    hours: float
    reliability: float | None
    unreliability: float | None
    seconds: float
    availability: float | None = None
    unavailability: float | None = None
    timetable: tuple[Booking, ...] | None = None
    peak: float | None = None
    test_intervals: Mapping[str, float] | None = None
    test_cost: float | None = None


class BrokenPlan(RuntimeError):
    """A solver or heuristic returned a plan that breaks a rule."""


def build_checked_plan(
    problem: Problem,
    rows: Ints,
    solver: str,
    seconds: float,
    bound: float | None = None,
    is_proven: bool = False,
) -> Plan:
    """Every answer is made here, so that none is shown unchecked. `bound` is on the scale of the score."""
    if violations := problem.rules.violations(rows):
        raise BrokenPlan(f"The plan from {solver} is infeasible: {'; '.join(v.message for v in violations)}.")
    return _describe(problem, rows, solver, seconds, bound, is_proven)


def without_pm(problem: Problem) -> Plan:
    """The empty plan with today's tests, for reference. It is not checked, and may break `must`."""
    return _describe(problem, np.arange(problem.rules.size), "none", 0.0, None, False)


def _describe(
    problem: Problem, rows: Ints, solver: str, seconds: float, bound: float | None, is_proven: bool
) -> Plan:
    rules, objective, context = problem.rules, problem.objective, problem.rules.context
    outlook, unknown = objective.outlook, (None, None)
    reliability, unreliability = outlook.reliability(rows) or unknown
    shares = outlook.availability(rows, objective.counts_repairs) if problem.shows_availability else None
    availability, unavailability = shares or unknown
    value, chosen = objective.value(rows), rules.chosen(rows)
    if bound is not None:
        bound = value if is_proven else objective.bound_of(max(bound, objective.score(rows)))
    ids = [context.components.ids[part] for part in rules.owner[chosen].tolist()]
    return Plan(
        solver=solver,
        status="optimal" if is_proven else "feasible",
        actions=dict(zip(ids, rules.intervals.job_names(chosen), strict=True)),
        value=value,
        bound=bound,
        cost=round_up_to_float(rules.spend(rows)),
        hours=round_up_to_float(rules.labour(rows)),
        reliability=reliability,
        unreliability=unreliability,
        seconds=seconds,
        availability=availability,
        unavailability=unavailability,
        timetable=rules.timetable(rows),
        peak=None if shares is None else outlook.peak(rows),
        test_intervals=rules.intervals.of_plan(rows),
        test_cost=rules.intervals.cost_of(rows),
    )


def rows_of(rules: Rules, actions: Mapping[str, str | None]) -> Ints:
    """The rows for {id: action}. With None for its action, a component takes its cheapest allowed one.

    A part whose action names no test interval takes that of its test group, or else the longest.
    """
    context, intervals = rules.context, rules.intervals
    plan, named = intervals.cheapest.copy(), []
    for name, action in actions.items():
        component = context.components.row_of(name)
        rows = rules.size + np.arange(*context.action_starts[component : component + 2])
        jobs = rows[rules.is_action[rows] & intervals.is_cheapest[rows]]
        plain = dict(zip(intervals.job_names(jobs), jobs.tolist(), strict=True))
        own = dict(zip(context.actions.name[rows - rules.size], rows.tolist(), strict=True)) | plain
        if action is not None and action not in own:
            raise InputError(f"{name} has no action {quoted(action)}. {suggestion(str(action), own)}")
        offered = [own[action]] if action else plain.values()
        plan[component] = min(offered, key=lambda row: (not rules.allowed[row], rules.cost[row]))
        named += [component] if action and action not in plain else []
    return intervals.following(plan, named)


def rows_of_plan(rules: Rules, plan: Plan) -> Ints:
    rows, index = rows_of(rules, plan.actions), rules.context.components.index
    choices = rules.situation.test_intervals or ()
    for name, interval in (plan.test_intervals or {}).items():
        rows[index[name]] = rules.intervals.with_interval(rows[index[name]], choices.index(interval))
    return rows
