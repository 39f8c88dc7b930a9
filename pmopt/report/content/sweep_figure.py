"""The axes of a sweep, and its figure."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pmopt.errors import listed
from pmopt.report import wording
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.report.render import figures
from pmopt.studies.sweep import WORK_LIMITS, Point, Sweep


class SweepAxis:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.is_one_curve = sweep.varied == ("budget",)
        plans = [point.plan for point in sweep.points if point.plan]
        safest = min(plans, key=lambda plan: plan.unreliability or 1.0, default=None)
        self.scale = ObjectiveScale.of(sweep.objective, sweep.instance, safest)
        if sweep.target_risk is not None:
            self.scale = self.scale._replace(is_risk=True)
        # The trade whose number of people is swept. It stays None for a single pool.
        self.trade: str | None = None
        if teams := [point.people for point in sweep.points if isinstance(point.people, Mapping)]:
            changing = (trade for trade in teams[0] if teams[0][trade] != teams[-1][trade])
            self.trade = next(changing, None) or next(iter(teams[0]), None)

    def heading(self, key: str) -> str:
        return self.trade if key == "people" and self.trade else key

    def heading_with_unit(self, key: str) -> str:
        instance = self.sweep.instance
        unit = {"budget": instance.currency, "time": instance.time_unit, "shutdown": "hours"}.get(key, "")
        return wording.with_unit(wording.capitalised(self.heading(key)), unit)

    def position(self, point: Point, key: str) -> Any:
        value = getattr(point, key)
        return value[self.trade] if isinstance(value, Mapping) else value

    def cell(self, point: Point, key: str) -> str:
        value = self.position(point, key)
        if key == "failed":
            return listed(value) or "-"
        return "none" if value is None else wording.budget(value)


def draw_sweep(figure: figures.Figure, swept: SweepAxis) -> None:
    sweep, scale = swept.sweep, swept.scale
    along = next((key for key in ("budget", "time", "crew", *WORK_LIMITS) if key in sweep.varied), None)
    points = [
        point for point in sweep.points if point.plan and (along is None or getattr(point, along) is not None)
    ]
    if along is not None:
        _draw_curves(figure.add_subplot(), swept, points, along)
    elif sweep.firmness is not None:
        shares = dict(sorted(sweep.firmness.chosen.items(), key=lambda item: -item[1])[:24])
        figures.bars(figure.add_subplot(), list(shares), list(shares.values()), "Share of draws chosen in")
    else:
        names = [swept.cell(point, "failed" if sweep.varied else "budget") for point in points[:40]]
        values = [scale.number(point.plan) for point in points[:40] if point.plan]
        (axes,) = figures.stacked(figure, 1, 1 + 0.17 * len(names))
        figures.bars(axes, names, values, wording.with_unit(scale.heading, scale.unit))
        axes.set_ylabel("Failed component" if sweep.varied else "Budget")
        if scale.shows_risk and min(values, default=0) > 0:
            figures.logarithmic(axes, "x")


def _draw_curves(axes: figures.Axes, swept: SweepAxis, points: list[Point], along: str) -> None:
    sweep, scale = swept.sweep, swept.scale
    best: dict[str, list[tuple[float, float]]] = defaultdict(list)
    greedy: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for point in points:
        others = ", ".join(
            f"{swept.heading(key)} {swept.cell(point, key)}" for key in sweep.varied if key != along
        )
        for plan in filter(None, (point.plan, *(() if others else point.alternatives))):
            curve = best[others or "best"] if plan is point.plan else greedy[plan.solver]
            curve.append((swept.position(point, along), scale.number(plan)))

    look: dict[str, Any] = {"marker": "o", "markersize": 3}
    if sweep.is_frontier:
        look = {"drawstyle": "steps-post"} | ({} if sweep.is_whole else look)
    lines = {}
    for number, (name, curve) in enumerate(list(best.items())[:8]):
        if sweep.is_frontier and sweep.highest_budget:
            curve.append((sweep.highest_budget, curve[-1][1]))
        style = figures.line_style(number) | look
        (lines[name],) = axes.plot(*zip(*curve, strict=True), **style, linewidth=1.8, zorder=10)
    # A ranking has steps of its own between these budgets, so its points are not joined.
    for number, ((name, curve), marker) in enumerate(zip(greedy.items(), "x+1", strict=False), 1):
        colour = figures.COLOURS[number]
        (lines[name],) = axes.plot(*zip(*curve, strict=True), marker, color=colour, markersize=4)
    for point in points if swept.is_one_curve else ():
        if point.is_knee and point.plan:
            place = [point.budget or 0.0], [scale.number(point.plan)]
            (lines["returns slow here"],) = axes.plot(*place, "ko", markerfacecolor="white", zorder=11)

    figures.add_legend(axes, list(lines.values()), list(lines))
    axes.set_xlabel(figures.label(swept.heading_with_unit(along)))
    axes.set_ylabel(figures.label(wording.with_unit(scale.heading, scale.unit)))
    axes.locator_params(axis="x", nbins=6)
    if scale.shows_risk and all(value > 0 for curve in best.values() for _, value in curve):
        figures.logarithmic(axes, "y")
    if sweep.is_frontier and not sweep.is_whole:
        axes.set_title("Sampled: between the dots, a better plan may exist", loc="left")
