"""A pool's timetable in CP-SAT: an interval for each job, under one cumulative constraint."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from pmopt.runtime.clock import Clock
from pmopt.solvers.sat import run_cpsat
from pmopt.turnaround.serial_generation import Shape


class Intervals:
    """`counts` has how many jobs of each shape are done, as a number or a sum, and the most there can be.

    Jobs of one shape are interchangeable, so they are taken, and started, in order.
    """

    def __init__(
        self, program: Any, counts: Mapping[Shape, tuple[Any, int]], people: int, horizon: int
    ) -> None:
        self._jobs: list[tuple[Shape, Any, Any]] = []
        intervals = []
        for shape, (count, most) in sorted(counts.items()):
            taken = [True if isinstance(count, int) else program.new_bool_var("") for _ in range(most)]
            starts = [program.new_int_var(0, horizon - shape.ticks, "") for _ in range(most)]
            if not isinstance(count, int):
                program.add(count == sum(taken))
                for earlier, later in pairwise(taken):
                    program.add_implication(later, earlier)
            for earlier, later in pairwise(starts):
                program.add(earlier <= later)
            for start, is_taken in zip(starts, taken, strict=True):
                intervals.append(
                    program.new_optional_fixed_size_interval_var(start, shape.ticks, is_taken, "")
                )
                self._jobs.append((shape, start, is_taken))
        program.add_cumulative(intervals, [shape.people for shape, *_ in self._jobs], people)

    def read(self, solver: Any) -> tuple[tuple[Shape, ...], list[int]]:
        """The shapes of the jobs that are done, in order, and their starts."""
        done = [(shape, start) for shape, start, is_taken in self._jobs if solver.boolean_value(is_taken)]
        return tuple(shape for shape, _ in done), [solver.value(start) for _, start in done]


def by_search(
    shapes: Sequence[Shape], people: int, horizon: int, patience: float, clock: Clock
) -> tuple[list[int] | None, bool]:
    """The starts of these sorted shapes if any were found, and whether the search came to its end.

    `patience` is in CP-SAT's own count of work, about a second each, so that answers are repeatable.
    """
    from ortools.sat.python import cp_model

    program = cp_model.CpModel()
    intervals = Intervals(program, {shape: (n, n) for shape, n in Counter(shapes).items()}, people, horizon)
    solver, status = run_cpsat(program, clock, max_deterministic_time=patience)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return intervals.read(solver)[1], True
    return None, status == cp_model.INFEASIBLE
