"""The best plan over ranges of the budget, the other limits, time and failed component."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pmopt.errors import InfeasibleError, InputError, spell
from pmopt.measures.table import UserMeasure
from pmopt.plant.instance import Instance
from pmopt.runtime import limits
from pmopt.runtime.clock import Clock
from pmopt.selection.problem.amounts import format_amount
from pmopt.selection.problem.plan import Plan
from pmopt.selection.problem.problem import Problem
from pmopt.selection.solve import PlanSolution, run_solver
from pmopt.studies.budgets import SweepSettings, Target, budget_curve, cost_of_everything, least_budget
from pmopt.studies.executor import Progress
from pmopt.studies.ranges import Span
from pmopt.studies.sensitivity import Sensitivity

GREEDY = ("greedy-index", "greedy-ratio", "greedy-prefix")
WORK_LIMITS = ("hours", "shutdown", "people")


@dataclass(frozen=True)
class Point:
    """One situation of a sweep, with its best plan.

    Attributes:
        budget: The budget at this point.
        time: The present time at this point.
        crew: The most components to maintain.
        failed: The ids of the parts that have failed.
        hours: The most labour hours.
        shutdown: The shutdown's length.
        people: The people of each trade, or of the pool.
        plan: The best plan, or None if no plan meets the constraints.
        clash: The reason that there is no plan, or "".
        alternatives: The greedy plans.
        gain_per_cost: On a frontier, the improvement since the point before, per unit of money.
        is_knee: Whether this point lies furthest beyond the straight line between the frontier's ends.
    """

    budget: float | None
    time: float
    crew: int | None
    failed: tuple[str, ...]
    plan: Plan | None
    alternatives: tuple[Plan, ...] = ()
    gain_per_cost: float | None = None
    is_knee: bool = False
    clash: str = ""
    hours: float | None = None
    shutdown: float | None = None
    people: Mapping[str, int] | int | None = None


@dataclass(frozen=True, repr=False)
class Sweep:
    """The data of a `SweepResult`, which describes each field."""

    instance: Instance
    objective: str
    points: tuple[Point, ...]
    varied: tuple[str, ...]
    is_frontier: bool
    is_thinned: bool
    frontier_points: int | None
    target_value: float | None
    target: Point | None
    is_target_least: bool
    firmness: Sensitivity | None
    warnings: tuple[str, ...]
    _problem: Problem | None
    target_risk: float | None = None
    highest_budget: float | None = None

    @property
    def is_whole(self) -> bool:
        is_proven = all(point.plan is None or point.plan.status == "optimal" for point in self.points)
        return self.is_frontier and not self.is_thinned and is_proven


class Axes(NamedTuple):
    budget: Span | Sequence[float | None]
    others: Mapping[str, Sequence[Any]]


class Sweeper:
    def __init__(
        self,
        instance: Instance,
        objective: str | UserMeasure | None,
        settings: SweepSettings,
        compare: bool,
        progress: Progress,
    ) -> None:
        self._instance, self._objective, self._settings = instance, objective, settings
        self._compare, self._progress = compare, progress
        self._last: Problem | None = None
        self._warnings = list(instance.notes)
        self._doubts: list[str] = []
        self._most_often_down: tuple[Problem, PlanSolution] | None = None
        self._is_least = False
        self._totals: list[int | None] = []

    def sweep(self, axes: Axes | None, most_points: int, target: Target | None) -> Sweep:
        """With no axes, the only point is the least budget that reaches the target."""
        points = [] if axes is None else self._points(axes, most_points)
        reached = None if target is None else self._target(axes, target)
        if points and not any(point.plan for point in points):
            raise InfeasibleError(points[-1].clash)
        if self._settings.clock.interrupted:
            self._warnings.append("Interrupted: only the points finished so far are shown.")
        elif any(
            point.plan and point.plan.status != "optimal" and point.plan.bound is not None for point in points
        ):
            self._warnings.append(
                "Some plans were not proven best within the limits set, so some points may be missing or low."
            )
        total = None if None in self._totals or not self._totals else sum(filter(None, self._totals))
        shown = sum(point.plan is not None for point in points)
        is_thinned = bool(self._totals) and (total is None or total > shown)
        if is_thinned:
            whole = "more points than" if total is None else f"{total:,} points, thinned to"
            self._warnings.append(
                f"The frontier has {whole} the {len(points):,} shown. Raise {spell('max_points')} for more."
            )
        ranges = {} if axes is None else {"budget": axes.budget, **axes.others}
        if self._most_often_down is not None:
            problem, solved = self._most_often_down
            self._doubts += problem.objective.doubts_at(solved.rows, "the plan that is down longest")
        assumptions = (*self._instance.request_assumptions, *dict.fromkeys(self._doubts))
        return Sweep(
            instance=replace(self._instance, request_assumptions=assumptions),
            objective=self._last.objective.name if self._last else "",
            points=tuple(points or ([reached] if reached else [])),
            varied=tuple(key for key, values in ranges.items() if len(values) > 1),
            is_frontier=axes is not None and isinstance(axes.budget, Span),
            is_thinned=is_thinned,
            frontier_points=total,
            target_value=target.value if target else None,
            target_risk=target.risk if target else None,
            highest_budget=axes.budget.high if axes and isinstance(axes.budget, Span) else None,
            target=reached,
            is_target_least=self._is_least,
            firmness=None,
            warnings=tuple(dict.fromkeys(self._warnings)),
            _problem=self._last,
        )

    def _problem(self, instance: Instance) -> Problem:
        problem = self._settings.problem(instance, self._objective)
        self._last = problem
        self._warnings += problem.warnings
        self._doubts += problem.objective.doubts
        return problem

    def _points(self, axes: Axes, most_points: int) -> list[Point]:
        budgets = [axes.budget.high] if isinstance(axes.budget, Span) else axes.budget
        count = len(budgets) * math.prod(map(len, axes.others.values()))
        if count > limits.SWEEP_POINTS:
            raise InputError(
                f"This grid has {count:,} points, past the limit of {limits.SWEEP_POINTS:,}. "
                "Use larger steps."
            )
        points: list[Point] = []
        for done, (*values, budget) in enumerate(itertools.product(*axes.others.values(), budgets)):
            changes: dict[str, Any] = dict(zip(axes.others, values, strict=True))
            if len(axes.others.get("failed", ())) > 1:
                # A part that has failed is repaired anyway, so `must` no longer applies to it.
                changes["must"] = [
                    name for name in self._instance.situation.must if name not in changes["failed"]
                ]
            instance = self._instance.at(**changes, budget=budget)
            try:
                problem = self._problem(instance)
            except InfeasibleError as clash:
                points.append(self._bare(instance, budget, clash=str(clash)))
                continue
            except KeyboardInterrupt:
                if points and self._settings.clock.interrupted:
                    break
                raise
            if isinstance(axes.budget, Span):
                points += self._frontier(problem, axes.budget.low, most_points, count == 1)
            else:
                points.append(self._point(problem, budget, self._settings.solve(problem)))
            if self._settings.clock.expired:
                break
            self._progress(done + 1, count)
        return points

    def _bare(self, instance: Instance, budget: float | None, plan: Plan | None = None, **more: Any) -> Point:
        situation = instance.situation
        limits_now = {key: getattr(situation, key) for key in WORK_LIMITS}
        return Point(budget, situation.time, situation.crew, situation.failed, plan, **limits_now, **more)

    def _point(self, problem: Problem, budget: float | None, solved: PlanSolution, **more: Any) -> Point:
        self._warnings += solved.notes
        longest = self._most_often_down and self._most_often_down[1].plan.unavailability
        if (solved.plan.unavailability or 0.0) > (longest or 0.0):
            self._most_often_down = problem, solved
        names = GREEDY if self._compare and not self._settings.clock.interrupted else ()
        alternatives = tuple(run_solver(problem, name, Clock()).plan for name in names)
        instance = problem.rules.context.instance
        return self._bare(instance, budget, solved.plan, alternatives=alternatives, **more)

    def _frontier(self, problem: Problem, low: float, most_points: int, shows_progress: bool) -> list[Point]:
        curve = budget_curve(problem, low, self._settings, most_points)
        self._totals.append(curve.total)
        budgets = [budget for budget, _ in curve.points]
        if budgets[0] > low:
            caveat = "" if problem.least.is_proven else " A cheaper mix of its actions may exist."
            least = "What must be done" + (
                ", with the cheapest tests," if problem.rules.intervals.choices else ""
            )
            self._warnings.append(
                f"{least} costs {format_amount(budgets[0])}, so the frontier starts there.{caveat}"
            )
        values = [solved.plan.value for _, solved in curve.points]
        knee, points = knee_of(budgets, values), []
        for index, (budget, solved) in enumerate(curve.points):
            extra = budget - budgets[index - 1]
            gain = abs(values[index] - values[index - 1]) / extra if index and extra > 0 else None
            lower = problem.with_lower_budget(budget)
            points.append(self._point(lower, budget, solved, gain_per_cost=gain, is_knee=index == knee))
            if shows_progress:
                self._progress(index + 1, len(budgets))
        return points

    def _target(self, axes: Axes | None, target: Target) -> Point:
        has_grid = axes is not None and any(len(values) > 1 for values in axes.others.values())
        if has_grid or (axes is not None and not isinstance(axes.budget, Span)):
            raise InputError(
                f"{target.argument} finds one budget. Use it alone or with {spell('budget', 'LO:HI')}, and "
                "not with a grid."
            )
        low, high = (0.0, limits.LARGEST_NUMBER) if axes is None else axes.budget
        problem = self._problem(self._instance.at(budget=high))
        low = low or 0.0
        problem = problem.with_lower_budget(min(high or 0.0, max(low, cost_of_everything(problem))))
        if problem.objective.is_index and 0 < target.value < 1:
            self._warnings.append(
                f"The target applies to `{problem.objective.name}`. For a reliability, "
                f"add {spell('objective', 'reliability')}."
            )
        budget, solved, self._is_least = least_budget(problem, low, target, self._settings)
        if not self._is_least:
            self._warnings.append(
                "This budget reaches the target, but it is not proven that no lower one does."
            )
        return self._point(problem.with_lower_budget(budget), budget, solved)


def knee_of(budgets: Sequence[float], values: Sequence[float]) -> int | None:
    """The point that lies furthest beyond the straight line between the two ends."""
    is_flat = len(budgets) < 3 or values[0] == values[-1] or budgets[0] == budgets[-1]
    if is_flat or not np.isfinite(values).all():
        return None
    x, y = ((np.array(series) - series[0]) / (series[-1] - series[0]) for series in (budgets, values))
    return int(np.argmax(y - x)) if np.max(y - x) > 1e-9 else None


def budget_ranges(points: Sequence[Point]) -> dict[str, list[tuple[float | None, float | None]]]:
    """For each component, the half-open ranges of budget in which it is chosen. None means no upper end."""
    ranges: dict[str, list[tuple[float | None, float | None]]] = {}
    inside: set[str] = set()
    for point in points:
        now = point.plan.actions.keys() if point.plan else set()
        for name in now - inside:
            ranges.setdefault(name, []).append((point.budget, None))
        for name in inside - now:
            ranges[name][-1] = (ranges[name][-1][0], point.budget)
        inside = set(now)
    return dict(sorted(ranges.items(), key=lambda item: (item[1][0][0] or 0.0, item[0])))
