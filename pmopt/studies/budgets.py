"""How the best plan changes with the budget: the frontier, and the least budget for a target."""

import heapq
import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.clock import Clock, OutOfTime
from pmopt.errors import InfeasibleError
from pmopt.selection.exact.dynamic_programme import solve_by_programme
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.series import SeriesKnapsack, series_knapsack, solve_series
from pmopt.selection.frontier import frontier_of
from pmopt.selection.heuristics.own_solver import OwnSolver
from pmopt.selection.heuristics.trimming import trimmed
from pmopt.selection.methods import BRIEF
from pmopt.selection.problem.amounts import exact, exact_sum, shown, units_within
from pmopt.selection.problem.effort import Effort, Unsuited, is_closed
from pmopt.selection.problem.plan import checked_plan
from pmopt.selection.problem.problem import Problem
from pmopt.selection.solve import Solved, run

MOST_CELLS = 2e10


class Method(NamedTuple):
    """How each solve of a study is made. `clock` bounds the whole study."""

    solver: str | OwnSolver
    clock: Clock
    time_limit: float | None = None
    gap: float = 0.0

    def solve(self, problem: Problem) -> Solved:
        return run(problem, self.solver, Clock(self.time_limit, self.clock), self.gap)


class Curve(NamedTuple):
    """`total` counts the frontier's points before thinning. It is None if some may not have been found."""

    points: list[tuple[float, Solved]]
    total: int | None


def budget_curve(
    problem: Problem, low: float, method: Method, most_points: int, most_cells: float = MOST_CELLS
) -> Curve:
    """The best plan at `low`, and each budget up to the problem's own at which the best value improves."""
    low = max(low, float(problem.rules.spend(problem.baseline)))
    if method.solver in ("auto", "dp"):
        with suppress(Unsuited, OutOfTime):
            return _in_one_pass(problem, low, Clock(method.time_limit, method.clock), most_points, most_cells)
    return _Walk(problem, low, method).curve(most_points)


def _in_one_pass(problem: Problem, low: float, clock: Clock, most_points: int, most_cells: float) -> Curve:
    frontier, unit = frontier_of(problem, clock, most_cells), problem.rules.resources[0].unit
    first = max(
        0, int(np.searchsorted(frontier.spends, min(units_within(low, unit), 2**62), side="right")) - 1
    )
    positions = first + _thinned(frontier.spends[first:], frontier.scores[first:], most_points)
    plans, seconds, points = frontier.plans(positions), clock.elapsed / len(positions), []
    for column, spend in enumerate(frontier.spends[positions].tolist()):
        budget = max(low, float(spend * unit))
        lower = problem.with_lower_budget(budget)
        rows = trimmed(lower, np.ascontiguousarray(plans[:, column]))
        points.append((budget, Solved(checked_plan(lower, rows, "dp", seconds, 0.0, is_proven=True), rows)))
    return Curve(points, len(frontier.spends) - first)


def _thinned(spends: Ints, scores: Floats, most: int) -> Ints:
    """Both ends, and points evenly spaced along the curve between them."""
    if len(spends) <= most:
        return np.arange(len(spends))
    scores = np.maximum(scores, scores[1])  # The first may be −∞.
    along = (spends - spends[0]) / (spends[-1] - spends[0]) + (scores - scores[0]) / (
        scores[-1] - scores[0] or 1.0
    )
    return np.unique(np.minimum(np.searchsorted(along, np.linspace(0, along[-1], most)), len(spends) - 1))


