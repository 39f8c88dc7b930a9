"""Maximum-likelihood lives from failure records or readings of wear, with their confidence intervals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import counted, spell
from pmopt.plant.life_data import Increments, LifeData, Records
from pmopt.plant.lifetimes import MODEL_NAMED, LifeModel
from pmopt.plant.lifetimes.model import CannotFit


@dataclass(frozen=True)
class Fit:
    """The life that was fitted to one id or type.

    Attributes:
        id: The id or the type.
        life: The name of the lifetime model, such as "weibull".
        parameters: The model's parameters, by their keys in the file format.
        intervals: The ends of the confidence interval of each parameter that was estimated.
        log_likelihood: The log-likelihood at the estimate.
        failures: How many of the records are failures.
        records: How many records the fit rests on, or for wear how many rises.
        is_bound: Whether there were no failures, so that this is only a lower bound on the life, at 63%
            confidence.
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
    """The data of a `FitResult`, which describes each field."""

    fits: tuple[Fit, ...]
    confidence: float
    warnings: tuple[str, ...]
    input_files: tuple[str, ...]
    assumptions: list[str]
    time_unit: str
    _life_data: LifeData


def fit_life(
    name: str, data: Records | Increments, model: type[LifeModel], shape: float | None, confidence: float
) -> Fit:
    """Raises CannotFit if the data are too few, or do not settle the parameters."""
    keys = model.free_keys(shape)
    if isinstance(data, Increments):
        failures, records = 0, len(data.time)
        if records < len(keys):
            raise CannotFit(
                f"too few readings: {counted(records, 'rise')} in wear, "
                f"and at least {len(keys)} are needed. Add readings."
            )
    else:
        failures, records = data.failures, int(data.parts.sum())
        can_be_bounded = not failures and len(keys) == 1 and np.any(data.time > data.entry)
        if can_be_bounded and model.guess_bounds_life:
            # No failure, where one was expected, has the chance 1/e. A shorter life is rejected at 63%.
            bound = _parameters_of(model.guess(data, shape))
            return Fit(name, model.name, bound, {}, -1.0, 0, records, is_bound=True)
        _require_failures(data, len(keys))
        data = data.take(data.upper > 0)

    life = model.estimate(data, shape)
    errors = _standard_errors(lambda steps: life.move(keys, steps).log_likelihood(data), len(keys))
    reaches = NormalDist().inv_cdf((1 + confidence) / 2) * errors
    intervals = {
        key: (life.moved_value(key, -reach), life.moved_value(key, reach))
        for key, reach in zip(keys, reaches.tolist(), strict=True)
    }
    likelihood = life.log_likelihood(data)
    return Fit(name, model.name, _parameters_of(life), intervals, likelihood, failures, records)


def _parameters_of(life: LifeModel) -> dict[str, float]:
    return {key: value for key in life.required_keys if (value := getattr(life, key)) is not None}


def _require_failures(records: Records, fewest: int) -> None:
    if records.failures < fewest:
        advice = (
            f"Fix the shape with {spell('shape')}, or use {spell('life', 'exponential')}."
            if records.failures
            else f"Add records of failures, or fix a Weibull shape with {spell('shape')} to get a lower "
            "bound on its life."
        )
        raise CannotFit(
            f"too few failures: it has {records.failures}, and this fit needs at least {fewest}. {advice}"
        )
    if not np.any(records.upper > records.entry):
        raise CannotFit("no part was watched for any time. Check `time` and `entry`.")


def _standard_errors(likelihood: Callable[[Floats], float], size: int) -> Floats:
    """The likelihood peaks at 0. The errors come from the observed information, by central differences."""

    def second_derivative(a: Floats, b: Floats) -> float:
        return (likelihood(a + b) - likelihood(a - b) - likelihood(b - a) + likelihood(-a - b)) / 4e-8

    steps = 1e-4 * np.eye(size)
    curvature = np.array([[second_derivative(a, b) for a in steps] for b in steps])
    if not np.all(np.isfinite(curvature)) or np.linalg.eigvalsh(curvature).max() >= 0:
        raise CannotFit(
            "the likelihood is flat at its peak, so the data do not settle the parameters. "
            f"Fix one with {spell('shape')}."
        )
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(-curvature))))


def remark_on(fit: Fit) -> str:
    """A warning about what the data fail to show, such as that PM can help. It may be empty."""
    model = MODEL_NAMED[fit.life]
    if fit.is_bound:
        return f"{fit.id}: with no failures, this life is only a lower bound, at 63% confidence."
    interval = fit.intervals.get(model.shape_key)
    remark = model.remark_on_shape(*interval) if interval else ""
    return f"{fit.id}: {remark}" if remark else ""
