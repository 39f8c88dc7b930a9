"""One look for every figure, fit for a paper."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pmopt.report.blocks import Report
from pmopt.report.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    Axes = Figure = Any  # matplotlib is slow to import, and most runs draw nothing.

# Okabe and Ito's colours stay apart for colour-blind readers; the dashes do so in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
DASHES = ("-", "--", "-.", ":")
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A name with dollar signs stays text.
    "svg.fonttype": "none",
    "svg.hashsalt": "pmopt",
    "pdf.fonttype": 42,  # Text stays text that can be searched.
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Such as for a letter that the font lacks.
        yield


def figure_of(report: Report) -> Figure:
    from matplotlib.figure import Figure

    with _styled():
        figure = Figure(figsize=(6.4, 4.0), layout="constrained")
        report.draw(figure)
    figure._repr_png_ = lambda: _rendered(figure, "png")  # type: ignore[attr-defined]
    return figure


def image_of(report: Report, form: str) -> bytes:
    return _rendered(figure_of(report), form)


def _rendered(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, format=form, dpi=200, metadata=_UNDATED.get(form))
    return buffer.getvalue()


def stacked(figure: Figure, count: int, height: float = 2.7) -> list[Axes]:
    figure.set_size_inches(6.4, max(4.0, height * count))
    return [figure.add_subplot(count, 1, row + 1) for row in range(count)]


def line_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}


def label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= 32 else text[:31] + "…"


def add_legend(axes: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    labels = [label(name) for name in names]
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def logarithmic(axes: Axes, which: str) -> None:
    """A log axis with plain tick labels. The usual powers of ten need the maths that `_STYLE` turns off."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_formatter("{x:g}")
    if high < 10 * low:
        # Towards 9 the ticks crowd together.
        named = "123456789" if high < 2 * low else "12357"
        axis.set_minor_formatter(FuncFormatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in named else ""))
    else:
        axis.set_minor_formatter(NullFormatter())


def bars(
    axes: Axes, names: Sequence[str], values: Sequence[float], title: str, stressed: int | None = None
) -> None:
    heights = [value if abs(value) < float("inf") else 0.0 for value in values]
    colours = [COLOURS[0] if stressed in (None, row) else "#9db4c4" for row in range(len(names))]
    axes.barh(range(len(names)), heights, color=colours, height=0.7)
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set(xlabel=label(title), ylim=(max(len(names), 1) - 0.5, -0.5))
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="y", visible=False)
