"""The numerical operations and built-in distributions of the format. Deviates are taken at their mean."""

import math
import operator
from collections.abc import Callable, Container
from functools import reduce

import numpy as np

ANY = range(1, 10**9)
# This name has a space, so that no tag in a file can be mistaken for it.
WEIGHTED_HISTOGRAM = "weighted histogram"


def _exponential(rate: float, time: float) -> float:
    return -math.expm1(-rate * time)


def _weibull(scale: float, shape: float, shift: float, time: float) -> float:
    if scale <= 0 or shape <= 0:
        return math.nan
    return -math.expm1(-math.exp(min(700, shape * math.log((time - shift) / scale)))) if time > shift else 0.0


def _glm(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    total = rate + repair_rate
    settled = _exponential(total, time)
    return on_demand * (1 - settled) + (rate / total * settled if total else 0.0)


def _periodic_test(rate: float, *rest: float) -> float:
    """Instant tests every `period` from `first` on. With five arguments, repairs take time."""
    *repair, period, first, time = rest
    if time <= first:
        return _exponential(rate, time)
    tests, since = divmod(time - first, period)
    if since == 0:
        tests, since = tests - 1, period
    if not repair:
        return _exponential(rate, since)

    def works_after(span: float) -> tuple[float, float]:
        """The chance of working `span` after a test, if it was then working, and if under repair."""
        gap = abs(repair[0] - rate)
        repaired = repair[0] * (_exponential(gap, span) / gap if gap else span)
        return math.exp(-rate * span), repaired * math.exp(-min(rate, repair[0]) * span)

    stays, returns = works_after(period)
    cycle = np.linalg.matrix_power(np.array([[stays, 1 - stays], [returns, 1 - returns]]), int(tests))
    state = np.array([math.exp(-rate * first), _exponential(rate, first)]) @ cycle
    return float(1 - state @ works_after(since))


def _switch(*arguments: float) -> float:
    cases = zip(arguments[:-1:2], arguments[1::2], strict=True)
    return next((value for condition, value in cases if condition), arguments[-1])


def _histogram(*arguments: float) -> float:
    """The mean, as the standard has it: each bin's value, weighted by its width."""
    widths = np.diff([arguments[0], *arguments[1::2]])
    return float(widths @ arguments[2::2] / widths.sum()) if widths.min() > 0 else math.nan


def _weighted_histogram(*arguments: float) -> float:
    """The mean, as SCRAM has it: the middle of each bin, weighted by its value."""
    edges, weights = np.array([arguments[0], *arguments[1::2]]), np.array(arguments[2::2])
    if np.diff(edges).min() <= 0 or weights.min() < 0 or not weights.any():
        return math.nan
    return float(weights @ (edges[:-1] + edges[1:]) / (2 * weights.sum()))


def _chained(operation: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda *arguments: reduce(operation, arguments)


_UNARY = "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}

# Each tag's allowed numbers of arguments, and its value.
FUNCTIONS: dict[str, tuple[Container[int], Callable[..., float]]] = {
    **{name: ((1,), getattr(math, name)) for name in _UNARY.split()},
    **{name: ((2,), getattr(operator, python)) for name, python in _COMPARISONS.items()},
    "pi": ((0,), lambda: math.pi),
    "neg": ((1,), operator.neg),
    "abs": ((1,), abs),
    "not": ((1,), operator.not_),
    "add": (ANY, _chained(operator.add)),
    "sub": (ANY, _chained(operator.sub)),
    "mul": (ANY, _chained(operator.mul)),
    "div": (ANY, _chained(operator.truediv)),
    "min": (ANY, _chained(min)),
    "max": (ANY, _chained(max)),
    "mean": (ANY, lambda *terms: sum(terms) / len(terms)),
    "mod": ((2,), math.fmod),
    "pow": ((2,), math.pow),
    "and": (ANY, lambda *terms: all(terms)),
    "or": (ANY, lambda *terms: any(terms)),
    "ite": ((3,), _switch),
    "switch": (range(1, 10**9, 2), _switch),
    "exponential": ((2,), _exponential),
    "Weibull": ((4,), _weibull),
    "GLM": ((4,), _glm),
    "periodic-test": ((4, 5), _periodic_test),
    "uniform-deviate": ((2,), lambda low, high: (low + high) / 2),
    "normal-deviate": ((2,), lambda mean, _: mean),
    # With three arguments the first is the mean, and with two they are μ and σ.
    "lognormal-deviate": ((2, 3), lambda mu, sigma, *level: mu if level else math.exp(mu + sigma**2 / 2)),
    "gamma-deviate": ((2,), operator.mul),
    "beta-deviate": ((2,), lambda alpha, beta: alpha / (alpha + beta)),
    "histogram": (range(3, 10**9, 2), _histogram),
    WEIGHTED_HISTOGRAM: (range(3, 10**9, 2), _weighted_histogram),
}


def apply(tag: str, arguments: list[float]) -> float:
    """NaN where undefined, since the branch of an `ite` that is not taken may well be."""
    deciding = arguments[:-1:2] if tag in ("ite", "switch") else arguments
    if any(map(math.isnan, deciding)):
        return math.nan
    try:
        return float(FUNCTIONS[tag][1](*arguments))
    except (ArithmeticError, ValueError):
        return math.nan