class _Walk:
    """Finds the frontier by solving between budgets whose plans differ, the widest gap first."""

    def __init__(self, problem: Problem, low: float, method: Method) -> None:
        self._problem, self._method, self._low = problem, method, low
        self._unit = problem.rules.resources[0].unit
        self._parts: SeriesKnapsack | None = None
        if method.solver in ("auto", "dp"):
            with suppress(Unsuited, OutOfTime):
                whole = Problem(problem.rules, problem.objective, keep_budget=True)
                self._parts = (
                    series_knapsack(ChoiceLister(whole, Clock(method.time_limit, method.clock), BRIEF))
                    if whole.options.is_exact
                    else None
                )

    def _solve(self, budget: float) -> Solved:
        """The modules' choices are listed once, where they can be, and serve every budget."""
        lower = self._problem.with_lower_budget(budget)
        if self._parts is not None and not self._parts.knapsack.setups:
            clock, knapsack = Clock(self._method.time_limit, self._method.clock), self._parts.knapsack
            capacity = knapsack.capacity.copy()
            capacity[0] = min(
                capacity[0], lower.rules.resources[0].capacity - self._parts.problem.options.least_usage[0]
            )
            with suppress(Unsuited):
                found = solve_series(
                    self._parts._replace(knapsack=knapsack._replace(capacity=capacity)),
                    solve_by_programme,
                    Effort(clock),
                )
                if found.is_proven and found.picks is not None:
                    rows = trimmed(lower, found.picks if found.bound > -np.inf else lower.baseline)
                    return Solved(
                        checked_plan(lower, rows, "dp", clock.elapsed, found.bound, is_proven=True), rows
                    )
        return self._method.solve(lower)

    def _is_better(self, one: Solved, other: Solved) -> bool:
        score = self._problem.objective.score
        return not is_closed(score(other.rows), score(one.rows))

    def curve(self, most_points: int, is_wanted: Callable[[Solved, Solved], bool] = lambda *_: True) -> Curve:
        """A gap runs from a budget whose best plan is known to the cost of the next better plan known."""
        first, last = self._solve(self._low), self._solve(self._problem.rules.situation.budget or 0.0)
        found = [first]
        gaps: list[tuple[float, int, float, Solved, Solved, bool]] = []
        numbers = itertools.count()

        def open_gap(budget: float, lower: Solved, upper: Solved, probe_top: bool) -> None:
            if exact(upper.plan.cost) - self._unit > exact(budget) and is_wanted(lower, upper):
                heapq.heappush(
                    gaps, (budget - upper.plan.cost, next(numbers), budget, lower, upper, probe_top)
                )
            else:
                found.append(upper)

        if self._is_better(last, first):
            open_gap(self._low, first, last, probe_top=False)
        while gaps and len(found) + len(gaps) < most_points and not self._method.clock.expired:
            *_, budget, lower, upper, probe_top = heapq.heappop(gaps)
            just_below = min(float(exact(upper.plan.cost) - self._unit), math.nextafter(upper.plan.cost, 0))
            probe = just_below if probe_top else min((budget + upper.plan.cost) / 2, just_below)
            between = self._solve(probe)
            if not self._is_better(between, lower) and probe == just_below:
                found.append(upper)
            elif not self._is_better(between, lower):
                open_gap(probe, lower, upper, probe_top=True)
            elif not self._is_better(upper, between):
                open_gap(budget, lower, between, probe_top=False)
            else:
                open_gap(budget, lower, between, probe_top=False)
                open_gap(probe, between, upper, probe_top=False)
        rest = sorted([*found[1:], *(gap[4] for gap in gaps)], key=lambda solved: solved.plan.cost)
        points = [(self._low, first), *((max(self._low, solved.plan.cost), solved) for solved in rest)]
        return Curve(points, None if gaps else len(points))


def least_budget(problem: Problem, low: float, target: float, method: Method) -> tuple[float, Solved]:
    """The least budget, from `low` up to the problem's own, whose best plan reaches the target value."""

    def reaches(solved: Solved) -> bool:
        return solved.plan.value <= target if problem.objective.is_minimised else solved.plan.value >= target

    low = max(low, float(problem.rules.spend(problem.baseline)))
    points = (
        _Walk(problem, low, method)
        .curve(10**9, lambda lower, upper: reaches(upper) and not reaches(lower))
        .points
    )
    for budget, solved in points:
        if reaches(solved):
            return budget, solved
    best = points[-1][1].plan
    verdict = "No plan reaches" if best.status == "optimal" else "No plan was found that reaches"
    raise InfeasibleError(
        f"{verdict} the --target of {target:g}: the best `{problem.objective.name}` is {best.value:.8g}, "
        f"at a cost of {shown(best.cost)}. Ease the target or the other limits."
    )


def cost_of_everything(problem: Problem) -> float:
    """A budget that limits nothing."""
    rules = problem.rules
    dearest = np.maximum.reduceat((rules.cost * rules.allowed)[rules.size :], rules.moment.action_starts[:-1])
    return float(exact_sum([*dearest.tolist(), *rules.setup_cost.tolist()]))
