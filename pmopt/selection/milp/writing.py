"""Writes a model as LP text."""

import json
import textwrap
from collections.abc import Iterable

from pmopt.selection.milp.model import Model


def as_lp(model: Model, title: str) -> str:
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
