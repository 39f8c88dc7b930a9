"""Lays out tables of choices for a search: as a knapsack, or as the inputs of the hard modules."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, starts_of
from pmopt.selection.exact.group_intervals import agreeing, joined_groups
from pmopt.selection.exact.module_choices import ChoiceLister, Choices, Merge, options_behind
from pmopt.selection.problem.knapsack import Knapsack
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.structure.diagram import series_or_parallel, threshold_diagram
from pmopt.structure.modules import Module


class SetupTable(NamedTuple):
    """`needs` marks the set-ups of each choice. `sums` has each set-up's usage and then its value."""

    needs: Flags
    sums: Floats


def setup_table(knapsack: Knapsack) -> SetupTable:
    needs = np.zeros((len(knapsack.value), len(knapsack.setups)), dtype=np.bool_)
    sums = np.zeros((len(knapsack.setups), len(knapsack.capacity) + 1))
    for number, setup in enumerate(knapsack.setups):
        needs[setup.choices, number], sums[number] = True, (*setup.usage, setup.value)
    return SetupTable(needs, sums)


def knapsack_of(problem: Problem, tables: Sequence[Choices]) -> tuple[Knapsack, Callable[[Ints], Ints]]:
    """A knapsack with a group for each table, and a function from its picks to a plan."""
    whole = problem.options.knapsack
    starts = starts_of([len(table) for table in tables])
    sums = np.concatenate([table.sums for table in tables])
    users: dict[int, list[Ints]] = {}
    for table, start in zip(tables, starts, strict=False):
        for number, needs in table.opens.items():
            users.setdefault(number, []).append(start + np.flatnonzero(needs))
    setups = tuple(whole.setups[n]._replace(choices=np.concatenate(own)) for n, own in users.items())
    actions = np.concatenate([table.actions for table in tables])

    def plan_of(picks: Ints) -> Ints:
        choices = zip(tables, (picks - starts[:-1]).tolist(), strict=True)
        options = [each for table, choice in choices for each in options_behind(table.trail, choice)]
        return problem.options.plan_of(options)

    usage = sums[:, :-1].astype(np.int64)
    return Knapsack(starts, usage, whole.capacity, -sums[:, -1], actions, setups), plan_of


def every_combination(tables: Sequence[Choices]) -> tuple[Choices, list[Ints]]:
    """The Cartesian product of the tables, without chances, and each table's choice in every row of it.

    The last table's choice changes fastest. Rows that give a test group two intervals are left out.
    """
    whole, picks = tables[0], [np.arange(len(tables[0]))]
    for table in tables[1:]:
        left, right = np.nonzero(
            np.broadcast_to(agreeing(whole.shared, table.shared), (len(whole), len(table)))
        )
        opens = {number: np.zeros(len(left), dtype=np.bool_) for number in (*whole.opens, *table.opens)}
        for side, rows in ((whole, left), (table, right)):
            for number, needs in side.opens.items():
                opens[number] |= needs[rows]
        sums, actions = whole.sums[left] + table.sums[right], whole.actions[left] + table.actions[right]
        trail = Merge(whole.trail, left, table.trail, right)
        shared = joined_groups(whole.shared, left, table.shared, right)
        whole = Choices(sums, actions, np.zeros((len(sums), 0)), opens, {}, trail, shared)
        picks = [*(own[left] for own in picks), right]
    return whole, picks


def hard_modules(lister: ChoiceLister) -> tuple[list[Choices], list[Module]]:
    """The tables of choices, and the hard modules that have those tables as inputs. The top is last.

    The easy parts of a hard series or parallel module are merged as far as the lister's patience allows.
    """
    structure, top = lister.problem.structure, lister.problem.structure.top_part
    tables = lister.loose_tables()
    if lister.has_listed(top):
        return [*tables, lister.part(top)], [Module(threshold_diagram(1, 1), (len(tables),))]

    def add(table: Choices) -> int:
        tables.append(table)
        return len(tables) - 1

    modules = {}
    for part in sorted({*lister.is_hard, top}):
        diagram, parts = structure.module_of(part)
        if diagram.kind in ("series", "parallel") and parts:
            easy = [lister.factor(inner) for inner in parts if inner not in lister.is_hard]
            if part == top and diagram.kind == "series":
                easy = [lister.keep_running(table) for table in easy]
            inputs = [add(lister.at_every_time(table)) for table in _merge_runs(lister, easy, diagram.kind)]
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
    tables = lister.joined(tables, kind)
    runs = tables[:1]
    for table in tables[1:]:
        try:
            runs[-1] = lister.merge_module(series_or_parallel(kind, 2), [table, runs[-1]])
        except UnsupportedProblem:
            runs.append(table)
    return runs
