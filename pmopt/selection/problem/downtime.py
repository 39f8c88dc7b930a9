"""The one rule by which every plan's downtime is valued. models/module-choices.md explains it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, first_best
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.quadrature import Rule
from pmopt.plant.repairs import Repairs
from pmopt.plant.standby.combinations import GroupValues
from pmopt.plant.standby.downtime import with_repairs
from pmopt.plant.time_rule import unit_rule
from pmopt.runtime.clock import Clock
from pmopt.selection.problem.chances import RowChances, with_groups
from pmopt.selection.problem.combinations import Combinations
from pmopt.selection.problem.stations import Stations, within_modules

# A plant is taken as one station if averaging inside its stations errs by more than this share of the
# downtime, provided that it has so few plans that they can surely be listed.
WHOLE_PAST_ERROR, WHOLE_UP_TO_PLANS = 0.002, 20_000
# A larger error than this at a chosen plan is stated among the assumptions.
STATED_ERROR = 0.005
# The error is probed at this many times, unless the common rule has enough for that.
PROBED_TIMES, ENOUGH_TIMES = 32, 8
# Below this share of downtime any rule will do. To matter, it would all have to fall in 5% of the mission.
SELDOM_DOWN = 5e-4


class Points(NamedTuple):
    """The times at which chances are taken, and p and q by [time, row] for parts that fail independently."""

    stations: Stations
    times: Floats
    p: Floats
    q: Floats


class RepairedChances(NamedTuple):
    stations: Stations
    chances: RowChances
    groups: list[GroupValues]


class Downtime:
    """The rule depends on the plant and its actions, and on none of the limits, so all plans share it."""

    def __init__(self, context: DecisionContext) -> None:
        self._context, self.repairs = context, Repairs(context)
        self._structure = context.grouped_structure.static

    def chances(self, combinations: Combinations) -> RepairedChances:
        return self._with_groups(self.common, combinations)

    def failures_in_groups(self, combinations: Combinations) -> list[GroupValues]:
        """The groups' values without their chances, which needs no repair times."""
        return combinations.value(lambda batch: with_repairs(self.repairs, batch, np.zeros(0)), 0)

    def doubts_at(self, plan: Ints, chances: RowChances, called: str) -> list[str]:
        """A sentence if the plant is down so often under this plan that its stations' means mislead."""
        if self._is_one_station or len(self._structure.factors) < 2:
            return []
        common, (p, q) = self.common, chances.of_plan(plan)
        taken = -math.expm1(common.stations.log_chance(p, q))
        if len(common.times) >= ENOUGH_TIMES or taken < SELDOM_DOWN:
            singles = [part for part in common.stations.parts if part < self._structure.size]
            p[:, singles], q[:, singles] = common.p[:, plan[singles]], common.q[:, plan[singles]]
            by_station, whole = self._shares(p, q, common.stations.weights)
        else:
            with Clock().governing():  # The search's time limit must not take the answer away.
                by_station, whole = self._probe_shares(plan)
        if abs(by_station - whole) <= STATED_ERROR * whole:
            return []
        return [
            "The stations in series are taken to be down independently of each other, which is rough for a "
            f"plant that is down so often. That gives {called} a downtime of {100 * taken:.4g}% of the "
            "mission, and following the whole plant through time gives "
            f"{100 * taken * whole / by_station:.4g}%."
        ]

    @cached_property
    def common(self) -> Points:
        parts = (self._structure.top_part,) if self._is_one_station else self._structure.factors
        return self._points(parts, self.repairs.time_rule(within_modules(self._structure, parts)))

    @cached_property
    def _probe(self) -> Points:
        """The whole plant at fixed times, which is quicker than finding the fewest that would do."""
        times, weights = unit_rule(PROBED_TIMES)
        return self._points((self._structure.top_part,), Rule(times * self.repairs.span, weights))

    def _points(self, parts: tuple[int, ...], rule: Rule) -> Points:
        return Points(
            Stations(self._structure, parts, rule.weights), rule.times, *self.repairs.chances_at(rule)
        )

    def _with_groups(self, points: Points, combinations: Combinations) -> RepairedChances:
        """A part that is a station by itself has its mean chances at every time."""
        (stations, times, *through_time), owner = points, self._context.row_owners
        is_followed = within_modules(self._structure, stations.parts)[owner]
        pairs = zip(through_time, self.repairs.mean_chances, strict=True)
        p, q = (np.where(is_followed, own, mean) for own, mean in pairs)
        groups = combinations.value(lambda batch: with_repairs(self.repairs, batch, times), len(times))
        return RepairedChances(stations, with_groups(p, q, owner, combinations, groups), groups)

    @cached_property
    def _is_one_station(self) -> bool:
        context, structure = self._context, self._structure
        is_offered = context.actions.is_offered & context.components.maintainable[context.actions.component]
        counts = 1 + np.bincount(context.actions.component[is_offered], minlength=context.size)
        plans = math.fsum(np.log(np.delete(counts, structure.loose)).tolist())
        if len(structure.factors) < 2 or plans > math.log(WHOLE_UP_TO_PLANS):
            return False
        no_pm, down = np.arange(context.size), self.repairs.mean_chances[1][context.size :]
        best = context.size + first_best(np.where(is_offered, -down, -np.inf), context.action_starts)
        shares = map(self._probe_shares, (no_pm, np.where(counts > 1, best, no_pm)))
        return any(abs(by_station - whole) > WHOLE_PAST_ERROR * whole for by_station, whole in shares)

    def _probe_shares(self, plan: Ints) -> tuple[float, float]:
        own = Combinations(self._context, self._context.standby.groups, plan)
        stations, chances, _ = self._with_groups(self._probe, own)
        return self._shares(*chances.of_plan(plan), stations.weights)

    def _shares(self, p: Floats, q: Floats, weights: Floats) -> tuple[float, float]:
        """The share of the time down by station and as a whole. Only the averaging differs between them."""
        by_station, whole = (
            -math.expm1(Stations(self._structure, parts, weights).log_chance(p, q))
            for parts in (self._structure.factors, (self._structure.top_part,))
        )
        return by_station, whole
