"""A Lagrangian bound over all of a node's choices for its supplies at once.

At given prices, the best that the other groups can do is a maximum of functions that are linear in each
supply's reliability, and so is convex along each. It therefore lies below the multilinear interpolation of
its values at the corners, where each supply is at its best or its worst.
"""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, batches, first_best, owners_of
from pmopt.selection.exact.dominance import upper_hull
from pmopt.selection.exact.spatial_bnb.envelope import Plane
from pmopt.selection.exact.spatial_bnb.model import SumModel, Supplies, all_states
from pmopt.selection.problem.knapsack import Knapsack

MOST_WORK, MOST_COMBINATIONS = 3e6, 300_000


class SupplyBound(NamedTuple):
    """No plan exceeds `bound` less its other groups' `loss`, or less the `loss` of any one supply's choice.

    `best` has the choice for each supply that attains the bound. Choices go by their position among those
    alive.
    """

    bound: float
    loss: Floats
    best: Ints


def supply_bound(
    model: SumModel, supplies: Supplies, choices: Ints, knapsack: Knapsack, plane: Plane, prices: Floats
) -> SupplyBound:
    """`plane` overestimates the curve without its weights. The supplies are the knapsack's first groups."""
    count, starts = len(supplies.groups), knapsack.starts
    net = knapsack.value - knapsack.usage @ prices
    p, q = supplies.p[choices[: starts[count]]], supplies.q[choices[: starts[count]]]
    own = [np.arange(starts[group], starts[group + 1]) for group in range(count)]
    risk = np.concatenate([supplies.losses(choices[each]) for each in own])
    hulls = [each[upper_hull(risk[each], net[each])] for each in own]
    varied = _worth_varying(hulls, risk, len(choices))
    corners = np.tile([each[risk[each].argmin()] for each in own], (2 ** len(varied), 1))
    worst = [own[group][risk[own[group]].argmax()] for group in varied]
    corners[:, varied] = np.where(all_states(len(varied)), worst, corners[:, varied])

    chances = supplies.chances(p[corners], q[corners])
    weights = chances[:, :-1] * model.weights
    values = weights @ plane.heights + model.when_down * chances[:, -1]
    size = float(np.abs(values).max())
    rest, rest_starts = slice(starts[count], None), starts[count:] - starts[count]
    terms, loss = model.terms[choices[rest], :, 0], np.zeros(len(choices))
    loss[rest] = np.inf
    for batch in batches(len(corners), len(terms)):
        if not len(terms):  # The supplies are the only groups.
            break
        worth = (weights[batch] * plane.slopes[:, 0]) @ terms.T + net[rest]
        tops = np.maximum.reduceat(worth, rest_starts[:-1], axis=1)
        values[batch] += tops.sum(axis=1)
        size = max(size, float(np.abs(tops).sum(axis=1).max()))
        np.minimum(loss[rest], (tops[:, owners_of(rest_starts)] - worth).min(axis=0), out=loss[rest])

    # The corners count the first varied supply in their lowest bit, and so in their last axis.
    merits = values.reshape((2,) * len(varied)).T
    for group in varied:
        hull = hulls[group]
        shares = risk[hull] / risk[hull[-1]]
        merits = merits[0, ..., None] * (1 - shares) + merits[1, ..., None] * shares + net[hull]
    best = first_best(net[: starts[count]], starts[: count + 1])
    loss[: starts[count]] = net[best][owners_of(starts[: count + 1])] - net[: starts[count]]
    top, others = float(merits.max()), float(np.delete(net[best], varied).sum())
    positions = np.unravel_index(merits.argmax(), merits.shape)
    for axis, (group, position) in enumerate(zip(varied, positions, strict=True)):
        hull, alive = hulls[group], own[group]
        beside = np.moveaxis(merits, axis, 0).reshape(len(hull), -1).max(axis=1) - net[hull]
        loss[alive] = top - np.interp(risk[alive], risk[hull], beside) - net[alive]
        best[group] = hull[position]
    spent = float(prices @ knapsack.capacity)
    size += abs(spent) + float(np.abs(net[: starts[count]]).sum())
    return SupplyBound(top + others + spent + 1e-13 * size, loss, best)


def _worth_varying(own: list[Ints], risk: Floats, alive: int) -> list[int]:
    """The supplies whose choices differ most, as many as the limits on work allow.

    Each other supply counts at its best reliability and its least cost, which only raises the bound.
    """
    varied: list[int] = []
    for group in np.argsort([-risk[each].max() for each in own]).tolist():
        combinations = math.prod(len(own[each]) for each in (*varied, group))
        fits = 2 ** (len(varied) + 1) * alive <= MOST_WORK and combinations <= MOST_COMBINATIONS
        if risk[own[group]].max() > 0 and (fits or not varied):
            varied.append(group)
    return varied
