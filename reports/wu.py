"""Wu, Chen, Wu and Wang (2016): the component maintenance priority."""

from collections.abc import Iterator

import numpy as np

import pmopt
from reports.markdown import beside, heading, table, verdict

ETAS = (0.01, 0.015, 0.02, 0.025, 0.03)
# Table 2: for each m, component failures and then system failures at each eta.
TABLE_2 = {
    1: ((46.521, 45.627, 44.922, 43.920, 43.186), (8.958, 8.827, 8.855, 8.674, 8.558)),
    2: ((42.334, 40.518, 39.389, 38.651, 37.817), (8.934, 8.832, 8.735, 8.666, 8.396)),
    3: ((39.693, 36.568, 34.208, 32.536, 31.463), (8.901, 8.823, 8.724, 8.514, 8.453)),
    4: ((38.629, 35.117, 32.934, 31.307, 30.271), (8.821, 8.570, 8.328, 8.010, 7.574)),
}
WITHOUT_PM = 48.633, 9.022
TABLE_3 = {1: 853.53, 2: 840.70, 3: 842.97, 4: 859.13}
RUNS = 6000


def section() -> Iterator[str]:
    yield "## Wu, Chen, Wu and Wang (2016): CMP"
    yield "### Table 1: cannot be checked\n\nIt lists notation."
    yield from _examples()
    yield from _simulated_tables()
    yield from _relations()


def _eight(*overrides: dict[str, object]) -> pmopt.Instance:
    return pmopt.read("eight", components=[{"id": f"C{k}", **row} for k, row in enumerate(overrides, 1)])


def _examples() -> Iterator[str]:
    r, f = 0.8, 0.2
    plant = _eight(*[{"life": "fixed", "probability": f}] * 8).at(crew=None)
    printed = {
        ("C2", "C1"): r * f * (1 - f**4),
        ("C4", "C1"): (1 - f**2) * (1 - f**4),
        ("C5", "C1"): r * (1 - f**3) * f**2,
        ("C5", "C2"): r**3 * f**3,
    }
    ours = {(j, i): pmopt.rank(plant.at(failed=i), "cmp")["cmp"][j] for j, i in printed}
    yield heading("Example 1", np.allclose(list(printed.values()), list(ours.values())))
    rows = [
        [f"{j} when {i} has failed", beside(value, ours[j, i], 6), verdict(np.isclose(value, ours[j, i]))]
        for (j, i), value in printed.items()
    ]
    yield table([f"CMP at R = {r}", "Paper / pmopt", ""], rows)
    yield "The paper's formula for C5 when C1 has failed has its exponents 2 and 3 swapped."
    most = len(pmopt.rank(plant, "cmp", at_once=True).attrs["at_once"])
    yield (
        heading("Example 2", most == 3)
        + f"\n\nWith C2 failed, the paper can maintain 3 components at once, and pmopt {most}."
    )


def _simulated_tables() -> Iterator[str]:
    studies = [
        pmopt.simulate(
            _eight(*({"pm_effect": k * eta} for k in range(1, 9))),
            crew=(0, 4),
            repair="minimal",
            pm_model="linear",
            runs=RUNS,
        )
        for eta in ETAS
    ]
    rows, is_close = [], True
    for m, published in TABLE_2.items():
        for kind, values in zip(("component_failures", "system_failures"), published, strict=True):
            estimates = [getattr(study.rows[m], kind) for study in studies]
            is_close &= all(
                abs(value - ours.mean) < 5 * ours.se for value, ours in zip(values, estimates, strict=True)
            )
            rows.append(
                [
                    m,
                    kind.replace("_", " "),
                    *(beside(value, ours.mean, 2) for value, ours in zip(values, estimates, strict=True)),
                ]
            )
    yield heading("Table 2", is_close)
    first = studies[0].rows[0]
    yield (
        f"Paper / pmopt, from {RUNS:,} runs with minimal repair and linear PM. Our standard errors are about "
        f"{first.component_failures.se:.2f} and {first.system_failures.se:.2f}."
    )
    yield table(["m", "Count", *(f"η = {eta}" for eta in ETAS)], rows)
    hazards = [(60 / (18 - k)) ** (1 + 0.03 * k) for k in range(1, 9)]
    replaced = pmopt.simulate("eight", crew=0, runs=RUNS).rows[0]
    yield (
        "The table does not follow from the model as stated. "
        f"With no PM the paper has {WITHOUT_PM[0]} and {WITHOUT_PM[1]}, above "
        "even the exact values under minimal repair, "
        f"{sum(hazards):.3f} and {hazards[0] + hazards[3]:.3f}. With replacement, which its "
        f"section 6 states, they are {replaced.component_failures.mean:.1f} and "
        f"{replaced.system_failures.mean:.1f}. "
        "Its trend in component failures holds: they fall as m and η rise. We do not know the cause."
    )

    from_counts = {m: 30 * m + 10 * TABLE_2[m][0][0] + 40 * TABLE_2[m][1][0] for m in TABLE_3}
    yield heading("Table 3", studies[0].best_crew == min(TABLE_3, key=TABLE_3.__getitem__))
    rows = [
        [
            row.crew,
            *(f"{costs[row.crew]:.2f}" if row.crew else "" for costs in (TABLE_3, from_counts)),
            f"{row.cost.mean:.0f}",
        ]
        for row in studies[0].rows
    ]
    yield table(["m", "Paper", "From Table 2's counts", "From simulated counts"], rows)
    yield (
        "The table follows from Table 2's printed counts, "
        f"and picks m = {min(from_counts, key=from_counts.__getitem__)}. "
        f"From simulated counts the best m is {studies[0].best_crew}: no crew pays for itself."
    )


def _small(structure: str, failed: str) -> pmopt.Instance:
    rows = [
        {"id": name, "probability": q}
        for name, q in zip("abcd", (0.1, 0.2, 0.3, 0.4), strict=True)
        if name in structure.partition("(")[2].replace("series", "")
    ]
    return pmopt.read(components=rows, structure=structure).at(failed=failed)


def _relations() -> Iterator[str]:
    yield "### Relations to other measures"
    rows = []
    for structure in ("series(a, b, c)", "parallel(a, b, c)", "series(a, b)", "parallel(a, b)"):
        plant = _small(structure, "a")
        own = pmopt.rank(plant, ["cmp", "cmri", "cmri-up"]).loc["b"]
        joint = pmopt.rank(plant, "joint", group="a,b")["joint"].iloc[0]
        rows.append(
            [
                f"`{structure}`",
                *(f"{value:.2f}" for value in (own["cmp"], joint, own["cmri"], own["cmri-up"])),
            ]
        )
    yield "For b when a has failed, with failure probabilities 0.1, 0.2 and 0.3:"
    yield table(["System", "CMP", "Joint", "CMRI, a failed", "CMRI, a working"], rows)
    most = len(pmopt.rank(_small("parallel(a, series(b, c, d))", "a"), "cmp", at_once=True).attrs["at_once"])
    yield (
        "The stated relations hold: CMP equals the joint importance in series, "
        "its negative in parallel for n > 2, and the sum of "
        "the two CMRIs for n > 2. Two side claims do not.\n\n"
        "- The paper says that for n = 2 CMP differs from both CMRIs. In `series(a, "
        "b)` it equals one of them.\n"
        "- Remark 3's count, n − n_c − 1, assumes that the failed part is off the shortest path. "
        "In `parallel(a, series(b, c, d))` "
        f"with a failed it gives 2, but {most} components can be maintained."
    )
