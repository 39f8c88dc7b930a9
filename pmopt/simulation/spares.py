"""Plays a group whose spares wait, under a given schedule. Each step takes the next event of every run.

The rules of who runs and who is called are written out here again, so that they check the planner's.
"""

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, starts_of
from pmopt.plant.standby.groups import StandbyGroup
from pmopt.scheduling.problem.rules import ScheduleRules
from pmopt.simulation.hidden_outages import SimulatedHiddenPart
from pmopt.simulation.outages import Outages, SimulatedPart, periods_of


class SimulatedGroup:
    """Its arrays go by [run, member] or by [run, train]. `_life_left` is in running time.

    A spare whose failures are hidden passes for sound until a test or a call finds otherwise.
    """

    def __init__(
        self,
        rules: ScheduleRules,
        group: StandbyGroup,
        runs: int,
        is_instant: bool,
        random: np.random.Generator,
    ) -> None:
        self._rules, self._members, self._lineup, self._random = rules, group.members, group.lineup, random
        kinds = (
            SimulatedHiddenPart if own else SimulatedPart
            for own in rules.context.standby.waits_hidden[group.members]
        )
        self._parts = [
            kind(rules, part, runs, is_instant, random)
            for kind, part in zip(kinds, group.members, strict=True)
        ]
        self._hidden = {
            n: part for n, part in enumerate(self._parts) if isinstance(part, SimulatedHiddenPart)
        }
        self._train_of = np.repeat(np.arange(len(group.lineup.sizes)), group.lineup.sizes)
        self._first_members = starts_of(group.lineup.sizes)[:-1]
        self._dormancy = rules.context.standby.dormancy[group.members]
        self._start_failure = rules.context.standby.start_failure[group.members]
        self._now = np.zeros(runs)
        self._is_out = np.zeros(len(group.members), dtype=np.bool_)
        self._is_in_repair = np.zeros((runs, len(group.members)), dtype=np.bool_)
        self._life_left = np.zeros(self._is_in_repair.shape)
        self._failures = np.zeros(self._is_in_repair.shape, dtype=np.int64)
        self._outages: list[Outages] = []

    def play(self, work: Ints) -> list[Outages]:
        for jobs, start, end in periods_of(self._rules, work[:, self._members]):
            self._failures[:] = 0
            runs = np.arange(len(self._now))
            for member, (part, job) in enumerate(zip(self._parts, jobs, strict=True)):
                if member in self._hidden:
                    self._outages += self._hidden[member].begin_period(job, start)
                else:
                    part.maintain(job)
                self._is_out[member], self._life_left[:, member] = part.is_out, part.draw_life(runs)
                self._outages.append(part.draw_standing_outage(start, end))
            if not start:
                self._forget_hidden_if_running(runs)
            while len(runs):
                runs = self._advance(runs, end)
        for spare in self._hidden.values():
            self._outages += spare.end_all(self._rules.timeline.horizon)
        outages = Outages.joined(self._outages)
        spares = [self._members[member] for member in self._hidden]
        # A missed failure may last through a repair. The other spells keep their order within an instant.
        own = (outages.take(outages.part == part).disjoint() for part in spares)
        return [outages.take(~np.isin(outages.part, spares)), *own]

    def _forget_hidden_if_running(self, runs: Ints) -> None:
        """A spare that runs in place of a train that is out of service is known to be sound."""
        running = self._running_shares(self._sound_trains(runs))[0, self._train_of]
        for member in np.flatnonzero(running).tolist():
            if member in self._hidden:
                self._hidden[member].end_all(0.0)

    def _advance(self, runs: Ints, end: float) -> Ints:
        """Take each run to its next failure or end of a repair. Returns those that had one before `end`."""
        now, is_in_repair = self._now[runs], self._is_in_repair[runs]
        running = self._running_shares(self._sound_trains(runs))[:, self._train_of]
        speeds = np.where(is_in_repair | self._is_out, 0.0, running + (1 - running) * self._dormancy)
        waits = np.divide(self._life_left[runs], speeds, out=np.full(speeds.shape, np.inf), where=speeds > 0)
        repaired_at = np.column_stack([part.repaired_at[runs] for part in self._parts])
        due = np.where(is_in_repair, repaired_at, now[:, None] + waits)
        tested_at = np.full(waits.shape, np.inf)
        for member, spare in self._hidden.items():
            tested_at[:, member] = spare.test_before(end, np.clip(spare.hidden_since[runs], now, end))
        due = np.minimum(due, tested_at)
        times = self._now[runs] = np.minimum(due.min(axis=1), end)
        aged = speeds * (times - now)[:, None]
        self._life_left[runs] = np.maximum(self._life_left[runs] - aged, 0.0)
        for part, older in zip(self._parts, aged.T, strict=True):
            part.age[runs] += older
        for member, spare in self._hidden.items():  # Only a spare that waits can fail unseen.
            is_void = (running[:, member] > 0) | is_in_repair[:, member]
            is_void &= (spare.missed_at[runs] > now) & (spare.missed_at[runs] <= times)
            spare.draw_missed(runs[is_void], times[is_void])

        rows = np.flatnonzero(times < end)
        members = due[rows].argmin(axis=1)
        is_mended = is_in_repair[rows, members]
        self._is_in_repair[runs[rows[is_mended]], members[is_mended]] = False
        is_tested = tested_at[rows, members] == times[rows]
        self._fail(runs[rows[is_tested]], members[is_tested, None] == np.arange(len(self._parts)))
        failing = rows[~is_mended & ~is_tested], members[~is_mended & ~is_tested]
        # Under rotation a part does some of its ageing while it waits, and a failure then calls no spare.
        was_running = self._random.random(len(failing[0])) * speeds[failing] < running[failing]
        is_unseen = np.isin(failing[1], list(self._hidden)) & ~was_running
        self._fail_unseen(runs[failing[0][is_unseen]], failing[1][is_unseen])
        self._fail_and_call(runs[failing[0][~is_unseen]], failing[1][~is_unseen], was_running[~is_unseen])
        return runs[rows]

    def _fail_unseen(self, runs: Ints, members: Ints) -> None:
        for member, spare in self._hidden.items():
            own = runs[members == member]
            # The rest of the hazard is drawn apart, as the failures that tests miss.
            covered = own[self._random.random(len(own)) < spare.coverage]
            spare.hidden_since[covered] = np.minimum(spare.hidden_since[covered], self._now[covered])
            self._life_left[own, member] = spare.draw_life(own)
            self._failures[own, member] += 1
            spare.limit_failures(self._failures[:, member].max())

    def _fail_and_call(self, runs: Ints, members: Ints, was_running: Flags) -> None:
        """Fail one member in each of these runs, and then call spares until one starts or none is left."""
        before = self._sound_trains(runs)
        self._fail(runs, members[:, None] == np.arange(len(self._parts)))
        runs, before = runs[was_running], before[was_running]
        while len(runs) and (self._start_failure.any() or self._hidden):
            sound = self._sound_trains(runs)
            is_called = self._call(before, sound)[:, self._train_of]
            fails = is_called & (self._random.random(is_called.shape) < self._start_failure)
            for member, spare in self._hidden.items():
                has_failed = np.minimum(spare.hidden_since[runs], spare.missed_at[runs]) <= self._now[runs]
                fails[:, member] |= is_called[:, member] & has_failed
                called = runs[is_called[:, member]]
                self._outages.append(ended := spare.end_missed(called, self._now[called]))
                spare.draw_missed(ended.run, ended.end)
            self._fail(runs, fails)
            runs, before = runs[fails.any(axis=1)], sound[fails.any(axis=1)]

    def _fail(self, runs: Ints, fails: Flags) -> None:
        for member in np.flatnonzero(fails.any(axis=0)).tolist():
            part, failed = self._parts[member], runs[fails[:, member]]
            seen = failed
            if spare := self._hidden.get(member):
                is_found = spare.hidden_since[failed] < np.inf
                seen, found = failed[~is_found], failed[is_found]
                self._outages.append(spare.find(found, self._now[found]))
            self._outages.append(part.fail(seen, self._now[seen]))
            self._is_in_repair[failed, member] = True
            self._life_left[failed, member] = part.draw_life(failed)
            self._failures[failed, member] += 1
            part.limit_failures(self._failures[failed, member].max())

    def _sound_trains(self, runs: Ints) -> Flags:
        return ~np.logical_or.reduceat(self._is_in_repair[runs] | self._is_out, self._first_members, axis=1)

    def _running_shares(self, sound: Flags) -> Floats:
        """The share of the time for which each train runs, or would run if it were sound."""
        lineup = self._lineup
        if lineup.is_rotated:
            others = sound.sum(axis=1, keepdims=True) - sound
            return np.asarray(np.minimum(lineup.on_duty / (others + 1), 1.0))
        is_on_duty, ahead = np.arange(sound.shape[1]) < lineup.on_duty, sound.cumsum(axis=1) - sound
        return as_floats(is_on_duty | (ahead < lineup.needed))

    def _call(self, before: Flags, sound: Flags) -> Flags:
        """Mark the train, if any, that has to start now that these are the sound ones."""
        if not self._lineup.is_rotated:
            return sound & (self._running_shares(sound) > self._running_shares(before))
        left = sound.sum(axis=1, keepdims=True)
        has_call = (left < before.sum(axis=1, keepdims=True)) & (left >= self._lineup.on_duty)
        turn = 1 + np.floor(self._random.random(left.shape) * left)
        return np.asarray(sound & has_call & (sound.cumsum(axis=1) == turn))
