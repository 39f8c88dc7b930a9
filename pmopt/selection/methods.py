"""The exact solvers and the heuristics by name, and how `auto` chooses a solver.

Each solver returns its result and the name of what ran, or raises UnsupportedProblem with the reason.
"""

from collections.abc import Callable
from functools import partial

from pmopt.arrays import Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import listener, report_score, search_log
from pmopt.selection.exact.dynamic_programme import solve_by_programme
from pmopt.selection.exact.module_choices import ChoiceLister, options_behind
from pmopt.selection.exact.quick_bound import quick_bound
from pmopt.selection.exact.series import is_separable, series_knapsack, solve_series
from pmopt.selection.formulations import solve_knapsack, textbook_model
from pmopt.selection.heuristics import greedy
from pmopt.selection.heuristics.local_search import local_search
from pmopt.selection.problem.objectives import GroupSaving, IndexSum
from pmopt.selection.problem.problem import Problem
from pmopt.solvers import cbc, cpsat
from pmopt.solvers.model import Adapter
from pmopt.solvers.stopping import SearchResult, SolverUnavailable, StoppingRule, UnsupportedProblem
from pmopt.solvers.table import ADAPTERS

Solver = Callable[[Problem, StoppingRule], tuple[SearchResult, str]]
Heuristic = Callable[[Problem, Clock], Ints]

# Listing a module's choices stops past this many in one merge: BRIEF if another method is a good fallback.
BRIEF, PATIENT = 6_000, 400_000
BRIEF_FOR_LIFE = 1_500
# Branch and bound is a good fallback for up to this many modules in series.
FEW_FACTORS = 6
# The dynamic programme enumerates the subsets of set-ups, and so takes only this many.
FEW_SETUPS = 8
# CBC beats CP-SAT where the model is nearly a plain knapsack: with few gates, or with many choices.
FEW_GATES, MANY_CHOICES = 30, 5_000
# With more options than this, the textbook model's relaxation is too weak.
TEXTBOOK_UP_TO = 120
# Local search gives branch and bound its first incumbent only if that takes less work than this.
START_WORK = 2e8


def solve_textbook_model(adapter: Adapter, problem: Problem, stopping: StoppingRule) -> SearchResult:
    def greedy_score() -> float:
        return problem.objective.score(greedy.greedy_ratio(problem, stopping.clock))

    known = greedy_score() if stopping.allowance(1.0) else 0.0
    if listener() is not None and not problem.rules.has_queues:
        # The display shows what an interruption would return, since the solver's first plan may come late.
        report_score(greedy_score(), quick_bound(problem, stopping.clock))
    found = textbook_model(problem, split_series=True).solve(adapter, stopping, max(known, 0.0))
    return found if found.picks is None else found._replace(picks=problem.options.rows[found.picks])


def _solve_by_milp(name: str, problem: Problem, stopping: StoppingRule) -> tuple[SearchResult, str]:
    is_index = problem.objective.is_index
    if not is_index or (is_separable(problem) and len(problem.options.rows) > TEXTBOOK_UP_TO):
        try:
            parts = series_knapsack(ChoiceLister(problem, stopping.clock, BRIEF if is_index else PATIENT))
        except UnsupportedProblem as reason:
            if not is_index:
                raise
            search_log.info("The modules' choices cannot be listed, as %s.", reason)
        else:
            search_log.info("%s solves a knapsack of %d module choices.", name, len(parts.knapsack.value))
            return solve_series(parts, partial(solve_knapsack, ADAPTERS[name]), stopping), name
    search_log.info("%s solves the textbook model, which has a binary for each action.", name)
    return solve_textbook_model(ADAPTERS[name], problem, stopping), name


def _refuse_pairs(problem: Problem) -> None:
    if isinstance(problem.objective, GroupSaving):
        raise UnsupportedProblem("`cicmi-group` is quadratic, which only cbc, cpsat and scip take")


def _dp(problem: Problem, stopping: StoppingRule) -> tuple[SearchResult, str]:
    _refuse_pairs(problem)
    lister = ChoiceLister(problem, stopping.clock, PATIENT)
    if is_separable(problem):
        search_log.info("Dynamic programming solves a knapsack of the modules' choices.")
        return solve_series(series_knapsack(lister), solve_by_programme, stopping), "dp"
    search_log.info("The objective is no sum over modules, so all the plant's undominated plans are listed.")
    table, scores = lister.whole()
    plan = problem.options.plan_of(options_behind(table.trail, scores.argmax()))
    return SearchResult(plan, problem.objective.score(plan), is_proven=True), "dp"


def _bnb(problem: Problem, stopping: StoppingRule) -> tuple[SearchResult, str]:
    _refuse_pairs(problem)
    lister = ChoiceLister(problem, stopping.clock, 16)
    lister.list_modules(with_top=False, give_up=False)
    return _solve_by_search(lister, stopping, only_general=True)


