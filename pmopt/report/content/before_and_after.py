"""The table that sets a plan's outcomes beside those of doing no PM."""

from collections.abc import Iterator

from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS
from pmopt.report import wording
from pmopt.report.blocks import Table
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.selection.problem.plan import Plan


def before_and_after(before: Plan, plan: Plan, scale: ObjectiveScale) -> Table:
    columns = ["", "Today's tests, no PM" if plan.test_intervals else "No PM", "With this plan"]
    return Table("", columns, "<>>", [*_outcomes(before, plan, scale), *_spending(before, plan, scale)])


def _outcomes(before: Plan, plan: Plan, scale: ObjectiveScale) -> Iterator[list[str]]:
    instance, both, counts_repairs = scale.instance, (before, plan), scale.objective in WITH_REPAIRS
    mission = instance.situation.mission
    over = "" if mission is None else " over the mission"
    if mission is not None and instance.time_unit:
        over = f" over {wording.span(mission, instance.time_unit)}"
    if plan.reliability is not None and not counts_repairs:
        chances = (scale.chance(each.reliability, each.unreliability) for each in both)
        yield [wording.capitalised(scale.chance_name) + over, *chances]
    if scale.is_pfd:
        yield [wording.capitalised(scale.name) + over, *map(scale.value, both)]
    elif plan.availability is not None and (counts_repairs or plan.availability != plan.reliability):
        yield [f"Availability{over}", *map(wording.availability, both)]
        if mission is not None and instance.units.time.family == "time":
            hours = mission * float(instance.units.time.size)
            yield ["Hours down", *(wording.number(hours * (each.unavailability or 0.0), 3) for each in both)]
    if counts_repairs and before.peak and plan.peak is not None:
        label = "Its peak" if scale.is_pfd else "Peak chance of being down"
        yield [label, *(wording.risk(each.peak) for each in both)]
    if scale.objective not in ("reliability", "availability", PFD):
        yield [scale.heading, *(f"{scale.value(each)} {scale.unit}".rstrip() for each in both)]


def _spending(before: Plan, plan: Plan, scale: ObjectiveScale) -> Iterator[list[str]]:
    def row(label: str, *amounts: float) -> list[str]:
        return [label, *(wording.money(amount, scale.instance.currency) for amount in amounts)]

    today, planned = (round(each.test_cost or 0, 2) for each in (before, plan))
    if scale.objective in WITH_REPAIRS and (today or planned):
        yield row("Proof tests" if plan.test_intervals else "Proof tests, outside the budget", today, planned)
    if plan.test_intervals:
        yield row("Spend, with the tests", today, plan.cost)
    else:
        yield row("Spend", before.cost, plan.cost)
    if plan.hours:
        yield ["Labour", *(wording.span(round(each.hours, 4), "hours") for each in (before, plan))]
