"""Turns a plan that has no timetable into a good one that has."""

import numpy as np

from pmopt.arrays import Ints, ratio
from pmopt.runtime.clock import Clock
from pmopt.selection.heuristics.local_search import improve
from pmopt.selection.problem.problem import Problem
from pmopt.turnaround.pools import HASTY, STUBBORN


def repair_plan(problem: Problem, plan: Ints, clock: Clock) -> Ints:
    """Drop the jobs that gain least per labour hour until the rest fit. Local search fills the gaps."""
    rules, shutdown, plan = problem.rules, problem.rules.shutdown, plan.copy()
    assert shutdown is not None
    while overload := next(
        shutdown.overloads(rules.actions_of(plan), HASTY if clock.expired else STUBBORN), None
    ):
        jobs = np.array(overload.load.jobs)
        parts = rules.owner[rules.size + jobs]
        losses = -problem.objective.gains(plan)[problem.baseline[parts]]
        merit = ratio(losses, shutdown.people[jobs].astype(np.float64) * shutdown.ticks[jobs])
        movable = np.flatnonzero(plan[parts] != problem.baseline[parts])
        if not len(movable):
            return problem.baseline
        part = parts[movable[merit[movable].argmin()]]
        plan[part] = problem.baseline[part]
    # A forced job that went back to its baseline action may now break another limit.
    return improve(problem, plan, clock) if rules.is_feasible(plan) else problem.baseline
