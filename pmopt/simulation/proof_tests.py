"""Hidden failures in a simulated policy.

The crew acts on what it knows, which `run.spare` tracks. `run.actual` tracks what is truly down. A tested
part that fails goes on ageing, and nothing else happens until a test, a call or PM finds the failure.
"""

import math

from pmopt.plant.proof_tests.regime import SAME_TEST
from pmopt.runtime.kernels import helper, inlined
from pmopt.simulation.ageing import age_of, draw_exponential, hazard_of, set_due_time
from pmopt.simulation.model import Plant, RunState
from pmopt.structure.incremental import switch


@helper
def switch_actual(plant: Plant, run: RunState, part: int, step: int) -> bool:
    """Whether the system has thereby truly gone down."""
    was_up = run.actual[len(run.actual) - 1] >= 0
    return bool(not switch(plant.wiring, run.actual, run.pending, part, step) and was_up)


@inlined
def _draw(run: RunState, part: int) -> float:
    return draw_exponential(run, len(run.age) + part)


@helper
def _hide(plant: Plant, run: RunState, part: int, now: float) -> bool:
    first, interval = plant.tests.first[part], plant.tests.interval[part]
    run.found_at[part] = first
    if now > first:
        run.found_at[part] = max(first + interval * math.ceil((now - first) / interval - SAME_TEST), now)
    run.is_hidden[part] = True
    return switch_actual(plant, run, part, -1)


@helper
def begin_tests(plant: Plant, run: RunState) -> None:
    """Each part may have failed since its last test, or in a way that no test finds."""
    for node in range(len(run.actual)):
        run.actual[node] = plant.wiring.spare[node]
    for part in range(len(run.age)):
        run.found_at[part], run.missed_at[part] = math.inf, math.inf
        run.is_hidden[part], run.is_called[part] = False, False
        if plant.tests.is_hidden[part]:
            covered, missed = plant.tests.coverage[part], 1.0 - plant.tests.coverage[part]
            if _draw(run, part) < covered * plant.tests.unseen[part]:
                _hide(plant, run, part, 0.0)
            draw = _draw(run, part)
            if draw < missed * plant.tests.built_up[part]:
                run.missed_at[part] = draw / missed
                switch_actual(plant, run, part, -1)


@helper
def fail_unseen(plant: Plant, run: RunState, part: int, clock: float, now: float) -> tuple[bool, bool]:
    """Whether this is a new failure that a repair will be paid for, and whether it stops the system."""
    run.age[part] = age_of(run, part, clock)
    set_due_time(plant, run, part, clock, draw_exponential(run, part))
    if math.exp(-_draw(run, part)) < plant.tests.coverage[part]:
        return (False, False) if run.is_hidden[part] else (True, _hide(plant, run, part, now))
    if run.missed_at[part] < math.inf:
        return False, False
    run.missed_at[part] = hazard_of(plant, part, run.age[part])
    return False, switch_actual(plant, run, part, -1)


@helper
def clear_hidden(plant: Plant, run: RunState, part: int) -> None:
    if run.is_hidden[part]:
        switch_actual(plant, run, part, 1)
    run.is_hidden[part], run.found_at[part] = False, math.inf


@helper
def clear_by_pm(plant: Plant, run: RunState, part: int) -> None:
    """PM finds what a test would, and undoes a missed failure that came at an age that it took away."""
    if plant.effect[part] > 0.0 and not run.is_called[part]:
        clear_hidden(plant, run, part)
        if hazard_of(plant, part, run.age[part]) < run.missed_at[part] < math.inf:
            run.missed_at[part] = math.inf
            switch_actual(plant, run, part, 1)


@helper
def call_spares(plant: Plant, run: RunState, part: int, now: float) -> None:
    """Have every hidden failure found now, in the trains that have to run in this part's group."""
    tests, group = plant.tests, plant.tests.group[part]
    needed = tests.needed[group] if group >= 0 else 0
    train = tests.group_starts[max(group, 0)]
    while needed and train < tests.group_starts[group + 1]:
        first, end, is_sound = tests.train_starts[train], tests.train_starts[train + 1], True
        for member in range(first, end):
            is_sound = is_sound and not run.idle[tests.members[member]]
        for member in range(first, end if is_sound else first):
            spare = tests.members[member]
            if run.is_hidden[spare] or run.missed_at[spare] < math.inf:
                run.found_at[spare], run.is_called[spare] = now, True
        needed, train = needed - int(is_sound), train + 1


@helper
def reveal(plant: Plant, run: RunState, part: int) -> bool:
    """A test or a call has found the part failed. Returns whether its repair has yet to be paid for."""
    is_unpaid = not run.is_hidden[part]
    switch_actual(plant, run, part, -1)
    clear_hidden(plant, run, part)
    if run.is_called[part] and run.missed_at[part] < math.inf:
        run.missed_at[part] = math.inf
        switch_actual(plant, run, part, 1)
    run.is_called[part] = False
    return bool(is_unpaid)
