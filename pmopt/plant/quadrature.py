"""A quadrature rule for the mean residual life, which is the integral of the chance of lasting u more."""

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
TOLERANCE, TAIL_TOLERANCE = 1e-9, 1e-6
# The curves of groups with spares are integrals themselves, and so are not smooth to the last digits.
SPARES_TOLERANCE = 1e-7
PANEL_RATIO = 16.0
# How far the panels may reach. A tail that falls like a power of the time is followed almost to underflow.
LONGEST, LONGEST_POWER_TAIL = 1e140, 1e250

# Gives a row for each time, with a column for each curve.
Curves = Callable[[Floats], Floats]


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
    """Stretch a rule over a panel. It is applied in log u, except on the panel that starts at 0."""
    if start == 0:
        return Rule(end * (unit.times + 1) / 2, end * unit.weights / 2)
    width = np.log(end / start)
    times = start * np.exp(width * (unit.times + 1) / 2)
    return Rule(times, times * width * unit.weights / 2)


def _join(rules: Iterable[Rule]) -> Rule:
    return Rule(*(np.concatenate(column) for column in zip(*rules, strict=True)))


def _adapt(curves: Curves, edges: list[float], most_points: int, tolerance: float) -> Rule:
    """Split panels until every curve is integrated to the tolerance, relative to its size."""
    build_limits = BuildLimits(work="the mean residual life was being worked out")

    def integrals(rule: Rule) -> Floats:
        build_limits.check()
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
        if np.all(error <= tolerance * totals) or end < start * (1 + 1e-6) or end < 1e-30 * edges[1]:
            done.append(_panel(_GAUSS, start, end))
        else:
            pending += [estimate(*half) for half in halves]
        if (len(done) + len(pending)) * ORDER > most_points:
            raise InputError(
                f"The mean residual life of this plant needs more than the limit of {limits.CURVE_VALUES:,} "
                "survival values. Use `reliability` at a mission time in its place."
            )
    return _join(reversed(done))


def life_rule(context: DecisionContext) -> Rule:
    """One rule that is accurate for every plan, so that plans can be compared point by point."""
    structure, size = context.structure, context.size
    futures = context.futures
    context.components.require_lifetimes(context.purpose, ", or use `reliability`")
    owners, starts = context.actions.component, context.action_starts[:-1]

    def over_actions(chances: Floats, *picks: np.ufunc) -> Floats:
        alone, after = chances[:, :size], chances[:, size:]
        return np.stack([pick(alone, pick.reduceat(after, starts, axis=1)) for pick in picks], axis=1)

    def extremes(p: Floats, q: Floats) -> tuple[Floats, Floats]:
        """The worst and the best that each component can be made, time by time."""
        return over_actions(p, np.minimum, np.maximum), over_actions(q, np.maximum, np.minimum)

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
        own_curves = p * result.reliability[:, [1]] + floor[:, [1]]
        return np.concatenate((result.reliability, *effects, own_curves), axis=1)

    most_points = min(limits.CURVE_VALUES // len(futures.kind), 20_000)
    return rule_for(context, system_curves, all_curves, most_points, TOLERANCE)


def rule_for(
    context: DecisionContext,
    system_curves: Curves,
    all_curves: Curves,
    most_points: int,
    tolerance: float = SPARES_TOLERANCE,
) -> Rule:
    """A rule that integrates `all_curves`. `system_curves` gives the worst plan's and the best plan's."""
    exponents = context.condition.ask(lambda life: life.tail_exponent, np.inf)
    has_power_tail = np.isfinite(exponents).any()
    edges, is_whole = _find_edges(system_curves, LONGEST_POWER_TAIL if has_power_tail else LONGEST)
    if not edges:
        return Rule(np.ones(1), np.zeros(1))
    tails = [] if is_whole else [_power_tail(system_curves, np.array(edges), exponents, context)]
    if has_power_tail:  # A power is so smooth in log u that each panel can be twice as wide as the last.
        edges = sorted({0.0, edges[-1], *(edges[2**n] for n in range((len(edges) - 1).bit_length()))})
    return _join([_adapt(all_curves, edges, most_points, tolerance), *tails])


def _find_edges(curves: Curves, longest: float) -> tuple[list[float], bool]:
    """Panel edges from where the curves are still high, and whether nothing is left beyond the last."""
    alive = curves(np.zeros(1))[0] > 0
    if not alive.any():
        return [], True
    low = 1.0
    while low > 1 / LONGEST and curves(np.array([low]))[0][alive].min() < 0.5:
        low /= PANEL_RATIO
    while low < LONGEST and curves(np.array([low * PANEL_RATIO]))[0][alive].min() >= 0.5:
        low *= PANEL_RATIO
    edges, largest = [0.0, low], np.zeros(len(alive))
    while True:
        area = edges[-1] * curves(np.array(edges[-1:]))[0]
        largest = np.maximum(largest, area)
        is_whole = bool(np.all(area <= 1e-13 * largest))
        if is_whole or edges[-1] > longest:
            return edges, is_whole
        edges.append(edges[-1] * PANEL_RATIO)


def _power_tail(curves: Curves, edges: Floats, exponents: Floats, context: DecisionContext) -> Rule:
    """One point for all that lies beyond the last edge T. If R falls like u^−α, that is T·R(T) / (α − 1).

    α is measured on the best plan's curve, which is the second. `exponents` has each part's own α.
    """
    components, purpose = context.components, context.purpose
    values = curves(edges)
    areas = edges[:, None] * values
    if np.isinf(exponents).all() or values[-1, 1] >= values[-2, 1] * (1 - TOLERANCE):
        raise InputError(
            f"{purpose} is not finite: the system can work for ever, through parts that never fail. "
            "Give them a positive failure rate, or use `reliability`."
        )
    excess = float(np.log(areas[-2, 1] / areas[-1, 1]) / np.log(PANEL_RATIO))
    if excess <= TOLERANCE and np.any(exponents <= 1):
        rows = np.flatnonzero(exponents <= 1).tolist()
        raise InputError(
            f"{components.place(rows[0], 'shape')}: {purpose} needs the system's mean life, which is "
            f"infinite, as is that of {components.listed(rows)}. Give a `shape` above 1, or use "
            "`reliability`."
        )
    # The same power must hold further back too, or else the tail is a mix that one point cannot stand for.
    back = min(25, len(edges) - 2)
    misfit = abs(areas[-1] - areas[-1 - back] * PANEL_RATIO ** (-back * excess))
    if excess <= TOLERANCE or np.any(misfit > TAIL_TOLERANCE * (areas[-1] + excess * areas.max(axis=0))):
        raise InputError(
            f"{purpose} cannot be worked out accurately, as the tails of these lives are too heavy: "
            f"{components.listed(np.flatnonzero(np.isfinite(exponents)))}. Use `reliability`."
        )
    return Rule(edges[-1:], edges[-1:] / excess)
