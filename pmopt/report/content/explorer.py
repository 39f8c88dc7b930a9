"""The data behind the page's diagram and budget slider."""

import base64
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pmopt.errors import InputError
from pmopt.report.blocks import plain
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.report.content.proof_tests import band_in_words, how_often
from pmopt.report.content.spares import spares_data
from pmopt.report.content.work_list import wear_of, work_columns
from pmopt.runtime.clock import Clock
from pmopt.selection.problem.plan import Plan, rows_of_plan
from pmopt.selection.problem.problem import Problem
from pmopt.selection.solve import run_solver
from pmopt.structure.network import Network
from pmopt.studies.budgets import SweepSettings, budget_curve, cost_of_everything

MOST_STOPS, FEWEST_STOPS = 400, 24
STOP_ROWS = 600_000
SECONDS, SECONDS_PER_SOLVE, SECONDS_FOR_GREEDY = 8.0, 4.0, 1.5
SECONDS_PER_TIMETABLE = 1.0
MOST_LINKS = 150
MOST_CELLS = 1e9


class Steps(NamedTuple):
    """The best plan from each budget on, up to `end`. Unless `is_whole`, some steps may be missing."""

    points: Sequence[tuple[float, Plan]]
    end: float
    is_whole: bool


def explorer_data(
    problem: Problem, scale: ObjectiveScale, plan: Plan | None, steps: Steps | None = None
) -> dict[str, Any]:
    """`plan` is for the problem's own budget. Without `steps`, the frontier is worked out here."""
    rules, context = problem.rules, problem.rules.context
    most = int(np.clip(STOP_ROWS / len(rules.owner), FEWEST_STOPS, MOST_STOPS))
    steps = steps or _frontier(problem, FEWEST_STOPS if rules.has_queues else most)
    kept = largest_steps([scale.number(each) for _, each in steps.points], most, scale.shows_risk)
    stops = dict(steps.points[position] for position in kept)
    own = rules.situation.budget
    own = max([*stops, plan.cost if plan else 0.0]) if own is None else own
    if plan is not None:
        stops[own] = plan
    budgets = sorted(stops)
    greedy = _greedy(problem, scale, budgets)
    data = {
        "heading": scale.heading,
        "isLog": scale.shows_risk,
        "currency": context.instance.currency,
        **_plant(problem),
        **_work(problem, {name for each in stops.values() for name in each.actions}),
        "stops": [
            _stop(problem, scale, budget, stops[budget]) | {"greedy": greedy.get(budget, {})}
            for budget in budgets
        ],
        "end": max([steps.end, *budgets]),
        "isSampled": not steps.is_whole
        or len(kept) < len(steps.points)
        or any(each.status != "optimal" for each in stops.values()),
        "start": budgets.index(own) if own in stops else len(budgets) - 1,
        "hasOwnPlan": plan is not None,
    }
    return dict(plain(data))


