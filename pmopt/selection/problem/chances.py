"""The chances that a plan gives its components, with dependent groups valued as a whole."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, rise
from pmopt.errors import InputError
from pmopt.measures.lim import life_curves
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.quadrature import rule_for
from pmopt.runtime import limits
from pmopt.structure.dependent_groups import DependentGroup

MOST_COMBINATIONS = 20_000

GroupValuation = Callable[[DependentGroup, Ints], tuple[Floats, Floats]]


class GroupChances(NamedTuple):
    """A dependent group's p and q. Their last axis runs over the combinations of its members' rows.

    `rows` lists all of the members' rows in rising order. A combination's number is the sum of the `offsets`
    of the rows that it takes.
    """

    members: list[int]
    path: list[int]
    rows: Ints
    offsets: Ints
    p: Floats
    q: Floats

    def combination(self, rows: Ints) -> Ints:
        """The number of the combination in which the members take these rows, along the first axis."""
        return np.asarray(self.offsets[np.searchsorted(self.rows, rows)].sum(axis=0))

    def impose(self, p: Floats, q: Floats, group_p: Floats, group_q: Floats) -> None:
        """Overwrite the members' chances so that the static structure gives the group these.

        Only one minimal path set is left working. The group then works just when the path's first member
        does, so that member can carry the group's chance, and it has the group's Birnbaum importance.
        """
        p[..., self.members], q[..., self.members] = 0.0, 1.0
        p[..., self.path], q[..., self.path] = 1.0, 0.0
        p[..., self.path[0]], q[..., self.path[0]] = group_p, group_q


class RowChances(NamedTuple):
    """p and q for each row that a plan can take, along the last axis. Any first axis runs over times."""

    p: Floats
    q: Floats
    groups: tuple[GroupChances, ...] = ()

    def of_plan(self, plan: Ints) -> tuple[Floats, Floats]:
        """p and q by component, to be evaluated on `Structure.static`."""
        p, q = self.p[..., plan], self.q[..., plan]
        for group in self.groups:
            taken = group.combination(plan[group.members])
            group.impose(p, q, group.p[..., taken], group.q[..., taken])
        return p, q

    def extremes(self, rows: Ints, starts: Ints, best: bool) -> tuple[Floats, Floats]:
        """The same for each component at its best or worst among `rows`, which `starts` splits by owner."""
        for_p, for_q = (np.maximum, np.minimum) if best else (np.minimum, np.maximum)
        p = for_p.reduceat(self.p[..., rows], starts, axis=-1)
        q = for_q.reduceat(self.q[..., rows], starts, axis=-1)
        for group in self.groups:
            group.impose(p, q, for_p.reduce(group.p, axis=-1), for_q.reduce(group.q, axis=-1))
        return p, q

    def system_rises(self, plan: Ints, owner: Ints, birnbaum: Floats) -> Floats:
        """For each row, the exact rise in the system's p if the plan switches to it.

        The system's p is linear in each component's or group's, with the plan's `birnbaum` as the slope.
        """
        current = plan[owner]
        rises = birnbaum[..., owner] * rise(self.p[..., current], self.q[..., current], self.p, self.q)
        for group in self.groups:
            now = group.combination(plan[group.members, None])
            after = now + group.offsets - group.combination(current[None, group.rows])
            own = rise(group.p[..., now], group.q[..., now], group.p[..., after], group.q[..., after])
            rises[..., group.rows] = birnbaum[..., group.path[:1]] * own
        return np.asarray(rises)

    def as_one_point(self) -> "RowChances":
        groups = tuple(group._replace(p=group.p[None], q=group.q[None]) for group in self.groups)
        return RowChances(self.p[None], self.q[None], groups)


def add_groups(context: DecisionContext, p: Floats, q: Floats, valuation: GroupValuation) -> RowChances:
    """These chances of independent rows, and each dependent group's for every combination of actions."""
    groups = []
    for gate in context.structure.group_gates:
        members, owner = gate.group.members, context.row_owners
        own_rows = [np.flatnonzero(owner == member) for member in members]
        if (count := math.prod(map(len, own_rows))) > MOST_COMBINATIONS:
            raise InputError(
                f"The members of {gate.group.name} have {count:,} combinations of actions, past the limit of "
                f"{MOST_COMBINATIONS:,}. Offer fewer actions."
            )
        offsets = np.zeros(len(owner), dtype=np.int64)
        for own in own_rows:
            count //= len(own)
            offsets[own] = count * np.arange(len(own))
        rows = np.sort(np.concatenate(own_rows))
        chances = valuation(gate.group, np.array(list(itertools.product(*own_rows))))
        groups.append(GroupChances(members, gate.minimal_path(), rows, offsets[rows], *chances))
    return RowChances(p, q, tuple(groups))


def mission_chances(context: DecisionContext) -> RowChances:
    def at_the_end(group: DependentGroup, rows: Ints) -> tuple[Floats, Floats]:
        p, q = group.chances_ahead(context, rows, np.array([context.situation.mission or 0.0]))
        return p[0], q[0]

    return add_groups(context, *context.mission_chances, at_the_end)


def life_chances(context: DecisionContext) -> tuple[RowChances, Floats]:
    """The chances at the points of a quadrature rule for the mean residual life, and the rule's weights."""
    if not context.structure.dependent_groups or context.condition.has_fixed_probability.any():
        p, q, weights = life_curves(context)  # It refuses fixed probabilities.
        return RowChances(p, q), weights
    context.structure.require_coherent(context.purpose)
    owner = context.row_owners
    rows, starts = np.argsort(owner, kind="stable"), np.searchsorted(np.sort(owner), np.arange(context.size))

    def chances_at(times: Floats) -> RowChances:
        p, q = context.futures.lasting(times)
        return add_groups(context, p, q, lambda group, rows: group.chances_ahead(context, rows, times))

    def worst_and_best(chances: RowChances) -> Floats:
        p, q = np.stack([chances.extremes(rows, starts, best) for best in (False, True)], axis=2)
        return context.structure.static.evaluate(p, q, with_birnbaum=False).reliability

    def all_curves(times: Floats) -> Floats:
        # A spare outlasts each member's own curve, so the rule must follow the groups' curves too.
        chances = chances_at(times)
        system, parts = worst_and_best(chances), np.hstack([chances.p, *(each.p for each in chances.groups)])
        return np.hstack((system, (parts + 1e-5) * system[:, 1:]))

    most_points = limits.CURVE_VALUES // all_curves(np.ones(1)).size
    rule = rule_for(context, lambda times: worst_and_best(chances_at(times)), all_curves, most_points)
    return chances_at(rule.times), rule.weights
