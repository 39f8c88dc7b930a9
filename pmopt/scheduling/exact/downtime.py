"""An outer approximation of the plant's unavailability, which can be made exact at any schedule.

In each period 1 − A = 1 − exp(−s), where s sums a term, −log(availability), for each station in series. A
single part's term is known for each of its states. A redundant group's unavailability is a sum of products of
its parts' probabilities, so it is convex in their logarithms, and tangents bound it from below. 1 − exp(−s)
is concave, so chords bound it from below.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, log_of
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem, Valuation
from pmopt.solvers.model import sparse_matrix

# These floors keep logarithms finite. They change no unavailability by as much as its own rounding.
LEAST_UP, LEAST_DOWN = 1e-17, 1e-40
# Past this unavailability a group's tangent would be too steep for a solver.
STEEPEST = 0.999


class Logs(NamedTuple):
    """The logarithms of the shares of time down and up."""

    down: Floats
    up: Floats

    @classmethod
    def of(cls, up: Floats, down: Floats) -> "Logs":
        return cls(np.log(np.maximum(down, LEAST_DOWN)), -term_of(up, down))


def valuation_logs(valuation: Valuation) -> Logs:
    return Logs.of(valuation.up, valuation.down)


class Tangents(NamedTuple):
    """Cuts of the form: a group's term in a period ≥ constant + of_down · log(down) + of_up · log(up).

    `term` is the index group · periods + period, and the matrices' columns are part · periods + period.
    `level` is the term's value where the tangent touches it, or 0 if it does not touch.
    """

    term: Ints
    constant: Floats
    of_down: Any
    of_up: Any
    level: Floats

    def at(self, logs: Logs) -> Floats:
        """Evaluate the right-hand sides at these logarithms, which go by [period, part]."""
        return np.asarray(self.constant + self.of_down @ logs.down.T.ravel() + self.of_up @ logs.up.T.ravel())

    def stretched(self, factors: Floats) -> "Tangents":
        """Tangents that touch where each term is this many times its `level`, as its logarithm is convex."""
        constant = factors * (self.constant - self.level * np.log(factors))
        of_down, of_up = (each.multiply(factors[:, None]).tocsr() for each in (self.of_down, self.of_up))
        return Tangents(self.term, constant, of_down, of_up, self.level * factors)


class Stations:
    """The structure's independent factors in series, each of which is a single part or a redundant group."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self._structure = structure = problem.structure
        factors = np.array(structure.factors if problem.counts_downtime else (), dtype=np.int64)
        self.is_single: Flags = np.isin(np.arange(structure.size), factors)
        self.groups: Ints = factors[factors >= structure.size]
        group_of = np.full(structure.size + (len(structure.modules) if len(self.groups) else 0), -1)
        group_of[self.groups] = np.arange(len(self.groups))
        for part in range(len(group_of) - 1, structure.size - 1, -1):
            if group_of[part] >= 0:
                group_of[list(structure.modules[part - structure.size].parts)] = group_of[part]
        self.group_of: Ints = group_of[: structure.size]

    def group_terms(self, up: Floats, down: Floats) -> Floats:
        """The terms by [period, group], from the shares of time up and down by [period, part]."""
        if not len(self.groups):
            return np.zeros((len(up), 0))
        return term_of(*self._structure.part_chances(up, down, self.groups.tolist()))

    def sums(self, up: Floats, down: Floats) -> Floats:
        return np.asarray(term_of(up, down) @ self.is_single + self.group_terms(up, down).sum(axis=1))

    def tangents(self, logs: Logs) -> Tangents:
        """A tangent for each period and group, at or near these logarithms by [period, part]."""
        periods, (down, up) = len(logs.up), np.exp(logs) / np.exp(logs).sum(axis=0)
        up, down = np.where(self.is_single, 1.0, up), np.where(self.is_single, 0.0, down)
        works, fails = self._structure.part_chances(up, down, self.groups.tolist())
        system = self._structure.evaluate(up, down)
        is_wanted = np.broadcast_to((system.reliability > 1e-250)[:, None], works.shape)
        row_of = np.where(is_wanted, np.cumsum(is_wanted).reshape(is_wanted.shape) - 1, -1)
        period, part = np.nonzero((self.group_of >= 0) & (row_of[:, self.group_of] >= 0))
        group, p, q = self.group_of[part], up[period, part], down[period, part]
        slope = system.birnbaum[period, part] * works[period, group] / system.reliability[period]
        touch = np.minimum(fails, STEEPEST)
        steepness = 1 / (1 - touch)
        of_down = q * np.maximum(fails[period, group] + p * slope, 0) * steepness[period, group]
        of_up = p * np.maximum(fails[period, group] - q * slope, 0) * steepness[period, group]
        row, shape = row_of[period, group], (int(is_wanted.sum()), up.size)
        at_point = np.bincount(row, of_down * np.log(q) + of_up * log_of(p, q), shape[0])
        constant = (-np.log1p(-touch) + (fails - touch) * steepness)[is_wanted] - at_point
        term = (np.arange(len(self.groups)) * periods + np.arange(periods)[:, None])[is_wanted]
        column = part * periods + period
        slopes = sparse_matrix(shape, (row, column, of_down)), sparse_matrix(shape, (row, column, of_up))
        return Tangents(term, constant, *slopes, (-np.log1p(-touch) * (fails < STEEPEST))[is_wanted])


