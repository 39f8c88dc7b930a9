"""What is asked of a schedule besides the best one: what other budgets would buy, and its exported model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.errors import InfeasibleError
from pmopt.plant.instance import Instance
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.scheduling.exact.downtime import logs_of
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.schedule import Schedule
from pmopt.scheduling.solve import ScheduleSettings, ScheduleSolution, solve_schedule
from pmopt.solvers.export import is_mps, save_model


class BudgetPoint(NamedTuple):
    """The best schedule under one budget of a range.

    Attributes:
        budget: The budget that holds at every stop.
        plan: The best schedule found, or None if the forced work does not fit this budget.
        clash: Why no schedule fits. It is empty if there is a `plan`.
    """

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
    """Solve for each budget, starting from the last one's schedule, so more money never seems to buy less."""
    points: list[BudgetPoint] = []
    works: list[Ints] = []
    method = method._replace(with_baselines=False)
    for budget in sorted(budgets):
        if clock.expired:
            break
        log.info("Scheduling with a budget of %g at every stop.", budget)
        try:
            found = solve_schedule(problem.with_budget(budget), method, Clock(seconds, clock), works[-1:])
        except InfeasibleError as clash:
            points.append(BudgetPoint(budget, None, str(clash)))
        else:
            points.append(BudgetPoint(budget, found.plan))
            works.append(found.work)
    return points, works


def export_schedule(problem: ScheduleProblem, found: ScheduleSolution, path: Path) -> list[str]:
    """Write the model, with cuts that make it exact at the schedule found. Return notes on its optimum."""
    paths, valuation = found.model or PathModel(problem), problem.evaluate(found.work)
    paths.confine(paths.no_stops, paths.no_stops)
    paths.cuts.no_goods = []
    paths.add_tangents(logs_of(valuation.outlook))
    paths.add_corners(valuation, 0.0)
    scale = 1.0 if problem.counts_spend else ScheduleIncumbent(problem, found.work, 0.0).scale
    formulation, context = paths.formulation(scale), problem.rules.context
    model, meanings = formulation.linear_model(), formulation.meanings(context.components.ids)
    model.meanings[: len(meanings)] = meanings
    loss = "total cost" if problem.counts_spend else f"unavailability times {formulation.scale:.15g}"
    save_model(model, -formulation.constant, f"pmopt: minus the {loss}", path, context.instance)
    notes = [f"The optimum of {path} is {'the' if is_mps(path) else 'minus the'} {loss}."]
    is_whole = formulation.network.is_exact.all() and not any(own.has_queues for own in problem.rules.at_stop)
    if problem.counts_downtime or not is_whole:
        notes.append(
            f"{path} is a relaxation, with the cuts that this run needed. Its optimum is a bound, and may "
            "fall a little short of the best schedule's value."
        )
    return notes
