"""What a plant's failures cost and how long they last, when each is mended as it comes."""

from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError, spell
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.failures import Outages, outages_of
from pmopt.plant.quadrature import Rule
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.standby.doubts import SpareDoubts
from pmopt.plant.time_rule import fewest_points, unit_rule, with_exact_means

# The time rule's own error may be this share of a group's downtime.
RULE_TOLERANCE = 2e-3


class Repairs:
    """`failure_costs` and `times` go by component, and the other arrays by row of `context.futures`."""

    def __init__(self, context: DecisionContext) -> None:
        self.context, self._components = context, context.components
        self._can_fail = ~context.components.has_fixed_probability
        self._unresolved: list[int] = []
        self.spare_doubts = SpareDoubts(context)

    @cached_property
    def failure_costs(self) -> Floats:
        """The cost of a failure: the repair, and the `system_cost` too if the part has no backup."""
        components, context = self._components, self.context
        repair = components.needed("repair_cost", context.purpose, self._can_fail & components.maintainable)
        return repair + components.given("system_cost", 0.0) * context.structure.critical

    @property
    def cost_doubts(self) -> list[str]:
        """A sentence if `failure_costs` leaves out a `system_cost` that a plant would sometimes pay."""
        structure, is_unpaid = self.context.structure, self._components.given("system_cost", 0.0) > 0
        is_unpaid &= self._can_fail & ~structure.critical
        is_unpaid[structure.unused] = False
        can_overlap = self.laws.scale.any() or self.context.standby.start_failure.any()
        if not (is_unpaid.any() and can_overlap):
            return []
        return [
            "The cost may be wrong by leaving out the `system_cost` of these parts, which have a backup and "
            f"stop the plant only if that is down too: {self._components.listed(np.flatnonzero(is_unpaid))}. "
            "A `downtime_cost` does count such stops."
        ]

    @property
    def knows_times(self) -> bool:
        return not np.any(np.isnan(self._components.mean_repair_time) & self._can_fail)

    @cached_property
    def times(self) -> Floats:
        """Mean repair times, in the unit of the lives."""
        means, units = self._components.mean_repair_time, self.context.instance.units
        hint = ", or choose an objective that needs none"
        missing = np.isnan(means) & self._can_fail
        self._components.refuse_missing(missing, "repair_time", self.context.purpose, hint)
        if not self.has_one_clock:
            raise InputError(
                f"{self.context.instance.source}: {self.context.purpose} sets repair times against the "
                f"lives, which are in {units.time}. Give the lives in a unit of time."
            )
        return np.nan_to_num(means)

    @property
    def has_one_clock(self) -> bool:
        units = self.context.instance.units
        return not units.time.base or units.work == units.time or not self._can_fail.any()

    @property
    def length(self) -> float:
        context = self.context
        if context.situation.mission is None:
            raise InputError(
                f"{context.instance.source}: {context.purpose} needs a `mission`, the time ahead over which "
                f"failures are counted. Add it to `situation`, or pass {spell('mission')}."
            )
        return context.situation.mission

    @cached_property
    def laws(self) -> RepairTimes:
        """Each component's repair time. It is instant if it is not given, or not in the unit of the lives."""
        return RepairTimes(*self._components.repair_weibulls(is_instant=not self.has_one_clock))

    @property
    def span(self) -> float:
        """The mission, which a plant of fixed probabilities does without."""
        return self.length if self._can_fail.any() else 0.0

    @cached_property
    def outages(self) -> Outages:
        """Each row's outages if its part always runs."""
        context, owners = self.context, self.context.row_owners
        laws = self.laws.take(owners)
        followed = laws.scale > 0
        return outages_of(context.futures, self.span, context.situation.repair, laws, followed=followed)

    @property
    def failures(self) -> Floats:
        return self.outages.failures

    @cached_property
    def mean_chances(self) -> tuple[Floats, Floats]:
        """The share of the mission for which each part is up, and the share for which it is down."""
        self.times  # noqa: B018  # This refuses a plant that lacks them.
        futures = self.context.futures
        down = np.where(
            futures.has_fixed_probability, futures.first, self.outages.downtime / (self.span or 1)
        )
        return 1 - down, down

    @property
    def downtimes(self) -> Floats:
        """The time for which each part is down, with that of a fixed probability or a part out of service."""
        futures = self.context.futures
        return np.where(futures.has_fixed_probability, futures.first * self.length, self.outages.downtime)

    def time_rule(self, followed: Flags) -> Rule:
        """Times in the mission that follow these components under any plan. The weights add up to 1."""
        owners = self.context.row_owners
        rows = np.flatnonzero(followed[owners] & (self.outages.downtime > 0))
        rule = unit_rule(1)
        if len(rows):
            rule, left = fewest_points(
                lambda some, unit: self._down_at(rows[some], self._stretch(unit)), len(rows), RULE_TOLERANCE
            )
            self._unresolved = np.unique(owners[rows[left]]).tolist()
        return self._stretch(rule)

    def chances_at(self, rule: Rule) -> tuple[Floats, Floats]:
        """Each part's chances of being up and down, by [time, row]."""
        down = np.tile(self.mean_chances[1], (len(rule.times), 1))
        rows = np.concatenate([np.zeros(0, dtype=np.int64), *(own for own, _ in self.outages.profiles)])
        down[:, rows] = self._down_at(rows, rule).T
        return 1 - down, down

    def _stretch(self, unit: Rule) -> Rule:
        return Rule(unit.times * self.span, unit.weights)

    def _down_at(self, rows: Ints, rule: Rule) -> Floats:
        times = np.broadcast_to(rule.times, (len(rows), len(rule.times)))
        laws = self.laws.take(self.context.row_owners[rows])
        down = self.outages.rates_at(rows, times) * laws.mean_within(times)
        return with_exact_means(down, self.mean_chances[1][rows], rule)

    @property
    def doubts(self) -> list[str]:
        """A sentence for each way in which the plant lies outside the range of the formulas."""
        doubts = self.spare_doubts.sentences
        if self._unresolved:
            doubts.append(
                "Downtime may be wrong by more than 1%, as the failures of these parts come in bursts that "
                f"are too short, beside the mission, to follow: {self._components.listed(self._unresolved)}."
            )
        return doubts
