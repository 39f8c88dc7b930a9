"""The report of `fit`."""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.fitting import Fit, Fits, Increments, Records, observed_failure_curve
from pmopt.plant.lifetimes import LIVES, PARAMETERS, hazard
from pmopt.report import figures, wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PLOTS = 6


class FitsReport(Report):
    title = "Fitted lives"

    def __init__(self, fits: Fits) -> None:
        self._fits = fits
        self._life = fits.fits[0].life
        self._keys = [
            key for key in PARAMETERS[self._life] if any(key in fit.parameters for fit in fits.fits)
        ]
        self.warnings = fits.warnings
        self.input_files = fits.input_files

    def data(self) -> dict[str, Any]:
        rows = []
        for fit in self._fits.fits:
            row = plain(fit)
            rows.append(
                {"id": fit.id, "life": fit.life, "scale": None, "shape": None} | row.pop("parameters") | row
            )
        return {"fits": rows, "confidence": self._fits.confidence, "warnings": list(self.warnings)}

    def sheets(self) -> dict[str, Sheet]:
        estimated = list(self._fits.fits[0].intervals)
        header = [
            "id",
            "life",
            *self._keys,
            *(f"{key}_{end}" for key in estimated for end in ("low", "high")),
        ]
        rows: Sheet = [
            [
                *(fit.id, fit.life, *map(fit.parameters.get, self._keys)),
                *(end for key in estimated for end in fit.intervals[key]),
                *(fit.log_likelihood, fit.failures, fit.records),
            ]
            for fit in self._fits.fits
        ]
        return {"components": [[*header, "log_likelihood", "failures", "records"], *rows]}

    def blocks(self, most_rows: int) -> list[Block]:
        def estimate(fit: Fit, key: str) -> str:
            interval = " to ".join(wording.number(end, 4) for end in fit.intervals.get(key, ())) or "given"
            return f"{wording.number(fit.parameters.get(key), 5)} ({interval})"

        fits = self._fits.fits
        rows = [
            [
                fit.id,
                *(estimate(fit, key) for key in self._keys),
                f"{fit.failures:,}",
                f"{fit.records:,}",
                f"{fit.log_likelihood:.3f}",
            ]
            for fit in fits[:most_rows]
        ]
        columns = ["Component", *self._keys, "Failures", "Records", "Log-likelihood"]
        return [
            Text(
                (
                    f"Maximum-likelihood {self._life} lives, "
                    f"with {100 * self._fits.confidence:g}% confidence intervals."
                ),
                "lead",
            ),
            Table("", columns, "<" + ">" * (len(columns) - 1), rows, left_out=len(fits) - len(rows)),
        ]

    def draw(self, figure: "Figure") -> None:
        fits = self._fits.fits[:MOST_PLOTS]
        for axes, fit in zip(figures.stacked(figure, len(fits)), fits, strict=True):
            data = self._fits.data[fit.id]
            if isinstance(data, Records):
                _probability_plot(axes, fit, data)
            else:
                _wear_plot(axes, fit, data)
            axes.set_title(figures.label(fit.id))


def _probability_plot(axes: "Axes", fit: Fit, records: Records) -> None:
    """On these scales the fitted life is a straight line."""

    def scaled(chances: Any) -> Floats:
        chances = np.clip(chances, 1e-12, 1 - 1e-12)
        return np.array(
            [
                NormalDist().inv_cdf(c) if fit.life == "lognormal" else math.log(-math.log1p(-c))
                for c in chances
            ]
        )

    ages, observed = observed_failure_curve(records)
    first, second, *_ = *fit.parameters.values(), 0.0
    ends = [ages[0] / 1.2, ages[-1] * 1.2]
    fitted = [-math.expm1(-hazard(LIVES.index(fit.life), first, second, 0.0, age)) for age in ends]
    handles = axes.plot(ages, scaled(observed), "o", markersize=3, color=figures.COLOURS[0])
    handles += axes.plot(ends, scaled(fitted), color=figures.COLOURS[1])
    figures.logarithmic(axes, "x")
    limits, ticks = axes.get_ylim(), [0.00001, 0.0001, 0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999]
    axes.set_yticks(scaled(ticks), [f"{100 * tick:g}%" for tick in ticks])
    axes.set(xlabel="Age", ylabel="Share failed", ylim=limits)
    figures.add_legend(axes, handles, ["Kaplan–Meier", fit.life])


def _wear_plot(axes: "Axes", fit: Fit, increments: Increments) -> None:
    from scipy.special import gammainc

    fitted = np.sort(
        gammainc(fit.parameters["shape"] * increments.time, fit.parameters["rate"] * increments.wear)
    )
    axes.plot(
        (np.arange(len(fitted)) + 0.5) / len(fitted), fitted, "o", markersize=3, color=figures.COLOURS[0]
    )
    axes.plot([0, 1], [0, 1], color=figures.COLOURS[1])
    axes.set(xlabel="Observed share of rises in wear", ylabel="Fitted probability")
