"""A plan's work list, as a table and as a figure, with what dropping each job would lose."""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.plant.instance import Instance
from pmopt.report import wording
from pmopt.report.blocks import Table
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.report.render import figures
from pmopt.selection.problem.amounts import exact_sum
from pmopt.selection.problem.plan import Plan, rows_of_plan
from pmopt.selection.problem.problem import Problem


class ListedJob(NamedTuple):
    """A job or a set-up, which has no id. The `_if_dropped` fields describe the plan without this job."""

    id: str
    name: str
    action: str
    cost: float
    hours: float
    age: float | None = None
    mean_life: float | None = None
    value_if_dropped: float | None = None
    unreliability_if_dropped: float | None = None


def jobs_of(problem: Problem, plan: Plan) -> list[ListedJob]:
    rules, instance = problem.rules, problem.rules.context.instance
    rows = rows_of_plan(rules, plan)
    values, risks = _values_if_dropped(problem, plan, rows), _risks_if_dropped(problem, plan, rows)
    jobs, parts = [], instance.parts
    for row in rules.chosen(rows).tolist():
        owner = int(rules.owner[row])
        part = parts[instance.ids[owner]]
        mean = part.life.mean if part.life else None
        jobs.append(
            ListedJob(
                id=part.id,
                name=part.name,
                action=plan.actions[part.id],
                cost=float(rules.work_cost[row]),
                hours=float(rules.hours[row]),
                age=None if mean is None else part.age,
                mean_life=mean,
                value_if_dropped=float(values[owner]),
                unreliability_if_dropped=None if risks is None else float(risks[owner]),
            )
        )
    return jobs + [
        ListedJob("", rules.setup_names[n], "set-up", float(rules.setup_cost[n]), 0.0)
        for n in rules.setups_of(rows)
    ]


def _values_if_dropped(problem: Problem, plan: Plan, rows: Ints) -> Floats:
    """The plan's value without each component's job. A set-up that only that job needs is dropped too."""
    rules, objective = problem.rules, problem.objective
    setup = rules.setup[rows]
    is_alone = np.append(np.bincount(setup[setup >= 0], minlength=len(rules.setup_cost)) == 1, False)[setup]
    saved = objective.spend_weight * np.append(rules.setup_cost, 0.0)[setup] * is_alone
    without = rules.intervals.with_interval(rules.intervals.cheapest, rules.intervals.of_row[rows])
    gains = objective.gains(rows)[without] + saved
    return np.asarray(plan.value - gains if objective.is_minimised else plan.value + gains)


def _risks_if_dropped(problem: Problem, plan: Plan, rows: Ints) -> Floats | None:
    objective = problem.objective
    is_shown = objective.is_index or objective.name == "reliability"
    if plan.unreliability is None or (losses := objective.outlook.reliability_losses(rows, is_shown)) is None:
        return None
    return np.asarray(np.clip(plan.unreliability + losses, 0, 1))


def wear_of(instance: Instance, name: str) -> str:
    """How far through its life a component is."""
    part = instance.parts[name]
    if part.life is None or part.life.mean is None:
        return ""
    if "level" in part.values:
        level, threshold = (wording.number(part.values[key], 3) for key in ("level", "threshold"))
        return f"wear {level} of {threshold}"
    return f"{wording.number(part.age, 3)} / {wording.number(part.life.mean, 3)}"


def work_columns(instance: Instance) -> list[str]:
    cost = wording.with_unit("Cost", instance.currency)
    age = wording.with_unit("Age / mean life", instance.time_unit)
    return ["Component", "Name", "Action", cost, "Hours", age]


def work_table(title: str, jobs: list[ListedJob], plan: Plan, scale: ObjectiveScale, most_rows: int) -> Table:
    """For a measure, what a job is worth is shown in reliability, where a mission is known."""
    instance = scale.instance
    knows_risks = any(job.unreliability_if_dropped is not None for job in jobs)
    by_chance = knows_risks and (scale.objective == "reliability" or scale.is_measure)

    has_choices = any(job.action != "pm" for job in jobs)

    def without(job: ListedJob) -> str:
        risk = job.unreliability_if_dropped
        if by_chance and risk is not None:
            return scale.chance(job.value_if_dropped if scale.objective == "reliability" else 1 - risk, risk)
        return "" if job.value_if_dropped is None else scale.figure(job.value_if_dropped)

    def hours(amount: float) -> str:
        return wording.number(amount) if plan.hours else ""

    rows = []
    for job in jobs[:most_rows]:
        action, wear = job.action if has_choices else "", wear_of(instance, job.id) if job.id else ""
        rows.append([job.id, job.name, action, wording.money(job.cost), hours(job.hours), wear, without(job)])
    left_out = len(jobs) - len(rows)
    if len(jobs) > 1:
        cost = plan.cost if plan.test_intervals is None else float(exact_sum(job.cost for job in jobs))
        rows.append(["Total", "", "", wording.money(cost), hours(plan.hours), "", ""])
    dropped = f"{wording.capitalised(scale.chance_name) if by_chance else scale.heading} without it"
    return Table(title, [*work_columns(instance), dropped], "<<<>>>>", rows, left_out=left_out).compact()


MOST_JOBS = 30


def draw_plan(
    figure: figures.Figure, jobs: list[ListedJob], before: Plan, plan: Plan, scale: ObjectiveScale
) -> None:
    shown = sorted(jobs, key=lambda job: -job.cost)[:MOST_JOBS]
    height = 0.9 + 0.21 * max(len(shown), 2)
    figure.set_size_inches(6.4, height + 1.5)
    work, outcome = figure.subplots(2, 1, height_ratios=[height, 1.0])

    names = [
        f"{job.id} {job.name}".strip() if job.action == "pm" else f"{job.id or job.name}: {job.action}"
        for job in shown
    ]
    figures.bars(work, names, [job.cost for job in shown], f"Cost {scale.instance.currency}")
    work.bar_label(work.containers[0], [wording.money(job.cost) for job in shown], padding=3, fontsize=8)
    work.margins(x=0.12)
    dearest = f"; the {len(shown)} dearest are shown" if len(shown) < len(jobs) else ""
    total = wording.money(plan.cost, figures.label(scale.instance.currency))
    decision = f"Maintain {len(plan.actions):,} for {total}{dearest}" if jobs else "Maintain nothing"
    work.set_title(decision, loc="left")

    # The sum of a measure means little to a reader, so reliability is drawn where a mission is known.
    is_measure = scale.is_measure and plan.reliability is not None
    scale = scale._replace(objective="reliability") if is_measure else scale
    is_down = scale.objective == "availability"
    if is_down:
        values = [before.unavailability, plan.unavailability]
    elif is_measure and not scale.is_risk:
        values = [before.reliability, plan.reliability]
    else:
        values = [scale.number(before), scale.number(plan)]
    title = "Share of the time down" if is_down else f"{scale.heading} {scale.unit}"
    figures.bars(outcome, ["No PM", "With this plan"], [value or 0.0 for value in values], title, stressed=1)
    if scale.shows_risk and all(values):
        outcome.set_xlim(min(filter(None, values)) / 10, max(filter(None, values)) * 3)
        figures.logarithmic(outcome, "x")
    labels = [wording.risk(each.unavailability) if is_down else scale.value(each) for each in (before, plan)]
    outcome.bar_label(outcome.containers[0], labels, padding=3, fontsize=8)
    outcome.margins(x=0.15)
