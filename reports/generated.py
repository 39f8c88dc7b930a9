"""Each generated file, and the function that gives its text."""

import tempfile
from functools import partial
from pathlib import Path

import pmopt
from reports import do, dui, greedy, gupta, wu

ROOT = Path(__file__).resolve().parent.parent


def papers() -> str:
    introduction = (
        "# The four papers, beside pmopt\n\n"
        "Each table of each paper is set beside what pmopt computes, and marked **matches**, **differs** or "
        "**cannot be checked**. Only the gamma-process parameters for Do et al. were fitted; "
        "nothing else was tuned. "
        "The readings of unclear formulas are in [docs/measures.md](../docs/measures.md). "
        "`python -m reports` writes this page."
    )
    return "\n\n".join([introduction, *wu.section(), *do.section(), *dui.section(), *gupta.section()]) + "\n"


def model(instance: str, **situation: object) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.lp"
        pmopt.solve(pmopt.read(instance).at(**situation), export=path, compare=False)
        return path.read_text("ascii")


GENERATED = {
    "reports/papers.md": papers,
    "reports/greedy-vs-exact.md": greedy.report,
    "models/knapsack.lp": partial(model, "pumping", objective="birnbaum"),
    "models/keep-running.lp": partial(model, "eight", failed="C5"),
    "models/module-choices.lp": partial(model, "compressors"),
    "models/group.lp": partial(
        model,
        "reactor",
        time=80,
        budget=25_000,
        objective="cicmi-group",
        skip=[f"N{n}" for n in range(6, 18)],
    ),
}
