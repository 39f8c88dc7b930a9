"""Branch and bound for large k-of-n votes, bounded by a plan that may adapt to the failures so far.

The hard modules are laid out as a sequence of stages. Each stage has a table of choices, and leads from one
of a few states to the next. If each stage's choice could depend on the state, a dynamic programme over states
and budgets would give the best outcome. Such an adaptive plan is at least as good as any fixed plan, so it
bounds every completion of a partial plan.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.module_choices import ChoiceLister, Choices, diagram_steps
from pmopt.selection.exact.tables import knapsack_of, setup_table
from pmopt.solvers.stopping import UnsupportedProblem

MOST_STATES = 400
MOST_VALUES, MOST_WORK = 25_000_000, 1.5e9
MOST_CELLS, FEWEST_CELLS = 8_000, 200
BATCH_VALUES = 400_000
BEAM = 300


class _Stage(NamedTuple):
    """A table of choices, and the state that follows each state if its part works (high) or fails (low)."""

    table: Choices
    high: Ints
    low: Ints


class _PartialPlans(NamedTuple):
    """Choices for the first stages. `reach` is the chance of each state, by plan, state and time."""

    picks: Ints
    reach: Floats
    usage: Ints
    linear: Floats
    paid: Flags
    bounds: Floats

    def take(self, rows: Ints | slice) -> "_PartialPlans":
        return _PartialPlans._make(column[rows] for column in self)


def _sequence(lister: ChoiceLister) -> list[_Stage]:
    """The stages, first to last. They start from state 0, and end in 0 for down or 1 for working."""
    structure, top = lister.problem.structure, lister.problem.structure.top_part
    stages: list[_Stage] = []

    def risk(part: int) -> float:
        if part in lister.is_hard:
            return -1.0
        failing = lister.part(part).chances[:, 1, 0]
        return float(np.ptp(failing @ lister.problem.objective.weights))

    def prepend(part: int, high: Ints, low: Ints) -> Ints:
        """Put a part before the stages so far. Return the state that leads to each pair of high and low."""
        if part not in lister.is_hard and (part != top or lister.has_listed(top)):
            pairs, states = np.unique(np.column_stack((high, low)), axis=0, return_inverse=True)
            if len(pairs) > MOST_STATES:
                raise UnsupportedProblem("the diagram is too wide")
            stages.append(_Stage(lister.part(part), *pairs.T))
            return states.ravel()
        diagram, parts = structure.module_of(part)
        if diagram.kind in ("series", "parallel", "vote"):
            parts = tuple(sorted(parts, key=risk, reverse=True))  # Any order is valid; this one prunes best.
        live = np.stack((low, high))
        for (works, fails), inner in zip(diagram_steps(diagram, len(parts)), reversed(parts), strict=True):
            live = prepend(inner, live[works].ravel(), live[fails].ravel()).reshape(len(works), -1)
        return np.asarray(live[min(diagram.root, 2)])

    (start,) = prepend(top, np.ones(1, dtype=np.int64), np.zeros(1, dtype=np.int64))
    first = stages.pop()
    stages.append(_Stage(first.table, first.high[[start]], first.low[[start]]))
    stay = np.zeros(1, dtype=np.int64)
    return [_Stage(lister.part(part), stay, stay) for part in lister.loose] + stages[::-1]


class AdaptiveSearch:
    """A depth-first search in passes. Each lowers the bound, by covering all plans above a threshold."""

    name, title = "adaptive", "branch and bound with adaptive bounds"

    def __init__(self, lister: ChoiceLister, incumbent: Incumbent, clock: Clock) -> None:
        problem = lister.problem
        kinds = {problem.structure.module_of(part).diagram.kind for part in lister.is_hard}
        if problem.rules.run_together or "vote" not in kinds or len(lister.is_hard) > 50:
            raise UnsupportedProblem("the plant has no large vote, or must keep running")
        self._incumbent, self._from_failure = incumbent, incumbent.prefers_failure
        self._stages, self._weights = _sequence(lister), problem.objective.weights
        self._knapsack, self._plan_of = knapsack_of(problem, [stage.table for stage in self._stages])
        self._needs, self._setup_sums = setup_table(self._knapsack)
        resources = range(len(self._knapsack.capacity)) or [None]
        self._value_tables = [self._value_table(resource, clock) for resource in resources]
        self._ceiling, self._highest_cut = math.inf, -math.inf
        self._work = self._passes()

    def bound(self) -> float:
        return self._incumbent.bound(self._ceiling, self._from_failure)

    def advance(self, clock: Clock) -> bool:
        return all(not clock.expired for _ in self._work)  # The generator resumes where it was left.

    def _value_table(self, resource: int | None, clock: Clock) -> tuple[int, list[Floats]]:
        """Solve the dynamic programme for one resource, which is counted in cells so that it stays small.

        Return the size of a cell, and for each stage the best merit after it, by cells left, state and time.
        """
        knapsack, points = self._knapsack, len(self._weights)
        capacity = 0 if resource is None else int(knapsack.capacity[resource])
        tables = max(1, len(knapsack.capacity))
        values = points * sum(len(stage.high) for stage in self._stages) * tables
        work = points * sum(len(stage.high) * len(stage.table) for stage in self._stages) * tables
        cells = int(min(MOST_CELLS, MOST_VALUES / values, MOST_WORK / work))
        if cells < min(FEWEST_CELLS, capacity + 1):
            raise UnsupportedProblem("its dynamic programme would be too large")
        cell = capacity // max(cells, 1) + 1
        ends = np.outer([-1.0, 0.0] if self._from_failure else [0.0, 1.0], self._weights)
        # Each time makes its own choices, so each bears its share of their linear value.
        total = self._weights.sum()
        shares = self._weights / total if total else np.full(points, 1 / points)
        value_tables = [np.tile(ends, (capacity // cell + 1, 1, 1))]
        for (table, high, low), start in zip(self._stages[:0:-1], knapsack.starts[-2:0:-1], strict=True):
            clock.check()
            works, fails = value_tables[-1][:, high], value_tables[-1][:, low]
            # The lightest choice counts as free, so that some choice always fits. That only raises the bound.
            amounts = np.zeros(len(table)) if resource is None else table.sums[:, resource]
            used = amounts.astype(np.int64) // cell
            used[used == used.min()] = 0
            best = np.full_like(works, -np.inf)
            for choice in np.flatnonzero(used < len(works)):
                (p, q), left = table.chances[choice, :, 0], len(works) - used[choice]
                merit = p * works[:left] + q * fails[:left]
                merit += shares * knapsack.value[start + choice]
                np.maximum(best[used[choice] :], merit, out=best[used[choice] :])
            value_tables.append(best)
        return cell, value_tables[::-1]

    def _children(self, plans: _PartialPlans, threshold: float) -> _PartialPlans:
        """The plans extended by each next choice that fits and may beat the threshold, best first."""
        depth, knapsack = plans.picks.shape[1], self._knapsack
        (table, high, low), choices = self._stages[depth], np.arange(*knapsack.starts[depth : depth + 2])
        paid = plans.paid[:, None] | self._needs[choices]
        setups = (paid & ~plans.paid[:, None]) @ self._setup_sums
        usage = plans.usage[:, None] + knapsack.usage[choices] + setups[:, :, :-1].astype(np.int64)
        parent, choice = np.nonzero(np.all(usage <= knapsack.capacity, axis=2))
        usage = usage[parent, choice]
        linear = plans.linear[parent] + knapsack.value[choices[choice]] + setups[parent, choice, -1]
        states = np.arange(self._value_tables[0][1][depth].shape[1])[:, None]
        works, fails = ((states == targets).astype(np.float64) @ plans.reach for targets in (high, low))
        reach = works[parent] * table.chances[choice, :1, 0] + fails[parent] * table.chances[choice, 1:, 0]
        left = (knapsack.capacity - usage).T if usage.shape[1] else np.zeros((1, len(usage)), dtype=np.int64)
        ahead = [
            np.einsum("nsp,nsp->n", reach, value_tables[depth][room // cell])
            for (cell, value_tables), room in zip(self._value_tables, left, strict=True)
        ]
        bounds = linear + np.min(ahead, axis=0)
        rounding = 2e-15 * (len(self._stages) - depth) * np.abs(bounds)
        bounds = np.minimum(plans.bounds[parent], bounds + rounding)
        self._highest_cut = max(self._highest_cut, bounds[bounds <= threshold].max(initial=-math.inf))
        kept = np.flatnonzero(bounds > threshold)
        kept = kept[np.argsort(-bounds[kept], kind="stable")]
        picks = np.column_stack((plans.picks[parent[kept]], choices[choice[kept]]))
        paid = paid[parent[kept], choice[kept]]
        return _PartialPlans(picks, reach[kept], usage[kept], linear[kept], paid, bounds[kept])

    def _root(self) -> _PartialPlans:
        return _PartialPlans(
            np.zeros((1, 0), dtype=np.int64),
            np.ones((1, 1, len(self._weights))),
            np.zeros((1, len(self._knapsack.capacity)), dtype=np.int64),
            np.zeros(1),
            np.zeros((1, self._needs.shape[1]), dtype=np.bool_),
            np.full(1, np.inf),
        )

    def _search(self, threshold: float, beam: int | None = None) -> Iterator[int]:
        """Search all plans above the threshold, or a beam of the best. Yield how many each step made."""
        stack = [self._root()]
        while stack:
            plans = stack.pop()
            depth = plans.picks.shape[1]
            if depth == len(self._stages):
                self._incumbent.offer(self._plan_of(plans.picks[0]))
                continue
            most = max(1, BATCH_VALUES // (plans.reach[0].size * len(self._stages[depth].table)))
            if len(plans.bounds) > most and beam is None:
                stack.append(plans.take(slice(most, None)))
            to_beat = max(threshold, self._incumbent.to_beat(self._from_failure))
            children = self._children(plans.take(slice(min(most, beam or most))), to_beat)
            if len(children.bounds):
                stack.append(children)
            yield len(children.bounds)

    def _passes(self) -> Iterator[None]:
        self._children(self._root(), math.inf)
        self._ceiling = self._highest_cut
        yield from (None for _ in self._search(-math.inf, BEAM))
        share, met_before = 0.1, 0
        while (gap := self._ceiling - self._incumbent.to_beat(self._from_failure)) > 0:
            self._highest_cut, met = -math.inf, 0
            for count in self._search(self._ceiling - min(share, 1.0) * gap):
                met += count
                yield None
            self._ceiling = min(self._ceiling, self._highest_cut)
            # Each pass should meet about three times as many partial plans as the last.
            growth = (met + 1) / (met_before + 1)
            if met < 2_000 or growth < 2:
                share *= 2.0
            else:
                share *= 0.6 if growth > 4 else 1.1
            met_before = met
