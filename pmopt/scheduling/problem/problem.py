"""A schedule's rules and objective. Solvers minimise a loss that has one form for every objective:

Σ_stops weight · (spend + stop's cost) + Σ_periods (Σ_parts own losses + weight · (1 − A))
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
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.quadrature import Rule
from pmopt.plant.repairs import Repairs
from pmopt.runtime import limits
from pmopt.scheduling.problem.cells import leaps_of
from pmopt.scheduling.problem.forecast import Forecast, Outlook
from pmopt.scheduling.problem.hidden import HiddenForecast
from pmopt.scheduling.problem.rules import NOTHING, START, ScheduleRules, last_stops
from pmopt.scheduling.problem.sampling import Sampling
from pmopt.scheduling.problem.spares import SpareEvents
from pmopt.scheduling.problem.stations import Stations
from pmopt.scheduling.problem.timeline import Timeline
from pmopt.selection.problem.downtime import Downtime, Points

TOTAL_COST, AVAILABILITY = "total-cost", "availability"
IntervalCost = Callable[[str, float | None, float], float]


class Valuation(NamedTuple):
    """`by_part` is the loss from each part's own outages or intervals."""

    loss: float
    outlook: Outlook
    by_part: Floats


class ScheduleProblem:
    def __init__(
        self, instance: Instance, timeline: Timeline, objective: str, interval_cost: IntervalCost | None
    ) -> None:
        _refuse_too_large(len(instance.ids), timeline)
        instance = with_lives(instance, interval_cost is not None)
        self.timeline, self.objective = timeline, objective
        self.rules = rules = ScheduleRules(instance, timeline, f"`{objective}`")
        rules.refuse_unknown_wear()
        rules.context.tests.require_few_tests(instance.components, timeline.horizon)
        self._repairs = repairs = Repairs(rules.context)
        self.spares = SpareEvents(rules, repairs)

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
        counts_failures = self.counts_spend and interval_cost is None
        costs = repairs.failure_costs if counts_failures else np.zeros(rules.size)
        self.cost_doubts = repairs.cost_doubts if counts_failures else []
        self.own_downtime_costs = instance.own_downtime_costs if counts_failures else np.zeros(rules.size)
        self.test_rates = rules.context.tests.costs_over(1.0) if self.counts_spend else np.zeros(rules.size)
        needs_times = self.knows_availability or self.own_downtime_costs.any()
        self.repair_times = repairs.times if needs_times else np.zeros(rules.size)
        # The failures to start that a part's failure causes are charged to that part.
        starts = self.spares.start_failures
        self.failures_each: Floats = 1 + starts @ np.ones(rules.size)
        self.failure_costs: Floats = costs + starts @ costs
        self._downtime_costs_each: Floats = starts @ (self.own_downtime_costs * self.repair_times)

    @cached_property
    def _as_one_stop(self) -> Points | None:
        """The stations and times of `solve`, if the schedule is a single stop now, so that the two agree."""
        context = self.rules.context
        if len(self.timeline.lengths) > 1 or context.standby.groups or not self.knows_availability:
            return None
        own = DecisionContext(context.instance.at(mission=self.timeline.horizon), context.purpose)
        own.grouped_structure = context.grouped_structure
        return Downtime(own).common

    @cached_property
    def stations(self) -> Stations:
        structure, points = self.spares.structure, self._as_one_stop
        return Stations(structure, self.spares.events, points.stations.parts if points else structure.factors)

    @cached_property
    def sampling(self) -> Sampling:
        rules, points, is_waiting = self.rules, self._as_one_stop, self.spares.hidden.is_waiting
        # A part whose failures are all hidden has no failures of the kind that is seen at once.
        seen = rules.parts.failing_with(rules.context.tests.varies & ~is_waiting, 0.0)
        return Sampling(
            self.timeline,
            seen,
            rules.context.situation.repair,
            self._repairs.laws,
            self.spares.shares,
            self.stations if self.knows_availability else None,
            leaps_of(rules.context, self._repairs.laws.mean, is_waiting, self.timeline.horizon),
            Rule(points.times / self.timeline.horizon, points.stations.weights) if points else None,
        )

    @cached_property
    def forecast(self) -> Forecast:
        if self.rules.context.tests.varies.any():
            return HiddenForecast(self.rules, self.sampling, self.spares.hidden)
        return Forecast(self.rules, self.sampling)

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

    def own_losses(self, parts: Ints, outlook: Outlook) -> Floats:
        """The discounted cost of these parts' failures, own downtime and tests, by [part, period]."""
        costs = self.failure_costs[parts, None] * outlook.failures + self.own_downtime(parts, outlook)
        if self.test_rates.any():
            costs += self.test_rates[parts, None] * self.timeline.lengths
        return np.asarray(costs * self.timeline.discounts)

    def own_downtime(self, parts: Ints, outlook: Outlook) -> Floats:
        """What these parts pay for their own downtime, by [part, period]."""
        own = self.own_downtime_costs[parts, None] * outlook.down * self.timeline.lengths
        return np.asarray(own + self._downtime_costs_each[parts, None] * outlook.failures)

    def downtime_terms(self, outlook: Outlook) -> Floats:
        """−log of the plant's availability in each period."""
        return self.stations.sums(outlook.by_period, self.sampling.weights)

    def down_prices(self, outlook: Outlook) -> Floats:
        """What each chance of being down adds to the loss, by [part, period, point]."""
        if not self.counts_downtime:
            return np.zeros(outlook.curve.shape)
        slopes = self.stations.slopes(outlook.by_period, self.sampling.weights)
        return np.asarray(slopes.transpose(2, 0, 1) * self.down_weights[:, None])

    def evaluate(self, work: Ints) -> Valuation:
        """Value a schedule from its work list alone, whether or not it obeys the rules."""
        outlook = self.forecast.of(work)
        by_part = self.own_losses(np.arange(self.rules.size), outlook).sum(axis=1) + self._own_costs(work)
        terms = [*by_part.tolist(), *(self.stop_weights * self.spends(work)).tolist()]
        terms += self.stop_costs[np.any(work != NOTHING, axis=1)].tolist()
        if self.counts_downtime:
            terms += (self.down_weights * -np.expm1(-self.downtime_terms(outlook))).tolist()
        return Valuation(math.fsum(terms), outlook, by_part)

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
        return 1 - loss if self.objective == AVAILABILITY else loss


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
