"""Valid inequalities for the sets of jobs that have a timetable, from dual feasible functions.

The plainest one limits the work, which is people times time. But three fitters cannot work two jobs at once
that each need two, and 48 hours hold only one job of 25. A dual feasible function rounds sizes in such a way,
so that whatever fitted before still fits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmopt.turnaround.serial_generation import Shape

# Functions are derived from at most about this many distinct sizes.
MOST_SCALES = 40


@dataclass(frozen=True)
class DualFeasibleFunction:
    """Sizes that fit within `room` together still fit within `self(room)` once each is scaled."""

    step: int
    room: int
    rounds_up_large: bool = False

    def __call__(self, sizes: Any) -> Any:
        if not self.rounds_up_large:
            return sizes // self.step
        # A size that leaves less than a step counts as the whole room, and one below a step as nothing.
        return np.where(sizes > self.room - self.step, self.room, sizes * (sizes >= self.step))


class Weighting(NamedTuple):
    """The inequality Σ of_people(people) · of_time(ticks) ≤ capacity, over a pool's jobs."""

    of_people: DualFeasibleFunction
    of_time: DualFeasibleFunction
    capacity: int

    def weights(self, people: Any, ticks: Any) -> Any:
        return self.of_people(people) * self.of_time(ticks)


def violated_inequality(shapes: Sequence[Shape], people: int, horizon: int) -> Weighting | None:
    """The inequality that these jobs violate by the largest share, or None if they violate none."""
    sizes = np.array(shapes, dtype=np.int64 if people * horizon * len(shapes) < 2**53 else object)
    by_people = list(_candidate_functions(sizes[:, 0], people))
    by_time = list(_candidate_functions(sizes[:, 1], horizon))
    loads = np.array([f(sizes[:, 0]) for f in by_people]) @ np.array([g(sizes[:, 1]) for g in by_time]).T
    rooms = ([int(scale(scale.room)) for scale in scales] for scales in (by_people, by_time))
    capacities = np.outer(*(np.array(each, dtype=sizes.dtype) for each in rooms))
    if not np.any(loads > capacities):
        return None
    row, column = np.unravel_index(np.argmax((loads - capacities) / capacities), loads.shape)
    return Weighting(by_people[row], by_time[column], int(capacities[row, column]))


def _candidate_functions(sizes: Any, room: int) -> Iterator[DualFeasibleFunction]:
    distinct = np.unique(sizes).tolist()
    distinct = distinct[:: 1 + len(distinct) // MOST_SCALES]
    # Among the steps that fit into the room equally often, the smallest gives the strongest inequality.
    widest = {room // (room // size + 1) + 1 for size in distinct}
    yield from (DualFeasibleFunction(step, room) for step in sorted({1, *distinct, *widest}))
    yield from (DualFeasibleFunction(size, room, True) for size in distinct if 1 < size <= room / 2)
