"""Which points of a long curve to show."""

from collections.abc import Sequence

import numpy as np


def largest_steps(values: Sequence[float], most: int, is_log: bool = False) -> list[int]:
    """Up to `most` positions. Half are the largest steps, and the rest are evenly spread from end to end."""
    if len(values) <= most:
        return list(range(len(values)))
    heights = np.nan_to_num(np.array(values, dtype=np.float64), posinf=0.0, neginf=0.0)
    steps = np.abs(np.diff(np.log(np.maximum(heights, 1e-300)) if is_log else heights))
    largest = 1 + np.argsort(-steps, kind="stable")[: (most - 2) // 2]
    spread = np.linspace(0, len(values) - 1, most - len(largest)).round().astype(np.int64)
    return sorted({*largest.tolist(), *spread.tolist()})
