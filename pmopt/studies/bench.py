"""Solvers and heuristics over many instances, against each instance's proven optimum."""

import importlib
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from pmopt.errors import InfeasibleError, InputError
from pmopt.plant.instance import Instance
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.problem.plan import BrokenPlan
from pmopt.selection.problem.problem import problem_for
from pmopt.selection.solve import run_solver
from pmopt.studies.bench_results import GIVEN, Bench, Run, Summary, summary_of
from pmopt.studies.executor import Progress, WorkerDied, Workers
from pmopt.studies.fingerprints import fingerprint
from pmopt.studies.identity import identity_of, keeping_identity
from pmopt.studies.journal import Journal

# The most reliable plan is only a yardstick, and its bound will do if it is hard to prove.
YARDSTICK_SECONDS = 60.0
WITH_REPAIRS = ("availability", "total-cost")
LIBRARIES = {"cbc": "pulp", "cpsat": "ortools.sat.python.cp_model", "scip": "ortools.linear_solver.pywraplp"}


class Case(NamedTuple):
    instance: Instance
    family: str = GIVEN


class Task(NamedTuple):
    key: str
    instance: Instance
    objective: str | None
    solver: str | UserSolver
    time_limit: float | None


def run_task(task: Task) -> dict[str, Any]:
    """Any failure is returned as a record, so that one bad run does not end the study."""
    timer = Clock()
    try:
        with Clock(task.time_limit).governing():
            problem = replace(problem_for(task.instance, task.objective), shows_availability=False)
        _load(task.solver)
        timer = Clock()
        plan, rows, notes = run_solver(problem, task.solver, Clock(task.time_limit))
        doubts = problem.objective.doubts_at(rows, "the best plan") if task.solver == "auto" else []
    except (BrokenPlan, InfeasibleError) as error:
        return {"status": "infeasible", "message": str(error), "seconds": timer.elapsed}
    except (Exception, SystemExit) as error:
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return {"status": "error", "message": message, "seconds": timer.elapsed}
    numbers = {
        key: getattr(plan, key)
        for key in ("value", "bound", "cost", "reliability", "unreliability", "seconds")
    }
    finite = {key: number for key, number in numbers.items() if number is not None and math.isfinite(number)}
    record = {"status": plan.status, "actions": dict(plan.actions), **finite}
    optional = {"notes": notes, "doubts": doubts, "test_intervals": plan.test_intervals}
    return record | {key: value for key, value in optional.items() if value}


def _load(solver: str | UserSolver) -> None:
    """Import the solver first, so that the import is not timed."""
    if isinstance(solver, str) and solver in LIBRARIES:
        importlib.import_module(LIBRARIES[solver])


