"""The objectives. A plan takes one row for each component, and solvers maximise its score:

    Σ linear[row] − spend_weight · set-up costs + Σ_t weights[t] · φ(chances at time t) + pairwise terms

φ is the system's reliability. Each objective uses only some of these terms.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, log_of, rise
from pmopt.errors import InputError, spell
from pmopt.measures.cicmi import pair_matrix, saving_alone
from pmopt.measures.table import MEASURES, Benefit, Measure, UserMeasure, known_name, measure_for
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.repairs import Repairs
from pmopt.runtime import limits
from pmopt.selection.problem.chances import RowChances, add_groups, life_chances, mission_chances
from pmopt.selection.problem.rules import Rules
from pmopt.solvers.stopping import TOLERANCE

# These objectives are integrals, which have this relative error.
BY_QUADRATURE, QUADRATURE_ERROR = ("life", "lim", "lim-cost"), 1e-8
# With no more rows than this, a plan's availability is shown whatever the objective is.
FEW_ROWS = 4000


class Objective:
    """A plan's `score` is higher if it is better, and keeps every digit. Its `value` is what users see."""

    is_index = False
    is_minimised = False
    counts_repairs = False
    spend_weight = 0.0

    def __init__(self, name: str, rules: Rules) -> None:
        self.name = name
        self.rules = rules
        self.structure = rules.context.structure.static
        self.warnings: list[str] = []
        self.linear: Floats = np.zeros(len(rules.owner))
        self.chances = RowChances(np.zeros((0, len(rules.owner))), np.zeros((0, len(rules.owner))))
        self.weights: Floats = np.zeros(0)

    @cached_property
    def repairs(self) -> Repairs:
        return Repairs(self.rules.context)

    @cached_property
    def mission_chances(self) -> RowChances:
        return mission_chances(self.rules.context)

    @cached_property
    def availability_chances(self) -> RowChances:
        context = self.rules.context
        return add_groups(
            context, *self.repairs.mean_chances, lambda group, rows: group.availabilities(context, rows)
        )

    @cached_property
    def availabilities(self) -> RowChances | None:
        """Each row's shares of time up and down, if they are known and either needed or quick to work out."""
        context = self.rules.context
        is_quick = len(self.rules.owner) <= FEW_ROWS and not context.structure.group_gates
        is_known = context.knows_mission and self.repairs.knows_times and self.repairs.has_one_clock
        return self.availability_chances if (self.counts_repairs or is_quick) and is_known else None

    def score(self, plan: Ints) -> float:
        setups = self.rules.setup_cost[self.rules.setups_of(plan)].sum() if self.spend_weight else 0.0
        linear = math.fsum(self.linear[plan].tolist()) - self.spend_weight * setups
        return linear + self.system_score(*self.chances.of_plan(plan))

    def system_score(self, p: Floats, q: Floats) -> float:
        """The part of the score that comes from components having these chances."""
        if not len(self.weights):
            return 0.0
        system = self.structure.evaluate(p, q, with_birnbaum=False)
        return float(self.scores_from_system(system.reliability, system.unreliability))

    def scores_from_system(self, p: Floats, q: Floats) -> Floats:
        """The same part of the score, from the system's chances. Their last axis runs over the times."""
        return p @ self.weights

    def value_of(self, score: float) -> float:
        return 0.0 - score if self.is_minimised else score

    def value(self, plan: Ints) -> float:
        return self.value_of(self.score(plan))

    def bound_of(self, score: float) -> float:
        """The best value that a plan can have if none scores above this."""
        return self.value_of(score)

    def reaches(self, value: float, target: float) -> bool:
        """Whether the value meets the target, or misses it by no more than its own rounding."""
        return self.shortfall(value, target) <= self.rounding_at(target) + 2 * math.ulp(target)

    def rounding_at(self, value: float) -> float:
        return (QUADRATURE_ERROR if self.name in BY_QUADRATURE else TOLERANCE) * abs(value)

    def clearly_beats(self, score: float, other: float) -> bool:
        """Whether one score beats another by more than an outside solver's tolerances could hide."""
        noise = TOLERANCE * float(np.abs(self.linear).max())
        return score > other and not math.isclose(score, other, rel_tol=1e-9, abs_tol=noise)

    def shortfall(self, value: float, best: float) -> float:
        """How much worse one value is than another. It is negative if it is better."""
        return value - best if self.is_minimised else best - value

    def allowance(self, score: float, gap: float) -> float:
        """How far above this score a bound may lie, for a relative gap in value."""
        return gap * abs(score)

    def gains(self, plan: Ints) -> Floats:
        """For each row, the exact gain from switching its component to it. Set-ups are not counted."""
        gains = self.linear - self.linear[plan[self.rules.owner]]
        if len(self.weights):
            birnbaum = self.structure.evaluate(*self.chances.of_plan(plan)).birnbaum
            gains += self.weights @ self.chances.system_rises(plan, self.rules.owner, birnbaum)
        return gains

    def could_help(self) -> Flags:
        """The rows that are better in some respect than leaving the component alone."""
        owner, (p, q, groups) = self.rules.owner, self.chances
        helps = (self.linear > self.linear[owner]) | np.any(rise(p[:, owner], q[:, owner], p, q) > 0, axis=0)
        for group in groups:  # A member's own chance does not tell what its action does for the group.
            helps[group.rows] = True
        return np.asarray(helps)


