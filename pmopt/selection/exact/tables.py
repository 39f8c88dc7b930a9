"""Tables of choices, joined to each other and laid out as a knapsack."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, starts_of
from pmopt.selection.exact.module_choices import Choices, Merge, options_behind
from pmopt.selection.problem.knapsack import Knapsack
from pmopt.selection.problem.problem import Problem


class SetupTable(NamedTuple):
    """For each choice, the set-ups that it `needs`. For each set-up, its usage and then its value."""

    needs: Flags
    sums: Floats


def setup_table(knapsack: Knapsack) -> SetupTable:
    needs = np.zeros((len(knapsack.value), len(knapsack.setups)), dtype=np.bool_)
    sums = np.zeros((len(knapsack.setups), len(knapsack.capacity) + 1))
    for number, setup in enumerate(knapsack.setups):
        needs[setup.choices, number], sums[number] = True, (*setup.usage, setup.value)
    return SetupTable(needs, sums)


def knapsack_of(problem: Problem, tables: Sequence[Choices]) -> tuple[Knapsack, Callable[[Ints], Ints]]:
    """A knapsack with a group for each table, and the way from its picks to a plan."""
    whole = problem.options.knapsack
    starts = starts_of([len(table) for table in tables])
    sums = np.concatenate([table.sums for table in tables])
    users: dict[int, list[Ints]] = {}
    for table, start in zip(tables, starts, strict=False):
        for number, needs in table.opens.items():
            users.setdefault(number, []).append(start + np.flatnonzero(needs))
    setups = tuple(
        whole.setups[number]._replace(choices=np.concatenate(own)) for number, own in users.items()
    )
    actions = np.concatenate([table.actions for table in tables])

    def plan_of(picks: Ints) -> Ints:
        choices = zip(tables, (picks - starts[:-1]).tolist(), strict=True)
        return problem.options.plan_of(
            [each for table, choice in choices for each in options_behind(table.trail, choice)]
        )

    return Knapsack(
        starts, sums[:, :-1].astype(np.int64), whole.capacity, -sums[:, -1], actions, setups
    ), plan_of


def every_combination(tables: Sequence[Choices]) -> tuple[Choices, list[Ints]]:
    """One table of all ways to choose from each, with no chances, and each one's choices in it.

    The last table's choice changes fastest.
    """
    whole, picks = tables[0], [np.arange(len(tables[0]))]
    for table in tables[1:]:
        left, right = np.divmod(np.arange(len(whole) * len(table)), len(table))
        opens = {number: np.zeros(len(left), dtype=np.bool_) for number in (*whole.opens, *table.opens)}
        for side, rows in ((whole, left), (table, right)):
            for number, needs in side.opens.items():
                opens[number] |= needs[rows]
        trail = Merge(whole.trail, left, table.trail, right)
        whole = Choices(
            whole.sums[left] + table.sums[right],
            whole.actions[left] + table.actions[right],
            np.zeros(0),
            opens,
            {},
            trail,
        )
        picks = [*(own[left] for own in picks), right]
    return whole, picks
