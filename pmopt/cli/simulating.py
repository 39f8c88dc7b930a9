"""The command `simulate`."""

from pathlib import Path

import pmopt
from pmopt.cli.command import Request, command
from pmopt.cli.flags import Flag, FlagTable, Switch
from pmopt.cli.options import INSTANCE, READING, SEED, WORKERS
from pmopt.cli.output import check_out
from pmopt.cli.status import working
from pmopt.simulation.model import POLICIES

SIMULATE_FLAGS: FlagTable = {
    "schedule": Flag(
        "FILE", "Play this JSON from `pmopt schedule` or `solve`, in place of comparing crews.", kind=Path
    ),
    "downtime_cost": Flag("RATE", "With --schedule: in place of the one it was made for, as 5000/h."),
    "crew": Flag("RANGE", "Crew sizes, as LO:HI. Default 0 to 8, or to all other parts."),
    "policy": Flag("NAMES", f"One or more of {', '.join(POLICIES)}. Default cmp."),
    "min_age": Flag("RANGE", "Maintain only parts of at least this age; LO:HI:STEP searches for the best."),
    "runs": Flag("N", "Default 2000."),
    "seed": SEED,
    "horizon": Flag("T", "Length of a run."),
    "crew_cost": Flag("MONEY", "Cost of each crew member over the horizon."),
    "repair": Flag("KIND", "replace or minimal."),
    "standby": Flag("WAY", "How spares wait: hot. With --schedule also cold, rotated or a share."),
    "pm_model": Flag("KIND", "proportional (default) or linear."),
    "hidden": Switch("Failures go unnoticed until the system stops."),
    "instant_repair": Switch("Ignore repair times."),
    "precision": Switch("Add runs until the best row is clear."),
    "max_runs": Flag("N", "The cap for --precision. Default 200000."),
    **WORKERS,
}


@command(INSTANCE, SIMULATE_FLAGS, READING)
def simulate(request: Request) -> None:
    """Choose the crew size by simulated cost, or play a saved schedule or plan.

    Example: pmopt simulate compressors --crew 0:5 --policy cmp,cei
    """
    instance, flags = request.read(), request.keywords
    if "schedule" in flags:
        check_out(request.out, [str(flags["schedule"].resolve())])
    elif "downtime_cost" in flags:
        raise pmopt.InputError("--downtime-cost applies only with --schedule. Leave it out.")
    with working("Simulating") as progress:
        result = pmopt.simulate(instance, progress=progress, **flags)
    request.show(result._report())
