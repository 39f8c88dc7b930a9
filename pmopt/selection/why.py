"""Why a component is in or out of the plan: what forcing it the other way would cost."""

from dataclasses import dataclass

import numpy as np

from pmopt.errors import InfeasibleError, InputError
from pmopt.runtime.clock import Clock
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.problem.plan import Plan
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Violation
from pmopt.selection.solve import PlanSolution, run_solver


@dataclass(frozen=True)
class Why:
    """What it would cost to force one component out of the plan, or into it.

    Attributes:
        id: The component that was asked about.
        is_chosen: Whether the best plan includes it.
        obstacles: The rules that stand in the way of the change, each with its `constraint` and a `message`.
        plan: The best plan with the change, or None if none was found.
        loss: How much worse that plan's value is.
        clash: The reason that there is no such plan, or "".
        is_settled: False if such a plan may exist, though none was found.
    """

    id: str
    is_chosen: bool
    obstacles: tuple[Violation, ...]
    plan: Plan | None
    loss: float | None
    clash: str = ""
    is_settled: bool = True


def explain_choice(
    problem: Problem, solved: PlanSolution, name: str, solver: str | UserSolver, clock: Clock, gap: float
) -> Why:
    """`must` and `skip` are lifted for this component, so that the user sees what they cost."""
    rules, instance = problem.rules, problem.rules.context.instance
    component, situation = instance.components.index[name], instance.situation
    is_chosen = name in solved.plan.actions
    must, skip = ([other for other in ids if other != name] for ids in (situation.must, situation.skip))
    (skip if is_chosen else must).append(name)
    if is_chosen:
        obstacles = [Violation("must", f"{name} is in `must`")] if name in situation.must else []
        if rules.due[component]:
            obstacles.append(Violation("max_interval", "it would otherwise pass its `max_interval`"))
            return Why(name, is_chosen, tuple(obstacles), None, None, "A `max_interval` is never lifted.")
    else:
        obstacles = _in_the_way(problem, solved, component)
    try:
        forced = run_solver(problem.at(must=must, skip=skip), solver, clock, gap).plan
    except InfeasibleError as clash:
        return Why(name, is_chosen, tuple(obstacles), None, None, str(clash))
    except InputError as error:
        return Why(name, is_chosen, tuple(obstacles), None, None, str(error), is_settled=False)
    loss = problem.objective.shortfall(forced.value, solved.plan.value)
    return Why(name, is_chosen, tuple(obstacles), forced, loss + 0.0)


def _in_the_way(problem: Problem, solved: PlanSolution, component: int) -> list[Violation]:
    """The rules that the plan would break with this component added, by its least disruptive action."""
    rules, attempts = problem.rules, []
    for row in (rules.size + np.arange(*rules.context.action_starts[component : component + 2])).tolist():
        if (
            not rules.is_action[row]
            or rules.intervals.of_row[row] != rules.intervals.of_row[solved.rows[component]]
        ):
            continue
        plan = solved.rows.copy()
        plan[component] = row
        bar = rules.why_barred(row)
        broken = [bar] if bar else rules.violations(plan)
        attempts.append(((bar is not None, len(broken), rules.cost[row]), broken))
    return min(attempts, key=lambda attempt: attempt[0])[1]
