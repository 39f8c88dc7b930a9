"""The expected failures of one part over several periods, with PM between them.

Once the part may have been replaced, its age is random. That age is held as weights on a grid of ages, so
that a period or a PM is a matrix, and thousands of histories cost little more than one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, batches
from pmopt.plant import renewal
from pmopt.plant.failures import outages_of
from pmopt.plant.lifetimes import Condition

FEWEST_AGES, MOST_AGES, MOST_CELLS = 48, 1536, 4096
# Failure counts on two successive grids must agree this closely, unless they are negligible.
TOLERANCE, NEGLIGIBLE = 2e-5, 1e-9
# No part lives to an age with this much cumulative hazard.
LAST_HAZARD = 30.0
# Between two ages of the grid, a failure count may fall below both by this share.
BETWEEN_AGES = 1e-3


class Ages(NamedTuple):
    """The distribution of a part's age, with a row for each history of PM.

    With the chance `known`, the part has not failed since its age was last certain, and is in the condition
    `survivor`. The rest of the chance is `spread` over the grid.
    """

    survivor: Condition
    known: Floats
    spread: Floats

    def take(self, rows: Any) -> "Ages":
        return Ages(self.survivor.take(rows), self.known[rows], self.spread[rows])

    def followed_by(self, other: "Ages") -> "Ages":
        known, spread = np.concatenate((self.known, other.known)), np.vstack((self.spread, other.spread))
        return Ages(self.survivor.followed_by(other.survivor), known, spread)


class Ageing:
    """Carries the ages of one `part` through periods and PMs.

    The periods' `lengths` and the `effects` of PM decide how fine the grid must be. Measured wear is known
    only at the start. After that, PM on such a part must have an effect of 0 or 1.
    """

    def __init__(
        self, part: Condition, repair: str, lengths: Sequence[float], effects: Sequence[float]
    ) -> None:
        self._part, self._new = part, _wear_as_age(part.rejuvenated(np.ones(1)))
        self._repair = repair
        self._grid: _AgeGrid | None = None
        self._is_all_spread = False
        if repair == "replace" and part.wears[0]:
            self._refine(lengths, effects)

    def start(self) -> Ages:
        return self._of_known_age(self._part)

    def least(self, oldest: float, lengths: Sequence[float], effects: Sequence[float]) -> Floats:
        """A lower bound on `along` in each period, over all starting ages up to `oldest`."""
        if self._grid is not None:
            count = int(np.searchsorted(self._grid.ages, oldest)) + 1
            by_age = self._grid.failures_ahead(tuple(lengths), tuple(effects))
            return np.asarray(np.maximum(by_age[:count].min(axis=0), 0) * (1 - BETWEEN_AGES))
        # Every model's failure rate has at most one peak, so the least is at one end or the other.
        extremes = self._of_known_age(_at_ages(self._new, np.array([0.0, oldest])))
        return np.asarray(self._along(extremes, lengths, effects).min(axis=1))

    def maintained(self, ages: Ages, effect: float) -> Ages:
        if effect == 1:
            return self._of_known_age(_at_ages(self._new, np.zeros(len(ages.known))))
        spread = ages.spread if self._grid is None or not effect else ages.spread @ self._grid.pm(effect)
        return Ages(ages.survivor.rejuvenated(np.full(1, effect)), ages.known, spread)

    def through(self, ages: Ages, length: float) -> tuple[Floats, Ages]:
        """Each row's expected failures in a period, and its ages at the end."""
        survivor = _wear_as_age(ages.survivor)
        older = survivor._replace(age=survivor.age + length)
        if self._grid is None:
            return outages_of(survivor, length, self._repair).failures, ages._replace(survivor=older)
        failures, moves = self._grid.period(length)
        counts, known, spread = np.maximum(ages.spread @ failures, 0), ages.known.copy(), ages.spread @ moves
        if len(rows := np.flatnonzero(known)):
            new = _at_ages(self._new, np.zeros(len(rows)))
            counts[rows] += known[rows] * outages_of(survivor.take(rows), length, "replace", new=new).failures
            _, lasts, replaced = self._grid.outcomes(survivor.take(rows), length)
            spread[rows] += known[rows, None] * replaced
            known[rows] *= lasts
        return counts, Ages(older, known, spread)

    def along(self, lengths: Sequence[float], effects: Sequence[float]) -> Floats:
        """The expected failures in each period, with PM of these effects at their starts."""
        return self._along(self.start(), lengths, effects)[:, 0]

    def _along(self, ages: Ages, lengths: Sequence[float], effects: Sequence[float]) -> Floats:
        counts = []
        for length, effect in zip(lengths, effects, strict=True):
            count, ages = self.through(self.maintained(ages, effect), length)
            counts.append(count)
        return np.array(counts)

    def _of_known_age(self, parts: Condition) -> Ages:
        count = len(parts.age)
        if self._grid is None:
            return Ages(parts, np.ones(count), np.zeros((count, 0)))
        if self._is_all_spread:
            return Ages(parts, np.zeros(count), self._grid.weights(parts.age))
        return Ages(parts, np.ones(count), np.zeros((count, len(self._grid.ages))))

    def _refine(self, lengths: Sequence[float], effects: Sequence[float]) -> None:
        """Double the grid until the failure counts of a few trial histories converge.

        For a smooth life, even an age that is known can be spread over the grid, which is far quicker.
        """
        is_smooth = not (self._part.level[0] > 0 or renewal.onsets(self._new)[0] > 0)
        oldest = float(self._part.age[0]) + _longest_life(self._new, sum(lengths))
        levels = [0.0, *(effects if len(effects) < 3 else (min(effects), max(effects)))]
        trials = [[effect] * len(lengths) for effect in levels]
        mixed = [1.0 if period % 3 == 0 else levels[period % len(levels)] for period in range(len(lengths))]
        trials.append(mixed)
        for is_all_spread in (True, False) if is_smooth else (False,):
            self._is_all_spread, size, coarser = is_all_spread, FEWEST_AGES, None
            while size <= (MOST_AGES // 8 if is_all_spread else MOST_AGES):
                self._grid = _AgeGrid(self._new, oldest, size)
                counts = np.array([self.along(lengths, trial) for trial in trials])
                floor = 0.0 if self._is_all_spread else NEGLIGIBLE
                if coarser is not None and np.allclose(coarser, counts, rtol=TOLERANCE, atol=floor):
                    return
                size, coarser = 2 * size, counts


class _AgeGrid:
    """A grid of ages that is densest near 0, where a life's curve may be steepest."""

    def __init__(self, new: Condition, oldest: float, size: int) -> None:
        self._new, self._oldest = new, oldest
        self._power = 3 if new.ask(lambda life: life.starts_steeply)[0] else 2
        self.ages = oldest * np.linspace(0, 1, size) ** self._power
        self._ahead: dict[tuple[tuple[float, ...], tuple[float, ...]], Floats] = {}
        self._pms: dict[float, Floats] = {}
        self._periods: dict[float, tuple[Floats, Floats]] = {}
        self._lattices: dict[float, tuple[Floats, Floats, Floats]] = {}

    def weights(self, ages: Floats) -> Floats:
        """For each age, a row of weights that interpolates a smooth function from its values on the grid."""
        columns, shares = self._cubic_weights(ages)
        rows = np.zeros((len(ages), len(self.ages)))
        np.put_along_axis(rows, columns, shares, axis=1)
        return rows

    def pm(self, effect: float) -> Floats:
        if effect not in self._pms:
            self._pms[effect] = self.weights(self.ages * (1 - effect))
        return self._pms[effect]

    def period(self, length: float) -> tuple[Floats, Floats]:
        """For each age of the grid, the expected failures, and the weights of its age at the end."""
        length = _round_length(length)
        if length not in self._periods:
            failures, lasts, replaced = self.outcomes(_at_ages(self._new, self.ages), length)
            self._periods[length] = failures, replaced + lasts[:, None] * self.weights(self.ages + length)
        return self._periods[length]

    def failures_ahead(self, lengths: tuple[float, ...], effects: tuple[float, ...]) -> Floats:
        """The expected failures by starting age and period, with PM at the start of each period."""
        known = (n for n in range(len(lengths)) if (lengths[n:], effects[n:]) in self._ahead)
        shared = next(known, len(lengths))
        ahead = self._ahead.get((lengths[shared:], effects[shared:]), np.zeros((len(self.ages), 0)))
        for period in reversed(range(shared)):
            failures, moves = self.period(lengths[period])
            ahead = np.column_stack((failures, moves @ ahead))
            ahead = self.pm(effects[period]) @ ahead if effects[period] else ahead
            if period:
                self._ahead[lengths[period:], effects[period:]] = ahead
        return ahead

    def outcomes(self, parts: Condition, length: float) -> tuple[Floats, Floats, Floats]:
        """Each part's expected failures, its chance of none, and the weights of its age after any."""
        new, *endings = self._lattice(_round_length(length))
        cells, pieces = new.shape[1] - 1, []
        for batch in batches(len(parts.age), 8 * cells):
            first = renewal.failure_curves(parts.take(batch), np.full(len(parts.age), length)[batch], cells)
            fine, coarse = (
                renewal.masses(own) + renewal.later_failures(own, life, 0 * life)
                for own, life in ((first, new), (renewal.halve_lattice(first), renewal.halve_lattice(new)))
            )
            counts = renewal.extrapolate(fine.sum(axis=1), coarse.sum(axis=1))
            ages_after = renewal.extrapolate(fine @ endings[0], coarse @ endings[1])
            pieces.append((counts, 1 - first[:, -1], ages_after))
        counts, lasts, replaced = (np.concatenate(column) for column in zip(*pieces, strict=True))
        return counts, lasts, replaced

    def _lattice(self, length: float) -> tuple[Floats, Floats, Floats]:
        if length not in self._lattices:
            span = np.array([length])
            needed = int(renewal.cells_to_resolve(self._new, span)[0])
            cells = min(needed * len(self.ages) // FEWEST_AGES, max(MOST_CELLS, needed))
            curves = renewal.failure_curves(self._new, span, cells)
            fine, coarse = (self._last_failure_weights(length, count) for count in (cells, cells // 2))
            self._lattices[length] = curves, fine, coarse
        return self._lattices[length]

    def _last_failure_weights(self, length: float, cells: int) -> Floats:
        """For a failure at each node, the chance that it is the last one, by the part's age at the end.

        A node stands for the time on either side of it. Only the first is taken as an instant, since an old
        part may fail at once.
        """
        nodes, weights = renewal.GRADED
        offsets = np.append(np.tile(nodes, cells), 1.0)
        younger = np.append(np.repeat(np.arange(cells), len(nodes)), cells - 1)
        ages = (younger + offsets) * length / cells
        lasting = np.exp(-self._new.hazards_ahead(ages[None, :])[0])
        mass = lasting * np.append(np.tile(weights, cells), 0.0)
        towards_start = np.where(younger == cells - 1, 0.0, mass * offsets)
        towards_start[-1] = lasting[-1]
        columns, shares = self._cubic_weights(ages)
        endings = np.zeros((cells + 1, len(self.ages)))
        np.add.at(endings, ((cells - younger)[:, None], columns), (mass * (1 - offsets))[:, None] * shares)
        np.add.at(endings, ((cells - younger - 1)[:, None], columns), towards_start[:, None] * shares)
        endings[-1] *= 2  # The last node has only the side before it.
        return endings

    def _cubic_weights(self, ages: Floats) -> tuple[Any, Floats]:
        """Lagrange interpolation on the four nearest ages of the grid."""
        size = len(self.ages)
        position = np.minimum(ages / self._oldest, 1) ** (1 / self._power) * (size - 1)
        first = np.clip(position.astype(np.int64) - 1, 0, size - 4)
        a, b, c, d = (position - first - node for node in range(4))
        shares = np.stack((-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6), axis=1)
        return first[:, None] + np.arange(4), shares


def _at_ages(new: Condition, ages: Floats) -> Condition:
    return new.take(np.zeros(len(ages), dtype=np.int64))._replace(age=ages)


def _wear_as_age(parts: Condition) -> Condition:
    """A part with measured wear fails like a new one with less room to wear, whose age can run on."""
    is_measured = ~np.isnan(parts.level)
    room = np.where(is_measured, parts.third - parts.level, parts.third)
    age = np.where(is_measured, 0.0, parts.age)
    return parts._replace(third=room, age=age, level=np.full(len(age), np.nan))


def _longest_life(new: Condition, horizon: float) -> float:
    ages = horizon * np.geomspace(1e-9, 1, 200)
    is_reached = new.hazards_ahead(ages[None, :])[0] < LAST_HAZARD
    return float(ages[min(int(is_reached.sum()), len(ages) - 1)])


def _round_length(length: float) -> float:
    """Round a length, so that periods which differ by rounding alone share their matrices."""
    return float(f"{length:.12g}")
