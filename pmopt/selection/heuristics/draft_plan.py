"""A plan that is changed one component at a time and never becomes infeasible."""

from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import Kernel, inlined
from pmopt.selection.problem.problem import Problem
from pmopt.structure.incremental import Wiring, stop_if_harmless, switch
from pmopt.turnaround.pools import HASTY

# Checking timetables is slow, so a greedy pass ends this many seconds after the deadline.
LONGEST_OVERRUN = 0.3
_NO_WIRING = Wiring(*[np.zeros(0, dtype=np.int64)] * 3)


class Ledger(NamedTuple):
    """A draft's state, as arrays that a kernel can read.

    `amounts` has a row for each resource, and `room` is what is left of each. `users` counts the actions that
    need each set-up. The set-up arrays end with an entry for "no set-up", which the index −1 picks.
    """

    plan: Ints
    owner: Ints
    setup: Ints
    amounts: Any
    setup_amounts: Any
    room: Any
    users: Ints
    is_barred: Flags
    stops: Flags
    wiring: Wiring
    spare: Ints
    pending: Ints


@inlined
def _extra_usage(ledger: Ledger, resource: int, current: int, row: int) -> int:
    extra = ledger.amounts[resource, row] - ledger.amounts[resource, current]
    new, old = ledger.setup[row], ledger.setup[current]
    if new != old and ledger.users[new] == 0:
        extra += ledger.setup_amounts[resource, new]
    if new != old and ledger.users[old] == 1:
        extra -= ledger.setup_amounts[resource, old]
    return int(extra)


@inlined
def _switch_to(ledger: Ledger, row: int) -> bool:
    component = ledger.owner[row]
    current = ledger.plan[component]
    if ledger.is_barred[row]:
        return False
    for resource in range(len(ledger.room)):
        if _extra_usage(ledger, resource, current, row) > ledger.room[resource]:
            return False
    was_stopped, stops = ledger.stops[current], ledger.stops[row]
    wiring, spare, pending = ledger.wiring, ledger.spare, ledger.pending
    if was_stopped and not stops:
        switch(wiring, spare, pending, component, 1)
    elif stops and not was_stopped and not stop_if_harmless(wiring, spare, pending, component):
        return False
    for resource in range(len(ledger.room)):
        ledger.room[resource] -= _extra_usage(ledger, resource, current, row)
    ledger.users[ledger.setup[current]] -= 1
    ledger.users[ledger.setup[row]] += 1
    ledger.plan[component] = row
    return True


@Kernel
def _take_in_order(ledger: Ledger, rows: Ints, stop_at_misfit: bool, is_settled: Flags) -> None:
    for row in rows:
        if not is_settled[ledger.owner[row]]:
            is_settled[ledger.owner[row]] = _switch_to(ledger, row)
            if stop_at_misfit and not is_settled[ledger.owner[row]]:
                return


