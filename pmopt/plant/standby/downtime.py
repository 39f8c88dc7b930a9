"""The downtime of groups with spares over one mission, and their members' failures, when each is repaired."""

import math

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio
from pmopt.plant.failures import outages_of
from pmopt.plant.renewal import chances_of_failing
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.repairs import Repairs
from pmopt.plant.standby.batches import Batch
from pmopt.plant.standby.calls import Calls, Knockons, SpareRates, UsualOutages, ageing_shares
from pmopt.plant.standby.combinations import GroupValues
from pmopt.plant.standby.hidden import HiddenSpares
from pmopt.plant.standby.lineup import Down
from pmopt.plant.standby.overlap import LAGS, Lags, Member, Overlap


def with_repairs(repairs: Repairs, batch: Batch, times: Floats) -> GroupValues:
    """The chances of being up and down at these times. With no times, no repair times are needed."""
    if batch.lineup.sizes == (1,):
        return _alone(repairs, batch.rows[0], times)
    groups = _Groups(repairs, batch)
    count, combinations = len(batch.dormancy), math.prod(batch.choices)
    down = np.zeros((count, len(times), combinations))
    for some in batches(count if len(times) else 0, combinations * len(times) * LAGS):
        for when in batches(len(times), combinations * LAGS):
            down[some, when] = groups.chances_of_being_down(some, times[when])
    return GroupValues(1 - down, down, *groups.outages())


def _alone(repairs: Repairs, rows: Ints, times: Floats) -> GroupValues:
    """Such a part stands in for one of an absent train, of which only the outages are asked."""
    down = np.repeat(repairs.downtimes[rows][:, None] / repairs.length, len(times), axis=1)
    return GroupValues(1 - down, down, repairs.failures[rows][..., None], repairs.downtimes[rows][..., None])


