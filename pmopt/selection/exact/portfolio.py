"""Picks the searches that suit a plant's hard modules, and shares the time among them."""

import itertools
import math
from collections.abc import Callable

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import report_score, search_log
from pmopt.selection.exact.adaptive import AdaptiveSearch
from pmopt.selection.exact.branch_and_bound.driver import BranchAndBound
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.spatial_bnb.pairs import pairs_model
from pmopt.selection.exact.spatial_bnb.search import SpatialBranchAndBound
from pmopt.selection.exact.spatial_bnb.supplies import supplies_model
from pmopt.selection.exact.spatial_bnb.supply_search import SupplySearch
from pmopt.selection.exact.spatial_bnb.trains import trains_model
from pmopt.selection.exact.tables import hard_modules
from pmopt.selection.problem.objectives import GroupSaving, Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import SearchResult, StoppingRule, UnsupportedProblem

# A search's `advance` works until a clock expires, and returns True once nothing is left to search. Its
# `bound` gives a score that no plan exceeds. Results give its `name`, and the log its `title`.
ResumableSearch = BranchAndBound | SpatialBranchAndBound | AdaptiveSearch

TURN_SECONDS = 0.5
# The general branch and bound joins a specialised search after this many seconds. If it has yet to be
# compiled, both the time spent and the time left must pass the second figure.
JOINS_AFTER, JOINS_COLD_AFTER = 2.0, 15.0
# It is quick on so few tables of choices, and then joins after the first turn.
FEW_PARTS = 16
# The search with the weaker bound gets one turn in this many.
TURNS = 8
# Below this log reliability, the specialised searches' chances would underflow.
LEAST_LOG = -300.0
SLOWED_BY_COMPILING = (
    "This was a first run, which lost some of its time limit to compiling the search. "
    "In half a minute, the same request will get further."
)


def solve_hard(
    lister: ChoiceLister,
    start: Ints,
    improved: Callable[[], Ints],
    stopping: StoppingRule,
    only_general: bool = False,
) -> tuple[SearchResult, str]:
    """Search a plant whose choices do not form one knapsack, and name the search whose bound holds.

    The general branch and bound takes any plant, and with `only_general` it runs alone. It needs a good
    incumbent to prune by, which `improved` gives at some cost.
    """
    incumbent, timer, clock = Incumbent(lister.problem, start, stopping), Clock(), stopping.clock
    for reason in dict.fromkeys(lister.is_hard.values()):
        search_log.info("Some modules are left to a search, because %s.", reason)
    specialist = None if only_general else _choose_specialist(lister, incumbent, clock)
    from_failure, general = incumbent.prefers_failure, None
    for turn in itertools.count(1):
        if general is None and (specialist is None or _is_time_for_general(timer.elapsed, clock, lister)):
            try:
                incumbent.offer(improved())
                general = BranchAndBound(lister, incumbent)
            except OutOfTime:
                if specialist is None:  # Otherwise the search that is under way still has an answer.
                    raise
            else:
                role = "joins in" if specialist else "runs alone"
                search_log.info("The general branch and bound %s, after %.1f s.", role, timer.elapsed)
        searches = sorted(filter(None, (specialist, general)), key=lambda search: search.bound())
        report_score(bound=searches[0].bound())
        is_turn_of_weaker = turn % TURNS == 0 or searches[-1].bound() == math.inf
        search = searches[-1] if is_turn_of_weaker else searches[0]
        is_done = search.advance(Clock(TURN_SECONDS, clock))
        search_log.debug("Turn %d went to the %s. The best score is %g.", turn, search.title, incumbent.score)
        if specialist is not None and incumbent.prefers_failure != from_failure:
            # Its bounds count the chance of working, which cannot tell one small risk from another.
            search_log.info("The %s starts again, as failure is now the rarer event.", specialist.title)
            from_failure, specialist = True, _choose_specialist(lister, incumbent, clock)
        elif is_done or clock.expired:
            break
    tightest = min(searches, key=lambda search: search.bound())
    _log_end(search if is_done else tightest, is_done, timer)
    found = incumbent.result(tightest.bound())
    if general and general.was_slowed_by_compiling and not (specialist or is_done or clock.interrupted):
        found = found._replace(notes=(SLOWED_BY_COMPILING,))
    return found, tightest.name


def _is_time_for_general(seconds: float, clock: Clock, lister: ChoiceLister) -> bool:
    is_due = seconds > JOINS_AFTER or (seconds >= TURN_SECONDS and len(hard_modules(lister)[0]) <= FEW_PARTS)
    return min(seconds, clock.remaining) > JOINS_COLD_AFTER or (is_due and BranchAndBound.is_ready())


def _choose_specialist(lister: ChoiceLister, incumbent: Incumbent, clock: Clock) -> ResumableSearch | None:
    """The first specialised search whose assumptions the plant meets."""
    problem, from_failure = lister.problem, incumbent.prefers_failure
    if not problem.structure.is_coherent:
        search_log.info("The specialised searches are passed over, because the structure is not coherent.")
        return None
    if isinstance(problem.objective, Reliability) and incumbent.score < LEAST_LOG:
        search_log.info("The specialised searches are passed over, because the reliability would underflow.")
        return None
    stations = problem.objective.stations
    if stations and len(stations.weights) > 1 and sum(part in lister.is_hard for part in stations.parts) > 1:
        # They bound a sum over the times. A product of means is one only if all but one mean is constant.
        search_log.info("The specialised searches are passed over, because several stations are hard.")
        return None
    builders: dict[str, Callable[[], ResumableSearch]] = {
        "a few long trains": lambda: SpatialBranchAndBound(
            trains_model(lister, from_failure), incumbent, clock
        ),
        "shared supplies": lambda: SupplySearch(*supplies_model(lister, from_failure), incumbent, clock),
        "a large k-of-n vote": lambda: AdaptiveSearch(lister, incumbent, clock),
    }
    for shape, build in builders.items():
        try:
            search = build()
        except (UnsupportedProblem, OutOfTime) as why:
            search_log.info("The search for %s is passed over, because %s.", shape, str(why) or "time is up")
        else:
            search_log.info("The %s runs, because the plant has %s.", search.title, shape)
            return search
    return None


def solve_pairs(
    problem: Problem, objective: GroupSaving, start: Ints, stopping: StoppingRule
) -> tuple[SearchResult, str]:
    incumbent, timer, clock = Incumbent(problem, start, stopping), Clock(), stopping.clock
    search = SpatialBranchAndBound(pairs_model(problem, objective), incumbent, clock)
    while not (is_done := search.advance(Clock(TURN_SECONDS, clock))) and not clock.expired:
        report_score(bound=search.bound())
    _log_end(search, is_done, timer)
    return incumbent.result(search.bound()), search.name


def _log_end(search: ResumableSearch, is_done: bool, timer: Clock) -> None:
    ending = "finished" if is_done else "was stopped with the tightest bound"
    search_log.info("The %s %s after %.1f s.", search.title, ending, timer.elapsed)
