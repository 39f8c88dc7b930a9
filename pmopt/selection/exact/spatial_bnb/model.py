"""An objective as a knapsack's linear value plus functions of a few sums."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, owners_of, rise
from pmopt.selection.exact.tables import SetupTable, setup_table
from pmopt.selection.problem.knapsack import Knapsack


class Supplies(NamedTuple):
    """The supplies, which are the knapsack's groups that several systems depend on.

    `p` and `q` go by [choice, time]. Each block of the model stands for some of the supplies' states at one
    time, and the time changes fastest. `is_in_block` has a row for each of `all_states`, and a column for
    each set of states. Its last column marks those in which the plant is down whatever else works. Given
    prices, `contenders` returns the other groups' choices that can be best under some weights.
    """

    groups: Ints
    p: Floats
    q: Floats
    time_weights: Floats
    is_in_block: Floats
    contenders: Callable[[Floats], Ints]

    def extremes(self, choices: Ints) -> Floats:
        """The best and the worst of one group's choices at each time, by [best or worst, p or q, time]."""
        p, q = self.p[choices], self.q[choices]
        return np.array([(p.max(axis=0), q.min(axis=0)), (p.min(axis=0), q.max(axis=0))])

    def losses(self, choices: Ints) -> Floats:
        """How much less reliable each of one group's choices is than the best of them, at each time.

        It uses both p and q, because the q of a supply that is nearly sure to fail rounds to 1.0.
        """
        p_best, q_best = self.extremes(choices)[0]
        return np.maximum(rise(self.p[choices], self.q[choices], p_best, q_best), 0.0)

    def shares(self, choices: Ints) -> Floats:
        """How far each of one group's choices surely lies from the best towards the worst, at every time."""
        losses = self.losses(choices)
        losses = losses[:, losses.any(axis=0)]
        return (losses / losses.max(axis=0)).min(axis=1) if losses.size else np.zeros(len(choices))

    def chances(self, cases: Floats) -> Floats:
        """Each block's chance, and the mean chance of none, for `cases` by [case, supply, p or q, time]."""
        states = np.ones((len(cases), cases.shape[-1], 1))
        for p, q in cases.transpose(1, 2, 0, 3)[..., None]:
            states = np.concatenate((states * q, states * p), axis=2)
        chances = (states @ self.is_in_block).swapaxes(1, 2)
        return np.column_stack((chances[:, :-1].reshape(len(cases), -1), chances[:, -1] @ self.time_weights))


def all_states(count: int) -> Flags:
    """A row for each way that so many parts can work or not. In the last, all work."""
    return np.asarray(np.arange(2**count)[:, None] >> np.arange(count) & 1 == 1)


@dataclass
class SumModel:
    """A plan's merit is its knapsack value plus Σ weights · curve(its sums), with one term for each block.

    A block is a time, a state of the supplies, or a product. `terms` has the axes choice, block and sum, and
    a plan's sums add up the terms of its picks. `curve` reduces the last axis, and is convex along each sum.
    With `supplies`, each weight is also multiplied by its block's chance, and the remaining chance is worth
    `when_down`. Each of the `roots` marks the choices of one root node. Together they hold every feasible
    plan.
    """

    knapsack: Knapsack
    terms: Floats
    curve: Callable[[Floats], Floats]
    weights: Floats
    plan_of: Callable[[Ints], Ints]
    from_failure: bool = False
    roots: Sequence[Flags] = ()
    supplies: Supplies | None = None
    when_down: float = 0.0

    def __post_init__(self) -> None:
        self.roots = self.roots or [np.ones(len(self.terms), dtype=np.bool_)]

    @cached_property
    def group(self) -> Ints:
        return owners_of(self.knapsack.starts)

    @cached_property
    def setups(self) -> SetupTable:
        return setup_table(self.knapsack)

    def block_weights(self, choices: Ints) -> tuple[Floats, float]:
        """The blocks' weights and a constant, with each supply at the most reliable of these choices."""
        if self.supplies is None:
            return self.weights, 0.0
        own = choices[: np.searchsorted(choices, len(self.supplies.q))]
        best = [self.supplies.extremes(own[self.group[own] == group])[0] for group in self.supplies.groups]
        (chances,) = self.supplies.chances(np.array([best]))
        return self.weights * chances[:-1], self.when_down * float(chances[-1])

    def merits(self, picks: Ints, weights: Floats, constant: float) -> Floats:
        """The merit of each row of picks. It is −∞ for a plan that does not fit."""
        knapsack = self.knapsack
        setups = self.setups.needs[picks].any(axis=1) @ self.setups.sums
        usage = knapsack.usage[picks].sum(axis=1) + setups[:, :-1].astype(np.int64)
        linear = knapsack.value[picks].sum(axis=1) + setups[:, -1]
        merits = linear + constant + self.curve(self.terms[picks].sum(axis=1)) @ weights
        return np.where(np.all(usage <= knapsack.capacity, axis=1), merits, -np.inf)
