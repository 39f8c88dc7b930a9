"""The data behind the page's block diagram and budget slider."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmopt.clock import Clock
from pmopt.errors import InputError
from pmopt.report import wording
from pmopt.report.blocks import plain, spread_evenly
from pmopt.selection.heuristics.greedy import greedy_index, greedy_ratio
from pmopt.selection.problem.plan import Plan, rows_of
from pmopt.selection.problem.problem import Problem
from pmopt.structure.network import Network
from pmopt.studies.budgets import Method, budget_curve, cost_of_everything

MOST_STOPS, FEWEST_STOPS = 200, 24
STOP_ROWS = 600_000
SECONDS, SECONDS_PER_SOLVE = 60.0, 10.0
SECONDS_PER_TIMETABLE = 1.0
MOST_LINKS = 150
MOST_CELLS = 1e9


def explorer_data(
    problem: Problem, plan: Plan | None, points: Sequence[tuple[float, Plan]] | None = None
) -> dict[str, Any]:
    """`plan` is for the problem's own budget. Without `points`, the frontier is worked out here."""
    rules, moment = problem.rules, problem.rules.moment
    most = int(np.clip(STOP_ROWS / len(rules.owner), FEWEST_STOPS, MOST_STOPS))
    most = FEWEST_STOPS if rules.has_queues and points is None else most
    stops = dict(_frontier(problem, most) if points is None else spread_evenly(points, most))
    own = (
        rules.situation.budget
        if rules.situation.budget is not None
        else max([*stops, plan.cost if plan else 0.0])
    )
    if plan is not None:
        stops[own] = plan
    budgets = sorted(stops)
    is_priced = not np.isnan(moment.actions.cost[rules.allowed[rules.size :]]).any()
    widest = problem.at(budget=budgets[-1]) if is_priced and budgets else None
    components, graph = moment.components, problem.structure.graph
    data = {
        "objective": problem.objective.name,
        "currency": moment.instance.currency,
        "ids": components.ids,
        "names": components.names,
        "idle": {"failed": np.flatnonzero(moment.failed), "out": np.flatnonzero(moment.out_of_service)},
        "gates": [[gate.needed, *gate.inputs] for gate in graph.gates],
        "network": _network(problem.structure.network),
        "actions": {
            "part": moment.actions.component,
            "name": moment.actions.name,
            "cost": rules.cost[rules.size :],
        },
        "stops": [_stop(problem, widest, budget, stops[budget]) for budget in budgets],
        "start": budgets.index(own) if own in stops else len(budgets) - 1,
        "hasOwnPlan": plan is not None,
    }
    return dict(plain(data))


def _network(network: Network | None) -> dict[str, Any] | None:
    if network is None or len(network.links) > MOST_LINKS:
        return None
    links = [[link.start, link.end, link.component, link.directed] for link in network.links]
    return {"source": network.source, "sink": network.sink, "links": links}


def _frontier(problem: Problem, most: int) -> list[tuple[float, Plan]]:
    """From nothing to twice the budget, or on a small plant to the cost of everything."""
    budget, everything = problem.rules.situation.budget, cost_of_everything(problem)
    high = min(2 * budget, everything) if budget and problem.rules.size > 100 else everything
    try:
        wider = problem.at(budget=high)
    except InputError:
        return []  # Without costs there is no frontier.
    seconds_per_solve = SECONDS_PER_TIMETABLE if problem.rules.has_queues else SECONDS_PER_SOLVE
    curve = budget_curve(wider, 0.0, Method("auto", Clock(SECONDS), seconds_per_solve), most, MOST_CELLS)
    return [(budget, solved.plan) for budget, solved in curve.points]


def _stop(problem: Problem, widest: Problem | None, budget: float, plan: Plan) -> dict[str, Any]:
    """`widest` has the slider's largest budget, and is None where costs are missing."""
    rules = problem.rules
    taken = np.zeros(len(rules.owner), dtype=np.bool_)
    taken[rows_of(rules, plan.actions)] = True
    greedy = {}
    if widest is not None:
        limited = widest.with_lower_budget(budget)
        greedy = {
            name: problem.objective.value(heuristic(limited, Clock()))
            for name, heuristic in (("greedy-index", greedy_index), ("greedy-ratio", greedy_ratio))
        }
    return {
        "budget": budget,
        "value": plan.value,
        "valueText": wording.value(plan, problem.objective.name),
        "cost": plan.cost,
        "reliabilityText": wording.reliability(plan) if not problem.objective.counts_repairs else "",
        "isProven": plan.status == "optimal",
        "greedy": greedy,
        "taken": base64.b64encode(np.packbits(taken[rules.size :]).tobytes()).decode(),
    }
