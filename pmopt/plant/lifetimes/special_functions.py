"""Special functions for compiled code, which cannot call scipy's. They stay accurate far into the tails."""

import math

from pmopt.runtime.kernels import helper

# Beyond this many standard deviations, erfc is close to underflow and an asymptotic series takes over.
_FAR_TAIL = 35.0


@helper
def _mills_series(z: float) -> float:
    """z times Mills' ratio, for z in the far tail."""
    small = 1.0 / (z * z)
    return 1.0 - small * (1.0 - 3.0 * small * (1.0 - 5.0 * small * (1.0 - 7.0 * small)))


@helper
def normal_hazard(z: float) -> float:
    """The cumulative hazard of the standard normal distribution, which is scipy's −log_ndtr(−z)."""
    if z < 0.0:
        return -math.log1p(-0.5 * math.erfc(-z / math.sqrt(2.0)))
    if z < _FAR_TAIL:
        return -math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    return 0.5 * z * z + math.log(z * math.sqrt(2.0 * math.pi) / _mills_series(z))


@helper
def normal_hazard_rate(z: float) -> float:
    """The derivative of `normal_hazard`."""
    if z < _FAR_TAIL:
        return math.exp(normal_hazard(z) - 0.5 * z * z) / math.sqrt(2.0 * math.pi)
    return z / _mills_series(z)


@helper
def log_lower_gamma(shape: float, x: float) -> float:
    """log P(shape, x), the regularised lower incomplete gamma function, even where P underflows."""
    if x <= 0.0:
        return -math.inf
    if shape <= 0.0:
        return 0.0
    front = shape * math.log(x) - x - math.lgamma(shape + 1.0)
    if x < shape + 1.0:
        term = total = 1.0
        for count in range(1, 10_000_000):
            term *= x / (shape + count)
            total += term
            if term < total * 1e-17:
                break
        return min(0.0, front + math.log(total))
    # Here a continued fraction for the upper tail converges faster than the series.
    denominator = x + 1.0 - shape
    numerators, inverse = 1e300, 1.0 / denominator
    fraction = inverse
    for count in range(1, 10_000_000):
        partial = -count * (count - shape)
        denominator += 2.0
        inverse = 1.0 / (denominator + partial * inverse)
        numerators = denominator + partial / numerators
        fraction *= numerators * inverse
        if abs(numerators * inverse - 1.0) < 4e-16:
            break
    return math.log1p(-min(shape * math.exp(min(front, 0.0)) * fraction, 1.0 - 1e-16))
