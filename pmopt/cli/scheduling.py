"""The command `schedule`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pmopt
from pmopt.cli import options
from pmopt.cli.options import READING, SITUATION, Shared, clock_for, given, option, sharing, switch
from pmopt.cli.output import check_out, show
from pmopt.cli.status import working
from pmopt.files.register.stops import is_table
from pmopt.runtime.progress import BestSoFar, current_activity


@sharing({name: flag for name, flag in SITUATION.items() if name != "improve"} | READING)
def schedule(
    shared: Shared,
    sources: options.Sources,
    stops: Annotated[
        str | None,
        option(
            "TIMES", "When the plant may stop: LO:HI:STEP, times or dates with commas between, or a table."
        ),
    ] = None,
    horizon: Annotated[str | None, option("T", "The end of the last period, such as 5y.")] = None,
    budget: Annotated[
        str | None, option("MONEY", "Most to spend at each stop. LO:HI:STEP shows what each would buy.")
    ] = None,
    stop_cost: Annotated[
        str | None, option("MONEY", "Paid for each stop that is used, outside the budget.")
    ] = None,
    total_budget: Annotated[str | None, option("MONEY", "Most to spend at all stops together.")] = None,
    max_stops: Annotated[str | None, option("N", "Most stops to use.")] = None,
    discount: Annotated[str | None, option("RATE", "A yearly rate, such as 8%.")] = None,
    objective: Annotated[str | None, option("NAME", "total-cost (default) or availability.")] = None,
    solver: Annotated[str, option("NAME", "auto (default), scip, cbc, cpsat, or a baseline.")] = "auto",
    time_limit: Annotated[
        str | None, option("SECONDS", "Stop then, with the best schedule and a bound. Default 60.")
    ] = None,
    gap: Annotated[
        str | None, option("SHARE", "Stop this near the bound. Default 0.1%; 0 proves the best.")
    ] = None,
    no_compare: Annotated[bool, switch("--no-compare", "Leave out the baselines.")] = False,
    export: Annotated[Path | None, option("FILE", "Write the model as .lp or .mps.")] = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """The best schedule over several stops, beside the usual ways to plan.

    Example: pmopt schedule waterworks --stops 0:4.5y:0.5y --horizon 5y --budget 30000 --stop-cost 8000
    """
    clock = clock_for(time_limit)
    if is_table(stops):  # It is read with the other files, so that flags such as --decimal hold for it too.
        shared, stops = replace(shared, reading=shared.reading | {"schedule": {"stops": stops}}), None
    instance = shared.instance(sources, clock)
    check_out(out, instance.input_files)
    settings = given(
        stops=stops, horizon=horizon, budget=budget, stop_cost=stop_cost, total_budget=total_budget
    )
    settings |= given(max_stops=max_stops, discount=discount, objective=objective, gap=gap, export=export)
    settings |= given(time_limit=time_limit and clock.remaining)
    with working("Scheduling", shows_best=True):
        result = pmopt.schedule(
            instance, solver=solver, compare=not no_compare, progress=_keep_incumbent, **settings
        )
    show(result._report(), as_json, out)


def _keep_incumbent(value: float, bound: float) -> None:
    """A bound above the value is one on availability. Once the two meet, the search is over."""
    if (activity := current_activity()) is not None and bound != value:
        objective, risk = ("availability", 1 - value) if bound > value else ("total-cost", None)
        activity.incumbent = BestSoFar(objective, value, abs(bound - value), risk, "schedule")
