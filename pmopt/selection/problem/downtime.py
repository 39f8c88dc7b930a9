"""The one rule by which every plan's downtime is valued. models/module-choices.md explains it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, first_best
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.proof_tests.cycle_rule import SAME_TIME, cuts_at
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.quadrature import Rule
from pmopt.plant.repairs import Repairs
from pmopt.plant.standby.combinations import GroupValues
from pmopt.plant.standby.downtime import with_repairs
from pmopt.plant.time_rule import unit_rule
from pmopt.runtime.clock import Clock
from pmopt.selection.problem.chances import RowChances, with_groups
from pmopt.selection.problem.combinations import Combinations
from pmopt.selection.problem.interval_rows import IntervalRows
from pmopt.selection.problem.stations import Stations, within_modules

# A plant is taken as one station if averaging inside its stations errs by more than this share of the
# downtime, provided that it has so few plans that they can surely be listed.
WHOLE_PAST_ERROR, WHOLE_UP_TO_PLANS = 0.002, 20_000
# Hidden failures leave a plant down far more often, so it may be taken whole with this many decisions. Under
# `pfd` one with few plans always is, unless it has more than this many parts.
WHOLE_UP_TO_DECISIONS, WHOLE_UP_TO_PARTS = 300, 2_000
# A plan's peak is sought at every test and at this many even steps, unless that takes more than these values.
PEAK_STEPS, MOST_PEAK_VALUES = 128, 20_000_000
# A chance that starts high and then settles may peak early, so these shares of the mission are tried too.
EARLY_PEAKS = np.geomspace(1e-5, 0.1, 80)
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

    def through_time(self, times: Floats, combinations: Combinations) -> RowChances:
        """Every part's chances at these times, and not its means."""
        groups = combinations.value(lambda batch: with_repairs(self.repairs, batch, times), len(times))
        return with_groups(*self.repairs.chances_at(times), self._context.row_owners, combinations, groups)

    @cached_property
    def peak_times(self) -> Floats | None:
        """The times at which the plant's chance of being down may peak, or None if they are too many."""
        repairs, rows = self.repairs, np.arange(len(self._context.row_owners))
        times = np.append(np.linspace(SAME_TIME, 1, PEAK_STEPS + 1), EARLY_PEAKS) * repairs.span
        if repairs.has_hidden and repairs.span:
            cuts = cuts_at(repairs.hidden.sampler(rows).cuts(), repairs.span)
            times = np.union1d(times, cuts[1:])
            if not self._structure.is_coherent:  # A test may then raise the chance.
                times = np.union1d(times, cuts[:-1] + 1e-6 * np.diff(cuts))
        return np.unique(times) if len(times) * len(rows) <= MOST_PEAK_VALUES else None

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
            Stations(self._structure, parts, rule.weights), rule.times, *self.repairs.chances_at(*rule)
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
        is_offered = context.jobs.is_offered & context.components.maintainable[context.jobs.component]
        counts = 1 + np.bincount(context.jobs.component[is_offered], minlength=context.size)
        groups = np.unique(context.tests.group[context.tests.is_chosen])
        decisions = np.append(
            np.delete(counts, structure.loose), [len(context.situation.test_intervals or ())] * len(groups)
        )
        is_small = math.fsum(np.log(decisions).tolist()) <= math.log(WHOLE_UP_TO_PLANS)
        is_pfd = context.situation.objective == PFD
        is_searchable = (is_pfd or self.repairs.has_hidden) and np.count_nonzero(
            decisions > 1
        ) <= WHOLE_UP_TO_DECISIONS
        if len(structure.factors) < 2 or not (is_small or is_searchable):
            return False
        if is_small and is_pfd and context.size <= WHOLE_UP_TO_PARTS:
            return True
        no_pm, down = np.arange(context.size), self.repairs.mean_chances[1][context.size :]
        is_open = np.append(is_offered, True)[context.interval_actions.job]
        best = context.size + first_best(np.where(is_open, -down, -np.inf), context.action_starts)
        plans = [no_pm, np.where((counts > 1) | context.tests.is_chosen, best, no_pm)]
        shares = map(self._probe_shares, plans + [IntervalRows(context).cheapest] * bool(len(groups)))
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
