"""A checked plan, in the user's terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import InputError, quoted, suggestion
from pmopt.selection.problem.amounts import round_up_to_float
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Rules
from pmopt.turnaround.jobs import Booking


@dataclass(frozen=True)
class Plan:
    """`status` is "optimal" if proven and "feasible" if not. No plan's value is better than `bound`.

    A `budget` of `cost` pays for the plan, to the last digit. `reliability` and `unreliability` are at the
    end of the mission, where one is known. `availability` is its mean over the mission with repairs.
    In a shutdown, each entry of `timetable` has `id`, `trade`, `people`, `start` and `end`.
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
    """The only way to make a Plan that is an answer, so that none is shown unchecked. `bound` is a score."""
    if violations := problem.rules.violations(rows):
        raise BrokenPlan(f"The plan from {solver} is infeasible: {'; '.join(v.message for v in violations)}.")
    return _described(problem, rows, solver, seconds, bound, is_proven)


def without_pm(problem: Problem) -> Plan:
    """What doing nothing gives, to measure plans against. It need not meet `must`, and is no answer."""
    return _described(problem, np.arange(problem.rules.size), "none", 0.0, None, False)


def _described(
    problem: Problem, rows: Ints, solver: str, seconds: float, bound: float | None, is_proven: bool
) -> Plan:
    rules, objective, context = problem.rules, problem.objective, problem.rules.context
    reliability, unreliability = _system_chances(
        problem, rows, context.mission_chances if context.knows_mission else None
    )
    availability, unavailability = _system_chances(problem, rows, objective.availabilities)
    value, chosen = objective.value(rows), rules.chosen(rows)
    if bound is not None:
        bound = value if is_proven else objective.bound_of(max(bound, objective.score(rows)))
    ids = context.components.ids
    return Plan(
        solver=solver,
        status="optimal" if is_proven else "feasible",
        actions=dict(
            zip(
                [ids[c] for c in rules.owner[chosen].tolist()],
                context.actions.name[chosen - rules.size],
                strict=True,
            )
        ),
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
    )


def _system_chances(
    problem: Problem, rows: Ints, chances: tuple[Floats, Floats] | None
) -> tuple[float, float] | tuple[None, None]:
    if chances is None:
        return None, None
    outcome = problem.structure.evaluate(chances[0][rows], chances[1][rows], with_birnbaum=False)
    return float(outcome.reliability), float(outcome.unreliability)


def rows_of(rules: Rules, actions: Mapping[str, str | None]) -> Ints:
    """The rows for {id: action}. With None for its action, a component takes its cheapest allowed one."""
    context, plan = rules.context, np.arange(rules.size)
    for name, action in actions.items():
        component = context.components.row_of(name)
        own = {
            context.actions.name[a]: rules.size + a
            for a in range(*context.action_starts[component : component + 2])
        }
        if action is not None and action not in own:
            raise InputError(f"{name} has no action {quoted(action)}. {suggestion(str(action), own)}")
        plan[component] = (
            own[action]
            if action
            else min(own.values(), key=lambda row: (not rules.allowed[row], rules.cost[row]))
        )
    return plan
