"""Lists the picks of a knapsack that fall at most a given gap short of its Lagrangian bound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, batches, owners_of, ratio
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.lagrangian import Relaxation
from pmopt.selection.problem.knapsack import Knapsack


class Enumeration(NamedTuple):
    """Each step has a group, and for each state after it, the parent state and the choice taken.

    `ends` pairs a number of steps with the states that are feasible there. If the enumeration `is_complete`,
    the states after the last step are all the solutions within the gap.
    """

    base: Ints
    steps: list[tuple[int, Ints, Ints]]
    ends: list[tuple[int, Ints]]
    is_complete: bool

    def picks(self, values_each: int) -> Iterator[Ints]:
        """The solutions' picks, in batches that fit in memory if each solution needs this many values."""
        for depth, states in self.ends:
            for batch in batches(len(states), values_each):
                rows = states[batch]
                picks = np.tile(self.base, (len(rows), 1))
                for group, parents, choices in reversed(self.steps[:depth]):
                    picks[:, group], rows = choices[rows], parents[rows]
                yield picks


def enumerate_within_gap(
    knapsack: Knapsack, relaxation: Relaxation, gap: float, most_states: int, clock: Clock
) -> Enumeration:
    """Enumerate the solutions breadth first, by letting one group after another leave its base choice.

    The groups with the cheapest changes come first. The later ones can then correct an excess or a slack only
    at a high reduced cost, which prunes many states. Past `most_states`, only the most promising states are
    kept, and the enumeration is no longer complete.
    """
    starts, group, (prices, _, _, loss, base, _) = knapsack.starts, owners_of(knapsack.starts), relaxation
    changes = knapsack.usage - knapsack.usage[base[group]]
    is_other = (loss <= gap) & (np.arange(len(loss)) != base[group])
    worth = np.abs(changes) @ np.maximum(prices, 1e-300)
    loss_rate = np.minimum.reduceat(np.where(is_other, loss / (worth + loss + 1e-300), np.inf), starts[:-1])
    order = np.argsort(loss_rate, kind="stable")[: np.isfinite(loss_rate).sum()]
    changes_of_others = changes * is_other[:, None]
    to_free, to_use = (_least_rates(knapsack, loss, sign * changes_of_others, order) for sign in (-1, 1))

    losses = np.zeros(1)
    excess = (knapsack.usage[base].sum(axis=0) - knapsack.capacity)[None, :]
    steps, best_seen, is_complete = [], (gap, 0, np.zeros(0, dtype=np.int64)), True
    for depth, opened in enumerate(order.tolist(), 1):
        choices = starts[opened] + np.flatnonzero(loss[starts[opened] : starts[opened + 1]] <= gap)
        if len(losses) * len(choices) > 20 * most_states:
            choices = choices[np.argsort(loss[choices])[: max(1, 20 * most_states // len(losses))]]
            is_complete = False
        parents, taken = np.nonzero(losses[:, None] + loss[choices] <= gap)
        losses, excess = losses[parents] + loss[choices[taken]], excess[parents] + changes[choices[taken]]
        rates = np.where(excess > 0, to_free[depth], -np.minimum(prices, to_use[depth]))
        least = losses + (excess * rates).max(axis=1, initial=0.0) * (1 - 1e-12)
        kept = np.flatnonzero(least <= gap)
        if len(kept) > most_states:
            kept, is_complete = kept[np.argpartition(least[kept], most_states)[:most_states]], False
        losses, excess = losses[kept], excess[kept]
        steps.append((opened, parents[kept], choices[taken[kept]]))
        shortfalls = np.where(np.all(excess <= 0, axis=1), losses - excess @ prices, np.inf)
        if len(kept) and shortfalls.min() < best_seen[0]:
            best_seen = shortfalls.min(), depth, np.array([shortfalls.argmin()])
        if not len(kept) or clock.expired:
            is_complete &= not len(kept)
            break
    shortfalls = np.where(np.all(excess <= 0, axis=1), losses - excess @ prices, np.inf)
    ends = [best_seen[1:], (len(steps), np.flatnonzero(shortfalls <= gap))]
    return Enumeration(base, steps, ends, is_complete)


def _least_rates(knapsack: Knapsack, loss: Floats, amounts: Ints, order: Ints) -> Floats:
    """After each step, the least reduced cost per unit at which the later groups can give each amount."""
    rates = np.where(amounts > 0, ratio(loss[:, None], amounts), 1e200)
    by_group = np.minimum.reduceat(rates, knapsack.starts[:-1])[order]
    return np.minimum.accumulate(np.vstack((by_group, np.full((1, amounts.shape[1]), 1e200)))[::-1])[::-1]
