"""The report of `simulate` on a given schedule."""

from typing import TYPE_CHECKING, Any

from pmopt.errors import counted
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text, plain
from pmopt.report.content.simulation import estimate_in_words
from pmopt.report.render import figures
from pmopt.studies.cost_distribution import CostDistribution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = {
    "pm": "PM and set-ups",
    "stops": "Stops",
    "repair": "Repairs",
    "system": "Failures that stop the plant",
    "downtime": "Downtime",
}
_COUNTS = {
    "component_failures": "Failures",
    "system_failures": "Failures that stop the plant",
    "availability": "Availability",
}


class CostDistributionReport(Report):
    def __init__(self, spread: CostDistribution) -> None:
        self._spread = spread
        self.title = spread.instance.name or "Simulated schedule"
        self.warnings = spread.warnings
        self.describe(spread.instance)

    def data(self) -> dict[str, Any]:
        """The means stand in `rows` as well, where any other simulation has them."""
        fields = {
            key: value for key, value in vars(self._spread).items() if key not in ("instance", "_costs")
        }
        row = {key: fields[key] for key in ("cost", "cost_parts", "pm_actions", *_COUNTS)}
        return dict(plain(fields | {"rows": [{"policy": "schedule", **row}]}))

    def sheets(self) -> dict[str, Sheet]:
        spread = self._spread
        means = {"cost": spread.cost} | {f"{name}_cost": own for name, own in spread.cost_parts.items()}
        means |= {key: getattr(spread, key) for key in _COUNTS}
        return {
            "means": [["quantity", "mean", "se"], *([name, *own] for name, own in means.items())],
            "percentiles": [
                ["percentile", "cost"],
                *([int(key), cost] for key, cost in spread.cost_percentiles.items()),
            ],
        }

    def blocks(self, most_rows: int) -> list[Block]:
        spread, instance = self._spread, self._spread.instance
        low, high = (wording.number(spread.cost_percentiles[key], 5) for key in ("5", "95"))
        lead = f"This schedule costs {estimate_in_words(spread.cost)} {instance.currency}".rstrip()
        lead += f" on average, undiscounted. Nine runs in ten cost from {low} to {high}."
        if spread.computed_cost is not None:
            lead += f" Its computed cost is {wording.number(spread.computed_cost, 5)}."
        costs = [
            [label, estimate_in_words(spread.cost_parts[key])]
            for key, label in _PARTS.items()
            if spread.cost_parts[key].mean
        ]
        counts = [[label, estimate_in_words(getattr(spread, key))] for key, label in _COUNTS.items()]
        percentiles = [[f"{key}%", wording.number(cost, 5)] for key, cost in spread.cost_percentiles.items()]
        length = wording.span(float(f"{spread.horizon:.5g}"), instance.time_unit)
        return [
            Text(f"{self.title}: {counted(spread.runs, 'run')} of {length}; seed {spread.seed}.", "context"),
            Text(lead, "lead"),
            Table("Cost per run, with standard errors", ["Of", "Mean"], "<>", costs),
            Table("Spread", ["Share of runs", "Cost at most"], ">>", percentiles),
            Table("Events per run", ["Event", "Mean"], "<>", counts),
        ]

    def draw(self, figure: "Figure") -> None:
        axes, spread = figure.add_subplot(), self._spread
        axes.hist(spread._costs, bins=40, color="#9db4c4")
        marks = {
            "mean": spread.cost.mean,
            "computed": spread.computed_cost,
            "95% of runs": spread.cost_percentiles["95"],
        }
        lines = {
            name: axes.axvline(cost, **figures.line_style(number))
            for number, (name, cost) in enumerate(marks.items())
            if cost is not None
        }
        figures.add_legend(axes, list(lines.values()), list(lines))
        axes.locator_params(axis="x", nbins=5)
        axes.set(xlabel="Cost of a run", ylabel="Runs")
