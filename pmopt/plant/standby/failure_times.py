"""Quadrature over the times at which the failures of one sequence happen.

Each stage of the sequence is cut into panels at the kinks of the integrand. A panel starts with an instant,
whose chance of holding the failure is exact, and the rest of it gets a tanh-sinh rule. The instant takes up
what no density could show: a fixed chance, a part that fails at once, and the pole of a shape below 1.
"""

import math
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, batches, ratio
from pmopt.plant.standby.lineup import Lineup
from pmopt.plant.standby.running_lives import RunningLives
from pmopt.plant.standby.sequences import FailureSequence

# The length of an instant, as a share of the time or of the group's life, whichever is shorter.
_INSTANT = 1e-10
# The rule starts e^−50 into a panel, which is far less than an instant, and ends e^−25 before its end.
# The usual factor of sinh is π. A smaller one puts more nodes in the middle, where lives have their peaks.
_FIRST, _LAST, _FACTOR = -4.19, 3.5, 1.5
# Nodes whose chance is below this are not followed into the next stage.
_NEGLIGIBLE = 1e-21


class Cases(NamedTuple):
    """Each case is one group at one time. `life` is roughly the longest that one of its trains can last."""

    lineup: Lineup
    groups: Ints
    times: Floats
    life: Floats
    lives: list[RunningLives]

    def take(self, some: Ints) -> "Cases":
        lives = [each.take(some) for each in self.lives]
        return Cases(self.lineup, self.groups[some], self.times[some], self.life[some], lives)

    @property
    def instant(self) -> Floats:
        return np.asarray(_INSTANT * np.minimum(self.times, self.life))[:, None]

    @property
    def relevance(self) -> Floats:
        """What scales a negligible chance. Far past a group's life, a tiny p still adds to its mean life."""
        return np.asarray(self.life / np.maximum(self.times, self.life))

    def train_hazards(self, train: int, clocks: list[Floats]) -> Floats:
        """By [case, combination within the train, node]."""
        return add_across(
            [self.lives[member].hazards(clocks[member]) for member in self.lineup.trains[train]]
        )


class Nodes(NamedTuple):
    """The group just after some failures. Arrays go by [case, node].

    Attributes:
        durations: The length of each stage so far.
        left: The time that is left.
        clocks: Each member's running time.
        chances: For each train that is down, the chance of its fate, by [case, combination, node]. Their
            product is the weight of the node.
        coarse: What turns that into the weight in a rule with half as many nodes, by node.
    """

    durations: list[Floats]
    left: Floats
    clocks: list[Floats]
    chances: dict[int, Floats]
    coarse: Floats

    def take(self, nodes: Ints) -> "Nodes":
        return Nodes(
            [each[:, nodes] for each in self.durations],
            self.left[:, nodes],
            [each[:, nodes] for each in self.clocks],
            {train: each[..., nodes] for train, each in self.chances.items()},
            self.coarse[nodes],
        )


def add_across(values: list[Floats]) -> Floats:
    """The sum for every combination of the entries on the middle axes, in C order."""
    return reduce(lambda a, b: (a[:, :, None] + b[:, None]).reshape(len(a), -1, a.shape[2]), values)


def count_nodes(density: int, depth: int) -> int:
    """The nodes of a sequence of `depth` steps whose integrand has no kinks."""
    return int(len(_unit_rule(density).weights) ** depth)


