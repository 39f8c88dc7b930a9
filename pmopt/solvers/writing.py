"""Writes a model as LP or MPS text."""

import json
import textwrap
from collections.abc import Iterable

from pmopt.solvers.model import LinearModel, checking_clock


def as_lp(model: LinearModel, title: str) -> str:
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
    for name, variables, coefficients, limit, is_equality in checking_clock(model.rows):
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
            " ".join(f"x{n}" for n in range(len(model.upper)) if n not in model.reals),
            100,
            initial_indent=" ",
            subsequent_indent=" ",
        ),
        "End",
        "",
    ]
    return "\n".join(lines)


def as_mps(model: LinearModel, scale: float = 1.0) -> str:
    """A minimisation of the negated objective, which is the form that every reader of MPS agrees on.

    Written here because PuLP rounds to 13 digits, and cannot be stopped on a large model.
    """
    rows, limits = [], []
    entries = [[("value", -scale * worth + 0.0)] for worth in checking_clock(model.objective)]
    for number, (_, variables, coefficients, limit, is_equality) in enumerate(checking_clock(model.rows)):
        name = f"r{number}"
        rows.append(f" {'E' if is_equality else 'L'}  {name}")
        limits.append(f"    RHS       {name:<8}  {limit}")
        for variable, coefficient in checking_clock(zip(variables, coefficients, strict=True)):
            entries[variable].append((name, coefficient))
    whole: list[str] = []
    real: list[str] = []
    for variable, column in enumerate(checking_clock(entries)):
        lines = (f"    x{variable:<7}  {name:<8}  {amount:.17g}" for name, amount in column)
        (real if variable in model.reals else whole).extend(lines)
    bounds = [
        f" UP BND       x{number:<7}  {upper}" for number, upper in enumerate(checking_clock(model.upper))
    ]
    start, end = (f"    MARK      'MARKER'                 '{mark}'" for mark in ("INTORG", "INTEND"))
    heading = ["NAME          pmopt", "ROWS", " N  value"]
    return "\n".join(
        [
            *heading,
            *rows,
            "COLUMNS",
            start,
            *whole,
            end,
            *real,
            "RHS",
            *limits,
            "BOUNDS",
            *bounds,
            "ENDATA",
            "",
        ]
    )
