"""Presolve: the rows that solvers need, as a multiple-choice knapsack with a group for each component."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, owners_of
from pmopt.selection.problem.knapsack import Knapsack, Setup
from pmopt.selection.problem.limits import Resource
from pmopt.selection.problem.objectives import Objective
from pmopt.selection.problem.rules import Rules
from pmopt.solvers.stopping import NoPlan


class Options(NamedTuple):
    """The knapsack's choices are the options, and `rows` gives the row of a plan that each stands for.

    Its usage counts only what goes beyond the `least_usage` that every plan needs, and its value leaves out
    the constant `offset`. It keeps only resources that can run out, and set-ups that components share.
    """

    rows: Ints
    knapsack: Knapsack
    offset: float
    resources: tuple[str, ...]
    least_usage: tuple[int, ...]

    def plan_of(self, options: Any) -> Ints:
        """The plan with one of these options for each component, in whatever order they come."""
        return np.asarray(self.rows[np.sort(options, axis=0)])


class _Setups:
    """A set-up is forced if `must` needs it, and private if only one component can need it.

    The flags end with an entry for "no set-up", which −1 in `of_option` picks.
    """

    def __init__(self, rules: Rules, rows: Ints) -> None:
        self.of_option = setup = rules.setup[rows]
        price = np.append(rules.setup_cost, 0.0)
        self.is_forced = np.isin(np.arange(len(price)), setup[rules.must[rules.owner[rows]]])
        pairs = np.unique(np.stack((setup, rules.owner[rows]))[:, setup >= 0], axis=1)
        members = np.bincount(pairs[0], minlength=len(price))
        self.is_private = (members == 1) & ~self.is_forced
        self.shared = np.flatnonzero((members > 1) & ~self.is_forced & (price > 0))

    def private_share(self, amounts: Any) -> Any:
        """For each option, the amount of its set-up if no other component shares that."""
        return (np.append(amounts, 0) * self.is_private)[self.of_option]

    def forced_total(self, amounts: Any) -> Any:
        return amounts[self.is_forced[:-1]].sum()


class _ResourceColumn(NamedTuple):
    """One resource's amounts beyond the `least` that every plan uses. No plan adds more than `most`."""

    name: str
    least: int
    options: Ints
    shared_setups: Ints
    room: int
    most: int


def options_of(
    rules: Rules, objective: Objective, resources: Sequence[Resource], fixed: Mapping[int, int]
) -> Options:
    """`fixed` has the interval of each test group that a branch of the search has settled."""
    rows = _useful_rows(rules, objective, resources)
    rows = rows[rules.intervals.agree_with(fixed)[rows]]
    starts = np.searchsorted(rules.owner[rows], np.arange(rules.size + 1))
    if not np.diff(starts).all():
        raise NoPlan
    setups = _Setups(rules, rows)
    columns = [
        column
        for resource in resources
        if (column := _column(resource, rows, starts, setups)).most > column.room or resource.is_counted
    ]
    worth = -objective.spend_weight * rules.setup_cost
    knapsack = Knapsack(
        starts,
        _side_by_side([column.options for column in columns], len(rows)),
        np.array([min(column.room, column.most) for column in columns], dtype=np.int64),
        objective.linear[rows] + setups.private_share(worth),
        rules.is_action[rows].astype(np.int64),
        _shared_setups(setups, columns, worth),
    )
    names, least = tuple(column.name for column in columns), tuple(column.least for column in columns)
    return Options(rows, knapsack, float(setups.forced_total(worth)), names, least)


def _useful_rows(rules: Rules, objective: Objective, resources: Sequence[Resource]) -> Ints:
    """In order of component, the rows that are allowed, can fit and can help."""
    is_wanted = (
        objective.could_help() | ~rules.is_action | rules.must[rules.owner] | (rules.intervals.of_row >= 0)
    )
    useful = rules.allowed & ~rules.stops_alone & is_wanted
    for resource in resources:
        useful &= resource.rows <= resource.capacity
    rows = np.flatnonzero(useful)
    return rows[np.argsort(rules.owner[rows], kind="stable")]


def _column(resource: Resource, rows: Ints, starts: Ints, setups: _Setups) -> _ResourceColumn:
    amounts = resource.rows[rows] + setups.private_share(resource.setups)
    lowest = np.minimum.reduceat(amounts, starts[:-1])
    amounts, shared = amounts - lowest[owners_of(starts)], resource.setups[setups.shared]
    least = sum(lowest.tolist()) + int(setups.forced_total(resource.setups))
    if least > resource.capacity:
        raise NoPlan
    most = sum(np.maximum.reduceat(amounts, starts[:-1]).tolist()) + int(shared.sum())
    room = resource.capacity - least
    amounts, shared = np.minimum(amounts, room + 1), np.minimum(shared, room + 1)
    return _ResourceColumn(resource.name, least, amounts, shared, room, most)


def _shared_setups(setups: _Setups, columns: list[_ResourceColumn], worth: Floats) -> tuple[Setup, ...]:
    usage = _side_by_side([column.shared_setups for column in columns], len(setups.shared))
    return tuple(
        Setup(np.flatnonzero(setups.of_option == number), amounts, worth[number])
        for number, amounts in zip(setups.shared, usage, strict=True)
        if amounts.any() or worth[number]
    )


def _side_by_side(columns: list[Ints], length: int) -> Ints:
    return np.array(columns, dtype=np.int64).reshape(len(columns), length).T.copy()
