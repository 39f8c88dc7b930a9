"""Dui, Tian, Wu and Xie (2023): the cost-informed component maintenance index."""

from collections.abc import Iterator

import pmopt
from reports.dui_properties import COUNTER_EXAMPLES
from reports.markdown import heading, inputs_only, table, verdict

TABLE_4 = {
    10: "N15 N9 N2 N3 N17",
    35: "N9 N15 N2 N3 N17",
    50: "N9 N15 N3 N17 N2",
    65: "N9 N3 N15 N17 N2",
    80: "N9 N3 N17 N15 N2",
    200: "N9 N17 N3 N15 N2",
    250: "N9 N17 N3 N2 N15",
}
FIGURE_6 = {
    ("N2", 100): "N9 N3 N17 N15",
    ("N2", 230): "N9 N17 N3 N15",
    ("N3", 100): "N9 N8 N17 N15 N2",
    ("N3", 230): "N17 N9 N8 N15 N2",
}
FIGURE_7 = {("N1", 150): "N4 N7 N9 N3 N12 N8 N5 N10 N2", ("N3", 150): "N9 N4 N12 N8 N7 N6 N10 N5 N2"}
FIGURE_8 = {10: 5, 80: 8, 120: 7}
_A, _B, _C = (
    (3, 4, 5, 6, 7, 8, 9, 11, 12),
    (3, 4, 5, 6, 7, 13, 14, 16, 17),
    (8, 9, 10, 11, 12, 13, 14, 16, 17),
)
TABLE_5 = {
    10: (2, 3, 4, 5, 6, 7, 13, 15),
    20: _A,
    30: _A,
    40: _B,
    50: _B,
    60: _C,
    70: _B,
    80: _B,
    90: _A,
    100: _C,
}


def section() -> Iterator[str]:
    reactor = pmopt.read("reactor")
    yield "## Dui, Tian, Wu and Xie (2023): CICMI"
    yield inputs_only("Tables 1, 2 and 3", "reactor")
    yield from _priorities(reactor)
    yield from _rankings("Fig 6, as the text reports it", reactor, "cicmi", FIGURE_6)
    yield from _rankings("Fig 7, as the text reports it", reactor, "cicmi-multi", FIGURE_7)
    yield (
        "Policy 2 leaves open the order in which components are taken, "
        "and pmopt's reading does not reproduce these. "
        "The two lists for t = 230 cannot be checked: one names N10 twice and the other an N23."
    )
    yield from _counts(reactor)
    yield from _plans(reactor)
    yield "### Properties 1 to 4"
    yield (
        "Each holds under a condition that the paper does not state, and can fail without it. "
        "In these examples every part has probability 0.1, `pm_cost` 10 and `repair_cost` 10 unless stated."
    )
    yield table(
        ["Property", "Holds if", "Counter-example", "Claimed larger", "Claimed smaller"],
        (example.row() for example in COUNTER_EXAMPLES),
    )


def _order(values: dict[str, float], published: str) -> str:
    return " ".join(sorted(published.split(), key=lambda name: -values[name]))


def _priorities(reactor: pmopt.Instance) -> Iterator[str]:
    costs = dict(zip(reactor.ids, reactor.components.numbers["pm_cost"], strict=True))
    rows, without_one = [], 0
    for time, published in TABLE_4.items():
        values = pmopt.rank(reactor.at(time=time), "cicmi")["cicmi"].to_dict()
        without_one += (
            _order({name: values[name] + cost for name, cost in costs.items()}, published) == published
        )
        rows.append(
            [time, published, _order(values, published), verdict(_order(values, published) == published)]
        )
    same = sum(row[-1] == "matches" for row in rows)
    yield heading("Table 4", same == len(rows))
    yield table(["t", "Paper", "pmopt", ""], rows)
    yield (
        f'{same} of {len(rows)} rows match. If the "+ 1" of the paper\'s own Eq 10 is dropped, '
        f"{without_one} do."
    )


def _rankings(
    title: str, reactor: pmopt.Instance, measure: str, cases: dict[tuple[str, int], str]
) -> Iterator[str]:
    rows = []
    for (failed, time), published in cases.items():
        ours = _order(pmopt.rank(reactor.at(time=time, failed=failed), measure)[measure].to_dict(), published)
        rows.append([failed, time, published, ours, verdict(ours == published)])
    yield heading(title, all(row[-1] == "matches" for row in rows))
    yield table(["Failed", "t", "Paper", "pmopt", ""], rows)


def _counts(reactor: pmopt.Instance) -> Iterator[str]:
    rows = [
        [
            time,
            count,
            *(
                len(
                    pmopt.solve(
                        reactor.at(time=time, budget=80_000), solver=solver, compare=False
                    ).plan.actions
                )
                for solver in ("greedy-prefix", "auto")
            ),
        ]
        for time, count in FIGURE_8.items()
    ]
    yield heading("Fig 8", all(row[1] == row[2] for row in rows))
    yield (
        "Components maintained with a budget of 80,000. The paper's counts are closest to taking the "
        "ranking until the first misfit, which is not the optimum of its Eq 24."
    )
    yield table(["t", "Paper", "`greedy-prefix`", "Optimum"], rows)


def _plans(reactor: pmopt.Instance) -> Iterator[str]:
    rows, is_same = [], True
    for time, numbers in TABLE_5.items():
        plant, published = (
            reactor.at(time=time, objective="cicmi-multi"),
            [f"N{number}" for number in numbers],
        )
        theirs = pmopt.solve(plant.at(budget=None), solver=lambda _, plan=published: plan, compare=False).plan
        ours = pmopt.solve(plant, compare=False).plan
        is_same &= theirs.actions.keys() == ours.actions.keys()
        rows.append(
            [
                time,
                *(
                    cell
                    for plan in (theirs, ours)
                    for cell in (len(plan.actions), f"{plan.cost:,.0f}", f"{plan.value:,.0f}")
                ),
            ]
        )
    yield heading("Table 5", is_same)
    yield (
        "The objective is `cicmi-multi`. Every published plan costs more than the stated budget of 90,000, "
        "by the PM costs of Table 2, so none is feasible."
    )
    yield table(["t", "Paper: parts", "Cost", "Value", "pmopt: parts", "Cost", "Value"], rows)