class _Groups:
    """A train on duty is independent of the rest, so its members keep the outages that they have alone."""

    def __init__(self, repairs: Repairs, batch: Batch) -> None:
        self._repairs, self._batch, self._length = repairs, batch, repairs.length
        context, (lineup, rows, dormancy, start_failure) = repairs.context, batch
        components = context.row_owners[np.stack([own[:, 0] for own in rows], axis=1)]
        self._laws = repairs.laws.take(components)
        self._knockons = Knockons.of(lineup, dormancy, start_failure)

        def first_failures(own: Ints) -> Floats:
            ends = np.full((own.size, 1), self._length)
            return chances_of_failing(context.futures.take(own.ravel()), ends).reshape(own.shape)

        by_choice = [(repairs.failures[own], first_failures(own), repairs.downtimes[own]) for own in rows]
        usual = UsualOutages(*np.stack([np.mean(each, axis=2) for each in by_choice], axis=2))
        waiting = ageing_shares(lineup, dormancy, Down())
        self._calls = Calls.of(waiting, self._knockons, usual, self._laws, self._length or 1.0)
        load = repairs.spare_doubts.check_load(
            lineup, components, usual, self._knockons, self._calls, self._length or 1.0
        )
        self._spares: dict[int, SpareRates] = {}
        self._hidden: dict[int, HiddenSpares] = {}
        for member, train in enumerate(lineup.train_of):
            if lineup.running(Down())[train] < 1:
                group = np.repeat(np.arange(len(dormancy)), rows[member].shape[1])
                parts, laws = context.futures.take(rows[member].ravel()), self._laws.take((group, member))
                calls = Calls._make(column[group, member] for column in self._calls)
                rates = SpareRates.of(parts, laws, calls, self._length, context.situation.repair)
                repairs.spare_doubts.check_wear(
                    lineup, components[group, member], rates, laws.mean, load[group]
                )
                self._spares[member] = rates
                if context.standby.waits_hidden[components[:, member]].any():
                    found = self._knockons.call_rates(waiting, usual, self._length or 1.0)[:, member]
                    self._hidden[member] = HiddenSpares(repairs.hidden, rows[member], found)
        if self._hidden:
            exposures = {member: hidden.exposure for member, hidden in self._hidden.items()}
            repairs.spare_doubts.check_hidden(
                lineup, components, exposures, usual.failures * waiting, self._knockons
            )

    def chances_of_being_down(self, some: slice, times: Floats) -> Floats:
        lineup, rows, dormancy, start_failure = self._batch
        lags = Lags.of(self._laws.take(some), times)
        members = [self._member(member, some, times, lags) for member in range(len(rows))]
        return Overlap(lineup, members, dormancy[some], start_failure[some], lags).chances_of_being_down()

    def _member(self, member: int, some: slice, times: Floats, lags: Lags) -> Member:
        rows, law = self._batch.rows[member], self._laws.take((some, member))
        shape = *rows[some].shape, *lags.lags.shape[1:]
        moments = np.broadcast_to((times[:, None] - lags.lags)[:, None], shape).reshape(-1, *shape[2:])
        now, lasting = np.broadcast_to(times, moments.shape[:2]), law.lasting(lags.lags)[:, None]
        if member in self._spares:
            spare, parts = self._spares[member], np.arange(rows.size).reshape(rows.shape)[some].ravel()
            usual = spare.while_waiting(parts, moments).reshape(shape)
            called = self._called_rates(member, parts, now).reshape(*shape[:3], 1)
            if (hidden := self._hidden.get(member)) is None:
                return Member(usual, called, lasting)
            # A failure that no test finds is not repaired while the spare waits.
            usual = usual * hidden.coverage[some, :, None, None]
            return Member(usual, called, lasting, hidden.down_at(some, times)[..., None])
        outages, own = self._repairs.outages, rows[some].ravel()
        usual = outages.rates_at(own, moments, is_lagged=False).reshape(shape)
        # The lags may miss a burst of failures, so the rates are scaled to give the part's known chance.
        known = outages.rates_at(own, now).reshape(shape[:3]) * law.mean_within(now[: shape[0]])[:, None]
        usual *= np.nan_to_num(ratio(known, lags.integral(usual * lasting)), posinf=0.0)[..., None]
        return Member(usual, usual, lasting)

    def _called_rates(self, member: int, parts: Ints, times: Floats) -> Floats:
        """A spare's rate while it is called, at the typical lag, allowing for its being down already."""
        spare, group = self._spares[member], parts // self._batch.choices[member]
        own, call = self._laws.take((group, member)).mean[:, None], spare.calls.elapsed[parts, None]
        overlap = np.nan_to_num(ratio(own * call, own + call))
        lag = np.nan_to_num(ratio(times * overlap, times + 3 * overlap))
        rates = spare.while_called(parts, times - lag)
        return np.asarray(rates / (1 + rates * lag * (1 - spare.calls.waiting[parts, None])))

    def outages(self) -> tuple[Floats, Floats]:
        """The members' failures and downtimes, by [group, combination, member]."""
        batch, length = self._batch, self._length
        choices = np.indices(batch.choices).reshape(len(batch.choices), -1)

        def by_combination(tables: tuple[Floats, ...]) -> Floats:
            return np.stack([own[:, at] for own, at in zip(tables, choices, strict=True)], axis=2)

        tables = zip(*map(self._own_outages, range(len(choices))), strict=True)
        failures, downtimes, called_rates = map(by_combination, tables)
        knock_on = (
            failures @ self._knockons.start_failures + (downtimes @ self._knockons.ageing) * called_rates
        )
        each_takes = self._mean_downtime(RepairTimes(*map(np.ravel, self._laws))).reshape(
            len(failures), 1, -1
        )
        calls = failures @ self._knockons.calls
        for member, hidden in self._hidden.items():
            is_hidden, (covered, unseen, uncovered) = (
                hidden.is_hidden[:, None],
                (each[:, choices[member]] for each in hidden.totals),
            )
            found = covered + calls[..., member] * uncovered / (length or 1.0)
            failures[..., member] = np.where(is_hidden, found, failures[..., member])
            downtimes[..., member] = np.where(
                is_hidden, unseen + found * each_takes[..., member], downtimes[..., member]
            )
        return failures + knock_on, np.minimum(downtimes + knock_on * each_takes, length)

    def _mean_downtime(self, laws: RepairTimes) -> Floats:
        """The downtime within the mission from a failure at a random moment of it."""
        return laws.integral_within(np.full(len(laws.scale), self._length)) / (self._length or 1.0)

    def _own_outages(self, member: int) -> tuple[Floats, Floats, Floats]:
        """By [group, choice], its failures and downtime apart from calls, and its rate during one."""
        repairs, rows = self._repairs, self._batch.rows[member]
        if member not in self._spares:
            return repairs.failures[rows], repairs.downtimes[rows], np.zeros(rows.shape)
        context, parts, (waiting, share, *_) = (
            repairs.context,
            np.arange(rows.size),
            self._spares[member].calls,
        )
        laws = self._laws.take((parts // rows.shape[1], member)).scaled(waiting)
        clocks = np.where(waiting > 0, share * self._length, 0.0)
        own = outages_of(
            context.futures.take(rows.ravel()),
            clocks,
            context.situation.repair,
            laws,
            followed=laws.scale > 0,
        )
        halfway = np.tile(self._length * np.array([0.21, 0.79]), (rows.size, 1))
        rates = self._called_rates(member, parts, halfway).mean(axis=1)
        failures, downtime = own.failures * waiting / share, own.downtime / share
        return failures.reshape(rows.shape), downtime.reshape(rows.shape), rates.reshape(rows.shape)
