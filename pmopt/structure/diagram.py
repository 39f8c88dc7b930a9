"""BDDs as flat arrays, and their closed forms for series, parallel and k-of-n gates."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pmopt.arrays import Links
from pmopt.errors import InputError
from pmopt.runtime import limits


@dataclass(frozen=True, eq=False)
class Diagram:
    """Node 0 is "down" and node 1 is "works". Node i + 2 asks whether input level[i] works.

    It leads to high[i] if so and to low[i] if not. Nodes lie in order of falling level, so each comes after
    the two that it leads to. `kind` is series, parallel, vote, shared (built by oxidd) or dependent.
    """

    kind: str
    level: Links
    high: Links
    low: Links
    root: int

    def __len__(self) -> int:
        return len(self.level)


class TooHard(InputError):
    """A diagram outgrew the nodes that it was allowed."""


def too_hard(what: str, most_nodes: float) -> TooHard:
    return TooHard(
        f"The structure is too hard to analyse exactly: {what} needs more than the limit of "
        f"{most_nodes:,} decision-diagram nodes. Analyse a part of the system, or share "
        "fewer components between its branches. In a fault tree, events of probability 0 or 1 simplify "
        "it only if they have no row in the cost table."
    )


@lru_cache(maxsize=256)
def threshold_diagram(needed: int, size: int) -> Diagram:
    """The BDD that works if at least `needed` of `size` distinct inputs work."""
    if needed * (size - needed + 1) > limits.DIAGRAM_NODES:
        raise too_hard(f"a {needed}-of-{size} gate", limits.DIAGRAM_NODES)
    levels = np.arange(size - 1, -1, -1)
    # Each level has one node for each number of working inputs that may still be needed.
    fewest, most = np.maximum(1, needed - levels), np.minimum(needed, size - levels)
    counts = most - fewest + 1
    origin = np.cumsum(counts) - counts + 2 - fewest
    row = np.repeat(np.arange(size), counts)
    owed = np.arange(len(row)) + 2 - origin[row]
    high = np.where(owed == 1, 1, origin[row - 1] + owed - 1)
    low = np.where(owed > row, 0, origin[row - 1] + owed)
    kind = "series" if needed == size else "parallel" if needed == 1 else "vote"
    root = len(row) + 1 if size else 1 - needed
    return Diagram(kind, levels[row].astype(np.int32), high.astype(np.int32), low.astype(np.int32), root)


def series_or_parallel(kind: str, size: int) -> Diagram:
    return threshold_diagram(size if kind == "series" else 1, size)
