"""Whether the plan depends on the default that a register's spares run all the time."""

import math

import numpy as np

from pmopt.arrays import Ints
from pmopt.errors import spell
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.groups import BY_DEFAULT, COLD
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log, side_step
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.methods import HEURISTICS
from pmopt.selection.problem.combinations import Combinations
from pmopt.selection.problem.least_plan import least_plan
from pmopt.selection.problem.objectives import MeanResidualLife, Objective, Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Rules
from pmopt.selection.solve import run_solver, solver_name

# The plan for cold spares is sought for this long, and only among so few combinations of actions.
SECONDS, MOST_COMBINATIONS = 3.0, 20_000
# Groups are valued in steps that no clock can cut short, so that is not begun with less time left than this.
LEAST_SECONDS = 1.0


def if_spares_were_cold(
    problem: Problem, plan: Ints, solver: str | UserSolver, gap: float, clock: Clock | None
) -> list[str]:
    """A sentence if some spares are hot by default. With no clock, it says that nothing was checked."""
    standby = problem.rules.context.standby
    if not np.any((standby.reason == BY_DEFAULT) & (standby.dormancy == 1)):
        return []
    verdict = ""
    is_slow = callable(solver) or isinstance(problem.objective, MeanResidualLife)
    if clock is not None and clock.remaining > LEAST_SECONDS and not is_slow:
        limited = Clock(SECONDS, clock)
        try:
            with side_step("planning for cold spares"), limited.governing():
                verdict = _compare(problem, plan, solver_name(solver), gap, limited)
        except (Exception, KeyboardInterrupt) as error:  # A side question must never cost the user the plan.
            log.info("The plan for cold spares is left out: %r", error)
    return [verdict or f"Whether {spell('standby', COLD)} would change the plan was not checked."]


def _compare(problem: Problem, plan: Ints, solver: str, gap: float, clock: Clock) -> str:
    """The verdict, or "" if none is quick to reach. A heuristic's plan is set against the same heuristic."""
    context = DecisionContext(problem.rules.context.instance.at(standby=COLD))
    rules = Rules(context, only_useful_work=problem.rules.only_useful_work)
    combinations = Combinations(context, context.standby.groups, np.arange(len(rules.owner)))
    if combinations.count > MOST_COMBINATIONS and not problem.objective.is_index:
        return ""
    objective, is_heuristic = problem.objective.for_rules(rules).covering(plan), solver in HEURISTICS
    cold = Problem(rules, objective, least_plan(rules), shows_availability=False)
    found = run_solver(cold, solver if is_heuristic else "auto", clock, gap)
    own, best = objective.score(plan), objective.score(found.rows)
    opening = f"With {spell('standby', COLD)}"
    if objective.clearly_beats(best, own) or (is_heuristic and objective.clearly_beats(own, best)):
        is_best = found.plan.status == "optimal"
        return (
            f"{opening} the plan would change. This one would then have a `{objective.name}` of "
            f"{_figure(objective, plan)}, against {_figure(objective, found.rows)} for "
            f"{'the best' if is_best else 'the one found'}."
        )
    if found.plan.status == "optimal":
        return f"{opening} this plan would still be best."
    return "" if clock.expired else f"{opening} no better plan was found than this one."


def _figure(objective: Objective, plan: Ints) -> str:
    value = objective.value(plan)
    if isinstance(objective, Reliability) and value > 0.999 and (score := objective.score(plan)) < 0:
        return f"1 − {-math.expm1(score):.4g}"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
