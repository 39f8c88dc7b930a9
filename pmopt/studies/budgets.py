"""How the best plan changes with the budget: the frontier, and the least budget that reaches a target."""

import heapq
import itertools
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import InfeasibleError, spell
from pmopt.measures.table import UserMeasure
from pmopt.plant.instance import Instance
from pmopt.plant.proof_tests.regime import PFD
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import log
from pmopt.selection.exact.dynamic_programme import solve_by_programme
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.series import SeriesKnapsack, series_knapsack, solve_series
from pmopt.selection.frontier import frontier_of
from pmopt.selection.heuristics.local_search import trim_plan
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.methods import BRIEF
from pmopt.selection.problem import amounts
from pmopt.selection.problem.amounts import format_amount, just_under, round_up_to_float, units_within
from pmopt.selection.problem.plan import build_checked_plan
from pmopt.selection.problem.problem import Problem, problem_for
from pmopt.selection.solve import PlanSolution, run_solver
from pmopt.solvers.stopping import StoppingRule, UnsupportedProblem, is_closed

MOST_CELLS = 2e10
LEAST_HEIGHT = 0.01


class SweepSettings(NamedTuple):
    """The solver and its limits for each solve of a study. `clock` can stop the whole study."""

    solver: str | UserSolver
    clock: Clock
    time_limit: float | None = None
    gap: float = 0.0

    def solve(self, problem: Problem) -> PlanSolution:
        return run_solver(problem, self.solver, self.new_clock(), self.gap)

    def new_clock(self) -> Clock:
        return Clock(self.time_limit, self.clock)

    def problem(self, instance: Instance, objective: str | UserMeasure | None) -> Problem:
        """Setting a problem up can be slow too, so it has a time limit of its own."""
        with self.new_clock().governing():
            return problem_for(instance, objective)


class Curve(NamedTuple):
    """`total` counts the frontier's points before thinning. It is None if some may not have been found."""

    points: list[tuple[float, PlanSolution]]
    total: int | None


def budget_curve(
    problem: Problem, low: float, settings: SweepSettings, most_points: int, most_cells: float = MOST_CELLS
) -> Curve:
    """The best plan at `low`, and each budget up to the problem's own at which the best value improves."""
    low = max(low, problem.least_budget)
    if settings.solver in ("auto", "dp"):
        try:
            return _in_one_pass(problem, low, settings.new_clock(), most_points, most_cells)
        except (UnsupportedProblem, OutOfTime) as reason:
            log.info("One pass cannot give the frontier: %s.", str(reason) or "the time ran out")
    log.info("Finding the frontier by a solve at each of many budgets.")
    return _FrontierWalk(problem, low, settings).curve(most_points)


def _in_one_pass(problem: Problem, low: float, clock: Clock, most_points: int, most_cells: float) -> Curve:
    frontier, unit = frontier_of(problem, clock, most_cells), problem.rules.resources[0].unit
    affordable = int(np.searchsorted(frontier.spends, min(units_within(low, unit), 2**62), side="right"))
    first = max(0, affordable - 1)
    positions = first + _thin(frontier.spends[first:], frontier.scores[first:], most_points)
    plans, seconds, points = frontier.plans(positions), clock.elapsed / len(positions), []
    for column, spend in enumerate(frontier.spends[positions].tolist()):
        budget = max(low, round_up_to_float(amounts.total_of(spend, unit)))
        lower = problem.with_lower_budget(budget)
        rows = trim_plan(lower, np.ascontiguousarray(plans[:, column]))
        plan = build_checked_plan(lower, rows, "dp", seconds, 0.0, is_proven=True)
        points.append((budget, PlanSolution(plan, rows)))
    return Curve(points, len(frontier.spends) - first)


def _thin(spends: Ints, scores: Floats, most: int) -> Ints:
    """Both ends, and points evenly spaced along the curve between them."""
    if len(spends) <= most:
        return np.arange(len(spends))
    scores = np.maximum(scores, scores[1])  # The first may be −∞.
    height = scores[-1] - scores[0] or 1.0
    along = (spends - spends[0]) / (spends[-1] - spends[0]) + (scores - scores[0]) / height
    return np.unique(np.minimum(np.searchsorted(along, np.linspace(0, along[-1], most)), len(spends) - 1))


