"""A pool's timetable in CP-SAT: an interval variable for each job, under one cumulative constraint."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from pmopt.runtime.clock import Clock
from pmopt.solvers.cpsat import run_cpsat, weighted_sum
from pmopt.turnaround.serial_generation import Shape, Shapes


class JobCount(NamedTuple):
    """How many jobs of one shape are done: `built_in` plus a weighted sum of variables, up to `most`."""

    built_in: int
    most: int
    variables: Sequence[int] = ()
    coefficients: Sequence[int] = ()


@dataclass
class Cumulative:
    """The global constraint that these people can work the counted jobs within the horizon.

    `on_timetable` is given the sorted shapes of the jobs that a solution does, and their starts.
    """

    people: int
    horizon: int
    counts: Mapping[Shape, JobCount]
    on_timetable: Callable[[Shapes, list[int]], None]
    _jobs: list[tuple[Shape, Any, Any]] = field(default_factory=list)

    def add_to(self, program: Any, variables: Sequence[Any]) -> None:
        self._jobs, intervals = [], []
        for shape, (built_in, most, members, coefficients) in sorted(self.counts.items()):
            taken = [program.new_bool_var("") for _ in range(most)] if members else [True] * built_in
            starts = [program.new_int_var(0, self.horizon - shape.ticks, "") for _ in taken]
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
        program.add_cumulative(intervals, [shape.people for shape, *_ in self._jobs], self.people)

    def read(self, solver: Any) -> None:
        done = [(shape, start) for shape, start, is_taken in self._jobs if solver.boolean_value(is_taken)]
        self.on_timetable(tuple(shape for shape, _ in done), [solver.value(start) for _, start in done])


def search_with_cpsat(
    shapes: Sequence[Shape], people: int, horizon: int, work_limit: float, clock: Clock
) -> tuple[list[int] | None, bool]:
    """Search for starts for these sorted shapes. Return them, or None, and whether the search finished.

    `work_limit` is in CP-SAT's deterministic time, about a second a unit, so that answers are repeatable.
    """
    from ortools.sat.python import cp_model

    program, found = cp_model.CpModel(), []
    counts = {shape: JobCount(count, count) for shape, count in Counter(shapes).items()}
    cumulative = Cumulative(people, horizon, counts, lambda _, starts: found.extend(starts))
    cumulative.add_to(program, ())
    solver, status = run_cpsat(program, clock, max_deterministic_time=work_limit)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, status == cp_model.INFEASIBLE
    cumulative.read(solver)
    return found, True
