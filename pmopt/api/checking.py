"""What `check` reports of an instance that was read without fault."""

from collections import Counter
from typing import Any

from pmopt.errors import InputError, counted
from pmopt.plant.instance import Instance
from pmopt.plant.lifetimes import LIVES
from pmopt.plant.moment import Moment
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Table, Text, plain
from pmopt.selection.problem.objectives import objective_name
from pmopt.selection.problem.problem import problem_for


class CheckReport(Report):
    """Raises if the instance asks for a plan and lacks what that needs."""

    def __init__(self, instance: Instance) -> None:
        self._instance, moment = instance, Moment(instance)
        components, structure, situation = instance.components, instance.structure, instance.situation
        objective, warnings = objective_name(moment), list(instance.notes)
        self._facts = {
            "name": instance.name,
            "components": len(components),
            "lives": dict(
                Counter(LIVES[kind] if kind >= 0 else "not given" for kind in components.kind.tolist())
            ),
            "actions": len(moment.actions.component),
            "modules": len(structure.modules),
            "diagram_nodes": len(structure.circuit.asks),
            "is_coherent": structure.is_coherent,
            "critical": int(structure.critical.sum()),
            "reliability": float(moment.evaluation.reliability) if components.has_lives else None,
            "unreliability": float(moment.evaluation.unreliability) if components.has_lives else None,
        }
        lacking: list[str] = []
        for asked in (instance.at(objective="count"), instance.at(budget=None)):
            try:
                problem_for(asked)
            except InputError as error:
                lacking += error.problems
        # A file that names no objective and no budget may be meant only for ranking.
        if lacking and (objective != "cicmi" or situation.budget is not None):
            raise InputError(*dict.fromkeys(lacking))
        warnings += [f"`solve` would stop here, with its default objective: {text}" for text in lacking[-1:]]
        self.warnings = warnings

    def data(self) -> dict[str, Any]:
        return dict(
            plain(
                {
                    "problems": [],
                    **self._facts,
                    "situation": self._instance.situation,
                    "warnings": self.warnings,
                }
            )
        )

    def blocks(self, most_rows: int) -> list[Block]:
        facts: dict[str, Any] = self._facts
        rows = [
            ["Components", f"{facts['components']:,}, of which {facts['critical']:,} critical"],
            ["Lives", ", ".join(f"{count:,} {life}" for life, count in facts["lives"].items())],
            ["Actions", f"{facts['actions']:,}"],
            [
                "Structure",
                counted(facts["modules"], "module") + ("" if facts["is_coherent"] else ", not coherent"),
            ],
            ["Reliability now", wording.number(facts["reliability"], 9)],
            ["Unreliability now", wording.number(facts["unreliability"])],
            ["Objective", self._instance.situation.objective],
        ]
        return [
            Text(wording.situation(self._instance) + ".", "context"),
            Text("No problems found.", "lead"),
            Table("", ["Understood", "As"], "<<", rows),
        ]
