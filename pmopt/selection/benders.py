"""Logic-based Benders decomposition, which restricts any solver to the plans that have a timetable.

The master problem chooses the jobs. It has only inequalities that every timetable satisfies, so its optimum
is a bound. The subproblem looks for a timetable for each pool of people. If there is none, a cut that the
plan violates is added, and the master is solved again. models/timetables.md describes the cuts.
"""

import logging
import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

from pmopt.arrays import Ints
from pmopt.runtime.progress import listening, logging_searches_at, reporting_only_bounds, search_log
from pmopt.selection.heuristics.local_search import repair_plan
from pmopt.selection.problem.limits import Resource, limit_of
from pmopt.selection.problem.problem import Problem
from pmopt.selection.refinement import Solve, solve_with_refinement
from pmopt.solvers.stopping import SearchResult, SearchState, StoppingRule, UnsupportedProblem, is_closed
from pmopt.turnaround.dual_feasible import violated_inequality
from pmopt.turnaround.pools import ENDLESS, HASTY, STUBBORN, THOROUGH
from pmopt.turnaround.shutdown import Overload

# This chooses jobs and their starts in one model, given the incumbent's score. It may refuse the problem.
Jointly = Callable[[float, Problem, StoppingRule], SearchResult]

# With more options, an exact master may never finish, so it is first solved to these gaps, for a few rounds.
MANY_OPTIONS = 160
ROUGH_SHARES, ROUGH_ROUNDS = (1e-2, 1e-3), 3
# A master that runs to the time limit may leave a plan with no timetable, whose repair gets this long.
REPAIR_SECONDS = 0.25
# A dive first takes this share of an overloaded pool's work away, and half as much again at each step.
FIRST_SLACK, MOST_DIVES = 0.002, 14


def solve_with_timetable(
    problem: Problem, solve: Solve, stopping: StoppingRule, jointly: Jointly | None = None
) -> SearchResult:
    """The solver's best plan among those that obey every rule."""
    if problem.rules.has_queues:
        search_log.info("Benders decomposition runs the solver in rounds, because the jobs need a timetable.")
        return _BendersSearch(problem, solve, jointly, stopping).run()
    return solve_with_refinement(problem, solve, stopping)


