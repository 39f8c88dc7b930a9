"""A schedule under construction, which accepts a change only if every limit still holds."""

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules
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
