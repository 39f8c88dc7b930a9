"""A dynamic programme over the sets of stops, for parts that share nothing else.

Once the stops are chosen, each part takes its cheapest path through them. So a state holds, for each part,
the least cost of reaching each later stop. States go by dominance and by a Lagrangian bound. If more are
left than a pass may keep, the least bound among those dropped still bounds the optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.clock import Clock

# In place of an infinite cost, so that two of them can be subtracted.
BARRED = 1e30
ASCENT_STEPS = 150
RIVALS = 24


class Outcome(NamedTuple):
    """`stops` is None unless a set was found that beats the loss given."""

    stops: list[int] | None
    loss: float
    bound: float


class _States(NamedTuple):
    """`reach` is [state, part, later stop], less each part's least, which is in `cost`."""

    reach: Floats
    cost: Floats
    left: Ints
    used: Flags

    def take(self, rows: Ints | Flags) -> "_States":
        return _States._make(column[rows] for column in self)


class _Estimate(NamedTuple):
    """By the stops left: the least cost from each [part, stop] on, and what the prices overstate."""

    onward: Floats
    refund: Floats


class StopSets:
    """`costs` is [part, s + 1, t], from PM at stop s, or from now, to PM at t or to the horizon."""

    def __init__(self, costs: Floats, stop_costs: Floats, most_stops: int) -> None:
        self._costs, self._stop_costs, self._most = np.minimum(costs, BARRED), stop_costs, most_stops
        self._count = len(stop_costs)
        self._is_limited = most_stops < self._count
        finite = np.concatenate((costs[np.isfinite(costs)], stop_costs))
        is_whole = bool(np.all(finite == np.round(finite))) and np.abs(finite).max() < 2**40
        # Two losses that differ, differ by at least this.
        self.grain = float(np.gcd.reduce(finite.astype(np.int64))) if is_whole else 0.0
        self._estimates = [self._estimate(np.zeros((len(costs), self._count)))]

    def sharpen(self, loss: float, clock: Clock) -> None:
        """Share out the stops' costs among the parts by subgradient ascent, for a second estimate."""
        prices = np.tile(self._stop_costs / len(self._costs), (len(self._costs), 1))
        best, best_prices, pace, direction = -math.inf, prices, 1.0, np.zeros_like(prices)
        for step in range(ASCENT_STEPS):
            bound, slope = self._lagrangian(prices)
            if bound > best:
                best, best_prices = bound, prices
            direction = 0.7 * direction + slope
            direction[(prices == 0) & (direction < 0)] = 0
            if clock.expired or best >= loss or not direction.any():
                break
            pace *= 0.97 if step > 10 else 1.0
            prices = np.maximum(prices + pace * (loss - bound) / np.sum(direction**2) * direction, 0)
        self._estimates.append(self._estimate(best_prices))

    def _lagrangian(self, prices: Floats) -> tuple[float, Floats]:
        count, parts = self._count, np.arange(len(self._costs))
        onward, following = (
            np.zeros((len(parts), count + 1)),
            np.zeros((len(parts), count + 1), dtype=np.int64),
        )
        for row in range(count, -1, -1):
            totals = self._costs[:, row, row:] + onward[:, row:]
            following[:, row] = row + (choice := totals.argmin(axis=1))
            least = totals[parts, choice]
            if row:
                onward[:, row - 1] = least + prices[:, row - 1]
        slope, at = np.zeros((len(parts), count + 1)), following[:, 0]
        while np.any(at < count):
            slope[parts, at] = 1
            at = np.where(at < count, following[parts, np.minimum(at + 1, count)], count)
        gains = prices.sum(axis=0) - self._stop_costs
        opened = (order := np.argsort(-gains)[: self._most])[gains[order] > 0]
        slope[:, opened] -= 1
        return float(least.sum() - gains[opened].sum()), slope[:, :count]

    def _estimate(self, prices: Floats) -> _Estimate:
        count, levels = self._count, self._most + 1 if self._is_limited else 1
        onward = np.full((levels, len(self._costs), count + 1), BARRED)
        onward[:, :, count] = 0.0
        fewer, own = (slice(0, -1), slice(1, None)) if self._is_limited else (slice(None), slice(None))
        for stop in reversed(range(count)):
            after = self._costs[:, stop + 1, stop + 1 :] + onward[fewer, :, stop + 1 :]
            onward[own, :, stop] = prices[:, stop] + after.min(axis=2)
        gains, refund = np.maximum(prices.sum(axis=0) - self._stop_costs, 0), np.zeros((levels, count + 1))
        for stop in range(count):
            best = np.cumsum(np.concatenate(([0.0], -np.sort(-gains[stop:]), np.zeros(levels))))
            refund[:, stop] = best[:levels] if self._is_limited else best[-1]
        return _Estimate(onward, refund)

    def search(self, width: int, loss: float, allowance: float, clock: Clock) -> Outcome:
        """Keeps at most `width` states at each stop, and none that cannot beat `loss` by over `allowance`."""
        count, best, bound = self._count, None, math.inf
        left = np.array([self._most if self._is_limited else 0])
        states = _normalised(
            _States(self._costs[None, :, 0], np.zeros(1), left, np.zeros((1, count), dtype=np.bool_))
        )
        for stop in range(count + 1):
            endings = states.cost + states.reach[:, :, -1].sum(axis=1)
            if endings.min() < loss:
                loss, best = float(endings.min()), np.flatnonzero(states.used[endings.argmin()]).tolist()
            if stop == count:
                break
            bounds = self._bounds(states, stop)
            order = np.argsort(bounds, kind="stable")
            hopeful = int(np.searchsorted(bounds[order], loss - allowance))
            kept = order[:hopeful][_undominated(states.take(order[:hopeful]))]
            most = 0 if clock.expired else width
            bound = min(
                bound,
                bounds[order[hopeful:]].min(initial=math.inf),
                bounds[kept[most:]].min(initial=math.inf),
            )
            if not len(kept[:most]):
                break
            states = self._following(states.take(kept[:most]), stop)
        return Outcome(best, loss, min(bound, loss))

    def _bounds(self, states: _States, stop: int) -> Floats:
        bounds = np.full(len(states.cost), -np.inf)
        for onward, refund in self._estimates:
            ahead = onward[states.left if self._is_limited else 0, :, stop:]
            bounds = np.maximum(
                bounds, (states.reach + ahead).min(axis=2).sum(axis=1) - refund[states.left, stop]
            )
        bounds += states.cost
        return np.ceil(bounds / self.grain - 1e-6) * self.grain if self.grain else bounds

    def _following(self, states: _States, stop: int) -> _States:
        """Each state with this stop passed by, and with it used, if any part gains by that."""
        passed = states._replace(reach=states.reach[:, :, 1:])
        reach = np.minimum(passed.reach, states.reach[:, :, :1] + self._costs[:, stop + 1, stop + 1 :])
        gains = (reach < passed.reach).any(axis=(1, 2)) & ((states.left > 0) | (not self._is_limited))
        used = _States(
            reach,
            states.cost + self._stop_costs[stop],
            states.left - self._is_limited,
            states.used | (np.arange(self._count) == stop),
        )
        both = _States._make(np.concatenate(pair) for pair in zip(passed, used.take(gains), strict=True))
        return _normalised(both)


def _normalised(states: _States) -> _States:
    least = states.reach.min(axis=2)
    reach = np.where(states.reach > BARRED / 2, BARRED, states.reach - least[:, :, None])
    return states._replace(reach=reach, cost=states.cost + least.sum(axis=1))


def _undominated(states: _States) -> Ints:
    """In their order, less those that equal a cheaper one or that one of the first few is sure to beat."""
    seen: dict[tuple[bytes, int], int] = {}
    for row in np.argsort(states.cost, kind="stable").tolist():
        seen.setdefault((states.reach[row].tobytes(), int(states.left[row])), row)
    alive = np.sort(np.fromiter(seen.values(), dtype=np.int64, count=len(seen)))
    for position in range(RIVALS):
        if position + 1 >= len(alive):
            break
        rival, others = alive[position], alive[position + 1 :]
        near = others[
            (states.cost[others] >= states.cost[rival]) & (states.left[others] <= states.left[rival])
        ]
        worst = (states.reach[rival] - states.reach[near]).max(axis=2).sum(axis=1)
        alive = np.setdiff1d(alive, near[states.cost[rival] + worst <= states.cost[near]], assume_unique=True)
    return alive
