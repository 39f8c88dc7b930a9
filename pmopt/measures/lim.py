"""Importance by mean residual life (Do, Bérenguer and Borgonovo, 2019)."""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from pmopt.arrays import Floats, Ints, batches, ratio, rise
from pmopt.errors import spell_call
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.quadrature import life_rule

_curves: WeakKeyDictionary[DecisionContext, tuple[Floats, Floats, Floats]] = WeakKeyDictionary()


def life_curves(context: DecisionContext) -> tuple[Floats, Floats, Floats]:
    """p and q for each row of `context.futures` at each quadrature point, and the points' weights."""
    if context not in _curves:
        context.structure.require_coherent(context.purpose)
        rule = life_rule(context)
        _curves[context] = (*context.futures.lasting(rule.times), rule.weights)
    return _curves[context]


def mean_residual_life(context: DecisionContext) -> float:
    p, q, weights = life_curves(context)
    return float(weights @ context.structure.evaluate(p[:, : context.size], q[:, : context.size]).reliability)


def lim(context: DecisionContext) -> Floats:
    """Each action's gain in mean residual life.

    The system's reliability is linear in each component's, so Birnbaum's measure gives every gain in one
    pass, and no two large lives need to be subtracted.
    """
    p, q, weights = life_curves(context)
    size, owners = context.size, context.actions.component
    slopes = context.structure.evaluate(p[:, :size], q[:, :size]).birnbaum
    return weights @ (slopes[:, owners] * rise(p[:, owners], q[:, owners], p[:, size:], q[:, size:]))


def lim_of_groups(context: DecisionContext, groups: Ints, actions: Ints) -> Floats:
    p, q, weights = life_curves(context)
    instead = spell_call("solve", objective="life")
    context.structure.limit_passes(len(groups) * len(weights), context.purpose, instead)
    before = context.structure.evaluate(p[:, None, : context.size], q[:, None, : context.size])
    gains = np.empty(len(groups))
    for batch in batches(len(groups), context.size * len(weights)):
        rows = np.tile(np.arange(context.size), (len(groups[batch]), 1))
        np.put_along_axis(rows, groups[batch], context.size + actions[batch], axis=1)
        after = context.structure.evaluate(p[:, rows], q[:, rows], with_birnbaum=False)
        rises = rise(before.reliability, before.unreliability, after.reliability, after.unreliability)
        gains[batch] = weights @ rises
    return gains


@dataclass(frozen=True)
class LimCost:
    """The benefit per cost (Eq 10–12). `benefit` is the paper's h, by default `benefit_rate` × the gain."""

    benefit: Callable[[float], float] | None = None

    def of_actions(self, context: DecisionContext) -> Floats:
        owners = context.actions.component
        worth, costs = self._worth(context, lim(context)), self._costs(context) + context.setup_costs[owners]
        return np.where(context.failed[owners], 0.0, ratio(worth, costs))

    def of_groups(self, context: DecisionContext, groups: Ints, actions: Ints) -> Floats:
        setups = np.unique(context.components.labels["setup"], return_inverse=True)[1][groups]
        first_of_its_setup = ~np.tril(setups[:, :, None] == setups[:, None, :], -1).any(axis=2)
        costs = self._costs(context)[actions] + context.setup_costs[groups] * first_of_its_setup
        return ratio(self._worth(context, lim_of_groups(context, groups, actions)), costs.sum(axis=1))

    def _costs(self, context: DecisionContext) -> Floats:
        priced = ~context.failed & context.components.maintainable
        return context.action_costs(priced[context.actions.component], context.purpose)

    def _worth(self, context: DecisionContext, gains: Floats) -> Floats:
        if self.benefit is None:
            return context.instance.benefit_rate * gains
        return np.array([self.benefit(gain) for gain in gains.tolist()], dtype=np.float64)
