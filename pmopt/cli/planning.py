"""The commands `solve` and `rank`."""

import pmopt
from pmopt.api.planning import build_ranking
from pmopt.cli.command import Request, command, solver_from
from pmopt.cli.flags import Flag, FlagTable, Switch
from pmopt.cli.options import EXPORT, INSTANCE, SOLVING
from pmopt.cli.status import working
from pmopt.measures.table import MEASURES
from pmopt.report.content.ranking import RankingReport

SOLVE_FLAGS: FlagTable = {
    **SOLVING,
    "why": Flag("ID", "What forcing this component in or out would cost."),
    "export": EXPORT,
}
RANK_FLAGS: FlagTable = {
    "measures": Flag(
        "NAMES", f"With commas between; the first sets the order. Of {', '.join(MEASURES)}.", kind=list[str]
    ),
    "size": Flag("K", "Rank every group of this many.", kind=int),
    "group": Flag("IDS", "Value this one group."),
    "top": Flag("N", "Show only the best N.", kind=int),
    "threshold": Flag("K", "Mark a lim-cost of K or more as cost-effective.", kind=float),
    "cut_sets": Switch("List the minimal cut sets, the likeliest first."),
    "at_once": Switch("Find the most components that can be maintained at once."),
    "interchangeable": Flag("IDS", "The parts that cmp-count's placement rule may swap. Default all."),
    "time": Flag("T", "Now, or LO:HI to follow the measures over time."),
}


@command(INSTANCE, SOLVE_FLAGS)
def solve(request: Request) -> None:
    """What to maintain now: the best plan within the limits.

    Example: pmopt solve waterworks --budget 45000 --out plan.html
    """
    instance = request.read_on_the_clock()
    with working("Planning", shows_best=True):
        solver = solver_from(request.keywords.pop("solver", "auto"))
        result = pmopt.solve(instance, solver=solver, **request.keywords)
    request.show(result._report())


@command(INSTANCE, RANK_FLAGS)
def rank(request: Request) -> None:
    """Importance measures for each component, or for groups.

    Example: pmopt rank reactor --time 80 --measure cicmi,birnbaum,lim
    """
    flags = request.keywords
    if ":" in flags.get("time", ""):
        flags["times"] = flags["time"]
    elif "time" in flags:
        request.situation["time"] = flags["time"]
    instance = request.read()
    with working("Ranking"):
        report = RankingReport(build_ranking(instance, ",".join(flags.get("measures", ())), flags))
    request.show(report)
