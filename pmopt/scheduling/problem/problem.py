"""A schedule's rules and objective. Solvers minimise a loss that has one form for both objectives:

Σ_stops weight · (spend + stop's cost) + Σ_periods Σ_parts price · failures + Σ_periods weight · (1 − A)
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError, quoted
from pmopt.plant.instance import Instance
from pmopt.plant.repairs import Repairs
from pmopt.runtime import limits
from pmopt.scheduling.problem.forecast import Forecast, Outlook
from pmopt.scheduling.problem.rules import NOTHING, START, ScheduleRules, last_stops
from pmopt.scheduling.problem.timeline import Timeline

TOTAL_COST, AVAILABILITY = "total-cost", "availability"
IntervalCost = Callable[[str, float | None, float], float]


class Valuation(NamedTuple):
    """`by_part` is the loss from each part's failures or intervals. `up` and `down` are [period, part]."""

    loss: float
    outlook: Outlook
    by_part: Floats
    up: Floats
    down: Floats


class ScheduleProblem:
    def __init__(
        self, instance: Instance, timeline: Timeline, objective: str, interval_cost: IntervalCost | None
    ) -> None:
        _refuse_too_large(len(instance.ids), timeline)
        instance = with_lives(instance, interval_cost is not None)
        self.timeline, self.objective = timeline, objective
        self.rules = rules = ScheduleRules(instance, timeline, f"`{objective}`")
        self.forecast = Forecast(rules)
        self.structure = rules.context.structure
        repairs = Repairs(rules.context)

        self.counts_spend, discounts = objective == TOTAL_COST, timeline.discounts
        self._interval_cost = interval_cost if self.counts_spend else None
        if self.counts_spend:
            self.stop_weights: Floats = discounts[timeline.lead :]
            self.down_weights: Floats = timeline.lengths * (discounts * instance.downtime_cost)
        else:
            self.stop_weights = np.zeros(len(timeline))
            self.down_weights = timeline.lengths * (1 / timeline.horizon)
        self.stop_costs: Floats = self.stop_weights * [stop.cost for stop in timeline.stops]
        self.counts_downtime = bool(self.down_weights.any())
        self.knows_availability = self.counts_downtime or (repairs.knows_times and repairs.has_one_clock)
        self.repair_times = repairs.times if self.knows_availability else np.zeros(rules.size)
        counts_failures = self.counts_spend and interval_cost is None
        self.failure_costs = repairs.failure_costs if counts_failures else np.zeros(rules.size)
        self.failure_prices: Floats = np.outer(self.failure_costs, discounts)

    def with_budget(self, budget: float) -> "ScheduleProblem":
        """The same problem with this budget at every stop."""
        timeline = self.timeline.with_budget(budget)
        return ScheduleProblem(self.rules.context.instance, timeline, self.objective, self._interval_cost)

    @cached_property
    def interval_costs(self) -> Floats | None:
        """The user's costs, indexed like `rules.legal`. Each is discounted as if spread over its interval."""
        if self._interval_cost is None:
            return None
        timeline, ids = self.timeline, self.rules.context.components.ids
        ends = timeline.times.tolist()
        starts, costs = [None, *ends], np.zeros(self.rules.legal.shape)
        for part, legal in enumerate(self.rules.legal):
            costs[part][legal] = [
                _checked_cost(self._interval_cost, ids[part], starts[last], ends[following])
                for last, following in np.argwhere(legal).tolist()
            ]
        if not timeline.discount:
            return costs
        times = np.append(0.0, timeline.times)
        worth_at_edges = np.append(0.0, np.cumsum(timeline.lengths * timeline.discounts))
        worth = np.interp(times, timeline.edges, worth_at_edges)
        spans, worths = times[1:] - times[:-1, None], worth[1:] - worth[:-1, None]
        return np.asarray(costs * np.divide(worths, spans, out=np.ones_like(spans), where=spans > 0))

    @cached_property
    def possible(self) -> Flags:
        """The legal intervals whose cost is finite."""
        costs = self.interval_costs
        return self.rules.legal if costs is None else self.rules.legal & np.isfinite(costs)

    @property
    def is_forced(self) -> Flags:
        """The parts that may not be left alone."""
        return ~self.possible[:, 0, -1]

    def shares(self, parts: Ints, outlook: Outlook) -> tuple[Floats, Floats]:
        """The share of each period for which these parts are up, and the share for which they are down."""
        down = outlook.failures * self.repair_times[parts, None]
        down /= self.timeline.lengths + down
        up = 1 - down
        return up * (1 - outlook.down), down + outlook.down

    def evaluate(self, work: Ints) -> Valuation:
        """Value a schedule from its work list alone, whether or not it obeys the rules."""
        outlook = self.forecast.of(work)
        by_part = (self.failure_prices * outlook.failures).sum(axis=1) + self._own_costs(work)
        up, down = (shares.T for shares in self.shares(np.arange(self.rules.size), outlook))
        terms = [*by_part.tolist(), *(self.stop_weights * self.spends(work)).tolist()]
        terms += self.stop_costs[np.any(work != NOTHING, axis=1)].tolist()
        if self.counts_downtime:
            unavailability = self.structure.evaluate(up, down, with_birnbaum=False).unreliability
            terms += (self.down_weights * unavailability).tolist()
        return Valuation(math.fsum(terms), outlook, by_part, up, down)

    def spends(self, work: Ints) -> Floats:
        rules = self.rules
        is_paid = np.zeros((len(work), len(rules.setup_cost) + 1), dtype=np.bool_)
        is_paid[np.arange(len(work))[:, None], np.append(rules.setup, -1)[work]] = True
        return np.asarray(np.append(rules.cost, 0.0)[work].sum(axis=1) + is_paid[:, :-1] @ rules.setup_cost)

    def _own_costs(self, work: Ints) -> Floats:
        if self.interval_costs is None:
            return np.zeros(self.rules.size)
        before = np.vstack((np.full(self.rules.size, START), last_stops(work)))
        ends_here = np.vstack((work != NOTHING, np.ones(self.rules.size, dtype=np.bool_)))
        costs = self.interval_costs[np.arange(self.rules.size), before + 1, np.arange(len(before))[:, None]]
        return np.asarray(np.where(ends_here, costs, 0.0).sum(axis=0))

    def value_of(self, loss: float) -> float:
        return loss if self.objective == TOTAL_COST else 1 - loss


def _checked_cost(interval_cost: IntervalCost, name: str, start: float | None, end: float) -> float:
    cost = interval_cost(name, start, end)
    if not isinstance(cost, Real | np.bool_) or not float(cost) > -math.inf:
        raise InputError(
            f"interval_cost({name!r}, {start}, {end}) gave {quoted(cost)}. "
            "Return a number, or infinity for an interval that is not allowed."
        )
    return float(cost)


def with_lives(instance: Instance, needs_none: bool) -> Instance:
    """Make a part never fail if it has no life and needs none, such as one with only a `max_interval`."""
    components = instance.components
    is_lifeless = components.has_no_life & (needs_none | ~np.isnan(components.numbers["max_interval"]))
    if not is_lifeless.any():
        return instance
    return replace(instance, components=components.never_failing(is_lifeless))


def _refuse_too_large(size: int, timeline: Timeline) -> None:
    if size * len(timeline) ** 2 > limits.SCHEDULE_SIZE:
        raise InputError(
            f"A schedule of {size:,} components over {len(timeline):,} stops is past the limit of "
            f"{limits.SCHEDULE_SIZE:,} for components times stops squared. Use at most "
            f"{math.isqrt(limits.SCHEDULE_SIZE // size):,} stops, or schedule a part of the plant."
        )
