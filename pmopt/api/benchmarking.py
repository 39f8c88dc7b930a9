"""`bench`."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from pmopt.api.arguments import Range, as_list, keywords, optional, workers_for
from pmopt.api.assumptions import for_planning
from pmopt.api.inputs import Source, as_instance, check_keywords
from pmopt.api.results import Result
from pmopt.errors import InputError, listed, spell
from pmopt.plant.instance import Instance
from pmopt.plant.keywords import PlanSituation
from pmopt.plant.values import AMOUNT, COUNT, POSITIVE_COUNT, SHARE, Number, argument
from pmopt.report.content.bench import BenchReport
from pmopt.runtime import limits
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
    """The answer of `bench`.

    Attributes:
        runs: One for each solver on each instance.
        summary: One for each solver, over all the instances.
        by_family: The summaries for each family of generated plants. The other plants are under "given".
        by_size: The summaries for each number of components.
        instances: Each plant, by the name that its runs carry.
        input_files: The paths of the files that the plants were read from.
        is_complete: False if the study was interrupted.
        assumptions: A sentence for each guess that could change the answer.
        warnings: What else to know before acting on the answer.
    """

    _report_type = BenchReport


def bench(
    instances: "Iterable[Instance | Source] | Instance | str | os.PathLike[str]" = (),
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
    **situation: Unpack[PlanSituation],
) -> BenchResult:
    """Run solvers and heuristics on many plants, and measure each plan against the proven optimum.

    Args:
        instances: Instances, or one source for `read` for each.
        solvers: Names, or functions from a Selection to a plan. A dict gives each a label of your own.
        generate: "all", or the families of random plants to add: "series-parallel", "k-of-n", "bridge" or
            "network".
        size: The numbers of components in the generated plants, as a range or a list.
        tightness: Their budgets, as shares of the cost of maintaining everything.
        correlation: How closely their costs follow their benefits: "none", "weak" or "strong".
        count: How many plants to generate for each family, size, tightness and correlation.
        seed: The seed of the first of those plants.
        objective: The name of an outcome or a measure. The default is each plant's own.
        time_limit: The most seconds for each run. The default is no limit.
        save: A file that keeps the runs as they finish. A second call resumes from it.
        keep: A folder to write the generated plants to.
        workers: The number of processes, or 0 for one on each core.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: A function that is told how many runs are done, and how many there are.
        **situation: The keywords of [`Instance.at`][pmopt.Instance.at], for each of the `instances`.
            Generated plants keep their own situation.

    Raises:
        InputError: The input or an argument is not valid. A solver's failure is a result, and no error.
    """
    check_keywords(bench, situation)
    given = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    plants = [for_planning(as_instance(each, situation, bench), objective) for each in given]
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
    study = benchmark.study(journal, workers_for(workers, scheduler), Clock(), progress)
    if recipes and situation:
        unused = listed([spell(key) for key in situation])
        warning = f"Generated plants bring their own situation, so these do not apply to them: {unused}."
        study = replace(study, warnings=(*study.warnings, warning))
    return BenchResult(**vars(study))


def _labelled(solvers: Any) -> dict[str, str | UserSolver]:
    def known(solver: str | UserSolver) -> str | UserSolver:
        return solver if callable(solver) else solver_name(solver, "solvers")

    if isinstance(solvers, Mapping):
        return {str(label): known(solver) for label, solver in solvers.items()}
    chosen = [known(solver) for solver in as_list(solvers)]
    return dict(zip(distinct([solver_name(solver) for solver in chosen]), chosen, strict=True))
