"""How much the greedy rankings lose against the proven optimum, on generated plants."""

import itertools

import pandas as pd

import pmopt
from pmopt.studies.families import CORRELATIONS, FAMILIES, Recipe
from reports import stop_by_stop
from reports.markdown import table

SIZES, TIGHTNESS, SEEDS = (12, 24), (0.1, 0.3, 0.6), range(3)
HEURISTICS = ("greedy-prefix", "greedy-index", "greedy-ratio", "local-search")
PROXIES = ("cicmi", "cmp", "cmp-gain", "criticality", "fussell-vesely", "lim", "cei", "structural")


def _runs(plants: dict[Recipe, pmopt.Instance], solvers: tuple[str, ...], objective: str) -> pd.DataFrame:
    runs = pmopt.bench(plants.values(), solvers, objective=objective).to_frame()
    assert runs["is_gap_proven"].all()
    recipes = pd.DataFrame([{"instance": recipe.name, **recipe._asdict()} for recipe in plants])
    return runs.drop(columns=["family", "size"]).merge(recipes)


def _risks(plants: dict[Recipe, pmopt.Instance], objective: str, solver: str) -> pd.Series:
    return pd.Series(
        [
            pmopt.solve(plant, objective, solver=solver, compare=False).plan.unreliability
            for plant in plants.values()
        ]
    )


def report() -> str:
    plants = {
        recipe: recipe.instance()
        for recipe in itertools.starmap(
            Recipe, itertools.product(FAMILIES, SIZES, TIGHTNESS, CORRELATIONS, SEEDS)
        )
    }
    runs = _runs(plants, HEURISTICS, "cicmi")
    by_solver = {solver: runs[runs["solver"] == solver]["gap"] for solver in HEURISTICS}
    index_gaps = runs[runs["solver"] == "greedy-index"]
    worst = index_gaps.groupby(["correlation", "tightness"])["gap"].mean()

    least = _risks(plants, "reliability", "auto")
    ways = [(proxy, "auto") for proxy in PROXIES] + [
        ("reliability", solver) for solver in ("greedy-ratio", "greedy-marginal", "local-search")
    ]
    ratios = {way: _risks(plants, *way) / least for way in ways}
    proxies = sorted(ways[: len(PROXIES)], key=lambda way: ratios[way].mean())

    def breakdown(column: str) -> str:
        means = runs.pivot_table(index=column, columns="solver", values="gap", sort=False)
        return table(
            [column.capitalize(), *(f"`{s}`" for s in HEURISTICS)],
            ([level, *(f"{row[s]:.1%}" for s in HEURISTICS)] for level, row in means.iterrows()),
        )

    def risk_rows(some: list[tuple[str, str]], label: int) -> list[list[str]]:
        return [
            [
                f"`{way[label]}`",
                f"{(ratios[way] < 1 + 1e-9).mean():.0%}",
                *(f"{x:.2f}" for x in (ratios[way].median(), ratios[way].mean(), ratios[way].max())),
            ]
            for way in some
        ]

    risk_columns = ["Most reliable plan found", "Median risk ratio", "Mean", "Worst"]
    parts = [
        "# Greedy against exact",
        f"`python -m reports` writes this page from {len(plants)} generated plants: "
        "the four families of `pmopt bench`, with "
        f"{' and '.join(map(str, SIZES))} components, three budgets, "
        f"three correlations of cost and benefit, and {len(SEEDS)} seeds. "
        "Every plant is stopped, and every optimum is proven. The figures hold for these plants; "
        "run `pmopt bench` on your own.",
        "## How much does greedy lose?",
        "With `cicmi` as the objective, taking components in order of their index loses "
        f"{by_solver['greedy-index'].mean():.1%} on average, and up to "
        f"{by_solver['greedy-index'].max():.0%}. "
        f"Ordering by index per cost brings the average to {by_solver['greedy-ratio'].mean():.1%}.",
        table(
            ["Heuristic", "Reaches the optimum", "Mean loss", "Worst loss"],
            (
                [f"`{s}`", f"{(g <= 1e-9).mean():.0%}", f"{g.mean():.1%}", f"{g.max():.1%}"]
                for s, g in by_solver.items()
            ),
        ),
        "## When?",
        f"`greedy-index` does worst with {worst.idxmax()[0]} correlation and a budget of "
        f"{worst.idxmax()[1]:.0%} of the cost of everything, "
        f"where it loses {worst.max():.1%} on average. It does best, at {worst.min():.1%}, "
        f"with correlation `{worst.idxmin()[0]}` and "
        f"{worst.idxmin()[1]:.0%}. The tables give mean losses.",
        *map(breakdown, ("correlation", "tightness", "size", "family")),
        "## Which index is the best proxy for reliability?",
        f"`{proxies[0][0]}` is, of those tried. "
        "Each index's proven best plan is set beside the most reliable plan for the same budget. "
        "The risk ratio is its chance of failing in the mission over the least possible. "
        "On a stopped plant with nothing failed, `cmp` is "
        "Birnbaum's measure.",
        table(["Index", *risk_columns], risk_rows(proxies, 0)),
        "For comparison, heuristics that work on reliability itself:",
        table(["Heuristic", *risk_columns], risk_rows(ways[len(PROXIES) :], 1)),
        *stop_by_stop.section(),
    ]
    return "\n\n".join(parts) + "\n"
