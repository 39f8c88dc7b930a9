"""Builds the network of paths for a problem.

With imperfect PM, a part's state depends on all its PM since it was last as good as new, and there are too
many such histories to list. Short ones get their own node from the start, and longer ones once their reduced
cost is low. The rest are merged by their last few events, and given the least cost that any of them could
have (a state-space relaxation).
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError
from pmopt.runtime import limits
from pmopt.runtime.clock import Clock
from pmopt.scheduling.paths.network import Arcs, Nodes, PathNetwork
from pmopt.scheduling.problem.forecast import FORGOTTEN, History, Outlook, extend_history
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING, START

# The parts with imperfect PM start with about this many arcs in all, and at most this many each.
ARCS_FOR_HISTORIES, ARCS_FOR_ONE_PART = 400_000, 40_000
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


class _Piece(NamedTuple):
    """Some parts' nodes, apart from their starts, and their arcs as rows of (tail, head, stop, job)."""

    part: Ints
    stop: Ints
    is_exact: Flags
    outlook: Outlook
    arcs: Ints


class Layout:
    """If `forced` is given, only those parts get work and failures are ignored, to test feasibility alone."""

    def __init__(self, problem: ScheduleProblem, forced: Flags | None = None) -> None:
        self._problem, self._rules = problem, (rules := problem.rules)
        self._is_bare = forced is not None
        if forced is None:
            self._is_free, self._remembers = np.zeros(rules.size, dtype=np.bool_), problem.forecast.remembers
            has_own_costs = problem.interval_costs is not None
            is_useful = problem.forecast.is_changed_by_work | problem.is_forced | has_own_costs
        else:
            self._is_free, self._remembers, is_useful = ~forced, np.zeros_like(forced), forced
        self._offered = rules.offered & is_useful[rules.jobs.component]
        share = min(ARCS_FOR_HISTORIES / max(self._remembers.sum(), 1), ARCS_FOR_ONE_PART)
        self._histories = {
            part: Histories(problem, part, self._jobs_by_stop(part), share)
            for part in np.flatnonzero(self._remembers).tolist()
        }
        self._refuse_too_many_arcs()

    def _jobs_by_stop(self, part: int) -> list[list[int]]:
        first, end = self._rules.job_starts[part : part + 2].tolist()
        return [(first + np.flatnonzero(row)).tolist() for row in self._offered[:, first:end]]

    def _refuse_too_many_arcs(self) -> None:
        is_simple = ~self._remembers[self._rules.jobs.component]
        entries = self._problem.possible.sum(axis=1)[self._rules.jobs.component, :-1]
        arcs = (entries * self._offered.T)[is_simple].sum()
        arcs += sum(own.arcs_at_depth(1) for own in self._histories.values()) / 4
        if arcs > limits.SCHEDULE_ARCS:
            raise InputError(
                f"Parts have about {arcs:,.0f} ways to go from one PM to the next, which is past the "
                f"limit of {limits.SCHEDULE_ARCS:,}. Use fewer stops or fewer actions for each part."
            )

    def network(self) -> PathNetwork:
        problem, size = self._problem, self._rules.size
        pieces = [self._ends(), self._simple(2 * size)]
        first_node = 2 * size
        for own in self._histories.values():
            Clock.in_force().check()
            first_node += len(pieces[-1].part)
            pieces.append(self._with_histories(own, first_node))
        part, stop, is_exact = (np.concatenate(column) for column in list(zip(*pieces, strict=True))[:3])
        outlook = Outlook(np.concatenate([piece.outlook.table for piece in pieces]))
        nodes = Nodes(part, stop, is_exact, outlook, problem.own_losses(part, outlook))
        rows = np.vstack([piece.arcs for piece in pieces])
        tail, head, at, job = rows[np.argsort(rows[:, 2], kind="stable")].T.copy()
        own_costs = None if self._is_bare else problem.interval_costs
        cost = np.zeros(len(tail)) if own_costs is None else own_costs[part[tail], stop[tail] + 1, at]
        return PathNetwork(problem.timeline, size, nodes, Arcs(tail, head, at, job, cost))

    def _ends(self) -> _Piece:
        """Every part's start node, and then every part's end node."""
        size, count = self._rules.size, len(self._problem.timeline)
        alone = self._problem.forecast.left_alone.table
        outlook = Outlook(np.concatenate((alone, np.zeros(alone.shape))))
        stops, no_arcs = np.repeat([START, count], size), np.zeros((0, 4), dtype=np.int64)
        return _Piece(np.tile(np.arange(size), 2), stops, np.ones(2 * size, dtype=np.bool_), outlook, no_arcs)

    def _simple(self, first_node: int) -> _Piece:
        """The parts whose state depends only on their last PM, and so have one node at each stop."""
        rules, count = self._rules, len(self._problem.timeline)
        owners, possible = rules.jobs.component, self._problem.possible
        jobs = np.flatnonzero(self._offered.any(axis=0) & ~self._remembers[owners])
        parts = np.unique(owners[jobs])
        node = np.full((rules.size, count + 1), -1)
        node[:, 0] = np.arange(rules.size)
        node[parts, 1:] = first_node + np.arange(len(parts) * count).reshape(-1, count)

        needs_repair = rules.context.out_of_service[owners[jobs], None] & (np.arange(count + 1) == 0)
        is_in_turn = needs_repair == rules.is_repair[jobs, None]
        is_offered = self._offered.T[jobs, None, :] & is_in_turn[:, :, None]
        row, last, stop = np.nonzero(possible[owners[jobs], :, :-1] & is_offered)
        part = owners[jobs[row]]
        to_pm = np.column_stack((node[part, last], node[part, stop + 1], stop, jobs[row]))
        may_end = possible[:, :, -1] | self._is_free[:, None]
        part, last = np.nonzero(may_end & (node >= 0) & ~self._remembers[:, None])
        to_end = np.column_stack(np.broadcast_arrays(node[part, last], rules.size + part, count, NOTHING))

        forecast = self._problem.forecast
        shape = len(parts) * count, *forecast.left_alone.table.shape[1:]
        table = np.zeros(shape) if self._is_bare else forecast.renewed.table[parts].reshape(shape)
        return _Piece(
            np.repeat(parts, count),
            np.tile(np.arange(count), len(parts)),
            np.ones(shape[0], dtype=np.bool_),
            Outlook(table),
            np.vstack((to_pm, to_end)),
        )

    def _with_histories(self, own: Histories, first_node: int) -> _Piece:
        own.lay_out(first_node)
        stops, histories = [stop for stop, _ in own.states[1:]], [history for _, history in own.states[1:]]
        arcs = own.arcs.copy()
        ends, start, end = own.arcs[:, :2], own.part, self._rules.size + own.part
        arcs[:, :2] = np.select([ends == 0, ends == HORIZON], [start, end], ends + first_node - 1)
        is_exact = np.array([history[:1] != (FORGOTTEN,) for history in histories], dtype=np.bool_)
        outlook = self._problem.forecast.after(own.part, histories)
        return _Piece(np.full(len(stops), own.part), np.array(stops, dtype=np.int64), is_exact, outlook, arcs)

    def split_histories(self, network: PathNetwork, excess: Floats, within: float, most: int) -> int:
        """Give their own nodes to up to `most` merged histories, those of least reduced cost `within` this.

        Return how many got one. The network must be the last one that was built, or a part of it.
        """
        merged = np.flatnonzero(~network.nodes.is_exact[network.arcs.head] & (excess <= within))
        by_part: dict[int, list[int]] = defaultdict(list)
        for arc, part in zip(merged.tolist(), network.arc_part[merged].tolist(), strict=True):
            by_part[part].append(arc)
        least = np.full(len(network.nodes.part), np.inf)
        np.minimum.at(least, network.arcs.tail, excess)
        queues = [own.promising(network, by_part[p], excess, least) for p, own in self._histories.items()]
        cheapest = itertools.islice(heapq.merge(*queues), most)
        best = list(itertools.takewhile(lambda each: each[0] <= within, cheapest))
        for _, part, history in best:
            self._histories[part].remember(history)
        return len(best)
