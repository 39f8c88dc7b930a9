"""Branch and bound for large votes, with the bound of a plan that may adapt to the failures so far.

The hard modules are laid out as one sequence of tables, with a few states between each two. If the
choice at each table could depend on the state, the best outcome would follow from a dynamic
programme over states and budgets. That can only beat a fixed plan, so it bounds every prefix.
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
    """From each state, the next one if this table's part works, and if it fails."""

    table: Choices
    high: Ints
    low: Ints


class _PartialPlans(NamedTuple):
    """Choices for the first tables. `reach` has the axes prefix, state, point."""

    picks: Ints
    reach: Floats
    usage: Ints
    linear: Floats
    paid: Flags
    bounds: Floats

    def take(self, rows: Ints | slice) -> "_PartialPlans":
        return _PartialPlans._make(column[rows] for column in self)


def _sequence(lister: ChoiceLister) -> list[_Stage]:
    """The steps, first to last. They start from state 0, and end in 0 for down or 1 for working."""
    structure = lister.problem.structure
    top = structure.size + len(structure.modules) - 1
    steps: list[_Stage] = []

    def risk(part: int) -> float:
        if part in lister.is_hard:
            return -1.0
        failing = lister.part(part).chances[:, 1, 0]
        return float(np.ptp(failing @ lister.problem.objective.weights))

    def prepend(part: int, high: Ints, low: Ints) -> Ints:
        """Put a part before all so far. Gives the state from which it leads to each high and low."""
        if part not in lister.is_hard and (part != top or lister.has_listed(top)):
            pairs, states = np.unique(np.column_stack((high, low)), axis=0, return_inverse=True)
            if len(pairs) > MOST_STATES:
                raise UnsupportedProblem("the diagram is too wide")
            steps.append(_Stage(lister.part(part), *pairs.T))
            return states.ravel()
        diagram, parts = structure.modules[part - structure.size]
        if diagram.kind in ("series", "parallel", "vote"):
            parts = tuple(sorted(parts, key=risk, reverse=True))  # Any order will do, and this one prunes.
        live = np.stack((low, high))
        for (works, fails), inner in zip(diagram_steps(diagram, len(parts)), reversed(parts), strict=True):
            live = prepend(inner, live[works].ravel(), live[fails].ravel()).reshape(len(works), -1)
        return np.asarray(live[min(diagram.root, 2)])

    (start,) = prepend(top, np.ones(1, dtype=np.int64), np.zeros(1, dtype=np.int64))
    first = steps.pop()
    steps.append(_Stage(first.table, first.high[[start]], first.low[[start]]))
    stay = np.zeros(1, dtype=np.int64)
    return [_Stage(lister.part(part), stay, stay) for part in structure.loose] + steps[::-1]