class _BendersSearch:
    def __init__(
        self, problem: Problem, solve: Solve, jointly: Jointly | None, stopping: StoppingRule
    ) -> None:
        assert problem.rules.shutdown_rules is not None and problem.rules.shutdown is not None
        self._shutdown_rules, self._shutdown = problem.rules.shutdown_rules, problem.rules.shutdown
        self._problem = self._master = problem
        self._solve, self._jointly, self._stopping = solve, jointly, stopping
        self._state, self._was_workable = SearchState(problem.objective.score, problem.baseline), False

    def run(self) -> SearchResult:
        self._offer_repaired(self._problem.baseline)
        if len(self._problem.options.rows) > MANY_OPTIONS:
            search_log.info("The master problem is large, so rough solves first look for a good plan.")
            for share in ROUGH_SHARES:
                self._add_capacity_cuts(self._rough_stopping(share), ROUGH_ROUNDS)
                if not self._was_workable:
                    self._dive(self._rough_stopping(share))
        while overloads := self._add_capacity_cuts(self._stopping):
            if self._try_joint_model() or not self._add_cover_cuts(overloads):
                break
        state, cuts = self._state, len(self._master.limits) - len(self._problem.limits)
        search_log.info("Benders decomposition ended. The number of cuts that it added is %d.", cuts)
        return SearchResult(state.solution, state.ceiling, is_closed(state.score, state.ceiling))

    @property
    def _is_over(self) -> bool:
        score, bound, stopping = self._state.score, self._state.ceiling, self._stopping
        return bound <= stopping.to_beat(score) or is_closed(score, bound) or stopping.clock.expired

    def _rough_stopping(self, share: float) -> StoppingRule:
        """Stop within this share of the incumbent's gain, or within half the user's gap if that is more."""
        gain = self._state.score - self._problem.objective.score(self._problem.baseline)
        slack = share * (gain if math.isfinite(gain) else abs(self._state.score))
        clock, allowance = self._stopping
        return StoppingRule(clock, lambda score: max(slack, allowance(score) / 2))

    def _offer_repaired(self, plan: Ints) -> None:
        self._state.offer(repair_plan(self._problem, plan, self._stopping.clock.extended(REPAIR_SECONDS)))

    def _take_bound(self, found: SearchResult) -> Ints | None:
        """Record the bound from a solve of the master problem, and return its plan."""
        plan, bound, is_proven, _ = found
        if is_proven and plan is not None:
            bound = self._problem.objective.score(plan)
        self._state.lower_ceiling(bound)
        search_log.debug("The master problem bounds the score by %.9g.", bound)
        return plan

    def _add_capacity_cuts(self, stopping: StoppingRule, rounds: float = math.inf) -> list[Overload]:
        """Solve the master until its plan violates no cut from a dual feasible function.

        Return the loads that then still have no timetable, or none if the search is over.
        """
        while not self._is_over and (rounds := rounds - 1) >= 0:
            # Only the first round tells which solver runs, and why.
            quiet = logging_searches_at(logging.DEBUG) if self._state.ceiling < math.inf else nullcontext()
            with reporting_only_bounds(), quiet:
                found = solve_with_refinement(self._master, self._solve, stopping)
            plan = self._take_bound(found)
            if plan is None:
                break
            jobs = self._problem.rules.actions_of(plan)
            overloads = list(self._shutdown.overloads(jobs, HASTY))
            cuts = [
                self._shutdown_rules.weighted(load.number, weighting)
                for load, _ in overloads
                if (weighting := violated_inequality(load.shapes, load.pool.people, load.pool.horizon))
            ]
            if overloads and not cuts:
                overloads = list(self._shutdown.overloads(jobs, THOROUGH))
            if overloads:
                self._offer_repaired(plan)
            else:
                self._state.offer(plan)
            self._was_workable = not overloads
            if not cuts:
                return [] if self._is_over else overloads
            self._require(cuts)
        return []

    def _dive(self, stopping: StoppingRule) -> None:
        """Look for a workable plan: hold each pool that fits to its jobs, and give the others less work."""
        limits = list(self._master.limits)
        for dive in range(MOST_DIVES):
            if self._is_over:
                return
            with listening(None), logging_searches_at(logging.DEBUG):
                plan = solve_with_refinement(self._problem.narrowed_to(limits), self._solve, stopping).picks
            if plan is None:
                return
            jobs = self._problem.rules.actions_of(plan)
            overloaded = {load.number for load, _ in self._shutdown.overloads(jobs, STUBBORN)}
            self._offer_repaired(plan)
            if not overloaded:
                return
            for load in self._shutdown.loads(jobs):
                if load.number in overloaded:
                    narrower = self._shutdown_rules.with_less_work(load, FIRST_SLACK * 1.5**dive)
                else:
                    narrower = self._shutdown_rules.only(load)
                limits = [each for each in limits if each.resource.name != narrower.name]
                limits.append(limit_of(narrower))

    def _require(self, cuts: list[Resource]) -> None:
        self._master = self._master.narrowed_to([*self._master.limits, *map(limit_of, cuts)])

    def _try_joint_model(self) -> bool:
        """Solve the joint model, the first time only. Return whether it took the problem."""
        jointly, self._jointly = self._jointly, None
        if jointly is None:
            return False
        solve = partial(jointly, self._state.score)
        search_log.info("CP-SAT chooses jobs and starts together, as no cut excludes the unworkable plan.")
        try:
            found = solve_with_refinement(self._master, solve, self._stopping)
        except UnsupportedProblem as reason:
            search_log.info("Cover cuts take the place of that joint model, because %s.", reason)
            return False
        plan = self._take_bound(found)
        if plan is not None and self._problem.rules.is_feasible(plan):
            self._state.offer(plan)
        return True

    def _add_cover_cuts(self, overloads: list[Overload]) -> bool:
        """Cut off the loads that provably have no timetable. Return False if time ran out first."""
        conflicts = [load for load, is_certain in overloads if is_certain]
        for load, _ in overloads:
            if conflicts:
                break
            starts, is_certain = load.pool.search(load.shapes, ENDLESS)
            if not is_certain:
                return False
            if starts is None:
                conflicts.append(load)
        self._require([self._shutdown_rules.cover(load) for load in conflicts])
        return True
