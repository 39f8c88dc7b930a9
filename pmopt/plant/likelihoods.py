"""Each life's likelihood, and its peak."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.life_data import Increments, Records
from pmopt.runtime.caller import spell

LOG_SHAPES = math.log(0.01), math.log(500)


class CannotFit(Exception):
    """The message says what the data lack."""


class Optimum(NamedTuple):
    """A log-likelihood of the logarithms of positive parameters (and of `mu` itself), and where it peaks."""

    likelihood: Callable[[Floats], float]
    peak: dict[str, float]
    fixed: dict[str, float]


def _best_log_shape(profile: Callable[[float], float], advice: str) -> float:
    from scipy.optimize import minimize_scalar

    grid = np.linspace(*LOG_SHAPES, 60)
    best = int(np.argmax([profile(point) for point in grid]))
    if best in (0, len(grid) - 1):
        raise CannotFit(f"the data do not settle a shape, as the likelihood has no peak. {advice}")
    bounds = grid[best - 1], grid[best + 1]
    return float(
        minimize_scalar(lambda x: -profile(x), bounds=bounds, method="bounded", options={"xatol": 1e-11}).x
    )


def _weibull(records: Records, shape: float | None) -> Optimum:
    time, failed, entry, count, _ = records
    unit, failures = float(time.max()), float(count[failed].sum())
    log_times = float(count[failed] @ np.log(time[failed] / unit))

    def log_exposure(shape: float) -> float:
        return math.log(max(float(count @ ((time / unit) ** shape - (entry / unit) ** shape)), 1e-300))

    def likelihood(log_scale: float, log_shape: float) -> float:
        shape, relative = math.exp(log_shape), log_scale - math.log(unit)
        hazard = math.exp(min(log_exposure(shape) - shape * relative, 700))
        return failures * (log_shape - shape * relative - math.log(unit)) + (shape - 1) * log_times - hazard

    def best_log_scale(log_shape: float) -> float:
        return math.log(unit) + (log_exposure(math.exp(log_shape)) - math.log(failures)) / math.exp(log_shape)

    if shape is not None:
        return Optimum(
            lambda x: likelihood(x[0], math.log(shape)),
            {"scale": best_log_scale(math.log(shape))},
            {"shape": shape},
        )
    peak = _best_log_shape(lambda x: likelihood(best_log_scale(x), x), f"Fix it with {spell('shape')}.")
    return Optimum(lambda x: likelihood(*x), {"scale": best_log_scale(peak), "shape": peak}, {})


def _exponential(records: Records, _: float | None) -> Optimum:
    failures, exposure = (
        float(records.parts[records.failed].sum()),
        float(records.parts @ (records.time - records.entry)),
    )
    return Optimum(
        lambda x: failures * x[0] - math.exp(x[0]) * exposure, {"rate": math.log(failures / exposure)}, {}
    )


def _lognormal(records: Records, sigma: float | None) -> Optimum:
    from scipy.optimize import minimize
    from scipy.special import log_ndtr

    time, failed, entry, count, _ = records
    logs, late = np.log(time), entry > 0

    def likelihood(x: Floats) -> float:
        spread = sigma or math.exp(min(max(x[1], -30), 30))
        z = (logs - x[0]) / spread
        terms = np.where(failed, -(z**2) / 2 - logs - math.log(spread * math.sqrt(2 * math.pi)), log_ndtr(-z))
        return float(count @ terms - count[late] @ log_ndtr((x[0] - np.log(entry[late])) / spread))

    start = [float(np.average(logs, weights=count)), math.log(float(logs.std()) + 0.1)][: 1 if sigma else 2]
    found = minimize(
        lambda x: -likelihood(x) / count.sum(),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-13, "maxiter": 4000},
    )
    if not found.success or not (sigma or -12 < found.x[1] < 5):
        raise CannotFit(
            f"the data do not settle `sigma`, as the likelihood has no peak. Fix it with {spell('shape')}."
        )
    return Optimum(
        likelihood,
        dict(zip(("mu", "sigma"), found.x.tolist(), strict=False)),
        {"sigma": sigma} if sigma else {},
    )


def gamma_process(increments: Increments, shape: float | None) -> Optimum:
    from scipy.special import gammaln

    time, wear, threshold = increments
    fixed = {} if threshold is None else {"threshold": threshold}

    def likelihood(log_shape: float, log_rate: float) -> float:
        shapes = math.exp(log_shape) * time
        return float(
            np.sum(shapes * (log_rate + np.log(wear)) - np.log(wear) - gammaln(shapes))
            - math.exp(log_rate) * wear.sum()
        )

    pace = math.log(time.sum() / wear.sum())
    if shape is not None:
        return Optimum(
            lambda x: likelihood(math.log(shape), x[0]),
            {"rate": math.log(shape) + pace},
            fixed | {"shape": shape},
        )
    # Searching on twice the logarithm, per typical interval, covers both very steady and very jumpy wear.
    typical = math.log(float(time.mean()))
    best = _best_log_shape(
        lambda x: likelihood(2 * x - typical, 2 * x - typical + pace),
        f"Add readings, or fix it with {spell('shape')}.",
    )
    return Optimum(
        lambda x: likelihood(*x), {"shape": 2 * best - typical, "rate": 2 * best - typical + pace}, fixed
    )


FITTERS = {"weibull": _weibull, "exponential": _exponential, "lognormal": _lognormal}


def _log_survival(life: str, parameters: Mapping[str, float], ages: Floats) -> Floats:
    from scipy.special import log_ndtr

    with np.errstate(divide="ignore"):
        logs = np.log(ages)
    if life == "lognormal":
        return np.asarray(log_ndtr((parameters["mu"] - logs) / parameters["sigma"]))
    if life == "exponential":
        return -parameters["rate"] * ages
    return -np.exp(np.minimum(parameters["shape"] * (logs - math.log(parameters["scale"])), 700))


def with_intervals(records: Records, life: str, shape: float | None) -> Optimum:
    """Failures known only to lie in an interval. The search starts from the fit to their midpoints."""
    from scipy.optimize import minimize

    start = FITTERS[life](records.at_midpoints(), shape or (None if life == "exponential" else 1.0))
    free = {} if shape or life == "exponential" else dict.fromkeys(start.fixed, 0.0)
    keys, fixed = [*start.peak, *free], {} if free else start.fixed
    time, failed, entry, count, upper = records
    between, exact = upper > time, failed & (upper == time)

    def likelihood(x: Floats) -> float:
        parameters = {key: natural(key, max(value, -700)) for key, value in zip(keys, x, strict=True)} | fixed
        terms, later = (_log_survival(life, parameters, ages) for ages in (time, upper[between]))
        with np.errstate(all="ignore"):
            terms[between] += np.log(-np.expm1(later - terms[between]))
            terms[exact] = _log_density(life, parameters, time[exact])
            total = float(count @ (terms - _log_survival(life, parameters, entry)))
        return total if math.isfinite(total) else -1e300

    found = minimize(
        lambda x: -likelihood(x) / count.sum(),
        [*start.peak.values(), *free.values()],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-13, "maxiter": 4000},
    )
    # Where the data leave a parameter open, the search drifts off on a plateau.
    steps = np.vstack((np.eye(len(keys)), -np.eye(len(keys))))
    if not found.success or max(likelihood(found.x + step) for step in steps) > likelihood(found.x) - 1e-6:
        raise CannotFit(
            f"the intervals do not settle the life, as the likelihood has no peak. Fix its {spell('shape')}."
        )
    return Optimum(likelihood, dict(zip(keys, found.x.tolist(), strict=True)), fixed)


def _log_density(life: str, parameters: Mapping[str, float], ages: Floats) -> Floats:
    if life == "lognormal":
        z = (np.log(ages) - parameters["mu"]) / parameters["sigma"]
        return np.asarray(-(z**2) / 2 - np.log(ages * parameters["sigma"] * math.sqrt(2 * math.pi)))
    survival = _log_survival(life, parameters, ages)
    return np.asarray(np.log(-survival * parameters.get("shape", 1.0) / ages) + survival)


def natural(key: str, x: float) -> float:
    return x if key == "mu" else math.exp(min(x, 700))
