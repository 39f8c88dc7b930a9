"""A pool of people who work only their own jobs: the search for its timetables, and their CP-SAT model."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from pmopt.runtime.clock import Clock
from pmopt.solvers.cpsat import run_cpsat, weighted_sum
from pmopt.turnaround.dual_feasible import violated_inequality
from pmopt.turnaround.serial_generation import Shape, Shapes, generate_serially, search_orders

# CP-SAT decides a set this small in milliseconds, so it is always asked, whatever the budget or time left.
FEW_JOBS = 8


class SearchBudget(NamedTuple):
    """How many orders the heuristic may try, and then how much deterministic time CP-SAT may use."""

    orders: int
    search: float


HASTY, STUBBORN = SearchBudget(12, 0.0), SearchBudget(1000, 0.0)
THOROUGH, ENDLESS = SearchBudget(2000, 1.0), SearchBudget(2000, math.inf)


class Verdict(NamedTuple):
    """If `starts` is None, `is_certain` says whether infeasibility was proven or the search gave up."""

    starts: Sequence[int] | None
    is_certain: bool = True


class JobCount(NamedTuple):
    """How many jobs of one shape are done: `built_in` plus a weighted sum of variables, up to `most`."""

    built_in: int
    most: int
    variables: Sequence[int] = ()
    coefficients: Sequence[int] = ()


@dataclass
class Cumulative:
    """The global constraint that a pool can work the counted jobs. It caches a solution's timetable there."""

    pool: "Pool"
    counts: Mapping[Shape, JobCount]
    _jobs: list[tuple[Shape, Any, Any]] = field(default_factory=list)

    def add_to(self, program: Any, variables: Sequence[Any]) -> None:
        self._jobs, intervals = [], []
        for shape, (built_in, most, members, coefficients) in sorted(self.counts.items()):
            taken = [program.new_bool_var("") for _ in range(most)] if members else [True] * built_in
            starts = [program.new_int_var(0, self.pool.horizon - shape.ticks, "") for _ in taken]
            # Jobs of one shape are interchangeable, so taking and starting them in order breaks a symmetry.
            if members:
                program.add(weighted_sum(variables, members, coefficients) + built_in == sum(taken))
                for earlier, later in pairwise(taken):
                    program.add_implication(later, earlier)
            for earlier, later in pairwise(starts):
                program.add(earlier <= later)
            for start, is_taken in zip(starts, taken, strict=True):
                interval = program.new_optional_fixed_size_interval_var(start, shape.ticks, is_taken, "")
                intervals.append(interval)
                self._jobs.append((shape, start, is_taken))
        program.add_cumulative(intervals, [shape.people for shape, *_ in self._jobs], self.pool.people)

    def read(self, solver: Any) -> None:
        done = [(shape, start) for shape, start, is_taken in self._jobs if solver.boolean_value(is_taken)]
        starts = [solver.value(start) for _, start in done]
        self.pool.settled[tuple(shape for shape, _ in done)] = Verdict(starts)


def search_with_cpsat(pool: "Pool", shapes: Shapes, work_limit: float, clock: Clock) -> Verdict:
    """`work_limit` is in CP-SAT's deterministic time, about a second a unit, so that answers repeat."""
    from ortools.sat.python import cp_model

    counts = {shape: JobCount(count, count) for shape, count in Counter(shapes).items()}
    program, cumulative = cp_model.CpModel(), Cumulative(pool, counts)
    cumulative.add_to(program, ())
    solver, status = run_cpsat(program, clock, {"max_deterministic_time": work_limit})
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Verdict(None, status == cp_model.INFEASIBLE)
    cumulative.read(solver)
    return pool.settled[shapes]


class Pool:
    """Shapes must be passed in sorted order, so that equal sets of jobs share an entry in the cache."""

    def __init__(self, name: str, people: int, horizon: int) -> None:
        self.name, self.people, self.horizon = name, people, horizon
        self.settled: dict[Shapes, Verdict] = {(): Verdict(())}
        self._given_up: dict[Shapes, SearchBudget] = {}

    def search(self, shapes: Shapes, budget: SearchBudget, near: Shapes = ()) -> Verdict:
        """Look for a timetable, first by adapting that of the similar set `near`, if it is known."""
        if shapes in self.settled:
            return self.settled[shapes]
        verdict = Verdict(self._adapt(shapes, near))
        if verdict.starts is None:
            verdict = self._search_afresh(shapes, budget)
        if verdict.is_certain:
            self.settled[shapes] = verdict
        return verdict

    def has_no_timetable(self, shapes: Shapes, budget: SearchBudget) -> bool:
        """Whether that can be proven within the budget."""
        return self.search(shapes, budget) == Verdict(None, is_certain=True)

    def without_waiting(self, shapes: Shapes, starts: Sequence[int]) -> list[int]:
        """Left-shift a timetable, so that each job starts as early as it can."""
        order = sorted(range(len(shapes)), key=starts.__getitem__)
        return generate_serially(shapes, order, self.people, self.horizon)[0]

    def smallest_conflict(self, shapes: Shapes) -> list[int]:
        """Reduce a set with no timetable to a minimal infeasible subset, by a deletion filter."""
        kept = list(range(len(shapes)))
        for job in sorted(kept, key=lambda job: shapes[job].work):
            fewer = [other for other in kept if other != job]
            if self.has_no_timetable(tuple(shapes[other] for other in fewer), THOROUGH):
                kept = fewer
        return kept

    def _adapt(self, shapes: Shapes, near: Shapes) -> list[int] | None:
        known = self.settled.get(near, Verdict(None)).starts
        if not known:
            return None
        spare = defaultdict(list)
        for shape, start in zip(near, known, strict=True):
            spare[shape].append(start)
        fixed = {job: spare[shape].pop() for job, shape in enumerate(shapes) if spare[shape]}
        new = [job for job in reversed(range(len(shapes))) if job not in fixed]
        starts, left_over = generate_serially(shapes, new, self.people, self.horizon, fixed)
        return None if left_over else starts

    def _search_afresh(self, shapes: Shapes, budget: SearchBudget) -> Verdict:
        people, horizon, clock = self.people, self.horizon, Clock.in_force()
        if len(shapes) <= FEW_JOBS:
            clock = Clock()
            budget = SearchBudget(HASTY.orders, max(budget.search, THOROUGH.search))
        if shapes in self._given_up and budget <= self._given_up[shapes]:
            return Verdict(None, is_certain=False)
        if violated_inequality(shapes, people, horizon):
            return Verdict(None)
        if (starts := search_orders(shapes, people, horizon, budget.orders, clock)) is not None:
            return Verdict(starts)
        if budget.search and not clock.expired:
            verdict = search_with_cpsat(self, shapes, budget.search, clock)
            if verdict.is_certain:
                return verdict
        if not clock.expired:
            self._given_up[shapes] = budget
        return Verdict(None, is_certain=False)
