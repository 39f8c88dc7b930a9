"""Sets one plant's chosen plans beside the truth, and beside the best plan by enumeration on the truth."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import pmopt
from pmopt.selection.problem.plan import rows_of
from reports.study_plants import Case
from tests.truth import Plant

OBJECTIVES = ("total-cost", "availability")
SIMPLE_RULES = ("none", "greedy", "own-interval", "stop-by-stop")
# All plans are sampled roughly, and those that matter again, sharply and with other random numbers.
ROUGH, SHARP = 0.04, 0.008
# With spares, a downtime is close enough if it is within this share of the time.
NEGLIGIBLE = 1e-7

# The ids that get PM at each stop.
Work = tuple[frozenset[str], ...]


class Figure(NamedTuple):
    mean: float
    se: float


class Check(NamedTuple):
    """A figure, the truth that it should match, and the relative and absolute errors that it is allowed."""

    found: float
    truth: Figure
    tolerance: float
    floor: float = 0.0

    @property
    def error(self) -> float:
        """The relative error. A tiny truth counts as the one at which both allowances are equal."""
        return (self.found - self.truth.mean) / max(self.truth.mean, self.floor / self.tolerance, 1e-300)

    @property
    def is_missed(self) -> bool:
        allowed = max(self.tolerance * self.truth.mean, self.floor) + 2 * self.truth.se
        return abs(self.found - self.truth.mean) > allowed


class Verdict(NamedTuple):
    """`checks` has "downtime" and "loss", and for `total-cost` also "failures" and "cost"."""

    case: Case
    objective: str
    work: Work
    best: Work
    checks: dict[str, Check]
    greedy: Check
    assumptions: list[str]

    @property
    def misses(self) -> dict[str, Check]:
        return {name: check for name, check in self.checks.items() if check.is_missed}


def judge(case: Case) -> list[Verdict]:
    rough, sharp = _Truth(case, ROUGH, seed=0), _Truth(case, SHARP, seed=1)
    return [_judge(case, objective, rough, sharp if case.has_spares else rough) for objective in OBJECTIVES]


def _judge(case: Case, objective: str, rough: "_Truth", sharp: "_Truth") -> Verdict:
    """The plan for `availability` has a budget at each stop, and that for `total-cost` has none."""
    budget = case.budget if objective == "availability" else None
    result = _plan(case, objective, budget)
    goal, floor = (
        "cost" if objective == "total-cost" else "downtime",
        NEGLIGIBLE * case.horizon * case.has_spares,
    )
    greedy = [plan for plan in result.alternatives if plan.solver.startswith(SIMPLE_RULES)]
    best_greedy = min(greedy, key=lambda plan: plan.value if goal == "cost" else plan.unavailability)
    work, greedy_work = _work_of(result.plan), _work_of(best_greedy)
    best = _find_best(rough, sharp, goal, budget, [work, greedy_work])

    def loss(own: Work) -> Check:
        found, least = sharp.of(own)[goal], sharp.of(best)[goal]
        least = Figure(least.mean, 0.0 if own == best else math.hypot(found.se, least.se))
        return Check(
            found.mean, least, 0.05 if case.has_spares else 0.02, floor if goal == "downtime" else 0.0
        )

    truth, tolerance = sharp.of(work), 0.05 if case.has_spares else 0.03 if case.is_schedule else 0.01
    checks = {
        "downtime": Check(result.plan.unavailability * case.horizon, truth["downtime"], tolerance, floor)
    }
    if goal == "cost":
        checks["failures"] = Check(_failures(result), truth["failures"], tolerance)
        checks["cost"] = Check(result.plan.value, truth["cost"], tolerance)
    return Verdict(
        case, objective, work, best, checks | {"loss": loss(work)}, loss(greedy_work), result.assumptions
    )


def _plan(case: Case, objective: str, budget: int | None) -> Any:
    instance = pmopt.read(case.keys).at(budget=budget)
    if case.is_schedule:
        return pmopt.schedule(instance, stops=case.stops, horizon=case.horizon, objective=objective, gap=0)
    return pmopt.solve(instance, objective, mission=case.horizon)


def _work_of(plan: Any) -> Work:
    return tuple(frozenset(stop.actions) for stop in getattr(plan, "stops", [plan]))


def _failures(result: Any) -> float:
    if isinstance(result, pmopt.ScheduleResult):
        return sum(period.failures for period in result.plan.periods)
    objective = result._problem.objective
    return objective.total(objective.failures, rows_of(result._problem.rules, result.plan.actions))


def _find_best(rough: "_Truth", sharp: "_Truth", goal: str, budget: int | None, known: list[Work]) -> Work:
    """A plan is valued sharply unless its rough value shows that it cannot be the best."""
    best = min(known, key=lambda work: sharp.of(work)[goal].mean)
    for work in sorted(rough.plans(budget), key=lambda work: rough.of(work)[goal].mean):
        mean, se = rough.of(work)[goal]
        least = sharp.of(best)[goal]
        if mean - 2.5 * se < least.mean - least.se and sharp.of(work)[goal].mean < least.mean:
            best = work
    return best


class _Truth:
    def __init__(self, case: Case, precision: float, seed: int) -> None:
        self._case, self._rows = case, {row["id"]: row for row in case.keys["components"]}
        is_minimal = case.keys["situation"]["repair"] == "minimal"
        self._plant = Plant(
            case.structure, case.horizon, is_minimal, case.stops, case.outside, precision=precision, seed=seed
        )
        self._known: dict[Work, dict[str, Figure]] = {}

    def plans(self, budget: int | None) -> Iterator[Work]:
        """Every plan within the budget. PM on a part that does not wear changes nothing, and is left out."""
        choices = product(*(((), (name,)) for name, row in self._rows.items() if row["shape"] != 1))
        at_a_stop = [frozenset(name for names in choice for name in names) for choice in choices]
        affordable = [names for names in at_a_stop if budget is None or self._spend(names) <= budget]
        return product(affordable, repeat=len(self._case.stops))

    def of(self, work: Work) -> dict[str, Figure]:
        if work not in self._known:
            self._known[work] = self._value(work)
        return self._known[work]

    def _spend(self, names: frozenset[str]) -> int:
        return sum(self._rows[name]["pm_cost"] for name in names)

    def _value(self, work: Work) -> dict[str, Figure]:
        rows, rate = self._rows, self._case.keys["downtime_cost"]
        effects = {
            name: [row["pm_effect"] if name in names else 0 for names in work] for name, row in rows.items()
        }
        values = self._plant.value(effects)
        failures = sum(values.failures.values())
        of_parts = sum(rows[name]["repair_cost"] * count for name, count in values.failures.items())
        of_parts += sum(cost * values.downtimes[name] for name, cost in self._case.own_costs.items())
        cost = sum(map(self._spend, work)) + of_parts + rate * values.downtime
        return {
            "downtime": Figure(values.downtime, values.downtime_se),
            "failures": Figure(failures, values.failures_se),
            "cost": Figure(cost, rate * values.downtime_se + of_parts * values.failures_se / failures),
        }
