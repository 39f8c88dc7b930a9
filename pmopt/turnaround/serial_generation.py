"""The serial schedule generation scheme: jobs are taken in some order, and each starts as early as it can."""

import math
import random
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pmopt.runtime.clock import Clock


class Shape(NamedTuple):
    """A job's demand for people and its duration. Jobs of one shape are interchangeable within a pool."""

    people: int
    ticks: int

    @property
    def work(self) -> int:
        return self.people * self.ticks


Shapes = tuple[Shape, ...]


class Profile:
    """The resource profile: how many people are free, as a step function of time."""

    def __init__(self, people: int, horizon: int) -> None:
        self._times, self._free = [0, horizon], [people, 0]

    def earliest(self, shape: Shape) -> int | None:
        start = 0
        for time, free in zip(self._times[1:], self._free, strict=False):
            if free < shape.people:
                start = time
            elif time - start >= shape.ticks:
                return start
        return None

    def book(self, shape: Shape, start: int) -> None:
        for period in range(self._period_from(start), self._period_from(start + shape.ticks)):
            self._free[period] -= shape.people

    def _period_from(self, time: int) -> int:
        period = bisect_right(self._times, time) - 1
        if self._times[period] == time:
            return period
        self._times.insert(period + 1, time)
        self._free.insert(period + 1, self._free[period])
        return period + 1


def generate_serially(
    shapes: Sequence[Shape], order: Iterable[int], people: int, horizon: int, fixed: Mapping[int, int] = {}
) -> tuple[list[int], list[int]]:
    """Place these jobs around those whose starts are `fixed`. Return all starts, and the jobs left over."""
    profile, starts, left_over = Profile(people, horizon), [0] * len(shapes), []
    for job in [*fixed, *order]:
        start = fixed[job] if job in fixed else profile.earliest(shapes[job])
        if start is None:
            left_over.append(job)
        else:
            profile.book(shapes[job], start)
            starts[job] = start
    return starts, left_over


def search_orders(
    shapes: Sequence[Shape], people: int, horizon: int, tries: int, clock: Clock
) -> list[int] | None:
    """Local search over the jobs' order, which accepts any change that leaves no more work unplaced."""
    chance, promising, least_work = random.Random(0), _promising_orders(shapes), math.inf
    best: list[int] = []
    unplaced: list[int] = []
    for _ in range(tries):
        order = next(promising, None) or _perturb(best, unplaced, chance)
        starts, left_over = generate_serially(shapes, order, people, horizon)
        if not left_over:
            return starts
        if (work := sum(shapes[job].work for job in left_over)) <= least_work:
            best, least_work, unplaced = order, work, left_over
        if clock.expired:
            break
    return None


def _promising_orders(shapes: Sequence[Shape]) -> Iterator[list[int]]:
    """Yield three priority rules: the most people first, the longest first, and the most work first."""
    longest = [(ticks, people) for people, ticks in shapes]
    for sizes in (list(shapes), longest, [(people * ticks, people) for people, ticks in shapes]):
        yield sorted(range(len(shapes)), key=sizes.__getitem__, reverse=True)


def _perturb(order: list[int], left_over: list[int], chance: random.Random) -> list[int]:
    order = order.copy()
    if chance.random() < 0.5:
        one, other = chance.randrange(len(order)), chance.randrange(len(order))
        order[one], order[other] = order[other], order[one]
    else:
        order.remove(job := chance.choice(left_over))
        order.insert(chance.randint(0, len(order)), job)
    return order
