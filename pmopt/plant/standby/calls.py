"""How often a group's spares are called and for how long, which sets how fast they age and fail."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, ratio
from pmopt.plant.failures import Outages, outages_of
from pmopt.plant.lifetimes import Condition
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.standby.lineup import Down, Lineup

# A part that never runs is given this share of the time, so that its rate of failure can still be read.
LEAST_SHARE = 1e-9
# A call is followed for this many of its mean lengths.
LONGEST_CALL = 8.0
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(3)


def ageing_shares(lineup: Lineup, dormancy: Floats, down: Down) -> Floats:
    """The share of its running rate at which each member ages while these trains are down."""
    running = np.array(lineup.running(down))[lineup.train_of]
    return np.asarray(running + (1 - running) * dormancy)


def called_after(
    lineup: Lineup, start_failure: Floats, down: Down, failing: int
) -> Iterator[tuple[int, Floats]]:
    """Each train that may be called at once when the `failing` one stops, and the chance of that by group."""
    for train, chance in lineup.calls(down, failing).items():
        yield train, np.full(len(start_failure), chance)
        misses = chance * (1 - np.prod(1 - start_failure[:, lineup.trains[train]], axis=1))
        for later, given in called_after(lineup, start_failure, down | {failing}, train):
            yield later, misses * given


class Knockons(NamedTuple):
    """What one member's failure does to each of the others, by [group, failing member, other member].

    `ageing` is the rise in the other's share of ageing while the repair lasts. `start_failures` is the chance
    that the other is called and fails to start, and `calls` the chance that it is called.
    """

    ageing: Floats
    start_failures: Floats
    calls: Floats

    @classmethod
    def of(cls, lineup: Lineup, dormancy: Floats, start_failure: Floats) -> "Knockons":
        sound, running = ageing_shares(lineup, dormancy, Down()), lineup.running(Down())
        ageing, starts, calls = np.zeros((3, *dormancy.shape, dormancy.shape[1]))
        for train, members in enumerate(lineup.trains):
            ageing[:, members] = (ageing_shares(lineup, dormancy, Down({train})) - sound)[:, None]
            while_running = np.nan_to_num(ratio(running[train], sound[:, members]))
            for called, chance in (
                called_after(lineup, start_failure, Down(), train) if running[train] else ()
            ):
                others = lineup.trains[called]
                misses = chance[:, None] * start_failure[:, others]
                starts[:, members.start : members.stop, others] += while_running[..., None] * misses[:, None]
                calls[:, members.start : members.stop, others] += (
                    while_running[..., None] * chance[:, None, None]
                )
        return cls(ageing, starts, calls)

    def call_rates(self, waiting: Floats, usual: "UsualOutages", length: float) -> Floats:
        """How often each member was called before a call that comes now, by [group, member]."""
        failures = usual.failures * waiting
        calls = failures[..., None] * self.calls
        shares = np.nan_to_num(ratio(calls, calls.sum(axis=1, keepdims=True)))
        earlier = np.einsum("gi,gij->gj", usual.repeated(waiting) - failures / 2, shares * self.calls)
        return np.asarray(2 * np.maximum(earlier + calls.sum(axis=1) / 2, 0) / length)


class Calls(NamedTuple):
    """The calls that each member can expect, whatever the plan. Every array has an entry for each member.

    It ages at the share `waiting` while all trains are sound, and at `share` on average. A call that is under
    way has lasted `elapsed` on average, and follows `frequency` earlier ones for each unit of time so far.
    """

    waiting: Floats
    share: Floats
    elapsed: Floats
    frequency: Floats

    @classmethod
    def of(
        cls, waiting: Floats, knockons: Knockons, usual: "UsualOutages", times: RepairTimes, length: float
    ) -> "Calls":
        """`usual` has the members' outages if they ran all the time. The arrays go by [group, member]."""
        failures, downtime = usual.failures * waiting, usual.downtime * waiting
        weights = downtime[..., None] * knockons.ageing
        share = np.clip(waiting + weights.sum(axis=1) / length, LEAST_SHARE, 1.0)
        # A second spare is called by none alone. It steps in while two are down, which lasts half as long.
        is_second = weights.sum(axis=1) == 0
        weights = np.where(is_second[:, None], downtime[..., None], weights)
        weights = np.nan_to_num(ratio(weights, weights.sum(axis=1, keepdims=True)))
        elapsed = np.einsum("gi,gij->gj", times.mean_residual.reshape(waiting.shape), weights)
        earlier = np.einsum("gi,gij->gj", usual.repeated(waiting) - failures / 2, weights)
        earlier += np.einsum("gi,gij->gj", failures / 2, (knockons.ageing > 0).astype(np.float64))
        frequency = np.where(is_second, 0.0, 2 * np.maximum(earlier, 0) / length)
        return cls(waiting, share, np.where(is_second, elapsed / 2, elapsed), frequency)


