"""The command `schedule`."""

from functools import partial

import pmopt
from pmopt.api.timelines import TimelineReader
from pmopt.cli.command import Request, command
from pmopt.cli.flags import Flag, FlagTable, Switch
from pmopt.cli.options import EXPORT, INSTANCE, READING, SITUATION
from pmopt.cli.status import working
from pmopt.files.register.stops import is_table
from pmopt.runtime.progress import BestSoFar, current_activity

SCHEDULE_FLAGS: FlagTable = {
    "stops": Flag(
        "TIMES", "When the plant may stop: LO:HI:STEP, times or dates with commas between, or a table."
    ),
    "horizon": Flag("T", "The end of the last period, such as 5y."),
    "budget": Flag("MONEY", "Most to spend at each stop. LO:HI:STEP shows what each would buy."),
    "stop_cost": Flag("MONEY", "Paid for each stop that is used, outside the budget."),
    "total_budget": Flag("MONEY", "Most to spend at all stops together."),
    "max_stops": Flag("N", "Most stops to use."),
    "discount": Flag("RATE", "A yearly rate, such as 8%."),
    "objective": Flag(
        "NAME", "total-cost, availability or pfd. Default total-cost, or pfd for a tested fault tree."
    ),
    "solver": Flag("NAME", "auto (default), scip, cbc, cpsat, or a baseline."),
    "time_limit": Flag("SECONDS", "Stop then, with the best schedule and a bound. Default 60."),
    "gap": Flag("SHARE", "Stop this near the bound. Default 0.1%; 0 proves the best."),
    "no_compare": Switch("Leave out the baselines."),
    "export": EXPORT,
}


@command(
    INSTANCE, SCHEDULE_FLAGS, {name: flag for name, flag in SITUATION.items() if name != "improve"} | READING
)
def schedule(request: Request) -> None:
    """The best schedule over several stops, beside the usual ways to plan.

    Example: pmopt schedule waterworks --stops 0:4.5y:0.5y --horizon 5y --budget 30000 --stop-cost 8000
    """
    # A table is read with the other files, so that flags such as --decimal hold for it too.
    if is_table(request.keywords.get("stops")):
        request.reading["schedule"] = {"stops": request.keywords.pop("stops")}
    instance = request.read_on_the_clock()
    objective = TimelineReader(instance, {"objective": request.keywords.get("objective")}).objective()
    with working("Scheduling", shows_best=True):
        result = pmopt.schedule(instance, progress=partial(_keep_incumbent, objective), **request.keywords)
    request.show(result._report())


def _keep_incumbent(objective: str, value: float, bound: float) -> None:
    """Once the value and the bound meet, the search is over."""
    if (activity := current_activity()) is not None and bound != value:
        risk = 1 - value if objective == "availability" else None
        activity.incumbent = BestSoFar(objective, value, abs(bound - value), risk, "schedule")
