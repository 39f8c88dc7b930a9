"""`read` and `fit`: from files to an instance, and from records to lives."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from pmopt.api.results import FitResult
from pmopt.errors import InputError
from pmopt.files.keys import LIFE
from pmopt.files.reading import new_draft, read_instance
from pmopt.files.records.reading import read_records
from pmopt.plant.fitting import CannotFit, fit_life, remark_on
from pmopt.plant.instance import Instance
from pmopt.plant.values import Number, argument

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame"


def read(
    *sources: Source,
    top_gate: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **keys: Any,
) -> Instance:
    """Read an instance from files, bundled names, dicts or DataFrames, which merge by id.

    `keys` are top-level keys of the file format, such as `structure="series(a, b)"`, and come last.
    `decimal` is "point" or "comma", for numbers such as 1,234 that could be read either way.
    """
    flat = [item for source in sources for item in (source if isinstance(source, list | tuple) else [source])]
    if not flat and not keys:
        raise InputError("There is nothing to read. Give a file, or a bundled name such as `reactor`.")
    return read_instance(flat, keys, new_draft(decimal, encoding), top_gate)


def as_instance(instance: "Instance | Source") -> Instance:
    return instance if isinstance(instance, Instance) else read(instance)


def fit(
    records: "str | os.PathLike[str] | pd.DataFrame",
    life: str | None = None,
    *,
    shape: float | None = None,
    confidence: float = 0.95,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FitResult:
    """Fit a life to each id's records by maximum likelihood.

    `life` is "weibull" (the default), "exponential", "lognormal", or for readings of wear
    "gamma_process". `shape` fixes the shape, or a lognormal's sigma.
    """
    life = None if life is None else argument("life", LIFE, life)
    shape = None if shape is None else argument("shape", Number(least=1e-6, most=1e6), shape)
    confidence = argument("confidence", Number(least=0.5, most=0.999999), confidence)
    if life == "fixed" or (life == "exponential" and shape is not None):
        raise InputError(
            "--life: a fixed probability cannot be fitted, and an exponential life has no --shape. "
            "Use weibull."
        )
    draft = new_draft(decimal, encoding)
    life, data = read_records(records, draft, life)
    fits, refusals = [], []
    for name, own in data.items():
        try:
            fits.append(fit_life(name, own, life, shape, confidence))
        except CannotFit as reason:
            refusals.append(f"{name} was not fitted: {reason}")
    if not fits:
        raise InputError(*refusals)
    warnings = (*draft.notes, *refusals, *filter(None, map(remark_on, fits)))
    return FitResult(
        tuple(fits), confidence, warnings, data, tuple(str(path.resolve()) for path in draft.files)
    )
