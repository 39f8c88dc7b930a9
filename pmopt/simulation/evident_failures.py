"""What the event loop asks of a plant whose failures are all seen at once. `hidden_failures` explains each.

Such a plant has a loop of its own, which compiles in half the time and runs faster.
"""

import math

from pmopt.runtime.kernels import inlined
from pmopt.simulation.model import Plant, RunState


@inlined
def begin(plant: Plant, run: RunState, hidden: None) -> None:
    pass


@inlined
def next_found(hidden: None) -> tuple[int, float]:
    return 0, math.inf


@inlined
def is_down(hidden: None) -> bool:
    return False


@inlined
def fail_unseen(
    plant: Plant, run: RunState, hidden: None, part: int, clock: float, now: float
) -> tuple[bool, bool, bool]:
    return False, False, False


@inlined
def after_failure(
    plant: Plant, run: RunState, hidden: None, part: int, now: float, is_up: bool
) -> tuple[bool, bool]:
    return True, not is_up


@inlined
def after_pm(plant: Plant, run: RunState, hidden: None, part: int) -> None:
    pass


@inlined
def after_repair(plant: Plant, run: RunState, hidden: None, part: int) -> None:
    pass
