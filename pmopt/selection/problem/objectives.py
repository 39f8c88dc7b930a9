"""The objectives. A plan takes one row for each component, and solvers maximise its score:

    Σ linear[row] + Σ joint[combination] − spend_weight · set-up costs + the system's term + pairwise terms

A plan takes one combination in each standby group. The system's term rises with Σ_t weights[t] · φ(chances at
time t), where φ is the system's reliability, or with the product of such sums over the system's `stations`.
Each objective uses only some of these terms.
"""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, log_of, rise
from pmopt.errors import InputError, spell
from pmopt.measures.cicmi import pair_matrix, saving_alone
from pmopt.measures.table import MEASURES, Benefit, Measure, UserMeasure, known_name, measure_for
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.proof_tests.aim import default_objective
from pmopt.plant.proof_tests.regime import PFD
from pmopt.runtime import limits
from pmopt.selection.problem.chances import RowChances
from pmopt.selection.problem.combinations import Combinations, rows_to_value
from pmopt.selection.problem.outlook import Outlook
from pmopt.selection.problem.rules import Rules
from pmopt.selection.problem.stations import Stations
from pmopt.solvers.stopping import TOLERANCE

# These objectives are integrals, which have this relative error.
BY_QUADRATURE, QUADRATURE_ERROR = ("life", "lim", "lim-cost"), 1e-8


class Objective:
    """A plan's `score` is higher if it is better, and keeps every digit. Its `value` is what users see.

    A measure takes every part as independent, so its `structure` and its `combinations` have no groups.
    """

    is_index = False
    is_minimised = False
    counts_repairs = False
    spend_weight = 0.0

    def __init__(self, name: str, rules: Rules) -> None:
        self.name = name
        self.rules = rules
        context, rows = rules.context, len(rules.owner)
        self.structure = context.structure if self.is_index else context.grouped_structure
        self.outlook = Outlook(context, rows_to_value(context, rules.allowed))
        self.warnings: list[str] = []
        self.linear: Floats = np.zeros(rows)
        self.joint: Floats = np.zeros(0)
        self.chances = RowChances(np.zeros((0, rows)), np.zeros((0, rows)))
        self.weights: Floats = np.zeros(0)
        self._stations: Stations | None = None
        self._take_terms()

    def _take_terms(self) -> None:
        """Set the terms that come from the `outlook`."""

    def for_rules(self, rules: Rules) -> "Objective":
        """The same kind of objective, worked out afresh for the plant and situation of these rules."""
        return type(self)(self.name, rules)

    @property
    def doubts(self) -> list[str]:
        """A sentence for each way in which the plant lies outside the range of the formulas for repairs."""
        return self.outlook.downtime.repairs.doubts if self.counts_repairs else []

    def doubts_at(self, plan: Ints, called: str = "the plan") -> list[str]:
        """The `doubts`, which hold for every plan, and any about this one."""
        if not self.counts_repairs or self.stations is None:
            return self.doubts
        return self.outlook.downtime.doubts_at(plan, self.chances, called) + self.doubts

    def covering(self, rows: Ints) -> "Objective":
        """The same objective, made able to score plans with these rows, which its own rules may bar."""
        if (outlook := self.outlook.covering(rows)) is self.outlook:
            return self
        wider = copy.copy(self)
        wider.outlook = outlook
        wider._take_terms()
        return wider

    @property
    def stations(self) -> Stations | None:
        """The stations whose means over time are multiplied, if the score has such a term."""
        return None

    @property
    def price(self) -> float:
        """What a chance of 1 at every time is worth."""
        return float(self.weights.sum())

    @property
    def combinations(self) -> Combinations | None:
        """The standby groups' combinations, if they bear on the score."""
        return self.outlook.combinations if self.chances.groups or len(self.joint) else None

    def score(self, plan: Ints) -> float:
        setups = self.rules.setup_cost[self.rules.setups_of(plan)].sum() if self.spend_weight else 0.0
        joint = self.joint[self.outlook.combinations.taken_by(plan)].tolist() if len(self.joint) else []
        linear = math.fsum(self.linear[plan].tolist() + joint) - self.spend_weight * setups
        return linear + self.system_score(*self.chances.of_plan(plan))

    def system_score(self, p: Floats, q: Floats) -> float:
        """The part of the score that comes from components having these chances."""
        return 0.0

    def scores_from_system(self, p: Floats, q: Floats) -> Floats:
        """The same part of the score, from the system's chances.

        Their last axis runs over the times. With `stations`, it holds only the product of their means.
        """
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
        noise = TOLERANCE * float(np.abs(np.append(self.linear, self.joint)).max())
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
        if len(self.joint):
            now, after = self.outlook.combinations.switches(plan)
            gains[self.outlook.combinations.rows] += self.joint[after] - self.joint[now]
        if len(self.weights):
            p, q = self.chances.of_plan(plan)
            static = self.structure.static
            slopes = self.stations.slopes(p, q) if self.stations else static.evaluate(p, q).birnbaum
            gains += self.weights @ self.chances.system_rises(plan, self.rules.owner, slopes)
        return gains

    def could_help(self) -> Flags:
        """The rows that are better in some respect than leaving the component alone."""
        owner, (p, q, _) = self.rules.owner, self.chances
        helps = (self.linear > self.linear[owner]) | np.any(rise(p[:, owner], q[:, owner], p, q) > 0, axis=0)
        if self.combinations:  # What an action does for a group depends on the actions of the other members.
            helps |= self.combinations.offsets != self.combinations.offsets[owner]
        return np.asarray(helps)


