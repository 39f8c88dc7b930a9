"""The test interval that each row of a plan sets, and the rule that a test group has one interval."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.plant.decision_context import DecisionContext
from pmopt.selection.problem.amounts import exact, exact_total, total_of


class IntervalRows:
    """An interval is known by its position among the situation's, so the last is the longest and cheapest.

    `of_row` is −1 for a row that sets none. A part's rows for one job follow each other in that order.
    A row buys a number of `tests`, each at its `test_cost`.
    `shared` has the members of each test group in which several parts take one choice, by its first part.
    """

    def __init__(self, context: DecisionContext) -> None:
        self._context, tests, size = context, context.tests, context.size
        self.choices = context.situation.test_intervals or ()
        self.of_row: Ints = np.append(np.full(size, -1), context.interval_actions.interval)
        self.tests: Ints = np.append(np.zeros(size, dtype=np.int64), context.interval_actions.tests)
        self.test_cost: Floats = tests.cost[context.row_owners] * (self.tests > 0)
        self.parts: Ints = np.flatnonzero(tests.is_chosen)
        self.is_cheapest: Flags = (self.of_row < 0) | (self.of_row == len(self.choices) - 1)
        members: dict[int, list[int]] = {}
        for part in self.parts.tolist():
            members.setdefault(int(tests.group[part]), []).append(part)
        self.shared = {own[0]: np.array(own) for own in members.values() if len(own) > 1}
        self.group_of: Ints = np.full(size, -1)
        for first, own in self.shared.items():
            self.group_of[own] = first

    @cached_property
    def cheapest(self) -> Ints:
        """The plan with no work, and the longest interval for every part."""
        plan = np.arange(self._context.size)
        plan[self.parts] = len(plan) + self._context.action_starts[self.parts] + len(self.choices) - 1
        return plan

    def with_interval(self, rows: Any, interval: Any) -> Any:
        """The rows that do the same work with this interval. A row that sets none stays as it is."""
        own = self.of_row[rows]
        return rows + np.where(own < 0, 0, interval - own)

    def following(self, plan: Ints, leaders: Iterable[int]) -> Ints:
        """The plan in which the other members of their test groups take these parts' intervals."""
        plan, leading = plan.copy(), list(leaders)
        for part in (each for each in leading if self.group_of[each] >= 0):
            others = np.setdiff1d(self.shared[int(self.group_of[part])], leading)
            plan[others] = self.with_interval(plan[others], self.of_row[plan[part]])
        return plan

    def agree_with(self, fixed: Mapping[int, int]) -> Flags:
        """The rows that give each of these test groups this interval."""
        wanted = np.full(self._context.size, -1)
        for group, interval in fixed.items():
            wanted[self.shared[group]] = interval
        own = wanted[self._context.row_owners]
        return np.asarray((own < 0) | (own == self.of_row))

    def split_groups(self, plan: Ints) -> list[int]:
        """The test groups whose members have different intervals in this plan."""
        if not self.shared:
            return []
        own = self.of_row[plan]
        return list(np.unique(self.group_of[(self.group_of >= 0) & (own != own[self.group_of])]).tolist())

    def faults(self, plan: Ints) -> Iterator[str]:
        listed = self._context.components.listed
        if len(lacking := self.parts[self.of_row[plan[self.parts]] < 0]):
            yield f"it gives {listed(lacking)} none of the `test_intervals`"
        for group in self.split_groups(plan):
            yield f"it gives {listed(self.shared[group])} different intervals, though they share their tests"

    def job_names(self, rows: Ints) -> Any:
        """The names of the work in these rows, without their intervals."""
        context = self._context
        return context.jobs.name[context.interval_actions.job[rows - context.size]]

    def of_plan(self, plan: Ints) -> dict[str, float] | None:
        """Each chosen part's interval by id. A part that is left as it is has today's."""
        if not self.choices:
            return None
        ids, today = self._context.components.ids, self._context.tests.interval
        own = zip(self.parts.tolist(), self.of_row[plan[self.parts]].tolist(), strict=True)
        return {ids[part]: self.choices[at] if at >= 0 else float(today[part]) for part, at in own}

    def cost_of(self, plan: Ints) -> float | None:
        """What all tests cost over the mission, if there are any and it is known."""
        context, mission = self._context, self._context.situation.mission
        if mission is None or not context.tests.is_tested.any():
            return None
        today = context.tests.costs_over(mission)[self.of_row[plan] < 0]
        return float(self.spend(plan)) + float(f"{today.sum():.14g}")

    def spend(self, plan: Ints) -> Decimal:
        """What the tests that the plan chooses cost."""
        rows = plan[self.parts]
        bought = zip(self.tests[rows].tolist(), self.test_cost[rows].tolist(), strict=True)
        return exact_total(total_of(count, exact(each)) for count, each in bought)
