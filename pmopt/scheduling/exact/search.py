"""Closes the gap between the best schedule known and a bound on all others."""

from dataclasses import replace
from functools import partial

from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.scheduling.exact.column_generation import price
from pmopt.scheduling.exact.cores import CoreSearch
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.exact.stop_branching import StopTree
from pmopt.scheduling.exact.stop_sets import solve_by_stop_sets
from pmopt.scheduling.heuristics.local_search import improve

AUTO, DEFAULT_ADAPTER = "auto", "scip"
# From this many parts on, branching on the stops with a smoothed dual beats one integer programme.
MANY_PARTS = 100
# The first search, among exact histories, ends at this gap, this share of the time, or these seconds.
FIRST_GAP, FIRST_SHARE, FIRST_SECONDS = 0.005, 0.5, 30.0


class ScheduleSearch:
    """Chooses and runs the methods that suit the problem. It can be run again with a smaller gap."""

    def __init__(self, model: PathModel, incumbent: ScheduleIncumbent, solver: str) -> None:
        self._model, self._incumbent, self._solver = model, incumbent, solver
        self._adapter = DEFAULT_ADAPTER if solver == AUTO else solver
        self._cores: CoreSearch | None = None
        self._tree: StopTree | None = None

    def start(self, clock: Clock) -> None:
        """Get a first bound from each part's shortest path, and a first schedule from local search."""
        model, incumbent = self._model, self._incumbent
        incumbent.raise_bound(price(model.formulation(incumbent.scale)).bound)
        incumbent.offer(improve(model.problem, model.network, incumbent.solution, clock))
        log.info("Local search on %d arcs reached a loss of %.9g.", len(model.network), incumbent.loss)
        if not (model.network.is_exact.all() or incumbent.is_within_gap or clock.expired):
            self._search_exact_histories(Clock(min(FIRST_SHARE * clock.remaining, FIRST_SECONDS), clock))

    def _search_exact_histories(self, clock: Clock) -> None:
        """Leave merged histories out at first, since they look too cheap and would mislead the search."""
        model, incumbent = self._model.without_merged(), self._incumbent
        if not model.network.holds(incumbent.forced):
            return
        log.info("Some histories of imperfect PM are merged, so the exact ones are searched first.")
        own = ScheduleIncumbent(model.problem, incumbent.forced, max(incumbent.gap, FIRST_GAP))
        if model.network.holds(incumbent.solution):
            own.offer(incumbent.solution)
        own.watch = lambda *_: incumbent.offer(own.solution)
        ScheduleSearch(model, own, self._solver).run(clock)

    def run(self, clock: Clock) -> None:
        model, incumbent = self._model, self._incumbent
        if self._solver == AUTO and self._cores is None and not incumbent.is_within_gap:
            solve_by_stop_sets(model.problem, model.formulation(incumbent.scale), incumbent, clock)
        if incumbent.is_within_gap:
            return
        if model.network.size >= MANY_PARTS:
            self._branch_on_stops(clock)
            return
        if self._cores is None:
            log.info("Column generation and %s run, as there are under %d parts.", self._adapter, MANY_PARTS)
            self._cores = CoreSearch(model, incumbent, self._adapter)
        self._cores.run(clock)

    def _branch_on_stops(self, clock: Clock) -> None:
        model, incumbent = self._model, self._incumbent
        if self._tree is None:
            log.info("The search branches on the stops, because there are %d parts or more.", MANY_PARTS)
            self._tree = StopTree(model, incumbent)
        incumbent.solvers.append("bnb")
        while not clock.expired and (leaf := self._tree.next_leaf(clock)) is not None:
            model.confine(leaf.opened, leaf.closed)
            pricing = partial(self._tree.price_leaf, leaf)
            cores = CoreSearch(model, incumbent, self._adapter, leaf.bound, self._tree.bound, pricing)
            try:
                cores.run(clock)
            finally:
                self._tree.put(replace(leaf, bound=cores.bound))
