"""The exact solvers by name, and how `auto` picks among them.

Each returns what it found and what ran, or raises Unsuited with the reason.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pmopt.selection import heuristics
from pmopt.selection.boxes.driver import solve_by_boxes
from pmopt.selection.choices import Folder, options_behind
from pmopt.selection.core import solve_by_core
from pmopt.selection.factored import factored, is_separable, solve_factored
from pmopt.selection.formulations import solve_knapsack, textbook_model
from pmopt.selection.milp import Adapter
from pmopt.selection.objectives import GroupSaving, IndexSum
from pmopt.selection.problem import Problem
from pmopt.selection.residual import residual_modules
from pmopt.selection.search import Effort, Found, Unsuited
from pmopt.selection.solvers import cbc, cpsat

Solver = Callable[[Problem, Effort], tuple[Found, str]]

# The most choices to compare in one merge: when there is a good way on without, and when there is not.
BRIEF, PATIENT = 6_000, 400_000
BRIEF_FOR_LIFE = 1_500
FEW_FACTORS = 6
FEW_SETUPS = 8
FEW_GATES = 30
MANY_CHOICES = 5_000
TEXTBOOK_UP_TO = 120
START_WORK = 2e8


def by_textbook(adapter: Adapter, problem: Problem, effort: Effort) -> Found:
    known = (
        problem.objective.score(heuristics.greedy_ratio(problem, effort.clock))
        if effort.allowance(1.0)
        else 0.0
    )
    found = textbook_model(problem, split_series=True).solved(adapter, effort, max(known, 0.0))
    return found if found.picks is None else found._replace(picks=problem.options.rows[found.picks])


def _by_milp(name: str, adapter: Adapter, problem: Problem, effort: Effort) -> tuple[Found, str]:
    """Small models go as the textbook has them. Its relaxation is too weak for large ones."""
    is_index = problem.objective.is_index
    if not is_index or (is_separable(problem) and len(problem.options.rows) > TEXTBOOK_UP_TO):
        try:
            parts = factored(Folder(problem, effort.clock, BRIEF if is_index else PATIENT))
        except Unsuited:
            if not is_index:
                raise
        else:
            return solve_factored(parts, partial(solve_knapsack, adapter), effort), name
    return by_textbook(adapter, problem, effort), name


def _refuse_pairs(problem: Problem) -> None:
    if isinstance(problem.objective, GroupSaving):
        raise Unsuited("`cicmi-group` is quadratic, which only cbc and cpsat take")


def _dp(problem: Problem, effort: Effort) -> tuple[Found, str]:
    _refuse_pairs(problem)
    folder = Folder(problem, effort.clock, PATIENT)
    if is_separable(problem):
        return solve_factored(factored(folder), solve_by_core, effort), "dp"
    table, scores = folder.whole()
    plan = problem.options.plan_of(options_behind(table.trail, scores.argmax()))
    return Found(plan, problem.objective.score(plan), is_proven=True), "dp"


def _bnb(problem: Problem, effort: Effort, folder: Folder | None = None) -> tuple[Found, str]:
    _refuse_pairs(problem)
    if folder is None:
        folder = Folder(problem, effort.clock, 16)
        folder.fold_modules(with_top=False, give_up=False)
    parts, modules = residual_modules(folder)
    start = heuristics.greedy_ratio(problem, effort.clock)
    if heuristics.iterative_work(problem, len(problem.rules.chosen(start))) < START_WORK:
        start = heuristics.local_search(problem, effort.clock)
    return solve_by_boxes(problem, parts, modules, start, effort), "bnb"


def _auto(problem: Problem, effort: Effort) -> tuple[Found, str]:
    if isinstance(problem.objective, GroupSaving):
        return SOLVERS["cpsat"](problem, effort)
    has_few_factors = (
        not problem.chances[0].shape[1]
        or sum(part >= problem.rules.size for part in problem.structure.factors) <= FEW_FACTORS
    )
    patience = (BRIEF if has_few_factors else PATIENT) if is_separable(problem) else BRIEF_FOR_LIFE
    folder = Folder(problem, effort.clock, patience)
    if isinstance(problem.objective, IndexSum):
        with suppress(Unsuited):
            return _by_best_engine(folder, effort)
        # With few gates the model is nearly a knapsack, where CBC does better. With many, CP-SAT does.
        if problem.rules.run_together and len(problem.structure.graph.gates) <= FEW_GATES:
            return by_textbook(cbc.solve, problem, effort), "cbc"
        return by_textbook(cpsat.solve, problem, effort), "cpsat"

    folder.fold_factors(give_up=False)
    if is_separable(problem) and not folder.is_hard:
        return _by_best_engine(folder, effort)
    folder.patience = min(patience, BRIEF)
    return _bnb(problem, effort, folder)[0], "dp+bnb"


def _by_best_engine(folder: Folder, effort: Effort) -> tuple[Found, str]:
    parts = factored(folder)
    if len(parts.knapsack.setups) <= FEW_SETUPS:
        with suppress(Unsuited):
            return solve_factored(parts, solve_by_core, effort), "dp"
    name, adapter = ("cbc", cbc.solve) if len(parts.knapsack.value) > MANY_CHOICES else ("cpsat", cpsat.solve)
    return solve_factored(parts, partial(solve_knapsack, adapter), effort), f"dp+{name}"


SOLVERS: dict[str, Solver] = {
    "auto": _auto,
    "cbc": partial(_by_milp, "cbc", cbc.solve),
    "cpsat": partial(_by_milp, "cpsat", cpsat.solve),
    "dp": _dp,
    "bnb": _bnb,
}
