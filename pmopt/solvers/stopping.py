"""What all exact searches share: the incumbent, when and how to stop, the result, and the refusals."""

import math
from collections.abc import Callable
from concurrent.futures import wait
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import report_score
from pmopt.runtime.threads import Outcome, start_thread

# Scores closer than this, relatively, are a tie. Rounding alone moves them by about 1e-15.
TOLERANCE = 1e-12

POLL_SECONDS = 0.05
# An outside solver's bound is refuted by a solution that beats it by more than this, relatively.
REFUTING_MARGIN = 1e-6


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
    running = start_thread(run)
    try:
        while not wait([running], POLL_SECONDS).done and not clock.expired:
            meanwhile()
    finally:
        while not running.done():
            stop()
            wait([running], POLL_SECONDS)
    return running.result()


class SearchState:
    """The best feasible `solution` so far, its `score`, and a `ceiling` that no score exceeds.

    An outside solver's bound may be wrong. If a solution beats it, that solver is named in `refuted`, and
    the ceiling returns to the best bound that pmopt computed itself.
    """

    def __init__(self, score_of: Callable[[Ints], float], solution: Ints, ceiling: float = math.inf) -> None:
        self._score_of = score_of
        self.solution, self.score = solution, score_of(solution)
        self.ceiling = self._own_ceiling = ceiling
        self.refuted = self._source = ""

    def offer(self, solution: Ints) -> None:
        """Keep this feasible solution if it is better than the incumbent."""
        score = self._score_of(solution)
        if not (score > self.score or (score == self.score and self._wins_tie(solution))):
            return
        if self._source and score > self.ceiling + REFUTING_MARGIN * abs(self.score):
            self.refuted, self._source, self.ceiling = self._source, "", self._own_ceiling
        self.solution, self.score = solution, score
        self._report()

    def lower_ceiling(self, bound: float, outside_solver: str = "") -> None:
        """Take a bound that holds for every solution that beats the incumbent."""
        bound = max(bound, self.score)
        if not outside_solver:
            self._own_ceiling = min(self._own_ceiling, bound)
        if bound < self.ceiling and not (outside_solver and outside_solver == self.refuted):
            self.ceiling, self._source = bound, outside_solver
            self._report()

    def _wins_tie(self, solution: Ints) -> bool:
        return False

    def _report(self) -> None:
        report_score(self.score, self.ceiling)
