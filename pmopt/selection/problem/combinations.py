"""The combinations of rows that the members of standby groups can take, numbered in one run."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, starts_of
from pmopt.errors import InputError, spell
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.combinations import GroupValues, Valuation, value_groups
from pmopt.plant.standby.groups import StandbyGroup
from pmopt.runtime import limits

# In a group with no more combinations than this, even the barred actions are valued.
SMALL_GROUP = 256


def rows_to_value(context: DecisionContext, allowed: Flags) -> Ints:
    """The allowed rows, those that leave a part alone, and all those of a small group.

    A group's values depend slightly on which rows are valued together. This way, lifting a bar on the work in
    a small group changes no plan's value.
    """
    owner, is_small = context.row_owners, np.zeros(context.size, dtype=np.bool_)
    counts = np.bincount(owner).tolist()
    for group in context.standby.groups:
        is_small[group.members] = math.prod(counts[member] for member in group.members) <= SMALL_GROUP
    return np.flatnonzero(allowed | is_small[owner] | (np.arange(len(owner)) < context.size))


class Combinations:
    """Only the `wanted` rows are combined, and one that changes nothing counts as leaving its part alone.

    Group g has the combinations from `starts[g]` up to `starts[g + 1]`. The one that a plan takes lies as far
    beyond that start as the `offsets` of its members' rows add up to.
    """

    def __init__(self, context: DecisionContext, groups: Sequence[StandbyGroup], wanted: Ints) -> None:
        self._context, self.groups = context, groups
        self.members: Ints = np.array([each for group in groups for each in group.members], dtype=np.int64)
        sizes = np.array([len(group.members) for group in groups], dtype=np.int64)
        self._first_members = starts_of(sizes)[:-1]
        owner, group_of = context.row_owners, np.full(context.size, -1)
        group_of[self.members] = np.repeat(np.arange(len(groups)), sizes)
        self.is_member: Flags = group_of >= 0
        self.rows: Ints = np.flatnonzero(self.is_member[owner])
        self.group_of_row: Ints = group_of[owner[self.rows]]

        self._counts_as = np.arange(len(owner))
        if groups:
            is_idle_work = context.changes_nothing | context.failed[context.actions.component]
            self._counts_as[context.size :][is_idle_work] = context.actions.component[is_idle_work]
        listed = np.unique(self._counts_as[wanted[self.is_member[owner[wanted]]]])
        self._is_valued = np.isin(self._counts_as, listed) | ~self.is_member[owner]
        self._choices: dict[int, list[int]] = {member: [] for member in self.members.tolist()}
        for row, member in zip(listed.tolist(), owner[listed].tolist(), strict=True):
            self._choices[member].append(row)
        self._counts = [math.prod(len(self._choices[each]) for each in group.members) for group in groups]
        self.count = sum(self._counts)

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self._counts)

    @cached_property
    def offsets(self) -> Ints:
        offsets = [0] * len(self._counts_as)
        for group, stride in zip(self.groups, self._counts, strict=True):
            for member in group.members:
                stride //= len(self._choices[member])
                for place, row in enumerate(self._choices[member]):
                    offsets[row] = place * stride
        return np.array(offsets, dtype=np.int64)[self._counts_as]

    @cached_property
    def leaders(self) -> Ints:
        """The first member of each group."""
        return self.members[self._first_members]

    def covers(self, rows: Ints) -> bool:
        return bool(self._is_valued[rows].all())

    def taken_by(self, plan: Ints) -> Ints:
        """The combination that the plan takes in each group."""
        rows = plan[self.members]
        assert self.covers(rows), "The plan takes a row that was left out of the combinations."
        return np.asarray(self.starts[:-1] + np.add.reduceat(self.offsets[rows], self._first_members))

    def switches(self, plan: Ints) -> tuple[Ints, Ints]:
        """For each of `rows`, its group's combination under the plan, and after a switch to that row."""
        now, current = self.taken_by(plan)[self.group_of_row], plan[self._context.row_owners[self.rows]]
        return now, now + self.offsets[self.rows] - self.offsets[current]

    def value(self, valuation: Valuation, points: int) -> list[GroupValues]:
        """Each group's values. `points` is the number of times at which the valuation gives chances."""
        self._context.standby.require_few_spares()
        self._refuse_too_many(points)
        rows = {member: np.array(own) for member, own in self._choices.items()}
        return value_groups(self._context, self.groups, rows, valuation) if self.groups else []

    def _refuse_too_many(self, points: int) -> None:
        most = max(self._counts, default=0)
        if most > limits.GROUP_COMBINATIONS:
            excess = f"past the limit of {limits.GROUP_COMBINATIONS:,}"
        elif self.count * points > limits.CURVE_VALUES:
            excess = f"and at {points:,} times all groups pass the limit of {limits.CURVE_VALUES:,} values"
        else:
            return
        raise InputError(
            f"{self._context.instance.source}: the parts of {self.groups[self._counts.index(most)].name} "
            f"have {most:,} combinations of actions, {excess}. Offer fewer actions, or leave some of those "
            f"parts out with {spell('skip')}."
        )

    def weighted_sums(self, amounts: Sequence[Floats], weights: Floats) -> Floats:
        """For each combination, the sum of its members' amounts, each times its component's weight."""
        pairs = zip(self.groups, amounts, strict=True)
        return np.concatenate([np.zeros(0), *(own @ weights[list(group.members)] for group, own in pairs)])