class IndexSum(Objective):
    """A measure, summed over the chosen components."""

    is_index = True

    def __init__(self, measure: Measure, rules: Rules) -> None:
        super().__init__(measure.name, rules)
        self._index = np.concatenate((np.zeros(rules.size), measure.of_actions(rules.context)))
        finite = np.isfinite(self._index)
        # An infinite index comes before any sum of finite ones.
        above_all = 2 * float(np.abs(self._index[finite]).sum()) or 1.0
        self.linear = np.nan_to_num(self._index, nan=0.0, posinf=above_all, neginf=-above_all)
        can_be_infinite = np.isposinf(self._index).any()
        self._least_infinite_score = above_all / 2 if can_be_infinite else math.inf
        undefined, infinite = "undefined, and counts as 0,", "infinite, and so comes first,"
        for odd, treatment in ((np.isnan, undefined), (np.isposinf, infinite)):
            if len(rows := np.unique(rules.owner[odd(self._index) & rules.allowed])):
                self.warnings.append(f"`{self.name}` is {treatment} for {rules.ids(rows)}.")

    def value(self, plan: Ints) -> float:
        index = self._index[plan]
        if np.isinf(index).any():
            return math.inf if np.isposinf(index).any() else -math.inf
        return self.score(plan)

    def bound_of(self, score: float) -> float:
        return math.inf if score >= self._least_infinite_score else score


class GroupSaving(Objective):
    """`cicmi-group` is the exact fall in the expected cost of Dui et al., which is quadratic in the plan."""

    is_index = True

    def __init__(self, name: str, rules: Rules) -> None:
        super().__init__(name, rules)
        self.linear = np.concatenate((np.zeros(rules.size), saving_alone(rules.context)))
        rises = np.concatenate((np.zeros(rules.size), rules.context.rises))
        self.rises: Floats = rises * rules.context.gate[rules.owner]
        if rules.size > limits.PAIRED_COMPONENTS:
            raise InputError(
                "`cicmi-group` has a term for every pair, and its limit is "
                f"{limits.PAIRED_COMPONENTS} components. Use `cicmi` or `cost` in its place."
            )

    @cached_property
    def pairs(self) -> Floats:
        return pair_matrix(self.rules.context, np.arange(self.rules.size))

    def score(self, plan: Ints) -> float:
        return super().score(plan) + float(self.rises[plan] @ self.pairs @ self.rises[plan]) / 2

    def gains(self, plan: Ints) -> Floats:
        owner = self.rules.owner
        with_others = (self.pairs @ self.rises[plan])[owner] * (self.rises - self.rises[plan][owner])
        return np.asarray(super().gains(plan) + with_others)

    def could_help(self) -> Flags:
        starts = self.rules.context.action_starts[:-1]
        largest = np.maximum.reduceat(np.abs(self.rises[self.rules.size :]), starts)
        return np.asarray(self.linear + (self.pairs @ largest)[self.rules.owner] * np.abs(self.rises) > 0)


