"""What a plant's failures cost and how long they last, when each is mended as it comes."""

from functools import cached_property

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import InputError, spell
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.failures import availabilities, expected_failures


class Repairs:
    """`failure_costs` and `times` go by component, and the other arrays by row of `context.futures`."""

    def __init__(self, context: DecisionContext) -> None:
        self._context, self._components = context, context.components
        self._can_fail = ~context.components.has_fixed_probability

    @cached_property
    def failure_costs(self) -> Floats:
        """The cost of a failure: the repair, and the `system_cost` too if the part has no backup."""
        components, context = self._components, self._context
        repair = components.needed("repair_cost", context.purpose, self._can_fail & components.maintainable)
        return repair + components.given("system_cost", 0.0) * context.structure.critical

    @property
    def knows_times(self) -> bool:
        return not np.any(np.isnan(self._components.mean_repair_time) & self._can_fail)

    @cached_property
    def times(self) -> Floats:
        """Mean repair times, in the unit of the lives."""
        means, units = self._components.mean_repair_time, self._context.instance.units
        hint = ", or choose an objective that needs none"
        missing = np.isnan(means) & self._can_fail
        self._components.refuse_missing(missing, "repair_time", self._context.purpose, hint)
        if not self.has_one_clock:
            raise InputError(
                f"{self._context.instance.source}: {self._context.purpose} sets repair times against the "
                f"lives, which are in {units.time}. Give the lives in a unit of time."
            )
        return np.nan_to_num(means)

    @property
    def has_one_clock(self) -> bool:
        units = self._context.instance.units
        return not units.time.base or units.work == units.time or not self._can_fail.any()

    @property
    def length(self) -> float:
        context = self._context
        if context.situation.mission is None:
            raise InputError(
                f"{context.instance.source}: {context.purpose} needs a `mission`, the time ahead over which "
                f"failures are counted. Add it to `situation`, or pass {spell('mission')}."
            )
        return context.situation.mission

    @property
    def _length_for_failures(self) -> float:
        return self.length if self._can_fail.any() else 0.0

    @cached_property
    def failures(self) -> Floats:
        context = self._context
        return expected_failures(context.futures, self._length_for_failures, context.situation.repair)

    @cached_property
    def availabilities(self) -> tuple[Floats, Floats]:
        """The share of the mission for which each part is up, and the share for which it is down."""
        context = self._context
        times = np.concatenate((self.times, self.times[context.actions.component]))
        return availabilities(context.futures, self.failures, times, self._length_for_failures)
