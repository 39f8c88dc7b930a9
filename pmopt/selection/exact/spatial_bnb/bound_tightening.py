"""Optimality-based bound tightening: how far each sum can go among the plans that may beat the incumbent."""

import numpy as np

from pmopt.arrays import Floats, owners_of
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.lagrangian import Relaxation
from pmopt.selection.problem.knapsack import Knapsack

ROUNDS_PER_PRICE = 9


def highest_sums(
    knapsack: Knapsack, relaxation: Relaxation, gap: float, terms: Floats, clock: Clock
) -> Floats:
    """For each column of terms, a bound on its sum over the picks that are within `gap` of the relaxation.

    Those picks have Σ loss + prices · unused capacity ≤ gap. That constraint and the limits get Lagrange
    multipliers, one set for each column. The ellipsoid method improves them for all columns at once, and
    every set that it tries gives a valid bound.
    """
    starts, group, prices = knapsack.starts[:-1], owners_of(knapsack.starts), relaxation.prices
    base = relaxation.base[group]
    changes = np.column_stack((relaxation.loss, knapsack.usage - knapsack.usage[base]))
    room = knapsack.capacity - knapsack.usage[relaxation.base].sum(axis=0)
    # Unused capacity counts against the gap, so a limit's multiplier may fall to −price × the loss's.
    limits = np.append(gap, room)
    rises = terms - terms[base]
    reach = np.abs(rises).max(axis=0)[:, None] * np.sqrt(len(starts)) + 1e-300
    size, count = changes.shape[1], terms.shape[1]
    typical = np.append(gap, np.maximum(np.abs(changes[:, 1:]).max(axis=0, initial=0), 1))
    multipliers = np.zeros((count, size))
    multipliers[:, 0] = reach[:, 0] / gap / 4
    axes = (reach / typical)[:, :, None] * np.eye(size)
    best = np.maximum.reduceat(rises, starts).sum(axis=0)
    for _ in range(ROUNDS_PER_PRICE * size * min(size, 3)):
        valid = np.maximum(multipliers, np.maximum(multipliers[:, :1], 0) * np.append(0.0, -prices))
        priced = rises - changes @ valid.T
        tops = np.maximum.reduceat(priced, starts)
        size_of_terms = np.abs(tops).sum(axis=0) + np.abs(valid) @ (np.abs(limits) + typical * len(starts))
        best = np.minimum(best, tops.sum(axis=0) + valid @ limits + 1e-14 * size_of_terms)
        is_top = priced == tops[group]
        shares = is_top / np.add.reduceat(is_top, starts, dtype=np.float64)[group]
        slopes = limits - shares.T @ changes
        # Where a multiplier is below its valid range, that range gives the cut.
        for column in range(size - 1, -1, -1):
            normal = -np.eye(size)[column] - np.eye(size)[0] * (prices[column - 1] if column else 0.0)
            slopes[multipliers[:, column] < valid[:, column]] = normal
        _cut_ellipsoids(multipliers, axes, slopes)
        if clock.expired:
            break
    at_base = terms[relaxation.base]
    return np.asarray(at_base.sum(axis=0) + best + 1e-14 * np.abs(at_base).sum(axis=0))


def _cut_ellipsoids(centres: Floats, axes: Floats, slopes: Floats) -> None:
    """Replace each ellipsoid by the smallest that holds its half away from the slope."""
    size = centres.shape[1]
    unit = np.einsum("prc,pr->pc", axes, slopes)
    unit /= np.maximum(np.abs(unit).max(axis=1, keepdims=True), 1e-300)
    unit /= np.maximum(np.linalg.norm(unit, axis=1, keepdims=True), 1e-300)
    step = np.einsum("prc,pc->pr", axes, unit)
    along = size / (size + 1)
    across = along if size == 1 else size / np.sqrt(size * size - 1)
    centres -= step * (1 - along)
    axes *= across
    axes += (along - across) * step[:, :, None] * unit[:, None, :]
