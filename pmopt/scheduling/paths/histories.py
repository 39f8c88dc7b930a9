"""The paths of a part whose state depends on all its imperfect PM since it was last as good as new.

There are too many such histories to list. Short ones get their own node from the start, and longer ones once
their reduced cost is low. The rest are merged by their last few events, and given the least cost that any of
them could have (a state-space relaxation).
"""

import heapq
import math
from collections.abc import Iterator, Mapping

import numpy as np

from pmopt.scheduling.problem.forecast import FORGOTTEN, Event, History, extend_history
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING, START

State = tuple[int, History]
HORIZON = -1


class Histories:
    """`states` holds each node's stop and history, the start first. `arcs` holds (tail, head, stop, job)."""

    def __init__(self, problem: ScheduleProblem, part: int, jobs: list[list[int]], most_arcs: float) -> None:
        """`jobs` lists the part's jobs that are on offer at each stop."""
        self._rules, self.part = problem.rules, part
        self._steps = [
            [(job, problem.forecast.event(stop, job)) for job in own] for stop, own in enumerate(jobs)
        ]
        self._followers = [np.flatnonzero(row).tolist() for row in problem.possible[part]]
        self._depth = 0
        while self._depth < len(jobs) and self.arcs_at_depth(self._depth + 1) <= most_arcs:
            self._depth += 1
        self._exact: set[History] = set()
        self.states: list[State] = []
        self.arcs = np.zeros((0, 4), dtype=np.int64)

    def arcs_at_depth(self, depth: int) -> float:
        """Estimate the number of arcs if runs of this many imperfect PMs are told apart."""
        stops, jobs = len(self._steps), max(map(len, self._steps))
        events = [event for own in self._steps for _, event in own]
        kinds = len({event.effect for event in events if not event.renews and event.effect})
        return sum(math.comb(stops + 2, run + 2) * kinds**run for run in range(depth + 1)) * jobs

    def lay_out(self) -> None:
        numbers: dict[State, int] = {(START, ()): 0}
        self.states, arcs = [(START, ())], []
        is_repair, is_out = self._rules.is_repair.tolist(), self._rules.context.out_of_service[self.part]
        for tail, (last, history) in enumerate(self.states):  # New states are appended during the loop.
            needs_repair = is_out and last == START
            for stop in self._followers[last + 1]:
                if stop == len(self._steps):
                    arcs.append((tail, HORIZON, stop, NOTHING))
                    continue
                for job, event in self._steps[stop]:
                    if is_repair[job] == needs_repair:
                        state = stop, self._merge_if_long(extend_history(history, event))
                        if state not in numbers:
                            numbers[state] = len(self.states)
                            self.states.append(state)
                        arcs.append((tail, numbers[state], stop, job))
        self.arcs = np.array(arcs, dtype=np.int64).reshape(-1, 4)

    def _merge_if_long(self, history: History) -> History:
        if not history or history in self._exact:
            return history
        if history[0] != FORGOTTEN:
            imperfect = len(history) - 1 if history[0].renews else len(history)
            if imperfect <= self._depth or (len(history) == 1 and history[0].stop == 0):
                return history
        return (FORGOTTEN, *history[-max(self._depth, 1) :])

    def promising(
        self,
        leaving: Mapping[int, list[tuple[float, int, Event]]],
        seeds: list[tuple[float, int, int, Event]],
    ) -> Iterator[tuple[float, History]]:
        """Yield the merged histories with their reduced costs, the lowest first.

        A seed is an arc from an exact node to a merged one, as (reduced cost, tail, head, event). `leaving`
        maps each merged node to its arcs to other merged nodes, as (added reduced cost, head, event).
        """
        pending = [
            (excess, head, extend_history(self.states[tail][1], event)) for excess, tail, head, event in seeds
        ]
        heapq.heapify(pending)
        while pending:
            excess, node, history = heapq.heappop(pending)
            yield excess, history
            for more, head, event in leaving.get(node, ()):
                heapq.heappush(pending, (excess + more, head, extend_history(history, event)))

    def remember(self, history: History) -> None:
        self._exact.add(history)