def distinct(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    labels = []
    for name in names:
        seen[name] += 1
        labels.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return labels


class Benchmark:
    def __init__(
        self,
        cases: Sequence[Case],
        solvers: Mapping[str, str | UserSolver],
        objective: str | None,
        time_limit: float | None,
    ) -> None:
        named = dict(zip(distinct([case.instance.name or "instance" for case in cases]), cases, strict=True))
        self._instances = {name: case.instance for name, case in named.items()}
        self._families = {name: case.family for name, case in named.items()}
        self._solvers = solvers
        self._objective, self._time_limit = objective, time_limit
        self._fingerprints = {name: fingerprint(instance) for name, instance in self._instances.items()}
        self._own = {label: identity_of(s) for label, s in self._solvers.items() if callable(s)}
        self._identities = {label: self._identity(label) for label in self._solvers}
        self._is_minimised, self._knows_mission = {}, {}
        for name, instance in self._instances.items():
            # Bad input raises here, before the study starts. An infeasible instance is one of its results.
            with suppress(InfeasibleError), Clock(time_limit).governing():
                problem = problem_for(instance, objective)
                self._is_minimised[name] = problem.objective.is_minimised
                self._knows_mission[name] = problem.rules.context.knows_mission

    def _identity(self, label: str) -> str:
        """The name under which runs are saved. It changes if the label is later given to another solver."""
        solver = self._solvers[label]
        if callable(solver):
            return f"{label} {self._own[label]}"
        return label if label.startswith(f"{solver} (") else solver

    def _summaries(self, runs: Sequence[Run]) -> tuple[Summary, ...]:
        return tuple(
            summary_of(label, [run for run in runs if run.solver == label]) for label in self._solvers
        )

    def _breakdown(self, runs: Sequence[Run], field: str) -> dict[Any, tuple[Summary, ...]]:
        groups = sorted({getattr(run, field) for run in runs})
        return {
            group: self._summaries([run for run in runs if getattr(run, field) == group]) for group in groups
        }

    def _task(self, name: str, label: str | None, objective: str | None) -> Task:
        """With no label, it is the reference run, against which the others are measured."""
        instance = self._instances[name]
        objective = objective or instance.situation.objective
        key = (
            f"{self._fingerprints[name]} {objective} {self._time_limit} "
            f"{self._identities[label] if label else 'auto'}"
        )
        is_yardstick = label is None and objective != (self._objective or instance.situation.objective)
        time_limit = YARDSTICK_SECONDS if is_yardstick and self._time_limit is None else self._time_limit
        return Task(key, instance, objective, self._solvers[label] if label else "auto", time_limit)

    def tasks(self) -> Iterator[Task]:
        for name in self._instances:
            yield self._task(name, None, self._objective)
            if self._knows_mission.get(name):
                yield self._task(name, None, "reliability")
            yield from (self._task(name, label, self._objective) for label in self._solvers)

    def study(self, journal: Journal, workers: Workers, clock: Clock, progress: Progress) -> Bench:
        tasks = {task.key: task for task in self.tasks()}
        pending, outdated = _unfinished(list(tasks.values()), journal.records)
        warnings = [note for instance in self._instances.values() for note in instance.notes]
        if outdated:
            warnings.append(
                f"A release before 1.3 valued {outdated:,} of the saved runs, with a formula for downtime "
                "that has since been corrected. Start the study afresh to get the right values."
            )
        if resumed := len(tasks) - len(pending):
            warnings.append(f"Resumed: {resumed:,} of {len(tasks):,} runs were already saved.")
        saved = (journal.records.get(key, {}) for key in tasks)
        proofs = (record for record in saved if record.get("status") == "optimal")
        if from_first_release := sum("version" not in record for record in proofs):
            warnings.append(
                f"Release 1.0 proved {from_first_release:,} of the saved runs optimal. A few of its proofs "
                "were wrong, and saved runs are not checked again. Start the study afresh to be sure."
            )
        with ExitStack() as stack, suppress(KeyboardInterrupt):
            for label, identity in self._own.items():
                stack.enter_context(keeping_identity(self._solvers[label], identity))
            for done, (task, record) in enumerate(workers.spread(run_task, pending, clock), resumed + 1):
                if isinstance(record, WorkerDied):
                    record = {"status": "error", "message": str(record)}
                journal.add(task.key, record)
                name, status = task.instance.name, record["status"]
                log.info("Run %d of %d, on %s, ended as %s.", done, len(tasks), name, status)
                progress(done, len(tasks))
        warnings += journal.warnings
        warnings += [note for key in tasks for note in journal.records.get(key, {}).get("notes", ())]
        is_complete = all(key in journal.records for key in tasks)
        if not is_complete:
            warnings.append("Interrupted: only the runs finished so far are shown.")
        runs = tuple(run for name in self._instances for run in self._runs(name, journal.records))
        files = tuple(file for instance in self._instances.values() for file in instance.input_files)
        assumptions = [
            f"{name}: {sentence}"
            for name, instance in self._instances.items()
            for sentence in (
                *instance.all_assumptions,
                *self._reference(name, journal.records).get("doubts", ()),
            )
        ]
        summary, notes = self._summaries(runs), tuple(dict.fromkeys(warnings))
        breakdowns = self._breakdown(runs, "family"), self._breakdown(runs, "size")
        return Bench(runs, summary, is_complete, notes, assumptions, files, self._instances, *breakdowns)

    def _reference(self, name: str, records: dict[str, dict[str, Any]]) -> dict[str, Any]:
        return records.get(self._task(name, None, self._objective).key, {})

    def _runs(self, name: str, records: dict[str, dict[str, Any]]) -> Iterator[Run]:
        own = {label: records.get(self._task(name, label, self._objective).key) for label in self._solvers}
        reference = self._reference(name, records)
        reliable = records.get(self._task(name, None, "reliability").key, {})
        sign = -1 if self._is_minimised.get(name) else 1
        bounded = [record for record in (reference, *own.values()) if record and "bound" in record]
        tightest = min(
            bounded, key=lambda record: (record["status"] != "optimal", sign * record["bound"]), default={}
        )
        least_risk = 1 - reliable.get("bound", 1.0)
        if reliable.get("status") == "optimal":
            least_risk = reliable.get("unreliability")
        for label, record in own.items():
            if record is not None:
                risk = record.get("unreliability")
                yield Run(
                    instance=name,
                    solver=label,
                    status=record["status"],
                    value=record.get("value"),
                    gap=_gap(record.get("value"), tightest.get("bound"), sign),
                    seconds=record.get("seconds"),
                    is_gap_proven=tightest.get("status") == "optimal",
                    cost=record.get("cost"),
                    reliability=record.get("reliability"),
                    reliability_gap=_gap(record.get("reliability"), reliable.get("bound"), 1),
                    risk_ratio=max(risk / least_risk, 1.0) if risk is not None and least_risk else None,
                    message=record.get("message", ""),
                    family=self._families[name],
                    size=len(self._instances[name].ids),
                )


def _unfinished(tasks: list[Task], records: Mapping[str, dict[str, Any]]) -> tuple[list[Task], int]:
    """The runs to make, and how many saved ones keep an outdated value.

    An outdated run is made again if its instance gets a new one, as their values could not be compared.
    """
    is_new = {task.key: "status" not in records.get(task.key, ()) for task in tasks}
    of_repairs = [task for task in tasks if task.objective in WITH_REPAIRS]
    outdated = {
        task.key for task in of_repairs if not is_new[task.key] and _release(records[task.key]) < (1, 3)
    }
    touched = {id(task.instance) for task in of_repairs if task.key not in outdated}
    again = outdated & {task.key for task in of_repairs if id(task.instance) in touched}
    return [task for task in tasks if is_new[task.key] or task.key in again], len(outdated) - len(again)


def _release(record: Mapping[str, Any]) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", str(record.get("version", "1.0"))))


def _gap(value: float | None, bound: float | None, sign: int) -> float | None:
    if value is None or bound is None:
        return None
    gap = sign * (bound - value) / (abs(bound) or abs(value) or 1.0)
    return gap if abs(gap) > 1e-11 else 0.0
