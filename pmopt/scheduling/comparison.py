"""A schedule's whole answer: the best beside the baselines, and what other budgets would buy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.errors import InfeasibleError
from pmopt.plant.instance import Instance
from pmopt.runtime.clock import Clock
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.schedule import Schedule
from pmopt.scheduling.solve import ScheduleSettings, solve_schedule


class BudgetPoint(NamedTuple):
    """The best schedule with this budget at every stop, or None and the `clash` that forbids any."""

    budget: float
    plan: Schedule | None
    clash: str = ""


@dataclass(frozen=True, repr=False)
class ScheduleComparison:
    instance: Instance
    objective: str
    plan: Schedule
    alternatives: tuple[Schedule, ...]
    budgets: tuple[BudgetPoint, ...]
    warnings: tuple[str, ...]
    _problem: ScheduleProblem


def at_budgets(
    problem: ScheduleProblem,
    budgets: Sequence[float],
    method: ScheduleSettings,
    seconds: float | None,
    clock: Clock,
) -> tuple[list[BudgetPoint], list[Ints]]:
    """Each starts from the schedule before it, so that more money never seems to buy less."""
    points: list[BudgetPoint] = []
    works: list[Ints] = []
    for budget in sorted(budgets):
        if clock.expired:
            break
        try:
            found = solve_schedule(
                problem.with_budget(budget),
                method._replace(with_baselines=False),
                Clock(seconds, clock),
                works[-1:],
            )
        except InfeasibleError as clash:
            points.append(BudgetPoint(budget, None, str(clash)))
        else:
            points.append(BudgetPoint(budget, found.plan))
            works.append(found.work)
    return points, works
