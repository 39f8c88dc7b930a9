"""The figure of `rank`."""

import math
from typing import Any

from pmopt.arrays import denoised
from pmopt.measures.ranking import Ranking
from pmopt.report.render import figures


def draw_ranking(figure: figures.Figure, ranking: Ranking) -> None:
    if ranking.over_time:
        for axes, name in zip(
            figures.stacked(figure, len(ranking.over_time)), ranking.over_time, strict=True
        ):
            _draw_over_time(axes, ranking, name, ranking.over_time[name])
    elif ranking.groups is not None:
        name, groups = ranking.request.measures[0].name, ranking.groups[:20]
        members = [", ".join(group.members) for group in groups]
        figures.bars(figure.add_subplot(), members, [group.values[name] for group in groups], name)
    elif {"lim", "lim-cost"} <= ranking.values.keys():
        _draw_lim(figure.add_subplot(), ranking)
    else:
        rows = ranking.shown[:20]
        panels = figures.stacked(figure, len(ranking.values), 0.8 + 0.17 * len(rows))
        for axes, (name, values) in zip(panels, ranking.values.items(), strict=True):
            figures.bars(axes, [ranking.instance.ids[row] for row in rows], values[rows].tolist(), name)


def _draw_over_time(axes: figures.Axes, ranking: Ranking, name: str, values: Any) -> None:
    alike: dict[bytes, list[int]] = {}
    for row in ranking.shown.tolist():
        alike.setdefault(denoised(values[:, row]).tobytes(), []).append(row)
    curves = [rows for rows in alike.values() if values[:, rows[0]].any()][:8]
    lines = [
        axes.plot(ranking.request.times, values[:, rows[0]], **figures.line_style(n))[0]
        for n, rows in enumerate(curves)
    ]
    figures.add_legend(axes, lines, [ranking.instance.components.listed(rows, 3) for rows in curves])
    axes.set(xlabel=figures.label(f"Time {ranking.instance.time_unit}"), ylabel=figures.label(name))


def _draw_lim(axes: figures.Axes, ranking: Ranking) -> None:
    gain, per_cost = ranking.values["lim"], ranking.values["lim-cost"]
    rows = [row for row in ranking.shown.tolist() if math.isfinite(per_cost[row])]
    axes.scatter(gain[rows], per_cost[rows], color=figures.COLOURS[0])
    labels: dict[tuple[str, str], list[int]] = {}
    for row in rows[:20]:
        # Points that nearly coincide share one label.
        place = f"{gain[row] / (gain.max() or 1):.2f}", f"{per_cost[row] / (per_cost[rows].max() or 1):.2f}"
        labels.setdefault(place, []).append(row)
    for same in labels.values():
        text = figures.label(ranking.instance.components.listed(same, 3))
        axes.annotate(text, (gain[same[0]], per_cost[same[0]]), xytext=(5, 4), textcoords="offset points")
    if ranking.request.threshold is not None:
        axes.axhline(ranking.request.threshold, **figures.line_style(1))
    axes.margins(0.1)
    axes.set(xlabel="LIM: gain in mean residual life", ylabel="LIM per cost")
