"""What a table of choices remembers of a test group, while some of the group's members lie outside it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pmopt.arrays import Ints


class SharedInterval(NamedTuple):
    """The interval that each choice gives a test group, and how many of its members the table holds."""

    picks: Ints
    members: int


Shared = dict[int, SharedInterval]


def rows_of_shared(shared: Shared, rows: Any) -> Shared:
    return {group: SharedInterval(picks[rows], members) for group, (picks, members) in shared.items()}


def agreeing(one: Shared, other: Shared) -> Any:
    """By [choice of one, choice of the other], whether they give their test groups the same intervals.

    It is simply True if they have no group in common.
    """
    agree: Any = True
    for group in one.keys() & other.keys():
        agree = agree & (one[group].picks[:, None] == other[group].picks)
    return agree


def joined_groups(one: Shared, left: Ints, other: Shared, right: Ints) -> Shared:
    shared = rows_of_shared(one, left)
    for group, (picks, members) in rows_of_shared(other, right).items():
        shared[group] = SharedInterval(picks, members + (shared[group].members if group in shared else 0))
    return shared


def linked_by_groups(groups: Sequence[Iterable[int]]) -> list[list[int]]:
    """The positions of these sets of test groups, gathered wherever they have a group in common."""
    leader, first_with = list(range(len(groups))), dict[int, int]()

    def leader_of(position: int) -> int:
        while leader[position] != position:
            position = leader[position]
        return position

    for position, own in enumerate(groups):
        for group in own:
            one, other = leader_of(first_with.setdefault(group, position)), leader_of(position)
            leader[max(one, other)] = min(one, other)
    linked: dict[int, list[int]] = {}
    for position in range(len(groups)):
        linked.setdefault(leader_of(position), []).append(position)
    return list(linked.values())
