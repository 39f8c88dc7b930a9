"""`sweep`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pmopt.api.arguments import Range, optional
from pmopt.api.assumptions import for_planning
from pmopt.api.inputs import Source, as_instance
from pmopt.api.results import ResultOfInstance
from pmopt.errors import InputError
from pmopt.measures.table import UserMeasure
from pmopt.plant import situation
from pmopt.plant.instance import Instance
from pmopt.plant.values import (
    AMOUNT,
    COUNT,
    MONEY,
    POSITIVE_COUNT,
    SHARE,
    SIGNED,
    TIME,
    Number,
    argument,
    canonical,
)
from pmopt.report.blocks import Report
from pmopt.report.content.sweep import SweepReport
from pmopt.runtime.caller import spell
from pmopt.runtime.clock import Clock
from pmopt.runtime.threads import one_thread
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.solve import solver_name
from pmopt.studies.budgets import SweepSettings
from pmopt.studies.executor import Progress, no_progress
from pmopt.studies.ranges import grid_of, is_range, parse_range, people_grid
from pmopt.studies.sensitivity import measure_sensitivity
from pmopt.studies.sweep import Axes, Sweep, Sweeper
from pmopt.studies.targets import Target


class SweepResult(Sweep, ResultOfInstance):
    """Has `objective`, `points`, `target`, `firmness`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return SweepReport(self)


def sweep(
    instance: "Instance | Source",
    *,
    budget: Range | None = None,
    time: Range | None = None,
    crew: Range | None = None,
    hours: Range | None = None,
    shutdown: Range | None = None,
    people: Range | Mapping[str, Range] | None = None,
    failed: str | Sequence[str] | None = None,
    objective: str | UserMeasure | None = None,
    target: float | str | None = None,
    target_risk: float | str | None = None,
    vary: float | str | None = None,
    draws: int = 200,
    seed: int = 0,
    max_points: int = 500,
    solver: str | UserSolver = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    compare: bool = True,
    progress: Progress = no_progress,
) -> SweepResult:
    """The best plan over ranges. `budget=(lo, hi)` gives the exact frontier, and other ranges a grid.

    `people={"mechanic": (2, 5)}` varies one trade. `failed="each"` gives a plan for every single failure.
    `target` finds the least budget that reaches a value, and `target_risk` the least for a chance of failure.
    `vary=0.2` redraws lives and costs within 20% to see how firm the plan is.
    """
    instance = as_instance(instance)
    given = {"budget": budget, "time": time, "crew": crew, "hours": hours, "shutdown": shutdown}
    teams = people_grid(people, instance.situation.people, COUNT)
    ranges = {key: value for key, value in given.items() if is_range(value)}
    is_each = isinstance(failed, str) and canonical(failed) == "each"
    fixed = {
        key: value
        for key, value in (
            given | {"failed": None if is_each else failed, "people": teams[0] if teams else people}
        ).items()
        if value is not None and key not in ranges
    }
    instance = instance.at(**fixed)
    wanted = _target(instance, objective, target, target_risk)
    objective = objective if target_risk is None else "reliability"
    vary = optional("vary", Number(most=1.0), vary)
    if not (ranges or teams or is_each or wanted or vary is not None):
        raise InputError(
            f"There is nothing to sweep. Give a range such as {spell('budget', '0:90000')}, or "
            f"{spell('failed', 'each')}, {spell('target')} or {spell('vary')}."
        )

    others: dict[str, Sequence[Any]] = {
        key: grid_of(key, ranges[key], situation.NUMBERS[key].within(instance.units))
        for key in ranges
        if key != "budget"
    }
    if "shutdown" in others:
        instance = instance.at(shutdown=others["shutdown"][0])
    if teams:
        others["people"] = teams
    if is_each:
        others = {
            "failed": [(name,) for name in instance.ids if name not in instance.situation.out_of_service],
            **others,
        }
    axes = Axes(
        parse_range("budget", budget, MONEY.within(instance.units))
        if "budget" in ranges
        else [instance.situation.budget],
        others,
    )
    also = [*ranges, *["budget"] * bool(wanted), *["repair"] * is_each]
    instance = for_planning(instance, objective, also, others.get("time", ()))
    solver_name(solver)
    method = SweepSettings(
        solver, Clock(), optional("time_limit", AMOUNT, time_limit), argument("gap", SHARE, gap)
    )
    most_points = int(argument("max_points", Number(least=2, whole=True), max_points))
    draws, seed = int(argument("draws", POSITIVE_COUNT, draws)), int(argument("seed", COUNT, seed))
    with method.clock.stopping_on_interrupt(), one_thread():
        sweeper = Sweeper(instance, objective, method, compare, progress)
        result = sweeper.sweep(
            axes if ranges or teams or is_each or wanted is None else None, most_points, wanted
        )
        firmness = (
            None
            if vary is None
            else measure_sensitivity(instance, objective, method, vary, draws, seed, progress)
        )
    return SweepResult(**vars(replace(result, firmness=firmness)))


def _target(instance: Instance, objective: object, value: object, risk: object) -> Target | None:
    name = canonical(str(objective or instance.situation.objective))
    if risk is not None:
        if value is not None:
            raise InputError(
                f"{spell('target')} and {spell('target_risk')} each set the aim. Give just one of them."
            )
        if name != "reliability" and (objective or "objective" in instance.flagged):
            raise InputError(
                f"{spell('target_risk')} plans for `reliability`. Leave {spell('objective')} out, or use "
                f"{spell('target')}."
            )
        chance = argument("target_risk", SHARE, risk)
        return Target(1 - chance, chance)
    # A target life or cost may carry a unit.
    dimension = {"life": TIME, "cost": MONEY, "totalcost": MONEY}.get(name, SIGNED).dimension
    number = replace(SIGNED, dimension=dimension, units=instance.units)
    return None if value is None else Target(argument("target", number, value))
