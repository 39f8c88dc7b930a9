"""The command `sweep`."""

import pmopt
from pmopt.cli.command import Request, command, solver_from
from pmopt.cli.flags import Flag, FlagTable
from pmopt.cli.options import INSTANCE, SEED, SOLVING
from pmopt.cli.status import working

SWEEP_FLAGS: FlagTable = {
    "budget": Flag("RANGE", "LO:HI for the exact frontier, LO:HI:STEP for a grid, or one value."),
    "time": Flag("RANGE", "LO:HI:STEP, or one value."),
    "crew": Flag("RANGE", "LO:HI, or one value."),
    "hours": Flag("RANGE", "Labour hours, as LO:HI:STEP or one value."),
    "shutdown": Flag("RANGE", "Its length, such as 24h:72h:12h, or one value."),
    "people": Flag("TRADES", "With a range for one trade, such as mechanic=2:6,electrician=1."),
    "failed": Flag("IDS", "each, for a plan for every single failure; or ids."),
    "target": Flag("VALUE", "Find the least budget that reaches this value."),
    "target_risk": Flag(
        "CHANCE", "Or the least that brings the chance of failure down to this, such as 1e-5."
    ),
    "vary": Flag("SHARE", "Redraw lives and costs within this share, such as 20%."),
    "draws": Flag("N", "Redraws for --vary. Default 200."),
    "seed": SEED,
    "max_points": Flag("N", "Thin a longer frontier to this many points. Default 500."),
    **SOLVING,
}


@command(INSTANCE, SWEEP_FLAGS)
def sweep(request: Request) -> None:
    """The best plan over budgets, times, people, shutdowns or failures.

    Example: pmopt sweep reactor --time 80 --objective reliability --budget 0:60000
    """
    instance = request.read()
    with working("Sweeping", shows_best=True) as progress:
        solver = solver_from(request.keywords.pop("solver", "auto"))
        result = pmopt.sweep(instance, solver=solver, progress=progress, **request.keywords)
    request.show(result._report())
