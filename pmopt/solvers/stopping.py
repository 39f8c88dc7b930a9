"""When an exact search stops and how it is interrupted, its result, and the ways in which it can refuse."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, TypeVar

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock

# Scores closer than this, relatively, are a tie. Rounding alone moves them by about 1e-15.
TOLERANCE = 1e-12
Outcome = TypeVar("Outcome")
POLL_SECONDS = 0.05


class StoppingRule(NamedTuple):
    """Stop when the clock expires, or once nothing can beat a score by more than `allowance(score)`."""

    clock: Clock
    allowance: Callable[[float], float] = lambda _: 0.0

    def to_beat(self, score: float) -> float:
        """The score that a solution must exceed to be worth finding, given the incumbent's."""
        return score + max(self.allowance(score), TOLERANCE * abs(score)) if score > -math.inf else score


class SearchResult(NamedTuple):
    """The best choice found, if any, and a score that no feasible choice exceeds.

    `is_proven` says that the search ran to its end with no gap allowed.
    """

    picks: Ints | None
    bound: float
    is_proven: bool = False
    notes: tuple[str, ...] = ()


class UnsupportedProblem(Exception):
    """This method cannot take this problem. The message says why."""


class SolverUnavailable(UnsupportedProblem):
    """This solver does not run on this machine."""


class NoPlan(Exception):
    """No plan fits. This can happen only in a branch whose limits have been narrowed."""


def is_closed(score: float, bound: float) -> bool:
    """Whether the bound proves this score optimal, to within rounding."""
    return bound <= score or (math.isfinite(score) and bound <= score + 2 * TOLERANCE * abs(score))


def run_interruptibly(
    run: Callable[[], Outcome],
    stop: Callable[[], object],
    clock: Clock,
    meanwhile: Callable[[], object] = lambda: None,
) -> Outcome:
    """Call `run` in another thread, so that this one can hear signals, and call `stop` at the deadline.

    `stop` is repeated until `run` returns, since a solver that is still starting up may miss the request.
    """
    pool = ThreadPoolExecutor(1)
    running = pool.submit(run)
    pool.shutdown(wait=False)
    try:
        while not wait([running], POLL_SECONDS).done and not clock.expired:
            meanwhile()
    finally:
        while not running.done():
            stop()
            wait([running], POLL_SECONDS)
    return running.result()
