"""A schedule as a figure: its work by part and time, its spend, and what is expected of each period."""

from pmopt.report import wording
from pmopt.report.render import figures
from pmopt.scheduling.comparison import ScheduleComparison
from pmopt.scheduling.problem.schedule import Schedule

MOST_PARTS = 45
MARKERS = "osD^v<>P"


def draw_schedule(figure: figures.Figure, result: ScheduleComparison) -> None:
    plan, instance = result.plan, result.instance
    worked = [name for name in instance.ids if any(name in stop.actions for stop in plan.stops)]
    has_failures = any(period.failures for period in plan.periods)
    heights = {
        "work": 0.5 + 0.16 * len(worked) if 0 < len(worked) <= MOST_PARTS else 0,
        "spend": 1.5,
        "failures": 1.5 if has_failures else 0,
        "availability": 1.5 if plan.unavailability else 0,
        "budgets": 2.2 if any(point.plan for point in result.budgets) else 0,
    }
    heights = {name: height for name, height in heights.items() if height}
    figure.set_size_inches(6.4, 0.5 + sum(heights.values()))
    panels = figure.subplot_mosaic([[name] for name in heights], height_ratios=list(heights.values()))
    if "work" in panels:
        _work(panels["work"], plan, worked)
    _spend(panels["spend"], plan, instance.currency)
    shown = [plan, *(other for other in result.alternatives if other.solver in ("none", "stop-by-stop"))]
    for name, title in (("failures", "Expected failures"), ("availability", "Availability")):
        if name in panels:
            _by_period(panels[name], shown, name, title)
    timed, horizon = [axes for name, axes in panels.items() if name != "budgets"], plan.periods[-1].end
    for axes in timed:
        axes.set_xlim(-0.03 * horizon, horizon)
    timed[-1].set_xlabel(figures.label(wording.with_unit("Time from now", instance.time_unit)))
    if "budgets" in panels:
        budgets, values = zip(*((budget, own.value) for budget, own, _ in result.budgets if own), strict=True)
        panels["budgets"].plot(budgets, values, marker="o", markersize=4, color=figures.COLOURS[0])
        panels["budgets"].set(xlabel="Budget at each stop", ylabel=result.objective)


def _work(axes: figures.Axes, plan: Schedule, worked: list[str]) -> None:
    row_of = {name: row for row, name in enumerate(worked)}
    points: dict[str, list[tuple[float, int]]] = {}
    for stop in plan.stops:
        for name, action in stop.actions.items():
            points.setdefault(action, []).append((stop.time, row_of[name]))
    handles = []
    for n, own in enumerate(points.values()):
        times, rows = zip(*own, strict=True)
        marker, colour = MARKERS[n % len(MARKERS)], figures.line_style(n)["color"]
        handles.append(axes.scatter(times, rows, s=24, marker=marker, color=colour))
    axes.set_yticks(range(len(worked)), [figures.label(name) for name in worked], fontsize=8)
    axes.set_ylim(len(worked) - 0.4, -0.6)
    if len(points) > 1:
        figures.add_legend(axes, handles[: len(MARKERS)], list(points)[: len(MARKERS)])


def _spend(axes: figures.Axes, plan: Schedule, currency: str) -> None:
    shortest = min(period.end - period.start for period in plan.periods[-len(plan.stops) :])
    width = min(0.6 * shortest, 0.05 * plan.periods[-1].end)
    spends = [stop.cost for stop in plan.stops]
    bars = axes.bar([stop.time for stop in plan.stops], spends, width, color=figures.COLOURS[0])
    axes.set_ylabel(figures.label(wording.with_unit("Spend", currency)))
    if limited := [(stop.time, stop.budget) for stop in plan.stops if stop.budget is not None]:
        times, budgets = zip(*limited, strict=True)
        lefts, rights = [t - 0.7 * width for t in times], [t + 0.7 * width for t in times]
        marks = axes.hlines(budgets, lefts, rights, color="black")
        figures.add_legend(axes, [bars, marks], ["spend", "budget"])


def _by_period(axes: figures.Axes, plans: list[Schedule], key: str, title: str) -> None:
    edges = [0.0, *(period.end for period in plans[0].periods)]
    handles = []
    for number, plan in enumerate(plans):
        values = [getattr(period, key) for period in plan.periods]
        handles.append(axes.stairs(values, edges, baseline=None, linewidth=1.4, **figures.line_style(number)))
    axes.set_ylabel(title)
    if len(plans) > 1:
        figures.add_legend(axes, handles, ["this schedule", *(plan.solver for plan in plans[1:])])
