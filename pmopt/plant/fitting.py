"""Maximum-likelihood lives from failure records, and gamma processes from wear readings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.errors import counted
from pmopt.plant.lifetimes import PARAMETERS
from pmopt.plant.units import Unit

LOG_SHAPES = math.log(0.01), math.log(500)


class Records(NamedTuple):
    """So many `parts` were watched from age `entry` to age `time`, and then `failed` or did not.

    A failure came between `time` and `upper`, which are equal if its age is known.
    """

    time: Floats
    failed: Flags
    entry: Floats
    parts: Floats
    upper: Floats

    def take(self, rows: Flags) -> "Records":
        return Records._make(column[rows] for column in self)

    @property
    def has_intervals(self) -> bool:
        return bool(np.any(self.upper > self.time))

    def at_midpoints(self) -> "Records":
        middle = (self.time + self.upper) / 2
        return self._replace(time=middle, upper=middle)


class Increments(NamedTuple):
    """Wear gained between inspections."""

    time: Floats
    wear: Floats
    threshold: float | None


class Part(NamedTuple):
    """One id of the records. A log gives its `age` today."""

    id: str
    type: str
    age: float | None


class Evidence(NamedTuple):
    """The data of each id or type, as `by` says. `today` is set if they come from a log."""

    life: str
    data: Mapping[str, Records | Increments]
    by: str
    unit: Unit | None
    parts: tuple[Part, ...] = ()
    today: date | None = None


@dataclass(frozen=True)
class Fit:
    """`parameters` has the keys of this life in an instance. `intervals` has those that were estimated.

    With no failures, the life `is_bound`: at 63% confidence, the true one is longer.
    """

    id: str
    life: str
    parameters: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    log_likelihood: float
    failures: int
    records: int
    is_bound: bool = False


@dataclass(frozen=True, repr=False)
class Fits:
    fits: tuple[Fit, ...]
    confidence: float
    warnings: tuple[str, ...]
    data: Mapping[str, Records | Increments]
    input_files: tuple[str, ...]
    assumptions: list[str]
    time_unit: str
    _evidence: Evidence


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
    peak = _best_log_shape(lambda x: likelihood(best_log_scale(x), x), "Fix it with --shape.")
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
        raise CannotFit("the data do not settle `sigma`, as the likelihood has no peak. Fix it with --shape.")
    return Optimum(
        likelihood,
        dict(zip(("mu", "sigma"), found.x.tolist(), strict=False)),
        {"sigma": sigma} if sigma else {},
    )


def _gamma_process(increments: Increments, shape: float | None) -> Optimum:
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
        lambda x: likelihood(2 * x - typical, 2 * x - typical + pace), "Add readings, or fix it with --shape."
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


def _with_intervals(records: Records, life: str, shape: float | None) -> Optimum:
    """Failures known only to lie in an interval. The search starts from the fit to their midpoints."""
    from scipy.optimize import minimize

    start = FITTERS[life](records.at_midpoints(), shape or (None if life == "exponential" else 1.0))
    free = {} if shape or life == "exponential" else dict.fromkeys(start.fixed, 0.0)
    keys, fixed = [*start.peak, *free], {} if free else start.fixed
    time, failed, entry, count, upper = records
    between, exact = upper > time, failed & (upper == time)

    def likelihood(x: Floats) -> float:
        parameters = {
            key: _natural(key, max(value, -700)) for key, value in zip(keys, x, strict=True)
        } | fixed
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
            "the intervals do not settle the life, as the likelihood has no peak. Fix its --shape."
        )
    return Optimum(likelihood, dict(zip(keys, found.x.tolist(), strict=True)), fixed)


def _log_density(life: str, parameters: Mapping[str, float], ages: Floats) -> Floats:
    if life == "lognormal":
        z = (np.log(ages) - parameters["mu"]) / parameters["sigma"]
        return np.asarray(-(z**2) / 2 - np.log(ages * parameters["sigma"] * math.sqrt(2 * math.pi)))
    survival = _log_survival(life, parameters, ages)
    return np.asarray(np.log(-survival * parameters.get("shape", 1.0) / ages) + survival)


def _bound(name: str, records: Records, life: str, shape: float) -> Fit:
    """The life under which one failure was to be expected. A shorter one is rejected at 1 − 1/e, or 63%."""
    longest = float(records.time.max())
    exposure = float(records.parts @ ((records.time / longest) ** shape - (records.entry / longest) ** shape))
    scale = longest * math.exp(min(math.log(max(exposure, 1e-300)) / shape, 200))
    parameters = {"scale": scale, "shape": shape} if life == "weibull" else {"rate": 1 / scale}
    return Fit(name, life, parameters, {}, -1.0, 0, int(records.parts.sum()), is_bound=True)


def _natural(key: str, x: float) -> float:
    return x if key == "mu" else math.exp(min(x, 700))


def fit_life(name: str, data: Records | Increments, life: str, shape: float | None, confidence: float) -> Fit:
    fewest = 1 if shape is not None or life == "exponential" else 2
    if isinstance(data, Increments):
        failures, records = 0, len(data.time)
        if records < fewest:
            raise CannotFit(
                f"too few readings: {counted(records, 'rise')} in wear, "
                f"and at least {fewest} are needed. Add readings."
            )
        optimum = _gamma_process(data, shape)
    else:
        failures, records = int(data.parts[data.failed].sum()), int(data.parts.sum())
        if not failures and fewest == 1 and life != "lognormal" and np.any(data.time > data.entry):
            return _bound(name, data, life, shape or 1.0)
        if failures < fewest:
            advice = (
                "Fix the shape with --shape, or use --life exponential."
                if failures
                else "Add records of failures, or fix a Weibull shape with --shape to get a lower bound "
                "on its life."
            )
            raise CannotFit(
                f"too few failures: it has {failures}, and this fit needs at least {fewest}. {advice}"
            )
        if not np.any(data.upper > data.entry):
            raise CannotFit("no part was watched for any time. Check `time` and `entry`.")
        data = data.take(data.upper > 0)
        optimum = _with_intervals(data, life, shape) if data.has_intervals else FITTERS[life](data, shape)

    peak = np.array(list(optimum.peak.values()))
    reaches = NormalDist().inv_cdf((1 + confidence) / 2) * _standard_errors(optimum.likelihood, peak)
    intervals = {
        key: (_natural(key, x - reach), _natural(key, x + reach))
        for (key, x), reach in zip(optimum.peak.items(), reaches.tolist(), strict=True)
    }
    values = {key: _natural(key, x) for key, x in optimum.peak.items()} | optimum.fixed
    parameters = {key: values[key] for key in PARAMETERS[life] if key in values}
    return Fit(name, life, parameters, intervals, optimum.likelihood(peak), failures, records)


def _standard_errors(likelihood: Callable[[Floats], float], peak: Floats) -> Floats:
    """From the observed information, by central differences."""
    steps = 1e-4 * np.eye(len(peak))
    curvature = np.array(
        [
            [
                sum(i * j * likelihood(peak + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4e-8
                for a in steps
            ]
            for b in steps
        ]
    )
    if not np.all(np.isfinite(curvature)) or np.linalg.eigvalsh(curvature).max() >= 0:
        raise CannotFit(
            "the likelihood is flat at its peak, so the data do not settle the parameters. "
            "Fix one with --shape."
        )
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(-curvature))))


def remark_on(fit: Fit) -> str | None:
    """Whether the data show that PM can help."""
    if fit.is_bound:
        return f"{fit.id}: with no failures, this life is only a lower bound, at 63% confidence."
    if fit.life != "weibull" or "shape" not in fit.intervals:
        return None
    low, high = fit.intervals["shape"]
    if low <= 1 <= high:
        return (
            f"{fit.id}: the shape's interval, {low:.3g} to {high:.3g}, includes 1, "
            "so PM may do nothing for it."
        )
    return (
        f"{fit.id}: the shape is below 1, so a renewed part fails sooner and PM would harm it."
        if high < 1
        else None
    )


def observed_failure_curve(records: Records) -> tuple[Floats, Floats]:
    """The Kaplan–Meier estimate with late entry, at the middle of each step."""
    time, failed, entry, count, _ = records.at_midpoints()
    ages, position = np.unique(time[failed], return_inverse=True)

    def counted_below(limits: Floats) -> Floats:
        order = np.argsort(limits)
        return np.asarray(np.append(0.0, np.cumsum(count[order]))[np.searchsorted(limits[order], ages)])

    deaths = np.bincount(position, count[failed])
    surviving = np.cumprod(1 - deaths / np.maximum(counted_below(entry) - counted_below(time), deaths))
    return ages, 1 - (surviving + np.append(1.0, surviving[:-1])) / 2
