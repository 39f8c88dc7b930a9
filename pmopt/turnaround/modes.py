"""The cheapest way to do jobs that must all be done, where each can be done in several ways."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from pmopt.runtime.clock import Clock
from pmopt.solvers.sat import run_cpsat
from pmopt.turnaround.cumulative import Intervals
from pmopt.turnaround.serial_generation import Shape
from pmopt.turnaround.shutdown import Shutdown

DIGIT = 2**20
# There is no plan at all without this search, so it may run a little past the deadline.
OVERTIME_SECONDS = 0.5


class Mode(NamedTuple):
    """One way of doing a piece of work: its job, and its cost and labour in whole units."""

    job: int
    cost: int
    labour: int


def cheapest_modes(
    shutdown: Shutdown, pieces: Sequence[Sequence[Mode]], most_labour: int | None
) -> tuple[list[int] | None, bool]:
    """A job for each piece of work, with a timetable, and whether the search came to its end."""
    from ortools.sat.python import cp_model

    program = cp_model.CpModel()
    taken = {mode: program.new_bool_var("") for modes in pieces for mode in modes}
    for modes in pieces:
        program.add_exactly_one(taken[mode] for mode in modes)
    if most_labour is not None:
        _require_at_most(program, [(mode.labour, flag) for mode, flag in taken.items()], most_labour)
    timetables = _timetables(program, shutdown, taken)
    best, clock = None, Clock.in_force().extended(OVERTIME_SECONDS)
    for digit in reversed(_digits_of(program, [(mode.cost, flag) for mode, flag in taken.items()])):
        program.minimize(digit)
        solver, status = run_cpsat(program, clock, linearization_level=2)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            best = [mode.job for mode, flag in taken.items() if solver.boolean_value(flag)]
            for pool, intervals in zip(shutdown.pools, timetables, strict=True):
                pool.remember(*intervals.read(solver))
        if status != cp_model.OPTIMAL:
            return best, best is None and status == cp_model.INFEASIBLE
        program.add(digit == solver.value(digit))
    return best, True


def _timetables(program: Any, shutdown: Shutdown, taken: dict[Mode, Any]) -> list[Intervals]:
    timetables = []
    for number, pool in enumerate(shutdown.pools):
        flags = defaultdict(list)
        for (job, *_), flag in taken.items():
            if shutdown.pool_of[job] == number:
                flags[Shape(int(shutdown.people[job]), int(shutdown.ticks[job]))].append(flag)
        counts = {shape: (sum(own), len(own)) for shape, own in flags.items()}
        work = [(shape.people * shape.ticks, flag) for shape, own in flags.items() for flag in own]
        _require_at_most(program, work, pool.people * pool.horizon)
        timetables.append(Intervals(program, counts, pool.people, pool.horizon))
    return timetables


def _digits_of(program: Any, terms: list[tuple[int, Any]], places: int = 0) -> list[Any]:
    """A sum of any size as digits, the lowest first. The last holds all that is past `places`."""
    largest = max((amount for amount, _ in terms), default=0)
    places = places or (largest.bit_length() - 1) // (DIGIT.bit_length() - 1)
    digits, carry = [], 0
    for place in range(places):
        total = carry + sum(amount // DIGIT**place % DIGIT * flag for amount, flag in terms)
        digits.append(program.new_int_var(0, DIGIT - 1, ""))
        carry = program.new_int_var(0, len(terms), "")
        program.add(total == digits[-1] + DIGIT * carry)
    return [*digits, carry + sum(amount // DIGIT ** max(places, 0) * flag for amount, flag in terms)]


def _require_at_most(program: Any, terms: list[tuple[int, Any]], limit: int) -> None:
    if sum(amount for amount, _ in terms) <= limit:
        return
    if limit < DIGIT:
        program.add(sum(min(amount, limit + 1) * flag for amount, flag in terms) <= limit)
        return
    # The sum is within the limit if adding what the limit lacks of a round number carries nothing past it.
    places = -(-limit.bit_length() // (DIGIT.bit_length() - 1))
    capped = [(min(amount, limit + 1), flag) for amount, flag in terms]
    program.add(_digits_of(program, [*capped, (DIGIT**places - 1 - limit, 1)], places)[-1] == 0)