class Reliability(Objective):
    """The score is the log reliability, which tells 1 − 1e-20 from 1 and adds up along a series."""

    def __init__(self, name: str, rules: Rules) -> None:
        super().__init__(name, rules)
        chances = self.availability_chances if self.counts_repairs else self.mission_chances
        self.chances, self.weights = chances.as_one_point(), np.ones(1)

    def system_score(self, p: Floats, q: Floats) -> float:
        return self.structure.log_reliability(p, q)

    def scores_from_system(self, p: Floats, q: Floats) -> Floats:
        return log_of(p[..., 0], q[..., 0])

    def value_of(self, score: float) -> float:
        return math.exp(min(score, 0.0))

    def allowance(self, score: float, gap: float) -> float:
        return math.log1p(gap)

    def rounding_at(self, value: float) -> float:
        return TOLERANCE * max(0.0, min(value, 1 - value))


class Availability(Reliability):
    """The system's reliability function, applied to each part's mean availability over the mission."""

    counts_repairs = True

    def allowance(self, score: float, gap: float) -> float:
        """The gap is a share of the unavailability, as most plans are within 1% of the best availability."""
        return math.log1p(gap * min(math.expm1(min(-score, 1.0)), 1.0))


class MeanResidualLife(Objective):
    def __init__(self, name: str, rules: Rules) -> None:
        super().__init__(name, rules)
        self.chances, self.weights = life_chances(rules.context)


class Cost(Objective):
    """The spend, plus an expected cost for each row, plus a price on the chance that the system is down."""

    is_minimised = True
    spend_weight = 1.0

    def scores_from_system(self, p: Floats, q: Floats) -> Floats:
        return -(q @ self.weights)

    def _require_independent_failures(self, failure_costs: Floats) -> None:
        """A dependent group gives only its own chance, and not how often each of its members fails."""
        for group in self.rules.context.structure.dependent_groups:
            if failure_costs[group.members].any():
                raise group.refusal(f"Pricing each failure, as `{self.name}` does,")


class MissionCost(Cost):
    """Under `cost`, nothing is repaired until the mission ends."""

    def __init__(self, name: str, rules: Rules) -> None:
        super().__init__(name, rules)
        context, components = rules.context, rules.context.components
        if context.instance.outage_cost is None:
            raise InputError(
                f"{context.instance.source}: `cost` needs `outage_cost`, the cost of a system failure "
                "during the mission. Add it at the top level."
            )
        self.chances = self.mission_chances.as_one_point()
        self.weights = np.array([context.instance.outage_cost])
        repair = components.needed("repair_cost", context.purpose, components.maintainable)
        self._require_independent_failures(repair)
        self.linear = -(rules.cost + repair[rules.owner] * self.mission_chances.q)


class TotalCost(Cost):
    """Under `total-cost`, every failure is repaired, and the plant pays for the time that it is down."""

    counts_repairs = True

    def __init__(self, name: str, rules: Rules) -> None:
        super().__init__(name, rules)
        context, repairs = rules.context, self.repairs
        self._require_independent_failures(repairs.failure_costs)
        self.failure_costs = repairs.failure_costs[rules.owner] * repairs.failures
        self.linear = -(rules.cost + self.failure_costs)
        if context.instance.downtime_cost:
            self.chances = self.availability_chances.as_one_point()
            self.weights = np.array([context.instance.downtime_cost * repairs.length])


OUTCOMES: dict[str, Callable[[str, Rules], Objective]] = {
    "reliability": Reliability,
    "life": MeanResidualLife,
    "cost": MissionCost,
    "availability": Availability,
    "total-cost": TotalCost,
    "cicmi-group": GroupSaving,
}


def objective_name(context: DecisionContext, wanted: str | None = None) -> str:
    place = context.instance.objective_place if wanted is None else spell("objective")
    return known_name(wanted or context.situation.objective, [*OUTCOMES, *MEASURES], place, "objective")


def objective_for(
    rules: Rules, wanted: str | UserMeasure | None = None, benefit: Benefit | None = None
) -> Objective:
    if not callable(wanted):
        wanted = objective_name(rules.context, wanted)
        if wanted in OUTCOMES:
            rules.context.purpose = f"`{wanted}`"
            return OUTCOMES[wanted](wanted, rules)
    return IndexSum(measure_for(wanted, benefit), rules)
