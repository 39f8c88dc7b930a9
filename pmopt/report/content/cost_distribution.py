"""The report of `simulate` on a given schedule."""

from typing import Any

from pmopt.errors import counted
from pmopt.plant.proof_tests.regime import PFD
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text
from pmopt.report.content.simulation import estimate_in_words
from pmopt.report.render import figures
from pmopt.studies.cost_distribution import CostDistribution
from pmopt.studies.crew import Estimate

_PARTS = {
    "pm": "PM and set-ups",
    "stops": "Stops",
    "repair": "Repairs",
    "system": "Failures that stop the plant",
    "downtime": "Downtime",
    "own_downtime": "The parts' own downtime",
    "tests": "Proof tests",
}
_COUNTS = {
    "component_failures": "Failures",
    "system_failures": "Failures that stop the plant",
    "availability": "Availability",
}


class CostDistributionReport(Report):
    def __init__(self, result: CostDistribution) -> None:
        self._result = result
        self.describe(result.instance, "Simulated schedule", result.warnings)

    def data(self) -> dict[str, Any]:
        """The means are repeated under `rows`, which is where the JSON of a crew study has them."""
        fields = {
            key: value for key, value in vars(self._result).items() if key not in ("instance", "_costs")
        }
        row = {key: fields[key] for key in ("cost", "cost_parts", "pm_actions", *_COUNTS, "downtime")}
        return fields | {"rows": [{"policy": "schedule", **row}]}

    def sheets(self) -> dict[str, Sheet]:
        result = self._result
        means = {"cost": result.cost} | {f"{name}_cost": own for name, own in result.cost_parts.items()}
        means |= {key: getattr(result, key) for key in (*_COUNTS, "downtime")}
        return {
            "means": [["quantity", "mean", "se"], *([name, *own] for name, own in means.items())],
            "percentiles": [
                ["percentile", "cost"],
                *([int(key), cost] for key, cost in result.cost_percentiles.items()),
            ],
        }

    def blocks(self, most_rows: int) -> list[Block]:
        result, instance = self._result, self._result.instance
        low, high = (wording.number(result.cost_percentiles[key], 5) for key in ("5", "95"))
        lead = f"This schedule costs {estimate_in_words(result.cost)} {instance.currency}".rstrip()
        lead += f" on average, undiscounted. Nine runs in ten cost from {low} to {high}."
        if result.computed_cost is not None:
            lead += f" Its computed cost is {wording.number(result.computed_cost, 5)}."
        parts = {_PARTS[key]: part for key, part in result.cost_parts.items()}
        costs = [[label, estimate_in_words(part)] for label, part in parts.items() if part.mean]
        counts = [[label, estimate_in_words(getattr(result, key))] for key, label in _COUNTS.items()]
        counts += self._downtime_rows()
        percentiles = [[f"{key}%", wording.number(cost, 5)] for key, cost in result.cost_percentiles.items()]
        length = wording.span(float(f"{result.horizon:.5g}"), instance.time_unit)
        return [
            Text(f"{self.title}: {counted(result.runs, 'run')} of {length}; seed {result.seed}.", "context"),
            Text(lead, "lead"),
            Table("Cost per run, with standard errors", ["Of", "Mean"], "<>", costs),
            Table("Spread", ["Share of runs", "Cost at most"], ">>", percentiles),
            Table("Events per run", ["Event", "Mean"], "<>", counts),
        ]

    def _downtime_rows(self) -> list[list[str]]:
        result, unit = self._result, self._result.instance.units.time
        label, size = ("Hours down", float(unit.size)) if unit.family == "time" else ("Time down", 1.0)
        rows = [[label, estimate_in_words(Estimate(result.downtime.mean * size, result.downtime.se * size))]]
        if result.computed_availability is not None:
            computed = (1 - result.computed_availability) * result.horizon * size
            rows.append([f"Computed {label.lower()}", wording.number(computed, 4)])
        if result.instance.situation.objective == PFD:
            risk = Estimate(1 - result.availability.mean, result.availability.se)
            rows.append(["Average PFD", estimate_in_words(risk)])
            if result.computed_availability is not None:
                rows.append(["Computed average PFD", wording.risk(1 - result.computed_availability)])
        return rows

    def draw(self, figure: figures.Figure) -> None:
        axes, result = figure.add_subplot(), self._result
        axes.hist(result._costs, bins=40, color="#9db4c4")
        marks = {
            "mean": result.cost.mean,
            "computed": result.computed_cost,
            "95% of runs": result.cost_percentiles["95"],
        }
        lines = {
            name: axes.axvline(cost, **figures.line_style(number))
            for number, (name, cost) in enumerate(marks.items())
            if cost is not None
        }
        figures.add_legend(axes, list(lines.values()), list(lines))
        axes.locator_params(axis="x", nbins=5)
        axes.set(xlabel="Cost of a run", ylabel="Runs")
