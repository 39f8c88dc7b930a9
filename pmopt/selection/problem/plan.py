"""A checked plan, in the user's terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmopt.arrays import Ints
from pmopt.errors import InputError, quoted, suggestion
from pmopt.selection.problem.amounts import covering
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Rules


@dataclass(frozen=True)
class Plan:
    """`status` is "optimal" if proven and "feasible" if not. No plan's value is better than `bound`.

    A `budget` of `cost` pays for the plan, to the last digit. `reliability` and `unreliability` are at the
    end of the mission, where one is known.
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


class BrokenPlan(RuntimeError):
    """A solver or heuristic returned a plan that breaks a rule."""


def checked_plan(
    problem: Problem,
    rows: Ints,
    solver: str,
    seconds: float,
    bound: float | None = None,
    is_proven: bool = False,
) -> Plan:
    """The only way to make a Plan, so that none is shown unchecked. `bound` is a score."""
    rules, objective, moment = problem.rules, problem.objective, problem.rules.moment
    if violations := rules.violations(rows):
        raise BrokenPlan(f"The plan from {solver} is infeasible: {'; '.join(v.message for v in violations)}.")
    reliability = unreliability = None
    if moment.knows_mission:
        p, q = moment.mission_chances
        outcome = problem.structure.evaluate(p[rows], q[rows], with_birnbaum=False)
        reliability, unreliability = float(outcome.reliability), float(outcome.unreliability)
    value, chosen = objective.value(rows), rules.chosen(rows)
    if bound is not None:
        bound = value if is_proven else objective.bound_of(max(bound, objective.score(rows)))
    ids = moment.components.ids
    return Plan(
        solver=solver,
        status="optimal" if is_proven else "feasible",
        actions=dict(
            zip(
                [ids[c] for c in rules.owner[chosen].tolist()],
                moment.actions.name[chosen - rules.size],
                strict=True,
            )
        ),
        value=value,
        bound=bound,
        cost=covering(rules.spend(rows)),
        hours=covering(rules.labour(rows)),
        reliability=reliability,
        unreliability=unreliability,
        seconds=seconds,
    )


def rows_of(rules: Rules, actions: Mapping[str, str | None]) -> Ints:
    """The rows for {id: action}. With None for its action, a component takes its cheapest allowed one."""
    moment, plan = rules.moment, np.arange(rules.size)
    for name, action in actions.items():
        component = moment.components.row_of(name)
        own = {
            moment.actions.name[a]: rules.size + a
            for a in range(*moment.action_starts[component : component + 2])
        }
        if action is not None and action not in own:
            raise InputError(f"{name} has no action {quoted(action)}. {suggestion(str(action), own)}")
        plan[component] = (
            own[action]
            if action
            else min(own.values(), key=lambda row: (not rules.allowed[row], rules.cost[row]))
        )
    return plan
