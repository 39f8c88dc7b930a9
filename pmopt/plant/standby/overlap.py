"""The chance that a group with spares is down, which is that the repairs of too many trains overlap.

Look back from one moment at the failures whose repairs are still under way. Taken from the oldest on, each
changes which trains run, and so how fast the rest fail, and it may call a spare that then fails to start. The
chance of each set of trains being down is an integral over how long ago, the *lag*, its last one failed.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, ratio
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.standby.calls import ageing_shares
from pmopt.plant.standby.lineup import Down, Lineup

LAGS = 16
# A repair is taken as over once its cumulative hazard has reached this.
LAST_HAZARD = 9.0

_nodes, _weights = np.polynomial.legendre.leggauss(LAGS)
_NODES, _WEIGHTS = (_nodes + 1) / 2, _weights / 2
_polynomials = np.linalg.inv(np.polynomial.legendre.legvander(_nodes, LAGS - 1))
# A function's values at the nodes, times this matrix, give its integral from each node to the end.
_ONWARD = -np.polynomial.legendre.legval(_nodes, np.polynomial.legendre.legint(_polynomials, lbnd=1)) / 2


class Lags(NamedTuple):
    """The lags of a quadrature rule, and the `stretch` of each from the unit rule, by [group, time, lag]."""

    lags: Floats
    stretch: Floats

    @classmethod
    def of(cls, repairs: RepairTimes, times: Floats) -> "Lags":
        """They grow geometrically, so that the quickest repair and the slowest are both followed."""
        longest = (repairs.scale * LAST_HAZARD ** (1 / repairs.shape)).max(axis=1)
        shortest = np.where(repairs.scale > 0, repairs.scale, np.inf).min(axis=1)
        end = np.minimum(times, longest[:, None])[..., None]
        unit = np.clip(shortest[:, None, None], 1e-6 * end, end) + 1e-300
        growth = np.log1p(end / unit)
        return cls(unit * np.expm1(growth * _NODES), unit * growth * np.exp(growth * _NODES))

    def integral(self, values: Floats) -> Floats:
        """The values go by [group, choice, time, lag]."""
        return np.asarray((values * self.stretch[:, None]) @ _WEIGHTS)


class Member(NamedTuple):
    """A member's failures per unit of running time at each lag, by [group, choice, time, lag].

    `usual` holds while its train does what it does when all are sound, and `called` once it runs more.
    `lasting` is the chance that its repair outlasts each lag. `hidden` is the chance that a call finds it
    failed already, which has one lag for all.
    """

    usual: Floats
    called: Floats
    lasting: Floats
    hidden: Floats | None = None


class Overlap:
    """`dormancy` and `start_failure` go by [group, member]."""

    def __init__(
        self, lineup: Lineup, members: list[Member], dormancy: Floats, start_failure: Floats, lags: Lags
    ) -> None:
        self._lineup, self._members, self._dormancy, self._lags = lineup, members, dormancy, lags
        # A train with several combinations of actions has an axis of its own, so that arrays stay small.
        counts = [int(np.prod([members[each].usual.shape[1] for each in train])) for train in lineup.trains]
        self._varied = [train for train, count in enumerate(counts) if count > 1]
        self._shape = len(dormancy), *(counts[train] for train in self._varied), lags.lags.shape[1]
        self._misses = [self._chance_of_missing(train, start_failure) for train in range(len(lineup.sizes))]

    def _chance_of_missing(self, train: int, start_failure: Floats) -> Floats:
        """The chance that the train did not start when it was called at each lag, and is still down."""
        members = [
            (self._members[each], start_failure[:, each, None, None, None])
            for each in self._lineup.trains[train]
        ]
        if all(member.hidden is None for member, _ in members):
            return self._spread(
                1 - reduce(np.multiply, [1 - own * each.lasting for each, own in members]), None
            )
        starts = np.ones(1)
        for member, own in members:
            hidden = np.zeros((*member.usual.shape[:3], 1)) if member.hidden is None else member.hidden
            starts = _combine(np.multiply, starts, 1 - (own + (1 - own) * hidden) * member.lasting)
        return self._spread(1 - starts, train)

    def chances_of_being_down(self) -> Floats:
        """The chances by [group, time, combination]."""
        lineup, trains = self._lineup, range(len(self._lineup.sizes))
        arriving: dict[Down, Floats] = defaultdict(lambda: np.zeros(1))
        for size in range(lineup.tolerated + 1):
            for down in [each for each in arriving if len(each) == size] if size else [Down()]:
                already = np.maximum(arriving[down] @ _ONWARD, 0) if size else np.ones(1)
                for train in (each for each in trains if each not in down):
                    running, waiting = self._flows(down, train)
                    arriving[down | {train}] = arriving[down | {train}] + already * waiting
                    for after, chance in self._failed_starts(down, train) if running.any() else ():
                        arriving[after] = arriving[after] + already * running * chance
        # The group went down with this failure only if no other train was down by then.
        sound = [np.clip(1 - np.add(*self._flows(Down(), train)) @ _ONWARD, 0, 1) for train in trains]
        total = np.zeros(self._shape)
        for down, flow in arriving.items():
            if len(down) > lineup.tolerated:
                others = (sound[train] for train in trains if train not in down)
                total += reduce(np.multiply, others, flow) @ _WEIGHTS
        return np.clip(total, 0, 1).reshape(len(total), -1, self._shape[-1]).swapaxes(1, 2)

    def _flows(self, down: Down, train: int) -> tuple[Floats, Floats]:
        """The train's failures at each lag that are not yet mended: while it runs, and while it waits."""
        lineup, stretch = self._lineup, self._lags.stretch[:, None]
        share, shares = lineup.running(down)[train], ageing_shares(lineup, self._dormancy, down)
        is_called = share > lineup.running(Down())[train]
        running, every, all_sound = np.zeros(1), np.zeros(1), np.ones(1)
        for member in lineup.trains[train]:
            usual, called, lasting, _ = self._members[member]
            flow = (called if is_called else usual) * lasting * stretch
            own = flow * shares[:, member, None, None, None]
            running, every = _combine(np.add, running, share * flow), _combine(np.add, every, own)
            all_sound = _combine(np.multiply, all_sound, 1 - np.minimum(own @ _WEIGHTS, 1)[..., None])
        # Two parts of one train that are down together count once.
        summed = (every @ _WEIGHTS)[..., None]
        once = np.where(summed > 1e-8, ratio(1 - all_sound, summed), 1.0)
        return self._spread(running * once, train), self._spread((every - running) * once, train)

    def _failed_starts(self, down: Down, failing: int) -> Iterator[tuple[Down, Floats]]:
        """Each set of trains that a failure leaves down until now, with those that then fail to start."""
        calls, after = self._lineup.calls(down, failing), down | {failing}
        stops_here = np.ones(1)
        for train, chance in calls.items():
            if self._misses[train].any():
                stops_here = stops_here - chance * self._misses[train]
                for more, given in self._failed_starts(after, train):
                    yield more, chance * self._misses[train] * given
        yield after, stops_here

    def _spread(self, values: Floats, train: int | None) -> Floats:
        """Put the axis of choices in the train's own place."""
        sizes = (values.shape[1] if each == train else 1 for each in self._varied)
        return values.reshape(len(values), *sizes, *values.shape[2:])


def _combine(operation: np.ufunc, so_far: Floats, own: Floats) -> Floats:
    """Join each combination of the earlier members' choices with each choice of one more."""
    if so_far.ndim == 1:
        return own
    both = operation(so_far[:, :, None], own[:, None])
    return np.asarray(both.reshape(len(both), -1, *both.shape[3:]))
