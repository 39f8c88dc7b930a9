"""The expected number of failures in a period, and the unavailability that follows from it.

Parts age all the time, and a repair takes no time as far as ageing goes. `pmopt.plant.ages` carries a part
over several periods.
"""

import numpy as np

from pmopt.arrays import Flags, Floats, batches
from pmopt.plant import renewal
from pmopt.plant.lifetimes import Condition

# Extrapolated counts must agree this closely, and the counts that they come from this closely.
TOLERANCE, RAW_TOLERANCE = 2e-6, 1e-4
# A part that fails at once, again and again, is given this many failures in place of infinitely many.
MOST_FAILURES = 1e100


def expected_failures(
    parts: Condition, length: float | Floats, repair: str, new: Condition | None = None
) -> Floats:
    """Each part's expected failures over one length of time, or over a length of its own.

    `repair` is "replace" or "minimal". `new` is what replaces each part, by default the same part at age 0.
    """
    lengths = np.broadcast_to(np.asarray(length, dtype=np.float64), parts.kind.shape)
    counts = np.zeros(len(lengths))
    live = np.flatnonzero(~parts.has_fixed_probability & (lengths > 0))
    counts[live] = parts.take(live).hazards_ahead(lengths[live, None])[:, 0]
    if repair == "replace":
        renewed = np.flatnonzero((counts > 0) & parts.wears)
        new = parts.rejuvenated(np.ones(1)) if new is None else new
        counts[renewed] = _renewal_counts(parts.take(renewed), new.take(renewed), lengths[renewed])
    return np.minimum(counts, MOST_FAILURES)


def availabilities(
    parts: Condition, failures: Floats, repair_time: Floats, length: float | Floats
) -> tuple[Floats, Floats]:
    """Each part's mean availability 1 − u over the period, and u. A fixed life's u is its probability."""
    (up, down), is_fixed = shares_of_time(failures, repair_time, length), parts.has_fixed_probability
    return np.where(is_fixed, 1 - parts.first, up), np.where(is_fixed, parts.first, down)


def shares_of_time(failures: Floats, repair_time: Floats, length: float | Floats) -> tuple[Floats, Floats]:
    """The share of a period that a part spends working, and the share that it spends under repair."""
    down = failures * repair_time
    whole = np.where(down > 0, length + down, 1.0)
    return np.where(down > 0, length / whole, 1.0), down / whole


def _renewal_counts(parts: Condition, new: Condition, length: Floats) -> Floats:
    """Refine each part's lattice until its count converges, so that it does not depend on other parts."""
    counts = np.full(len(length), np.nan)
    cells = renewal.cells_to_resolve(parts, length)
    while len(pending := np.flatnonzero(np.isnan(counts))):
        fewest = int(cells[pending].min())
        pending = pending[cells[pending] == fewest]
        for batch in batches(len(pending), 8 * fewest):
            rows = pending[batch]
            estimates, is_settled = _estimate_counts(parts.take(rows), new.take(rows), length[rows], fewest)
            counts[rows] = np.where(is_settled | (fewest >= renewal.MOST_CELLS), estimates, np.nan)
        cells[pending] *= 2
    return counts


def _estimate_counts(parts: Condition, spares: Condition, length: Floats, cells: int) -> tuple[Floats, Flags]:
    first, new = (renewal.failure_curves(each, length, cells) for each in (parts, spares))
    counts = []
    for _ in range(3):
        counts.append(first[:, -1] + renewal.later_failures(first, new).sum(axis=1))
        first, new = renewal.halve_lattice(first), renewal.halve_lattice(new)
    fine, middle, coarse = np.nan_to_num(counts, nan=MOST_FAILURES, posinf=MOST_FAILURES)
    best, second_best = renewal.extrapolate(fine, middle), renewal.extrapolate(middle, coarse)
    is_settled = (abs(best - second_best) <= TOLERANCE * best) & (abs(fine - middle) <= RAW_TOLERANCE * best)
    return np.maximum(best, first[:, -1]), is_settled
