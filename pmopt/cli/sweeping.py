"""The command `sweep`."""

from typing import Annotated

import pmopt
from pmopt.cli import options
from pmopt.cli.options import READING, SITUATION, Shared, clock_for, given, option, sharing
from pmopt.cli.output import check_out, show
from pmopt.cli.plugins import solver_from
from pmopt.cli.status import working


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
