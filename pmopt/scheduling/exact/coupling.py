"""The coupling constraints, which tie the parts together through binaries for jobs, stops and set-ups.

Cuts are added to them for a schedule that satisfies the model and yet breaks a limit or has no timetable.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.scheduling.exact.downtime import Tangents
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules
from pmopt.selection.problem.limits import Resource
from pmopt.solvers.model import ConstraintBlock
from pmopt.turnaround.dual_feasible import violated_inequality
from pmopt.turnaround.pools import ENDLESS, HASTY

# A limit with more units is rounded down to this many. A schedule that then overspends gets a cover cut.
LARGEST_CAPACITY = 2**30


class ScheduleCut(NamedTuple):
    """A no-good or cover cut: the `weights` of the jobs done, by [stop, job], add up to at most `most`."""

    weights: Ints
    most: int


@dataclass
class Cuts:
    """The cuts so far, which suit any network. `corners` are each period's breakpoints between chords."""

    tangents: list[Tangents] = field(default_factory=list)
    corners: dict[int, list[float]] = field(default_factory=dict)
    at_every_stop: list[Resource] = field(default_factory=list)
    no_goods: list[ScheduleCut] = field(default_factory=list)


class Prices(NamedTuple):
    """The costs of jobs by [stop, job], of stops, and of set-ups by [stop, set-up]."""

    jobs: Floats
    stops: Floats
    setups: Floats


def prices_of(problem: ScheduleProblem) -> Prices:
    weights, rules = problem.stop_weights, problem.rules
    return Prices(np.outer(weights, rules.cost), problem.stop_costs, np.outer(weights, rules.setup_cost))


