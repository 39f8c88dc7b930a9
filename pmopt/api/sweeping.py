"""`sweep`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from pmopt.api.arguments import Range, optional
from pmopt.api.assumptions import for_planning
from pmopt.api.inputs import Source, as_instance
from pmopt.api.results import ResultOfInstance
from pmopt.errors import InputError, spell
from pmopt.measures.table import UserMeasure
from pmopt.plant import values
from pmopt.plant.instance import Instance
from pmopt.plant.keywords import SweepSituation
from pmopt.plant.proof_tests.aim import default_objective
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.situation import NUMBERS
from pmopt.plant.values import COUNT, MONEY, SHARE, SIGNED, Number, argument, canonical
from pmopt.report.content.sweep import SweepReport
from pmopt.runtime.clock import Clock
from pmopt.runtime.threads import one_thread
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.solve import solver_name
from pmopt.studies.budgets import SweepSettings, Target
from pmopt.studies.executor import Progress, no_progress
from pmopt.studies.ranges import grid_of, is_range, parse_range, people_grid
from pmopt.studies.sensitivity import measure_sensitivity
from pmopt.studies.sweep import Axes, Sweep, Sweeper


class SweepResult(Sweep, ResultOfInstance):
    """The answer of `sweep`.

    Attributes:
        instance: The plant, in the situation that was asked about.
        objective: The name of what was optimised.
        points: The best plan at each point of the grid or the frontier.
        varied: The keys that take more than one value among the points.
        is_frontier: Whether the points are the budgets at which the best value improves.
        is_thinned: Whether the frontier has more points than `max_points` let it keep.
        is_whole: Whether the points give the proven best plan at every budget, and not only at their own.
        frontier_points: The number of points before thinning, or None if that is not known.
        highest_budget: The upper end of the frontier's range.
        target: The point with the least budget that reaches the target, if one was set.
        target_value: The target, as a value of the objective.
        target_risk: The target, if it was set as a chance of failure.
        is_target_least: Whether every lower budget is proven to miss the target.
        firmness: The sensitivity analysis that `vary` asks for, or None.
        assumptions: A sentence for each guess that could change the answer.
        warnings: What else to know before acting on the answer.
    """

    _report_type = SweepReport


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
    **situation: Unpack[SweepSituation],
) -> SweepResult:
    """Find the best plan over ranges of the limits, of time, or of the part that has failed.

    A range is `(lo, hi)`, `(lo, hi, step)`, a list of values, or text such as "0:90000". One value holds at
    every point, and None keeps the situation's own.

    Args:
        instance: An Instance, or one source for `read`.
        budget: `(lo, hi)` gives the exact frontier, and any other range a grid.
        time: A range of the present time.
        crew: A range of the most components to maintain.
        hours: A range of the most labour hours.
        shutdown: A range of the shutdown's length.
        people: A range for the pool, or for one trade, as in `{"mechanic": (2, 5)}`.
        failed: "each" gives a plan for every single failure. Otherwise, the ids of the failed parts.
        objective: The name of an outcome or a measure, or a function from an Instance to {id: value}.
        target: Find the least budget whose best plan reaches this value of the objective.
        target_risk: Or find the least budget that brings the chance of failure down to this. Under `pfd`,
            that is the average probability of failure on demand.
        vary: Redraw lives and costs within this share of their values, to see how often the plan changes.
        draws: The number of redraws for `vary`.
        seed: The seed of those redraws.
        max_points: A longer frontier is thinned to this many points.
        solver: The name of a solver or a heuristic, or a function from a Selection to a plan.
        time_limit: The most seconds for each solve. The default is no limit.
        gap: Stop each solve once its plan is within this share of the bound.
        compare: Whether to find the greedy plans at each point too.
        progress: A function that is told how many points are done, and how many there are.
        **situation: The keywords of [`Instance.at`][pmopt.Instance.at], such as `mission="1y"`.

    Raises:
        InputError: The input or an argument is not valid, or lacks something that the request needs.
        InfeasibleError: No point has a plan, or no plan reaches the target.
    """
    instance = as_instance(instance, situation, sweep)
    given = {"budget": budget, "time": time, "crew": crew, "hours": hours, "shutdown": shutdown}
    ranges = {key: value for key, value in given.items() if is_range(value)}
    teams = people_grid(people, instance.situation.people, COUNT)
    is_each = isinstance(failed, str) and canonical(failed) == "each"
    fixed: dict[str, Any] = {key: value for key, value in given.items() if key not in ranges}
    fixed |= {"failed": None if is_each else failed, "people": teams[0] if teams else people}
    instance = instance.at(**{key: value for key, value in fixed.items() if value is not None})
    wanted = _target(instance, objective, target, target_risk)
    if target_risk is not None:
        objective = PFD if _name(instance, objective) == PFD else "reliability"
    vary = optional("vary", Number(most=1.0), vary)
    has_axes = bool(ranges or teams or is_each)
    if not has_axes and wanted is None and vary is None:
        raise InputError(
            f"There is nothing to sweep. Give a range such as {spell('budget', '0:90000')}, or "
            f"{spell('failed', 'each')}, {spell('target')} or {spell('vary')}."
        )

    axes = _axes(instance, ranges, teams, is_each)
    if "shutdown" in ranges:
        instance = instance.at(shutdown=axes.others["shutdown"][0])
    needed = set(ranges)
    if wanted is not None:
        needed.add("budget")
    if is_each:
        needed.add("repair")
    instance = for_planning(instance, objective, needed, axes.others.get("time", ()))
    solver_name(solver)
    seconds = optional("time_limit", values.AMOUNT, time_limit)
    settings = SweepSettings(solver, Clock(), seconds, argument("gap", SHARE, gap))
    most_points = int(argument("max_points", Number(least=2, whole=True), max_points))
    draws, seed = int(argument("draws", values.POSITIVE_COUNT, draws)), int(argument("seed", COUNT, seed))
    with settings.clock.stopping_on_interrupt(), one_thread():
        sweeper = Sweeper(instance, objective, settings, compare, progress)
        result = sweeper.sweep(axes if has_axes or wanted is None else None, most_points, wanted)
        if vary is not None:
            firmness = measure_sensitivity(instance, objective, settings, vary, draws, seed, progress)
            result = replace(result, firmness=firmness)
    return SweepResult(**vars(result))


def _axes(instance: Instance, ranges: Mapping[str, Any], teams: list[Any] | None, is_each: bool) -> Axes:
    others: dict[str, Sequence[Any]] = {}
    if is_each:
        others["failed"] = [(name,) for name in instance.ids if name not in instance.situation.out_of_service]
    for key, given in ranges.items():
        if key != "budget":
            others[key] = grid_of(key, given, NUMBERS[key].within(instance.units))
    if teams:
        others["people"] = teams
    if "budget" in ranges:
        return Axes(parse_range("budget", ranges["budget"], MONEY.within(instance.units)), others)
    return Axes([instance.situation.budget], others)


def _name(instance: Instance, objective: object) -> str:
    return canonical(str(objective or default_objective(instance)))


def _target(instance: Instance, objective: object, value: object, risk: object) -> Target | None:
    name = _name(instance, objective)
    if risk is not None:
        if value is not None:
            raise InputError(
                f"{spell('target')} and {spell('target_risk')} each set the aim. Give just one of them."
            )
        if name not in ("reliability", PFD) and (objective or "objective" in instance.flagged):
            raise InputError(
                f"{spell('target_risk')} plans for `reliability` or `pfd`. Leave {spell('objective')} out, "
                f"or use {spell('target')}."
            )
        chance = argument("target_risk", SHARE, risk)
        return Target(chance if name == PFD else 1 - chance, chance)
    # A target life or cost may carry a unit.
    dimension = {"life": values.TIME, "cost": MONEY, "totalcost": MONEY}.get(name, SIGNED).dimension
    number = replace(SIGNED, dimension=dimension, units=instance.units)
    return None if value is None else Target(argument("target", number, value))
