"""`sweep`, `simulate` and `bench`."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

from pmopt import limits
from pmopt.api.assuming import assuming, for_planning
from pmopt.api.inputs import Source, as_instance
from pmopt.api.needs import SIMULATION
from pmopt.api.planning import optional
from pmopt.api.playing import Saved, play
from pmopt.api.results import BenchResult, ScheduleSimulation, SimulationResult, SweepResult
from pmopt.clock import Clock
from pmopt.errors import InputError
from pmopt.measures.table import OwnMeasure
from pmopt.plant import situation
from pmopt.plant.instance import Instance
from pmopt.plant.values import (
    AMOUNT,
    COUNT,
    MONEY,
    POSITIVE_COUNT,
    POSITIVE_TIME,
    SHARE,
    SIGNED,
    TIME,
    Keyword,
    Number,
    argument,
    canonical,
    names,
)
from pmopt.selection.heuristics.own_solver import OwnSolver
from pmopt.selection.solve import solver_name
from pmopt.simulation.model import POLICIES, Conduct
from pmopt.studies.bench import Benchmark, Case, distinct
from pmopt.studies.budgets import Method
from pmopt.studies.crew import CrewSearch, Design
from pmopt.studies.executor import Progress, Workers, no_progress
from pmopt.studies.families import CORRELATIONS, FAMILIES, Recipe, keep_in
from pmopt.studies.firmness import firmness_of
from pmopt.studies.journal import Journal
from pmopt.studies.ranges import grid_of, is_range, parse_range, people_grid
from pmopt.studies.sweep import Axes, Sweeper
from pmopt.studies.targets import Target

# One value, a list, (lo, hi), (lo, hi, step), or the same as text: "0:90000".
Range = float | str | Iterable[float]
DEFAULT_SOLVERS = ("auto", "greedy-index", "greedy-ratio", "greedy-marginal", "local-search")
LARGEST_DEFAULT_CREW = 8


def sweep(
    instance: "Instance | Source",
    *,
    budget: Range | None = None,
    time: Range | None = None,
    crew: Range | None = None,
    hours: Range | None = None,
    shutdown: Range | None = None,
    people: Range | Mapping[str, Range] | None = None,
    failed: str | Sequence[str] | None = None,
    objective: str | OwnMeasure | None = None,
    target: float | str | None = None,
    target_risk: float | str | None = None,
    vary: float | str | None = None,
    draws: int = 200,
    seed: int = 0,
    max_points: int = 500,
    solver: str | OwnSolver = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    compare: bool = True,
    progress: Progress = no_progress,
) -> SweepResult:
    """The best plan over ranges. `budget=(lo, hi)` gives the exact frontier, and other ranges a grid.

    `people={"mechanic": (2, 5)}` varies one trade. `failed="each"` gives a plan for every single failure.
    `target` finds the least budget that reaches a value, and `target_risk` the least for a chance of failure.
    `vary=0.2` redraws lives and costs within 20% to see how firm the plan is.
    """
    instance = as_instance(instance)
    given = {"budget": budget, "time": time, "crew": crew, "hours": hours, "shutdown": shutdown}
    teams = people_grid(people, instance.situation.people, COUNT)
    ranges = {key: value for key, value in given.items() if is_range(value)}
    is_each = isinstance(failed, str) and canonical(failed) == "each"
    fixed = {
        key: value
        for key, value in (
            given | {"failed": None if is_each else failed, "people": teams[0] if teams else people}
        ).items()
        if value is not None and key not in ranges
    }
    instance = instance.at(**fixed)
    wanted = _target(instance, objective, target, target_risk)
    objective = objective if target_risk is None else "reliability"
    vary = optional("vary", Number(most=1.0), vary)
    if not (ranges or teams or is_each or wanted or vary is not None):
        raise InputError(
            "There is nothing to sweep. Give a range such as --budget 0:90000, or --failed each, "
            "--target or --vary."
        )

    others: dict[str, Sequence[Any]] = {
        key: grid_of(key, ranges[key], situation.NUMBERS[key].within(instance.units))
        for key in ranges
        if key != "budget"
    }
    if "shutdown" in others:
        instance = instance.at(shutdown=others["shutdown"][0])
    if teams:
        others["people"] = teams
    if is_each:
        others = {
            "failed": [(name,) for name in instance.ids if name not in instance.situation.out_of_service],
            **others,
        }
    axes = Axes(
        parse_range("budget", budget, MONEY.within(instance.units))
        if "budget" in ranges
        else [instance.situation.budget],
        others,
    )
    also = [*ranges, *["budget"] * bool(wanted), *["repair"] * is_each]
    instance = for_planning(instance, objective, also, others.get("time", ()))
    solver_name(solver)
    method = Method(solver, Clock(), optional("time_limit", AMOUNT, time_limit), argument("gap", SHARE, gap))
    most_points = int(argument("max_points", Number(least=2, whole=True), max_points))
    draws, seed = int(argument("draws", POSITIVE_COUNT, draws)), int(argument("seed", COUNT, seed))
    with method.clock.stopping_on_interrupt():
        sweeper = Sweeper(instance, objective, method, compare, progress)
        result = sweeper.sweep(
            axes if ranges or teams or is_each or wanted is None else None, most_points, wanted
        )
        firmness = (
            None if vary is None else firmness_of(instance, objective, method, vary, draws, seed, progress)
        )
    return SweepResult(**vars(replace(result, firmness=firmness)))


def _target(instance: Instance, objective: object, value: object, risk: object) -> Target | None:
    name = canonical(str(objective or instance.situation.objective))
    if risk is not None:
        if value is not None:
            raise InputError("--target and --target-risk each set the aim. Give just one of them.")
        if name != "reliability" and (objective or "objective" in instance.flagged):
            raise InputError("--target-risk plans for `reliability`. Leave --objective out, or use --target.")
        chance = argument("target_risk", SHARE, risk)
        return Target(1 - chance, chance)
    # A target life or cost may carry a unit.
    dimension = {"life": TIME, "cost": MONEY, "totalcost": MONEY}.get(name, SIGNED).dimension
    number = replace(SIGNED, dimension=dimension, units=instance.units)
    return None if value is None else Target(argument("target", number, value))


@overload
def simulate(
    instance: "Instance | Source", *, schedule: None = None, **settings: Any
) -> SimulationResult: ...
@overload
def simulate(instance: "Instance | Source", *, schedule: Saved, **settings: Any) -> ScheduleSimulation: ...
def simulate(  # type: ignore[misc]  # The overloads only tell the two results apart.
    instance: "Instance | Source",
    *,
    schedule: "Saved | None" = None,
    crew: Range | None = None,
    policy: str | Sequence[str] = "cmp",
    min_age: Range | None = None,
    runs: int = 2000,
    seed: int = 0,
    horizon: float | str | None = None,
    crew_cost: float | str | None = None,
    repair: str | None = None,
    pm_model: str = "proportional",
    hidden: bool = False,
    instant_repair: bool = False,
    precision: bool = False,
    max_runs: int = 200_000,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> SimulationResult | ScheduleSimulation:
    """Simulated cost for each crew size, policy and Policy B threshold, on common random numbers.

    With `precision`, runs are doubled until the best row is clear, up to `max_runs`.
    One seed gives the same numbers whatever the `workers` or Dask `scheduler`.
    With a `schedule`, which is a result of `schedule` or its saved JSON, that schedule is played instead.
    """
    instance = as_instance(instance)
    runs, seed = int(argument("runs", POSITIVE_COUNT, runs)), int(argument("seed", COUNT, seed))
    if schedule is not None:
        of_crews = {
            "--crew": crew is not None,
            "--policy": policy != "cmp",
            "--min-age": min_age is not None,
            "--crew-cost": crew_cost is not None,
            "--pm-model": pm_model != "proportional",
            "--hidden": hidden,
            "--precision": precision,
            "--scheduler": scheduler is not None,
        }
        if flag := next((flag for flag, is_given in of_crews.items() if is_given), None):
            raise InputError(f"{flag} has no part in simulating a schedule. Leave it out.")
        instance = instance if repair is None else instance.at(repair=repair)
        return play(instance, schedule, horizon, runs, seed, instant_repair, progress)
    instance = assuming(instance, [SIMULATION], is_plan=False, also=["repair_time"] * (not instant_repair))
    units = instance.units
    horizon = optional("horizon", POSITIVE_TIME.within(units), horizon) or instance.horizon
    if horizon is None:
        raise InputError(
            f"{instance.source}: the simulation needs a `horizon`. Add it under `simulation`, "
            "or pass --horizon."
        )
    is_minimal = (
        argument("repair", situation.KEYS["repair"], repair or instance.situation.repair) == "minimal"
    )
    is_linear = argument("pm_model", Keyword("proportional", "linear"), pm_model) == "linear"
    design = Design(
        crews=grid_of(
            "crew", (0, min(len(instance.ids) - 1, LARGEST_DEFAULT_CREW)) if crew is None else crew, COUNT
        ),
        policies=_keywords("policy", policy, POLICIES),
        min_ages=[None] if min_age is None else grid_of("min-age", min_age, TIME.within(units)),
        conduct=Conduct(float(horizon), is_minimal, is_linear, bool(hidden)),
        instant_repair=instant_repair,
        crew_cost=instance.crew_cost
        if crew_cost is None
        else argument("crew_cost", MONEY.within(units), crew_cost),
        runs=runs,
        most_runs=int(argument("max_runs", POSITIVE_COUNT, max_runs)) if precision else runs,
        seed=seed,
    )
    clock = Clock()
    with clock.stopping_on_interrupt():
        return SimulationResult(
            **vars(CrewSearch(instance, design).study(_workers(workers, scheduler), clock, progress))
        )


def bench(
    instances: "Iterable[Instance | Source]" = (),
    solvers: str | Sequence[str | OwnSolver] | Mapping[str, str | OwnSolver] = DEFAULT_SOLVERS,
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
            _keywords("generate", list(FAMILIES) if generate == "all" else generate, FAMILIES),
            grid_of("size", size, Number(least=1, most=limits.COMPONENTS, whole=True)),
            grid_of("tightness", tightness, SHARE),
            _keywords("correlation", correlation, CORRELATIONS),
            range(first, first + int(argument("count", POSITIVE_COUNT, count))),
        )
        if math.prod(map(len, axes)) > limits.SWEEP_POINTS:
            raise InputError(
                f"--generate: this is past the limit of {limits.SWEEP_POINTS:,} instances. Lower --count."
            )
        recipes = [Recipe(*recipe) for recipe in itertools.product(*axes)]
    elif keep is not None:
        raise InputError("--keep saves generated plants, and there are none. Add --generate.")
    chosen = _labelled(solvers)
    if not (plants or recipes) or not chosen:
        raise InputError(
            "There is nothing to run. Name --solvers, "
            "and instances or a family such as --generate series-parallel."
        )
    if keep is not None:
        keep_in(Path(keep), recipes)
    cases = [Case(plant) for plant in plants] + [Case(recipe.instance(), recipe.family) for recipe in recipes]
    benchmark = Benchmark(cases, chosen, objective, optional("time_limit", AMOUNT, time_limit))
    journal = Journal(None if save is None else Path(save))
    return BenchResult(**vars(benchmark.study(journal, _workers(workers, scheduler), Clock(), progress)))


def _labelled(solvers: Any) -> dict[str, str | OwnSolver]:
    def known(solver: str | OwnSolver) -> str | OwnSolver:
        return solver if callable(solver) else solver_name(solver, "--solvers")

    if isinstance(solvers, Mapping):
        return {str(label): known(solver) for label, solver in solvers.items()}
    given = names(solvers) if isinstance(solvers, str) else [solvers] if callable(solvers) else solvers
    chosen = [known(solver) for solver in given]
    return dict(zip(distinct([solver_name(solver) for solver in chosen]), chosen, strict=True))


def _keywords(flag: str, given: str | Sequence[str], known: Iterable[str]) -> list[str]:
    keyword = Keyword(
        *known, aliases={"bridges": "bridge", "networks": "network"} if flag == "generate" else None
    )
    return list(dict.fromkeys(argument(flag, keyword, word) for word in argument(flag, names, given) or [""]))


def _workers(count: int, scheduler: str | None) -> Workers:
    return Workers(int(argument("workers", COUNT, count)), scheduler)
