"""The jobs that could be done in a shutdown, sorted into pools, with time in whole ticks."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.plant.durations import SECOND, nearest_second
from pmopt.turnaround.check import faults_in
from pmopt.turnaround.jobs import Booking, Job, Site
from pmopt.turnaround.pools import THOROUGH, Pool, SearchBudget
from pmopt.turnaround.serial_generation import Shape, Shapes

MOST_TICKS = 2**30
IN_TURN = "one_at_a_time"


class Load(NamedTuple):
    """The jobs that fall to one pool, in order of their shapes."""

    number: int
    pool: Pool
    jobs: list[int]
    shapes: Shapes


class Overload(NamedTuple):
    """A load for which no timetable was found. `is_certain` says that there provably is none."""

    load: Load
    is_certain: bool


class Shutdown:
    """Jobs are numbered by their place in `jobs`, and callers may ask only about the `possible` ones.

    `pool_of` is −1 for a job that needs no limited pool. Unless `is_exact`, the durations in `jobs` have been
    rounded down to ticks, since a bound or a refusal that rested on longer ones could be false.
    """

    def __init__(self, jobs: Sequence[Job], possible: Flags, site: Site) -> None:
        assert site.shutdown is not None
        self.jobs, self.site = list(jobs), site
        candidates = np.flatnonzero(possible).tolist()
        claims = {job: claim for job in candidates if (claim := self._claim(jobs[job]))}
        self.tick, horizon, ticks = _in_ticks([jobs[job].hours for job in claims], site.shutdown)
        self.is_exact = True
        self.pool_of: Ints = np.full(len(jobs), -1)
        self.people, self.ticks = np.zeros((2, len(jobs)), dtype=np.int64)
        teams: dict[tuple[str, int], int] = {}
        for (job, (team, people)), length in zip(claims.items(), ticks, strict=True):
            if length * self.tick < jobs[job].hours:
                self.jobs[job], self.is_exact = jobs[job]._replace(hours=length * self.tick), False
            if length:
                self.pool_of[job] = teams.setdefault(team, len(teams))
                self.people[job], self.ticks[job] = people, length
        self.pools = [Pool(name, size, horizon) for name, size in teams]

    def _claim(self, job: Job) -> tuple[tuple[str, int], int] | None:
        """A job's pool and its demand on it. With `one_at_a_time`, all jobs share a pool of size 1."""
        if job.hours and self.site.one_at_a_time:
            return (IN_TURN, 1), 1
        team = self.site.team_of(job)
        return (team, job.people) if team and job.hours and job.people else None

    def load(self, chosen: Ints, number: int) -> Load:
        own = chosen[self.pool_of[chosen] == number]
        own = own[np.lexsort((self.ticks[own], self.people[own]))]
        shapes = tuple(map(Shape, self.people[own].tolist(), self.ticks[own].tolist()))
        return Load(number, self.pools[number], own.tolist(), shapes)

    def loads(self, chosen: Ints) -> list[Load]:
        return [self.load(chosen, number) for number in range(len(self.pools))]

    def overloads(self, chosen: Ints, budget: SearchBudget = THOROUGH) -> Iterator[Overload]:
        for load in self.loads(chosen):
            starts, is_certain = load.pool.search(load.shapes, budget)
            if starts is None:
                yield Overload(load, is_certain)

    def timetable(self, chosen: Ints, budget: SearchBudget = THOROUGH) -> tuple[Booking, ...] | None:
        """A checked timetable for these jobs in order of their starts, or None if none was found."""
        starts = dict.fromkeys(chosen.tolist(), Fraction(0))
        for _, pool, own, shapes in self.loads(chosen):
            ticks = pool.search(shapes, budget).starts
            if ticks is None:
                return None
            for job, tick in zip(own, pool.without_waiting(shapes, ticks), strict=True):
                starts[job] = tick * self.tick
        jobs = [self.jobs[job] for job in starts]
        if faults := faults_in(jobs, list(starts.values()), self.site):
            raise RuntimeError(f"A timetable failed its check: {'; '.join(faults)}.")
        bookings = (
            Booking(job.id, job.trade or None, job.people, float(start), float(start + job.hours))
            for job, start in zip(jobs, starts.values(), strict=True)
        )
        return tuple(sorted(bookings, key=lambda booking: booking.start))


def _in_ticks(durations: Sequence[Fraction], shutdown: Fraction) -> tuple[Fraction, int, list[int]]:
    """A tick, which divides every duration if it can, and the shutdown and each duration in ticks."""
    snapped = [nearest_second(hours) for hours in durations]
    if sum(snapped) - sum(durations) < SECOND / 2:
        # All the rounding together cannot carry a chain of jobs into another second, so no timetable is lost.
        durations, shutdown = snapped, nearest_second(shutdown)
    needed = min(shutdown, sum(durations, Fraction(0)))
    numerator = math.gcd(*(hours.numerator for hours in durations)) or 1
    tick = Fraction(numerator, math.lcm(*(hours.denominator for hours in durations)))
    if needed > tick * MOST_TICKS:
        seconds = needed / SECOND / MOST_TICKS
        tick = SECOND * math.ceil(seconds) if seconds > 1 else SECOND / math.floor(1 / seconds)
    return tick, needed // tick, [hours // tick for hours in durations]
