"""Each generated file, and the function that gives its text."""

import re
import tempfile
from functools import partial
from pathlib import Path

import pmopt
from pmopt.plant.keys import ACTION_KEYS, COMPONENT_KEYS, Key
from pmopt.plant.lifetimes import LIFE_MODELS, LifeModel
from pmopt.plant.lifetimes.condition import DEPENDS_ON_LIFE
from reports import do, dui, greedy, gupta, wu
from reports.markdown import table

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


def key_table(keys: list[Key]) -> str:
    """The unit of a life's parameter depends on the life, so the table of lives gives it."""
    rows = [
        [
            f"`{key.name}`",
            "" if key.name in DEPENDS_ON_LIFE else key.dimension,
            key.help,
            ", ".join(key.aliases.split()),
        ]
        for key in keys
    ]
    return table(["Key", "Unit of", "Meaning", "Other names"], rows)


def life_table() -> str:
    def parameters(model: type[LifeModel]) -> str:
        units = dict.fromkeys(model.times, " (time)") | dict.fromkeys(model.rates, " (per time)")
        units |= dict.fromkeys(model.log_times, " (log of time)")
        return ", ".join(f"`{key}`{units.get(key, '')}" for key in model.keys)

    rows = [
        [f"`{model.name}`", parameters(model), model.help, ", ".join(model.aliases.split())]
        for model in LIFE_MODELS
    ]
    return table(["`life`", "Parameters", "Meaning", "Other names"], rows)


def format_page() -> str:
    """docs/format.md, with a fresh table after each comment that names one."""
    tables = {
        "components": key_table(COMPONENT_KEYS),
        "actions": key_table(ACTION_KEYS),
        "lives": life_table(),
    }
    return re.sub(
        r"(<!-- `python -m reports` writes the table of (\w+)\. -->\n\n)(?:\|.*\n)*",
        lambda found: f"{found[1]}{tables[found[2]]}\n",
        (ROOT / "docs/format.md").read_text("utf-8"),
    )


GENERATED = {
    "docs/format.md": format_page,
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
