"""The serial schedule generation scheme: jobs are taken in some order, and each starts as early as it can."""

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


class Attempt(NamedTuple):
    """`starts` maps each job that was placed to its start. `left_over` lists those that found no place."""

    starts: dict[int, int]
    left_over: list[int]


def generate_serially(
    shapes: Sequence[Shape], order: Iterable[int], people: int, horizon: int, fixed: Mapping[int, int] = {}
) -> Attempt:
    profile, attempt = Profile(people, horizon), Attempt(dict(fixed), [])
    for job, time in fixed.items():
        profile.book(shapes[job], time)
    for job in order:
        start = profile.earliest(shapes[job])
        if start is None:
            attempt.left_over.append(job)
        else:
            profile.book(shapes[job], start)
            attempt.starts[job] = start
    return attempt


def search_orders(
    shapes: Sequence[Shape], people: int, horizon: int, tries: int, clock: Clock
) -> dict[int, int] | None:
    """Local search over the jobs' order, which accepts any change that leaves no more work unplaced."""
    chance = random.Random(0)
    promising = _promising_orders(shapes)
    best: list[int] = []
    least_work, left_over = None, best
    for _ in range(tries):
        order = next(promising, None) or _perturb(best, left_over, chance)
        attempt = generate_serially(shapes, order, people, horizon)
        if not attempt.left_over:
            return attempt.starts
        work = sum(shapes[job].work for job in attempt.left_over)
        if least_work is None or work <= least_work:
            best, least_work, left_over = order, work, attempt.left_over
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
