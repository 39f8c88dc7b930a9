"""Makes any solver choose among the plans that have a timetable.

The solver sees only sums that every timetable keeps within, so its optimum is a bound. If that
plan cannot be worked, a sum that it breaks is added, and the solver runs again.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from pmopt.arrays import Ints
from pmopt.runtime.progress import listening, report_score, reporting_only_bounds
from pmopt.selection.heuristics.repair import repair_plan
from pmopt.selection.problem.limits import Resource, limit_of
from pmopt.selection.problem.problem import Problem
from pmopt.selection.refinement import solve_with_refinement
from pmopt.solvers.stopping import SearchResult, StoppingRule, UnsupportedProblem, is_closed
from pmopt.turnaround.dual_feasible import broken_weighting
from pmopt.turnaround.pools import ENDLESS, HASTY, STUBBORN, THOROUGH
from pmopt.turnaround.shutdown import Overload

Solve = Callable[[Problem, StoppingRule], SearchResult]
# Chooses jobs and their starts in one model, given the best score so far. It may raise Unsuited.
Jointly = Callable[[Problem, StoppingRule, float], SearchResult]

# With this many options, good plans are found by rough solves first, since an exact one may never end.
MANY_OPTIONS = 160
ROUGH_SHARES = (1e-2, 1e-3)
ROUGH_ROUNDS = 3
# A solver that runs to the time limit may leave a plan that still has to be made workable.
REPAIR_SECONDS = 0.25
# A dive first takes this share of a pool's work away, and half as much again each time.
FIRST_SLACK, MOST_DIVES = 0.002, 14


def solve_with_timetable(
    problem: Problem, solve: Solve, stopping: StoppingRule, jointly: Jointly | None = None
) -> SearchResult:
    """The solver's best plan among those that obey every rule."""
    if problem.rules.has_queues:
        return _BendersSearch(problem, solve, jointly, stopping).found()
    return solve_with_refinement(problem, solve, stopping)


class _BendersSearch:
    def __init__(
        self, problem: Problem, solve: Solve, jointly: Jointly | None, stopping: StoppingRule
    ) -> None:
        assert problem.rules.shutdown_rules is not None and problem.rules.shutdown is not None
        self._shutdown_rules, self._shutdown = problem.rules.shutdown_rules, problem.rules.shutdown
        self._problem = self._relaxed = problem
        self._solve, self._jointly, self._stopping = solve, jointly, stopping
        self._best, self._score = problem.baseline, problem.objective.score(problem.baseline)
        self._bound, self._was_workable = math.inf, False

    def found(self) -> SearchResult:
        self._offer_repaired(self._problem.baseline)
        if len(self._problem.options.rows) > MANY_OPTIONS:
            for share in ROUGH_SHARES:
                self._until_no_sum_is_broken(self._rough(share), ROUGH_ROUNDS)
                if not self._was_workable:
                    self._dive(self._rough(share))
        while overloads := self._until_no_sum_is_broken(self._stopping):
            if self._solved_jointly() or not self._settle(overloads):
                break
        return SearchResult(self._best, self._bound, is_closed(self._score, self._bound))

    @property
    def _is_over(self) -> bool:
        is_near_enough = self._bound <= self._stopping.to_beat(self._score) or is_closed(
            self._score, self._bound
        )
        return is_near_enough or self._stopping.clock.expired

    def _rough(self, share: float) -> StoppingRule:
        """Within a share of what the best plan so far gains, or what was asked if that is more."""
        gain = self._score - self._problem.objective.score(self._problem.baseline)
        slack = share * (gain if math.isfinite(gain) else abs(self._score))
        return StoppingRule(
            self._stopping.clock, lambda score: max(slack, self._stopping.allowance(score) / 2)
        )

    def _offer(self, plan: Ints) -> None:
        if (score := self._problem.objective.score(plan)) > self._score:
            self._best, self._score = plan, score
            report_score(score)

    def _offer_repaired(self, plan: Ints) -> None:
        self._offer(repair_plan(self._problem, plan, self._stopping.clock.extended(REPAIR_SECONDS)))

    def _plan_from(self, found: SearchResult) -> Ints | None:
        plan, score = found.picks, self._problem.objective.score
        self._bound = min(self._bound, score(plan) if found.is_proven and plan is not None else found.bound)
        report_score(self._score, self._bound)
        return plan

    def _until_no_sum_is_broken(self, stopping: StoppingRule, rounds: float = math.inf) -> list[Overload]:
        """The loads that then still have no timetable, if the search must go on."""
        while not self._is_over and (rounds := rounds - 1) >= 0:
            with reporting_only_bounds():
                found = solve_with_refinement(self._relaxed, self._solve, stopping)
            plan = self._plan_from(found)
            if plan is None:
                break
            jobs = self._problem.rules.actions_of(plan)
            overloads = list(self._shutdown.overloads(jobs, HASTY))
            sums = self._broken_sums(overloads)
            if overloads and not sums:
                overloads = list(self._shutdown.overloads(jobs, THOROUGH))
            if overloads:
                self._offer_repaired(plan)
            else:
                self._offer(plan)
            self._was_workable = not overloads
            if not sums:
                return [] if self._is_over else overloads
            self._require(sums)
        return []

    def _dive(self, stopping: StoppingRule) -> None:
        """Look for a workable plan: keep the jobs of each pool that they fit, and give the others less."""
        rules, limits = self._problem.rules, list(self._relaxed.limits)
        for dive in range(MOST_DIVES):
            if self._is_over:
                return
            with listening(None):
                plan = solve_with_refinement(self._problem.narrowed_to(limits), self._solve, stopping).picks
            if plan is None:
                return
            jobs = rules.actions_of(plan)
            overloads = list(self._shutdown.overloads(jobs, STUBBORN))
            self._offer_repaired(plan)
            if not overloads:
                return
            unworked = {load.number for load, _ in overloads}
            for load in self._shutdown.loads(jobs):
                if load.number in unworked:
                    narrower = self._shutdown_rules.with_less_work(load, FIRST_SLACK * 1.5**dive)
                else:
                    narrower = self._shutdown_rules.only(load)
                limits = [
                    *(each for each in limits if each.resource.name != narrower.name),
                    limit_of(narrower),
                ]

    def _broken_sums(self, overloads: list[Overload]) -> list[Resource]:
        return [
            self._shutdown_rules.weighted(load.number, weighting)
            for load, _ in overloads
            if (weighting := broken_weighting(load.shapes, load.pool.people, load.pool.horizon))
        ]

    def _require(self, resources: list[Resource]) -> None:
        self._relaxed = self._relaxed.narrowed_to([*self._relaxed.limits, *map(limit_of, resources)])

    def _solved_jointly(self) -> bool:
        jointly, self._jointly = self._jointly, None
        if jointly is not None:
            with suppress(UnsupportedProblem):
                plan = self._plan_from(
                    solve_with_refinement(
                        self._relaxed,
                        lambda branch, stopping: jointly(branch, stopping, self._score),
                        self._stopping,
                    )
                )
                if plan is not None and self._problem.rules.is_feasible(plan):
                    self._offer(plan)
                return True
        return False

    def _settle(self, overloads: list[Overload]) -> bool:
        """Cut off a smallest set of jobs that has no timetable, however long it takes to be sure of one."""
        clashes = [load for load, is_certain in overloads if is_certain]
        for load, _ in overloads if not clashes else ():
            starts, is_certain = load.pool.search(load.shapes, ENDLESS)
            if not is_certain:
                return False
            if starts is None:
                clashes = [load]
                break
        self._require([self._shutdown_rules.cover(load) for load in clashes])
        return True
