"""Each part's expected failures and downtime in each period, for any history of PM."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, batches
from pmopt.plant.ages import Ageing, Ages, Span
from pmopt.plant.failures import outages_of
from pmopt.plant.lifetimes import Condition
from pmopt.runtime.clock import Clock
from pmopt.scheduling.problem.rules import NOTHING, START, ScheduleRules, last_stops
from pmopt.scheduling.problem.sampling import Sampling


class Event(NamedTuple):
    """A job's effect on its part. `probability` is what it leaves to a fixed life, or else is negative.

    A job that `mends` restarts a part that has been out of service, and so has not aged, since time 0.
    """

    stop: int
    effect: float
    probability: float = -1.0
    mends: bool = False

    @property
    def renews(self) -> bool:
        """Whether the part's earlier history no longer matters after it."""
        return self.effect == 1 or self.probability >= 0 or self.mends


# The events that determine a part's state. One that starts with FORGOTTEN stands for all with its ending.
History = tuple[Event, ...]
FORGOTTEN = Event(START, 0.0)


class Outlook(NamedTuple):
    """A `table` whose last axes are the period and then what is expected in it."""

    table: Floats

    @property
    def failures(self) -> Floats:
        return self.table[..., 0]

    @property
    def down(self) -> Floats:
        """The share of the period for which the part is down."""
        return self.table[..., 1]

    @property
    def curve(self) -> Floats:
        """The chance of being down at each point. A part that is not followed has its share at every one."""
        return self.table[..., 2:]

    @property
    def by_period(self) -> Floats:
        """The parts' `curve` by [period, point, part], as stations take it."""
        return self.curve.transpose(1, 2, 0)


def extend_history(history: History, event: Event) -> History:
    if event.renews:
        return (event,)
    return (*history, event) if event.effect else history


