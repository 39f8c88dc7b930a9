"""Writes a problem's integer programme for a stand-alone solver."""

import json
import math
import textwrap
from collections.abc import Iterable
from pathlib import Path

from pmopt.clock import Clock
from pmopt.errors import InputError
from pmopt.files.writing import replacing
from pmopt.selection.choices import Folder
from pmopt.selection.factored import factored
from pmopt.selection.formulations import ChoiceModel, lightest, textbook_model
from pmopt.selection.milp import Model
from pmopt.selection.objectives import Reliability
from pmopt.selection.problem import Problem
from pmopt.selection.search import Unsuited
from pmopt.selection.solvers import cbc
from pmopt.selection.solvers.table import PATIENT


def export_model(problem: Problem, path: Path) -> list[str]:
    """Write an .lp or .mps file, and return notes on how its optimum differs from the plan's value."""
    suffix, name = path.suffix.lower(), problem.objective.name
    if suffix not in (".lp", ".mps"):
        raise InputError(f"--export: {path} is neither .lp nor .mps. Use one of those suffixes.")
    formulation = textbook_model(problem) if problem.objective.is_index else _reliability_model(problem)
    model = formulation.model.with_small_coefficients(cbc.LARGEST_COEFFICIENT, cbc.DIGIT)
    if formulation.constant or not model.constraints:
        model.require("constant", {model.variable("always 1", formulation.constant): 1}, 1, is_equality=True)
    notes = (
        []
        if problem.objective.is_index
        else [f"The optimum of {path} is the natural logarithm of the reliability."]
    )
    with replacing(path, problem.rules.moment.instance.input_files) as scratch:
        if suffix == ".lp":
            scratch.write_text(
                _as_lp(model, f"pmopt: maximise {name if problem.objective.is_index else 'log reliability'}"),
                "ascii",
            )
        else:
            cbc.as_pulp(model, 1.0)[0].writeMPS(str(scratch))
            notes.append(f"MPS has no agreed way to maximise, so {path} minimises the negated objective.")
    return notes


def _reliability_model(problem: Problem) -> ChoiceModel:
    if not isinstance(problem.objective, Reliability):
        raise InputError(
            f"--export: `{problem.objective.name}` is not one linear model. Export an index or `reliability`."
        )
    try:
        parts = factored(Folder(problem, Clock(), PATIENT))
    except Unsuited as reason:
        raise InputError(
            f"--export: there is no linear model of this reliability, as {reason}. Export an index."
        ) from None
    working = parts.additive().only(parts.log_reliability > -math.inf)
    if working is None:
        raise InputError(
            "--export: the system fails whatever is done, so its reliability has no logarithm. "
            "Export an index."
        )
    return ChoiceModel(working[0], lightest(working[0]), resources=problem.options.resources)


def _as_lp(model: Model, title: str) -> str:
    """Written here because PuLP's LP writer rounds to 12 digits and has no room for comments."""

    def line(label: str, terms: Iterable[tuple[int, float]], ending: str = "") -> str:
        words = " ".join(f"{'-' if c < 0 else '+'}~{abs(c):.15g}~x{variable}" for variable, c in terms)
        return textwrap.fill(
            f" {label}: {words}{ending}", 100, subsequent_indent="   ", break_on_hyphens=False
        ).replace("~", " ")

    lines = [
        f"\\ {json.dumps(title)[1:-1]}",
        *(f"\\ x{n}: {json.dumps(text[:80])[1:-1]}" for n, text in enumerate(model.meanings)),
    ]
    lines += ["Maximize", line("value", enumerate(model.objective)), "Subject To"]
    for name, variables, coefficients, limit, is_equality in model.constraints:
        lines.append(
            line(name, zip(variables, coefficients, strict=True), f"~{'=' if is_equality else '<='}~{limit}")
        )
    lines += [
        "Bounds",
        *(f" 0 <= x{number} <= {upper}" for number, upper in enumerate(model.upper)),
        "General",
    ]
    lines += [
        *textwrap.wrap(
            " ".join(f"x{n}" for n in range(len(model.upper))), 100, initial_indent=" ", subsequent_indent=" "
        ),
        "End",
        "",
    ]
    return "\n".join(lines)
