"""Builds a schedule stop by stop, doing first what can be put off no longer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.heuristics.draft_schedule import DraftSchedule
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING, START


class Step(NamedTuple):
    """A stop to decide. `last` is the stop of each part's last PM, and `is_open` marks the allowed jobs."""

    stop: int
    draft: DraftSchedule
    last: Ints
    is_due: Flags
    is_open: Flags


# A rule adds jobs to the draft at that stop, and may replace the jobs of the parts that are due.
Rule = Callable[[Step], None]


def build_stop_by_stop(
    problem: ScheduleProblem, rule: Rule, clock: Clock, reserve: Ints | None = None
) -> Ints | None:
    """Apply the rule at each stop in turn. Return None if the work that is due does not fit.

    That cannot happen if `reserve` is a feasible schedule, whose jobs are then booked in advance.
    """
    rules, count = problem.rules, len(problem.timeline)
    owners, parts = rules.jobs.component, np.arange(rules.size)
    draft = DraftSchedule(rules, rules.no_work() if reserve is None else reserve)
    last = np.full(rules.size, START)
    onward = problem.possible & can_finish(problem)[:, None, :]
    for stop in range(count):
        clock.check()
        is_reserved = draft.work[stop] != NOTHING
        can_wait = np.asarray(onward[parts, last + 1, stop + 1 :].any(axis=1))
        is_due = ~can_wait if reserve is None else is_reserved
        needs_repair = rules.context.out_of_service & (last == START)
        is_in_turn = rules.is_repair == needs_repair[owners]
        is_open = rules.offered[stop] & is_in_turn & onward[parts, last + 1, stop][owners]
        if reserve is not None:
            is_open &= _leaves_reserve_legal(problem, draft.work, stop, needs_repair)[owners]
        for part in np.flatnonzero(is_due & ~is_reserved).tolist():
            jobs = [job for job in range(*rules.job_starts[part : part + 2]) if is_open[job]]
            if not any(draft.try_job(stop, job) for job in sorted(jobs, key=lambda job: rules.cost[job])):
                return None
        rule(Step(stop, draft, last, is_due, is_open))
        last = np.where(draft.work[stop] != NOTHING, stop, last)
    return draft.work


def _leaves_reserve_legal(problem: ScheduleProblem, work: Ints, stop: int, needs_repair: Flags) -> Flags:
    later = np.vstack((work[stop + 1 :] != NOTHING, np.ones(problem.rules.size, dtype=np.bool_)))
    following = stop + 1 + later.argmax(axis=0)
    is_repaired_later = needs_repair & (following < len(work)) & (work[stop] == NOTHING)
    is_legal = problem.possible[np.arange(problem.rules.size), stop + 1, following]
    return np.asarray(is_legal & ~is_repaired_later)


def can_finish(problem: ScheduleProblem) -> Flags:
    """By [part, stop], whether PM there can be followed legally up to the horizon, which is the last stop."""
    rules, count = problem.rules, len(problem.timeline)
    able = np.ones((rules.size, count + 1), dtype=np.bool_)
    able[:, :-1] = np.logical_or.reduceat(rules.offered, rules.job_starts[:-1], axis=1).T
    for stop in reversed(range(count)):
        able[:, stop] &= (problem.possible[:, stop + 1] & able).any(axis=1)
    return able
