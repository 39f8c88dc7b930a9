"""Writes a problem's integer programme for a stand-alone solver."""

import math
from pathlib import Path

from pmopt.errors import InputError
from pmopt.files.writing import replacing
from pmopt.runtime.caller import spell
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.series import series_knapsack
from pmopt.selection.formulations import ChoiceModel, lightest, textbook_model
from pmopt.selection.methods import PATIENT
from pmopt.selection.problem.objectives import Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.solvers import cbc
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.solvers.writing import as_lp, as_mps


def export_model(problem: Problem, path: Path) -> list[str]:
    """Write an .lp or .mps file, and return notes on how its optimum differs from the plan's value."""
    try:
        return _exported(problem, path)
    except OutOfTime:
        raise InputError(
            f"{spell('export')}: the run was stopped before {path} could be written. Allow it more time."
        ) from None


def _exported(problem: Problem, path: Path) -> list[str]:
    suffix, name = path.suffix.lower(), problem.objective.name
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{spell('export')}: {path} is neither .lp nor .mps. Use one of those suffixes.")
    if problem.rules.has_queues:
        raise InputError(
            f"{spell('export')}: a timetable is no linear model. Pass {spell('shutdown', None)} to export "
            "the rest of the plan."
        )
    formulation = textbook_model(problem) if problem.objective.is_index else _reliability_model(problem)
    model = formulation.model.with_small_coefficients(cbc.LARGEST_COEFFICIENT, cbc.DIGIT)
    if formulation.constant or not model.constraints:
        model.require("constant", {model.variable("always 1", formulation.constant): 1}, 1, is_equality=True)
    notes = (
        []
        if problem.objective.is_index
        else [f"The optimum of {path} is the natural logarithm of the {name}."]
    )
    if not problem.is_exact:
        notes.append(
            f"Amounts with very many digits are rounded down in {path}, "
            "so its best plan may pass a limit in the last of them."
        )
    with replacing(path, problem.rules.context.instance.input_files) as scratch:
        if suffix == ".lp":
            scratch.write_text(
                as_lp(model, f"pmopt: maximise {name if problem.objective.is_index else f'log {name}'}"),
                "ascii",
            )
        else:
            scratch.write_text(as_mps(model), "ascii")
            notes.append(f"MPS has no agreed way to maximise, so {path} minimises the negated objective.")
    return notes


def _reliability_model(problem: Problem) -> ChoiceModel:
    if not isinstance(problem.objective, Reliability):
        raise InputError(
            f"{spell('export')}: `{problem.objective.name}` is not one linear model. Export an index, "
            "`reliability` or `availability`."
        )
    try:
        parts = series_knapsack(ChoiceLister(problem, Clock.in_force(), PATIENT))
    except UnsupportedProblem as reason:
        raise InputError(
            f"{spell('export')}: there is no linear model of this reliability, as {reason}. Export an index."
        ) from None
    working = parts.additive().only(parts.log_reliability > -math.inf)
    if working is None:
        raise InputError(
            f"{spell('export')}: the system fails whatever is done, so its reliability has no logarithm. "
            "Export an index."
        )
    return ChoiceModel(working[0], lightest(working[0]), resources=problem.options.resources)
