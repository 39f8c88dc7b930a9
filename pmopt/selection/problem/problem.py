"""A selective maintenance problem: the rules that a plan must obey, and an objective."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pmopt.arrays import Floats, Ints, as_floats
from pmopt.measures.table import Benefit, UserMeasure
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.durations import SECOND
from pmopt.plant.instance import Instance
from pmopt.plant.proof_tests.aim import aimed_at
from pmopt.plant.proof_tests.regime import PFD
from pmopt.selection.problem.amounts import round_up_to_float
from pmopt.selection.problem.least_plan import LeastPlan, least_plan
from pmopt.selection.problem.limits import Limit, limit_of
from pmopt.selection.problem.objectives import Objective, objective_for, objective_name
from pmopt.selection.problem.options import Options, options_of
from pmopt.selection.problem.rules import Rules
from pmopt.structure.system import Structure


@dataclass(frozen=True, eq=False)
class Problem:
    """Solvers see only the `limits`. Until those are narrowed, every plan that obeys the rules meets them.

    A plan's availability takes time to work out, so `shows_availability` is off where nobody will see it.
    """

    rules: Rules
    objective: Objective
    least: LeastPlan
    narrowed_limits: Sequence[Limit] | None = None
    shows_availability: bool = True
    fixed_intervals: Mapping[int, int] = field(default_factory=dict)

    @property
    def structure(self) -> Structure:
        return self.objective.structure

    @property
    def factors(self) -> tuple[int, ...]:
        """The parts over which the score separates. They are in series, unless the plant is taken whole."""
        stations = self.objective.stations
        return self.structure.factors if stations is None else stations.parts

    @property
    def baseline(self) -> Ints:
        return self.least.rows

    @property
    def warnings(self) -> list[str]:
        shutdown = self.rules.shutdown
        if shutdown is None or shutdown.is_exact or shutdown.tick <= SECOND:
            return self.objective.warnings
        tick = float(shutdown.tick)
        rounding = f"The timetable rounds each duration down to a multiple of {tick:.2g} hours."
        return [*self.objective.warnings, rounding]

    @property
    def least_budget(self) -> float:
        return round_up_to_float(self.rules.spend(self.baseline))

    @cached_property
    def limits(self) -> Sequence[Limit]:
        return self.narrowed_limits or [limit_of(resource) for resource in self.rules.resources]

    @property
    def is_exact(self) -> bool:
        """Whether every plan within the limits obeys the rules."""
        return not self.rules.has_queues and all(limit.step == 1 for limit in self.limits)

    @cached_property
    def options(self) -> Options:
        resources = [limit.coarse for limit in self.limits]
        return options_of(self.rules, self.objective, resources, self.fixed_intervals)

    @cached_property
    def chances(self) -> tuple[Floats, Floats]:
        """p and q for each option at each of the objective's times.

        If the system must keep running, one more time follows. It is the present, at which a component works
        for certain unless it is stopped. A standby group's chances are in `objective.chances.groups`.
        """
        rules, rows = self.rules, self.options.rows
        p, q = self.objective.chances.p[:, rows].T, self.objective.chances.q[:, rows].T
        if rules.run_together:
            stopped = as_floats(rules.is_stopped[rows, None])
            p, q = np.hstack((p, 1 - stopped)), np.hstack((q, stopped))
        return np.ascontiguousarray(p), np.ascontiguousarray(q)

    def at(self, **changes: Any) -> "Problem":
        """The same objective under other limits."""
        context = DecisionContext(self.rules.context.instance.at(**changes))
        rules = Rules(context, only_useful_work=self.rules.only_useful_work)
        return Problem(rules, self.objective.covering(rules.allowed_actions), least_plan(rules))

    def with_lower_budget(self, budget: float) -> "Problem":
        rules = self.rules.with_lower_budget(budget)
        least = self.least if budget >= self.least_budget else least_plan(rules)
        return Problem(rules, self.objective, least)

    def counting_budget(self) -> "Problem":
        """The same problem with the budget kept as its first resource, even if it cannot run out."""
        money, *others = self.rules.resources
        return self.narrowed_to([limit_of(each) for each in (money._replace(is_counted=True), *others)])

    def narrowed_to(self, limits: Sequence[Limit]) -> "Problem":
        return replace(self, narrowed_limits=limits)


def problem_for(
    instance: Instance, objective: str | UserMeasure | None = None, benefit: Benefit | None = None
) -> Problem:
    name = "" if callable(objective) else objective_name(DecisionContext(instance), objective)
    is_default = objective is None and not instance.is_given("objective") and instance.components.has_lives
    rules = Rules(DecisionContext(aimed_at(instance, name)), only_useful_work=is_default and name != PFD)
    return Problem(rules, objective_for(rules, objective, benefit), least_plan(rules))
