"""What a planner should know about a plan, beyond its value."""

import math
from typing import NamedTuple

import numpy as np

from pmopt.errors import InfeasibleError, InputError, spell
from pmopt.plant.lifetimes.condition import models_among
from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import log
from pmopt.selection.problem.plan import Plan
from pmopt.selection.problem.problem import Problem, problem_for
from pmopt.selection.problem.rules import Rules
from pmopt.selection.solve import PlanSolution, run_solver

# A plan is materially worse if it fails this much more often, or succeeds this much less.
MATERIAL_RATIO = 1.1
# Any other value must differ by this share.
MATERIAL_SHARE = 0.01
# The plan for a stopped plant is sought for this long, and only among this many actions.
STOPPED_SECONDS = 3.0
STOPPED_ACTIONS = 2_000
NOTHING_WEARS = (
    "Nothing in this plant wears: every part has a constant failure rate, which PM cannot lower. "
    "Give each part that does wear a Weibull `shape` above 1, in a column `shape` or `Beta`. "
    "`pmopt fit` finds shapes from a work-order log."
)
TESTS_DO_NOT_COUNT = (
    "Nothing in this plant wears, but some failures stay hidden, and PM and proof tests find them. Only the "
    "objectives `pfd`, `availability` and `total-cost` count that gain."
)


class IfStopped(NamedTuple):
    """What stopping the plant would allow.

    Attributes:
        plan: The best plan for the stopped plant.
        barred: The ids in that plan that a running plant rules out.
    """

    plan: Plan
    barred: tuple[str, ...]


def remarks_on(problem: Problem, solved: PlanSolution) -> list[str]:
    context, situation = problem.rules.context, problem.rules.situation
    remarks = []
    # These measures may buy spare units or repairs in place of PM.
    if situation.improve == "renew" or problem.objective.name not in ("gi", "cei", "gi-per-cost"):
        remarks += _remarks_on_wear(problem.rules) + _remarks_on_useless_pm(problem, solved)
    if situation.nearby and not situation.failed:
        advice = f"Name one with {spell('failed')}."
        remarks.append(f"`nearby` allows only parts near a failed one, and none has failed. {advice}")
    total = float(context.actions.duration[problem.rules.actions_of(solved.rows)].sum())
    if situation.one_at_a_time and situation.shutdown is None and total > context.window:
        remarks.append(
            f"One after another, these jobs last {total:g}, longer than the `window` of {context.window:g}, "
            f"which limits each job alone. To make them all fit into that time, pass {spell('shutdown')}."
        )
    return remarks


def _remarks_on_wear(rules: Rules) -> list[str]:
    """Why PM can do nothing, for the plant or for the parts that were left out for that reason."""
    components = rules.context.components
    if rules.context.tests.is_hidden.any() and rules.situation.objective in WITH_REPAIRS:
        return []
    if components.has_constant_rates:
        return [TESTS_DO_NOT_COUNT if rules.context.tests.is_tested.any() else NOTHING_WEARS]
    if not rules.only_useful_work:
        return []
    is_useful = np.logical_or.reduceat(~rules.bars["no-effect"], rules.context.action_starts[:-1])
    ids = components.listed(np.flatnonzero(~is_useful & components.maintainable & ~rules.context.idle))
    return [f"No work is bought for {ids}, as it would not change any chance of failure."] if ids else []


def is_materially_less_reliable(plan: Plan, other: Plan) -> bool:
    own, best = plan.reliability or 0.0, other.reliability or 0.0
    is_riskier = (plan.unreliability or 0.0) > MATERIAL_RATIO * (other.unreliability or 0.0)
    return is_riskier or best > MATERIAL_RATIO * own or best - own >= MATERIAL_SHARE


def if_stopped(problem: Problem, solved: PlanSolution, whole: Clock) -> IfStopped | None:
    """The plan for a stopped plant, or None unless it is materially better than this one."""
    rules, objective = problem.rules, problem.objective
    if not rules.must_run or len(rules.allowed_actions) > STOPPED_ACTIONS or whole.expired:
        return None
    clock = Clock(STOPPED_SECONDS, whole)
    try:
        name = None if rules.only_useful_work else objective.name
        # A measure depends on which parts may be stopped, and an outcome does not.
        instance = rules.context.instance.at(stopped=True)
        stopped = problem_for(instance, name) if objective.is_index else problem.at(stopped=True)
        freer = run_solver(stopped, "auto", clock)
    except (InputError, InfeasibleError, OutOfTime) as error:  # A user's own measure is refused, for one.
        log.info("The plan for a stopped plant is left out: %r", error)
        return None
    plan, own = freer.plan, solved.plan
    if objective.name == "reliability":
        is_better = is_materially_less_reliable(own, plan)
    elif objective.name in ("availability", PFD):
        is_better = (own.unavailability or 0.0) > MATERIAL_RATIO * (plan.unavailability or 0.0)
    else:
        is_better = objective.shortfall(own.value, plan.value) > MATERIAL_SHARE * abs(plan.value)
    alone = np.flatnonzero(rules.stops_alone[freer.rows]).tolist()
    added = [name for name in plan.actions if name not in own.actions]
    barred = [rules.context.components.ids[part] for part in alone] or added
    return IfStopped(plan, tuple(barred)) if is_better and barred else None


def proxy_warning(problem: Problem, plan: Plan, reliable: Plan) -> str:
    own, best = plan.reliability or 0.0, reliable.reliability or 0.0
    own_risk, best_risk = plan.unreliability or 0.0, reliable.unreliability or 0.0
    if not is_materially_less_reliable(plan, reliable):
        return ""
    limits = "budget" if problem.rules.situation.budget is not None else "limits"
    if own_risk < 1e-5:
        figures = f"the chance of failure in the mission at {own_risk:.3g}, while {best_risk:.3g}"
    else:
        leading_digit = -math.floor(math.log10(max(best_risk, own_risk / 100, 1e-7)))
        digits = max(3, leading_digit if best_risk > 1e-3 else leading_digit + 1)
        figures = f"mission reliability at {own:.{digits}f}, while {best:.{digits}f}"
        figures = figures if best > 0.01 else f"mission reliability at {own:.3g}, while {best:.3g}"
    return (
        f"`{problem.objective.name}` is only a proxy. "
        f"This plan leaves {figures} is within the same {limits}. "
        f"Get that plan with {spell('objective', 'reliability')}."
    )


def _remarks_on_useless_pm(problem: Problem, solved: PlanSolution) -> list[str]:
    context = problem.rules.context
    components = context.components
    maintained = problem.rules.is_action[solved.rows] & ~context.idle & ~context.tests.is_hidden
    cannot_gain = maintained & components.lives.ask(lambda life: life.hazard_never_rises)
    remarks = []
    if ids := components.listed(np.flatnonzero(cannot_gain & ~components.wears)):
        remarks.append(
            f"PM does nothing for {ids}: with an exponential life, a used part is as good as a new one."
        )
    for model, rows in models_among(components.kind):
        if ids := components.listed(np.flatnonzero(rows & cannot_gain & components.wears)):
            remarks.append(
                f"PM harms {ids}: with {model.why_pm_harms}, a renewed part fails sooner than a used one."
            )
    return remarks