class UsualOutages(NamedTuple):
    """Each member's expected failures, its chance of any, and its downtime, averaged over its actions."""

    failures: Floats
    first_failures: Floats
    downtime: Floats

    def repeated(self, waiting: Floats) -> Floats:
        """How many of its own failures come before one of them. That is few for a part that wears out."""
        later = ratio(self.failures - self.first_failures, self.first_failures)
        return np.fmin(later * waiting, self.failures * waiting / 2)


class SpareRates(NamedTuple):
    """The failures per unit of running time of parts that do not always run. Times go by [part, ...]."""

    calls: Calls
    outages: Outages
    length: float

    @classmethod
    def of(
        cls, parts: Condition, times: RepairTimes, calls: Calls, length: float, repair: str
    ) -> "SpareRates":
        """The parts are followed on their own clocks, on which a repair is short because they age slowly."""
        called = np.minimum(length, calls.elapsed * (LONGEST_CALL + calls.frequency * length))
        clocks = np.maximum(calls.share * length, calls.waiting * length + (1 - calls.waiting) * called)
        return cls(
            calls, outages_of(parts, clocks, repair, times.scaled(calls.waiting), followed=True), length
        )

    def halfway(self) -> tuple[Floats, Floats, Floats]:
        """Every part's rate at half the length: if it were never called, while it waits, and in a call."""
        parts = np.arange(len(self.calls.share))
        times = np.full((len(parts), 1), self.length / 2)
        uncalled = self.outages.rates_at(parts, times * self.calls.waiting[:, None], is_lagged=False)
        return uncalled[:, 0], self.while_waiting(parts, times)[:, 0], self.while_called(parts, times)[:, 0]

    def while_waiting(self, parts: Ints, times: Floats) -> Floats:
        clocks = times * self.calls.share[parts].reshape(-1, *[1] * (times.ndim - 1))
        return self.outages.rates_at(parts, clocks, is_lagged=False)

    def while_called(self, parts: Ints, times: Floats) -> Floats:
        """The mean rate over the ages that calls have given it. This matters most for a spare that is new.

        The present call has lasted an exponential time. The earlier ones are taken as none or as one lump,
        with the mean and the variance of a Poisson number of calls.
        """
        waiting, _, elapsed, frequency = (column[parts, None, None, None] for column in self.calls)
        now = times[:, :, None, None]
        reach = -np.expm1(-np.nan_to_num(ratio(now, elapsed)))
        present = -elapsed * np.log1p(np.expm1(-_NODES) * reach)
        earlier = frequency * now
        called = np.minimum(present + elapsed * (2 + earlier) * np.array([[0.0], [1.0]]), now)
        rates = (
            self.outages.rates_at(parts, waiting * now + (1 - waiting) * called, is_lagged=False) @ _WEIGHTS
        )
        has_lump = (earlier / (2 + earlier))[..., 0, 0]
        return np.asarray((1 - has_lump) * rates[..., 0] + has_lump * rates[..., 1])
