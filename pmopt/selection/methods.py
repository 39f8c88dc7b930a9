"""The exact solvers and the heuristics by name, and how `auto` picks a solver.

Each solver returns what it found and what ran, or raises Unsuited with the reason.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import listener, report_score
from pmopt.selection.exact.dynamic_programme import solve_by_programme
from pmopt.selection.exact.module_choices import ChoiceLister, options_behind
from pmopt.selection.exact.quick_bound import quick_bound
from pmopt.selection.exact.reduced_cost_fixing import solve_knapsack
from pmopt.selection.exact.series import is_separable, series_knapsack, solve_series
from pmopt.selection.formulations import textbook_model
from pmopt.selection.heuristics.greedy import (
    greedy_index,
    greedy_marginal,
    greedy_prefix,
    greedy_ratio,
    iterative_work,
)
from pmopt.selection.heuristics.local_search import local_search
from pmopt.selection.problem.objectives import GroupSaving, IndexSum
from pmopt.selection.problem.problem import Problem
from pmopt.solvers import cbc, cpsat
from pmopt.solvers.model import Adapter
from pmopt.solvers.stopping import SearchResult, SolverUnavailable, StoppingRule, UnsupportedProblem

Solver = Callable[[Problem, StoppingRule], tuple[SearchResult, str]]
Heuristic = Callable[[Problem, Clock], Ints]

# The most choices to compare in one merge: when there is a good way on without, and when there is not.
BRIEF, PATIENT = 6_000, 400_000
BRIEF_FOR_LIFE = 1_500
FEW_FACTORS = 6
FEW_SETUPS = 8
FEW_GATES = 30
MANY_CHOICES = 5_000
TEXTBOOK_UP_TO = 120
START_WORK = 2e8


def by_textbook(adapter: Adapter, problem: Problem, stopping: StoppingRule) -> SearchResult:
    known = problem.objective.score(greedy_ratio(problem, stopping.clock)) if stopping.allowance(1.0) else 0.0
    if listener() is not None and not problem.rules.has_queues:
        # What an interruption would leave, since the solver may take long over its first plan.
        report_score(
            problem.objective.score(greedy_ratio(problem, stopping.clock)),
            quick_bound(problem, stopping.clock),
        )
    found = textbook_model(problem, split_series=True).solved(adapter, stopping, max(known, 0.0))
    return found if found.picks is None else found._replace(picks=problem.options.rows[found.picks])


def _by_milp(
    name: str, adapter: Adapter, problem: Problem, stopping: StoppingRule
) -> tuple[SearchResult, str]:
    """Small models go as the textbook has them. Its relaxation is too weak for large ones."""
    is_index = problem.objective.is_index
    if not is_index or (is_separable(problem) and len(problem.options.rows) > TEXTBOOK_UP_TO):
        try:
            parts = series_knapsack(ChoiceLister(problem, stopping.clock, BRIEF if is_index else PATIENT))
        except UnsupportedProblem:
            if not is_index:
                raise
        else:
            return solve_series(parts, partial(solve_knapsack, adapter), stopping), name
    return by_textbook(adapter, problem, stopping), name


def _refuse_pairs(problem: Problem) -> None:
    if isinstance(problem.objective, GroupSaving):
        raise UnsupportedProblem("`cicmi-group` is quadratic, which only cbc and cpsat take")


def _dp(problem: Problem, stopping: StoppingRule) -> tuple[SearchResult, str]:
    _refuse_pairs(problem)
    lister = ChoiceLister(problem, stopping.clock, PATIENT)
    if is_separable(problem):
        return solve_series(series_knapsack(lister), solve_by_programme, stopping), "dp"
    table, scores = lister.whole()
    plan = problem.options.plan_of(options_behind(table.trail, scores.argmax()))
    return SearchResult(plan, problem.objective.score(plan), is_proven=True), "dp"


def _bnb(problem: Problem, stopping: StoppingRule) -> tuple[SearchResult, str]:
    _refuse_pairs(problem)
    lister = ChoiceLister(problem, stopping.clock, 16)
    lister.list_modules(with_top=False, give_up=False)
    return _by_search(lister, stopping, only_boxes=True)


def _by_search(
    lister: ChoiceLister, stopping: StoppingRule, only_boxes: bool = False
) -> tuple[SearchResult, str]:
    problem = lister.problem
    start = greedy_ratio(problem, stopping.clock)
    is_quick = iterative_work(problem, len(problem.rules.chosen(start))) < START_WORK
    from pmopt.selection.exact.portfolio import solve_hard  # Slow to load, and most plants need none of it.

    return solve_hard(
        lister,
        start,
        lambda: local_search(problem, stopping.clock) if is_quick else start,
        stopping,
        only_boxes,
    )


def _auto(problem: Problem, stopping: StoppingRule) -> tuple[SearchResult, str]:
    if isinstance(problem.objective, GroupSaving):
        with suppress(UnsupportedProblem):
            from pmopt.selection.exact.portfolio import solve_pairs

            return solve_pairs(problem, problem.objective, greedy_ratio(problem, stopping.clock), stopping)
        return SOLVERS["cpsat"](problem, stopping)
    has_few_factors = (
        not problem.chances[0].shape[1]
        or sum(part >= problem.rules.size for part in problem.structure.factors) <= FEW_FACTORS
    )
    patience = (BRIEF if has_few_factors else PATIENT) if is_separable(problem) else BRIEF_FOR_LIFE
    lister = ChoiceLister(problem, stopping.clock, patience)
    if isinstance(problem.objective, IndexSum):
        with suppress(UnsupportedProblem):
            return _by_best_engine(lister, stopping)
        # With few gates the model is nearly a knapsack, where CBC does better. With many, CP-SAT does.
        if problem.rules.run_together and len(problem.structure.graph.gates) <= FEW_GATES:
            return _preferring_cbc(lambda adapter: by_textbook(adapter, problem, stopping))
        return by_textbook(cpsat.solve, problem, stopping), "cpsat"

    lister.list_factors(give_up=False)
    if is_separable(problem) and not lister.is_hard:
        return _by_best_engine(lister, stopping)
    lister.patience = min(patience, BRIEF)
    found, name = _by_search(lister, stopping)
    return found, f"dp+{name}"


def _by_best_engine(lister: ChoiceLister, stopping: StoppingRule) -> tuple[SearchResult, str]:
    parts = series_knapsack(lister)
    if len(parts.knapsack.setups) <= FEW_SETUPS:
        with suppress(UnsupportedProblem):
            return solve_series(parts, solve_by_programme, stopping), "dp"

    def solve_with(adapter: Adapter) -> SearchResult:
        return solve_series(parts, partial(solve_knapsack, adapter), stopping)

    is_long = len(parts.knapsack.value) > MANY_CHOICES
    found, name = _preferring_cbc(solve_with) if is_long else (solve_with(cpsat.solve), "cpsat")
    return found, f"dp+{name}"


def _preferring_cbc(solve_with: Callable[[Adapter], SearchResult]) -> tuple[SearchResult, str]:
    try:
        return solve_with(cbc.solve), "cbc"
    except SolverUnavailable as reason:
        return solve_with(cpsat.solve)._replace(notes=(f"{reason}, so CP-SAT ran in its place.",)), "cpsat"


SOLVERS: dict[str, Solver] = {
    "auto": _auto,
    "cbc": partial(_by_milp, "cbc", cbc.solve),
    "cpsat": partial(_by_milp, "cpsat", cpsat.solve),
    "dp": _dp,
    "bnb": _bnb,
}
HEURISTICS: dict[str, Heuristic] = {
    "none": lambda problem, _: problem.baseline,
    "greedy-index": greedy_index,
    "greedy-ratio": greedy_ratio,
    "greedy-prefix": greedy_prefix,
    "greedy-marginal": greedy_marginal,
    "local-search": local_search,
}
# These evaluate the whole system again after every pick.
ITERATIVE = ("greedy-marginal", "local-search")