class BudgetSolver:
    """Solves one problem at many budgets. The modules' choices are listed once, where they can be."""

    def __init__(self, problem: Problem, settings: SweepSettings) -> None:
        self._problem, self._settings = problem, settings
        self._parts: SeriesKnapsack | None = None
        if settings.solver in ("auto", "dp") and problem.is_exact:
            with suppress(UnsupportedProblem, OutOfTime):
                whole = problem.counting_budget()
                self._parts = series_knapsack(ChoiceLister(whole, settings.new_clock(), BRIEF))

    def at(self, budget: float) -> PlanSolution:
        lower = self._problem.with_lower_budget(budget)
        if self._parts is not None and not (self._parts.knapsack.setups or self._parts.splits_test_groups):
            with suppress(UnsupportedProblem):
                return self._from_the_lists(self._parts, lower)
        return self._settings.solve(lower)

    def _from_the_lists(self, parts: SeriesKnapsack, lower: Problem) -> PlanSolution:
        clock, capacity = self._settings.new_clock(), parts.knapsack.capacity.copy()
        room = lower.rules.resource("budget").capacity - parts.problem.options.least_usage[0]
        capacity[0] = min(capacity[0], room)
        parts = parts._replace(knapsack=parts.knapsack._replace(capacity=capacity))
        found = solve_series(parts, solve_by_programme, StoppingRule(clock))
        if not found.is_proven or found.picks is None:
            raise UnsupportedProblem("the listed choices gave no proof")
        rows = trim_plan(lower, found.picks)
        plan = build_checked_plan(lower, rows, "dp", clock.elapsed, found.bound, is_proven=True)
        return PlanSolution(plan, rows)

    def has_spend_between(self, budget: float, dearer: PlanSolution) -> bool:
        """Whether a budget between this one and that plan's cost could buy anything more."""
        money = self._problem.rules.resource("budget")
        return units_within(just_under(dearer.plan.cost), money.unit) > units_within(budget, money.unit)


class _Gap(NamedTuple):
    """An unexplored range of budgets, from one whose best plan is `lower` to the cost of `upper`.

    With `probe_top`, the next solve is just under that cost, which can close the whole range at once.
    """

    negated_size: float
    number: int
    budget: float
    lower: PlanSolution
    upper: PlanSolution
    probe_top: bool


class _FrontierWalk:
    """Finds the frontier by solving between budgets whose plans differ, the largest gap first."""

    def __init__(self, problem: Problem, low: float, settings: SweepSettings) -> None:
        self._problem, self._clock, self._low = problem, settings.clock, low
        self._solver = BudgetSolver(problem, settings)
        self._gaps: list[_Gap] = []
        self._settled: list[PlanSolution] = []
        self._numbers = itertools.count()

    def curve(self, most_points: int) -> Curve:
        first, last = self._solver.at(self._low), self._solver.at(self._problem.rules.situation.budget or 0.0)
        if self._is_better(last, first):
            self._open(self._low, first, last)
        while self._gaps and 1 + len(self._settled) + len(self._gaps) < most_points:
            if self._clock.expired:
                break
            self._split(heapq.heappop(self._gaps))
        rest = sorted([*self._settled, *(gap.upper for gap in self._gaps)], key=lambda each: each.plan.cost)
        points = [(self._low, first), *((max(self._low, solved.plan.cost), solved) for solved in rest)]
        return Curve(points, None if self._gaps else len(points))

    def _is_better(self, one: PlanSolution, other: PlanSolution) -> bool:
        score = self._problem.objective.score
        return not is_closed(score(other.rows), score(one.rows))

    def _height(self, lower: PlanSolution, upper: PlanSolution) -> float:
        """The relative rise in score, so that a fall in a small risk counts as it would on a log axis."""
        low, high = (self._problem.objective.score(each.rows) for each in (lower, upper))
        return (high - low) / max(abs(low), abs(high)) if math.isfinite(low) and low != high else 1.0

    def _open(self, budget: float, lower: PlanSolution, upper: PlanSolution, probe_top: bool = False) -> None:
        if self._solver.has_spend_between(budget, upper):
            size = (upper.plan.cost - budget) * (LEAST_HEIGHT + self._height(lower, upper))
            gap = _Gap(-size, next(self._numbers), budget, lower, upper, probe_top)
            heapq.heappush(self._gaps, gap)
        else:
            self._settled.append(upper)

    def _split(self, gap: _Gap) -> None:
        *_, budget, lower, upper, probe_top = gap
        top = just_under(upper.plan.cost)
        probe = top if probe_top else min((budget + upper.plan.cost) / 2, top)
        between = self._solver.at(probe)
        if not self._is_better(between, lower):
            self._open(probe, lower, upper, probe_top=True)
            return
        self._open(budget, lower, between)
        if self._is_better(upper, between):
            self._open(probe, between, upper)


