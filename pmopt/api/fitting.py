"""`fit`: from records to lives."""

import os
from datetime import date
from typing import TYPE_CHECKING

from pmopt.api.inputs import Columns
from pmopt.api.results import Result
from pmopt.errors import InputError, quoted, spell
from pmopt.files.reading import new_draft
from pmopt.files.records.reading import SCHEMAS, read_records
from pmopt.plant.conversion import TIME, Units, unit_for
from pmopt.plant.dates import one_date
from pmopt.plant.fitting import Fits, fit_life, remark_on
from pmopt.plant.keys import LIFE
from pmopt.plant.lifetimes import MODEL_NAMED, LifeModel
from pmopt.plant.lifetimes.model import CannotFit
from pmopt.plant.units import Unit
from pmopt.plant.values import POSITIVE_TIME, Keyword, Number, argument, text
from pmopt.report.content.fits import FitsReport
from pmopt.runtime.progress import log

if TYPE_CHECKING:
    import pandas as pd


class FitResult(Fits, Result):
    """The lives that `fit` found. The table that `save` writes can be read together with a register.

    Attributes:
        fits: A `Fit` for each id or type that could be fitted.
        warnings: The ids or types that could not be fitted, and what the data fail to show.
        assumptions: Each guess in reading the records that could change the answer.
        confidence: The confidence level of the intervals.
        time_unit: The unit of the lives. It is empty if nothing names one.
        input_files: The paths of the files that were read.
    """

    _report_type = FitsReport


def fit(
    records: "str | os.PathLike[str] | pd.DataFrame",
    life: str | None = None,
    *,
    shape: float | str | None = None,
    confidence: float = 0.95,
    by: str = "id",
    today: date | str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dates: str | None = None,
    columns: Columns = None,
) -> FitResult:
    """Fit a lifetime model by maximum likelihood to the records of each id or type.

    Args:
        records: A work-order log, a life table or readings of wear. Give a DataFrame, the path of a CSV file
            or a workbook, or the name of a bundled instance that has a log.
        life: The lifetime model, by its name in the file format. The default is "weibull", or
            "gamma_process" for readings of wear.
        shape: A value at which to fix the model's `shape` or `sigma`. Where that is a time, it is in the
            unit of the result unless it carries its own, as in "400h".
        confidence: The confidence level of the intervals, from 0.5 up.
        by: "id" for one life per id, or "type" to pool the records of like parts.
        today: The date to which a log's lives run. The default is this machine's date.
        time_unit: The unit of the result. The default is the table's own, or hours for a log.
        decimal: "point" or "comma", if the numbers do not show the file's decimal mark.
        encoding: The code page of a text file that is not UTF-8 or UTF-16.
        dates: "dmy", "mdy" or "ymd", if the dates do not show their order.
        columns: The key of each heading that is not recognised, as in `{"Stunden": "time"}`. An empty key
            ignores the column.

    Raises:
        InputError: If an argument or the table is at fault, or if no id or type can be fitted.
    """
    life = None if life is None else argument("life", LIFE, life)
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
    life_data = read_records(records, draft, life, argument("by", Keyword("id", "type"), by), day, unit)
    model = MODEL_NAMED[life_data.life]
    shape = None if shape is None else argument("shape", _shape_in(model, life_data.unit), shape)
    log.info("Fitting a %s life by maximum likelihood to %d sets of data.", model.name, len(life_data.data))
    fits, refusals = [], []
    for name, own in life_data.data.items():
        try:
            fits.append(fit_life(name, own, model, shape, confidence))
        except CannotFit as reason:
            refusals.append(f"{name} was not fitted: {reason}")
    if not fits:
        if life_data.by == "id" and any(part.type for part in life_data.parts):
            refusals.append(f"To pool the records of like parts, pass {spell('by', 'type')}.")
        raise InputError(*refusals, *draft.notes, *draft.assumptions)
    warnings = (*draft.notes, *refusals, *filter(None, map(remark_on, fits)))
    files, unit_name = tuple(str(path.resolve()) for path in draft.files), str(life_data.unit or "")
    assumptions = [*draft.notes, *draft.assumptions]
    return FitResult(tuple(fits), confidence, warnings, files, assumptions, unit_name, life_data)


def _shape_in(model: type[LifeModel], unit: Unit | None) -> Number:
    """The check on a fixed shape, which converts it to the records' unit if it is a time."""
    if model.shape_key in model.times:
        return POSITIVE_TIME.within(Units(unit or Unit()))
    return Number(least=1e-6, most=1e6)
