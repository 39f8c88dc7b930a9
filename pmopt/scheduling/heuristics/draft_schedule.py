"""A schedule under construction, and the way to build one stop by stop."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING, START, ScheduleRules
from pmopt.selection.problem.limits import Resource
from pmopt.turnaround.pools import HASTY


class _Account:
    """The `room` left in one limit, which holds over these stops together."""

    def __init__(self, resource: Resource, stops: slice, size: int) -> None:
        self.stops, self.room = stops, resource.capacity
        self.of_jobs, self.of_setups = np.append(resource.rows[size:], 0), resource.setups


class DraftSchedule:
    """It enforces the limits on money, labour, people and stops. The caller must keep intervals legal."""

    def __init__(self, rules: ScheduleRules, work: Ints) -> None:
        self._rules, self.work = rules, work.copy()
        self._setup = np.append(rules.setup, -1)
        self.jobs_at: Ints = (work != NOTHING).sum(axis=1)
        self.sharing: Ints = np.zeros((len(work), len(rules.setup_cost) + 1), dtype=np.int64)
        np.add.at(self.sharing, (np.arange(len(work))[:, None], self._setup[work]), 1)
        self._at_stop = [
            [_Account(resource, slice(stop, stop + 1), rules.size) for resource in own.resources]
            for stop, own in enumerate(rules.at_stop)
        ]
        self._overall = [] if rules.total is None else [_Account(rules.total, slice(None), rules.size)]
        for account in (*self._overall, *(account for own in self._at_stop for account in own)):
            account.room -= int(account.of_jobs[work[account.stops]].sum())
            account.room -= int(((self.sharing[account.stops, :-1] > 0) * account.of_setups).sum())

    def try_path(self, part: int, jobs: Ints) -> bool:
        """Give a part these jobs, one for each stop, if they fit. Return whether they did."""
        changed = np.flatnonzero(jobs != self.work[:, part]).tolist()
        return self._try_changes(part, {stop: int(jobs[stop]) for stop in changed})

    def try_job(self, stop: int, job: int) -> bool:
        return self._try_changes(int(self._rules.jobs.component[job]), {stop: job})

    def replace_stop(self, stop: int, jobs: Ints) -> None:
        """Replace a stop's jobs with a set that is known to fit."""
        for part in np.flatnonzero(jobs != self.work[stop]).tolist():
            self._put(stop, part, int(jobs[part]))

    def _try_changes(self, part: int, changes: dict[int, int]) -> bool:
        before = {stop: self._put(stop, part, job) for stop, job in changes.items()}
        if all(self._holds(stop) for stop, job in changes.items() if job != NOTHING):
            return True
        for stop, job in before.items():
            self._put(stop, part, job)
        return False

    def _put(self, stop: int, part: int, job: int) -> int:
        old, self.work[stop, part] = int(self.work[stop, part]), job
        for own, step in ((old, -1), (job, 1)):
            if own != NOTHING:
                self.jobs_at[stop] += step
            setup = self._setup[own]
            self.sharing[stop, setup] += step
            # The first job to need a set-up pays for it, and the last one to leave gets that back.
            changes_setup = setup >= 0 and self.sharing[stop, setup] == max(step, 0)
            for account in (*self._at_stop[stop], *self._overall):
                account.room -= step * int(account.of_jobs[own])
                if changes_setup:
                    account.room -= step * int(account.of_setups[setup])
        return old

    def _holds(self, stop: int) -> bool:
        if any(account.room < 0 for account in (*self._at_stop[stop], *self._overall)):
            return False
        if np.count_nonzero(self.jobs_at) > self._rules.timeline.most_stops:
            return False
        own, jobs = self._rules.at_stop[stop], self.work[stop]
        return own.shutdown is None or not any(own.shutdown.overloads(jobs[jobs != NOTHING], HASTY))

    def might_fit(self) -> Flags:
        """By [stop, job], whether the stop has room for the job in place of its part's present one."""
        owners, fits = self._rules.jobs.component, self._rules.offered.copy()
        for stop, accounts in enumerate(self._at_stop):
            is_unpaid = (self.sharing[stop, self._rules.setup] == 0) & (self._rules.setup >= 0)
            for account in accounts:
                more = account.of_jobs[:-1] - account.of_jobs[self.work[stop, owners]]
                setups = is_unpaid * np.append(account.of_setups, 0)[self._rules.setup]
                fits[stop] &= more + setups <= account.room
        if np.count_nonzero(self.jobs_at) >= self._rules.timeline.most_stops:
            fits[self.jobs_at == 0] = False
        return fits


class Step(NamedTuple):
    """A stop to decide. `last` is the stop of each part's last PM, and `is_open` marks the allowed jobs."""

    stop: int
    draft: DraftSchedule
    last: Ints
    is_due: Flags
    is_open: Flags
    needs_repair: Flags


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
        rule(Step(stop, draft, last, is_due, is_open, needs_repair))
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
