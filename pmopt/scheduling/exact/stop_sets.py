"""A dynamic programme over the sets of stops, for parts that share nothing else.

Once the stops are chosen, each part takes its shortest path through them. So a state holds each part's least
cost of reaching each later stop. States are pruned by dominance and by a Lagrangian bound. If too many
remain, the search becomes a beam search, and the least bound among the dropped states still holds.
"""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.scheduling.exact.coupling import prices_of
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.problem.problem import ScheduleProblem

# The states of one stop may hold this many numbers. Past that, an integer programme does better.
MOST_VALUES = 2**24
# The beam starts with this many states, and widens by this factor until the gap is closed.
FIRST_WIDTH, WIDENING = 32, 8
# This stands for an infinite cost, so that two of them can be subtracted.
BARRED = 1e30
ASCENT_STEPS = 150
# Each state is tested for dominance against only this many of the most promising.
RIVALS = 24


def solve_by_stop_sets(
    problem: ScheduleProblem, formulation: Formulation, incumbent: ScheduleIncumbent, clock: Clock
) -> None:
    network, count = formulation.network, len(problem.timeline)
    widest = MOST_VALUES // (network.size * (count + 1))
    if widest < FIRST_WIDTH * WIDENING:
        log.info("Dynamic programming is passed over, because its states would be too large.")
        return
    if not _is_uncoupled(problem, formulation):
        log.info("Dynamic programming is passed over, because more than the stops couples the choices.")
        return
    log.info("Dynamic programming over sets of stops runs, because the parts share nothing else.")
    nodes, arcs = network.nodes, network.arcs
    arc_costs = network.costs_at(nodes.losses, prices_of(problem).jobs)
    costs = np.full(problem.possible.shape, np.inf)
    np.minimum.at(costs, (network.arc_part, nodes.stop[arcs.tail] + 1, arcs.stop), arc_costs)
    sets, width = StopSets(costs, problem.stop_costs, problem.timeline.most_stops), FIRST_WIDTH
    incumbent.solvers.append("dp")
    while not (incumbent.is_within_gap or clock.expired) and width < widest * WIDENING:
        stops, _, bound = sets.search(min(width, widest), incumbent.loss, incumbent.tolerance / 2, clock)
        if stops is not None:
            is_open = np.isin(arcs.stop, [*stops, count])
            incumbent.offer(network.work_of(network.cheapest(np.where(is_open, arc_costs, math.inf)).arcs))
        incumbent.raise_bound(bound)
        log.debug("A beam of %d states gives a bound of %.9g.", width, bound)
        if width == FIRST_WIDTH and not incumbent.is_within_gap:
            sets.sharpen(incumbent.loss, clock)
        width *= WIDENING


def _is_uncoupled(problem: ScheduleProblem, formulation: Formulation) -> bool:
    network, rules = formulation.network, problem.rules
    nodes = np.unique(network.arcs.tail)
    places = network.nodes.part[nodes] * (len(problem.timeline) + 1) + network.nodes.stop[nodes]
    has_setups = np.any(np.append(rules.setup_cost, 0)[rules.setup[formulation.coupling.job]] > 0)
    has_limits = any(formulation.coupling.limits()) or any(own.has_queues for own in rules.at_stop)
    is_one_node_a_stop = len(np.unique(places)) == len(nodes) and network.is_exact.all()
    return bool(is_one_node_a_stop and not (problem.counts_downtime or has_setups or has_limits))


class BeamResult(NamedTuple):
    """`stops` is None unless a set was found that beats the incumbent's loss."""

    stops: list[int] | None
    loss: float
    bound: float


class _States(NamedTuple):
    """`reach` goes by [state, part, later stop]. Each part's least reach is moved from it into `cost`.

    `left` is the number of stops that may still be used, and `used` marks those used so far.
    """

    reach: Floats
    cost: Floats
    left: Ints
    used: Flags

    def take(self, rows: Ints | Flags) -> "_States":
        return _States._make(column[rows] for column in self)


