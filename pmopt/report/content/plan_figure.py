"""The figure of a plan: its jobs with their costs, and the outcome before and after."""

from pmopt.report import wording
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.report.content.work_list import ListedJob
from pmopt.report.render import figures
from pmopt.selection.problem.plan import Plan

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
    work.set_title(
        f"Maintain {len(plan.actions):,} for {total}{dearest}" if jobs else "Maintain nothing", loc="left"
    )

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