def cost_of_everything(problem: Problem) -> float:
    """A budget that is large enough for any plan."""
    rules = problem.rules
    costs = np.where(rules.allowed, rules.work_cost, 0.0)[rules.size :]
    dearest = np.maximum.reduceat(costs, rules.context.action_starts[:-1])
    work = amounts.exact_sum([*dearest.tolist(), *rules.setup_cost.tolist()])
    most_tests = rules.intervals.spend(rules.intervals.with_interval(rules.intervals.cheapest, 0))
    return round_up_to_float(amounts.exact_total([work, most_tests]))


RISK_ROUNDING = 1e-12


class Target(NamedTuple):
    """A value of the objective. With a `risk`, plans are judged by that, since 1 − risk loses digits."""

    value: float
    risk: float | None = None

    @property
    def argument(self) -> str:
        return spell("target") if self.risk is None else spell("target_risk")


def least_budget(
    problem: Problem, low: float, target: Target, settings: SweepSettings
) -> tuple[float, PlanSolution, bool]:
    """Bisect between `low` and the problem's own budget. Return the budget, its plan, and if it is proven.

    After each miss it tries just under the cheapest known plan's cost, which may end the search at once.
    """

    def risk_of(solved: PlanSolution) -> float:
        return solved.plan.value if problem.objective.name == PFD else solved.plan.unreliability or 0.0

    def reaches(solved: PlanSolution) -> bool:
        if target.risk is not None:
            return risk_of(solved) <= target.risk * (1 + RISK_ROUNDING)
        return problem.objective.reaches(solved.plan.value, target.value)

    def cannot_reach(solved: PlanSolution) -> bool:
        if solved.plan.status == "optimal" and target.risk is not None:
            return not reaches(solved)
        bound = solved.plan.bound
        return bound is not None and not problem.objective.reaches(bound, target.value)

    solver = BudgetSolver(problem, settings)
    is_sound = problem.least.is_proven or low >= problem.least_budget
    short = max(low, problem.least_budget)
    if reaches(first := solver.at(short)):
        return short, first, is_sound
    best = solver.at(problem.rules.situation.budget or 0.0)
    if not reaches(best):
        verdict = "No plan reaches" if cannot_reach(best) else "No plan was found that reaches"
        nearest = f"{target.value:g}: the best `{problem.objective.name}` is {best.plan.value:.8g}"
        if target.risk is not None:
            nearest = f"{target.risk:g}: the least risk is {risk_of(best):.6g}"
        raise InfeasibleError(
            f"{verdict} the {target.argument} of {nearest}, at a cost of {format_amount(best.plan.cost)}. "
            "Ease the target or the other limits."
        )
    missed, has_just_missed = first, False
    while solver.has_spend_between(short, best) and not settings.clock.expired:
        top = just_under(best.plan.cost)
        probe = top if has_just_missed else min((short + best.plan.cost) / 2, top)
        solved = solver.at(probe)
        has_just_missed = not reaches(solved)
        if has_just_missed:
            short, missed = probe, solved
        else:
            best = solved
    is_least = cannot_reach(missed) and not solver.has_spend_between(short, best)
    return max(low, best.plan.cost), best, is_least
