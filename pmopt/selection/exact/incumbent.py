"""The incumbent, which is the best plan that any of the searches has found so far."""

import math

import numpy as np

from pmopt.arrays import Ints, log_of
from pmopt.runtime.progress import report_score
from pmopt.selection.problem.objectives import Cost, Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import SearchResult, SearchState, StoppingRule, is_closed


class Incumbent(SearchState):
    """Holds the incumbent, and converts between the objective's score and the merit that searches bound.

    A plan's merit is Σ linear + Σ weight·p, or with `from_failure` it is Σ linear − Σ weight·q. It is linear
    in the system's chance, which the log reliability is not. Counting the rarer event keeps more digits.
    """

    def __init__(self, problem: Problem, plan: Ints, stopping: StoppingRule) -> None:
        super().__init__(problem.objective.score, plan)
        self._objective, self._stopping = problem.objective, stopping
        self._is_log = isinstance(problem.objective, Reliability)
        self._offset = problem.options.offset
        report_score(self.score)

    @property
    def prefers_failure(self) -> bool:
        return isinstance(self._objective, Cost) or (self._is_log and self.score > math.log(0.5))

    def merit(self, from_failure: bool) -> float:
        return self._merit_of(self.score, from_failure)

    def to_beat(self, from_failure: bool) -> float:
        """The merit that a plan must exceed to be worth finding."""
        return self._merit_of(self._stopping.to_beat(self.score), from_failure)

    def bound(self, merit: float, from_failure: bool) -> float:
        """A bound on the score, given a bound on the merit of every plan that is still to be searched."""
        allowed = self.score + self._stopping.allowance(self.score) if self.score > -math.inf else self.score
        if merit <= self.to_beat(from_failure):
            return allowed
        if not self._is_log:
            return merit + self._offset
        p, q = (1 + merit, -merit) if from_failure else (merit, 1 - merit)
        return float(log_of(np.clip(p, 0, 1), np.clip(q, 0, 1)))

    def result(self, bound: float) -> SearchResult:
        return SearchResult(self.solution, bound, is_closed(self.score, bound))

    def _merit_of(self, score: float, from_failure: bool) -> float:
        if not self._is_log:
            return score - self._offset
        return math.expm1(min(score, 1.0)) if from_failure else math.exp(min(score, 1.0))
