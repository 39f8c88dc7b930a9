"""What a plant's failures cost and how long they last, when each is mended as it comes."""

from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, ratio
from pmopt.errors import InputError, spell
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.failures import Outages, outages_of
from pmopt.plant.proof_tests.cycle_rule import cuts_at, rule_between
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.proof_tests.rows import HiddenRows
from pmopt.plant.quadrature import Rule
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.standby.doubts import SpareDoubts
from pmopt.plant.time_rule import fewest_points, unit_rule, with_exact_means
from pmopt.runtime import limits

# The time rule's own error may be this share of a group's downtime.
RULE_TOLERANCE = 2e-3
# With tests, the rule is fitted to this many rows, and to a power of their curves in this range.
MOST_SAMPLED, LEAST_POWER, HIGHEST_POWER = 300, 3, 9


class Repairs:
    """`failure_costs` and `times` go by component, and the other arrays by row of `context.futures`."""

    def __init__(self, context: DecisionContext) -> None:
        self.context, self._components = context, context.components
        self._can_fail = ~context.components.has_fixed_probability
        # The repair of a hidden failure is instant unless it has a time.
        self._needs_time = self._can_fail & ~context.tests.is_hidden
        self._unresolved: list[int] = []
        self.spare_doubts = SpareDoubts(context)

    @cached_property
    def failure_costs(self) -> Floats:
        """The cost of a failure: the repair, and the `system_cost` too if the part has no backup."""
        components, context = self._components, self.context
        is_repaired = self._can_fail & components.maintainable & ~context.tests.is_unrepaired
        repair = components.needed("repair_cost", context.purpose, is_repaired)
        return repair + components.given("system_cost", 0.0) * context.structure.critical

    @property
    def cost_doubts(self) -> list[str]:
        """A sentence if `failure_costs` leaves out a `system_cost` that a plant would sometimes pay."""
        structure, is_unpaid = self.context.structure, self._components.given("system_cost", 0.0) > 0
        is_unpaid &= self._can_fail & ~structure.critical
        is_unpaid[structure.unused] = False
        can_overlap = self.laws.scale.any() or self.context.standby.start_failure.any() or self.has_hidden
        if not (is_unpaid.any() and can_overlap):
            return []
        return [
            "The cost may be wrong by leaving out the `system_cost` of these parts, which have a backup and "
            f"stop the plant only if that is down too: {self._components.listed(np.flatnonzero(is_unpaid))}. "
            "A `downtime_cost` does count such stops."
        ]

    @property
    def knows_times(self) -> bool:
        return not np.any(np.isnan(self._components.mean_repair_time) & self._needs_time)

    @cached_property
    def times(self) -> Floats:
        """Mean repair times, in the unit of the lives."""
        means, units = self._components.mean_repair_time, self.context.instance.units
        hint = ", or choose an objective that needs none"
        if self.context.situation.objective == PFD:
            hint = ", or a `test_interval` if the failure stays hidden until a test"
        missing = np.isnan(means) & self._needs_time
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
        is_timed = self._needs_time | (self._can_fail & (self._components.mean_repair_time > 0))
        return not units.time.base or units.work == units.time or not is_timed.any()

    @cached_property
    def has_hidden(self) -> bool:
        return bool(self.context.tests.varies.any())

    @cached_property
    def hidden(self) -> HiddenRows:
        return HiddenRows(self.context, self.laws, self.length)

    @property
    def length(self) -> float:
        context = self.context
        if context.situation.mission is None:
            raise InputError(
                f"{context.instance.source}: {context.purpose} needs a `mission`, the time ahead over which "
                f"failures are counted. Add it to `situation`, or pass {spell('mission')}."
            )
        if not context.situation.mission and context.situation.objective == PFD and self.has_hidden:
            raise InputError(f"`{PFD}` is an average over time, so give a {spell('mission')} above 0.")
        return context.situation.mission

    @cached_property
    def laws(self) -> RepairTimes:
        """Each component's repair time. It is instant if it is not given, or not in the unit of the lives."""
        return RepairTimes(*self._components.repair_weibulls(is_instant=not self.has_one_clock))

    @property
    def span(self) -> float:
        """The mission, which a plant of fixed probabilities does without."""
        return self.length if self._can_fail.any() or self.has_hidden else 0.0

    @cached_property
    def outages(self) -> Outages:
        """Each row's outages if its part always runs."""
        context, owners = self.context, self.context.row_owners
        laws = self.laws.take(owners)
        followed = laws.scale > 0
        parts = context.futures.failing_with(self.hidden.varies, 0.0) if self.has_hidden else context.futures
        found = outages_of(parts, self.span, context.situation.repair, laws, followed=followed)
        if self.has_hidden:
            found.failures[:] += self.hidden.totals.failures
            found.downtime[:] += self.hidden.totals.downtime
        return found

    @cached_property
    def _is_standing(self) -> Flags:
        """The rows whose chance of being down never changes."""
        is_fixed = self.context.futures.has_fixed_probability
        return is_fixed & ~self.hidden.varies if self.has_hidden else is_fixed

    @property
    def failures(self) -> Floats:
        return self.outages.failures

    @cached_property
    def mean_chances(self) -> tuple[Floats, Floats]:
        """The share of the mission for which each part is up, and the share for which it is down."""
        self.times  # noqa: B018  # This refuses a plant that lacks them.
        futures = self.context.futures
        down = np.where(self._is_standing, futures.first, self.outages.downtime / (self.span or 1))
        return 1 - down, down

    @property
    def downtimes(self) -> Floats:
        """The time for which each part is down, with that of a fixed probability or a part out of service."""
        futures = self.context.futures
        return np.where(self._is_standing, futures.first * self.length, self.outages.downtime)

    def time_rule(self, followed: Flags) -> Rule:
        """Times in the mission that follow these components under any plan. The weights add up to 1."""
        owners = self.context.row_owners
        rows = self._profiled[followed[owners[self._profiled]] & (self.outages.downtime[self._profiled] > 0)]
        if self.span and np.any(followed & self.context.tests.varies):
            return self._rule_between_tests(followed[owners], rows)
        rule = unit_rule(1)
        if len(rows):
            rule, left = fewest_points(
                lambda some, unit: self._down_at(rows[some], self._stretch(unit)), len(rows), RULE_TOLERANCE
            )
            self._unresolved = np.unique(owners[rows[left]]).tolist()
        return self._stretch(rule)

    def _rule_between_tests(self, followed: Flags, revealed: Ints) -> Rule:
        hidden = np.flatnonzero(followed & self.context.tests.varies[self.context.row_owners])
        cuts = cuts_at(self.hidden.sampler(hidden).cuts(), self.span)
        self._require_few_values(len(cuts))
        down = self.mean_chances[1]
        sampler, revealed = self.hidden.sampler(_sample(hidden, down)), _sample(revealed, down)

        def curves(times: Floats) -> Floats:
            return np.vstack((sampler.down_at(times), self._raw_down_at(revealed, times)))

        rule = rule_between(cuts, curves, self._highest_power)
        self._require_few_values(len(rule.times))
        return rule

    @cached_property
    def _highest_power(self) -> int:
        """How many parts are down together in an outage of the plant, on average and rounded well up."""
        context, owners = self.context, self.context.row_owners
        extremes = np.tile(self.mean_chances[1][: context.size], (2, 1))
        np.minimum.at(extremes[0], owners, self.mean_chances[1])
        np.maximum.at(extremes[1], owners, self.mean_chances[1])
        _, down, birnbaum = context.structure.evaluate(1 - extremes, extremes)
        orders = np.nan_to_num(ratio((abs(birnbaum) * extremes).sum(axis=1), down), posinf=0.0)
        return int(np.clip(np.ceil(orders.max() + 0.5), LEAST_POWER, HIGHEST_POWER))

    def _require_few_values(self, times: int) -> None:
        if times * len(self.context.row_owners) > limits.CURVE_VALUES:
            raise InputError(
                f"{self.context.instance.source}: the tests fall on so many dates that the plant must be "
                f"valued at {times:,} times or more, which for all its parts and actions passes the limit "
                f"of {limits.CURVE_VALUES:,} values. Shorten the `mission`, or give parts one `last_test`."
            )

    @cached_property
    def _profiled(self) -> Ints:
        """The rows whose failures are seen at once and take time to repair."""
        return np.sort(
            np.concatenate([np.zeros(0, dtype=np.int64), *(own for own, _ in self.outages.profiles)])
        )

    def chances_at(self, times: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """Each part's chances of being up and down, by [time, row]. With `weights` they keep their means."""
        down, rows = np.tile(self.mean_chances[1], (len(times), 1)), self._profiled
        own = self._raw_down_at(rows, times) if weights is None else self._down_at(rows, Rule(times, weights))
        down[:, rows] = np.minimum(own, 1.0).T
        if self.has_hidden:
            down[:, self.hidden.varies] = self.hidden.down_at(times).T
        return 1 - down, down

    def _stretch(self, unit: Rule) -> Rule:
        return Rule(unit.times * self.span, unit.weights)

    def _raw_down_at(self, rows: Ints, times: Floats) -> Floats:
        laws = self.laws.take(self.context.row_owners[rows])
        by_row = np.broadcast_to(times, (len(rows), len(times)))
        return self.outages.rates_at(rows, by_row) * laws.mean_within(by_row)

    def _down_at(self, rows: Ints, rule: Rule) -> Floats:
        return with_exact_means(self._raw_down_at(rows, rule.times), self.mean_chances[1][rows], rule)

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


def _sample(rows: Ints, down: Floats) -> Ints:
    """Some of these rows, evenly spread from the one that is down least to the one that is down most."""
    if len(rows) <= MOST_SAMPLED:
        return rows
    return np.sort(rows[np.argsort(down[rows])][np.linspace(0, len(rows) - 1, MOST_SAMPLED).astype(np.int64)])
