"""Where a search stands: its incumbent, which is the best solution so far, and its bound."""

import math
from collections.abc import Callable

from pmopt.arrays import Ints
from pmopt.runtime.progress import report_score

# An outside solver's bound is refuted by a solution that beats it by more than this, relatively.
REFUTING_MARGIN = 1e-6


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
