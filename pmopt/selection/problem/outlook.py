"""What lies ahead of each plan: its chances without repair and with it, allowing for spares that wait."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import InputError
from pmopt.measures.lim import life_curves
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.quadrature import rule_for
from pmopt.plant.standby.combinations import GroupValues
from pmopt.plant.standby.lasting import lasting
from pmopt.runtime import limits
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.selection.problem.chances import RowChances, with_groups
from pmopt.selection.problem.combinations import Combinations
from pmopt.selection.problem.downtime import Downtime, RepairedChances

# With no more rows than this, a plan's slower figures are shown whatever the objective is.
FEW_ROWS = 4000
# With more combinations than this, a figure that is only shown is worked out for each plan by itself.
FEW_COMBINATIONS = 2000

Figure = TypeVar("Figure")


class Outlook:
    """Standby groups are valued only for the `wanted` rows, which must hold a row of every component."""

    def __init__(self, context: DecisionContext, wanted: Ints, downtime: Downtime | None = None) -> None:
        self._context, self._wanted = context, wanted
        self.downtime = downtime or Downtime(context)

    @cached_property
    def combinations(self) -> Combinations:
        return Combinations(self._context, self._context.standby.groups, self._wanted)

    def covering(self, rows: Ints) -> "Outlook":
        """An outlook that can value these rows too. It is this one if that can."""
        context = self._context
        if not (context.standby.groups and context.components.has_lives) or self.combinations.covers(rows):
            return self
        return Outlook(context, np.union1d(self._wanted, rows), self.downtime)

    def lasting_the_mission(self, with_failures: bool) -> tuple[RowChances, list[GroupValues]]:
        context, (p, q) = self._context, self._context.mission_chances
        times = np.array([context.situation.mission or 0.0])
        groups = self.combinations.value(lambda batch: lasting(context, batch, times, with_failures), 1)
        return with_groups(p[None], q[None], context.row_owners, self.combinations, groups), groups

    @cached_property
    def mission_chances(self) -> RowChances:
        return self.lasting_the_mission(with_failures=False)[0]

    @cached_property
    def repaired(self) -> RepairedChances:
        return self.downtime.chances(self.combinations)

    def life_chances(self) -> tuple[RowChances, Floats]:
        """The chances at the points of a quadrature rule for the mean residual life, and its weights."""
        context, combinations = self._context, self.combinations
        if not combinations.groups or context.condition.has_fixed_probability.any():
            p, q, weights = life_curves(context)  # It refuses fixed probabilities.
            return RowChances(p, q), weights
        structure, owner = context.grouped_structure.static, context.row_owners
        structure.require_coherent(context.purpose)
        rows, starts = (
            np.argsort(owner, kind="stable"),
            np.searchsorted(np.sort(owner), np.arange(context.size)),
        )

        def chances_at(times: Floats) -> RowChances:
            groups = combinations.value(lambda batch: lasting(context, batch, times), len(times))
            return with_groups(*context.futures.lasting(times), owner, combinations, groups)

        def worst_and_best(chances: RowChances) -> Floats:
            p, q = np.stack([chances.extremes(rows, starts, best) for best in (False, True)], axis=2)
            return structure.evaluate(p, q, with_birnbaum=False).reliability

        def all_curves(times: Floats) -> Floats:
            # A spare outlasts each member's own curve, so the rule must follow the groups' curves too.
            chances = chances_at(times)
            assert chances.groups is not None
            system, parts = worst_and_best(chances), np.hstack((chances.p, chances.groups.p))
            return np.hstack((system, (parts + 1e-5) * system[:, 1:]))

        most_points = limits.CURVE_VALUES // (len(owner) + combinations.count)
        rule = rule_for(context, lambda times: worst_and_best(chances_at(times)), all_curves, most_points)
        return chances_at(rule.times), rule.weights

    def reliability(self, plan: Ints) -> tuple[float, float] | None:
        """The plan's chances of lasting the mission and of not lasting it, if they can be worked out."""

        def work_out(outlook: Outlook) -> tuple[float, float]:
            p, q = outlook.mission_chances.of_plan(plan)
            outcome = self._context.grouped_structure.static.evaluate(p[0], q[0], with_birnbaum=False)
            return float(outcome.reliability), float(outcome.unreliability)

        return self._shown(work_out, "mission_chances", plan) if self._context.knows_mission else None

    def reliability_losses(self, plan: Ints, is_needed: bool) -> Floats | None:
        """By component, the reliability that is lost without its job, if that is needed or quick to find."""
        context = self._context

        def work_out(outlook: Outlook) -> Floats:
            chances = outlook.mission_chances
            birnbaum = context.grouped_structure.static.evaluate(*chances.of_plan(plan)).birnbaum
            return -chances.system_rises(plan, context.row_owners, birnbaum)[0, : context.size]

        rows = np.append(plan, np.arange(context.size))
        is_wanted = is_needed or not context.standby.groups or len(context.row_owners) <= FEW_ROWS
        return self._shown(work_out, "mission_chances", rows) if context.knows_mission and is_wanted else None

    def availability(self, plan: Ints, is_needed: bool) -> tuple[float, float] | None:
        """The plan's shares of time up and down, if they are known and either needed or quick to work out."""
        context, repairs = self._context, self.downtime.repairs
        is_known = context.knows_mission and repairs.knows_times and repairs.has_one_clock
        is_known &= context.situation.mission is not None or not repairs.has_hidden
        is_wanted = is_needed or len(context.row_owners) <= FEW_ROWS
        if not (is_known and is_wanted):
            return None
        return self._shown(lambda outlook: outlook.shares_of_time(plan), "repaired", plan)

    def shares_of_time(self, plan: Ints) -> tuple[float, float]:
        stations, chances, _ = self.repaired
        logarithm = min(stations.log_chance(*chances.of_plan(plan)), 0.0)
        return math.exp(logarithm), 0.0 - math.expm1(logarithm)

    @cached_property
    def at_peak_times(self) -> RowChances | None:
        times = self.downtime.peak_times
        return None if times is None else self.downtime.through_time(times, self.combinations)

    def peak(self, plan: Ints) -> float | None:
        """The plan's largest chance of being down, under `pfd` or with hidden failures."""

        def work_out(outlook: Outlook) -> float | None:
            chances = outlook.at_peak_times
            return None if chances is None else float(self._chances_of_being_down(chances, plan).max())

        is_wanted = self.downtime.repairs.has_hidden or self._context.situation.objective == PFD
        return self._shown(work_out, "at_peak_times", plan) if is_wanted else None

    def down_at(self, plan: Ints, times: Floats) -> Floats:
        """The plan's chance of being down at each of these times."""
        own = Combinations(self._context, self._context.standby.groups, plan)
        return self._chances_of_being_down(self.downtime.through_time(times, own), plan)

    def _chances_of_being_down(self, chances: RowChances, plan: Ints) -> Floats:
        structure = self._context.grouped_structure.static
        return structure.evaluate(*chances.of_plan(plan), with_birnbaum=False).unreliability

    def _shown(self, work_out: Callable[["Outlook"], Figure], table: str, rows: Ints) -> Figure | None:
        """A figure that is only shown must not refuse a plan, nor be cut short by the search's time limit."""
        if not (self._context.standby.groups or self.downtime.repairs.has_hidden):
            return work_out(self)
        outlook = self.covering(rows)
        if table not in vars(outlook) and outlook.combinations.count > FEW_COMBINATIONS:
            outlook = Outlook(self._context, rows, self.downtime)
        try:
            with Clock().governing():
                return work_out(outlook)
        except InputError as error:
            log.info("A figure of the plan is left out: %s", error)
            return None
