"""People who work only their own jobs, and what is known of the sets of jobs that they can work."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pmopt.runtime.clock import Clock
from pmopt.turnaround.cumulative import Cumulative, JobCount, by_search
from pmopt.turnaround.dual_feasible import broken_weighting
from pmopt.turnaround.serial_generation import Shape, Shapes, by_reordering, in_order

# So few are settled in milliseconds, whatever the patience or the time left.
FEW_JOBS = 8


class SearchBudget(NamedTuple):
    """How many orders of the jobs to try, and then how long CP-SAT may search."""

    orders: int
    search: float


HASTY, STUBBORN = SearchBudget(12, 0.0), SearchBudget(1000, 0.0)
THOROUGH, ENDLESS = SearchBudget(2000, 1.0), SearchBudget(2000, math.inf)


class Verdict(NamedTuple):
    """With no `starts`, `is_certain` tells a proof that there are none from a search that gave up."""

    starts: Sequence[int] | None
    is_certain: bool = True


class Pool:
    """Shapes always come sorted, since equal sets must look equal."""

    def __init__(self, name: str, people: int, horizon: int) -> None:
        self.name, self.people, self.horizon = name, people, horizon
        self._settled: dict[Shapes, Verdict] = {(): Verdict(())}
        self._given_up: dict[Shapes, SearchBudget] = {}

    def search(self, shapes: Shapes, patience: SearchBudget, near: Shapes = ()) -> Verdict:
        """`near` is a like set whose timetable is known, and may need only a small change."""
        if shapes in self._settled:
            return self._settled[shapes]
        verdict = Verdict(self._adapted(shapes, near))
        if verdict.starts is None:
            verdict = self._from_scratch(shapes, patience)
        if verdict.is_certain:
            self._settled[shapes] = verdict
        return verdict

    def cumulative(self, counts: Mapping[Shape, JobCount]) -> Cumulative:
        """The constraint that this pool can work the counted jobs. A solution's timetable is remembered."""
        return Cumulative(self.people, self.horizon, counts, self._remember)

    def _remember(self, shapes: Shapes, starts: Sequence[int]) -> None:
        self._settled[shapes] = Verdict(starts)

    def without_waiting(self, shapes: Shapes, starts: Sequence[int]) -> list[int]:
        """The same timetable with each job moved as early as it can go."""
        order = sorted(range(len(shapes)), key=starts.__getitem__)
        return _by_job(in_order(shapes, order, self.people, self.horizon).starts)

    def smallest_conflict(self, shapes: Shapes) -> list[int]:
        """Of a set that has no timetable, the jobs that still have none once all others are left out."""
        kept = list(range(len(shapes)))
        for job in sorted(kept, key=lambda job: shapes[job].work):
            fewer = [other for other in kept if other != job]
            starts, is_certain = self.search(tuple(shapes[other] for other in fewer), THOROUGH)
            kept = fewer if starts is None and is_certain else kept
        return kept

    def _adapted(self, shapes: Shapes, near: Shapes) -> list[int] | None:
        known = self._settled.get(near, Verdict(None)).starts
        if not known:
            return None
        spare = defaultdict(list)
        for shape, start in zip(near, known, strict=True):
            spare[shape].append(start)
        fixed = {job: spare[shape].pop() for job, shape in enumerate(shapes) if spare[shape]}
        new = [job for job in reversed(range(len(shapes))) if job not in fixed]
        attempt = in_order(shapes, new, self.people, self.horizon, fixed)
        return None if attempt.left_over else _by_job(attempt.starts)

    def _from_scratch(self, shapes: Shapes, patience: SearchBudget) -> Verdict:
        people, horizon, clock = self.people, self.horizon, Clock.in_force()
        if len(shapes) <= FEW_JOBS:
            clock = Clock()
            patience = SearchBudget(HASTY.orders, max(patience.search, THOROUGH.search))
        if shapes in self._given_up and patience <= self._given_up[shapes]:
            return Verdict(None, is_certain=False)
        if broken_weighting(shapes, people, horizon):
            return Verdict(None)
        if (starts := by_reordering(shapes, people, horizon, patience.orders, clock)) is not None:
            return Verdict(_by_job(starts))
        if patience.search and not clock.expired:
            verdict = Verdict(*by_search(shapes, people, horizon, patience.search, clock))
            if verdict.is_certain:
                return verdict
        if not clock.expired:
            self._given_up[shapes] = patience
        return Verdict(None, is_certain=False)


def _by_job(starts: dict[int, int]) -> list[int]:
    return [starts[job] for job in range(len(starts))]
