"""A draft plan that chooses test intervals too. When one part of a test group moves, the rest follow."""

from typing import Any

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.selection.heuristics.draft_plan import DraftPlan
from pmopt.selection.problem.problem import Problem


def draft_of(problem: Problem, start: Ints) -> DraftPlan:
    return (IntervalDraft if len(problem.rules.intervals.parts) else DraftPlan)(problem, start)


class IntervalDraft(DraftPlan):
    """A group's gain is the sum of its members' gains, each by its own importance averaged over time."""

    def switch_to(self, row: int) -> bool:
        intervals, before = self.rules.intervals, self.plan.copy()
        wanted = before.copy()
        wanted[self.rules.owner[row]] = row
        wanted = intervals.following(wanted, [self.rules.owner[row]])
        # The switches that save money come first, so no step spends more than the last one does.
        parts = np.flatnonzero(wanted != before)
        parts = parts[
            np.argsort(self.rules.cost[wanted[parts]] - self.rules.cost[before[parts]], kind="stable")
        ]
        for done, part in enumerate(parts.tolist()):
            if not super().switch_to(wanted[part]):
                for earlier in parts[:done][::-1].tolist():
                    self._undo(before[earlier])
                return False
        return True

    def is_one_step(self, rows: Ints) -> Flags:
        """A step changes either the work or the interval, and only a group's first part sets its interval."""
        intervals, owners = self.rules.intervals, self.rules.owner[rows]
        current = self.plan[owners]
        keeps_interval = intervals.of_row[rows] == intervals.of_row[current]
        keeps_work = intervals.with_interval(current, intervals.of_row[rows]) == rows
        leads = (intervals.group_of[owners] < 0) | (intervals.group_of[owners] == owners)
        return np.asarray(keeps_interval | (keeps_work & leads))

    def take_in_order(self, rows: Ints, stop_at_misfit: bool) -> None:
        """Give each part the first of its jobs that fits, and take each interval that fits and is shorter."""
        intervals, has_work = self.rules.intervals, set()
        for row in rows.tolist():
            owner = int(self.rules.owner[row])
            now = intervals.of_row[self.plan[owner]]
            if self.rules.is_action[row] and owner not in has_work:
                is_taken = self.switch_to(intervals.with_interval(row, now))
                has_work |= {owner} if is_taken else set()
            elif not self.rules.is_action[row] and intervals.of_row[row] < now:
                is_taken = self.switch_to(intervals.with_interval(self.plan[owner], intervals.of_row[row]))
            else:
                continue
            if stop_at_misfit and not is_taken:
                return

    def _of_followers(self, rows: Ints, changes: Any) -> Any:
        """For a switch to each row, the sum of these changes over the rest of its test group."""
        intervals = self.rules.intervals
        members, group = np.flatnonzero(intervals.group_of >= 0), intervals.group_of[self.rules.owner[rows]]
        own = np.zeros((self.rules.size, len(intervals.choices)), dtype=changes.dtype)
        own[members] = changes[intervals.with_interval(self.plan[members, None], np.arange(own.shape[1]))]
        totals = np.zeros_like(own)
        np.add.at(totals, intervals.group_of[members], own[members])
        interval = intervals.of_row[rows]
        return np.where(group >= 0, totals[group, interval] - own[self.rules.owner[rows], interval], 0)

    def _extra_amounts(self, rows: Ints, amounts: Any, setup_amounts: Any) -> Any:
        changes = amounts - amounts[self.plan[self.rules.owner]]
        return super()._extra_amounts(rows, amounts, setup_amounts) + self._of_followers(rows, changes)

    def _own_gains(self, rows: Ints) -> Floats:
        intervals, gains = self.rules.intervals, self.objective.gains(self.plan)
        total = gains[rows] + self._of_followers(rows, gains)
        # The sum is only an estimate, and could send a group to and fro if a longer interval could gain too.
        owners = self.rules.owner[rows]
        is_longer = (intervals.group_of[owners] >= 0) & (
            intervals.of_row[rows] > intervals.of_row[self.plan[owners]]
        )
        return np.asarray(np.where(is_longer, np.minimum(total, 0), total))
