"""The outages of one part over several periods, with PM between them.

Once the part may have been replaced, its age is random. That age is held as weights on a grid of ages, so
that a period or a PM is a matrix, and thousands of histories cost little more than one. Each period
starts with the part working, which is close while repairs are much shorter than the periods.

A period's *outcome* is a row: the expected failures, the downtime, and the lagged rate at each of its points.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, batches
from pmopt.plant import renewal
from pmopt.plant.failures import Profile, outages_of
from pmopt.plant.lifetimes import Condition
from pmopt.plant.repair_times import RepairTimes

FEWEST_AGES, MOST_AGES, MOST_CELLS = 48, 1536, 4096
# Failure counts on two successive grids must agree this closely, unless they are negligible.
TOLERANCE, NEGLIGIBLE = 2e-5, 1e-9
# With repair times the counts themselves are less exact.
TOLERANCE_WITH_REPAIRS = {"replace": 3e-4, "minimal": 1e-3}
# No part lives to an age with this much cumulative hazard.
LAST_HAZARD = 30.0
# Between two ages of the grid, an outcome may fall below both by this share.
BETWEEN_AGES = 1e-3


class Span(NamedTuple):
    """`points` are the times, from its start, at which the lagged rate is wanted."""

    length: float
    points: tuple[float, ...] = ()

    def rounded(self) -> "Span":
        """Periods that differ by rounding alone then share their matrices."""
        length, *points = (float(f"{time:.12g}") for time in (self.length, *self.points))
        return Span(length, tuple(points))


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
        self,
        part: Condition,
        repair: str,
        times: RepairTimes,
        lengths: Sequence[float],
        effects: Sequence[float],
    ) -> None:
        self._part, self._new = part, _wear_as_age(part.rejuvenated(np.ones(1)))
        self._repair, self._times = repair, times
        self._grid: _AgeGrid | None = None
        self._is_all_spread = False
        # Under minimal repair the age is taken as certain, and the grid only saves solving for each history.
        if part.wears[0] and (repair == "replace" or times.scale[0]):
            self._refine([Span(length) for length in lengths], effects)

    def start(self) -> Ages:
        return self._of_known_age(self._part)

    def least(self, oldest: float, periods: Sequence[Span], effects: Sequence[float]) -> Floats:
        """A lower bound on `along` in each period, over all starting ages up to `oldest`."""
        if self._grid is None:
            # Every model's failure rate has at most one peak, so the least is at one end or the other.
            extremes = self._of_known_age(_at_ages(self._new, np.array([0.0, oldest])))
            return np.asarray(self._along(extremes, periods, effects).min(axis=1))
        count = int(np.searchsorted(self._grid.ages, oldest)) + 1
        by_age = self._grid.outcomes_ahead(tuple(periods), tuple(effects))
        least = np.maximum(by_age[:count].min(axis=0), 0).reshape(len(periods), -1)
        sizes = least.copy()
        # A rate just after PM may be tiny, and is then known only to a share of the period's largest.
        sizes[:, 2:] = least[:, 2:].max(axis=1, initial=0.0, keepdims=True)
        return np.asarray(np.maximum(least - BETWEEN_AGES * sizes, 0))

    def maintained(self, ages: Ages, effect: float) -> Ages:
        if effect == 1:
            return self._of_known_age(_at_ages(self._new, np.zeros(len(ages.known))))
        spread = ages.spread if self._grid is None or not effect else ages.spread @ self._grid.pm(effect)
        return Ages(ages.survivor.rejuvenated(np.full(1, effect)), ages.known, spread)

    def through(self, ages: Ages, period: Span) -> tuple[Floats, Ages]:
        """Each row's outcome in a period, and its ages at the end."""
        survivor = _wear_as_age(ages.survivor)
        older = survivor._replace(age=survivor.age + period.length)
        if self._grid is None:
            return _solve(survivor, period, self._repair, self._times), ages._replace(survivor=older)
        by_age, moves = self._grid.period(period)
        outcomes, known, spread = np.maximum(ages.spread @ by_age, 0), ages.known.copy(), ages.spread @ moves
        if len(rows := np.flatnonzero(known)):
            parts = survivor.take(rows)
            own, lasts, ran, replaced = self._grid.outcomes(parts, period)
            if self._repair == "replace":
                alike = np.zeros(len(rows), dtype=np.int64)
                times, new = self._times.take(alike), self._new.take(alike)
                own[:, 0] = outages_of(parts, period.length, "replace", times, new=new).failures
            outcomes[rows] += known[rows, None] * own
            spread[rows] += known[rows, None] * replaced
            known[rows] *= lasts
            older.age[rows] = parts.age + ran
        return outcomes, Ages(older, known, spread)

    def along(self, periods: Sequence[Span], effects: Sequence[float]) -> Floats:
        """The outcome of each period, with PM of these effects at their starts."""
        return self._along(self.start(), periods, effects)[:, 0]

    def _along(self, ages: Ages, periods: Sequence[Span], effects: Sequence[float]) -> Floats:
        outcomes = []
        for period, effect in zip(periods, effects, strict=True):
            outcome, ages = self.through(self.maintained(ages, effect), period)
            outcomes.append(outcome)
        return np.array(outcomes)

    def _of_known_age(self, parts: Condition) -> Ages:
        count = len(parts.age)
        if self._grid is None:
            return Ages(parts, np.ones(count), np.zeros((count, 0)))
        if self._is_all_spread:
            return Ages(parts, np.zeros(count), self._grid.weights(parts.age))
        return Ages(parts, np.ones(count), np.zeros((count, len(self._grid.ages))))

    def _refine(self, periods: Sequence[Span], effects: Sequence[float]) -> None:
        """Double the grid until the failure counts of a few trial histories converge.

        For a smooth life, even an age that is known can be spread over the grid, which is far quicker.
        """
        is_smooth = not (self._part.level[0] > 0 or renewal.onsets(self._new)[0] > 0)
        horizon = sum(period.length for period in periods)
        longest = _longest_life(self._new, horizon) if self._repair == "replace" else horizon
        oldest = float(self._part.age[0]) + longest
        levels = [0.0, *(effects if len(effects) < 3 else (min(effects), max(effects)))]
        trials = [[effect] * len(periods) for effect in levels]
        mixed = [1.0 if period % 3 == 0 else levels[period % len(levels)] for period in range(len(periods))]
        trials.append(mixed)
        tolerance = TOLERANCE_WITH_REPAIRS[self._repair] if self._times.scale[0] else TOLERANCE
        for is_all_spread in (True, False) if is_smooth else (False,):
            self._is_all_spread, size, coarser = is_all_spread, FEWEST_AGES, None
            while size <= (MOST_AGES // 8 if is_all_spread else MOST_AGES):
                self._grid = _AgeGrid(self._new, self._repair, self._times, oldest, size)
                counts = np.array([self.along(periods, trial)[:, 0] for trial in trials])
                floor = 0.0 if self._is_all_spread else NEGLIGIBLE
                if coarser is not None and np.allclose(coarser, counts, rtol=tolerance, atol=floor):
                    return
                size, coarser = 2 * size, counts


class _Ending(NamedTuple):
    """How a period goes for parts of known age.

    With the chance `lasts`, a part is not replaced and has run for `ran`. `replaced` has the rest of the
    chance, as weights on the grid of ages.
    """

    outcomes: Floats
    lasts: Floats
    ran: Floats
    replaced: Floats


class _AgeGrid:
    """A grid of ages that is densest near 0, where a life's curve may be steepest."""

    def __init__(self, new: Condition, repair: str, times: RepairTimes, oldest: float, size: int) -> None:
        self._new, self._repair, self._times, self._oldest = new, repair, times, oldest
        self._power = 3 if new.ask(lambda life: life.starts_steeply)[0] else 2
        self.ages = oldest * np.linspace(0, 1, size) ** self._power
        self._ahead: dict[tuple[tuple[Span, ...], tuple[float, ...]], Floats] = {}
        self._pms: dict[float, Floats] = {}
        self._periods: dict[Span, tuple[Floats, Floats]] = {}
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

    def period(self, period: Span) -> tuple[Floats, Floats]:
        """For each age of the grid, the outcome, and the weights of its age at the end."""
        if period not in self._periods:
            if (rounded := period.rounded()) not in self._periods:
                outcomes, lasts, ran, replaced = self.outcomes(_at_ages(self._new, self.ages), rounded)
                self._periods[rounded] = outcomes, replaced + lasts[:, None] * self.weights(self.ages + ran)
            self._periods[period] = self._periods[rounded]
        return self._periods[period]

    def outcomes_ahead(self, periods: tuple[Span, ...], effects: tuple[float, ...]) -> Floats:
        """For each starting age, the periods' outcomes side by side, with PM at the start of each period."""
        known = (n for n in range(len(periods)) if (periods[n:], effects[n:]) in self._ahead)
        shared = next(known, len(periods))
        ahead = self._ahead.get((periods[shared:], effects[shared:]), np.zeros((len(self.ages), 0)))
        for number in reversed(range(shared)):
            outcomes, moves = self.period(periods[number])
            ahead = np.column_stack((outcomes, moves @ ahead))
            ahead = self.pm(effects[number]) @ ahead if effects[number] else ahead
            if number:
                self._ahead[periods[number:], effects[number:]] = ahead
        return ahead

    def outcomes(self, parts: Condition, period: Span) -> _Ending:
        if self._repair == "minimal":
            own = _solve(parts, period, self._repair, self._times)
            return _Ending(
                own, np.ones(len(own)), period.length - own[:, 1], np.zeros((len(own), len(self.ages)))
            )
        cells = self._lattice(period.rounded().length)[0].shape[1]
        pieces = [
            self._with_replacements(parts.take(some), period) for some in batches(len(parts.age), 8 * cells)
        ]
        return _Ending._make(np.concatenate(column) for column in zip(*pieces, strict=True))

    def _with_replacements(self, parts: Condition, period: Span) -> _Ending:
        new, *endings = self._lattice(period.rounded().length)
        cells, count = new.shape[1] - 1, len(parts.age)
        lengths, times = np.full(count, period.length), self._times.take(np.zeros(count, dtype=np.int64))
        first = renewal.failure_curves(parts, lengths, cells)
        by_nodes = renewal.chances_of_failing(parts, np.outer(lengths, np.linspace(0, 1, cells + 1)))
        lasts, results = 1 - first[:, -1], []
        for ending in endings:
            unfinished = renewal.unfinished_repairs(self._times, lengths[:1], len(ending) - 1)
            later = renewal.later_failures(first, new, unfinished)
            failures = renewal.masses(first) + later
            mended = renewal.after_repair(failures, unfinished)
            ages = mended @ ending
            ages[:, 0] += (failures - mended).sum(axis=1)  # A part that is still under repair will be new.
            profile = Profile.of(lengths, times, by_nodes, later)
            results.append(
                (profile, np.column_stack((failures.sum(axis=1), profile.downtime.sum(axis=1), ages)))
            )
            first, new, by_nodes = renewal.halve_lattice(first), renewal.halve_lattice(new), by_nodes[:, ::2]
        (profile, fine), (_, coarse) = results
        totals, ages = np.split(renewal.extrapolate(fine, coarse), [2], axis=1)
        rates = profile.rates_at(np.tile(period.points, (count, 1)), is_lagged=True)
        return _Ending(np.hstack((totals, rates)), lasts, lengths, ages)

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


def _solve(parts: Condition, period: Span, repair: str, times: RepairTimes) -> Floats:
    """The outcomes of parts whose ages are known."""
    rows = np.arange(len(parts.age))
    is_followed = bool(times.scale[0])
    found = outages_of(parts, period.length, repair, times.take(0 * rows), followed=is_followed)
    rates = found.rates_at(rows, np.tile(period.points, (len(rows), 1)))
    return np.column_stack((found.failures, found.downtime, rates))
