"""Writes a model as LP or MPS text. PuLP's writers round to 12 or 13 digits, and cannot be interrupted."""

import json
import textwrap
from collections.abc import Iterable
from pathlib import Path

from pmopt.errors import InputError, spell
from pmopt.files.writing import replacing
from pmopt.plant.instance import Instance
from pmopt.solvers.model import Constraint, LinearModel, checking_clock


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{spell('export')}: {path} is neither .lp nor .mps. Use one of those suffixes.")


def is_mps(path: Path) -> bool:
    return path.suffix.lower() == ".mps"


def save_model(model: LinearModel, constant: float, title: str, path: Path, instance: Instance) -> None:
    """Write the model with this constant added to its objective. The instance's own files are protected."""
    model = model.with_small_coefficients()
    if constant or not model.constraints:
        model.require("constant", {model.add_variable("always 1", constant): 1}, 1, is_equality=True)
    with replacing(path, instance.input_files) as scratch:
        scratch.write_text(as_mps(model) if is_mps(path) else as_lp(model, title), "ascii")


def _ordered_rows(model: LinearModel) -> Iterable[Constraint]:
    return checking_clock(sorted(model.rows(), key=lambda row: row.is_real))


def as_lp(model: LinearModel, title: str) -> str:
    """A maximisation, with each variable's meaning in a comment."""

    def line(label: str, terms: Iterable[tuple[int, float]], ending: str = "") -> str:
        # A tilde stands for a space at which the line must not break.
        words = " ".join(f"{'-' if c < 0 else '+'}~{abs(c):.15g}~x{variable}" for variable, c in terms)
        text = textwrap.fill(
            f" {label}: {words}{ending}", 100, subsequent_indent="   ", break_on_hyphens=False
        )
        return text.replace("~", " ")

    lines = [f"\\ {json.dumps(title)[1:-1]}"]
    lines += [f"\\ x{n}: {json.dumps(text[:80])[1:-1]}" for n, text in enumerate(model.meanings)]
    lines += ["Maximize", line("value", enumerate(model.objective)), "Subject To"]
    for row in _ordered_rows(model):
        ending = f"~{'=' if row.is_equality else '<='}~{row.limit}"
        lines.append(line(row.name, zip(row.variables, row.coefficients, strict=True), ending))
    lines += ["Bounds", *(f" 0 <= x{number} <= {upper}" for number, upper in enumerate(model.upper))]
    integers = " ".join(f"x{n}" for n in range(len(model.upper)) if n not in model.reals)
    lines += ["General", *textwrap.wrap(integers, 100, initial_indent=" ", subsequent_indent=" ")]
    return "\n".join([*lines, "End", ""])


def as_mps(model: LinearModel, scale: float = 1.0) -> str:
    """A minimisation of the objective times −`scale`, since readers of MPS differ on how to maximise."""
    lines, limits = ["NAME          pmopt", "ROWS", " N  value"], []
    entries = [[("value", -scale * worth + 0.0)] for worth in checking_clock(model.objective)]
    for number, row in enumerate(_ordered_rows(model)):
        name = f"r{number}"
        lines.append(f" {'E' if row.is_equality else 'L'}  {name}")
        limits.append(f"    RHS       {name:<8}  {row.limit}")
        for variable, coefficient in checking_clock(zip(row.variables, row.coefficients, strict=True)):
            entries[variable].append((name, coefficient))
    whole: list[str] = []
    real: list[str] = []
    for variable, column in enumerate(checking_clock(entries)):
        section = real if variable in model.reals else whole
        section.extend(f"    x{variable:<7}  {name:<8}  {amount:.17g}" for name, amount in column)
    start, end = (f"    MARK      'MARKER'                 '{mark}'" for mark in ("INTORG", "INTEND"))
    lines += ["COLUMNS", start, *whole, end, *real, "RHS", *limits, "BOUNDS"]
    lines += [f" UP BND       x{n:<7}  {upper}" for n, upper in enumerate(checking_clock(model.upper))]
    return "\n".join([*lines, "ENDATA", ""])
