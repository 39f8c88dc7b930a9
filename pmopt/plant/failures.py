"""A part's expected failures in a period, its expected downtime, and when in the period they come.

A part works at the start, and ages except during its own repair. `pmopt.plant.ages` carries a part over
several periods.
"""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, batches, ratio
from pmopt.plant import renewal
from pmopt.plant.lifetimes import Condition
from pmopt.plant.repair_times import RepairTimes

# Extrapolated counts must agree this closely, and the counts that they come from this closely.
TOLERANCE, RAW_TOLERANCE = 2e-6, 1e-4
# A repair that is shorter than a cell makes the error fall slowly, so both are this many times wider then.
WITH_REPAIR_TIMES = {"replace": 30, "minimal": 300}
# Halving the lattice may change a part's downtime, and its mean square chance of being down, by these shares.
DOWNTIME_TOLERANCE, SQUARE_TOLERANCE = 2e-3, 1e-2
# Only counts may refine a lattice past this many cells. Under minimal repair, the work grows with its square.
MOST_CELLS_FOR_CURVES, MOST_CELLS_IF_MINIMAL = 4096, 256
# The Fourier transform cannot tell a rate from 0 below this share of the largest.
LEAST_RATE = 1e-12
# Under minimal repair, the hazard guides the lattice if a part is down less than this share of the time.
SELDOM_DOWN = 0.2


class Profile(NamedTuple):
    """Some parts' expected failures and downtime in each cell of a lattice over each one's `length`."""

    length: Floats
    times: RepairTimes
    failures: Floats
    downtime: Floats

    @classmethod
    def of(cls, length: Floats, times: RepairTimes, by_nodes: Floats, later: Floats) -> "Profile":
        """`by_nodes` has the first failures up to each node, and `later` the others at each node."""
        cells = later.shape[1] - 1
        failures = np.diff(by_nodes) + (later[:, :-1] + later[:, 1:]) / 2
        failures[:, [0, -1]] += later[:, [0, -1]] / 2
        failures = np.maximum(np.nan_to_num(failures), 0)
        # What a failure at a random moment of one cell adds to the downtime of that cell and each later one.
        spread = np.diff(_ramps(times, length, cells), prepend=0.0)
        spectrum = np.fft.rfft(failures, 2 * cells) * np.fft.rfft(spread, 2 * cells)
        downtime = np.clip(np.fft.irfft(spectrum)[:, :cells], 0, (length / cells)[:, None])
        return cls(length, times, failures, downtime)

    def rates_at(self, times: Floats, is_lagged: bool) -> Floats:
        """Each part's failures per unit of time, at its own times. See `Outages` for the lagged rate."""
        cells = self.failures.shape[1]
        step = (self.length / cells)[:, None]
        rates = self.failures / step
        if is_lagged:
            ramps = _ramps(self.times, self.length, cells)
            rates = np.where(ramps > 0, ratio(self.downtime / step, ramps), rates)
        # Take the curvature out of the means over the cells, to leave the values at their middles.
        bends = np.pad(np.diff(rates, n=2), ((0, 0), (1, 1)), mode="edge") / 24
        rates = rates - np.clip(bends, -rates / 4, rates / 4) * (np.arange(cells) > 0)
        # Lives start like powers of the time, so the interpolation is linear on logarithmic axes.
        logs = np.log(np.maximum(rates, np.maximum(LEAST_RATE * rates.max(axis=1, keepdims=True), 1e-300)))
        position = np.maximum(times / step, 1e-30)
        cell = np.clip(position - 0.5, 0, cells - 2).astype(np.int64)
        low, high = np.take_along_axis(logs, cell, axis=1), np.take_along_axis(logs, cell + 1, axis=1)
        slope = (high - low) / np.log((cell + 1.5) / (cell + 0.5))
        slope = np.where(position < 0.5, np.maximum(slope, -1.0), slope)
        logs = np.minimum(low + slope * np.log(position / (cell + 0.5)), np.maximum(low, high) + 30)
        return np.where(rates.any(axis=1, keepdims=True), np.exp(logs), 0.0)


def _ramps(times: RepairTimes, length: Floats, cells: int) -> Floats:
    """The mean of `mean_within` over each cell."""
    step = (length / cells)[:, None]
    return np.asarray(np.diff(times.integral_within(step * np.arange(cells + 1))) / step)


class Outages(NamedTuple):
    """Each part's expected `failures`. Those that were followed in time have `downtime` and `profiles` too.

    A part's *lagged rate* is its rate of failures over the recent past, weighted by the chance that each
    repair is still under way. Times the repair's `mean_within`, it gives the chance of being down. Unlike
    that chance, it does not climb from 0 at the start, so a coarse lattice can follow it.
    """

    failures: Floats
    downtime: Floats
    profiles: list[tuple[Ints, Profile]]

    def rates_at(self, rows: Ints, times: Floats, is_lagged: bool = True) -> Floats:
        """The rates of these parts, each at the times along its own later axes."""
        flat = times.reshape(len(rows), int(np.prod(times.shape[1:])))
        rates = np.zeros(flat.shape)
        for own, (length, repair, failures, downtime) in self.profiles:
            asked = np.flatnonzero(np.isin(rows, own))
            for batch in batches(len(asked), failures.shape[1] + flat.shape[1]):
                at = np.searchsorted(own, rows[asked[batch]])
                profile = Profile(length[at], repair.take(at), failures[at], downtime[at])
                rates[asked[batch]] = profile.rates_at(flat[asked[batch]], is_lagged)
        return rates.reshape(times.shape)