def place_nodes(cases: Cases, sequence: FailureSequence, density: int, width: int) -> Iterator[Nodes]:
    """The nodes in pieces, each small enough to hold `width` values for a node."""
    unit, kinks = _unit_rule(density), _find_kinks(cases, sequence)

    def descend(nodes: Nodes) -> Iterator[Nodes]:
        stage = len(nodes.durations)
        if stage == len(sequence.steps):
            yield nodes
            return
        if stage:
            chances = math.prod(each.max(axis=1) for each in nodes.chances.values())
            nodes = nodes.take(np.flatnonzero((chances > _NEGLIGIBLE * cases.relevance[:, None]).any(axis=0)))
        edges = _find_edges(kinks[stage], nodes, _find_latest(cases, sequence, nodes), cases.instant)
        shape = len(nodes.coarse), edges.shape[2] - 1, len(unit.weights)
        for piece in batches(math.prod(shape), len(edges) * width):
            parent, panel, point = np.unravel_index(np.arange(piece.start, piece.stop), shape)
            points = _UnitRule._make(column[point] for column in unit)
            start, end = edges[:, parent, panel], edges[:, parent, panel + 1]
            yield from descend(_take_step(cases, sequence, nodes.take(parent), start, end, points))

    clocks = [np.zeros((len(cases.times), 1))] * len(cases.lives)
    return descend(Nodes([], cases.times[:, None], clocks, {}, np.ones(1)))


class _UnitRule(NamedTuple):
    """Points between 0 and 1, with their distances from each end. The first stands for the instant."""

    before: Floats
    after: Floats
    weights: Floats
    coarse: Floats
    is_instant: Flags


@cache
def _unit_rule(density: int) -> _UnitRule:
    numbers = np.arange(np.floor(_FIRST * density), np.ceil(_LAST * density) + 1)
    logits = _FACTOR * np.sinh(numbers / density)
    before, after = 1 / (1 + np.exp(-logits)), 1 / (1 + np.exp(logits))
    weights = _FACTOR * np.cosh(numbers / density) * before * after / density
    coarse = np.where(numbers % 2, 0.0, 2.0)
    is_instant = np.arange(len(numbers) + 1) == 0
    return _UnitRule(
        np.r_[0.0, before], np.r_[1.0, after], np.r_[0.0, weights], np.r_[1.0, coarse], is_instant
    )


def _stretch(points: _UnitRule, length: Floats, life: Floats) -> tuple[Floats, Floats, Floats]:
    """The points' distances and weights on panels. Past a few lives, their spacing turns logarithmic."""
    if np.all(length <= 4 * life):
        return length * points.before, length * points.after, length * points.weights
    power = np.clip(np.log(np.maximum(length, life)) - np.log(4 * life), 1e-9, 690.0)
    ahead, behind = np.expm1(power * points.before), np.expm1(power * points.after)
    before, after = ahead / (ahead + behind), behind / (ahead + behind)
    slope = power * (2 * before * after + 1 / (ahead + behind))
    return length * before, length * after, length * slope * points.weights


def _take_step(
    cases: Cases, sequence: FailureSequence, nodes: Nodes, start: Floats, end: Floats, points: _UnitRule
) -> Nodes:
    """Let the next failure come at these points of the panels from `start` to `end`."""
    stage, lineup = len(nodes.durations), cases.lineup
    step, rates = sequence.steps[stage], sequence.rates[cases.groups, stage]
    instant = np.minimum(end - start, cases.instant)
    before, after, weights = _stretch(points, end - start - instant, cases.life[:, None])
    passed = np.where(points.is_instant, 0.0, instant + before)
    # If several trains fail in one instant, the first of them counts. So those ahead must outlast it.
    clocks = [
        clock + rate[:, None] * start + rate[:, None] * (instant + before if train < step.failing else passed)
        for clock, rate, train in zip(nodes.clocks, rates.T, lineup.train_of, strict=True)
    ]
    hazards, growths, jumps = [], [], []
    at = np.flatnonzero(points.is_instant)
    for member, chance in zip(lineup.trains[step.failing], step.chances[cases.groups].T, strict=True):
        lives, clock, rate = cases.lives[member], clocks[member], rates[:, [member]]
        hazards.append(lives.hazards(clock))
        growth = lives.growths(clock, hazards[-1], rate * weights)
        if len(at):
            later = lives.hazards(clock[:, at] + rate * instant[:, at])
            growth[..., at] = np.maximum(later - hazards[-1][..., at], 0.0)
            jumps.append(growth[..., at])
        growths.append(growth * chance[:, None, None])
    failing = add_across(growths)
    if len(at):
        jump = np.maximum(add_across(jumps), 1e-300)
        failing[..., at] *= -np.expm1(-jump) / jump
    chances = nodes.chances | {step.failing: failing * np.exp(-add_across(hazards))}
    chances |= {train: np.exp(-cases.train_hazards(train, clocks)) for train in step.lost - {step.failing}}
    left = nodes.left - end + np.where(points.is_instant, end - start, after)
    return Nodes([*nodes.durations, start + passed], left, clocks, chances, nodes.coarse * points.coarse)


