"""Names and writes out what a sweep varies."""

from collections.abc import Mapping
from typing import Any

from pmopt.errors import listed
from pmopt.report import wording
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.studies.sweep import Point, Sweep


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