class Coupling:
    """The columns are the network's jobs at each stop, then the stops, and then the set-ups at each stop."""

    def __init__(self, problem: ScheduleProblem, network: PathNetwork, prices: Prices) -> None:
        self._rules, self._timeline = problem.rules, problem.timeline
        count, jobs = prices.jobs.shape
        is_job = network.arcs.job != NOTHING
        keys = np.unique(network.arcs.stop[is_job] * jobs + network.arcs.job[is_job])
        self.stop, self.job = np.divmod(keys, jobs)
        self.column = np.full((count + 1, jobs + 1), -1)
        self.column[self.stop, self.job] = np.arange(len(keys))
        self._stop_columns = len(keys) + np.arange(count)
        self._setup_columns = len(keys) + count + np.arange(prices.setups.size).reshape(prices.setups.shape)
        job_costs = prices.jobs[self.stop, self.job]
        self.cost: Floats = np.concatenate((job_costs, prices.stops, prices.setups.ravel()))
        self.width = len(self.cost)
        self._starts = np.searchsorted(self.stop, np.arange(count + 1))
        self._is_counted = (prices.stops > 0) | (self._timeline.most_stops < count)

    def rows(self, cuts: Cuts) -> list[ConstraintBlock]:
        count, rules = len(self._timeline), self._rules
        opened = self._stop_columns[self.stop]
        setup = rules.setup[self.job]
        paid = np.pad(self._setup_columns, ((0, 0), (0, 1)))[self.stop, setup]
        blocks = [
            self._linking_rows("stop", self._is_counted[self.stop], opened),
            self._linking_rows("setup", np.append(rules.setup_cost, 0)[setup] > 0, paid),
            *self.limits(cuts.at_every_stop),
        ]
        for weights, most in cuts.no_goods:
            entries = 0, np.arange(len(self.job)), weights[self.stop, self.job]
            blocks.append(ConstraintBlock.of("ban", self.width, [most], entries))
        if (most := self._timeline.most_stops) < count:
            blocks.append(ConstraintBlock.of("max_stops", self.width, [most], (0, self._stop_columns, 1)))
        return blocks

    def limits(self, at_every_stop: Sequence[Resource] = ()) -> Iterator[ConstraintBlock]:
        """Yield the limits that can bind. Each stop's is multiplied by its binary, which tightens the LP."""
        for stop, rules in enumerate(self._rules.at_stop):
            for resource in (*rules.resources, *at_every_stop):
                columns, amounts, capacity = self._usage(resource, stop, stop + 1)
                if amounts.sum() > capacity:
                    entries = (0, columns, amounts), (0, self._stop_columns[stop], -capacity)
                    yield ConstraintBlock.of(f"{resource.name}_at_{stop + 1}", self.width, [0], *entries)
        if self._rules.total is not None:
            columns, amounts, capacity = self._usage(self._rules.total, 0, len(self._timeline))
            if amounts.sum() > capacity:
                yield ConstraintBlock.of("total_budget", self.width, [capacity], (0, columns, amounts))

    def opening(self, opened: Flags) -> ConstraintBlock:
        """The rows that fix these stops as paid for."""
        columns = self._stop_columns[opened]
        entries = np.arange(len(columns)), columns, 1
        return ConstraintBlock.of("opened", self.width, np.ones(len(columns)), entries, is_equality=True)

    def _usage(self, resource: Resource, first: int, end: int) -> tuple[Ints, Ints, int]:
        own = np.arange(self._starts[first], self._starts[end])
        of_jobs = resource.rows[self._rules.size + self.job[own]]
        amounts = np.concatenate((of_jobs, np.tile(resource.setups, end - first)))
        step = 1 + resource.capacity // LARGEST_CAPACITY
        capacity = resource.capacity // step
        columns = np.concatenate((own, self._setup_columns[first:end].ravel()))
        return columns, np.minimum(amounts // step, capacity + 1).astype(np.int64), capacity

    def _linking_rows(self, name: str, needs: Flags, needed: Ints) -> ConstraintBlock:
        """A row for each part and stop: a job marked in `needs` requires its column in `needed` to be 1."""
        own = np.flatnonzero(needs)
        stop_and_part = self.stop[own] * self._rules.size + self._rules.jobs.component[self.job[own]]
        keys, row = np.unique(stop_and_part, return_inverse=True)
        other = np.zeros(len(keys), dtype=np.int64)
        other[row] = needed[own]
        entries = (row, own, 1), (np.arange(len(keys)), other, -1)
        return ConstraintBlock.of(name, self.width, np.zeros(len(keys)), *entries)

    def values_of(self, work: Ints) -> Floats:
        """The columns' values in this schedule."""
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

    def meanings(self) -> list[str]:
        rules, stops = self._rules, range(1, len(self._timeline) + 1)
        ids, jobs = rules.context.components.ids, rules.jobs
        pairs, setups = zip(self.stop, self.job, strict=True), rules.at_stop[0].setup_names
        return [
            *(f"{ids[jobs.component[job]]}: {jobs.name[job]} at stop {stop + 1}" for stop, job in pairs),
            *(f"stop {stop} is used" for stop in stops),
            *(f"set-up {name} is paid at stop {stop}" for stop in stops for name in setups),
        ]


def cut_off_broken(rules: ScheduleRules, work: Ints, cuts: Cuts) -> bool:
    """Add cuts for the rules that this schedule provably breaks, and return whether there were any."""
    before = len(cuts.no_goods) + len(cuts.at_every_stop)
    for stop, own in enumerate(rules.at_stop):
        cuts.no_goods += _budget_cover_cuts(rules, work, [stop], own.resources)
    if rules.total is not None:
        cuts.no_goods += _budget_cover_cuts(rules, work, list(range(len(work))), [rules.total])
    cuts.at_every_stop += _timetable_cuts(rules, work)
    return len(cuts.no_goods) + len(cuts.at_every_stop) > before


def no_good_cut(rules: ScheduleRules, work: Ints) -> ScheduleCut:
    """The cut that excludes this one schedule."""
    weights = np.full(rules.offered.shape, -1)
    stops, parts = np.nonzero(work != NOTHING)
    weights[stops, work[stops, parts]] = 1
    return ScheduleCut(weights, len(stops) - 1)


def _budget_cover_cuts(
    rules: ScheduleRules, work: Ints, stops: list[int], resources: list[Resource]
) -> list[ScheduleCut]:
    """Cover cuts for limits that were passed, as they can be through rounding or a solver's tolerance."""
    no_goods, plans = [], [rules.plan_of(work[stop]) for stop in stops]
    for resource in resources:
        used = sum(resource.used_by(plan, rules.at_stop[0].setups_of(plan)) for plan in plans)
        if used > resource.capacity:
            amounts, weights = resource.rows[rules.size :], np.zeros(rules.offered.shape, dtype=np.int64)
            has_setups = bool(resource.setups.any())
            for stop in stops:
                done = work[stop][work[stop] != NOTHING]
                weights[stop, done] = (amounts[done] > 0) | has_setups
            count = int(weights.sum())
            if not has_setups:  # The cover extends to every job that takes as much as its largest.
                weights[stops] |= amounts >= amounts[weights.any(axis=0)].max()
            no_goods.append(ScheduleCut(weights, count - 1))
    return no_goods


def _timetable_cuts(rules: ScheduleRules, work: Ints) -> list[Resource]:
    """The capacity cuts that the stops' jobs violate or, if there are none, cover cuts."""
    stops = [
        (own.shutdown_rules, own.shutdown, jobs[jobs != NOTHING])
        for own, jobs in zip(rules.at_stop, work, strict=True)
        if own.shutdown_rules is not None and own.shutdown is not None
    ]
    capacity_cuts = {
        (own, number, weighting): own.weighted(number, weighting)
        for own, shutdown, jobs in stops
        for number, pool, _, shapes in shutdown.loads(jobs)
        if shapes and (weighting := violated_inequality(shapes, pool.people, pool.horizon))
    }
    return list(capacity_cuts.values()) or [
        own.cover(load)
        for own, shutdown, jobs in stops
        for load, _ in shutdown.overloads(jobs, HASTY)
        if load.pool.has_no_timetable(load.shapes, ENDLESS)
    ]