def _solve_by_search(
    lister: ChoiceLister, stopping: StoppingRule, only_general: bool = False
) -> tuple[SearchResult, str]:
    problem = lister.problem
    start = greedy.greedy_ratio(problem, stopping.clock)
    is_quick = greedy.iterative_work(problem, len(problem.rules.chosen(start))) < START_WORK
    from pmopt.selection.exact.portfolio import solve_hard  # It is slow to load, and most plants do without.

    def better_start() -> Ints:
        return local_search(problem, stopping.clock) if is_quick else start

    return solve_hard(lister, start, better_start, stopping, only_general)


def _auto(problem: Problem, stopping: StoppingRule) -> tuple[SearchResult, str]:
    if isinstance(problem.objective, GroupSaving):
        from pmopt.selection.exact.portfolio import solve_pairs

        search_log.info("auto tries spatial branch and bound, because the objective is quadratic.")
        start = greedy.greedy_ratio(problem, stopping.clock)
        try:
            return solve_pairs(problem, problem.objective, start, stopping)
        except UnsupportedProblem as reason:
            search_log.info("auto turns to cpsat, because %s.", reason)
        return SOLVERS["cpsat"](problem, stopping)
    factors = problem.factors if problem.chances[0].shape[1] else ()
    has_few_factors = sum(part >= problem.rules.size for part in factors) <= FEW_FACTORS
    patience = (BRIEF if has_few_factors else PATIENT) if is_separable(problem) else BRIEF_FOR_LIFE
    lister = ChoiceLister(problem, stopping.clock, patience)
    if isinstance(problem.objective, IndexSum):
        try:
            return _solve_as_knapsack(lister, stopping)
        except UnsupportedProblem as reason:
            search_log.info("auto passes over the knapsack of the modules' choices, because %s.", reason)
        if problem.rules.run_together and len(problem.structure.graph.gates) <= FEW_GATES:
            search_log.info("auto gives the textbook model to cbc, because it has few gates.")
            return _prefer_cbc(lambda adapter: solve_textbook_model(adapter, problem, stopping))
        search_log.info("auto gives the textbook model to cpsat, which does best on its logical constraints.")
        return solve_textbook_model(cpsat.solve, problem, stopping), "cpsat"

    lister.list_factors(give_up=False)
    if is_separable(problem) and not lister.is_hard:
        return _solve_as_knapsack(lister, stopping)
    why = "a module has too many choices" if lister.is_hard else "the objective is no sum over modules"
    search_log.info("auto chooses branch and bound, because %s.", why)
    lister.patience = min(patience, BRIEF)
    found, name = _solve_by_search(lister, stopping)
    return found, f"dp+{name}"


def _solve_as_knapsack(lister: ChoiceLister, stopping: StoppingRule) -> tuple[SearchResult, str]:
    parts = series_knapsack(lister)
    choices, setups = len(parts.knapsack.value), len(parts.knapsack.setups)
    if setups <= FEW_SETUPS:
        search_log.info(
            "auto chooses dynamic programming, because this is a knapsack of %d choices.", choices
        )
        try:
            return solve_series(parts, solve_by_programme, stopping), "dp"
        except UnsupportedProblem as reason:
            search_log.info("Dynamic programming gave up, because %s.", reason)
    else:
        search_log.info("auto passes over dynamic programming, because there are %d shared set-ups.", setups)

    def solve_with(adapter: Adapter) -> SearchResult:
        return solve_series(parts, partial(solve_knapsack, adapter), stopping)

    is_long = choices > MANY_CHOICES
    search_log.info("auto chooses %s, the quicker on %d choices.", "cbc" if is_long else "cpsat", choices)
    found, name = _prefer_cbc(solve_with) if is_long else (solve_with(cpsat.solve), "cpsat")
    return found, f"dp+{name}"


def _prefer_cbc(solve_with: Callable[[Adapter], SearchResult]) -> tuple[SearchResult, str]:
    try:
        return solve_with(cbc.solve), "cbc"
    except SolverUnavailable as reason:
        search_log.info("auto turns to cpsat, because %s.", reason)
        return solve_with(cpsat.solve)._replace(notes=(f"{reason}, so CP-SAT ran in its place.",)), "cpsat"


SOLVERS: dict[str, Solver] = {
    "auto": _auto,
    **{name: partial(_solve_by_milp, name) for name in ADAPTERS},
    "dp": _dp,
    "bnb": _bnb,
}
HEURISTICS: dict[str, Heuristic] = {
    "none": lambda problem, _: problem.baseline,
    "greedy-index": greedy.greedy_index,
    "greedy-ratio": greedy.greedy_ratio,
    "greedy-prefix": greedy.greedy_prefix,
    "greedy-marginal": greedy.greedy_marginal,
    "local-search": local_search,
}
# These evaluate the whole system again after every pick.
ITERATIVE = ("greedy-marginal", "local-search")