class _Question(NamedTuple):
    parts: Condition
    new: Condition
    length: Floats
    times: RepairTimes
    is_followed: Flags

    def take(self, rows: Ints) -> "_Question":
        parts, new, times = self.parts.take(rows), self.new.take(rows), self.times.take(rows)
        return _Question(parts, new, self.length[rows], times, self.is_followed[rows])


def outages_of(
    parts: Condition,
    length: float | Floats,
    repair: str,
    times: RepairTimes | None = None,
    *,
    new: Condition | None = None,
    followed: Flags | bool = False,
    fewest_cells: int = renewal.FEWEST_CELLS,
) -> Outages:
    """Each part's outages over one length of time, or over a length of its own.

    `repair` is "replace" or "minimal", and is instant unless it has `times`. `new` is what replaces each
    part, by default the same part at age 0. Each part's lattice is refined until its own results converge,
    so that they do not depend on other parts.
    """
    count = len(parts.kind)
    lengths = np.broadcast_to(np.asarray(length, dtype=np.float64), count)
    times = RepairTimes.instant(count) if times is None else times
    new = parts.rejuvenated(np.ones(1)) if new is None else new
    question = _Question(parts, new, lengths, times, np.broadcast_to(followed, count))
    found = Outages(np.zeros(count), np.zeros(count), [])
    live = np.flatnonzero(~parts.has_fixed_probability & (lengths > 0))
    found.failures[live] = renewal.hazards_of(parts.take(live), lengths[live, None])[:, 0]
    needs_lattice = (parts.wears & (repair == "replace")) | (times.scale > 0) | question.is_followed
    pending = np.flatnonzero((found.failures > 0) & needs_lattice)
    cells, most = np.zeros(count), MOST_CELLS_IF_MINIMAL if repair == "minimal" else renewal.MOST_CELLS
    # Without renewals, a life's peak does not come round again.
    resolving = renewal.cells_to_resolve(parts.take(pending), lengths[pending]) if repair == "replace" else 0
    cells[pending] = np.clip(resolving, fewest_cells, most)
    while len(pending):
        fewest = int(cells[pending].min())
        now = pending[cells[pending] == fewest]
        for batch in batches(len(now), 16 * fewest):
            rows = now[batch]
            is_settled = _settle(question.take(rows), repair, fewest, fewest >= most, rows, found)
            cells[rows] = np.where(is_settled, 0, 2 * fewest)
        pending = np.flatnonzero(cells)
    return found


def _settle(question: _Question, repair: str, cells: int, is_last: bool, rows: Ints, found: Outages) -> Flags:
    """Solve on this lattice and on coarser ones. Record the results, and return which of them agree."""
    parts, new, length, times, is_followed = question
    takes_time = times.scale > 0
    curve = renewal.hazards_of if repair == "minimal" else renewal.chances_of_failing
    # The lattice adds later failures to this curve. The hazard is no guide for a part that is often down.
    first, is_guide = renewal.failure_curves(parts, length, cells, curve), np.full((len(length), 1), True)
    life = first if repair == "minimal" else renewal.failure_curves(new, length, cells)
    if repair == "minimal":
        is_guide = first[:, -1:] * times.mean_within(length)[:, None] < SELDOM_DOWN * length[:, None]
        first = first * is_guide
    counts, laters = [], []
    for size in (cells, cells // 2, cells // 4):
        unfinished = renewal.unfinished_repairs(times, length, size)
        if repair == "replace":
            laters.append(renewal.later_failures(first, life, unfinished))
        else:
            laters.append(renewal.minimal_failures(life, unfinished) - renewal.masses(first))
        counts.append(first[:, -1] + laters[-1].sum(axis=1))
        first, life = renewal.halve_lattice(first), renewal.halve_lattice(life)
    fine, middle, coarse = np.nan_to_num(counts, nan=renewal.MOST_FAILURES, posinf=renewal.MOST_FAILURES)
    best, second_best = renewal.extrapolate(fine, middle), renewal.extrapolate(middle, coarse)
    scale = best * np.where(takes_time, WITH_REPAIR_TIMES[repair], 1)
    is_settled = abs(best - second_best) <= TOLERANCE * scale
    is_settled &= abs(fine - middle) <= RAW_TOLERANCE * scale
    found.failures[rows] = np.clip(best, first[:, -1] if repair == "replace" else 0, renewal.MOST_FAILURES)
    if not is_followed.any():
        return np.asarray(is_settled | is_last)

    by_nodes = curve(parts, np.outer(length, np.linspace(0, 1, cells + 1))) * is_guide
    profile = Profile.of(length, times, by_nodes, laters[0])
    rough = Profile.of(length, times, by_nodes[:, ::2], laters[1])
    downtime, rough_downtime = profile.downtime.sum(axis=1), rough.downtime.sum(axis=1)
    square, rough_square = 2 * (profile.downtime**2).sum(axis=1), (rough.downtime**2).sum(axis=1)
    is_resolved = abs(downtime - rough_downtime) <= DOWNTIME_TOLERANCE * downtime
    is_resolved &= abs(square - rough_square) <= SQUARE_TOLERANCE * square
    is_settled = (is_settled & (is_resolved | ~is_followed | (cells >= MOST_CELLS_FOR_CURVES))) | is_last
    found.downtime[rows] = np.clip(renewal.extrapolate(downtime, rough_downtime), 0, length) * is_followed
    if len(kept := np.flatnonzero(is_settled & is_followed)):
        own = Profile(length[kept], times.take(kept), profile.failures[kept], profile.downtime[kept])
        found.profiles.append((rows[kept], own))
    return np.asarray(is_settled)
