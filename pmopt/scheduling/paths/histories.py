"""The paths of a part whose state depends on all its imperfect PM since it was last as good as new.

There are too many such histories to list. Short ones get their own node from the start, and longer ones once
their reduced cost is low. The rest are merged by their last few events, and given the least cost that any of
them could have (a state-space relaxation).
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pmopt.arrays import Floats
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.forecast import FORGOTTEN, History, extend_history
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING, START

State = tuple[int, History]
HORIZON = -1


class Histories:
    """`states` holds each node's stop and history, the start first. `arcs` holds (tail, head, stop, job)."""

    def __init__(self, problem: ScheduleProblem, part: int, jobs: list[list[int]], most_arcs: float) -> None:
        """`jobs` lists the part's jobs that are on offer at each stop."""
        self._rules, self._forecast, self.part = problem.rules, problem.forecast, part
        self._steps = [[(job, self._forecast.event(at, job)) for job in own] for at, own in enumerate(jobs)]
        self._followers = [np.flatnonzero(row).tolist() for row in problem.possible[part]]
        self._depth = 0
        while self._depth < len(jobs) and self.arcs_at_depth(self._depth + 1) <= most_arcs:
            self._depth += 1
        self._exact: set[History] = set()
        self.states: list[State] = []
        self.first_node, self._is_stale = 0, True
        self.arcs = np.zeros((0, 4), dtype=np.int64)

    def arcs_at_depth(self, depth: int) -> float:
        """Estimate the number of arcs if runs of this many imperfect PMs are told apart."""
        stops, jobs = len(self._steps), max(map(len, self._steps))
        events = [event for own in self._steps for _, event in own]
        kinds = len({event.effect for event in events if not event.renews and event.effect})
        return sum(math.comb(stops + 2, run + 2) * kinds**run for run in range(depth + 1)) * jobs

    def lay_out(self, first_node: int) -> None:
        """List the states and arcs. In the network, the states after the start begin at `first_node`."""
        self.first_node = first_node
        if not self._is_stale:
            return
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
        self.arcs, self._is_stale = np.array(arcs, dtype=np.int64).reshape(-1, 4), False

    def _merge_if_long(self, history: History) -> History:
        if not history or history in self._exact:
            return history
        if history[0] != FORGOTTEN:
            imperfect = len(history) - 1 if history[0].renews else len(history)
            if imperfect <= self._depth or (len(history) == 1 and history[0].stop == 0):
                return history
        return (FORGOTTEN, *history[-max(self._depth, 1) :])

    def promising(
        self, network: PathNetwork, arcs: list[int], excess: Floats, least: Floats
    ) -> Iterator[tuple[float, int, History]]:
        """Yield (reduced cost, part, history) for the merged histories behind these arcs, the lowest first.

        `excess` is each arc's reduced cost, and `least` is the lowest among the arcs that leave each node.
        """
        pending, leaving = [], defaultdict(list)
        for arc in arcs:
            tail, head, stop, job = (int(column[arc]) for column in network.arcs[:4])
            event = self._forecast.event(stop, job)
            if network.nodes.is_exact[tail]:
                _, history = self.states[0 if tail == self.part else 1 + tail - self.first_node]
                pending.append((float(excess[arc]), head, extend_history(history, event)))
            else:
                leaving[tail].append((float(excess[arc] - least[tail]), head, event))
        heapq.heapify(pending)
        while pending:
            cost, node, history = heapq.heappop(pending)
            yield cost, self.part, history
            for more, head, event in leaving[node]:
                heapq.heappush(pending, (cost + more, head, extend_history(history, event)))

    def remember(self, history: History) -> None:
        self._exact.add(history)
        self._is_stale = True
