"""The paths of a part whose state depends on all its PM since it was last as new.

There are too many such histories to list. Short ones are exact from the start, and longer ones once
they look promising. The rest are merged by their last few events, at the least cost that any could have.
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
    """`states` has each node's stop and history, the start first. `arcs` has tail, head, stop and job."""

    def __init__(self, problem: ScheduleProblem, part: int, jobs: list[list[int]], most_arcs: float) -> None:
        """`jobs` lists those on offer at each stop."""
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
        """About how many there are if this many imperfect PMs in a row are remembered."""
        stops, jobs = len(self._steps), max(map(len, self._steps))
        kinds = len(
            {event.effect for own in self._steps for _, event in own if not event.renews and event.effect}
        )
        return sum(math.comb(stops + 2, run + 2) * kinds**run for run in range(depth + 1)) * jobs

    def lay_out(self) -> None:
        numbers: dict[State, int] = {(START, ()): 0}
        self.states, arcs = [(START, ())], []
        is_repair, is_out = self._rules.is_repair.tolist(), self._rules.context.out_of_service[self.part]
        for tail, (last, history) in enumerate(self.states):  # It grows on the way.
            needs_repair = is_out and last == START
            for stop in self._followers[last + 1]:
                if stop == len(self._steps):
                    arcs.append((tail, HORIZON, stop, NOTHING))
                    continue
                for job, event in self._steps[stop]:
                    if is_repair[job] == needs_repair:
                        state = stop, self._remembered(extend_history(history, event))
                        if state not in numbers:
                            numbers[state] = len(self.states)
                            self.states.append(state)
                        arcs.append((tail, numbers[state], stop, job))
        self.arcs = np.array(arcs, dtype=np.int64).reshape(-1, 4)

    def _remembered(self, history: History) -> History:
        if not history or history in self._exact:
            return history
        run = len(history) - (history[0].renews or history[0] == FORGOTTEN)
        if history[0] != FORGOTTEN and (run <= self._depth or (len(history) == 1 and history[0].stop == 0)):
            return history
        return (FORGOTTEN, *history[-max(self._depth, 1) :])

    def promising(
        self,
        leaving: Mapping[int, list[tuple[float, int, Event]]],
        seeds: list[tuple[float, int, int, Event]],
    ) -> Iterator[tuple[float, History]]:
        """Histories that are not yet exact, in order of how much more than the best path they must cost.

        A seed is an arc from an exact node to a merged one: its excess, tail, head and event. `leaving` has
        each merged node's arcs to others: what they add to the excess, their head and their event.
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
