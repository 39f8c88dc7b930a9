"""One CP-SAT model that chooses the jobs and their starts together. models/timetables.md describes it."""

from functools import partial

import numpy as np

from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.series import series_knapsack, solve_series
from pmopt.selection.formulations import ChoiceModel, textbook_model
from pmopt.selection.problem.limits import Resource, limit_of
from pmopt.selection.problem.problem import Problem
from pmopt.solvers import cpsat
from pmopt.solvers.stopping import SearchResult, StoppingRule, UnsupportedProblem
from pmopt.turnaround.pools import Cumulative, JobCount
from pmopt.turnaround.serial_generation import Shape

# Past these sizes the joint model is refused, and Benders decomposition goes on with cover cuts.
PATIENCE = 6_000
MOST_CHOICES = 20_000
MOST_SHAPES = 200
# For each pool's number and shape of job, a resource that counts those jobs.
Counts = dict[tuple[int, Shape], Resource]


def solve_jointly(problem: Problem, stopping: StoppingRule, known_score: float) -> SearchResult:
    """Solve the plan's model with a cumulative constraint for each pool of people.

    The jobs of each shape are counted as a resource. Otherwise a module's choice could be dropped as
    dominated by one that is harder to fit into a timetable.
    """
    counts = _shape_counts(problem)
    if len(counts) > MOST_SHAPES:
        raise UnsupportedProblem("the jobs have too many shapes")
    counted = problem.narrowed_to([*problem.limits, *map(limit_of, counts.values())])
    solve = partial(_solve_with_timetables, counted, counts, known_score)
    if problem.objective.is_index:
        found = solve(textbook_model(counted, split_series=True), stopping)
        return found if found.picks is None else found._replace(picks=counted.options.rows[found.picks])
    parts = series_knapsack(ChoiceLister(counted, stopping.clock, PATIENCE))
    if len(parts.knapsack.value) > MOST_CHOICES:
        raise UnsupportedProblem("the modules have too many choices")
    return solve_series(parts, lambda knapsack, rule: solve(ChoiceModel(knapsack), rule), stopping)


def _shape_counts(problem: Problem) -> Counts:
    rules, shutdown, counts = problem.rules.shutdown_rules, problem.rules.shutdown, {}
    assert rules is not None and shutdown is not None
    kinds = np.column_stack((shutdown.pool_of, shutdown.people, shutdown.ticks))
    for number, people, ticks in np.unique(kinds[shutdown.pool_of >= 0], axis=0).tolist():
        pool, is_like = shutdown.pools[number], np.all(kinds == (number, people, ticks), axis=1)
        most = (pool.people // people) * (pool.horizon // ticks)
        count = rules.resource(f"jobs_{number}_{people}_{ticks}", is_like.astype(np.int64), most)
        counts[number, Shape(people, ticks)] = count._replace(is_counted=True)
    return counts


def _solve_with_timetables(
    problem: Problem, counts: Counts, known_score: float, formulation: ChoiceModel, stopping: StoppingRule
) -> SearchResult:
    assert problem.rules.shutdown is not None
    options, pools = problem.options, problem.rules.shutdown.pools
    by_pool: list[dict[Shape, JobCount]] = [{} for _ in pools]
    default_usage = formulation.default_usage.tolist()
    for (number, shape), count in counts.items():
        column = options.resources.index(count.name)
        built_in, extra = options.least_usage[column] + default_usage[column], formulation.extra[:, column]
        members = np.flatnonzero(extra)
        by_pool[number][shape] = JobCount(built_in, count.capacity, members.tolist(), extra[members].tolist())
    formulation.model.global_constraints += map(Cumulative, pools, by_pool)
    return formulation.solve(cpsat.solve, stopping, known_score)