class DraftPlan:
    def __init__(self, problem: Problem, start: Ints) -> None:
        self.rules = rules = problem.rules
        self.objective = problem.objective
        self.plan = start.copy()
        self._setup_costs = np.append(rules.setup_cost, 0.0)
        resources, setups = rules.resources, len(rules.setup_cost) + 1
        dtype = np.result_type(np.int64, *(resource.rows for resource in resources))
        amounts = np.array([each.rows for each in resources], dtype).reshape(-1, len(rules.owner))
        setup_amounts = np.array([[*each.setups, 0] for each in resources], dtype).reshape(-1, setups)
        users = np.bincount(rules.setup[start] % setups, minlength=setups)
        used = amounts[:, start].sum(axis=1) + setup_amounts[:, users > 0].sum(axis=1)
        wiring = problem.structure.static.wiring if rules.run_together else _NO_WIRING
        stops = rules.is_stopped & rules.run_together
        spare, pending = wiring.spare.copy(), np.empty_like(wiring.spare)
        for component in np.flatnonzero(stops[start]).tolist():
            switch(wiring, spare, pending, component, -1)
        room = np.array([resource.capacity for resource in resources], dtype) - used
        self._ledger = Ledger(
            self.plan,
            rules.owner,
            rules.setup,
            amounts,
            setup_amounts,
            room,
            users,
            rules.stops_alone,
            stops,
            wiring,
            spare,
            pending,
        )

    def switch_to(self, row: int) -> bool:
        """Make the switch if the plan stays feasible, and say whether it was made."""
        if not self.rules.has_queues:
            return _switch_to(self._ledger, row)
        before = self.plan.copy()
        if not _switch_to(self._ledger, row):
            return False
        if self._keeps_a_timetable(before, row):
            return True
        self._undo(before[self.rules.owner[row]])
        return False

    def _undo(self, earlier: int) -> None:
        _switch_to(self._ledger, earlier)

    def _keeps_a_timetable(self, before: Ints, row: int) -> bool:
        rules, shutdown = self.rules, self.rules.shutdown
        assert shutdown is not None
        changed = rules.actions_of(np.array([row, before[rules.owner[row]]]))
        for pool in sorted(set(shutdown.pool_of[changed].tolist()) - {-1}):
            old, new = (shutdown.load(rules.actions_of(plan), pool) for plan in (before, self.plan))
            if new.pool.search(new.shapes, HASTY, near=old.shapes).starts is None:
                return False
        return True

    def is_one_step(self, rows: Ints) -> Flags:
        """Whether switching to each row is one decision, which a ranking can take or leave."""
        return np.ones(len(rows), dtype=np.bool_)

    def take_in_order(self, rows: Ints, stop_at_misfit: bool) -> None:
        """Give each component the first of its rows that fits."""
        if self.rules.has_queues:
            self._take_one_by_one(rows, stop_at_misfit)
            return
        is_huge = self._ledger.room.dtype == object  # numba cannot hold integers of more than 64 bits.
        take = _take_in_order.plain if is_huge else _take_in_order.sized(6 * len(rows))
        take(self._ledger, rows, stop_at_misfit, np.zeros(len(self.plan), dtype=np.bool_))

    def _take_one_by_one(self, rows: Ints, stop_at_misfit: bool) -> None:
        settled, clock = set(), Clock.in_force()
        for row in rows.tolist():
            if (owner := self.rules.owner[row]) not in settled:
                if self.switch_to(row):
                    settled.add(owner)
                elif stop_at_misfit or clock.overdue > LONGEST_OVERRUN:
                    return

    def _extra_amounts(self, rows: Ints, amounts: Any, setup_amounts: Any) -> Any:
        """How much more of a resource the plan would use after switching to each of these rows."""
        current, users = self.plan[self.rules.owner[rows]], self._ledger.users
        extra = amounts[rows] - amounts[current]
        if len(users) > 1:
            new, old = self.rules.setup[rows], self.rules.setup[current]
            opened, closed = (new != old) & (users[new] == 0), (new != old) & (users[old] == 1)
            extra = extra + setup_amounts[np.where(opened, new, -1)]
            extra = extra - setup_amounts[np.where(closed, old, -1)]
        return extra

    def extra_costs(self, rows: Ints) -> Floats:
        return np.asarray(self._extra_amounts(rows, self.rules.cost, self._setup_costs))

    def _own_gains(self, rows: Ints) -> Floats:
        return self.objective.gains(self.plan)[rows]

    def gains(self, rows: Ints) -> Floats:
        gains = self._own_gains(rows)
        if self.objective.spend_weight:
            setups = self._extra_amounts(rows, np.zeros(len(self.rules.cost)), self._setup_costs)
            gains -= self.objective.spend_weight * setups
        return gains

    def affordable(self, rows: Ints) -> Flags:
        amounts, setup_amounts = self._ledger.amounts, self._ledger.setup_amounts
        fits = np.ones(len(rows), dtype=np.bool_)
        for resource, room in enumerate(self._ledger.room):
            fits &= self._extra_amounts(rows, amounts[resource], setup_amounts[resource]) <= room
        return fits
