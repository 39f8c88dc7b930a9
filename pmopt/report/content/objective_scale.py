"""How a report speaks of an objective's values: as they are, or for small risks as the chance of failure."""

import math
from typing import NamedTuple

from pmopt.plant.instance import Instance
from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS
from pmopt.report import wording
from pmopt.report.content.proof_tests import PFD_IN_WORDS
from pmopt.selection.problem.plan import Plan

# Below this chance of failure, reliabilities all look alike.
SMALL_RISK = 1e-3
_NAMES = {"life": "mean life", "cost": "expected cost", "total-cost": "total cost"}


class ObjectiveScale(NamedTuple):
    objective: str
    instance: Instance
    is_risk: bool

    @classmethod
    def of(cls, objective: str, instance: Instance, plan: Plan | None) -> "ObjectiveScale":
        is_small = plan is not None and plan.unreliability is not None and 0 < plan.unreliability < SMALL_RISK
        return cls(objective, instance, bool(instance.outline) or is_small)

    @property
    def shows_risk(self) -> bool:
        """Whether the objective itself is shown as a risk."""
        return self.is_pfd or (self.is_risk and self.objective == "reliability")

    @property
    def is_pfd(self) -> bool:
        return self.objective == PFD

    @property
    def chance_name(self) -> str:
        if self.is_pfd:
            return PFD_IN_WORDS
        if not self.is_risk:
            return "reliability"
        return "top event probability" if self.instance.outline else "chance of failure"

    @property
    def name(self) -> str:
        if self.objective in ("reliability", PFD):
            return self.chance_name
        return _NAMES.get(self.objective, self.objective)

    @property
    def is_measure(self) -> bool:
        """Whether the objective is an importance measure, and no outcome for the plant."""
        return self.objective not in ("reliability", "availability", PFD, *_NAMES)

    @property
    def heading(self) -> str:
        """A measure keeps its name as it is typed."""
        if self.is_pfd:
            return "Average PFD"
        return self.name if self.is_measure else wording.capitalised(self.name)

    @property
    def unit(self) -> str:
        if self.objective == "life":
            return self.instance.time_unit
        return self.instance.currency if self.objective in _NAMES else ""

    @property
    def side_heading(self) -> str:
        if self.objective in WITH_REPAIRS:
            return "Peak" if self.is_pfd else "Availability"
        return wording.capitalised(self.chance_name)

    def chance(self, works: float | None, fails: float | None) -> str:
        return wording.risk(fails) if self.is_risk and fails is not None else wording.chance(works, fails)

    def number(self, plan: Plan) -> float:
        """What a chart plots."""
        return (plan.unreliability or 0.0) if self.shows_risk and not self.is_pfd else plan.value

    def value(self, plan: Plan) -> str:
        if self.objective == "reliability":
            return self.chance(plan.reliability, plan.unreliability)
        return wording.availability(plan) if self.objective == "availability" else self.figure(plan.value)

    def figure(self, amount: float | None) -> str:
        """Formats a value of the objective for which there is no plan, such as a bound."""
        if amount is not None and self.is_pfd:
            return wording.risk(amount)
        if amount is None or self.objective not in ("reliability", "availability"):
            return wording.number(amount, 4 if self.objective in _NAMES and abs(amount or 0) >= 1e4 else 6)
        if self.objective == "reliability":
            return self.chance(amount, 1 - amount)
        return wording.chance(amount, 1 - amount, 7)

    def told(self, plan: Plan) -> str:
        """The objective's name and value as a phrase, such as "total cost 163,400 GBP"."""
        return f"{self.name} {self.value(plan)} {self.unit}".rstrip()

    def side_value(self, plan: Plan) -> str:
        """The outcome shown beside the objective. Reliability says little of a repaired plant."""
        if self.objective in ("reliability", "availability"):
            return ""
        if self.objective in WITH_REPAIRS:
            return wording.risk(plan.peak) if self.is_pfd else wording.availability(plan)
        return self.chance(plan.reliability, plan.unreliability)

    def times_the_risk(self, plan: Plan, other: Plan) -> str:
        own, base = self.number(plan), self.number(other)
        if not base:
            return "-" if own else "1×"
        ratio = own / base
        return f"{wording.number(ratio, 3)}×" if math.isfinite(ratio) else "-"
