"""The multiple-choice knapsack, the form in which solvers see the limits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, owners_of, starts_of
from pmopt.solvers.stopping import SearchResult, StoppingRule


class Setup(NamedTuple):
    """A fixed charge, which is paid once if any of these choices is taken."""

    choices: Ints
    usage: Ints
    value: float


class Knapsack(NamedTuple):
    """Take one choice from each group, within `capacity`, for the highest total value.

    Group g has the choices from starts[g] up to starts[g + 1]. `usage` has a column for each resource, and
    `actions` counts the maintenance actions in each choice. A solution is called its picks.
    """

    starts: Ints
    usage: Ints
    capacity: Ints
    value: Floats
    actions: Ints
    setups: tuple[Setup, ...] = ()

    def sums(self) -> Floats:
        """Each choice's usage and then its negated value, so that less is better in every column."""
        return np.column_stack((self.usage, -self.value)).astype(np.float64)

    def setups_used(self, picks: Ints) -> list[int]:
        taken = np.zeros(len(self.value), dtype=np.bool_)
        taken[picks] = True
        return [number for number, setup in enumerate(self.setups) if taken[setup.choices].any()]

    def total(self, picks: Ints | None) -> float:
        """The value of these picks, or −∞ if they do not fit."""
        if picks is None:
            return -math.inf
        setups = [self.setups[number] for number in self.setups_used(picks)]
        if np.any(self.usage[picks].sum(axis=0) + sum(setup.usage for setup in setups) > self.capacity):
            return -math.inf
        return math.fsum([*self.value[picks].tolist(), *(setup.value for setup in setups)])

    def only(self, kept: Flags) -> "tuple[Knapsack, Ints] | None":
        """The knapsack of just these choices, and their old numbers. None if a group is left empty."""
        sizes = np.bincount(owners_of(self.starts)[kept], minlength=len(self.starts) - 1)
        if not sizes.all():
            return None
        old, new = np.flatnonzero(kept), np.cumsum(kept) - 1
        setups = tuple(each._replace(choices=new[each.choices[kept[each.choices]]]) for each in self.setups)
        usage, value, actions = self.usage[old], self.value[old], self.actions[old]
        return Knapsack(starts_of(sizes), usage, self.capacity, value, actions, setups), old


Engine = Callable[[Knapsack, StoppingRule], SearchResult]


def solve_within(knapsack: Knapsack, kept: Flags, engine: Engine, stopping: StoppingRule) -> SearchResult:
    """Solve with only the `kept` choices. The picks have their numbers in the whole knapsack."""
    smaller = knapsack.only(kept)
    if smaller is None:
        return SearchResult(None, -math.inf, is_proven=True)
    found = engine(smaller[0], stopping)
    return found if found.picks is None else found._replace(picks=smaller[1][found.picks])
