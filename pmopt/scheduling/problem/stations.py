"""The plant's stations: its independent factors in series, each a single part or a redundant group.

A group's chance of being down is averaged over points in each period, and the stations are then multiplied.
"""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, log_of, ratio
from pmopt.selection.problem.stations import stations_of
from pmopt.structure.system import Structure

# This floor keeps logarithms finite. It changes no unavailability by as much as its own rounding.
LEAST_UP = 1e-17


def term_of(up: Floats, down: Floats) -> Floats:
    """−log(availability), which adds up over the stations."""
    return np.asarray(np.minimum(-log_of(up, down), -np.log(LEAST_UP)))


class GroupSlopes(NamedTuple):
    """The groups' chances by [period, point, group], and each part's Birnbaum importance within its group.

    In a period that `is_known` does not mark, the plant is so sure to be down that the slopes underflow.
    """

    up: Floats
    down: Floats
    slopes: Floats
    is_known: Flags


class Stations:
    """`parts` are the factors of `structure`, or its top part alone. Chances go by [period, point, part].

    The structure may have fixed `events` after the plant's components. `weights` are those of `Sampling`.
    """

    def __init__(self, structure: Structure, events: Floats, parts: tuple[int, ...]) -> None:
        self.structure, self.events, self.parts = structure, events, parts
        size, factors = structure.size - len(events), np.array(parts, dtype=np.int64)
        self.is_single: Flags = np.isin(np.arange(size), factors)
        self.groups: Ints = factors[factors >= structure.size]
        self.group_of: Ints = stations_of(structure, tuple(self.groups.tolist()))[:size]

    def _with_events(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        if not len(self.events):
            return up, down
        events = np.broadcast_to(self.events, (*down.shape[:-1], len(self.events)))
        return np.concatenate((up, 1 - events), axis=-1), np.concatenate((down, events), axis=-1)

    def weights_of_parts(self, weights: Floats) -> Floats:
        """The weights by [period, point, part]."""
        return np.broadcast_to(weights, (*weights.shape[:2], len(self.groups) + 1))[..., self.group_of]

    def means(self, chances: Floats, weights: Floats) -> Floats:
        """The groups' means by [period, group]."""
        if weights.shape[-1] == 1:
            return np.asarray(weights[0, :, 0] @ chances)
        return np.asarray(np.einsum("pkg,pkg->pg", weights[..., :-1], chances))

    def group_terms(self, down: Floats, weights: Floats) -> Floats:
        """The terms by [period, group]."""
        if not len(self.groups):
            return np.zeros((len(down), 0))
        works, fails = self.structure.part_chances(*self._with_events(1 - down, down), self.groups.tolist())
        return term_of(self.means(works, weights), self.means(fails, weights))

    def sums(self, down: Floats, weights: Floats) -> Floats:
        """The terms of each period, added up. A single part has its mean chance at every point."""
        singles = down[:, 0, self.is_single]
        return np.asarray(
            term_of(1 - singles, singles).sum(axis=1) + self.group_terms(down, weights).sum(axis=1)
        )

    def group_slopes(self, up: Floats, down: Floats) -> GroupSlopes:
        up, down = (
            np.where(self.is_single, 1.0, np.maximum(up, LEAST_UP)),
            np.where(self.is_single, 0.0, down),
        )
        chances = self._with_events(up, down)
        works, fails = self.structure.part_chances(*chances, self.groups.tolist())
        system = self.structure.evaluate(*chances)
        own = np.pad(works, ((0, 0), (0, 0), (0, 1)))[..., self.group_of]
        is_known = system.reliability.min(axis=1) > 1e-250
        slopes = ratio(system.birnbaum[..., : up.shape[-1]] * own, system.reliability[..., None])
        return GroupSlopes(works, fails, np.where(is_known[:, None, None], slopes, 0.0), is_known)

    def slopes(self, down: Floats, weights: Floats) -> Floats:
        """How much each chance adds to its period's unavailability, which is linear in any one part's."""
        slopes = np.broadcast_to(self.is_single.astype(np.float64), down.shape)
        terms = term_of(1 - down[:, 0], down[:, 0]) * self.is_single
        total = terms.sum(axis=1)
        if len(self.groups):
            found = self.group_slopes(1 - down, down)
            own = term_of(self.means(found.up, weights), self.means(found.down, weights))
            terms, total = terms + np.pad(own, ((0, 0), (0, 1)))[:, self.group_of], total + own.sum(axis=1)
            slopes = slopes + found.slopes
        return np.asarray(slopes * self.weights_of_parts(weights) * np.exp(terms - total[:, None])[:, None])
