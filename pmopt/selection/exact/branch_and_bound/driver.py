"""Runs the branch and bound in short slices of time, so that it can be stopped."""

import heapq
import itertools
import math
import time
from collections.abc import Callable

import numpy as np

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels.kernel import STEPS_A_SECOND
from pmopt.selection.exact.branch_and_bound import layout
from pmopt.selection.exact.branch_and_bound.search import enter, search_nodes
from pmopt.selection.exact.incumbent import Incumbent
from pmopt.selection.exact.module_choices import ChoiceLister
from pmopt.selection.exact.tables import hard_modules, knapsack_of

SLICE_SECONDS = 0.05
# The steps of work in a dive. The first dive is long, because most searches end within it.
FIRST_DIVE_STEPS, DIVE_STEPS = 1e8, 1e6
FEWEST_NODES = 10
# With this many open nodes, memory is short, and each dive runs to its end.
MOST_OPEN_NODES = 300_000


class BranchAndBound:
    """A series of depth-first dives, each from the open node with the highest bound, so the bound falls."""

    name, title = "bnb", "general branch and bound"

    def __init__(self, lister: ChoiceLister, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        parts, modules = hard_modules(lister)
        self._tables, self._order = tables, _ = layout.tables_for(lister.problem, parts, modules)
        _, self._plan_of = knapsack_of(lister.problem, parts)
        self._state, self._scratch = layout.fresh_state(tables)
        self._from_failure = incumbent.prefers_failure
        # These estimate the steps that one node takes, typically and at most.
        choices, resources = len(tables.linear), len(tables.capacity)
        self._steps = 4 * (tables.p.shape[1] * (len(tables.circuit.asks) + choices) + 5 * choices)
        self._most_steps = self._steps + 8 * resources**2 * (1 + resources) * choices
        self._open_nodes: list[tuple[float, int, bytes, Floats]] = []
        self._numbers = itertools.count()
        self.was_slowed_by_compiling = False
        self._nodes_a_slice, self._dive_ends_at = 1, FIRST_DIVE_STEPS / self._steps + 10 * FEWEST_NODES

    @staticmethod
    def is_ready() -> bool:
        return search_nodes.is_cached()

    def bound(self) -> float:
        state = self._state
        stack = slice(state.counts[layout.DEPTH])
        untried = state.stack_bounds[stack][state.stack[stack, layout.TRIED] == 1]
        best_open = -self._open_nodes[0][0] if self._open_nodes else -math.inf
        highest = max(untried.max(initial=state.scores[layout.NODE_BOUND]), best_open)
        return self._incumbent.bound(float(highest), self._from_failure)

    def advance(self, clock: Clock) -> bool:
        state = self._state
        while not clock.expired:
            self._copy_incumbent()
            search = self._search(clock)
            if search is None:
                continue
            began = time.perf_counter()
            until = int(min(state.counts[layout.NODES] + self._nodes_a_slice, self._dive_ends_at + 1))
            is_done = search(self._tables, state, self._scratch, self._from_failure, until)
            is_quick = time.perf_counter() - began < SLICE_SECONDS
            if state.counts[layout.IMPROVED]:
                self._incumbent.offer(self._plan_of(self._order[state.best[: self._tables.inputs]]))
            elif is_quick:
                self._nodes_a_slice = min(2 * self._nodes_a_slice, 2**30)
            else:
                self._nodes_a_slice = max(1, self._nodes_a_slice // 2)
            if is_done:
                state.scores[layout.NODE_BOUND] = -math.inf
            elif state.counts[layout.NODES] <= self._dive_ends_at:
                continue
            else:
                self._suspend_dive()
            if not self._resume_best_node():
                return True
        return False

    def _copy_incumbent(self) -> None:
        """Give the kernel the merit to beat. Once failure is the rarer event, merits count that instead."""
        state, incumbent = self._state, self._incumbent
        if incumbent.prefers_failure and not self._from_failure:
            self._from_failure, shift = True, 1e-15 - 1
            state.stack_bounds[:] += shift
            state.scores[layout.NODE_BOUND] += shift
            self._open_nodes = [(key - shift, *rest) for key, *rest in self._open_nodes]  # type: ignore[misc]
            heapq.heapify(self._open_nodes)
        state.scores[layout.BEST] = incumbent.merit(self._from_failure)
        state.scores[layout.TO_BEAT] = incumbent.to_beat(self._from_failure)
        state.counts[layout.IMPROVED] = 0

    def _search(self, clock: Clock) -> Callable[..., bool] | None:
        """The form of the kernel to run, or None if the clock expired while waiting for the compiler."""
        search = search_nodes.sized(self._nodes_a_slice * self._most_steps)
        if not search_nodes.is_compiled:
            return search
        is_cold = not search_nodes.is_cached()
        self.was_slowed_by_compiling |= is_cold
        # Plain Python goes on meanwhile, unless a single node would take it too long.
        node_seconds = self._most_steps / STEPS_A_SECOND
        can_go_on = is_cold and node_seconds <= min(Clock.in_force().remaining + 0.5, 1.0)
        sample = self._tables, self._state, self._scratch, self._from_failure, 0
        if search_nodes.is_ready(Clock(0) if can_go_on else clock, *sample):
            return search
        return search_nodes.plain if can_go_on else None

    def _suspend_dive(self) -> None:
        """Add the present node, and the untried child of each branching above it, to the open nodes."""
        state, reference = self._state, self._state.reference.copy()
        self._add_open_node(state.scores[layout.NODE_BOUND], reference)
        for depth in reversed(range(state.counts[layout.DEPTH])):
            entry = state.stack[depth]
            state.alive[state.trail[entry[layout.TRAIL_LENGTH] : state.counts[layout.KILLED]]] = True
            state.counts[layout.KILLED] = entry[layout.TRAIL_LENGTH]
            if entry[layout.TRIED] == 1:
                entry[layout.SIDE] = 1 - entry[layout.SIDE]
                enter(self._tables, state, entry)
                self._add_open_node(state.stack_bounds[depth], reference)
        state.counts[layout.DEPTH], state.scores[layout.NODE_BOUND] = 0, -math.inf

    def _add_open_node(self, bound: float, reference: Floats) -> None:
        if bound > self._state.scores[layout.TO_BEAT]:
            alive = np.packbits(self._state.alive).tobytes()
            heapq.heappush(self._open_nodes, (-float(bound), -next(self._numbers), alive, reference))

    def _resume_best_node(self) -> bool:
        state = self._state
        if not self._open_nodes or -self._open_nodes[0][0] <= self._incumbent.to_beat(self._from_failure):
            return False
        key, _, alive, state.reference[:] = heapq.heappop(self._open_nodes)
        state.alive[:] = np.unpackbits(np.frombuffer(alive, dtype=np.uint8), count=len(state.alive))
        state.counts[layout.KILLED], state.scores[layout.NODE_BOUND] = 0, -key
        is_full = len(self._open_nodes) * (1 + len(alive) / 300) > MOST_OPEN_NODES
        end = state.counts[layout.NODES] + DIVE_STEPS / self._steps + FEWEST_NODES
        self._dive_ends_at = math.inf if is_full else end
        return True