class IndexSum(Objective):
    """A measure, summed over the chosen components."""

    is_index = True

    def __init__(self, measure: Measure, rules: Rules) -> None:
        super().__init__(measure.name, rules)
        self._measure = measure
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

    def for_rules(self, rules: Rules) -> Objective:
        return IndexSum(self._measure, rules)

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


class OverStations(Objective):
    """An objective that takes the system's chance as a product over `stations`, so that it is separable."""

    @property
    def stations(self) -> Stations | None:
        """Unless the objective has set others, they are the structure's factors, at one time."""
        if self._stations is None and len(self.weights):
            self._stations = Stations(self.structure.static, self.structure.factors, np.ones(1))
        return self._stations

    def _log_chance(self, p: Floats, q: Floats) -> float:
        return 0.0 if self.stations is None else self.stations.log_chance(p, q)


class Reliability(OverStations):
    """The score is the log reliability, which tells 1 − 1e-20 from 1 and adds up along a series."""

    def _take_terms(self) -> None:
        self.chances, self.weights = self.outlook.mission_chances, np.ones(1)

    def system_score(self, p: Floats, q: Floats) -> float:
        return self._log_chance(p, q)

    def scores_from_system(self, p: Floats, q: Floats) -> Floats:
        return log_of(p[..., 0], q[..., 0])

    def value_of(self, score: float) -> float:
        return math.exp(min(score, 0.0))

    def allowance(self, score: float, gap: float) -> float:
        return math.log1p(gap)

    def rounding_at(self, value: float) -> float:
        return TOLERANCE * max(0.0, min(value, 1 - value))


class Availability(Reliability):
    """The product of the stations' mean availabilities over the mission."""

    counts_repairs = True

    def _take_terms(self) -> None:
        self._stations, self.chances, _ = self.outlook.repaired
        self.weights = self._stations.weights

    def allowance(self, score: float, gap: float) -> float:
        """The gap is a share of the unavailability, as most plans are within 1% of the best availability."""
        return math.log1p(gap * min(math.expm1(min(-score, 1.0)), 1.0))


class ProbabilityOfFailureOnDemand(Availability):
    """The mean chance that the plant is down, with every part in its structure and every test counted."""

    is_minimised = True

    def value_of(self, score: float) -> float:
        return 0.0 - math.expm1(min(score, 0.0))


class MeanResidualLife(Objective):
    def _take_terms(self) -> None:
        self.chances, self.weights = self.outlook.life_chances()

    def system_score(self, p: Floats, q: Floats) -> float:
        return float(self.structure.static.evaluate(p, q, with_birnbaum=False).reliability @ self.weights)


class Tally(NamedTuple):
    """An amount that adds up over a plan's rows, and over the combinations that it takes in the groups."""

    by_row: Floats
    by_combination: Floats


