"""Markdown pieces for the reports."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def verdict(is_match: bool) -> str:
    return "matches" if is_match else "differs"


def heading(title: str, is_match: bool) -> str:
    return f"### {title}: {verdict(is_match)}"


def beside(published: float, ours: float, digits: int) -> str:
    return f"{published:.{digits}f} / {ours:.{digits}f}"


def inputs_only(title: str, instance: str) -> str:
    return f"### {title}: cannot be checked\n\nInput data, which the bundled instance `{instance}` holds."
