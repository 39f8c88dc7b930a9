"""Importance by mean residual life (Do, Bérenguer and Borgonovo, 2019)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio, rise
from pmopt.plant.decision_context import Moment
from pmopt.plant.quadrature import life_rule


class Curves(NamedTuple):
    """Each row of `Moment.futures` at each quadrature point, and the points' weights."""

    p: Floats
    q: Floats
    weights: Floats


_curves: WeakKeyDictionary[Moment, Curves] = WeakKeyDictionary()


def life_curves(moment: Moment) -> Curves:
    if moment not in _curves:
        moment.structure.require_coherent(moment.purpose)
        rule = life_rule(moment)
        _curves[moment] = Curves(*moment.futures.lasting(rule.times), rule.weights)
    return _curves[moment]


def mean_residual_life(moment: Moment) -> float:
    p, q, weights = life_curves(moment)
    return float(weights @ moment.structure.evaluate(p[:, : moment.size], q[:, : moment.size]).reliability)


def lim(moment: Moment) -> Floats:
    """φ is linear in each r, so one pass gives every action's gain, with no large numbers subtracted."""
    p, q, weights = life_curves(moment)
    size, owners = moment.size, moment.actions.component
    slopes = moment.structure.evaluate(p[:, :size], q[:, :size]).birnbaum
    return weights @ (slopes[:, owners] * rise(p[:, owners], q[:, owners], p[:, size:], q[:, size:]))


def lim_of_groups(moment: Moment, groups: Ints, actions: Ints) -> Floats:
    p, q, weights = life_curves(moment)
    moment.structure.limit_passes(len(groups) * len(weights), moment.purpose, "`solve --objective life`")
    before = moment.structure.evaluate(p[:, None, : moment.size], q[:, None, : moment.size])
    gains = np.empty(len(groups))
    for batch in batches(len(groups), moment.size * len(weights)):
        rows = np.tile(np.arange(moment.size), (len(groups[batch]), 1))
        np.put_along_axis(rows, groups[batch], moment.size + actions[batch], axis=1)
        after = moment.structure.evaluate(p[:, rows], q[:, rows], with_birnbaum=False)
        gains[batch] = weights @ rise(
            before.reliability, before.unreliability, after.reliability, after.unreliability
        )
    return gains


@dataclass(frozen=True)
class LimCost:
    """Eq 10–12. `benefit` is the paper's h; by default it is `benefit_rate` times the gain in life."""

    benefit: Callable[[float], float] | None = None

    def of_actions(self, moment: Moment) -> Floats:
        owners = moment.actions.component
        per_cost = ratio(self._worth(moment, lim(moment)), self._costs(moment) + moment.setup_costs[owners])
        return np.where(moment.failed[owners], 0.0, per_cost)

    def of_groups(self, moment: Moment, groups: Ints, actions: Ints) -> Floats:
        setups = np.unique(moment.components.setup, return_inverse=True)[1][groups]
        first_of_its_setup = ~np.tril(setups[:, :, None] == setups[:, None, :], -1).any(axis=2)
        costs = self._costs(moment)[actions] + moment.setup_costs[groups] * first_of_its_setup
        return ratio(self._worth(moment, lim_of_groups(moment, groups, actions)), costs.sum(axis=1))

    def _costs(self, moment: Moment) -> Floats:
        priced = ~moment.failed & moment.components.maintainable
        return moment.action_costs(priced[moment.actions.component], moment.purpose)

    def _worth(self, moment: Moment, gains: Floats) -> Floats:
        if self.benefit is None:
            return moment.instance.benefit_rate * gains
        return np.array([self.benefit(gain) for gain in gains.tolist()], dtype=np.float64)
