"""The chance of being down through the mission, before and after a plan, on a logarithmic axis."""

import math

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.proof_tests.cycle_rule import SAME_TIME
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.units import HOURS_IN_A_YEAR
from pmopt.report import wording
from pmopt.report.blocks import Report
from pmopt.report.content.proof_tests import SIL_BANDS
from pmopt.report.render import figures
from pmopt.selection.problem.plan import Plan, rows_of_plan
from pmopt.selection.problem.problem import Problem

# After a test the chance climbs from almost 0, so each step between two times is drawn at these shares of it.
STEPS = np.array([0.0, 0.02, 0.1, 0.4])
MOST_TIMES = 4_000
# The axis reaches this many powers of ten below the lower mean, since the chance may be 0 just after a test.
DECADES_BELOW = 1.3


class RiskFigure(Report):
    def __init__(self, problem: Problem, before: Plan, plan: Plan) -> None:
        self._problem, self._before, self._plan = problem, before, plan
        self._is_pfd = problem.objective.name == PFD

    @property
    def figure_for_page(self) -> str:
        bands = ", with the low-demand SIL bands" if self._is_pfd else ""
        return f"The chance of being down over the mission, today and with this plan, on a log axis{bands}"

    def _times(self) -> Floats:
        ends = self._problem.objective.outlook.downtime.peak_times
        assert ends is not None
        ends = ends[:: 1 + len(ends) // MOST_TIMES]
        steps = STEPS if len(ends) * len(STEPS) <= MOST_TIMES else STEPS[:1]
        inside = ends[:-1, None] + np.diff(ends)[:, None] * steps + 1000 * SAME_TIME * ends[-1]
        return np.union1d(ends, np.minimum(inside, ends[-1]))

    def draw(self, figure: figures.Figure) -> None:
        rules, instance, times = self._problem.rules, self._problem.rules.context.instance, self._times()
        figure.set_size_inches(7.6, 3.8)
        axes, lines, names = figure.add_subplot(), [], []
        shown = {"Today": (self._before, np.arange(rules.size))}
        if self._plan.actions or self._plan.test_intervals:
            shown["With this plan"] = self._plan, rows_of_plan(rules, self._plan)
        means = [plan.unavailability or 0.0 for plan, _ in shown.values()]
        low = min(filter(None, means), default=1e-4) / 10**DECADES_BELOW
        high = min(max(max(plan.peak or 0.0 for plan, _ in shown.values()) * 2.5, 100 * low), 1.0)
        years = times * float(instance.units.time.size) / HOURS_IN_A_YEAR
        in_years = instance.units.time.family == "time" and years[-1] >= 2
        along = years if in_years else times
        for (name, (_, rows)), mean, colour in zip(
            shown.items(), means, figures.COLOURS[1::-1], strict=False
        ):
            down = np.maximum(self._problem.objective.outlook.down_at(rows, times), low / 10)
            lines += axes.plot(along, down, color=colour, linewidth=1.0 if name == "Today" else 1.6)
            lines.append(axes.axhline(max(mean, low / 10), color=colour, linestyle="--", linewidth=1.1))
            names += [name, f"Its average, {wording.risk(mean)}"]
        axes.set(xlim=(0, along[-1] or 1), ylim=(low, high))
        figures.logarithmic(axes, "y")
        if self._is_pfd:
            _draw_bands(axes, low, high)
        figure.legend(lines, names, loc="outside upper center", ncols=len(names))
        axes.set_xlabel(
            figures.label(wording.with_unit("Time from now", "years" if in_years else instance.time_unit))
        )
        axes.set_ylabel(
            "Probability of failure on demand" if self._is_pfd else "Chance that the plant is down"
        )


def _draw_bands(axes: figures.Axes, low: float, high: float) -> None:
    """Each band is named on the right, outside the curves."""
    axes.grid(visible=False)
    for band in SIL_BANDS:
        bottom, top = max(10.0 ** -(band + 1), low), min(10.0**-band, high)
        if bottom < top:
            axes.axhspan(bottom, top, color="#dfe8ef" if band % 2 else "#f3f6f9", zorder=0, linewidth=0)
        if top > 1.3 * bottom:
            place = axes.get_yaxis_transform()
            axes.text(
                1.01, math.sqrt(bottom * top), f"SIL {band}", transform=place, va="center", color="#44505e"
            )