class AdaptiveSearch:
    """Depth first, in passes that each search every prefix above a threshold, so the bound falls with it."""

    name, title = "adaptive", "branch and bound with adaptive bounds"

    def __init__(self, lister: ChoiceLister, incumbent: Incumbent, clock: Clock) -> None:
        problem, modules = lister.problem, lister.problem.structure.modules
        kinds = {modules[part - problem.rules.size].diagram.kind for part in lister.is_hard}
        if problem.rules.run_together or "vote" not in kinds or len(lister.is_hard) > 50:
            raise UnsupportedProblem("the plant has no large vote, or must keep running")
        self._incumbent, self._from_failure = incumbent, incumbent.prefers_failure
        self._steps, self._weights = _sequence(lister), problem.objective.weights
        self._knapsack, self._plan_of = knapsack_of(problem, [step.table for step in self._steps])
        self._needs, self._setup_sums = setup_table(self._knapsack)
        resources = len(self._knapsack.capacity)
        self._value_tables = [self._value_table(resource, clock) for resource in range(resources)] or [
            self._value_table(None, clock)
        ]
        self._ceiling, self._highest_cut = math.inf, -math.inf
        self._work = self._passes()

    def bound(self) -> float:
        return self._incumbent.bound(self._ceiling, self._from_failure)

    def advance(self, clock: Clock) -> bool:
        return all(not clock.expired for _ in self._work)

    def _value_table(self, resource: int | None, clock: Clock) -> tuple[int, list[Floats]]:
        """One limit's cell, and after each table the best merit ahead by cells left, state and point."""
        knapsack, points = self._knapsack, len(self._weights)
        capacity = 0 if resource is None else int(knapsack.capacity[resource])
        tables = max(1, len(knapsack.capacity))
        values = points * sum(len(step.high) for step in self._steps) * tables
        work = points * sum(len(step.high) * len(step.table) for step in self._steps) * tables
        cells = int(min(MOST_CELLS, MOST_VALUES / values, MOST_WORK / work))
        if cells < min(FEWEST_CELLS, capacity + 1):
            raise UnsupportedProblem("its dynamic programme would be too large")
        cell = capacity // max(cells, 1) + 1
        ends = np.outer([-1.0, 0.0] if self._from_failure else [0.0, 1.0], self._weights)
        value_tables = [np.tile(ends, (capacity // cell + 1, 1, 1))]
        for (table, high, low), start in zip(self._steps[:0:-1], knapsack.starts[-2:0:-1], strict=True):
            clock.check()
            works, fails = value_tables[-1][:, high], value_tables[-1][:, low]
            # Where nothing is affordable, the least usage stands in: that only raises the bound.
            used = (
                (table.sums[:, resource].astype(np.int64) // cell)
                if resource is not None
                else np.zeros(len(table), np.int64)
            )
            used[used == used.min()] = 0
            best = np.full_like(works, -np.inf)
            for choice in np.flatnonzero(used < len(works)):
                (p, q), left = table.chances[choice, :, 0], len(works) - used[choice]
                merit = p * works[:left] + q * fails[:left]
                merit[:, :, 0] += knapsack.value[start + choice]
                np.maximum(best[used[choice] :], merit, out=best[used[choice] :])
            value_tables.append(best)
        return cell, value_tables[::-1]

    def _children(self, plans: _PartialPlans, threshold: float) -> _PartialPlans:
        """Each prefix with each choice of the next table that fits and may top the threshold, best first."""
        depth, knapsack = plans.picks.shape[1], self._knapsack
        (table, high, low), choices = self._steps[depth], np.arange(*knapsack.starts[depth : depth + 2])
        paid = plans.paid[:, None] | self._needs[choices]
        setups = (paid & ~plans.paid[:, None]) @ self._setup_sums
        usage = plans.usage[:, None] + knapsack.usage[choices] + setups[:, :, :-1].astype(np.int64)
        parent, choice = np.nonzero(np.all(usage <= knapsack.capacity, axis=2))
        usage = usage[parent, choice]
        linear = plans.linear[parent] + knapsack.value[choices[choice]] + setups[parent, choice, -1]
        states = np.arange(self._value_tables[0][1][depth].shape[1])[:, None]
        works, fails = ((states == targets).astype(np.float64) @ plans.reach for targets in (high, low))
        reach = works[parent] * table.chances[choice, :1, 0] + fails[parent] * table.chances[choice, 1:, 0]
        left = (
            (knapsack.capacity - usage).T
            if len(knapsack.capacity)
            else np.zeros((1, len(usage)), dtype=np.int64)
        )
        ahead = [
            np.einsum("nsp,nsp->n", reach, value_tables[depth][room // cell])
            for (cell, value_tables), room in zip(self._value_tables, left, strict=True)
        ]
        bounds = linear + np.min(ahead, axis=0)
        bounds = np.minimum(
            plans.bounds[parent], bounds + 2e-15 * (len(self._steps) - depth) * np.abs(bounds)
        )
        self._highest_cut = max(self._highest_cut, bounds[bounds <= threshold].max(initial=-math.inf))
        kept = np.flatnonzero(bounds > threshold)
        kept = kept[np.argsort(-bounds[kept], kind="stable")]
        picks = np.column_stack((plans.picks[parent[kept]], choices[choice[kept]]))
        return _PartialPlans(
            picks, reach[kept], usage[kept], linear[kept], paid[parent[kept], choice[kept]], bounds[kept]
        )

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
        """Every prefix above the threshold, or just the best few at each depth. Yields how many were met."""
        stack = [self._root()]
        while stack:
            plans = stack.pop()
            depth = plans.picks.shape[1]
            if depth == len(self._steps):
                self._incumbent.offer(self._plan_of(plans.picks[0]))
                continue
            most = max(1, BATCH_VALUES // (plans.reach[0].size * len(self._steps[depth].table)))
            if len(plans.bounds) > most and beam is None:
                stack.append(plans.take(slice(most, None)))
            to_beat = max(threshold, self._incumbent.to_beat(self._from_failure))
            children = self._children(plans.take(slice(min(most, beam or most))), to_beat)
            stack += [children] if len(children.bounds) else []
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
            # Each pass should meet about three times as many prefixes as the last.
            growth = (met + 1) / (met_before + 1)
            share *= 2.0 if met < 2_000 or growth < 2 else 0.6 if growth > 4 else 1.1
            met_before = met
