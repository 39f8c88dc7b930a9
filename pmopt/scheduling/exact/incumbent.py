"""Where a search stands: its best schedule, and its bound."""

import math
from collections.abc import Callable

import numpy as np

from pmopt.arrays import Ints
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING

# Losses this close, relatively, are a tie. Expected failures are themselves good to about 1e-6.
TOLERANCE = 1e-9
# Solvers see the best loss as about 2 to this power.
SCALED_BITS = 20

# Told the best loss and the bound whenever either moves.
Watch = Callable[[float, float], None]


class ScheduleIncumbent:
    """`forced` is a schedule that obeys the rules. No schedule has a loss below `bound`."""

    def __init__(
        self, problem: ScheduleProblem, forced: Ints, gap: float, watch: Watch | None = None
    ) -> None:
        self._problem, self.watch, self.gap = problem, watch, gap
        self.forced = self.work = forced
        self.loss = problem.valued(forced).loss
        costs = problem.interval_costs
        # The bound that needs no outside solver's word stands apart, in case that word proves wrong.
        self._own_bound = self._bound = 0.0 if costs is None or costs.min() >= 0 else -math.inf
        self.solvers: list[str] = []
        self.refuted = ""
        self._trusted = ""

    @property
    def bound(self) -> float:
        return min(self._bound, self.loss)

    @property
    def tolerance(self) -> float:
        return TOLERANCE * abs(self.loss)

    @property
    def allowance(self) -> float:
        """How far below the loss the bound may stay. The gap is then met as a share of either."""
        return self.gap / (1 + self.gap) * abs(self.loss)

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.loss - self.tolerance

    @property
    def is_settled(self) -> bool:
        return self.settles(self.bound)

    def settles(self, bound: float) -> bool:
        return bound >= self.loss - max(self.allowance, self.tolerance)

    @property
    def scale(self) -> float:
        return 2.0 ** min(SCALED_BITS - math.frexp(self.loss)[1], 900)

    def ran(self, solver: str) -> None:
        self.solvers += [solver] * (solver not in self.solvers)

    def offer(self, work: Ints) -> None:
        """A schedule that obeys the rules. In a tie, the one with fewer jobs stays."""
        loss = self._problem.valued(work).loss
        if (loss, np.sum(work != NOTHING)) >= (self.loss, np.sum(self.work != NOTHING)):
            return
        if self._trusted and loss < self._bound - 1000 * self.tolerance:
            self.refuted, self._trusted, self._bound = self._trusted, "", self._own_bound
        self.work, self.loss = work, loss
        self._tell()

    def raise_bound(self, bound: float, outside_solver: str = "") -> None:
        """To one that holds for every schedule that beats the best so far."""
        bound = min(bound, self.loss)
        if not outside_solver:
            self._own_bound = max(self._own_bound, bound)
        if bound > self._bound and not (outside_solver and outside_solver == self.refuted):
            self._bound, self._trusted = bound, outside_solver
            self._tell()

    def _tell(self) -> None:
        if self.watch is not None:
            self.watch(self.loss, self.bound)
