"""Points and weights for ∫ f(u) du over all u > 0, where f is a system's chance of lasting u more."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, rise
from pmopt.errors import InputError
from pmopt.plant.decision_context import DecisionContext
from pmopt.runtime import limits
from pmopt.structure.build_limits import BuildLimits

ORDER = 10
TOLERANCE = 1e-9
PANEL_RATIO = 16.0
LONGEST = 1e140


class Rule(NamedTuple):
    times: Floats
    weights: Floats


def _lobatto(points: int) -> Rule:
    legendre = np.polynomial.Legendre.basis(points - 1)
    nodes = np.concatenate(([-1.0], np.sort(legendre.deriv().roots().real), [1.0]))
    return Rule(nodes, 2 / (points * (points - 1) * legendre(nodes) ** 2))


# Both are on [−1, 1] and equally exact. Only Lobatto's has points at the ends, and so sees a drop near one.
_GAUSS, _LOBATTO = Rule(*np.polynomial.legendre.leggauss(ORDER)), _lobatto(ORDER + 1)


def _panel(unit: Rule, start: float, end: float) -> Rule:
    """The rule in log u, or in u for the panel that starts at 0."""
    if start == 0:
        return Rule(end * (unit.times + 1) / 2, end * unit.weights / 2)
    width = np.log(end / start)
    times = start * np.exp(width * (unit.times + 1) / 2)
    return Rule(times, times * width * unit.weights / 2)


def _joined(rules: Iterable[Rule]) -> Rule:
    return Rule(*(np.concatenate(column) for column in zip(*rules, strict=True)))


def _adapted(curves: Callable[[Floats], Floats], edges: list[float], most_points: int) -> Rule:
    """Split panels until every column of `curves` is integrated to the tolerance, relative to its size."""
    patience = BuildLimits(work="the mean residual life was being worked out")

    def integrals(rule: Rule) -> Floats:
        patience.check()
        return rule.weights @ curves(rule.times)

    def estimate(start: float, end: float) -> tuple[float, float, Floats]:
        return start, end, integrals(_panel(_GAUSS, start, end))

    pending = [estimate(start, end) for start, end in pairwise(edges)]
    totals = np.sum([np.abs(whole) for *_, whole in pending], axis=0)
    done = []
    while pending:
        start, end, whole = pending.pop()
        middle = end / PANEL_RATIO if start == 0 else float(np.sqrt(start) * np.sqrt(end))
        halves = ((start, middle), (middle, end))
        error = np.abs(sum(integrals(_panel(_LOBATTO, *half)) for half in halves) - whole)
        if np.all(error <= TOLERANCE * totals) or end < start * (1 + 1e-6) or end < 1e-30 * edges[1]:
            done.append(_panel(_GAUSS, start, end))
        else:
            pending += [estimate(*half) for half in halves]
        if (len(done) + len(pending)) * ORDER > most_points:
            raise InputError(
                f"The mean residual life of this plant needs more than the limit of {limits.CURVE_VALUES:,} "
                "survival values. Use `reliability` at a mission time in its place."
            )
    return _joined(reversed(done))


def life_rule(context: DecisionContext) -> Rule:
    """One rule for every plan, so that plans can be compared point by point."""
    components, structure, size = context.components, context.structure, context.size
    fixed = np.flatnonzero(context.condition.has_fixed_probability)
    if len(fixed):
        raise InputError(
            f"{components.place(int(fixed[0]), 'life')}: {context.purpose} needs lifetimes, but "
            f"{components.ids[fixed[0]]!r} has a fixed probability. Give it a life, or use `reliability`."
        )
    futures = context.futures
    owners, starts = context.actions.component, context.action_starts[:-1]

    def extremes(p: Floats, q: Floats) -> tuple[Floats, Floats]:
        """The worst and the best that each component can be made, time by time."""
        (p_low, p_high), (q_low, q_high) = (
            [
                pick(side[:, :size], pick.reduceat(side[:, size:], starts, axis=1))
                for pick in (np.minimum, np.maximum)
            ]
            for side in (p, q)
        )
        return np.stack((p_low, p_high), axis=1), np.stack((q_high, q_low), axis=1)

    def system_curves(times: Floats) -> Floats:
        return structure.evaluate(*extremes(*futures.lasting(times)), with_birnbaum=False).reliability

    def all_curves(times: Floats) -> Floats:
        """The worst, best and idle plans; each action's effect on the last two; and each part's own curve."""
        p, q = futures.lasting(times)
        p_cases, q_cases = extremes(p, q)
        result = structure.evaluate(
            np.concatenate((p_cases, p[:, None, :size]), axis=1),
            np.concatenate((q_cases, q[:, None, :size]), axis=1),
        )
        rises = rise(p[:, owners], q[:, owners], p[:, size:], q[:, size:])
        floor = 1e-5 * result.reliability  # Keeps rounding noise in a tiny effect from forcing splits.
        effects = [result.birnbaum[:, case, owners] * rises + floor[:, [case]] for case in (1, 2)]
        return np.concatenate(
            (result.reliability, *effects, p * result.reliability[:, [1]] + floor[:, [1]]), axis=1
        )

    edges = _edges(system_curves, context.purpose)
    if not edges:
        return Rule(np.ones(1), np.zeros(1))
    most_points = limits.CURVE_VALUES // len(futures.kind)
    return _adapted(all_curves, edges, min(most_points, 20_000))


def _edges(curves: Callable[[Floats], Floats], purpose: str) -> list[float]:
    """Panel edges from where every live curve is still high to where none has anything left to add."""
    alive = curves(np.zeros(1))[0] > 0
    if not alive.any():
        return []
    low = 1.0
    while low > 1 / LONGEST and curves(np.array([low]))[0][alive].min() < 0.5:
        low /= PANEL_RATIO
    while low < LONGEST and curves(np.array([low * PANEL_RATIO]))[0][alive].min() >= 0.5:
        low *= PANEL_RATIO
    edges, high = [0.0, low], low
    largest = np.zeros(len(alive))
    while True:
        area = high * curves(np.array([high]))[0]
        largest = np.maximum(largest, area)
        if np.all(area <= 1e-13 * largest):
            return edges
        if high > LONGEST:
            raise InputError(
                f"{purpose} is not finite: the system can work for ever, through parts that never fail. "
                "Give them a positive failure rate, or use `reliability`."
            )
        high *= PANEL_RATIO
        edges.append(high)
