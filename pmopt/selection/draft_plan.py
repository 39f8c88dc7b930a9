"""A plan that is changed one component at a time and never becomes infeasible."""

from typing import Any

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.selection.problem import Problem


class DraftPlan:
    def __init__(self, problem: Problem, start: Ints) -> None:
        self.rules = rules = problem.rules
        self.objective = problem.objective
        self.plan = start.copy()
        # One more entry stands for "no set-up", which is what −1 picks.
        self._users = np.bincount(rules.setup[start] % (len(rules.setup_cost) + 1), minlength=len(rules.setup_cost) + 1)
        self._setup_cost = np.append(rules.setup_cost, 0.0)
        self._amounts = [(resource.rows, np.append(resource.setups, 0)) for resource in rules.resources]
        self._room = [
            int(resource.capacity - resource.rows[start].sum() - resource.setups[rules.setups_of(start)].sum())
            for resource in rules.resources
        ]
        stopped = np.flatnonzero(rules.moment.idle | (start >= rules.size)).tolist()
        self._running = problem.structure.running_without(stopped) if rules.run_together else None

    def _extra(self, rows: Any, amounts: Any, setup_amounts: Any) -> Any:
        """How much more the plan would use after switching to each of these rows."""
        current = self.plan[self.rules.owner[rows]]
        extra = amounts[rows] - amounts[current]
        if len(setup_amounts) > 1:
            new, old = self.rules.setup[rows], self.rules.setup[current]
            opened, closed = (new != old) & (self._users[new] == 0), (new != old) & (self._users[old] == 1)
            extra = extra + setup_amounts[np.where(opened, new, -1)] - setup_amounts[np.where(closed, old, -1)]
        return extra

    def extra_costs(self, rows: Ints) -> Floats:
        return np.asarray(self._extra(rows, self.rules.cost, self._setup_cost))

    def gains(self, rows: Ints) -> Floats:
        gains = self.objective.gains(self.plan)[rows]
        if self.objective.spend_weight:
            gains -= self.objective.spend_weight * self._extra(rows, np.zeros(len(self.rules.cost)), self._setup_cost)
        return gains

    def affordable(self, rows: Ints) -> Flags:
        fits = np.ones(len(rows), dtype=np.bool_)
        for amounts, room in zip(self._amounts, self._room, strict=True):
            fits &= self._extra(rows, *amounts) <= room
        return fits

    def switch_to(self, row: int) -> bool:
        """Make the switch if the plan stays feasible, and say whether it was made."""
        rules = self.rules
        component = rules.owner[row]
        current = self.plan[component]
        room = [room - int(self._extra(row, *amounts)) for amounts, room in zip(self._amounts, self._room, strict=True)]
        if min(room, default=0) < 0 or rules.stops_alone[row]:
            return False
        if self._running is not None and rules.is_action[row] != rules.is_action[current] and not rules.moment.idle[component]:
            if not rules.is_action[row]:
                self._running.restart(component)
            elif not self._running.stop_if_harmless(component):
                return False
        self._users[rules.setup[current]] -= 1
        self._users[rules.setup[row]] += 1
        self.plan[component], self._room = row, room
        return True
