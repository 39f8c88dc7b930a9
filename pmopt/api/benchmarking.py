"""`bench`."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pmopt.api.arguments import Range, keywords, optional, workers_for
from pmopt.api.assumptions import for_planning
from pmopt.api.inputs import Source, as_instance
from pmopt.api.results import Result
from pmopt.errors import InputError
from pmopt.plant.instance import Instance
from pmopt.plant.values import (
    AMOUNT,
    COUNT,
    POSITIVE_COUNT,
    SHARE,
    Number,
    argument,
    names,
)
from pmopt.report.blocks import Report
from pmopt.report.content.bench import BenchReport
from pmopt.runtime import limits
from pmopt.runtime.caller import spell
from pmopt.runtime.clock import Clock
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.solve import solver_name
from pmopt.studies.bench import Benchmark, Case, distinct
from pmopt.studies.bench_results import Bench
from pmopt.studies.executor import Progress, no_progress
from pmopt.studies.families import CORRELATIONS, FAMILIES, Recipe, keep_in
from pmopt.studies.journal import Journal
from pmopt.studies.ranges import grid_of

DEFAULT_SOLVERS = ("auto", "greedy-index", "greedy-ratio", "greedy-marginal", "local-search")
_PLURALS = {"bridges": "bridge", "networks": "network"}


class BenchResult(Bench, Result):
    """Has `runs`, `summary`, `by_family`, `by_size`, `instances`, `is_complete`, `assumptions` and
    `warnings`.
    """

    def _report(self) -> Report:
        return BenchReport(self)


def bench(
    instances: "Iterable[Instance | Source]" = (),
    solvers: str | Sequence[str | UserSolver] | Mapping[str, str | UserSolver] = DEFAULT_SOLVERS,
    *,
    generate: str | Sequence[str] = (),
    size: Range = 20,
    tightness: Range = 0.3,
    correlation: str | Sequence[str] = "none",
    count: int = 5,
    seed: int = 0,
    objective: str | None = None,
    time_limit: float | None = None,
    save: "str | os.PathLike[str] | None" = None,
    keep: "str | os.PathLike[str] | None" = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> BenchResult:
    """Run solvers, named or your own functions, and measure each plan against the proven optimum.

    A dict of solvers gives each a name of your own. `generate` names families of random plants, with
    `count` for each size, tightness and correlation; `keep` is a folder to write them to.
    With `save`, results go to that file as they come, and a second call resumes.
    """
    plants = [
        for_planning(as_instance(each), objective)
        for each in ([instances] if isinstance(instances, Instance | str | os.PathLike) else instances)
    ]
    recipes: list[Recipe] = []
    if generate:
        first = int(argument("seed", COUNT, seed))
        axes = (
            keywords("generate", list(FAMILIES) if generate == "all" else generate, FAMILIES, _PLURALS),
            grid_of("size", size, Number(least=1, most=limits.COMPONENTS, whole=True)),
            grid_of("tightness", tightness, SHARE),
            keywords("correlation", correlation, CORRELATIONS),
            range(first, first + int(argument("count", POSITIVE_COUNT, count))),
        )
        if math.prod(map(len, axes)) > limits.SWEEP_POINTS:
            raise InputError(
                f"{spell('generate')}: this is past the limit of {limits.SWEEP_POINTS:,} instances. Lower "
                f"{spell('count')}."
            )
        recipes = [Recipe(*recipe) for recipe in itertools.product(*axes)]
    elif keep is not None:
        raise InputError(
            f"{spell('keep')} saves generated plants, and there are none. Add {spell('generate')}."
        )
    chosen = _labelled(solvers)
    if not (plants or recipes) or not chosen:
        raise InputError(
            f"There is nothing to run. Name {spell('solvers')}, "
            f"and instances or a family such as {spell('generate', 'series-parallel')}."
        )
    if keep is not None:
        keep_in(Path(keep), recipes)
    cases = [Case(plant) for plant in plants] + [Case(recipe.instance(), recipe.family) for recipe in recipes]
    benchmark = Benchmark(cases, chosen, objective, optional("time_limit", AMOUNT, time_limit))
    journal = Journal(None if save is None else Path(save))
    return BenchResult(**vars(benchmark.study(journal, workers_for(workers, scheduler), Clock(), progress)))


def _labelled(solvers: Any) -> dict[str, str | UserSolver]:
    def known(solver: str | UserSolver) -> str | UserSolver:
        return solver if callable(solver) else solver_name(solver, "solvers")

    if isinstance(solvers, Mapping):
        return {str(label): known(solver) for label, solver in solvers.items()}
    given = names(solvers) if isinstance(solvers, str) else [solvers] if callable(solvers) else solvers
    chosen = [known(solver) for solver in given]
    return dict(zip(distinct([solver_name(solver) for solver in chosen]), chosen, strict=True))
