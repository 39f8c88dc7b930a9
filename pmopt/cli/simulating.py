"""The command `simulate`."""

from pathlib import Path
from typing import Annotated

import pmopt
from pmopt.cli import options
from pmopt.cli.options import READING, Shared, given, option, sharing, switch
from pmopt.cli.output import check_out, show
from pmopt.cli.status import working
from pmopt.simulation.model import POLICIES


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
