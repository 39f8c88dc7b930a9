"""Do, Bérenguer and Borgonovo (2019): importance by mean residual life."""

from collections.abc import Iterator, Sequence

import pmopt
from reports.markdown import beside, heading, table

# Each row: measured levels, and the published values.
TABLE_1 = {
    "1": (None, (2.69, 3.06)),
    "2a": ((18.03, 14.99), (2.85, 1.93)),
    "2b": ((15.91, 24.16), (1.10, 4.83)),
}
EARLY, LATE = (27.46, 21.07, 27.53, 17.09), (52.28, 81.35, 61.71, 49.71)
TABLE_2 = {"t = 10": (EARLY, (2.42, 1.85, 1.62, 0.33)), "t = 30": (LATE, (0.45, 6.42, 3.90, 0.32))}
TABLE_3 = {"t = 10": (EARLY, (4.84, 4.63, 8.08, 1.52)), "t = 30": (LATE, (0.89, 16.04, 19.50, 1.46))}
# The printed values have two decimals, and the parameters are fitted.
CLOSE = 0.015


def section() -> Iterator[str]:
    yield "## Do, Bérenguer and Borgonovo (2019): LIM"
    yield (
        "The gamma-process shapes and rates stand only in figures that we did not have. "
        "Those in `wear2` and `wear4` were "
        '**fitted to these same tables**, so a match is no independent check. The paper\'s "scale" is a rate.'
    )
    yield from _compared("Table 1", "wear2", "lim", TABLE_1)
    yield from _compared("Table 2", "wear4", "lim", TABLE_2)
    yield from _compared("Table 3", "wear4", "lim-cost", TABLE_3)
    yield 'Table 3 heads its first case "t = 20", but its levels are those of t = 10 in Table 2.'


def _compared(
    title: str, name: str, measure: str, cases: dict[str, tuple[Sequence[float] | None, Sequence[float]]]
) -> Iterator[str]:
    rows, worst = [], 0.0
    for case, (levels, published) in cases.items():
        plant = pmopt.read(
            name, components=[{"id": f"C{k}", "level": level} for k, level in enumerate(levels or (), 1)]
        )
        pairs = list(zip(published, pmopt.rank(plant, measure)[measure], strict=True))
        worst = max(worst, *(abs(theirs - ours) for theirs, ours in pairs))
        rows.append([case, *(beside(*pair, 2) for pair in pairs)])
    yield heading(title, worst < CLOSE)
    yield f"`{measure}`, paper / pmopt. The largest difference is {worst:.3f}."
    yield table(["Case", *plant.ids], rows)
