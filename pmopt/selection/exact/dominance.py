"""Pareto fronts: the rows of a table that no other row dominates. In every column, less is better."""

from collections.abc import Callable

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.kernels import Kernel

SLICE = 500


def undominated(keys: Floats, spend: Callable[[int], None] = lambda _: None) -> Ints:
    """The front's positions, in rising order of the first column. Of equal rows, the first is kept.

    `spend` is told the number of comparisons as they are made, and may raise an exception to give up.
    """
    if keys.shape[1] == 2 and len(keys) > SLICE:
        return undominated_in_first_resource(keys[:, :1], keys[:, 1])
    order = np.lexsort(keys.T[::-1])
    if keys.shape[1] <= 2:
        return order[_new_lows(keys[order, -1])]
    rest, kept, count = np.ascontiguousarray(keys[order, 1:]), np.empty(len(order), dtype=np.int64), 0
    for start in range(0, len(order), SLICE):
        end = min(start + SLICE, len(order))
        run = _filter_dominated.sized((end - start) * (count + (end - start) / 8))
        count, compared = run(rest, start, end, kept, count)
        spend(compared)
    return order[kept[:count]]


def undominated_with_flag(keys: Floats) -> Ints:
    """The front in order of position, for two columns and a third in which all that matters is 0 or not."""
    if len(keys) > SLICE:
        clear = np.flatnonzero(keys[:, 2] == 0)
        return np.union1d(undominated(keys[:, :2]), clear[undominated(keys[clear, :2])])
    order = np.lexsort((keys[:, 1], keys[:, 0]))
    clear, is_kept = order[keys[order, 2] == 0], np.zeros(len(keys), dtype=np.bool_)
    for rows in (order, clear):
        is_kept[rows[_new_lows(keys[rows, 1])]] = True
    return np.flatnonzero(is_kept)


def upper_hull(x: Floats, y: Floats) -> Ints:
    """The positions of the points on their upper concave envelope, in rising order of x."""
    hull: list[tuple[float, float, int]] = []
    for right, top, position in sorted(zip(x.tolist(), (-y).tolist(), range(len(x)), strict=True)):
        if hull and hull[-1][0] == right:
            continue
        while len(hull) > 1:
            (x0, y0, _), (x1, y1, _) = hull[-2:]
            if (y1 - y0) * (right - x0) < (top - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((right, top, position))
    return np.array([position for *_, position in hull], dtype=np.int64)


def _new_lows(values: Floats) -> Ints:
    is_lower = np.ones(len(values), dtype=np.bool_)
    is_lower[1:] = values[1:] < np.minimum.accumulate(values)[:-1]
    return np.flatnonzero(is_lower)


def undominated_in_first_resource(usage: Ints | Floats, loss: Floats) -> Ints:
    """A quicker filter that may keep dominated rows. It compares only rows with equal other resources."""
    if usage.shape[1] == 1:
        # The rows arrive as a few sorted runs, which a stable sort merges in linear time.
        order = np.argsort(usage[:, 0], kind="stable")
        order = order[_new_lows(loss[order])]
        is_last = np.append(usage[order[1:], 0] != usage[order[:-1], 0], True)[: len(order)]
        return order[np.flatnonzero(is_last)]
    rank = np.unique(loss, return_inverse=True)[1]
    order = np.lexsort((rank, *usage.T))
    section = np.cumsum(np.append(False, np.any(np.diff(usage[order, 1:], axis=0), axis=1)))[: len(order)]
    return order[_new_lows(rank[order] - section * float(len(order)))]


@Kernel
def _filter_dominated(keys: Floats, start: int, end: int, kept: Ints, count: int) -> tuple[int, int]:
    """Gather the undominated rows at the top. They come sorted, so only an earlier row can dominate."""
    width, compared = keys.shape[1], 0
    for row in range(start, end):
        beaten = False
        for other in range(count - 1, -1, -1):
            column = 0
            while column < width and keys[other, column] <= keys[row, column]:
                column += 1
            compared += column + 1
            if column == width:
                beaten = True
                break
        if not beaten:
            for column in range(width):
                keys[count, column] = keys[row, column]
            kept[count] = row
            count += 1
    return count, compared
