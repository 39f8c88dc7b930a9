"""What makes a schedule feasible: the rules of a stopped plant at each stop, and those that span them."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats
from pmopt.errors import InputError
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.lifetimes import Condition
from pmopt.scheduling.problem.timeline import Timeline
from pmopt.selection.problem.amounts import exact, exact_sum, format_amount, units_within, whole_units
from pmopt.selection.problem.limits import Resource
from pmopt.selection.problem.rules import ROUNDING, Rules

NOTHING = -1
# This stands in place of a stop's number for the start, before any PM.
START = -1


class ScheduleRules:
    """`jobs` are the plant's actions, and the repairs of each part that is out of service.

    Such a part stays down until one of its repairs is done at a stop. Only then can it take its other
    actions.
    """

    def __init__(self, instance: Instance, timeline: Timeline, purpose: str) -> None:
        self.timeline = timeline
        self.context = context = DecisionContext(instance.at(stopped=True, mission=None), purpose)
        self.size = context.size
        regular = instance.offered_actions
        repairs = context.mends
        self.jobs = regular.merged(repairs)
        order = np.argsort(np.concatenate((regular.component, repairs.component)), kind="stable")
        self.is_repair: Flags = order >= len(regular.component)
        self.job_starts: Ints = np.searchsorted(self.jobs.component, np.arange(self.size + 1))

        if timeline.total_budget is not None or any(stop.budget is not None for stop in timeline.stops):
            self._require_costs()
        window = None if context.situation.window is None else context.window
        # A part that has failed now is back in service by any later stop.
        failed = () if timeline.lead else context.situation.failed
        self._first = context.instance.at(out_of_service=(), failed=failed, window=window)
        self._later = self._first.at(failed=(), must=(), nearby=False)
        alike: dict[tuple[Any, ...], Rules] = {}
        self.at_stop: list[Rules] = []
        for number, stop in enumerate(timeline.stops):
            if (key := (number == 0, stop.budget, stop.hours, stop.crew)) not in alike:
                alike[key] = self.of_stop(number)
            self.at_stop.append(alike[key])
        self.cost: Floats = np.nan_to_num(self.jobs.cost)
        self.setup: Ints = self.at_stop[0].setup[self.size :]
        self.setup_cost: Floats = self.at_stop[0].setup_cost

    def _require_costs(self) -> None:
        context = self.context
        is_open = context.components.maintainable & ~context.components.marked(context.situation.skip)
        context.action_costs((is_open & ~context.failed)[context.actions.component], "a budget")
        if self.timeline.times[-2] > 0:
            is_unpriced = np.isin(np.arange(self.size), self.jobs.component[np.isnan(self.jobs.cost)])
            context.components.refuse_missing(is_open & is_unpriced, "pm_cost", "a budget")

    def of_stop(self, number: int, **changes: Any) -> Rules:
        """The rules for a plan at one stop. Jobs have the same numbers at every stop."""
        stop = self.timeline.stops[number]
        limits: dict[str, Any] = {"budget": stop.budget, "hours": stop.hours, "crew": stop.crew}
        instance = self._later if number else self._first
        context = DecisionContext(instance.at(**limits | changes), self.context.purpose)
        context.jobs = self.jobs._replace(cost=np.nan_to_num(self.jobs.cost))
        context.structure = context.grouped_structure = self.context.structure
        if number == 0:
            context.is_nearby = self.context.is_nearby
        return Rules(context, with_max_interval=False)

    def plan_of(self, jobs: Ints) -> Ints:
        return np.where(jobs == NOTHING, np.arange(self.size), self.size + jobs)

    def jobs_named(self, part: int, is_first: bool) -> dict[str, int]:
        """The jobs, by name, that the part may take as its first job or as a later one."""
        needs_repair = is_first and self.context.out_of_service[part]
        own = range(*self.job_starts[part : part + 2])
        return {self.jobs.name[job]: job for job in own if self.is_repair[job] == needs_repair}

    def no_work(self) -> Ints:
        return np.full((len(self.timeline), self.size), NOTHING)

    @cached_property
    def total(self) -> Resource | None:
        """The total budget, in the same form as a stop's budget."""
        if self.timeline.total_budget is None:
            return None
        units, unit = whole_units(np.concatenate((np.zeros(self.size), self.cost, self.setup_cost)))
        capacity = min(units_within(self.timeline.total_budget, unit), int(units.sum()) * len(self.timeline))
        rows = self.size + len(self.cost)
        return Resource("total_budget", units[:rows], units[rows:], capacity, unit)

    @cached_property
    def offered(self) -> Flags:
        """For each stop and job, whether it may be done there if nothing else is."""
        offered = np.array([rules.allowed[self.size :] for rules in self.at_stop])
        for stop, rules in enumerate(self.at_stop):
            for resource in [*rules.resources, *filter(None, [self.total])]:
                alone = resource.rows[self.size :] + np.append(resource.setups, 0)[self.setup]
                offered[stop] &= alone <= resource.capacity
        return offered & (self.timeline.most_stops > 0)

    @cached_property
    def parts(self) -> Condition:
        """The parts' condition now. One that has failed is taken as just mended."""
        context = self.context
        return context.condition.rejuvenated(
            as_floats(context.failed & (context.situation.repair == "replace"))
        )

    def refuse_unknown_wear(self) -> None:
        owners, effects = self.jobs.component, self.jobs.effect
        is_later = self.offered[self.timeline.times[:-1] > 0].any(axis=0) & ~self.is_repair
        is_undefined = is_later & (effects > 0) & (effects < 1) & ~np.isnan(self.parts.level[owners])
        if len(parts := np.unique(owners[is_undefined])):
            raise InputError(
                f"{self.context.components.place(int(parts[0]), 'level')}: the wear of {self.ids(parts)} "
                "was measured now, and is not known at a later stop, so PM that removes a share of it there "
                "has no defined effect. Give an `age` in place of `level`, or only actions with effect 1."
            )

    @cached_property
    def ages(self) -> Floats:
        return self.context.components.given("age", self.context.situation.time)

    @cached_property
    def legal(self) -> Flags:
        """By [part, s + 1, t], whether PM at stop s (or none, for s = −1) may be followed by PM at stop t.

        The last t is the horizon.
        """
        times, limit = self.timeline.times, self.context.components.given("max_interval", np.inf)
        lasts = np.hstack((-self.ages[:, None], np.tile(times[:-1], (self.size, 1))))
        # A difference of two times carries the rounding of the larger.
        rounding = ROUNDING * (limit + times[-1] if len(times) > 2 else limit)
        within = times - lasts[:, :, None] <= (limit + rounding)[:, None, None]
        within[:, 0, 0] = True  # A part that is overdue by the first stop is done there.
        within[self.at_stop[0].must, 0, 1:] = False
        return np.asarray(within & np.triu(np.ones(within.shape[1:], dtype=np.bool_)))

    def violations(self, work: Ints) -> list[str]:
        """Every rule that a schedule breaks, from the data as written."""
        found = [
            f"at stop {stop + 1}, {violation.message}"
            for stop, rules in enumerate(self.at_stop)
            if stop == 0 or np.any(work[stop] != NOTHING)
            for violation in rules.violations(self.plan_of(work[stop]))
        ]
        return [*found, *self._over_totals(work), *self._overdue(work), *self._out_of_turn(work)]

    def _over_totals(self, work: Ints) -> Iterator[str]:
        timeline, used = self.timeline, int(np.any(work != NOTHING, axis=1).sum())
        if used > timeline.most_stops:
            yield f"it uses {used} stops, and `max_stops` is {timeline.max_stops}"
        budget = timeline.total_budget
        if budget is not None and (spend := self.total_spend(work)) > exact(budget):
            yield f"it costs {format_amount(spend)}, over the `total_budget` of {format_amount(budget)}"

    def total_spend(self, work: Ints) -> Decimal:
        paid = [self.cost[work[work != NOTHING]]]
        if len(self.setup_cost):
            paid += [self.setup_cost[self.at_stop[0].setups_of(self.plan_of(jobs))] for jobs in work]
        return exact_sum(np.concatenate(paid).tolist())

    def _overdue(self, work: Ints) -> Iterator[str]:
        times, limits = self.timeline.times, self.context.components.numbers["max_interval"]
        late = []
        for part in np.flatnonzero(~np.isnan(limits)).tolist():
            stops = np.flatnonzero(work[:, part] != NOTHING)
            gaps = np.diff([-self.ages[part], *times[stops], times[-1]])
            if 0 in stops:  # A part may be overdue by the first stop, provided that it is done there.
                gaps = gaps[1:]
            if np.any(gaps > limits[part] + 2 * ROUNDING * (limits[part] + times[-1])):
                late.append(part)
        if late:
            yield f"it lets {self.ids(late)} pass the `max_interval`"

    def _out_of_turn(self, work: Ints) -> Iterator[str]:
        is_done = work != NOTHING
        is_first = is_done & (is_done.cumsum(axis=0) == 1)
        is_wrong = is_done & (self.is_repair[work] != (is_first & self.context.out_of_service))
        is_wrong |= is_done & (self.jobs.component[work] != np.arange(self.size))
        if len(parts := np.flatnonzero(is_wrong.any(axis=0))):
            yield f"it gives {self.ids(parts)} a job that does not fit its state"

    def ids(self, parts: Any) -> str:
        return self.context.components.listed(parts)


def count_jobs(work: Ints) -> int:
    return int(np.count_nonzero(work != NOTHING))


def last_stops(work: Ints) -> Ints:
    """For each stop and part, the latest stop up to it at which the part got work, or START."""
    return np.maximum.accumulate(np.where(work != NOTHING, np.arange(len(work))[:, None], START), axis=0)
