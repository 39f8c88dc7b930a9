"""Closes the gap between the best schedule known and a bound on all others."""

from dataclasses import replace
from functools import partial

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.column_generation import Pricing, price
from pmopt.scheduling.exact.cores import CoreSearch
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.exact.stop_branching import Branch, StopTree
from pmopt.scheduling.exact.uncoupled import solve_by_stop_sets
from pmopt.scheduling.heuristics.local_search import improve
from pmopt.scheduling.problem.problem import ScheduleProblem

AUTO, DEFAULT_ADAPTER = "auto", "scip"
# From this many parts on, branching on the stops with smooth prices beats one integer programme.
MANY_PARTS = 100
# The first look, among exact histories, ends at this gap, this share of the time, or these seconds.
FIRST_GAP, FIRST_SHARE, FIRST_SECONDS = 0.005, 0.5, 30.0


class ScheduleSearch:
    """Picks the methods that suit the problem. It can be run again, with a smaller gap."""

    def __init__(
        self,
        problem: ScheduleProblem,
        incumbent: ScheduleIncumbent,
        solver: str,
        model: PathModel | None = None,
    ) -> None:
        self._problem, self._incumbent, self._solver = problem, incumbent, solver
        self._engine = DEFAULT_ADAPTER if solver == AUTO else solver
        self._model = model or PathModel(problem)
        self._cores: CoreSearch | None = None
        self._tree: StopTree | None = None

    def start(self, clock: Clock) -> None:
        """A first bound from each part alone, and a first schedule from local search."""
        model, incumbent = self._model, self._incumbent
        incumbent.raise_bound(price(model.formulation(incumbent.scale), model.downtime).bound)
        incumbent.offer(improve(self._problem, model.network, incumbent.solution, clock))
        if not (model.network.is_exact.all() or incumbent.is_within_gap or clock.expired):
            self._look_among_exact(Clock(min(FIRST_SHARE * clock.remaining, FIRST_SECONDS), clock))

    def _look_among_exact(self, clock: Clock) -> None:
        """Merged histories look too cheap, so they would draw the search away from the good schedules."""
        model, incumbent = self._model.without_merged(), self._incumbent
        if not model.network.holds(incumbent.forced):
            return
        own = ScheduleIncumbent(self._problem, incumbent.forced, max(incumbent.gap, FIRST_GAP))
        if model.network.holds(incumbent.solution):
            own.offer(incumbent.solution)
        own.watch = lambda *_: incumbent.offer(own.solution)
        ScheduleSearch(self._problem, own, self._solver, model).run(clock)

    def run(self, clock: Clock) -> None:
        problem, model, incumbent = self._problem, self._model, self._incumbent
        if self._solver == AUTO and self._cores is None and not incumbent.is_within_gap:
            solve_by_stop_sets(problem, model.formulation(incumbent.scale), incumbent, clock)
        if incumbent.is_within_gap:
            return
        if problem.rules.size >= MANY_PARTS:
            self._by_stops(clock)
        else:
            self._cores = self._cores or CoreSearch(problem, model, incumbent, self._engine)
            self._cores.run(clock)

    def _by_stops(self, clock: Clock) -> None:
        problem, model, incumbent = self._problem, self._model, self._incumbent
        if self._tree is None:
            self._tree = StopTree(
                problem, incumbent, model.stations, model.formulation(incumbent.scale), model.downtime
            )
        incumbent.note_solver("bnb")
        while not clock.expired and (leaf := self._tree.next_leaf(clock)) is not None:
            model.confine(leaf.opened, leaf.closed)
            cores = CoreSearch(
                problem,
                model,
                incumbent,
                self._engine,
                leaf.bound,
                self._tree.bound,
                partial(self._priced, self._tree, leaf),
            )
            try:
                cores.run(clock)
            finally:
                self._tree.put(replace(leaf, bound=cores.bound))

    def _priced(self, tree: StopTree, leaf: Branch, clock: Clock) -> Pricing:
        model = self._model
        leaf, found, *_ = tree.priced(replace(leaf, network=model.network, downtime=model.downtime), clock)
        if leaf.logs is not None:
            model.add_tangents(leaf.logs)
        return found

    def whole_model(self, work: Ints) -> Formulation:
        """With every arc, and exact at this schedule. The search cannot go on after this."""
        return self._model.whole(work, 1.0 if self._problem.stop_weights.any() else self._incumbent.scale)
