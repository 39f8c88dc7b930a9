"""The report of `rank`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pmopt.arrays import denoised
from pmopt.errors import counted, listed
from pmopt.measures.ranking import Ranking, best_first, ranks_of
from pmopt.report import wording
from pmopt.report.blocks import Block, Report, Sheet, Table, Text, plain
from pmopt.report.content.objective_scale import SMALL_RISK
from pmopt.report.content.proof_tests import NO_ASSESSMENT, PFD_IN_WORDS, band_in_words
from pmopt.report.render import figures

_FACTS = {
    "expected_cost": "The total expected cost (C in the CICMI paper) is",
    "mean_residual_life": "The plant's mean remaining life is",
}
_NOT_ABOUT_RANKING = ("budget", "crew", "hours", "must", "skip", "mission", "table")


class RankingReport(Report):
    def __init__(self, ranking: Ranking) -> None:
        self._ranking, self._request, self._ids = ranking, ranking.request, ranking.instance.ids
        self._ranks = {name: ranks_of(values) for name, values in ranking.values.items()}
        self.describe(ranking.instance, "Ranking", ranking.instance.notes)

    def _is_cost_effective(self, value: float) -> bool:
        return self._request.threshold is not None and bool(value >= self._request.threshold)

    def _cut_sets(self) -> list[tuple[tuple[str, ...], float | None]]:
        """The likeliest first, where their probabilities are known."""
        cuts, chances = self._ranking.cut_sets or [], self._ranking.cut_set_chances
        if chances is None:
            return [(cut, None) for cut in cuts]
        return [(cuts[number], chances[number]) for number in best_first(np.array(chances)).tolist()]

    def extras(self) -> dict[str, Any]:
        """The JSON fields other than the values of components and groups."""
        ranking = self._ranking
        asked = {"cut_sets": ranking.cut_sets, "placement": ranking.placement, "at_once": ranking.at_once}
        extras: dict[str, Any] = {key: extra for key, extra in asked.items() if extra is not None}
        if ranking.cut_set_chances is not None:
            extras["ranked_cut_sets"] = [
                {"members": cut, "probability": chance} for cut, chance in self._cut_sets()
            ]
        extras |= {"situation": ranking.instance.situation, "warnings": self.warnings}
        return dict(plain({**ranking.facts, **extras, "assumptions": self.assumptions, **self.units}))

    def data(self) -> dict[str, Any]:
        ranking, request = self._ranking, self._request
        rows = np.arange(len(self._ids)) if request.top is None else ranking.shown
        ids = [self._ids[row] for row in rows.tolist()]
        data: dict[str, Any] = {
            "measures": {
                name: dict(zip(ids, values[rows].tolist(), strict=True))
                for name, values in ranking.values.items()
            },
            "ranks": {
                name: dict(zip(ids, map(_whole, ranks[rows].tolist()), strict=True))
                for name, ranks in self._ranks.items()
            },
        }
        if ranking.groups is not None:
            data["groups"] = [
                {"members": g.members, "value": next(iter(g.values.values())), "values": g.values}
                for g in ranking.groups
            ]
        if request.threshold is not None:
            data["cost_effective"] = [
                name for name, value in data["measures"]["lim-cost"].items() if self._is_cost_effective(value)
            ]
        if ranking.over_time is not None:
            series = {
                name: dict(zip(ids, values[:, rows].T, strict=True))
                for name, values in ranking.over_time.items()
            }
            data["over_time"] = {"times": request.times, "measures": series}
        return self.extras() | data

    def sheets(self) -> dict[str, Sheet]:
        ranking, names = self._ranking, self._ranking.instance.components.names
        sheets: dict[str, Sheet] = {}
        if ranking.groups is not None:
            header = ["members", *(measure.name for measure in self._request.measures)]
            groups = ([", ".join(group.members), *group.values.values()] for group in ranking.groups)
            sheets["groups"] = [list(header), *groups]
        header = ["id", "name", *(column for name in ranking.values for column in (name, f"{name} rank"))]
        rows = ([self._ids[row], names[row], *self._cells(row)] for row in ranking.shown.tolist())
        sheets["measures"] = [list(header), *rows]
        if ranking.over_time is not None:
            sheets["over time"] = [["time", "id", *ranking.over_time]] + [
                [time, self._ids[row], *(float(values[step, row]) for values in ranking.over_time.values())]
                for step, time in enumerate(self._request.times)
                for row in ranking.shown.tolist()
            ]
        if ranking.cut_sets is not None:
            sheets["cut sets"] = [
                ["size", "members", "probability"],
                *([len(cut), ", ".join(cut), chance] for cut, chance in self._cut_sets()),
            ]
        return sheets

    def _cells(self, row: int) -> Iterator[float | None]:
        """A component's value and rank by each measure."""
        for name, values in self._ranking.values.items():
            yield from (float(values[row]), _whole(self._ranks[name][row]))

    def blocks(self, most_rows: int) -> list[Block]:
        ranking = self._ranking
        most_rows = self._request.top or most_rows
        blocks: list[Block] = [Text(wording.situation(ranking.instance, _NOT_ABOUT_RANKING) + ".", "context")]
        blocks += [Text(facts, "lead")] if (facts := self._facts()) else []
        blocks += [self._components(most_rows)] if ranking.groups is None else self._groups(most_rows)
        if ranking.placement is not None:
            places = ranking.placement.items()
            moves = [f"{part} to the place of {position}" for position, part in places if part != position]
            advice = f"move {listed(moves, 12)}" if moves else "every part is already well placed"
            blocks.append(Text(f"Placement rule, if these parts are interchangeable: {advice}."))
        if ranking.at_once is not None:
            example = f", such as {listed(ranking.at_once)}" if ranking.at_once else ""
            most = counted(len(ranking.at_once), "component")
            blocks.append(Text(f"At most {most} can be maintained at once{example}."))
        return blocks + ([] if ranking.cut_sets is None else [self._cut_sets_table(most_rows)])

    def _facts(self) -> str:
        facts, instance = self._ranking.facts, self._ranking.instance
        works, fails = facts["reliability"], facts["unreliability"]
        known = [key for key in _FACTS if facts.get(key) is not None]
        sentences = [f"{_FACTS[key]} {wording.number(facts[key])}." for key in known]
        if fails is None:
            return " ".join(sentences)
        if (pfd := facts.get("pfd")) is not None:
            over = f" over {wording.span(length, instance.time_unit)}" if (length := facts["mission"]) else ""
            peak = "" if facts["peak"] is None else f", and its peak is {wording.number(facts['peak'], 4)}"
            average = f"The {PFD_IN_WORDS}{over} is {wording.number(pfd, 4)}{peak}."
            sentences[:0] = [average, f"The average is {band_in_words(pfd)}. {NO_ASSESSMENT}"]
            if (
                instance.components.tree_laws is None
            ):  # Only a file's formulas give a probability at one time.
                return " ".join(sentences)
        if instance.outline:
            when = f" at time {wording.money(instance.situation.time)}" if pfd is not None else ""
            chance = f"The top event's probability{when} is {wording.number(fails)}."
        elif 0 < fails < SMALL_RISK:
            chance = f"The chance that the system has failed by now is {wording.number(fails)}."
        else:
            chance = f"System reliability is {wording.number(works)}: the chance of having lasted until now."
        return " ".join([chance, *sentences])

    def _cut_sets_table(self, most_rows: int) -> Table:
        cuts, whole = self._cut_sets(), self._ranking.facts["unreliability"]
        rows = []
        for cut, chance in cuts[:most_rows]:
            share = wording.percent(chance / whole) if chance and whole else ""
            rows.append([wording.risk(chance), share, str(len(cut)), ", ".join(cut)])
        columns = ["Probability", "Of the whole", "Size", "Members"]
        return Table("Minimal cut sets", columns, ">>><", rows, left_out=len(cuts) - len(rows)).compact()

    def _verdict(self, lim_cost: float | None) -> str:
        if self._request.threshold is None:
            return ""
        return "yes" if lim_cost is not None and self._is_cost_effective(lim_cost) else "no"

    def _components(self, most_rows: int) -> Table:
        ranking, rows = self._ranking, []
        for row in ranking.shown[:most_rows].tolist():
            cells = map(wording.number, self._cells(row))
            verdict = self._verdict(ranking.values["lim-cost"][row] if "lim-cost" in ranking.values else None)
            rows.append([self._ids[row], ranking.instance.components.names[row], *cells, verdict])
        measures = (column for name in ranking.values for column in (name, "Rank"))
        columns = ["Component", "Name", *measures, "Cost-effective"]
        align = "<<" + ">>" * len(ranking.values) + "<"
        return Table("", columns, align, rows, left_out=len(ranking.shown) - len(rows)).compact()

    def _groups(self, most_rows: int) -> list[Block]:
        groups, measures = self._ranking.groups or [], self._request.measures
        rows = []
        for group in groups[:most_rows]:
            verdict = self._verdict(group.values.get("lim-cost"))
            rows.append([", ".join(group.members), *map(wording.number, group.values.values()), verdict])
        names = (measure.name if measure.of_groups else f"{measure.name} (sum)" for measure in measures)
        columns = ["Group", *names, "Cost-effective"]
        align = "<" + ">" * len(measures) + "<"
        blocks: list[Block] = [Table("", columns, align, rows, left_out=len(groups) - len(rows)).compact()]
        if any(math.isnan(group.values.get("cmp-gain", 0.0)) for group in groups[:most_rows]):
            blocks.append(
                Text("A group with no `cmp-gain` cannot be stopped together while the system runs.")
            )
        return blocks

    def draw(self, figure: figures.Figure) -> None:
        draw_ranking(figure, self._ranking)


def _whole(rank: float) -> int | None:
    return None if math.isnan(rank) else int(rank)


def draw_ranking(figure: figures.Figure, ranking: Ranking) -> None:
    if ranking.over_time:
        panels = figures.stacked(figure, len(ranking.over_time))
        for axes, name in zip(panels, ranking.over_time, strict=True):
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
