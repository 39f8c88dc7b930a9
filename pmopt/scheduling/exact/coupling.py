"""The rows that tie the parts together, over binaries for jobs, stops and set-ups."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING
from pmopt.selection.problem.limits import Resource
from pmopt.solvers.model import ConstraintBlock, sparse_matrix

# Finer amounts are rounded down to this many steps. What then overspends is cut off when it is met.
LARGEST_CAPACITY = 2**30


class Ban(NamedTuple):
    """Of the jobs with a weight, by [stop, job], no schedule that is still wanted adds up to over `most`."""

    weights: Ints
    most: int


class Prices(NamedTuple):
    """Of each job at each stop, each stop, and each set-up at each stop."""

    jobs: Floats
    stops: Floats
    setups: Floats


def prices_of(problem: ScheduleProblem) -> Prices:
    weights, rules = problem.stop_weights, problem.rules
    return Prices(np.outer(weights, rules.cost), problem.stop_costs, np.outer(weights, rules.setup_cost))


class Coupling:
    """Its columns are the jobs that the network has, then the stops, and then the set-ups by stop."""

    def __init__(self, problem: ScheduleProblem, network: PathNetwork, prices: Prices) -> None:
        self._rules, self._timeline = problem.rules, problem.timeline
        self._shape = count, jobs = prices.jobs.shape
        is_job = network.arcs.job != NOTHING
        keys = np.unique(network.arcs.stop[is_job] * jobs + network.arcs.job[is_job])
        self.stop, self.job = np.divmod(keys, jobs)
        self.column = np.full((count + 1, jobs + 1), -1)
        self.column[self.stop, self.job] = np.arange(len(keys))
        self._stop_columns = len(keys) + np.arange(count)
        self._setup_columns = len(keys) + count + np.arange(prices.setups.size).reshape(prices.setups.shape)
        self.cost: Floats = np.concatenate(
            (prices.jobs[self.stop, self.job], prices.stops, prices.setups.ravel())
        )
        self.width = len(self.cost)
        self._starts = np.searchsorted(self.stop, np.arange(count + 1))
        is_limited = self._timeline.most_stops < count
        self._is_counted = (prices.stops > 0) | is_limited

    def rows(self, at_every_stop: Sequence[Resource] = (), bans: Sequence[Ban] = ()) -> list[ConstraintBlock]:
        count, rules = len(self._timeline), self._rules
        opened = self._stop_columns[self.stop]
        setup = rules.setup[self.job]
        paid = np.pad(self._setup_columns, ((0, 0), (0, 1)))[self.stop, setup]
        blocks = [
            self._needing("stop", self._is_counted[self.stop], opened),
            self._needing("setup", np.append(rules.setup_cost, 0)[setup] > 0, paid),
            *self.limits(at_every_stop),
            *(
                self._one_row("ban", np.arange(len(self.job)), ban.weights[self.stop, self.job], ban.most)
                for ban in bans
            ),
        ]
        if self._timeline.most_stops < count:
            blocks.append(
                self._one_row("max_stops", self._stop_columns, np.ones(count), self._timeline.most_stops)
            )
        return blocks

    def limits(self, at_every_stop: Sequence[Resource] = ()) -> Iterator[ConstraintBlock]:
        """Those that can run out. A stop has its limits only if it is used, which tightens the relaxation."""
        for stop, rules in enumerate(self._rules.at_stop):
            for resource in (*rules.resources, *at_every_stop):
                columns, amounts, capacity = self._usage(resource, stop, stop + 1)
                if amounts.sum() > capacity:
                    columns, amounts = (
                        np.append(columns, self._stop_columns[stop]),
                        np.append(amounts, -capacity),
                    )
                    yield self._one_row(f"{resource.name}_at_{stop + 1}", columns, amounts, 0)
        if self._rules.total is not None:
            columns, amounts, capacity = self._usage(self._rules.total, 0, len(self._timeline))
            if amounts.sum() > capacity:
                yield self._one_row("total_budget", columns, amounts, capacity)

    def opening(self, opened: Flags) -> ConstraintBlock:
        columns = self._stop_columns[opened]
        matrix = sparse_matrix((len(columns), self.width), (np.arange(len(columns)), columns, 1))
        return ConstraintBlock("opened", matrix, np.ones(len(columns)), is_equality=True)

    def _usage(self, resource: Resource, first: int, end: int) -> tuple[Ints, Ints, int]:
        own = np.arange(self._starts[first], self._starts[end])
        amounts = np.concatenate(
            (resource.rows[self._rules.size + self.job[own]], np.tile(resource.setups, end - first))
        )
        step = 1 + resource.capacity // LARGEST_CAPACITY
        capacity = resource.capacity // step
        columns = np.concatenate((own, self._setup_columns[first:end].ravel()))
        return columns, np.minimum(amounts // step, capacity + 1).astype(np.int64), capacity

    def _needing(self, name: str, needs: Flags, needed: Ints) -> ConstraintBlock:
        """A row for each part and stop, in which any of these jobs needs that other column."""
        own = np.flatnonzero(needs)
        stop_and_part = self.stop[own] * self._rules.size + self._rules.jobs.component[self.job[own]]
        keys, row = np.unique(stop_and_part, return_inverse=True)
        other = np.zeros(len(keys), dtype=np.int64)
        other[row] = needed[own]
        matrix = sparse_matrix((len(keys), self.width), (row, own, 1), (np.arange(len(keys)), other, -1))
        return ConstraintBlock(name, matrix, np.zeros(len(keys)))

    def _one_row(self, name: str, columns: Ints, amounts: Ints | Floats, limit: int) -> ConstraintBlock:
        return ConstraintBlock(
            name, sparse_matrix((1, self.width), (0, columns, amounts)), np.array([float(limit)])
        )

    def values_of(self, work: Ints) -> Floats:
        values = np.zeros(self.width)
        stops, parts = np.nonzero(work != NOTHING)
        jobs = work[stops, parts]
        values[(columns := self.column[stops, jobs])[columns >= 0]] = 1.0
        values[self._stop_columns[stops]] = 1.0
        has_setup = self._rules.setup[jobs] >= 0
        values[self._setup_columns[stops[has_setup], self._rules.setup[jobs[has_setup]]]] = 1.0
        return values

    def work_of(self, values: Floats) -> Ints:
        work, done = self._rules.no_work(), values[: len(self.job)] > 0.5
        work[self.stop[done], self._rules.jobs.component[self.job[done]]] = self.job[done]
        return work

    def by_job(self, values: Floats) -> Floats:
        table = np.zeros(self._shape)
        table[self.stop, self.job] = values[: len(self.job)]
        return table

    def meanings(self) -> list[str]:
        rules, stops = self._rules, range(1, len(self._timeline) + 1)
        ids, jobs = rules.context.components.ids, rules.jobs
        return [
            *(
                f"{ids[jobs.component[job]]}: {jobs.name[job]} at stop {stop + 1}"
                for stop, job in zip(self.stop, self.job, strict=True)
            ),
            *(f"stop {stop} is used" for stop in stops),
            *(
                f"set-up {name} is paid at stop {stop}"
                for stop in stops
                for name in rules.at_stop[0].setup_names
            ),
        ]