def term_of(up: Floats, down: Floats) -> Floats:
    return np.asarray(np.minimum(-log_of(up, down), -np.log(LEAST_UP)))


class Chord(NamedTuple):
    """The line height + slope · s."""

    height: Any
    slope: Any


def chord(low: Any, high: Any) -> Chord:
    """The chord of 1 − exp(−s) between these values of s."""
    width = np.maximum(high - low, 1e-300)
    slope = np.exp(-low) * -np.expm1(-width) / width
    return Chord(-np.expm1(-low) - slope * low, slope)


class Downtime:
    """The bounds on one network. In a schedule that beats the incumbent, s lies from `low` to `high`."""

    def __init__(self, problem: ScheduleProblem, stations: Stations, network: PathNetwork) -> None:
        self._stations, self._nodes, self.weights = stations, network.nodes, problem.down_weights
        self.low, self.high = np.zeros(len(self.weights)), np.full(len(self.weights), np.inf)
        self.narrow(network, np.zeros(len(network)), np.inf)

    @cached_property
    def single_terms(self) -> Floats:
        """The terms of the single parts, by [node, period]."""
        nodes = self._nodes
        return term_of(nodes.up, nodes.down) * self._stations.is_single[nodes.part, None]

    @cached_property
    def logs(self) -> Logs:
        """The logarithms by [node, period]."""
        return Logs.of(self._nodes.up, self._nodes.down)

    @property
    def line(self) -> Chord:
        return chord(self.low, self.high)

    @property
    def most_lost(self) -> float:
        """The most by which the chords can understate a loss."""
        return float(self.weights @ (np.minimum((self.high - self.low) ** 2 / 8, 1) * np.exp(-self.low)))

    def narrow(self, network: PathNetwork, excess: Floats, room: float) -> None:
        """Tighten the ranges to this network's schedules whose reduced costs add up to at most `room`."""
        nodes, cost = network.nodes, network.least_by_period(excess)

        def least(values: Floats) -> Floats:
            return network.least_by_part(np.where(np.isfinite(cost), values, np.inf)).T

        self.least_terms = self._stations.group_terms(-least(-nodes.up), least(nodes.down))
        self.most_terms = self._stations.group_terms(least(nodes.up), -least(-nodes.down))
        low, high = least(self.single_terms).sum(axis=1), -least(-self.single_terms).sum(axis=1)
        if 0 < room < np.inf:
            # A Lagrange multiplier on the room separates the parts. Each value tried gives a bound.
            for price in (high - low) / room * 2.0 ** np.arange(-8, 0)[:, None]:
                charge = price * np.where(np.isfinite(cost), cost, 0.0)
                low = np.maximum(low, least(charge + self.single_terms).sum(axis=1) - price * room)
                high = np.minimum(high, price * room - least(charge - self.single_terms).sum(axis=1))
        self.low = np.maximum(self.low, low + self.least_terms.sum(axis=1))
        self.high = np.maximum(self.low, np.minimum(self.high, high + self.most_terms.sum(axis=1)))

    def pieces(self, period: int, corners: list[float]) -> list[Chord]:
        """The chords between these breakpoints. Their minimum is a tighter bound than the single chord."""
        low, high = self.low[period], self.high[period]
        points = [low, *sorted(corner for corner in set(corners) if low < corner < high), high]
        return [chord(*pair) for pair in pairwise(points)] if len(points) > 2 else []

    def bound_at(self, sums: Floats, corners: dict[int, list[float]]) -> Floats:
        """Each period's unavailability as the chords bound it, at these values of s."""
        height, slope = self.line
        bounds = height + slope * sums
        for period, own in corners.items():
            if pieces := self.pieces(period, own):
                bounds[period] = min(piece.height + piece.slope * sums[period] for piece in pieces)
        return np.asarray(bounds)