def largest_steps(values: Sequence[float], most: int, is_log: bool = False) -> list[int]:
    """Up to `most` positions. Half are the largest steps, and the rest are evenly spread from end to end."""
    if len(values) <= most:
        return list(range(len(values)))
    heights = np.nan_to_num(np.array(values, dtype=np.float64), posinf=0.0, neginf=0.0)
    steps = np.abs(np.diff(np.log(np.maximum(heights, 1e-300)) if is_log else heights))
    largest = 1 + np.argsort(-steps, kind="stable")[: (most - 2) // 2]
    spread = np.linspace(0, len(values) - 1, most - len(largest)).round().astype(np.int64)
    return sorted({*largest.tolist(), *spread.tolist()})


def _plant(problem: Problem) -> dict[str, Any]:
    context = problem.rules.context
    outline = context.instance.outline
    return {
        "ids": context.components.ids,
        "names": context.components.names,
        "idle": {"failed": np.flatnonzero(context.failed), "out": np.flatnonzero(context.out_of_service)},
        "gates": [] if outline else [[gate.needed, *gate.inputs] for gate in problem.structure.graph.gates],
        "tree": [list(gate) for gate in outline] or None,
        "network": _network(problem.structure.network),
        **spares_data(context.instance),
    }


def _work(problem: Problem, used: set[str]) -> dict[str, Any]:
    """The data from which the page writes the work list at any position of the slider."""
    rules, instance = problem.rules, problem.rules.context.instance
    own = slice(rules.size, None)
    return {
        "actions": {
            "part": rules.context.actions.component,
            "name": _action_names(problem),
            "isWork": rules.is_action[own].astype(np.int64),
            "cost": rules.cost[own],
            "hours": rules.hours[own],
            "setup": rules.setup[own],
        },
        "setups": list(zip(rules.setup_names, rules.setup_cost.tolist(), strict=True)),
        "wear": [wear_of(instance, name) if name in used else "" for name in instance.ids],
        "choosesTests": bool(rules.intervals.choices),
        "workColumns": work_columns(instance),
    }


def _action_names(problem: Problem) -> list[str]:
    rules, names = problem.rules, problem.rules.context.actions.name.tolist()
    for row in np.flatnonzero(rules.intervals.of_row >= 0).tolist():
        every = how_often(rules.intervals.choices[rules.intervals.of_row[row]], rules.context.instance)
        work = f"{rules.intervals.job_names(np.array([row]))[0]}, " if rules.is_action[row] else ""
        names[row - rules.size] = f"{work}test {every}"
    return list(names)


def _network(network: Network | None) -> dict[str, Any] | None:
    if network is None or len(network.links) > MOST_LINKS:
        return None
    links = [[link.start, link.end, link.component, link.directed] for link in network.links]
    return {"source": network.source, "sink": network.sink, "links": links}


def _frontier(problem: Problem, most: int) -> Steps:
    """From nothing to twice the budget, or to the cost of everything if that is less."""
    budget, everything = problem.rules.situation.budget, cost_of_everything(problem)
    high = min(2 * budget, everything) if budget else everything
    try:
        wider = problem.at(budget=high)
    except InputError:
        return Steps([], 0.0, True)  # Without costs there is no frontier.
    seconds_per_solve = SECONDS_PER_TIMETABLE if problem.rules.has_queues else SECONDS_PER_SOLVE
    settings = SweepSettings("auto", Clock(SECONDS), seconds_per_solve)
    curve = budget_curve(wider, 0.0, settings, most, MOST_CELLS)
    points = [(budget, solved.plan) for budget, solved in curve.points]
    return Steps(points, high, curve.total == len(points))


def _greedy(problem: Problem, scale: ObjectiveScale, budgets: list[float]) -> dict[float, dict[str, float]]:
    """What two rankings give, at as many of the budgets as there is time for."""
    rules, clock, found = problem.rules, Clock(SECONDS_FOR_GREEDY), {}
    if not budgets or np.isnan(rules.context.actions.cost[rules.allowed[rules.size :]]).any():
        return {}
    widest = problem.at(budget=budgets[-1])
    if len(budgets) > 60:  # Take every eighth first, so that the whole range is covered if time runs out.
        budgets = [each for first in (0, 4, 2, 6) for each in budgets[first::8]]
    for budget in budgets:
        if clock.expired:
            break
        limited = widest.with_lower_budget(budget)
        found[budget] = {
            name: scale.number(run_solver(limited, name, Clock()).plan)
            for name in ("greedy-index", "greedy-ratio")
        }
    return found


def _stop(problem: Problem, scale: ObjectiveScale, budget: float, plan: Plan) -> dict[str, Any]:
    rules = problem.rules
    taken = np.zeros(len(rules.owner), dtype=np.bool_)
    taken[rows_of_plan(rules, plan)] = True
    side = scale.side_value(plan)
    return {
        "budget": budget,
        "value": plan.value,
        "shown": scale.number(plan),
        "gives": scale.told(plan)
        + (f", and {scale.side_heading.lower()} {side}" if side else "")
        + (f", {band_in_words(plan.value)}" if scale.is_pfd else ""),
        "cost": plan.cost,
        "hours": plan.hours,
        "isProven": plan.status == "optimal",
        "taken": base64.b64encode(np.packbits(taken[rules.size :]).tobytes()).decode(),
    }
