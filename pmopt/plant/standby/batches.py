"""Groups of one lineup, gathered so that arrays can value every combination of their actions at once."""

from typing import NamedTuple

from pmopt.arrays import Floats, Ints
from pmopt.plant.standby.lineup import Lineup


class Batch(NamedTuple):
    """Every train is in service, and there are at least as many as the lineup needs.

    For each member, `rows` has the rows of `DecisionContext.futures` that it may take, by [group, choice].
    `dormancy` and `start_failure` go by [group, member].
    """

    lineup: Lineup
    rows: list[Ints]
    dormancy: Floats
    start_failure: Floats

    @property
    def choices(self) -> tuple[int, ...]:
        """The shape of the combinations, which are numbered in C order."""
        return tuple(rows.shape[1] for rows in self.rows)
