"""Maximum-likelihood lives from failure records, and gamma processes from wear readings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import counted
from pmopt.plant.life_data import Increments, LifeData, Records
from pmopt.plant.lifetimes import PARAMETERS
from pmopt.plant.likelihoods import FITTERS, CannotFit, gamma_process, natural, with_intervals
from pmopt.runtime.caller import spell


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
    _evidence: LifeData


def _bound(name: str, records: Records, life: str, shape: float) -> Fit:
    """The life under which one failure was to be expected. A shorter one is rejected at 1 − 1/e, or 63%."""
    longest = float(records.time.max())
    exposure = float(records.parts @ ((records.time / longest) ** shape - (records.entry / longest) ** shape))
    scale = longest * math.exp(min(math.log(max(exposure, 1e-300)) / shape, 200))
    parameters = {"scale": scale, "shape": shape} if life == "weibull" else {"rate": 1 / scale}
    return Fit(name, life, parameters, {}, -1.0, 0, int(records.parts.sum()), is_bound=True)


def fit_life(name: str, data: Records | Increments, life: str, shape: float | None, confidence: float) -> Fit:
    fewest = 1 if shape is not None or life == "exponential" else 2
    if isinstance(data, Increments):
        failures, records = 0, len(data.time)
        if records < fewest:
            raise CannotFit(
                f"too few readings: {counted(records, 'rise')} in wear, "
                f"and at least {fewest} are needed. Add readings."
            )
        optimum = gamma_process(data, shape)
    else:
        failures, records = int(data.parts[data.failed].sum()), int(data.parts.sum())
        if not failures and fewest == 1 and life != "lognormal" and np.any(data.time > data.entry):
            return _bound(name, data, life, shape or 1.0)
        if failures < fewest:
            advice = (
                f"Fix the shape with {spell('shape')}, or use {spell('life', 'exponential')}."
                if failures
                else f"Add records of failures, or fix a Weibull shape with {spell('shape')} to get a lower "
                "bound on its life."
            )
            raise CannotFit(
                f"too few failures: it has {failures}, and this fit needs at least {fewest}. {advice}"
            )
        if not np.any(data.upper > data.entry):
            raise CannotFit("no part was watched for any time. Check `time` and `entry`.")
        data = data.take(data.upper > 0)
        optimum = with_intervals(data, life, shape) if data.has_intervals else FITTERS[life](data, shape)

    peak = np.array(list(optimum.peak.values()))
    reaches = NormalDist().inv_cdf((1 + confidence) / 2) * _standard_errors(optimum.likelihood, peak)
    intervals = {
        key: (natural(key, x - reach), natural(key, x + reach))
        for (key, x), reach in zip(optimum.peak.items(), reaches.tolist(), strict=True)
    }
    values = {key: natural(key, x) for key, x in optimum.peak.items()} | optimum.fixed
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
            f"Fix one with {spell('shape')}."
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
