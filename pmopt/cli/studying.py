"""The commands `sweep`, `simulate` and `bench`."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import pmopt
from pmopt.api.studying import DEFAULT_SOLVERS
from pmopt.cli import options
from pmopt.cli.options import READING, SITUATION, Shared, clock_for, given, option, sharing, switch
from pmopt.cli.output import check_out, show, warn
from pmopt.cli.plugins import solver_from, solvers_from
from pmopt.cli.status import working
from pmopt.plant.values import names
from pmopt.simulation.model import POLICIES
from pmopt.studies.families import FAMILIES
from pmopt.studies.journal import Journal


@sharing(SITUATION | READING)
def sweep(
    shared: Shared,
    sources: options.Sources,
    budget: Annotated[
        str | None, option("RANGE", "LO:HI for the exact frontier, LO:HI:STEP for a grid, or one value.")
    ] = None,
    time: Annotated[str | None, option("RANGE", "LO:HI:STEP, or one value.")] = None,
    crew: Annotated[str | None, option("RANGE", "LO:HI, or one value.")] = None,
    hours: Annotated[str | None, option("RANGE", "Labour hours, as LO:HI:STEP or one value.")] = None,
    shutdown: Annotated[str | None, option("RANGE", "Its length, such as 24h:72h:12h, or one value.")] = None,
    people: Annotated[
        str | None, option("TRADES", "With a range for one trade, such as mechanic=2:6,electrician=1.")
    ] = None,
    failed: Annotated[str | None, option("IDS", "each, for a plan for every single failure; or ids.")] = None,
    target: Annotated[str | None, option("VALUE", "Find the least budget that reaches this value.")] = None,
    target_risk: Annotated[
        str | None,
        option("CHANCE", "Or the least that brings the chance of failure down to this, such as 1e-5."),
    ] = None,
    vary: Annotated[
        str | None, option("SHARE", "Redraw lives and costs within this share, such as 20%.")
    ] = None,
    draws: Annotated[str | None, option("N", "Redraws for --vary. Default 200.")] = None,
    seed: options.Seed = None,
    max_points: Annotated[
        str | None, option("N", "Thin a longer frontier to this many points. Default 500.")
    ] = None,
    solver: options.Solver = "auto",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = None,
    no_compare: options.NoCompare = False,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """The best plan over budgets, times, people, shutdowns or failures.

    Example: pmopt sweep reactor --time 80 --objective reliability --budget 0:60000
    """
    instance = shared.instance(sources, clock_for(time_limit))
    check_out(out, instance.input_files)
    settings = given(
        budget=budget, time=time, crew=crew, failed=failed, target=target, vary=vary, draws=draws, seed=seed
    )
    settings |= given(hours=hours, shutdown=shutdown, people=people, target_risk=target_risk)
    settings |= given(max_points=max_points, time_limit=time_limit, gap=gap)
    with working("Sweeping", shows_best=True) as progress:
        result = pmopt.sweep(
            instance, solver=solver_from(solver), compare=not no_compare, progress=progress, **settings
        )
    show(result._report(), as_json, out)


@sharing(READING)
def simulate(
    shared: Shared,
    sources: options.Sources,
    schedule: Annotated[
        Path | None, option("FILE", "Play this JSON from `pmopt schedule`, in place of comparing crews.")
    ] = None,
    downtime_cost: Annotated[
        str | None, option("RATE", "With --schedule: in place of the one it was made for, as 5000/h.")
    ] = None,
    crew: Annotated[
        str | None, option("RANGE", "Crew sizes, as LO:HI. Default 0 to 8, or to all other parts.")
    ] = None,
    policy: Annotated[
        str | None, option("NAMES", f"One or more of {', '.join(POLICIES)}. Default cmp.")
    ] = None,
    min_age: Annotated[
        str | None,
        option("RANGE", "Maintain only parts of at least this age; LO:HI:STEP searches for the best."),
    ] = None,
    runs: Annotated[str | None, option("N", "Default 2000.")] = None,
    seed: options.Seed = None,
    horizon: Annotated[str | None, option("T", "Length of a run.")] = None,
    crew_cost: Annotated[str | None, option("MONEY", "Cost of each crew member over the horizon.")] = None,
    repair: Annotated[str | None, option("KIND", "replace or minimal.")] = None,
    pm_model: Annotated[str | None, option("KIND", "proportional (default) or linear.")] = None,
    hidden: Annotated[bool, switch("--hidden", "Failures go unnoticed until the system stops.")] = False,
    instant_repair: Annotated[bool, switch("--instant-repair", "Ignore repair times.")] = False,
    precision: Annotated[bool, switch("--precision", "Add runs until the best row is clear.")] = False,
    max_runs: Annotated[str | None, option("N", "The cap for --precision. Default 200000.")] = None,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """Choose the crew size by simulated cost, or play a schedule.

    Example: pmopt simulate compressors --crew 0:5 --policy cmp,cei
    """
    instance = shared.instance(sources)
    if downtime_cost is not None:
        if schedule is None:
            raise pmopt.InputError("--downtime-cost applies only with --schedule. Leave it out.")
        instance = instance.at(downtime_cost=downtime_cost)
    check_out(out, [*instance.input_files, *([str(schedule.resolve())] if schedule else [])])
    settings = given(
        schedule=schedule,
        crew=crew,
        policy=policy,
        min_age=min_age,
        runs=runs,
        seed=seed,
        horizon=horizon,
        crew_cost=crew_cost,
    )
    settings |= given(
        repair=repair, pm_model=pm_model, max_runs=max_runs, workers=workers, scheduler=scheduler
    )
    with working("Simulating") as progress:
        result = pmopt.simulate(
            instance,
            hidden=hidden,
            instant_repair=instant_repair,
            precision=precision,
            progress=progress,
            **settings,
        )
    show(result._report(), as_json, out)


@sharing(SITUATION | READING)
def bench(
    shared: Shared,
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INSTANCE]...", help="One file or bundled name each.", show_default=False),
    ] = None,
    solvers: Annotated[
        str,
        option(
            "NAMES", "Solvers, heuristics or FILE.py:FUNCTION, with commas between. LABEL=SOLVER renames one."
        ),
    ] = ",".join(DEFAULT_SOLVERS),
    generate: Annotated[
        str | None, option("FAMILIES", f"Random plants: all, or some of {', '.join(FAMILIES)}.")
    ] = None,
    size: Annotated[str | None, option("LIST", "Components in each. Default 20.")] = None,
    tightness: Annotated[
        str | None, option("LIST", "Budget as a share of the cost of everything. Default 0.3.")
    ] = None,
    correlation: Annotated[
        str | None, option("LIST", "Of cost and benefit: none (default), weak, strong.")
    ] = None,
    count: Annotated[str | None, option("N", "Plants of each kind. Default 5.")] = None,
    seed: options.Seed = None,
    time_limit: options.TimeLimit = None,
    save: Annotated[
        Path | None, option("FILE", "Keep the results here as they come, and resume from it.", options.OUTPUT)
    ] = None,
    keep: Annotated[Path | None, option("FOLDER", "Write the generated plants here.", options.OUTPUT)] = None,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """Heuristics against solvers: gaps and times.

    Example: pmopt bench --generate bridge --solvers auto,greedy-index,greedy-ratio
    """
    instances = [shared.instance([source], clock_for(time_limit)) for source in sources or ()]
    check_out(
        out,
        [*(file for instance in instances for file in instance.input_files), *([str(save)] if save else [])],
    )
    settings = given(
        generate=generate, size=size, tightness=tightness, correlation=correlation, count=count, seed=seed
    )
    settings |= given(time_limit=time_limit, objective=shared.situation.get("objective"))
    if generate and shared.situation.keys() - {"objective"}:
        warn(
            "note",
            ["Generated plants bring their own situation; of those flags, only --objective applies to them."],
        )
    journal = save or _scratch_journal(repr((Path.cwd(), sources, shared, solvers, settings)))
    with working("Running") as progress:
        result = pmopt.bench(
            instances,
            solvers_from(names(solvers)),
            save=journal,
            keep=keep,
            progress=progress,
            **settings,
            **given(workers=workers, scheduler=scheduler),
        )
    if not result.is_complete and journal is not None:
        warn("note", ["Run the same command again to resume."])
    show(result._report(), as_json, out)
    if result.is_complete and journal is not None and save is None:
        journal.unlink(missing_ok=True)


def _scratch_journal(study: str) -> Path | None:
    """Where a study with no --save keeps its results until it ends."""
    with suppress(OSError, RuntimeError, pmopt.InputError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pmopt"
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"bench-{hashlib.sha256(study.encode(errors='replace')).hexdigest()[:16]}.jsonl"
        Journal(path)  # A cache that cannot be written must not stop the study.
        return path
    return None
