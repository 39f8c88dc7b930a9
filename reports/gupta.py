"""Gupta and Kumar: the cost-effective importance measure."""

from collections.abc import Iterator

import numpy as np

import pmopt
from reports.markdown import beside, heading, inputs_only, table

TABLE_1 = {"gi": (0.048, 0.056, 0.235, 0.176), "cei": (0.00471, 0.03294, 0.02765, 0.03451)}
TABLE_2 = (0.004813, 0.032682, 0.054286, 0.042671)
TIMES = (50, 100, 150, 200, 250, 300)
TABLE_3 = {
    ("A", "gi"): (0.0262953, 0.0358644, 0.0295714, 0.0200337, 0.0122235, 0.0069985),
    ("A", "cei"): (0.0025780, 0.0035161, 0.0028992, 0.0019641, 0.0011984, 0.0006861),
    ("B", "gi"): (0.0135749, 0.022162, 0.0207181, 0.0153334, 0.0099673, 0.0059771),
    ("B", "cei"): (0.0079852, 0.0130365, 0.0121871, 0.0090196, 0.0058631, 0.0035159),
    ("C", "gi"): (0.2221104, 0.2340857, 0.1907776, 0.1408223, 0.0988872, 0.0615864),
    ("C", "cei"): (0.0261306, 0.0275395, 0.0224444, 0.0165673, 0.0116338, 0.0072455),
    ("D", "gi"): (0.0391342, 0.0414034, 0.0315609, 0.0206747, 0.0123902, 0.0070170),
    ("D", "cei"): (0.0076734, 0.0081183, 0.0061884, 0.0040539, 0.0024295, 0.0013759),
}
DAY = 16.5
TABLE_5 = {
    "CCAU": (8, 8, 8, 8, 9, 8, 9, 8),
    "CBEL": (2, 3, 3, 3, 3, 2, 2, 2),
    "CBSC": (7, 7, 6, 6, 6, 4, 4, 3),
    "CDDR": (3, 2, 2, 2, 1, 7, 6, 4),
    "CEMO": (4, 4, 4, 4, 4, 3, 1, 7),
    "CCFD": (5, 5, 5, 5, 5, 5, 5, 5),
    "CFCP": (6, 6, 7, 7, 7, 6, 7, 6),
    "CGBX": (1, 1, 1, 1, 2, 1, 3, 1),
    "CIDA": (9, 9, 9, 9, 8, 9, 8, 9),
    "CCWS": (10, 10, 10, 10, 10, 10, 10, 10),
}


def section() -> Iterator[str]:
    yield "## Gupta and Kumar: CEI"
    yield (
        "The four-event tree stands only in a figure that we did not have. `or(and(A, B), C, "
        "D)` is inferred from Table 1's numbers."
    )
    ours = pmopt.rank("tree4", ["gi", "cei"])
    yield heading("Table 1", np.allclose(ours["gi"], TABLE_1["gi"], atol=1e-3))
    yield table(
        ["Paper / pmopt", *ours.index],
        [[name, *map(beside, values, ours[name], [5] * 4)] for name, values in TABLE_1.items()],
    )
    yield "The paper rounds GI to three decimals before it works out CEI."

    standby = pmopt.rank("tree4-standby", "cei")["cei"]
    yield heading("Table 2", np.allclose(standby, TABLE_2, atol=1e-5))
    yield table(["Paper / pmopt", *standby.index], [["cei", *map(beside, TABLE_2, standby, [6] * 4)]])
    yield "The table uses λ² / (λ² + 2λμ + 2μ²), as pmopt does. The paper's Eq 4 drops the last 2."
    yield from _repairable()
    yield inputs_only("Table 4", "conveyor")
    yield from _schedule()


def _repairable() -> Iterator[str]:
    frames = [pmopt.rank(pmopt.read("tree4-repair").at(time=time), ["gi", "cei"]) for time in TIMES]
    cells = [
        (f"{measure} of {name} at {time} h", value, frame[measure][name])
        for (name, measure), values in TABLE_3.items()
        for time, value, frame in zip(TIMES, values, frames, strict=True)
    ]
    wrong = [[what, beside(value, ours, 7)] for what, value, ours in cells if abs(value - ours) > 1e-5]
    yield heading("Table 3", not wrong)
    yield (
        f"{len(cells) - len(wrong)} of its {len(cells)} GI and CEI values match within 0.00001. "
        "The others look like one misread digit, carried into CEI:"
    )
    yield table(["Value", "Paper / pmopt"], wrong)


def _schedule() -> Iterator[str]:
    ages, picks, ranks = dict.fromkeys(TABLE_5, 0.0), [], []
    for _ in range(8):
        ages = {name: age + DAY for name, age in ages.items()}
        plant = pmopt.read("conveyor", components=[{"id": name, "age": age} for name, age in ages.items()])
        ranks.append(pmopt.rank(plant, "cei")["cei"].rank(ascending=False).astype(int))
        picks += pmopt.solve(plant, compare=False).plan.actions
        ages[picks[-1]] = 0.0
    published_picks = [next(name for name, row in TABLE_5.items() if row[day] == 1) for day in range(8)]
    same = sum(row[day] == ranks[day][name] for name, row in TABLE_5.items() for day in range(8))
    yield heading("Table 5", same == 80)
    yield (
        f"The top-ranked part is renewed every {DAY} h. {same} of the 80 ranks match, and "
        f"{sum(a == b for a, b in zip(picks, published_picks, strict=True))} of the 8 picks: "
        f"{', '.join(picks)}. "
        "Where a rank differs, the cell shows paper / pmopt. We do not know why those differ."
    )
    rows = [
        [
            name,
            *(
                theirs if theirs == ranks[day][name] else f"**{theirs} / {ranks[day][name]}**"
                for day, theirs in enumerate(row)
            ),
        ]
        for name, row in TABLE_5.items()
    ]
    yield table(["Hours", *(f"{DAY * day:g}" for day in range(1, 9))], rows)
