"""The least budget whose best plan reaches a target."""

from typing import NamedTuple

from pmopt.errors import InfeasibleError
from pmopt.runtime.caller import spell
from pmopt.selection.problem.amounts import format_amount, just_under
from pmopt.selection.problem.problem import Problem
from pmopt.selection.solve import PlanSolution
from pmopt.studies.budgets import BudgetSolver, SweepSettings

RISK_ROUNDING = 1e-12


class Target(NamedTuple):
    """A value of the objective. With a `risk`, plans are judged by that, since 1 − risk loses digits."""

    value: float
    risk: float | None = None

    @property
    def argument(self) -> str:
        return spell("target") if self.risk is None else spell("target_risk")


def least_budget(
    problem: Problem, low: float, target: Target, settings: SweepSettings
) -> tuple[float, PlanSolution, bool]:
    """Bisect between `low` and the problem's own budget. Return the budget, its plan, and if it is proven.

    After each miss it tries just under the cheapest known plan's cost, which may end the search at once.
    """

    def reaches(solved: PlanSolution) -> bool:
        if target.risk is not None:
            return (solved.plan.unreliability or 0.0) <= target.risk * (1 + RISK_ROUNDING)
        return problem.objective.reaches(solved.plan.value, target.value)

    def cannot_reach(solved: PlanSolution) -> bool:
        if solved.plan.status == "optimal" and target.risk is not None:
            return not reaches(solved)
        return solved.plan.bound is not None and not problem.objective.reaches(
            solved.plan.bound, target.value
        )

    solver = BudgetSolver(problem, settings)
    is_sound = problem.least.is_proven or low >= problem.least_budget
    short = max(low, problem.least_budget)
    if reaches(first := solver.at(short)):
        return short, first, is_sound
    best = solver.at(problem.rules.situation.budget or 0.0)
    if not reaches(best):
        verdict = "No plan reaches" if cannot_reach(best) else "No plan was found that reaches"
        nearest = f"{target.value:g}: the best `{problem.objective.name}` is {best.plan.value:.8g}"
        if target.risk is not None:
            nearest = f"{target.risk:g}: the least risk is {best.plan.unreliability:.6g}"
        raise InfeasibleError(
            f"{verdict} the {target.argument} of {nearest}, at a cost of {format_amount(best.plan.cost)}. "
            "Ease the target or the other limits."
        )
    missed, has_just_missed = first, False
    while solver.has_spend_between(short, best) and not settings.clock.expired:
        top = just_under(best.plan.cost)
        probe = top if has_just_missed else min((short + best.plan.cost) / 2, top)
        solved = solver.at(probe)
        has_just_missed = not reaches(solved)
        if has_just_missed:
            short, missed = probe, solved
        else:
            best = solved
    is_least = cannot_reach(missed) and not solver.has_spend_between(short, best)
    return max(low, best.plan.cost), best, is_least
