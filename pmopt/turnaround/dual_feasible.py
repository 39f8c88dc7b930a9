"""Weighted sums that every workable set of jobs keeps within, from dual feasible functions.

The plainest is the work, people times time. But three fitters cannot work two jobs that each need two,
and a shift of 48 hours holds only one job of 25. Rounding people or time in such ways loses no timetable.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmopt.turnaround.serial_generation import Shape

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
        # What leaves no room for a step counts as all the room, and less than a step as nothing.
        return np.where(sizes > self.room - self.step, self.room, sizes * (sizes >= self.step))


class Weighting(NamedTuple):
    of_people: Callable[[Any], Any]
    of_time: Callable[[Any], Any]
    capacity: int

    def weights(self, people: Any, ticks: Any) -> Any:
        return self.of_people(people) * self.of_time(ticks)


def broken_weighting(shapes: Sequence[Shape], people: int, horizon: int) -> Weighting | None:
    """The sum that these jobs pass by the largest share, if they pass any."""
    sizes = np.array(shapes, dtype=np.int64 if people * horizon * len(shapes) < 2**53 else object)
    by_people, by_time = list(_scales(sizes[:, 0], people)), list(_scales(sizes[:, 1], horizon))
    loads = np.array([f(sizes[:, 0]) for f in by_people]) @ np.array([g(sizes[:, 1]) for g in by_time]).T
    rooms = ([int(scale(scale.room)) for scale in scales] for scales in (by_people, by_time))
    capacities = np.outer(*(np.array(each, dtype=sizes.dtype) for each in rooms))
    if not np.any(loads > capacities):
        return None
    row, column = np.unravel_index(np.argmax((loads - capacities) / capacities), loads.shape)
    return Weighting(by_people[row], by_time[column], int(capacities[row, column]))


def _scales(sizes: Any, room: int) -> Iterator[DualFeasibleFunction]:
    distinct = np.unique(sizes).tolist()
    distinct = distinct[:: 1 + len(distinct) // MOST_SCALES]
    # The smallest step of which just as many fit gives the strongest sum.
    widest = {room // (room // size + 1) + 1 for size in distinct}
    yield from (DualFeasibleFunction(step, room) for step in sorted({1, *distinct, *widest}))
    yield from (
        DualFeasibleFunction(size, room, rounds_up_large=True) for size in distinct if 1 < size <= room / 2
    )
