"""What the event loop asks of a plant with hidden failures.

The crew acts on what it knows, which `run.spare` tracks. `hidden.actual` tracks what is truly down. A tested
part that fails goes on ageing, and nothing else happens until a test, a call or PM finds the failure.
"""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.plant.proof_tests.regime import SAME_TEST
from pmopt.runtime.kernels import helper, inlined
from pmopt.simulation.ageing import age_of, draw_exponential, earliest, hazard_of, set_due_time
from pmopt.simulation.model import Plant, RunState, Tests
from pmopt.structure.incremental import Wiring, switch


class Hidden(NamedTuple):
    """The tests, and what is hidden in one run.

    A failure that `is_hidden` will be found at the time `found_at`, by a test or as the part `is_called`. One
    that tests miss came at the cumulative hazard `missed_at`. `pending` is work space for the `wiring`.
    """

    tests: Tests
    wiring: Wiring
    is_hidden: Flags
    is_called: Flags
    found_at: Floats
    missed_at: Floats
    actual: Ints
    pending: Ints


def new_hidden(plant: Plant) -> Hidden | None:
    if plant.tests is None:
        return None
    is_hidden, is_called = np.zeros((2, len(plant.effect)), dtype=np.bool_)
    found_at, missed_at = np.zeros((2, len(plant.effect)))
    actual, pending = np.zeros((2, len(plant.wiring.spare)), dtype=np.int64)
    return Hidden(plant.tests, plant.wiring, is_hidden, is_called, found_at, missed_at, actual, pending)


@inlined
def is_down(hidden: Hidden) -> bool:
    """Whether the system is truly down."""
    return bool(hidden.actual[len(hidden.actual) - 1] < 0)


@inlined
def next_found(hidden: Hidden) -> tuple[int, float]:
    """The part whose hidden failure will be found first, and when."""
    first = earliest(hidden.found_at)
    return first, hidden.found_at[first]


@helper
def _switch(hidden: Hidden, part: int, step: int) -> bool:
    """Whether the system has thereby truly gone down."""
    was_down = is_down(hidden)
    return not (switch(hidden.wiring, hidden.actual, hidden.pending, part, step) or was_down)


@inlined
def _draw(run: RunState, part: int) -> float:
    return draw_exponential(run, len(run.age) + part)


@helper
def _hide(hidden: Hidden, part: int, now: float) -> bool:
    first, interval = hidden.tests.first[part], hidden.tests.interval[part]
    hidden.is_hidden[part], hidden.found_at[part] = True, first
    if now > first:
        hidden.found_at[part] = max(first + interval * math.ceil((now - first) / interval - SAME_TEST), now)
    return _switch(hidden, part, -1)


@helper
def _clear(hidden: Hidden, part: int, with_missed: bool) -> None:
    if hidden.is_hidden[part]:
        _switch(hidden, part, 1)
    if with_missed and hidden.missed_at[part] < math.inf:
        _switch(hidden, part, 1)
        hidden.missed_at[part] = math.inf
    hidden.is_hidden[part], hidden.is_called[part], hidden.found_at[part] = False, False, math.inf


@helper
def _call_spares(hidden: Hidden, idle: Flags, part: int, now: float) -> None:
    """Have every hidden failure found now, in the trains that have to run in this part's group."""
    tests, group = hidden.tests, hidden.tests.group[part]
    needed, train = tests.needed[group] if group >= 0 else 0, tests.group_starts[max(group, 0)]
    while needed and train < tests.group_starts[group + 1]:
        first, end, is_sound = tests.train_starts[train], tests.train_starts[train + 1], True
        for member in range(first, end):
            is_sound = is_sound and not idle[tests.members[member]]
        for member in range(first, end if is_sound else first):
            spare = tests.members[member]
            if hidden.is_hidden[spare] or hidden.missed_at[spare] < math.inf:
                hidden.found_at[spare], hidden.is_called[spare] = now, True
        needed, train = needed - int(is_sound), train + 1


@helper
def begin(plant: Plant, run: RunState, hidden: Hidden) -> None:
    """Each part may have failed since its last test, or in a way that no test finds."""
    tests = hidden.tests
    for node in range(len(hidden.actual)):
        hidden.actual[node] = plant.wiring.spare[node]
    for part in range(len(run.age)):
        hidden.found_at[part], hidden.missed_at[part] = math.inf, math.inf
        hidden.is_hidden[part], hidden.is_called[part] = False, False
        if tests.is_hidden[part]:
            if _draw(run, part) < tests.coverage[part] * tests.unseen[part]:
                _hide(hidden, part, 0.0)
            draw, missed = _draw(run, part), 1.0 - tests.coverage[part]
            if draw < missed * tests.built_up[part]:
                hidden.missed_at[part] = draw / missed
                _switch(hidden, part, -1)


@helper
def fail_unseen(
    plant: Plant, run: RunState, hidden: Hidden, part: int, clock: float, now: float
) -> tuple[bool, bool, bool]:
    """Whether the part's failure stays hidden, and if so whether it is paid for and stops the system."""
    if not hidden.tests.is_hidden[part]:
        return False, False, False
    run.age[part] = age_of(run, part, clock)
    set_due_time(plant, run, part, clock, draw_exponential(run, part))
    is_covered = math.exp(-_draw(run, part)) < hidden.tests.coverage[part]
    is_paid, stops_system = is_covered and not hidden.is_hidden[part], False
    if is_paid:
        stops_system = _hide(hidden, part, now)
    elif not is_covered and hidden.missed_at[part] == math.inf:
        hidden.missed_at[part] = hazard_of(plant, part, run.age[part])
        stops_system = _switch(hidden, part, -1)
    _call_spares(hidden, run.idle, part, now)
    return True, is_paid, stops_system


@helper
def after_failure(
    plant: Plant, run: RunState, hidden: Hidden, part: int, now: float, is_up: bool
) -> tuple[bool, bool]:
    """A failure is now known. Returns whether it has yet to be paid for, and whether it stops the system."""
    is_paid, stops_system = not hidden.is_hidden[part], _switch(hidden, part, -1)
    _clear(hidden, part, hidden.is_called[part])
    _call_spares(hidden, run.idle, part, now)
    return is_paid, stops_system


@helper
def after_pm(plant: Plant, run: RunState, hidden: Hidden, part: int) -> None:
    """PM finds what a test would, and undoes a missed failure that came at an age that it took away."""
    if plant.effect[part] > 0.0 and not hidden.is_called[part]:
        _clear(hidden, part, hazard_of(plant, part, run.age[part]) < hidden.missed_at[part])


@inlined
def after_repair(plant: Plant, run: RunState, hidden: Hidden, part: int) -> None:
    """The part may have been mended, or its repair may only have begun."""
    if not run.idle[part]:
        _switch(hidden, part, 1)
