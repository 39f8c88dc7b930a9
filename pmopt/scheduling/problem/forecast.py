"""Each part's expected failures in each period, for any history of PM."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, batches
from pmopt.errors import InputError
from pmopt.plant.ages import Ageing, Ages
from pmopt.plant.failures import outages_of
from pmopt.plant.lifetimes import Condition
from pmopt.runtime.clock import Clock
from pmopt.scheduling.problem.rules import NOTHING, START, ScheduleRules, last_stops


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
    """Expected failures, and the probability of being down anyway: a fixed life's, or 1 out of service."""

    failures: Floats
    down: Floats


def extend_history(history: History, event: Event) -> History:
    if event.renews:
        return (event,)
    return (*history, event) if event.effect else history


class Forecast:
    """`remembers` marks the parts whose state depends on more than the stop of their last PM."""

    def __init__(self, rules: ScheduleRules) -> None:
        self._rules, self._timeline, context = rules, rules.timeline, rules.context
        self._repair = context.situation.repair
        self._parts = context.condition.rejuvenated(as_floats(context.failed & (self._repair == "replace")))
        self._is_fixed = self._parts.has_fixed_probability
        jobs = rules.jobs
        # PM does not change a constant failure rate, so it is treated as perfect, which needs no history.
        has_constant_rate = ~self._parts.wears & ~self._is_fixed
        self._effects = np.where(has_constant_rate[jobs.component], 1.0, jobs.effect)
        self._probabilities = np.nan_to_num(jobs.probability, nan=-1.0)
        is_partial = (self._effects < 1) & rules.offered.any(axis=0)
        self.remembers: Flags = np.isin(np.arange(rules.size), jobs.component[is_partial]) | self._is_fixed
        self._ageing: dict[int, Ageing] = {}
        self._known: dict[int, dict[History, Floats]] = defaultdict(dict)
        self._refuse_unknown_wear()

    def _refuse_unknown_wear(self) -> None:
        rules, owners = self._rules, self._rules.jobs.component
        is_later = rules.offered[self._timeline.times[:-1] > 0].any(axis=0) & ~rules.is_repair
        is_imperfect = (self._effects > 0) & (self._effects < 1)
        is_undefined = is_later & is_imperfect & ~np.isnan(self._parts.level[owners])
        if len(parts := np.unique(owners[is_undefined])):
            raise InputError(
                f"{rules.context.components.place(int(parts[0]), 'level')}: the wear of {rules.ids(parts)} "
                "was measured now, and is not known at a later stop, so PM that removes a share of it there "
                "has no defined effect. Give an `age` in place of `level`, or only actions with effect 1."
            )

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
        out = self._rules.context.out_of_service[:, None]
        failures = self._from(self._parts, self._timeline.edges[None, :])[:, 0]
        down = np.where(out, 1.0, (self._is_fixed * self._parts.first)[:, None])
        return Outlook(failures * ~out, np.broadcast_to(down, failures.shape))

    @cached_property
    def renewed(self) -> Floats:
        """The failures by [part, stop, period] after perfect PM at that stop."""
        timeline = self._timeline
        spans = np.maximum(timeline.edges - timeline.times[:-1, None], 0)
        return self._from(self._parts.rejuvenated(np.ones(1)), spans, Clock.in_force())

    @cached_property
    def _maintained_now(self) -> Floats:
        """The failures by [job, period] after imperfect PM at time 0, when the age is still certain."""
        after = self._parts.take(self._rules.jobs.component).rejuvenated(self._effects)
        after = after.failing_with((self._effects == 1) | (self._effects == 0), 0.0)
        return self._from(after, self._timeline.edges[None, :])[:, 0]

    def _from(self, parts: Condition, spans: Floats, clock: Clock | None = None) -> Floats:
        """For each part and each row of times from now, the failures between one time and the next."""
        by_part = np.nan_to_num(np.array(parts), nan=-1).T
        keys, first, alike = np.unique(by_part, axis=0, return_index=True, return_inverse=True)
        lengths, which = _distinct(spans)
        totals = np.zeros(len(keys) * len(lengths))
        for batch in batches(len(totals), 1000):
            (clock or Clock()).check()
            rows, columns = np.divmod(np.arange(batch.start, batch.stop), len(lengths))
            totals[batch] = outages_of(parts.take(first[rows]), lengths[columns], self._repair).failures
        return np.maximum(np.diff(totals.reshape(len(keys), -1)[:, which], axis=-1), 0)[alike.ravel()]

    def of(self, work: Ints) -> Outlook:
        """The outlook by [part, period] under a schedule."""
        failures, down = (table.copy() for table in self.left_alone)
        lead, is_worked = self._timeline.lead, np.any(work != NOTHING, axis=0)
        if len(parts := np.flatnonzero(is_worked & ~self.remembers)):
            last = last_stops(work[:, parts]).T
            since_pm = self.renewed[parts[:, None], last, lead + np.arange(len(work))]
            failures[parts, lead:] = np.where(last == START, failures[parts, lead:], since_pm)
            down[parts, lead:] *= last == START
        for part in np.flatnonzero(is_worked & self.remembers).tolist():
            stops = np.flatnonzero(work[:, part] != NOTHING).tolist()
            events = (self.event(stop, work[stop, part]) for stop in stops)
            _, *histories = accumulate(events, extend_history, initial=History())
            for stop, own, chance in zip(stops, *self.after(part, histories), strict=True):
                failures[part, lead + stop :] = own[lead + stop :]
                down[part, lead + stop :] = chance[lead + stop :]
        return Outlook(failures, down)

    def after(self, part: int, histories: Sequence[History]) -> Outlook:
        """The outlook by [history, period], from the last event on. A merged history gets a lower bound."""
        shape = len(histories), len(self._timeline.lengths)
        if self._is_fixed[part]:
            chances = np.array([self._chance(part, history) for history in histories])
            return Outlook(np.zeros(shape), np.broadcast_to(chances[:, None], shape))
        known, by_first_period = self._known[part], defaultdict(list)
        for history in dict.fromkeys(history for history in histories if history not in known):
            if (failures := self._without_random_age(part, history)) is not None:
                known[history] = failures
            else:  # A part that is mended ages only from then on.
                first = self._timeline.lead + history[0].stop if history[0].mends else 0
                by_first_period[first].append(history)
        for first, alike in by_first_period.items():
            known |= zip(alike, self._with_random_ages(part, alike, first), strict=True)
        is_down = [not history and self._rules.context.out_of_service[part] for history in histories]
        failures = np.array([known[history] for history in histories]).reshape(shape)
        return Outlook(failures, np.broadcast_to(np.array(is_down, dtype=np.float64)[:, None], shape))

    def _chance(self, part: int, history: History) -> float:
        chance = float(self.left_alone.down[part, 0])
        for event in history:
            chance = event.probability if event.probability >= 0 else chance * (1 - event.effect)
            if event == FORGOTTEN:
                chance = 0.0
        return chance

    def _without_random_age(self, part: int, history: History) -> Floats | None:
        """The failures after this history, or None if they need the distribution of the part's age."""
        if not history:
            return np.asarray(self.left_alone.failures[part])
        if history[0] == FORGOTTEN:
            return self._at_least(part, history)
        if len(history) > 1 or not (history[0].renews or self._timeline.times[history[0].stop] == 0):
            return None
        if history[0].mends:
            mended = self._parts.take([part]).rejuvenated(np.full(1, history[0].effect))
            spans = np.maximum(self._timeline.edges - self._timeline.times[history[0].stop], 0)
            return np.asarray(self._from(mended, spans[None, :])[0, 0])
        if history[0].renews:
            return np.asarray(self.renewed[part, history[0].stop])
        first, end = self._rules.job_starts[part : part + 2]
        job = first + np.argmax(self._effects[first:end] == history[0].effect)
        return np.asarray(self._maintained_now[job])

    def _ageing_of(self, part: int) -> Ageing:
        if part not in self._ageing:
            Clock.in_force().check()
            effects = self._effects[slice(*self._rules.job_starts[part : part + 2])]
            partial = sorted(set(effects[(effects > 0) & (effects < 1)].tolist()))
            lengths = self._timeline.lengths.tolist()
            self._ageing[part] = Ageing(self._parts.take([part]), self._repair, lengths, partial)
        return self._ageing[part]

    def _at_least(self, part: int, history: History) -> Floats:
        timeline, first = self._timeline, history[1].stop
        effects = [0.0] * (len(timeline) - first)
        for event in history[1:]:
            effects[event.stop - first] = event.effect
        oldest = self._parts.age[part] + timeline.times[first]
        lengths = timeline.lengths[timeline.lead + first :].tolist()
        least = self._ageing_of(part).least(oldest, lengths, effects)
        return np.concatenate((np.zeros(timeline.lead + first), least))

    def _with_random_ages(self, part: int, histories: Sequence[History], first: int) -> Floats:
        """Propagate the age distribution period by period, once for all histories that agree so far."""
        ageing, timeline = self._ageing_of(part), self._timeline
        effects = np.zeros((len(histories), len(timeline.lengths)))
        for row, history in enumerate(histories):
            for event in history:
                effects[row, timeline.lead + event.stop] = event.effect
        ages, state = ageing.start(), np.zeros(len(histories), dtype=np.int64)
        failures = np.zeros(effects.shape)
        for period, length in enumerate(timeline.lengths.tolist()[first:], first):
            branches: list[Ages] = []
            following = np.empty_like(state)
            for effect in np.unique(effects[:, period]).tolist():
                rows = effects[:, period] == effect
                parents, child = np.unique(state[rows], return_inverse=True)
                following[rows] = child + sum(len(branch.known) for branch in branches)
                branches.append(ageing.maintained(ages.take(parents), effect))
            counts, ages = ageing.through(reduce(Ages.followed_by, branches), length)
            state, failures[:, period] = following, counts[following]
        return failures


def _distinct(spans: Floats) -> tuple[Floats, Ints]:
    """The lengths that differ by more than rounding, and which of them each span is."""
    _, first, which = np.unique(np.round(spans / spans.max(), 13), return_index=True, return_inverse=True)
    return spans.ravel()[first], which.reshape(spans.shape)
