"""`fit`: from records to lives."""

import os
from datetime import date
from typing import TYPE_CHECKING

from pmopt.api.inputs import Columns
from pmopt.api.results import Result
from pmopt.errors import InputError, quoted
from pmopt.files.reading import new_draft
from pmopt.files.records.reading import SCHEMAS, read_records
from pmopt.plant.conversion import TIME, unit_for
from pmopt.plant.dates import one_date
from pmopt.plant.fitting import Fits, fit_life, remark_on
from pmopt.plant.keys import LIFE
from pmopt.plant.lifetimes import MODEL_NAMED
from pmopt.plant.lifetimes.likelihood import CannotFit
from pmopt.plant.values import Keyword, Number, argument, text
from pmopt.report.blocks import Report
from pmopt.report.content.fits import FitsReport
from pmopt.runtime.caller import spell

if TYPE_CHECKING:
    import pandas as pd


class FitResult(Fits, Result):
    """Has `fits`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return FitsReport(self)


def fit(
    records: "str | os.PathLike[str] | pd.DataFrame",
    life: str | None = None,
    *,
    shape: float | None = None,
    confidence: float = 0.95,
    by: str = "id",
    today: date | str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dates: str | None = None,
    columns: Columns = None,
) -> FitResult:
    """Fit a life by maximum likelihood to the records of each id, or with `by="type"` of each type.

    `life` is "weibull" (the default), "exponential", "lognormal", or for readings of wear
    "gamma_process". `shape` fixes the shape, or a lognormal's sigma. The records are ages, or a dated
    work-order log, whose lives run to `today` and are given in `time_unit`, by default hours.
    """
    life = None if life is None else argument("life", LIFE, life)
    shape = None if shape is None else argument("shape", Number(least=1e-6, most=1e6), shape)
    confidence = argument("confidence", Number(least=0.5, most=0.999999), confidence)
    if life and (MODEL_NAMED[life].is_fixed or (shape is not None and not MODEL_NAMED[life].shape_key)):
        raise InputError(
            f"{spell('life')}: a fixed probability cannot be fitted, and an exponential life has no "
            f"{spell('shape')}. Use weibull."
        )
    draft = new_draft(decimal, encoding, dates, columns, SCHEMAS)
    day = None if today is None else argument("today", lambda value: one_date(value, draft.date_order), today)
    unit = None if time_unit is None else unit_for(argument("time_unit", text, time_unit), TIME)
    if time_unit is not None and not (unit and unit.base):
        raise InputError(
            f"{spell('time_unit')}: {quoted(time_unit)} is not a unit. Use one such as hours or years."
        )
    evidence = read_records(records, draft, life, argument("by", Keyword("id", "type"), by), day, unit)
    fits, refusals = [], []
    for name, own in evidence.data.items():
        try:
            fits.append(fit_life(name, own, MODEL_NAMED[evidence.life], shape, confidence))
        except CannotFit as reason:
            refusals.append(f"{name} was not fitted: {reason}")
    if not fits:
        can_pool = evidence.by == "id" and any(part.type for part in evidence.parts)
        hint = [f"To pool the records of like parts, pass {spell('by', 'type')}."] * can_pool
        raise InputError(*refusals, *hint, *draft.notes, *draft.assumptions)
    return FitResult(
        tuple(fits),
        confidence,
        (*draft.notes, *refusals, *filter(None, map(remark_on, fits))),
        evidence.data,
        tuple(str(path.resolve()) for path in draft.files),
        [*draft.notes, *draft.assumptions],
        str(evidence.unit or ""),
        evidence,
    )
