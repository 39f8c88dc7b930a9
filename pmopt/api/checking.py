"""What `check` reports of an instance that was read without fault."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from pmopt.api.assumptions import NOTHING_INSIDE, for_planning, with_assumptions
from pmopt.arrays import Flags
from pmopt.errors import InputError, counted, likewise, listed
from pmopt.measures.constants import Analysis
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.lifetimes import LIFE_MODELS, NO_LIFE
from pmopt.plant.proof_tests.aim import without_intervals
from pmopt.plant.proof_tests.regime import WITH_REPAIRS
from pmopt.plant.standby.groups import NEVER_WAITS
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Table, Text
from pmopt.report.content.proof_tests import interval_in_words
from pmopt.report.content.spares import describe_role
from pmopt.selection.advice import NOTHING_WEARS
from pmopt.selection.problem.objectives import objective_name
from pmopt.selection.problem.problem import problem_for


def _concerns(instance: Instance, is_critical: Flags) -> Iterator[str]:
    """Sentences about what is probably a mistake in the input, although a plan can be made."""
    components = instance.components
    if standbys := [name for name in instance.standbys if is_critical[components.index[name]]]:
        yield (
            f"These are marked as standby, but back nothing up, so the plant stops whenever one fails: "
            f"{listed(standbys)}. Put each in one `group` with the parts that it stands by for."
        )
    if instance.deferred_errors:
        more = likewise(len(instance.deferred_errors) - 1)
        yield f"A request that needs this value would be refused: {instance.deferred_errors[0].message}{more}"
    ageless = components.wears & ~components.has_age
    if ageless.any() and not instance.situation.time:
        ids = components.listed(np.flatnonzero(ageless))
        yield f"These wear, but have no age or date, and so are taken as new: {ids}. Add `age` or `last_pm`."
    if components.has_constant_rates and not (instance.outline or instance.proof_tests.is_tested.any()):
        yield NOTHING_WEARS
    if len(instance.outside) == len(components):
        yield NOTHING_INSIDE
    if crowded := _too_many_spares(instance):
        yield f"A plan or a schedule would be refused: {crowded}"


def _too_many_spares(instance: Instance) -> str:
    try:
        instance.standby.require_few_spares()
    except InputError as error:
        return str(error)
    return ""


def _waiting(instance: Instance) -> dict[str, dict[str, float]]:
    """How each part that waits, or could, does so."""
    standby = instance.standby
    return {
        instance.ids[row]: {
            "dormancy": float(standby.dormancy[row]),
            "start_failure": float(standby.start_failure[row]),
        }
        for row in np.flatnonzero(standby.reason != NEVER_WAITS)
    }


def _tests(instance: Instance) -> dict[str, dict[str, Any]]:
    """How each part whose failures are hidden is tested."""
    tests = instance.proof_tests
    return {
        instance.ids[row]: {
            "interval": float(tests.interval[row]),
            "since": float(tests.since[row]),
            "next": float(tests.next_test[row]),
            "coverage": float(tests.coverage[row]),
            "cost": float(tests.cost[row]),
            "group": instance.ids[tests.group[row]],
        }
        for row in np.flatnonzero(tests.is_tested)
    }


class CheckReport(Report):
    """Building it raises if the lives are unclear, or if the instance asks for a plan but lacks its data."""

    def __init__(self, instance: Instance) -> None:
        self._instance, context = instance, Analysis(without_intervals(instance)).context
        components, structure = instance.components, context.structure
        self.describe(with_assumptions(instance, ["birnbaum"], is_plan=False))
        self._facts: dict[str, Any] = {
            "name": instance.name,
            "components": len(components),
            "lives": {
                "not given" if kind == NO_LIFE else LIFE_MODELS[kind].name: count
                for kind, count in Counter(components.kind.tolist()).items()
            },
            "actions": len(context.actions.component),
            "modules": len(structure.modules),
            "diagram_nodes": len(structure.circuit.asks),
            "is_coherent": instance.structure.is_coherent,
            "critical": int(structure.critical.sum()),
            "reliability": float(context.evaluation.reliability) if components.has_lives else None,
            "unreliability": float(context.evaluation.unreliability) if components.has_lives else None,
        }
        self._objective = objective_name(DecisionContext(instance))
        lacking = self._lacking_for_a_plan()
        # A file that names no objective and no budget may be meant only for ranking.
        if lacking and (
            objective_name(context, instance.situation.objective) != "cicmi"
            or instance.situation.budget is not None
        ):
            raise InputError(*lacking)
        self._concerns = [
            *(f"`solve` would stop here, with its default objective: {text}" for text in lacking[-1:]),
            *_concerns(instance, structure.critical),
        ]
        self.warnings = [*instance.notes, *self._concerns]

    @property
    def other_warnings(self) -> list[str]:
        return [warning for warning in super().other_warnings if warning not in self._concerns]

    def _verdict(self) -> list[Block]:
        if not self._concerns:
            return [Text("No problems found.", "lead")]
        lead = f"The input can be read, but it has {counted(len(self._concerns), 'likely problem')}."
        return [Text(lead, "lead"), *(Text(concern, "advice") for concern in self._concerns)]

    def _lacking_for_a_plan(self) -> list[str]:
        instance, lacking = self._instance, list[str]()
        if is_crowded := bool(_too_many_spares(instance)):  # That is a concern, and must not hide the others.
            instance = replace(instance, spares=None)
        try:
            problem_for(
                instance
                if self._objective in WITH_REPAIRS and instance.proof_tests.is_tested.any()
                else instance.at(objective="count")
            )
        except InputError as error:
            lacking += error.problems
        try:
            workable = for_planning(instance, None)
            self._objective = objective_name(DecisionContext(workable))
            if not is_crowded:
                self.describe(workable)
            problem_for(workable.at(budget=None))
        except InputError as error:
            lacking += error.problems
        return list(dict.fromkeys(lacking))

    def data(self) -> dict[str, Any]:
        instance = self._instance
        understood: dict[str, Any] = {
            "situation": instance.situation,
            "columns": instance.columns,
            "groups": instance.groups,
        }
        understood |= {
            "waiting": _waiting(instance),
            "tests": _tests(instance),
            "outside": [instance.ids[row] for row in instance.outside],
        }
        remarks = {"warnings": self.warnings, "concerns": self._concerns}
        return {"problems": [], **self._facts, **understood, **remarks}

    def blocks(self, most_rows: int) -> list[Block]:
        facts = self._facts
        structure = counted(facts["modules"], "module")
        failed = "Top event probability" if self._instance.outline else "Chance that it has not"
        rows: list[list[Any]] = [
            ["Components", f"{facts['components']:,}, of which {facts['critical']:,} with no backup"],
            ["Lives", ", ".join(f"{count:,} {life}" for life, count in facts["lives"].items())],
            ["Actions", f"{facts['actions']:,}"],
            ["Structure", structure if facts["is_coherent"] else f"{structure}, not coherent"],
            ["Chance that it has lasted to these ages", wording.number(facts["reliability"], 9)],
            [failed, wording.number(facts["unreliability"])],
            ["Objective", self._objective],
        ]
        if outside := self._instance.outside:
            rows.insert(1, ["Outside the structure", self._instance.components.listed(outside)])
        units = {"Times": self.units["time_unit"], "Money": self.units["currency"]}
        rows += [[label, unit] for label, unit in units.items() if unit]
        tables = (
            self._columns(most_rows),
            self._groups(most_rows),
            self._tests(most_rows),
            self._parts(most_rows),
        )
        return [
            Text(wording.situation(self._instance) + ".", "context"),
            *self._verdict(),
            Table("", ["Understood", "As"], "<<", rows),
            *(table.compact() for table in tables if table.rows),
        ]

    def _columns(self, most_rows: int) -> Table:
        columns = self._instance.columns
        is_one_table = len({column.table for column in columns}) == 1
        rows = [
            ["" if is_one_table else column.table, column.heading, column.key or "(ignored)", column.unit]
            for column in columns[:most_rows]
        ]
        headings = ["Table", "Heading", "Read as", "Unit"]
        return Table("Columns", headings, "<<<<", rows, left_out=len(columns) - len(rows))

    def _groups(self, most_rows: int) -> Table:
        groups, index = self._instance.groups, self._instance.components.index
        rows = []
        for group in groups:
            labels = [group.name, f"{group.needed} of {len(group.trains)}"]
            for number, (train, members) in enumerate(group.trains.items()):
                role = describe_role(self._instance, [index[name] for name in members], train in group.spares)
                rows.append([*(labels if number == 0 else ["", ""]), train, ", ".join(members), role])
        columns = ["Group", "Trains needed", "Train", "Members", "Role"]
        return Table("Groups", columns, "<<<<<", rows[:most_rows], left_out=max(0, len(rows) - most_rows))

    def _tests(self, most_rows: int) -> Table:
        tests, rows = _tests(self._instance), []
        for name, own in islice(tests.items(), most_rows):
            every, since = (interval_in_words(own[key], self._instance) for key in ("interval", "since"))
            cost = wording.money(own["cost"]) if own["cost"] else ""
            together = own["group"] if own["group"] != name else ""
            rows.append(
                [
                    name,
                    every,
                    f"{since} ago" if own["since"] else "now",
                    f"{100 * own['coverage']:g}%",
                    cost,
                    together,
                ]
            )
        columns = ["Component", "Interval", "Last test", "Coverage", "Test cost", "Tested with"]
        return Table("Hidden failures", columns, "<>>>><", rows, left_out=len(tests) - len(rows))

    def _parts(self, most_rows: int) -> Table:
        parts = self._instance.parts
        rows = []
        for part in islice(parts.values(), most_rows if self._instance.columns else 0):
            age = "" if part.life is None or part.life.mean is None else wording.number(part.age, 4)
            cost = wording.money(part.values["pm_cost"]) if "pm_cost" in part.values else ""
            rows.append([part.id, wording.life(part), age, cost])
        columns = ["Component", "Life", "Age", "PM cost"]
        return Table("Components", columns, "<<>>", rows, left_out=len(parts) - len(rows) if rows else 0)
