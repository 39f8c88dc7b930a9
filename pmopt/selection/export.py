"""Writes a problem's integer programme for a stand-alone solver."""

import math
from pathlib import Path

from pmopt.errors import InputError, spell
from pmopt.plant.proof_tests.regime import PFD
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.series import series_knapsack
from pmopt.selection.formulations import ChoiceModel, textbook_model
from pmopt.selection.methods import PATIENT
from pmopt.selection.problem.objectives import Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.export import check_suffix, is_mps, save_model
from pmopt.solvers.stopping import UnsupportedProblem


def export_model(problem: Problem, path: Path) -> list[str]:
    """Write an .lp or .mps file, and return notes on how its optimum differs from the plan's value."""
    try:
        return _export(problem, path)
    except OutOfTime:
        raise _refusal(f"the run was stopped before {path} could be written. Allow it more time.") from None


def _refusal(reason: str) -> InputError:
    return InputError(f"{spell('export')}: {reason}")


def _export(problem: Problem, path: Path) -> list[str]:
    check_suffix(path)
    if problem.rules.has_queues:
        no_shutdown = spell("shutdown", None)
        raise _refusal(f"a timetable is no linear model. Pass {no_shutdown} to export the rest of the plan.")
    name, notes = problem.objective.name, []
    if problem.objective.is_index:
        formulation, title = textbook_model(problem), f"pmopt: maximise {name}"
    else:
        name = "availability, which is 1 - pfd" if name == PFD else name
        formulation, title = _reliability_model(problem), f"pmopt: maximise log {name}"
        notes.append(f"The optimum of {path} is the natural logarithm of the {name}.")
    save_model(formulation.model, formulation.constant, title, path, problem.rules.context.instance)
    if not problem.is_exact:
        notes.append(
            f"Amounts with very many digits are rounded down in {path}, "
            "so its best plan may pass a limit in the last of them."
        )
    if is_mps(path):
        notes.append(f"MPS has no agreed way to maximise, so {path} minimises the negated objective.")
    return notes


def _reliability_model(problem: Problem) -> ChoiceModel:
    if not isinstance(problem.objective, Reliability):
        name = problem.objective.name
        raise _refusal(f"`{name}` is not one linear model. Export an index, `reliability` or `availability`.")
    try:
        parts = series_knapsack(ChoiceLister(problem, Clock.in_force(), PATIENT))
    except UnsupportedProblem as why:
        raise _refusal(f"there is no linear model of this reliability, as {why}. Export an index.") from None
    if parts.splits_test_groups:
        raise _refusal("a `test_group` joins too many parts for their choices to be listed. Split it.")
    working = parts.additive().only(parts.log_reliability > -math.inf)
    if working is None:
        reason = "the system fails whatever is done, so its reliability has no logarithm"
        raise _refusal(f"{reason}. Export an index.")
    return ChoiceModel(working[0], limits=problem.options.resources)