class Cost(OverStations):
    """The spend, plus the parts' expected costs, plus a `price` on the chance that the system is down."""

    is_minimised = True
    spend_weight = 1.0

    def system_score(self, p: Floats, q: Floats) -> float:
        return self.price * math.expm1(self._log_chance(p, q))

    def scores_from_system(self, p: Floats, q: Floats) -> Floats:
        return np.asarray(-self.price * q.sum(axis=-1))

    def _tally(self, rates: Floats, by_row: Floats, by_group: Sequence[Floats]) -> Tally:
        """Amounts at each component's rate. A member's amount comes from its group, and not from its row."""
        combinations = self.outlook.combinations
        own = np.where(combinations.is_member, 0.0, rates)[self.rules.owner] * by_row
        return Tally(own, combinations.weighted_sums(by_group, rates))

    def _charge(self, *costs: Tally) -> None:
        self.linear = -(self.rules.cost + sum(each.by_row for each in costs))
        self.joint = -np.sum([each.by_combination for each in costs], axis=0)

    def total(self, tally: Tally, plan: Ints) -> float:
        taken = self.outlook.combinations.taken_by(plan)
        return float(tally.by_row[plan].sum() + tally.by_combination[taken].sum())


class MissionCost(Cost):
    """Under `cost`, nothing is repaired until the mission ends."""

    def _take_terms(self) -> None:
        context, components = self.rules.context, self.rules.context.components
        if context.instance.outage_cost is None:
            raise InputError(
                f"{context.instance.source}: `cost` needs `outage_cost`, the cost of a system failure "
                "during the mission. Add it at the top level."
            )
        self.chances, groups = self.outlook.lasting_the_mission(with_failures=True)
        self.weights = np.array([context.instance.outage_cost])
        repair = components.needed("repair_cost", context.purpose, components.maintainable)
        self._charge(self._tally(repair, context.mission_chances[1], [each.failures for each in groups]))


class TotalCost(Cost):
    """Under `total-cost`, every failure is repaired, and the plant pays for the time that it is down.

    Besides the spend and that downtime, a plan pays `failure_costs`, the parts' `own_downtime_costs`, and the
    `test_costs` of the parts whose intervals are not chosen.
    """

    counts_repairs = True

    @property
    def doubts(self) -> list[str]:
        return super().doubts + self.outlook.downtime.repairs.cost_doubts

    def _take_terms(self) -> None:
        instance, outlook, repairs = self.rules.context.instance, self.outlook, self.outlook.downtime.repairs
        failure_costs, own_costs = repairs.failure_costs, instance.own_downtime_costs
        if instance.downtime_cost:
            self._stations, self.chances, groups = outlook.repaired
            self.weights = instance.downtime_cost * repairs.length * self._stations.weights
        else:
            groups = outlook.downtime.failures_in_groups(outlook.combinations)
        failures = repairs.failures, [each.failures for each in groups]
        downtimes = repairs.downtimes if own_costs.any() else np.zeros(len(self.rules.owner))
        self.failures = self._tally(np.ones(self.rules.size), *failures)
        self.failure_costs = self._tally(failure_costs, *failures)
        self.own_downtime_costs = self._tally(own_costs, downtimes, [each.downtimes for each in groups])
        tests, context = instance.proof_tests, self.rules.context
        is_as_today = np.append(np.ones(context.size, dtype=np.bool_), context.interval_actions.interval < 0)
        today = tests.costs_over(repairs.span)[self.rules.owner] * is_as_today
        self.test_costs = Tally(today, np.zeros(len(self.failures.by_combination)))
        self._charge(self.failure_costs, self.own_downtime_costs, self.test_costs)


OUTCOMES: dict[str, Callable[[str, Rules], Objective]] = {
    "reliability": Reliability,
    "life": MeanResidualLife,
    "cost": MissionCost,
    "availability": Availability,
    "total-cost": TotalCost,
    PFD: ProbabilityOfFailureOnDemand,
    "cicmi-group": GroupSaving,
}


def objective_name(context: DecisionContext, wanted: str | None = None) -> str:
    place = context.instance.objective_place if wanted is None else spell("objective")
    return known_name(
        wanted or default_objective(context.instance), [*OUTCOMES, *MEASURES], place, "objective"
    )


def objective_for(
    rules: Rules, wanted: str | UserMeasure | None = None, benefit: Benefit | None = None
) -> Objective:
    if not callable(wanted):
        wanted = objective_name(rules.context, wanted)
        if wanted in OUTCOMES:
            rules.context.purpose = f"`{wanted}`"
            return OUTCOMES[wanted](wanted, rules)
    return IndexSum(measure_for(wanted, benefit), rules)
