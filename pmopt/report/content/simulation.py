"""The report of `simulate`."""

import math
from collections import defaultdict
from typing import Any

from pmopt.errors import counted
from pmopt.report import wording
from pmopt.report.blocks import Block, Points, Report, Sheet, Table, Text, sheet_of, table_of_figures
from pmopt.report.render import figures
from pmopt.studies.crew import CrewRow, CrewStudy, Estimate, Threshold

COST_HEADINGS = {"crew": "Crew", "repair": "Repairs", "system": "Outages", "pm": "PM", "tests": "Tests"}
RULE_KEYS = ("crew", "min_age", "cost", "thresholds")


def estimate_in_words(estimate: Estimate) -> str:
    """Rounded to about the digits that its standard error supports."""
    if not estimate.se > 0:
        return wording.number(estimate.mean)
    decimals = min(max(1 - math.floor(math.log10(estimate.se)), 0), 9)
    return f"{estimate.mean:,.{decimals}f} ± {estimate.se:,.{decimals}f}"


class SimulationReport(Report):
    def __init__(self, study: CrewStudy) -> None:
        self._study = study
        self._has_policies = len({row.policy for row in study.rows}) > 1
        tuned = [row for row in study.rows if row.thresholds is not None and row.crew]
        self._tuned = min(tuned, key=lambda row: row.cost.mean, default=None)
        self.describe(study.instance, "Crew size", study.warnings)

    def data(self) -> dict[str, Any]:
        study = self._study
        return {
            "best_crew": study.best_crew,
            "best_policy": study.best.policy,
            "best_min_age": study.best.min_age,
            "is_clear": study.is_clear,
            "runs": study.runs,
            "seed": study.seed,
            "horizon": study._settings.horizon,
            "rows": study.rows,
            "rule": {key: getattr(self._tuned, key) for key in RULE_KEYS} if self._tuned else None,
            "warnings": study.warnings,
        }

    def sheets(self) -> dict[str, Sheet]:
        def cells(row: CrewRow) -> dict[str, Any]:
            estimates = {key: value for key, value in vars(row).items() if isinstance(value, Estimate)}
            estimates |= {f"{part}_cost": estimate for part, estimate in row.cost_parts.items()}
            own = {"crew": row.crew, "policy": row.policy, "min_age": row.min_age}
            for key, estimate in estimates.items():
                own[key], own[f"{key}_se"] = estimate
            own["pm_low"], own["pm_high"] = row.pm_bounds or (None, None)
            return own

        sheets = {"rows": sheet_of([cells(row) for row in self._study.rows])}
        if self._tuned is not None:
            sheets["rule"] = [list(Threshold._fields), *map(list, self._tuned.thresholds or ())]
        return sheets

    def _qualifier(self, row: CrewRow) -> str:
        words = [row.policy] if self._has_policies else []
        if row.min_age is not None:
            words.append(f"min age {row.min_age:g}")
        return ", ".join(words)

    def _named(self, row: CrewRow) -> str:
        return str(row.crew) + (f" ({self._qualifier(row)})" if self._qualifier(row) and row.crew else "")

    def blocks(self, most_rows: int) -> list[Block]:
        study, run = self._study, self._study._settings
        settings = [
            f"{counted(study.runs, 'run')} of {wording.money(run.horizon, study.instance.time_unit)}",
            f"seed {study.seed}",
            *([] if self._has_policies else [f"policy {study.best.policy}"]),
            "minimal repair" if run.minimal_repair else "replacement",
            f"{'linear' if run.linear_pm else 'proportional'} PM",
            *(["hidden failures"] if run.hidden else []),
        ]
        cost = f"{estimate_in_words(study.best.cost)} {study.instance.currency}".rstrip()
        lead = f"The best crew size is {self._named(study.best)}, at a cost of {cost}."
        if study.runner_up is not None:
            verdict = "The runner-up is" if study.is_clear else "It cannot be told from the runner-up,"
            lead += (
                f" {verdict} {self._named(study.runner_up)}, "
                f"which costs {estimate_in_words(study.runner_up.cost_above_best)} more."
            )

        events, costs = [], []
        for row in study.rows:
            labels = {"Crew size": str(row.crew), "Policy": self._qualifier(row)}
            parts = {COST_HEADINGS[key]: part for key, part in row.cost_parts.items()}
            parts |= {"Total": row.cost, "Above the best": row.cost_above_best}
            costs.append(labels | {heading: estimate_in_words(part) for heading, part in parts.items()})
            counts = {
                "Failures": estimate_in_words(row.component_failures),
                "System failures": estimate_in_words(row.system_failures),
                "PM actions": estimate_in_words(row.pm_actions),
                "Limits in theory": " to ".join(wording.number(bound, 4) for bound in row.pm_bounds or ()),
                "Availability": estimate_in_words(row.availability),
            }
            events.append(labels | counts)
        best = study.rows.index(study.best)
        return [
            Text(f"{self.title}: {'; '.join(settings)}.", "context"),
            Text(lead, "lead"),
            *([] if self._tuned is None else self._rule(self._tuned, most_rows)),
            table_of_figures("Cost per run, with standard errors", costs, best, Policy="<"),
            table_of_figures("Events per run", events, best, Policy="<"),
        ]

    def _rule(self, row: CrewRow, most_rows: int) -> list[Block]:
        """The cheapest tuned row, as orders for a crew."""
        instance, thresholds = self._study.instance, row.thresholds or ()
        if not thresholds:
            return [
                Text("The tuning found no PM that pays for itself, so its rule is to repair failures only.")
            ]

        def age(threshold: float | None) -> str:
            return "never" if threshold is None else wording.number(threshold)

        occasion = "system failure" if self._study._settings.hidden else "failure"
        orders = [
            f"At each {occasion}, maintain up to {row.crew} of the parts that have reached the age below.",
            "If more are due, first take the one whose age is the largest multiple of that age.",
            "While the plant is running, pass over any part whose PM would stop it.",
            "Age is running time since the part was new, less what PM has taken off.",
        ]
        if row.min_age or instance.components.has("min_age"):
            orders.append("Then drop any that was maintained or replaced less than its `min_age` ago.")
        if len(thresholds) < len(instance.ids):
            orders.append("Parts that are not listed get no PM.")
        headings = ["Age if running", "Age if stopped", "No PM in the last"]
        columns = ["Part", *(wording.with_unit(heading, instance.time_unit) for heading in headings)]
        cells = [[each.id, *map(age, each[1:])] for each in thresholds[:most_rows]]
        title = f"The tuned rule for a crew of {row.crew}, judged on runs that it was not tuned on"
        left_out = len(thresholds) - len(cells)
        table = Table("Ages at which PM is due", columns, "<>>>", cells, left_out=left_out)
        return [Points(title, orders), table]

    def draw(self, figure: figures.Figure) -> None:
        axes, best = figure.add_subplot(), self._study.best
        curves = defaultdict(list)
        for row in self._study.rows:
            curves[self._qualifier(row) or row.policy].append(row)
        handles: list[Any] = []
        for number, rows in enumerate(curves.values()):
            crews, costs = [row.crew for row in rows], [row.cost.mean for row in rows]
            errors, style = [1.96 * row.cost.se for row in rows], figures.line_style(number)
            handles.append(axes.errorbar(crews, costs, errors, marker="o", markersize=3, capsize=2, **style))
        handles += axes.plot([best.crew], [best.cost.mean], "ko", markersize=10, markerfacecolor="none")
        figures.add_legend(axes, handles, [*curves, "best"])
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="Crew size: most PM jobs at each failure", ylabel="Mean cost, with 95% interval")