class StopSets:
    """`costs[part, s + 1, t]` runs from PM at stop s (or now, for s = −1) to PM at t or the horizon."""

    def __init__(self, costs: Floats, stop_costs: Floats, most_stops: int) -> None:
        self._costs, self._stop_costs, self._most = np.minimum(costs, BARRED), stop_costs, most_stops
        self._count = len(stop_costs)
        self._is_limited = most_stops < self._count
        finite = np.concatenate((costs[np.isfinite(costs)], stop_costs))
        is_whole = bool(np.all(finite == np.round(finite))) and np.abs(finite).max() < 2**40
        # With whole costs, every loss is a multiple of this, so bounds can be rounded up to one.
        self._grain = float(np.gcd.reduce(finite.astype(np.int64))) if is_whole else 0.0
        self._estimates = [self._estimate(np.zeros((len(costs), self._count)))]

    def sharpen(self, loss: float, clock: Clock) -> None:
        """Add a stronger bound, by sharing the stops' costs among the parts through subgradient ascent."""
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
            if step > 10:
                pace *= 0.97
            prices = np.maximum(prices + pace * (loss - bound) / np.sum(direction**2) * direction, 0)
        self._estimates.append(self._estimate(best_prices))

    def _lagrangian(self, prices: Floats) -> tuple[float, Floats]:
        count, parts = self._count, np.arange(len(self._costs))
        onward = np.zeros((len(parts), count + 1))
        following = np.zeros(onward.shape, dtype=np.int64)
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

    def _estimate(self, prices: Floats) -> tuple[Floats, Floats]:
        """Bound the cost to go, for each number of stops left.

        Return each part's least priced cost from each stop, and the most that the prices overcharge.
        """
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
        return onward, refund

    def search(self, width: int, loss: float, allowance: float, clock: Clock) -> BeamResult:
        """Keep up to `width` states at each stop, and only those that may beat `loss` by over `allowance`."""
        count, best, bound = self._count, None, math.inf
        left = np.array([self._most if self._is_limited else 0])
        unused = np.zeros((1, count), dtype=np.bool_)
        states = _normalise(_States(self._costs[None, :, 0], np.zeros(1), left, unused))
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
            dropped = np.concatenate((order[hopeful:], kept[most:]))
            bound = bounds[dropped].min(initial=bound)
            if not len(kept[:most]):
                break
            states = self._expand(states.take(kept[:most]), stop)
        return BeamResult(best, loss, min(bound, loss))

    def _bounds(self, states: _States, stop: int) -> Floats:
        bounds = np.full(len(states.cost), -np.inf)
        for onward, refund in self._estimates:
            ahead = onward[states.left if self._is_limited else 0, :, stop:]
            to_go = (states.reach + ahead).min(axis=2).sum(axis=1)
            bounds = np.maximum(bounds, to_go - refund[states.left, stop])
        bounds += states.cost
        return np.ceil(bounds / self._grain - 1e-6) * self._grain if self._grain else bounds

    def _expand(self, states: _States, stop: int) -> _States:
        """Each state's successors: one that skips this stop, and one that uses it if any part gains."""
        passed = states._replace(reach=states.reach[:, :, 1:])
        reach = np.minimum(passed.reach, states.reach[:, :, :1] + self._costs[:, stop + 1, stop + 1 :])
        gains = (reach < passed.reach).any(axis=(1, 2)) & ((states.left > 0) | (not self._is_limited))
        left = states.left - 1 if self._is_limited else states.left
        stops = states.used | (np.arange(self._count) == stop)
        used = _States(reach, states.cost + self._stop_costs[stop], left, stops)
        both = _States._make(np.concatenate(pair) for pair in zip(passed, used.take(gains), strict=True))
        return _normalise(both)


def _normalise(states: _States) -> _States:
    least = states.reach.min(axis=2)
    reach = np.where(states.reach > BARRED / 2, BARRED, states.reach - least[:, :, None])
    return states._replace(reach=reach, cost=states.cost + least.sum(axis=1))


def _undominated(states: _States) -> Ints:
    """The rows, in order, that neither repeat a cheaper state nor are dominated by one of the first few."""
    seen: dict[tuple[bytes, int], int] = {}
    for row in np.argsort(states.cost, kind="stable").tolist():
        seen.setdefault((states.reach[row].tobytes(), int(states.left[row])), row)
    alive = np.sort(np.fromiter(seen.values(), dtype=np.int64, count=len(seen)))
    for position in range(RIVALS):
        if position + 1 >= len(alive):
            break
        rival, others = alive[position], alive[position + 1 :]
        is_near = (states.cost[others] >= states.cost[rival]) & (states.left[others] <= states.left[rival])
        near = others[is_near]
        worst = (states.reach[rival] - states.reach[near]).max(axis=2).sum(axis=1)
        alive = np.setdiff1d(alive, near[states.cost[rival] + worst <= states.cost[near]], assume_unique=True)
    return alive
