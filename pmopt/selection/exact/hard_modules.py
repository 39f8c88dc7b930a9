"""What is left to search once every easy module has been merged into a table of choices."""

from pmopt.selection.exact.module_choices import ChoiceLister, Choices
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.structure.diagram import series_or_parallel, threshold_diagram
from pmopt.structure.modules import Module


def hard_modules(lister: ChoiceLister) -> tuple[list[Choices], list[Module]]:
    """The tables of choices, and the hard modules that have those tables as inputs. The top is last.

    The easy parts of a hard series or parallel module are merged as far as the lister's patience allows.
    """
    structure, top = lister.problem.structure, lister.problem.structure.top_part
    tables = [lister.part(component) for component in structure.loose]
    if lister.has_listed(top):
        return [*tables, lister.part(top)], [Module(threshold_diagram(1, 1), (len(tables),))]

    def add(table: Choices) -> int:
        tables.append(table)
        return len(tables) - 1

    modules = {}
    for part in sorted({*lister.is_hard, top}):
        diagram, parts = structure.module_of(part)
        if diagram.kind in ("series", "parallel") and parts:
            easy = [lister.part(inner) for inner in parts if inner not in lister.is_hard]
            if part == top and diagram.kind == "series":
                easy = [lister.keep_running(table) for table in easy]
            inputs = [add(table) for table in _merge_runs(lister, easy, diagram.kind)]
            inputs += [~inner for inner in parts if inner in lister.is_hard]
            diagram = series_or_parallel(diagram.kind, len(inputs))
        else:
            inputs = [~inner if inner in lister.is_hard else add(lister.part(inner)) for inner in parts]
        modules[part] = Module(diagram, tuple(inputs))
    return tables, renumber_modules(modules, len(tables))


def renumber_modules(modules: dict[int, Module], first: int) -> list[Module]:
    """Number these modules from `first` on. Until now, an input that is one of them is written ~part."""
    number = {~part: position for position, part in enumerate(modules, first)}
    return [Module(diagram, tuple(number.get(i, i) for i in inputs)) for diagram, inputs in modules.values()]


def _merge_runs(lister: ChoiceLister, tables: list[Choices], kind: str) -> list[Choices]:
    """Merge each table into the one before it, unless the result would be too large."""
    runs = tables[:1]
    for table in tables[1:]:
        try:
            runs[-1] = lister.merge_module(series_or_parallel(kind, 2), [table, runs[-1]])
        except UnsupportedProblem:
            runs.append(table)
    return runs