class Forecast:
    """`remembers` marks the parts whose state depends on more than the stop of their last PM."""

    def __init__(self, rules: ScheduleRules, sampling: Sampling) -> None:
        self._rules, self._timeline = rules, rules.timeline
        self._sampling, self._parts = sampling, sampling.parts
        self._shape = len(self._timeline.lengths), 2 + len(sampling.rule.times)
        self._is_fixed = self._parts.has_fixed_probability
        jobs = rules.jobs
        # PM does not change a constant failure rate, so it is treated as perfect, which needs no history.
        has_constant_rate = ~self._parts.wears & ~self._is_fixed
        self._effects = np.where(has_constant_rate[jobs.component], 1.0, jobs.effect)
        self._probabilities = np.nan_to_num(jobs.probability, nan=-1.0)
        is_partial = (self._effects < 1) & rules.offered.any(axis=0)
        self.remembers: Flags = np.isin(np.arange(rules.size), jobs.component[is_partial]) | self._is_fixed
        self._ageing: dict[int, tuple[Ageing, list[Span]]] = {}
        self._known: dict[int, dict[History, Floats]] = defaultdict(dict)

    @property
    def is_changed_by_work(self) -> Flags:
        return np.asarray(self._parts.wears | self._is_fixed | self._rules.context.out_of_service)

    def event(self, stop: int, job: int) -> Event:
        effect = float(self._effects[job])
        mends = bool(self._rules.is_repair[job]) and effect < 1
        return Event(stop, effect, float(self._probabilities[job]), mends)

    @cached_property
    def left_alone(self) -> Outlook:
        """The outlook by [part, period] with no PM at all."""
        table = self._run(np.arange(self._rules.size), self._parts, np.zeros(1))[:, 0]
        table[self._is_fixed, :, 1:] = self._parts.first[self._is_fixed, None, None]
        table[self._rules.context.out_of_service] = self._standing(1.0)
        return Outlook(table)

    @cached_property
    def renewed(self) -> Outlook:
        """The outlook by [part, stop, period] after perfect PM at that stop."""
        parts, starts = self._parts.rejuvenated(np.ones(1)), self._timeline.times[:-1]
        table = self._run(np.arange(self._rules.size), parts, starts, Clock.in_force())
        # The search offers these parts no PM, so no error of the forecast may make that look like a gain.
        is_same = ~self.is_changed_by_work
        is_ahead = np.arange(self._shape[0]) >= self._timeline.lead + np.arange(len(starts))[:, None]
        table[is_same] = self.left_alone.table[is_same, None] * is_ahead[..., None]
        return Outlook(table)

    @cached_property
    def _maintained_now(self) -> Floats:
        """The table by [job, period] after imperfect PM at time 0, when the age is still certain."""
        owners = self._rules.jobs.component
        after = self._parts.take(owners).rejuvenated(self._effects)
        after = after.failing_with((self._effects == 1) | (self._effects == 0), 0.0)
        return self._run(owners, after, np.zeros(1))[:, 0]

    def _standing(self, chance: float) -> Floats:
        """The table of a part that has no failures, and is down all the time with this chance."""
        table = np.full(self._shape, chance)
        table[:, 0] = 0.0
        return table

    def _run(self, owners: Ints, parts: Condition, starts: Floats, clock: Clock | None = None) -> Floats:
        """The table by [part, start, period], for parts that are in this condition at each of these times."""
        sampling, edges = self._sampling, self._timeline.edges
        shares, laws = sampling.shares[owners], sampling.laws.take(owners)
        by_part = np.nan_to_num(np.array([*parts, *laws, shares]), nan=-1).T
        _, first, alike = np.unique(by_part, axis=0, return_index=True, return_inverse=True)
        lengths, which = _distinct(np.maximum(edges - starts[:, None], 0))
        totals = np.zeros((2, len(first) * len(lengths)))
        for batch in batches(totals.shape[1], 1000):
            (clock or Clock()).check()
            rows, columns = np.divmod(np.arange(batch.start, batch.stop), len(lengths))
            some = first[rows]
            own, times = parts.take(some), laws.take(some).scaled(shares[some])
            is_last = np.isin(columns, which[:, -1]) & (times.scale > 0)
            found = outages_of(own, lengths[columns] * shares[some], sampling.repair, times, followed=is_last)
            totals[:, batch] = found.failures, found.downtime
        counts, downtimes = totals.reshape(2, len(first), -1)[:, alike.ravel()][:, :, which]
        outcomes = np.zeros((len(owners), len(starts), *self._shape))
        outcomes[..., 0] = np.maximum(np.diff(counts), 0)
        outcomes[..., -1, 1] = downtimes[..., -1] - counts[..., -2] * (laws.mean * shares)[:, None]
        if len(rows := np.flatnonzero(sampling.is_followed[owners])):
            since = np.maximum(sampling.times[owners[rows], None] - starts[:, None, None], 0)
            followed = sampling.follow(owners[rows], parts.take(rows))
            outcomes[rows, ..., 2:] = followed.rates_at(
                np.arange(len(rows)), since * shares[rows, None, None, None]
            )
        return self._table(owners, outcomes)

    def _table(self, owners: Ints, outcomes: Floats) -> Floats:
        """Turn the outcomes on the parts' own clocks, by [owner, any axis, period], into a table.

        A repair is charged whole to the period in which it starts, except where the horizon cuts it short.
        """
        sampling, table = self._sampling, outcomes.copy()
        table[..., :-1, 1] = outcomes[..., :-1, 0] * sampling.laws.take(owners).mean[:, None, None]
        table[..., -1, 1] /= sampling.shares[owners, None]
        table[..., 1] = np.clip(table[..., 1] / self._timeline.lengths, 0, 1)
        is_followed = sampling.is_followed[owners, None, None, None]
        chances = sampling.chances(owners, outcomes[..., 2:], table[..., 1])
        table[..., 2:] = np.where(is_followed, chances, table[..., 1:2])
        return table

    def of(self, work: Ints) -> Outlook:
        """The outlook by [part, period] under a schedule."""
        table = self.left_alone.table.copy()
        lead, is_worked = self._timeline.lead, np.any(work != NOTHING, axis=0)
        if len(parts := np.flatnonzero(is_worked & ~self.remembers)):
            last = last_stops(work[:, parts]).T
            since_pm = self.renewed.table[parts[:, None], last, lead + np.arange(len(work))]
            table[parts, lead:] = np.where((last == START)[..., None], table[parts, lead:], since_pm)
        for part in np.flatnonzero(is_worked & self.remembers).tolist():
            stops = np.flatnonzero(work[:, part] != NOTHING).tolist()
            events = (self.event(stop, work[stop, part]) for stop in stops)
            _, *histories = accumulate(events, extend_history, initial=History())
            for stop, own in zip(stops, self._tables_after(part, histories), strict=True):
                table[part, lead + stop :] = own[lead + stop :]
        return Outlook(table)

    def after(self, part: int, histories: Sequence[History]) -> Outlook:
        """The outlook by [history, period], from the last event on. A merged history gets a lower bound."""
        return Outlook(np.array(self._tables_after(part, histories)).reshape(len(histories), *self._shape))

    def _tables_after(self, part: int, histories: Sequence[History]) -> list[Floats]:
        if self._is_fixed[part]:
            return [self._standing(self._chance(part, history)) for history in histories]
        known, by_first_period = self._known[part], defaultdict(list)
        for history in dict.fromkeys(history for history in histories if history not in known):
            if (table := self._without_random_age(part, history)) is not None:
                known[history] = table
            else:  # A part that is mended ages only from then on.
                first = self._timeline.lead + history[0].stop if history[0].mends else 0
                by_first_period[first].append(history)
        for first, alike in by_first_period.items():
            known |= zip(alike, self._with_random_ages(part, alike, first), strict=True)
        return [known[history] for history in histories]

    def _chance(self, part: int, history: History) -> float:
        chance = float(self.left_alone.down[part, 0])
        for event in history:
            chance = event.probability if event.probability >= 0 else chance * (1 - event.effect)
            if event == FORGOTTEN:
                chance = 0.0
        return chance

    def _without_random_age(self, part: int, history: History) -> Floats | None:
        """The table after this history, or None if it needs the distribution of the part's age."""
        if not history:
            return np.asarray(self.left_alone.table[part])
        if history[0] == FORGOTTEN:
            return self._at_least(part, history)
        if len(history) > 1 or not (history[0].renews or self._timeline.times[history[0].stop] == 0):
            return None
        if history[0].mends:
            mended = self._parts.take([part]).rejuvenated(np.full(1, history[0].effect))
            return np.asarray(
                self._run(np.array([part]), mended, self._timeline.times[[history[0].stop]])[0, 0]
            )
        if history[0].renews:
            return np.asarray(self.renewed.table[part, history[0].stop])
        first, end = self._rules.job_starts[part : part + 2]
        job = first + np.argmax(self._effects[first:end] == history[0].effect)
        return np.asarray(self._maintained_now[job])

    def _ageing_of(self, part: int) -> tuple[Ageing, list[Span]]:
        """The part's ageing and the periods, both on its own clock."""
        if part not in self._ageing:
            Clock.in_force().check()
            timeline, sampling, share = self._timeline, self._sampling, self._sampling.shares[part]
            effects = self._effects[slice(*self._rules.job_starts[part : part + 2])]
            partial = sorted(set(effects[(effects > 0) & (effects < 1)].tolist()))
            lengths, laws = (timeline.lengths * share).tolist(), sampling.laws.take([part]).scaled(share)
            points = (sampling.times[part] - timeline.edges[:-1, None]) * share * sampling.is_followed[part]
            periods = [Span(length, tuple(own)) for length, own in zip(lengths, points.tolist(), strict=True)]
            self._ageing[part] = (
                Ageing(self._parts.take([part]), sampling.repair, laws, lengths, partial),
                periods,
            )
        return self._ageing[part]

    def _at_least(self, part: int, history: History) -> Floats:
        timeline, first = self._timeline, history[1].stop
        effects = [0.0] * (len(timeline) - first)
        for event in history[1:]:
            effects[event.stop - first] = event.effect
        oldest = self._parts.age[part] + timeline.times[first] * self._sampling.shares[part]
        (ageing, periods), outcomes = self._ageing_of(part), np.zeros(self._shape)
        outcomes[timeline.lead + first :] = ageing.least(oldest, periods[timeline.lead + first :], effects)
        return np.asarray(self._table(np.array([part]), outcomes[None, None])[0, 0])

    def _with_random_ages(self, part: int, histories: Sequence[History], first: int) -> Floats:
        """Propagate the age distribution period by period, once for all histories that agree so far."""
        (ageing, periods), timeline = self._ageing_of(part), self._timeline
        effects = np.zeros((len(histories), len(timeline.lengths)))
        for row, history in enumerate(histories):
            for event in history:
                effects[row, timeline.lead + event.stop] = event.effect
        ages, state = ageing.start(), np.zeros(len(histories), dtype=np.int64)
        outcomes = np.zeros((len(histories), *self._shape))
        for period in range(first, len(periods)):
            branches: list[Ages] = []
            following = np.empty_like(state)
            for effect in np.unique(effects[:, period]).tolist():
                rows = effects[:, period] == effect
                parents, child = np.unique(state[rows], return_inverse=True)
                following[rows] = child + sum(len(branch.known) for branch in branches)
                branches.append(ageing.maintained(ages.take(parents), effect))
            own, ages = ageing.through(reduce(Ages.followed_by, branches), periods[period])
            state, outcomes[:, period] = following, own[following]
        return np.asarray(self._table(np.array([part]), outcomes[None])[0])


def _distinct(spans: Floats) -> tuple[Floats, Ints]:
    """The lengths that differ by more than rounding, and which of them each span is."""
    _, first, which = np.unique(np.round(spans / spans.max(), 13), return_index=True, return_inverse=True)
    return spans.ravel()[first], which.reshape(spans.shape)
