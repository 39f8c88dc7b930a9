"""Matches the names of groups, trains, types, trades and set-ups, whatever their case and spacing."""

from collections import Counter
from collections.abc import Collection, Iterable

from pmopt.errors import listed, quoted
from pmopt.files.draft import Draft
from pmopt.files.rows import Row
from pmopt.plant.values import fold_name


def unify_spellings(key: str, rows: Iterable[Row], draft: Draft, defined: Collection[str] = ()) -> None:
    """Give each name one spelling: the one in `defined`, or else the commonest. Defined names are kept."""
    named = [row for row in rows if row.cells.get(key)]
    counts = Counter(row.cells[key] for row in named)
    usual: dict[str, str] = {}
    for name in (*defined, *(name for name, _ in counts.most_common())):
        usual.setdefault(fold_name(name), name)
    respelt = {
        name: usual[fold_name(name)]
        for name in counts
        if name not in defined and usual[fold_name(name)] != name
    }
    if not respelt:
        return
    for row in named:
        row.cells[key] = respelt.get(row.cells[key], row.cells[key])
    pairs = [f"{quoted(name)} as {quoted(meant)}" for name, meant in respelt.items()]
    draft.assume(f"In `{key}`, case and spacing do not count: read {listed(pairs)}.")
