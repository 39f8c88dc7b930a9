"""A plan beside those of simpler methods."""

from typing import Any

from pmopt.report import wording
from pmopt.report.blocks import Sheet, Table, sheet_of
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.selection.comparison import MOST_RELIABLE, Comparison
from pmopt.selection.problem.plan import Plan

METHODS = {
    "none": "No PM",
    "greedy-index": "Highest value first",
    "greedy-ratio": "Best value for money first",
    "greedy-prefix": "Highest value, until one misfits",
    "greedy-marginal": "Re-rank after each pick",
    "local-search": "Best of those, with swaps",
    MOST_RELIABLE: "The most reliable plan",
}


def _loss(result: Comparison, plan: Plan) -> float:
    """The relative loss against the best plan. For `availability`, it is the rise in unavailability."""
    best = result.plan.value
    if result.objective == "availability":
        least = result.plan.unavailability or 0.0
        return wording.relative_loss((plan.unavailability or 0.0) - least, least)
    return wording.relative_loss(result._problem.objective.shortfall(plan.value, best), best)


def methods_sheet(result: Comparison) -> Sheet:
    def cells(plan: Plan) -> dict[str, Any]:
        keys = ("solver", "status", "value", "bound", "cost", "hours", "reliability", "seconds")
        own = {key: getattr(plan, key) for key in keys}
        own |= {"loss": _loss(result, plan), "components": len(plan.actions)}
        if result.plan.availability is not None:
            own["availability"] = plan.availability
        return own | {"unreliability": plan.unreliability}

    return sheet_of([cells(plan) for plan in (result.plan, *result.alternatives)])


def methods_table(result: Comparison, scale: ObjectiveScale) -> Table:
    def method(plan: Plan) -> str:
        if plan is result.plan:
            return "This plan"
        if plan.solver == MOST_RELIABLE:
            return METHODS[plan.solver] + ("" if plan.status == "optimal" else " found")
        if plan.solver == "none":
            least = "The cheapest tests" if plan.test_intervals else METHODS["none"]
            return "Only what must be done" if plan.actions else least
        return f"{METHODS[plan.solver]} ({plan.solver})"

    rows = []
    for plan in (result.plan, *result.alternatives):
        share = wording.percent(_loss(result, plan))
        loss = scale.times_the_risk(plan, result.plan) if scale.shows_risk else share
        spend, parts = wording.money(plan.cost), f"{len(plan.actions):,}"
        rows.append([method(plan), scale.value(plan), loss, spend, parts, scale.side_value(plan)])
    loss = "More downtime" if result.objective == "availability" else "Loss"
    loss = "Risk" if scale.shows_risk else loss
    columns = ["Method", scale.heading, loss, "Spend", "Parts", scale.side_heading]
    return Table("Beside simpler ways to choose", columns, "<>>>>>", rows, marked=0).compact()
