"""A plan's timetable as a sheet, as a table, and as a Gantt chart by trade."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from pmopt.plant.instance import Instance
from pmopt.report import wording
from pmopt.report.blocks import TIMETABLE, Sheet, Table
from pmopt.report.render import figures
from pmopt.turnaround.jobs import Booking

MOST_LANES_PER_JOB = 20
MOST_LABELLED_LANES = 60
WIDTH, LANE_HEIGHT = 8.0, 0.3
LETTERS_ACROSS = 115


class _Bar(NamedTuple):
    """A job on the lanes from `first` up to `end`. Each lane is one person."""

    job: Booking
    first: int
    end: int


def _by_trade(timetable: Sequence[Booking]) -> dict[str, list[Booking]]:
    trades = defaultdict(list)
    for job in timetable:
        trades[job.trade or ""].append(job)
    return dict(sorted(trades.items(), key=lambda item: (-len(item[1]), item[0])))


def timetable_sheet(timetable: Sequence[Booking], instance: Instance) -> Sheet:
    names, index = instance.components.names, instance.components.index
    rows = [
        [job.id, names[index[job.id]], *job[1:]] for jobs in _by_trade(timetable).values() for job in jobs
    ]
    return [["id", "name", *Booking._fields[1:]], *rows]


def timetable_table(timetable: Sequence[Booking], instance: Instance, most_rows: int) -> Table:
    rows = [
        [trade or "", name, label, f"{people:,}", wording.number(start, 4), wording.number(end, 4)]
        for name, label, trade, people, start, end in timetable_sheet(timetable, instance)[1 : most_rows + 1]
    ]
    columns = ["Trade", "Component", "Name", "People", "From hour", "To hour"]
    return Table(TIMETABLE, columns, "<<<>>>", rows, left_out=len(timetable) - len(rows)).compact()


def _bars(jobs: Sequence[Booking]) -> Iterator[_Bar]:
    """Each job takes the first people who are free, and is drawn in pieces if they are not neighbours."""
    free_at: list[float] = []
    for job in jobs:
        needed = min(max(job.people, 1), MOST_LANES_PER_JOB)
        lanes = [lane for lane, time in enumerate(free_at) if time <= job.start][:needed]
        lanes += range(len(free_at), len(free_at) + needed - len(lanes))
        free_at += [0.0] * (lanes[-1] + 1 - len(free_at))
        for lane in lanes:
            free_at[lane] = job.end
        for _, run in groupby(enumerate(lanes), key=lambda pair: pair[1] - pair[0]):
            neighbours = [lane for _, lane in run]
            yield _Bar(job, neighbours[0], neighbours[-1] + 1)


def draw_gantt(figure: figures.Figure, timetable: Sequence[Booking], shutdown: float) -> None:
    trades = {trade: list(_bars(jobs)) for trade, jobs in _by_trade(timetable).items()}
    lanes = [max(bar.end for bar in bars) for bars in trades.values()]
    rows = min(sum(lanes), MOST_LABELLED_LANES) + 0.5 * len(lanes)
    figure.set_size_inches(WIDTH, 0.9 + LANE_HEIGHT * rows)
    axes, top, middles = figure.add_subplot(), 0.0, []
    for number, (bars, count) in enumerate(zip(trades.values(), lanes, strict=True)):
        colour = figures.COLOURS[number % (len(figures.COLOURS) - 2)]
        axes.axhspan(top, top + count, color="#f2f2f2", linewidth=0, zorder=0)
        _draw_bars(axes, bars, top, colour, shutdown if sum(lanes) <= MOST_LABELLED_LANES else None)
        middles.append(top + count / 2)
        top += count + 0.5
    axes.set_yticks(middles, [figures.label(trade or "People") for trade in trades])
    axes.set(xlim=(0, shutdown or 1), ylim=(top - 0.25, -0.25), xlabel="Hours from the start of the shutdown")
    axes.locator_params(axis="x", steps=[1, 2, 4, 6, 8, 10])
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def _draw_bars(
    axes: figures.Axes, bars: Sequence[_Bar], top: float, colour: str, shutdown: float | None
) -> None:
    """Labels are sized from the shutdown's length, and are left out if that is None."""
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgb

    corners = [
        [(job.start, top + first), (job.end, top + first), (job.end, top + end), (job.start, top + end)]
        for job, first, end in bars
    ]
    tint = [0.35 * part + 0.65 for part in to_rgb(colour)]
    boxes = PolyCollection(corners, facecolors=[tint], edgecolors=colour, linewidths=0.8, zorder=2)
    axes.add_collection(boxes)
    for job, first, end in bars if shutdown else ():
        text, room = figures.label(job.id), LETTERS_ACROSS * (job.end - job.start) / (shutdown or 1)
        is_upright = len(text) > room and 4.5 * (end - first) > room
        fits = 4.5 * (end - first) if is_upright else room
        axes.text(
            (job.start + job.end) / 2,
            top + (first + end) / 2,
            text,
            fontsize=max(4.0, min(7.5, 7.5 * fits / len(text))),
            rotation=90 if is_upright else 0,
            ha="center",
            va="center",
            clip_on=True,
        )
