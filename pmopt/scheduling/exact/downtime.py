"""An outer approximation of the plant's unavailability, which can be made exact at any schedule.

In each period 1 − A = 1 − exp(−s), where s sums a term, −log(availability), for each station in series. A
single part's term is known for each of its states. A redundant group's unavailability is a sum, over points
in the period, of products of its parts' probabilities. So it is convex in their logarithms, and tangents
bound it from below. 1 − exp(−s) is concave, so chords bound it from below.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, log_of
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.forecast import Outlook
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.stations import term_of
from pmopt.solvers.model import sparse_matrix

# This floor keeps logarithms finite. It changes no unavailability by as much as its own rounding.
LEAST_DOWN = 1e-40
# Past this unavailability a group's tangent would be too steep for a solver.
STEEPEST = 0.999


def logs_of(outlook: Outlook) -> Floats:
    """The logarithms of the chances of being down and up, by [part or node, period, down or up, point]."""
    down = outlook.curve
    return np.stack((np.log(np.maximum(down, LEAST_DOWN)), -term_of(1 - down, down)), axis=2)


class Tangents(NamedTuple):
    """Cuts of the form: a group's term in a period ≥ constant + slopes · logarithms.

    `term` is the index group · periods + period, and the columns of `slopes` are the parts' logarithms in
    their own order. `level` is the term's value where the tangent touches it, or 0 if it does not touch.
    """

    term: Ints
    constant: Floats
    slopes: Any
    level: Floats

    def at(self, logs: Floats) -> Floats:
        """Evaluate the right-hand sides at the parts' logarithms."""
        return np.asarray(self.constant + self.slopes @ logs.ravel())

    def stretched(self, factors: Floats) -> "Tangents":
        """Tangents that touch where each term is this many times its `level`, as its logarithm is convex."""
        constant = factors * (self.constant - self.level * np.log(factors))
        return Tangents(
            self.term, constant, self.slopes.multiply(factors[:, None]).tocsr(), self.level * factors
        )


def tangents_at(problem: ScheduleProblem, logs: Floats) -> Tangents:
    """A tangent for each period and group, at or near the parts' logarithms."""
    stations, weights, periods = problem.stations, problem.sampling.weights, logs.shape[1]
    chances = np.exp(logs) / np.exp(logs).sum(axis=2, keepdims=True)
    down, up = chances.transpose(2, 1, 3, 0)
    found = stations.group_slopes(up, down)
    fails = stations.means(found.down, weights)
    is_wanted = np.broadcast_to(found.is_known[:, None], fails.shape)
    row_of = np.cumsum(is_wanted).reshape(fails.shape) - 1
    period, part = np.nonzero((stations.group_of >= 0) & found.is_known[:, None])
    group, p, q = stations.group_of[part], up[period, :, part], down[period, :, part]
    own, slope = found.down[period, :, group], found.slopes[period, :, part]
    touch = np.minimum(fails, STEEPEST)
    steepness = 1 / (1 - touch)
    slopes = np.stack((q * np.maximum(own + p * slope, 0), p * np.maximum(own - q * slope, 0)), axis=1)
    slopes *= stations.weights_of_parts(weights)[period, None, :, part] * steepness[period, group, None, None]
    row, count = row_of[period, group], int(is_wanted.sum())
    at_point = np.bincount(row, (slopes[:, 0] * np.log(q) + slopes[:, 1] * log_of(p, q)).sum(axis=1), count)
    constant = (-np.log1p(-touch) + (fails - touch) * steepness)[is_wanted] - at_point
    term = (np.arange(len(stations.groups)) * periods + np.arange(periods)[:, None])[is_wanted]
    columns = _columns(part * periods + period, weights.shape[1])
    matrix = sparse_matrix((count, logs.size), (row[:, None], columns, slopes.reshape(columns.shape)))
    return Tangents(term, constant, matrix, (-np.log1p(-touch) * (fails < STEEPEST))[is_wanted])


def _columns(cells: Ints, points: int) -> Ints:
    """Where the logarithms of each part and period lie among a tangent's slopes."""
    return cells[:, None] * 2 * points + np.arange(2 * points)


class ArcLogs:
    """Links the grouped parts' logarithms to a network's arcs, through the nodes that those leave."""

    def __init__(self, downtime: "Downtime", network: PathNetwork) -> None:
        node, period, self._arcs = network.coverage(downtime.is_grouped)
        logs = downtime.logs
        self._shape = network.size, *logs.shape[1:]
        rows = _columns(network.nodes.part[node] * logs.shape[1] + period, logs.shape[-1])
        entries = rows, np.arange(len(node))[:, None], logs[node, period].reshape(rows.shape)
        self._logs = sparse_matrix((int(np.prod(self._shape)), len(node)), entries)

    def on_arcs(self, slopes: Any) -> Any:
        """Tangents' slopes as a matrix by [tangent, arc]."""
        return ((slopes @ self._logs) @ self._arcs).tocsr()

    def mean(self, flow: Floats) -> Floats:
        """Each part's logarithms, averaged over the paths that carry the flow."""
        return np.asarray(self._logs @ (self._arcs @ flow)).reshape(self._shape)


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

    def __init__(self, problem: ScheduleProblem, network: PathNetwork) -> None:
        self._stations, self._nodes, self.weights = problem.stations, network.nodes, problem.down_weights
        self._point_weights, self.is_grouped = problem.sampling.weights, problem.stations.group_of >= 0
        self.low, self.high = np.zeros(len(self.weights)), np.full(len(self.weights), np.inf)
        self.narrow(network, np.zeros(len(network)), np.inf)

    @cached_property
    def single_terms(self) -> Floats:
        """The terms of the single parts, by [node, period]."""
        down = self._nodes.outlook.down
        return term_of(1 - down, down) * self._stations.is_single[self._nodes.part, None]

    @cached_property
    def logs(self) -> Floats:
        return logs_of(self._nodes.outlook)

    def costs_by_node(self, prices: Floats) -> Floats:
        """The cost by [node, period] of these prices on the parts' logarithms."""
        by_part = prices.reshape(len(self.is_grouped), len(self.weights), -1)
        return np.asarray(
            np.einsum(
                "npk,npk->np",
                by_part[self._nodes.part],
                self.logs.reshape(len(self.logs), *by_part.shape[1:]),
            )
        )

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

        by_point = np.moveaxis(nodes.outlook.curve, -1, 0)
        best, worst = (np.stack([sign * least(sign * down) for down in by_point], axis=1) for sign in (1, -1))
        self.least_terms = self._stations.group_terms(best, self._point_weights)
        self.most_terms = self._stations.group_terms(worst, self._point_weights)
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
