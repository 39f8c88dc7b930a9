"""The Pareto front of score against budget, from one pass over the problem."""

import math
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import Kernel
from pmopt.runtime.progress import log
from pmopt.selection.exact.module_choices import ChoiceLister, options_behind
from pmopt.selection.exact.series import SeriesKnapsack, series_knapsack
from pmopt.selection.methods import BRIEF, PATIENT
from pmopt.selection.problem.objectives import GroupSaving, IndexSum, Reliability
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import TOLERANCE, UnsupportedProblem

# With no more components than this, listing the undominated plans beats a table of every budget.
LIST_UP_TO = 60
MOST_BUDGETS = 30_000_000
BLOCK = 2048


class Frontier(NamedTuple):
    """Each spend at which the best score rises, in the budget's whole units, and that score.

    `plans` takes positions among these, and gives a plan for each as a column.
    """

    spends: Ints
    scores: Floats
    plans: Callable[[Ints], Ints]


def frontier_of(problem: Problem, clock: Clock, most_cells: float) -> Frontier:
    """The frontier up to the problem's own budget.

    It raises UnsupportedProblem if one pass cannot find it, or would need a table of more than `most_cells`.
    """
    problem = problem.counting_budget()
    knapsack = problem.options.knapsack
    if isinstance(problem.objective, GroupSaving) or not problem.is_exact:
        raise UnsupportedProblem("this objective has no one-pass frontier")
    is_additive = isinstance(problem.objective, IndexSum | Reliability) and len(knapsack.capacity) == 1
    if is_additive and problem.rules.size > LIST_UP_TO:
        patience = PATIENT if len(problem.factors) > 1 else BRIEF
        parts = series_knapsack(ChoiceLister(problem, clock, patience))
        cells = float(knapsack.capacity[0]) * len(parts.knapsack.starts)
        if not (parts.knapsack.setups or parts.splits_test_groups) and knapsack.capacity[0] <= MOST_BUDGETS:
            if cells > most_cells:
                raise UnsupportedProblem("the table of budgets is too large")
            log.info("The objective is a sum over modules, so one dynamic programme covers every budget.")
            return _from_every_budget(parts, clock)

    log.info("The frontier is read from the Pareto front of the whole plant's plans.")
    table, scores = ChoiceLister(problem, clock, 10 * BRIEF).whole()
    order = np.lexsort((-scores, table.sums[:, 0]))
    order = order[_rises(scores[order])]

    def plans(positions: Ints) -> Ints:
        return problem.options.plan_of(options_behind(table.trail, order[positions]))

    spends = table.sums[order, 0].astype(np.int64) + problem.options.least_usage[0]
    return Frontier(spends, scores[order], plans)


def _rises(scores: Floats) -> Ints:
    """The first position, and each at which the score passes all before it by more than rounding."""
    best = np.maximum.accumulate(scores)[:-1]
    margin = TOLERANCE * np.abs(np.nan_to_num(best, neginf=0.0))
    return np.flatnonzero(np.append(True, scores[1:] > best + margin))


def _from_every_budget(parts: SeriesKnapsack, clock: Clock) -> Frontier:
    knapsack = parts.additive()
    starts, costs = knapsack.starts, np.ascontiguousarray(knapsack.usage[:, 0])
    best, following = np.zeros(knapsack.capacity[0] + 1), np.zeros(knapsack.capacity[0] + 1)
    dtype = np.uint8 if np.diff(starts).max() <= 256 else np.int32
    taken, history = np.zeros(len(best), dtype), []
    add_group = _add_group.sized(4.0 * len(best) * len(starts))
    for start, end in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True):
        clock.check()
        add_group(best, costs[start:end], knapsack.value[start:end], following, taken)
        best, following = following, best
        history.append(zlib.compress(taken.tobytes(), 1))
    spends = _rises(best)

    def plans(positions: Ints) -> Ints:
        left, picks = spends[positions], np.zeros((len(history), len(positions)), dtype=np.int64)
        for group in reversed(range(len(history))):
            picks[group] = starts[group] + np.frombuffer(zlib.decompress(history[group]), dtype)[left]
            left = np.maximum(left - costs[picks[group]], 0)
        # Where the system fails whatever is done, nothing was recorded, and the least plan serves.
        can_work = best[spends[positions]] > -math.inf
        return np.where(can_work, parts.plans(picks), parts.problem.baseline[:, None])

    return Frontier(spends + parts.problem.options.least_usage[0], best[spends], plans)


@Kernel
def _add_group(best: Floats, costs: Ints, values: Floats, out: Floats, taken: Any) -> None:
    """One stage of the dynamic programme: out[b] is the most of best[b − cost] + value over the choices.

    Over a block of budgets, `best` lies in a thin band round a straight line. When the choices are priced at
    that line's slope, only one that comes within the band's width of the best can win in the block.
    """
    widest = 0
    for cost in costs:
        widest = max(widest, cost)
    for start in range(0, len(best), BLOCK):
        end = min(start + BLOCK, len(best))
        slope, enough = 0.0, -math.inf
        if start > widest and best[start - widest] > -math.inf and len(costs) > 2:
            first = start - widest
            slope = (best[end - 1] - best[first]) / max(end - 1 - first, 1)
            highest = lowest = 0.0
            for budget in range(first, end):
                height = best[budget] - best[first] - slope * (budget - first)
                highest, lowest = max(highest, height), min(lowest, height)
            for choice in range(len(costs)):
                enough = max(enough, values[choice] - slope * costs[choice])
            enough -= highest - lowest + 1e-12 * (abs(enough) + abs(best[first]) + abs(best[end - 1]))
        out[start:end] = -math.inf
        taken[start:end] = 0
        for choice in range(len(costs)):
            if values[choice] - slope * costs[choice] >= enough and costs[choice] < end:
                low, value = max(start, costs[choice]), values[choice]
                source = best[low - costs[choice] : end - costs[choice]]
                target, marks = out[low:end], taken[low:end]
                # This loop stores on both branches, so that the compiler can vectorise it.
                for index in range(len(target)):
                    is_better = source[index] + value > target[index]
                    target[index] = source[index] + value if is_better else target[index]
                    marks[index] = choice if is_better else marks[index]
