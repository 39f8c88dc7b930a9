"""Picks the searches that suit a plant's hard modules, and shares the time among them."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import report_score
from pmopt.selection.exact.adaptive import AdaptiveSearch
from pmopt.selection.exact.branch_and_bound.driver import BranchAndBound
from pmopt.selection.exact.hard_modules import hard_modules
from pmopt.selection.exact.incumbent import Incumbent, ResumableSearch
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.spatial_bnb.pairs import pairs_model
from pmopt.selection.exact.spatial_bnb.search import SpatialBranchAndBound
from pmopt.selection.exact.spatial_bnb.supplies import supplies_model
from pmopt.selection.exact.spatial_bnb.supply_search import SupplySearch
from pmopt.selection.exact.spatial_bnb.trains import trains_model
from pmopt.selection.problem.objectives import GroupSaving, Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import SearchResult, StoppingRule, UnsupportedProblem, is_closed

TURN_SECONDS = 0.5
# The box search takes any plant. It joins a search made for this one's shape after so many seconds,
# or, if it must first be compiled, once the time spent and the time left both dwarf that.
JOINS_AFTER, JOINS_COLD_AFTER = 2.0, 15.0
# It is quick on so few parts, and then joins after the first turn.
FEW_PARTS = 16
# The search with the weaker bound gets one turn in so many.
TURNS = 8
# Below this log reliability, chances underflow on the way.
LEAST_LOG = -300.0
SLOWED_BY_COMPILING = (
    "This was a first run, which lost some of its time limit to compiling the search. "
    "In a few seconds, the same request will get further."
)


def solve_hard(
    lister: ChoiceLister,
    start: Ints,
    improved: Callable[[], Ints],
    stopping: StoppingRule,
    only_boxes: bool = False,
) -> tuple[SearchResult, str]:
    """What was found, and the name of the search whose bound holds.

    The box search needs a good plan to prune by, which `improved` gives at some cost.
    """
    incumbent, timer = Incumbent(lister.problem, start, stopping), Clock()
    specialist = None if only_boxes else next(_specialists(lister, incumbent, stopping.clock), None)
    from_failure, boxes, clock = incumbent.prefers_failure, None, stopping.clock
    for turn in itertools.count(1):
        if boxes is None and (
            specialist is None or _is_time_for_boxes(timer.elapsed, stopping.clock, lister)
        ):
            with suppress(*[OutOfTime] * bool(specialist)):  # A search under way still has its answer.
                incumbent.offer(improved())
                boxes = BranchAndBound(lister, incumbent)
        searches = sorted(filter(None, (specialist, boxes)), key=lambda search: search.bound())
        report_score(bound=searches[0].bound())
        search = searches[-1 if turn % TURNS == 0 or searches[-1].bound() == math.inf else 0]
        is_done = search.advance(Clock(TURN_SECONDS, clock))
        if specialist is not None and incumbent.prefers_failure != from_failure:
            # It counted success, which cannot tell one small risk from another. It must start again.
            from_failure, specialist = True, next(_specialists(lister, incumbent, stopping.clock), None)
        elif is_done or clock.expired:
            break
    found, name = _outcome(min(searches, key=lambda search: search.bound()), incumbent)
    if boxes and not (specialist or is_done or clock.interrupted) and boxes.was_slowed_by_compiling:
        found = found._replace(notes=(SLOWED_BY_COMPILING,))
    return found, name


def _is_time_for_boxes(seconds: float, clock: Clock, lister: ChoiceLister) -> bool:
    is_due = seconds > JOINS_AFTER or (seconds >= TURN_SECONDS and len(hard_modules(lister)[0]) <= FEW_PARTS)
    return min(seconds, clock.remaining) > JOINS_COLD_AFTER or (is_due and BranchAndBound.is_ready())


def solve_pairs(
    problem: Problem, objective: GroupSaving, start: Ints, stopping: StoppingRule
) -> tuple[SearchResult, str]:
    incumbent = Incumbent(problem, start, stopping)
    search = SpatialBranchAndBound(pairs_model(problem, objective), incumbent, stopping.clock)
    while not search.advance(Clock(TURN_SECONDS, stopping.clock)) and not stopping.clock.expired:
        report_score(bound=search.bound())
    return _outcome(search, incumbent)


def _outcome(search: ResumableSearch, incumbent: Incumbent) -> tuple[SearchResult, str]:
    bound = search.bound()
    return SearchResult(incumbent.plan, bound, is_closed(incumbent.score, bound)), search.name


def _specialists(lister: ChoiceLister, incumbent: Incumbent, clock: Clock) -> Iterator[ResumableSearch]:
    problem = lister.problem
    if not problem.structure.is_coherent or (
        isinstance(problem.objective, Reliability) and incumbent.score < LEAST_LOG
    ):
        return
    with suppress(UnsupportedProblem):
        yield SpatialBranchAndBound(trains_model(lister, incumbent.prefers_failure), incumbent, clock)
    with suppress(UnsupportedProblem):
        yield SupplySearch(*supplies_model(lister, incumbent.prefers_failure), incumbent, clock)
    with suppress(UnsupportedProblem, OutOfTime):
        yield AdaptiveSearch(lister, incumbent, clock)