def _find_kinks(cases: Cases, sequence: FailureSequence) -> list[Floats]:
    """For each stage, linear forms in 1 and the durations up to it, by [case, form, coefficient].

    The integrand has a kink where a form is 0. In the last stage that is where a clock passes the end of a
    failure-free time. An earlier stage has a kink where two kinks or ends of the next one meet.
    """
    depth, count = len(sequence.steps), len(cases.times)
    rates, times = sequence.rates[cases.groups], cases.times[:, None]
    lost_at = {train: stage for stage, step in enumerate(sequence.steps) for train in step.lost}
    forms = []
    for member, (lives, train) in enumerate(zip(cases.lives, cases.lineup.train_of, strict=True)):
        own, last = rates[:, :depth, member], rates[:, depth:, member]
        for onset in lives.onset.T[(lives.onset.T > 0).any(axis=1)]:
            ahead = np.where((onset > 0) & (onset < cases.times), onset, np.nan)[:, None]
            forms.append(np.hstack((-ahead, own * (np.arange(depth) <= lost_at.get(train, depth)))))
            if train not in lost_at:
                forms.append(np.hstack((last * times - ahead, own - last)))
    if not forms:
        return [np.zeros((count, 0, stage + 2)) for stage in range(depth)]
    kinks = [np.stack(forms, axis=1)]
    for stage in range(depth - 1, 0, -1):
        ends = np.zeros((count, 2, stage + 2))
        ends[:, 0, -1], ends[:, 1], ends[:, 1, 0] = 1.0, 1.0, -cases.times
        lines = np.concatenate((kinks[0], ends), axis=1)
        one, other = (lines[:, each] for each in np.triu_indices(lines.shape[1], 1))
        kinks.insert(0, (one * other[..., -1:] - other * one[..., -1:])[..., :-1])
    return kinks


def _find_latest(cases: Cases, sequence: FailureSequence, nodes: Nodes) -> Floats:
    """How long the next stage can last, since the time runs out or some part is sure to have failed."""
    stage, latest = len(nodes.durations), nodes.left
    for member in sequence.steps[stage].at_risk:
        lives, rate = cases.lives[member], sequence.rates[cases.groups, stage, member, None]
        room = np.maximum((lives.onset + lives.longest).max(axis=1, keepdims=True) - nodes.clocks[member], 0)
        latest = np.fmin(latest, ratio(room, rate) + cases.instant)
    return latest


def _find_edges(forms: Floats, nodes: Nodes, latest: Floats, instant: Floats) -> Floats:
    """The ends of the next stage's panels, by [case, node, edge]. Empty panels pad the shorter lists."""
    left, instant = latest[..., None], instant[..., None]
    known = np.stack((np.ones(nodes.left.shape), *nodes.durations), axis=2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # A kink is put in the middle of an instant, so that rounding cannot move it out.
        roots = -(known @ forms[..., :-1].transpose(0, 2, 1)) / forms[:, None, :, -1] - instant / 2
    roots = np.sort(np.where((roots > 0) & (roots < left), roots, left), axis=2)
    roots = np.sort(np.where(np.diff(roots, prepend=-np.inf) > instant / 100, roots, left), axis=2)
    most = int((roots < left).sum(axis=2).max(initial=0))
    return np.concatenate((np.zeros(left.shape), roots[..., :most], left), axis=2)
