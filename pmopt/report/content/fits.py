"""The report of `fit`."""

from typing import Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import counted
from pmopt.plant.fitting import Fit, Fits
from pmopt.plant.life_data import Increments, RecordedPart, Records, observed_failure_curve
from pmopt.plant.lifetimes import MODEL_NAMED
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text, plain, sheet_of
from pmopt.report.render import figures

MOST_PLOTS = 6


class FitsReport(Report):
    title = "Fitted lives"

    def __init__(self, fits: Fits) -> None:
        self._fits = fits
        self._model = MODEL_NAMED[fits.fits[0].life]
        self._keys = [key for key in self._model.keys if any(key in fit.parameters for fit in fits.fits)]
        self.warnings = fits.warnings
        self.assumptions = fits.assumptions
        self.input_files = fits.input_files

    def data(self) -> dict[str, Any]:
        rows = []
        for fit in self._fits.fits:
            row = plain(fit)
            rows.append(
                {"id": fit.id, "life": fit.life, "scale": None, "shape": None} | row.pop("parameters") | row
            )
            rows[-1] |= {"survivors": self._survivors(fit), "time_unit": self._fits.time_unit or None}
        return {
            "fits": rows,
            "by": self._fits._life_data.by,
            "components": plain([part for part, _ in self._parts()]),
            "time_unit": self._fits.time_unit or None,
            "today": plain(self._fits._life_data.today),
            "confidence": self._fits.confidence,
            "warnings": list(self.warnings),
        }

    def _survivors(self, fit: Fit) -> int:
        return 0 if self._model.has_wear_level else fit.records - fit.failures

    def _parts(self) -> list[tuple[RecordedPart, Fit]]:
        """Each id that has a life, with that life."""
        life_data, fits = self._fits._life_data, {fit.id: fit for fit in self._fits.fits}
        pairs = ((part, fits.get(getattr(part, life_data.by))) for part in life_data.parts)
        return [(part, fit) for part, fit in pairs if fit]

    def sheets(self) -> dict[str, Sheet]:
        life_data = self._fits._life_data
        estimated = list(dict.fromkeys(key for fit in self._fits.fits for key in fit.intervals))

        def row(names: dict[str, Any], fit: Fit) -> dict[str, Any]:
            cells = names | {"life": fit.life} | {key: fit.parameters.get(key) for key in self._keys}
            for key in estimated:
                cells[f"{key}_low"], cells[f"{key}_high"] = fit.intervals.get(key, (None, None))
            cells |= {"log_likelihood": fit.log_likelihood, "failures": fit.failures, "records": fit.records}
            cells |= {"is_bound": fit.is_bound} if any(each.is_bound for each in self._fits.fits) else {}
            return cells | ({"time_unit": self._fits.time_unit} if self._fits.time_unit else {})

        rows = [
            row({"id": part.id} | ({"type": part.type} if life_data.by == "type" else {}), fit)
            # A log's lives and ages are calendar time, so a register's `usage` must not stretch them again.
            | ({"age": part.age, "usage": 1} if life_data.today else {})
            for part, fit in self._parts()
        ] or [row({life_data.by: fit.id}, fit) for fit in self._fits.fits]
        return {"components": sheet_of(rows)}

    def blocks(self, most_rows: int) -> list[Block]:
        def estimate(fit: Fit, key: str) -> str:
            interval = " to ".join(wording.number(end, 4) for end in fit.intervals.get(key, ()))
            remark = "a bound" if fit.is_bound and key != self._model.shape_key else "given"
            return f"{wording.number(fit.parameters.get(key), 5)} ({interval or remark})"

        fits, unit = self._fits.fits, self._fits.time_unit
        is_wear = self._model.has_wear_level
        rows = []
        for fit in fits[:most_rows]:
            estimates = (estimate(fit, key) for key in self._keys)
            tallies = [fit.records] if is_wear else [fit.failures, self._survivors(fit)]
            counts = [f"{count:,}" for count in tallies]
            rows.append([fit.id, *estimates, *counts, f"{fit.log_likelihood:.3f}"])
        counts = ["Rises in wear"] if is_wear else ["Failures", "Survivors"]
        first = "Type" if self._fits._life_data.by == "type" else "Component"
        columns = [first, *self._keys, *counts, "Log-likelihood"]
        failures, survivors = sum(fit.failures for fit in fits), sum(map(self._survivors, fits))
        basis = f" They rest on {counted(failures, 'failure')} and {counted(survivors, 'survivor')}."
        lead = f"Maximum-likelihood {self._model.name} lives{f' in {unit}' if unit else ''}, "
        lead += f"with {100 * self._fits.confidence:g}% confidence intervals.{'' if is_wear else basis}"
        table = Table("", columns, "<" + ">" * (len(columns) - 1), rows, left_out=len(fits) - len(rows))
        return [Text(lead, "lead"), table]

    def draw(self, figure: figures.Figure) -> None:
        fits = self._fits.fits[:MOST_PLOTS]
        for axes, fit in zip(figures.stacked(figure, len(fits)), fits, strict=True):
            data = self._fits._life_data.data[fit.id]
            if fit.is_bound:
                axes.set_axis_off()
                axes.text(0.5, 0.5, "No failures to plot", ha="center")
            elif isinstance(data, Records):
                _probability_plot(axes, fit, data)
            else:
                _wear_plot(axes, fit, data)
            axes.set_title(figures.label(fit.id))


def _probability_plot(axes: figures.Axes, fit: Fit, records: Records) -> None:
    """The plot is on the life's own probability paper, where a good fit is close to a straight line."""
    life = MODEL_NAMED[fit.life](**fit.parameters)

    def scaled(chances: Any) -> Floats:
        return life.probability_paper(np.clip(chances, 1e-12, 1 - 1e-12))

    ages, observed = observed_failure_curve(records)
    span = np.geomspace(ages[0] / 1.2, ages[-1] * 1.2, 50)
    handles = axes.plot(ages, scaled(observed), "o", markersize=3, color=figures.COLOURS[0])
    handles += axes.plot(span, scaled(-np.expm1(life.log_survival(span))), color=figures.COLOURS[1])
    if life.has_logarithmic_paper:
        figures.logarithmic(axes, "x")
    limits, ticks = axes.get_ylim(), [0.00001, 0.0001, 0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999]
    axes.set_yticks(scaled(ticks), [f"{100 * tick:g}%" for tick in ticks])
    axes.set(xlabel="Age", ylabel="Share failed", ylim=limits)
    figures.add_legend(axes, handles, ["Kaplan–Meier", fit.life])


def _wear_plot(axes: figures.Axes, fit: Fit, increments: Increments) -> None:
    """A P–P plot. A rise in wear is as likely to stay below a size as a part with that threshold to last."""
    model = MODEL_NAMED[fit.life]
    first, second, *_ = fit.parameters.values()
    rises = zip(increments.wear.tolist(), increments.time.tolist(), strict=True)
    fitted = np.sort(np.exp([-model.hazard(first, second, wear, time) for wear, time in rises]))
    observed = (np.arange(len(fitted)) + 0.5) / len(fitted)
    axes.plot(observed, fitted, "o", markersize=3, color=figures.COLOURS[0])
    axes.plot([0, 1], [0, 1], color=figures.COLOURS[1])
    axes.set(xlabel="Observed share of rises in wear", ylabel="Fitted probability")
