"""The chances that a plan gives its components, with each standby group valued as a whole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, rise
from pmopt.plant.standby.combinations import GroupValues
from pmopt.selection.problem.combinations import Combinations


class GroupChances(NamedTuple):
    """p and q by [time, combination]."""

    combinations: Combinations
    p: Floats
    q: Floats


class RowChances(NamedTuple):
    """p and q by [time, row], for each row that a plan can take.

    A standby group's leader carries the whole group's chance. The other members of just enough trains always
    work and the rest are down, so the static structure gives the group that chance, and gives the leader the
    group's Birnbaum importance.
    """

    p: Floats
    q: Floats
    groups: GroupChances | None = None

    def of_plan(self, plan: Ints) -> tuple[Floats, Floats]:
        """p and q by [time, component], to be evaluated on `Structure.static`."""
        p, q = self.p[:, plan], self.q[:, plan]
        if self.groups is not None:
            combinations, group_p, group_q = self.groups
            taken = combinations.taken_by(plan)
            p[:, combinations.leaders], q[:, combinations.leaders] = group_p[:, taken], group_q[:, taken]
        return p, q

    def extremes(self, rows: Ints, starts: Ints, best: bool) -> tuple[Floats, Floats]:
        """The same for each component at its best or worst among `rows`, which `starts` splits by owner."""
        for_p, for_q = (np.maximum, np.minimum) if best else (np.minimum, np.maximum)
        p = for_p.reduceat(self.p[:, rows], starts, axis=1)
        q = for_q.reduceat(self.q[:, rows], starts, axis=1)
        if self.groups is not None:
            combinations, group_p, group_q = self.groups
            p[:, combinations.leaders] = for_p.reduceat(group_p, combinations.starts[:-1], axis=1)
            q[:, combinations.leaders] = for_q.reduceat(group_q, combinations.starts[:-1], axis=1)
        return p, q

    def system_rises(self, plan: Ints, owner: Ints, slopes: Floats) -> Floats:
        """By [time, row], the exact rise in the system's p if the plan switches to that row.

        The system's p is linear in each component's or group's, with these `slopes` under the plan.
        """
        current = plan[owner]
        rises = slopes[:, owner] * rise(self.p[:, current], self.q[:, current], self.p, self.q)
        if self.groups is not None:
            combinations, p, q = self.groups
            now, after = combinations.switches(plan)
            own = rise(p[:, now], q[:, now], p[:, after], q[:, after])
            rises[:, combinations.rows] = slopes[:, combinations.leaders[combinations.group_of_row]] * own
        return np.asarray(rises)


def with_groups(
    p: Floats, q: Floats, owner: Ints, combinations: Combinations, values: Sequence[GroupValues]
) -> RowChances:
    """These chances of independent rows, together with the values of each group."""
    if not values:
        return RowChances(p, q)
    works = np.zeros(len(combinations.is_member))
    for group in combinations.groups:
        works[list(group.members[: sum(group.lineup.sizes[: group.lineup.needed])])] = 1.0
    is_member = combinations.is_member[owner]
    groups = GroupChances(combinations, np.hstack([v.p for v in values]), np.hstack([v.q for v in values]))
    return RowChances(np.where(is_member, works[owner], p), np.where(is_member, 1 - works[owner], q), groups)
