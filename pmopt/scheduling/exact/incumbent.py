"""The best schedule so far and its bound, as losses, and the gap at which the search stops."""

import math
from collections.abc import Callable

from pmopt.arrays import Ints
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import count_jobs
from pmopt.solvers.stopping import SearchState

# Losses this close, relatively, are a tie. Expected failures are themselves accurate to about 1e-6.
TOLERANCE = 1e-9

# A watcher is given the best loss and the bound whenever either moves.
Watch = Callable[[float, float], None]


class ScheduleIncumbent(SearchState):
    """A schedule's score is minus its loss. The search starts from `forced`, which must be feasible."""

    def __init__(
        self, problem: ScheduleProblem, forced: Ints, gap: float, watch: Watch | None = None
    ) -> None:
        costs = problem.interval_costs
        ceiling = -0.0 if costs is None or costs.min() >= 0 else math.inf
        super().__init__(lambda work: -problem.evaluate(work).loss, forced, ceiling)
        self.forced, self.gap, self.watch = forced, gap, watch
        self.solvers: list[str] = []

    @property
    def loss(self) -> float:
        return -self.score

    @property
    def bound(self) -> float:
        """No schedule has a smaller loss."""
        return min(-self.ceiling, self.loss)

    @property
    def tolerance(self) -> float:
        return TOLERANCE * abs(self.loss)

    @property
    def allowance(self) -> float:
        """The absolute gap that is allowed. It meets `gap` as a share of the loss and of the bound alike."""
        return self.gap / (1 + self.gap) * abs(self.loss)

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.loss - self.tolerance

    @property
    def is_within_gap(self) -> bool:
        return self.prunes(self.bound)

    def prunes(self, bound: float) -> bool:
        """Whether schedules with this lower bound need no more search."""
        return bound >= self.loss - max(self.allowance, self.tolerance)

    @property
    def scale(self) -> float:
        """The power of two by which a model multiplies its losses. It brings this loss near a million."""
        return 2.0 ** min(20 - math.frexp(self.loss)[1], 900)

    def raise_bound(self, bound: float, outside_solver: str = "") -> None:
        self.lower_ceiling(-bound, outside_solver)

    def _wins_tie(self, solution: Ints) -> bool:
        return count_jobs(solution) < count_jobs(self.solution)

    def _report(self) -> None:
        if self.watch is not None:
            self.watch(self.loss, self.bound)
