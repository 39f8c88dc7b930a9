"""What is left to search once every easy module has been merged into a table of choices."""

from pmopt.selection.exact.module_choices import ChoiceLister, Choices
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.structure.diagram import threshold_diagram
from pmopt.structure.modules import Module


def hard_modules(lister: ChoiceLister) -> tuple[list[Choices], list[Module]]:
    """The tables of choices, and the hard modules over them, the top last.

    The easy parts of a hard series or parallel module are merged as far as patience allows.
    """
    structure = lister.problem.structure
    top = structure.size + len(structure.modules) - 1
    tables = [lister.part(component) for component in structure.loose]
    if lister.has_listed(top):
        return [*tables, lister.part(top)], [Module(threshold_diagram(1, 1), (len(tables),))]
    layouts = []
    for part in sorted({*lister.is_hard, top}):
        diagram, parts = structure.modules[part - structure.size]
        if diagram.kind not in ("series", "parallel") or not parts:
            inputs = [
                ~inner if inner in lister.is_hard else _append(tables, lister.part(inner)) for inner in parts
            ]
            layouts.append((part, diagram, inputs))
            continue
        easy = [lister.part(inner) for inner in parts if inner not in lister.is_hard]
        if part == top and diagram.kind == "series":
            easy = [lister.keep_running(table) for table in easy]
        inputs = [_append(tables, table) for table in _merge_runs(lister, easy, diagram.kind)]
        inputs += [~inner for inner in parts if inner in lister.is_hard]
        layouts.append(
            (part, threshold_diagram(len(inputs) if diagram.kind == "series" else 1, len(inputs)), inputs)
        )
    number = {~part: len(tables) + position for position, (part, *_) in enumerate(layouts)}
    return tables, [
        Module(diagram, tuple(number.get(i, i) for i in inputs)) for _, diagram, inputs in layouts
    ]


def _append(tables: list[Choices], table: Choices) -> int:
    tables.append(table)
    return len(tables) - 1


def _merge_runs(lister: ChoiceLister, tables: list[Choices], kind: str) -> list[Choices]:
    pair = threshold_diagram(2 if kind == "series" else 1, 2)
    runs = tables[:1]
    for table in tables[1:]:
        try:
            runs[-1] = lister.merge_module(pair, [table, runs[-1]])
        except UnsupportedProblem:
            runs.append(table)
    return runs
