"""The commands `solve` and `rank`."""

from pathlib import Path
from typing import Annotated

import pmopt
from pmopt.api.planning import build_ranking
from pmopt.cli import options
from pmopt.cli.options import READING, SITUATION, Shared, clock_for, given, option, sharing, switch
from pmopt.cli.output import check_out, show
from pmopt.cli.plugins import solver_from
from pmopt.cli.status import working
from pmopt.measures.ranking import RankingRequest
from pmopt.measures.table import MEASURES
from pmopt.report.content.ranking import RankingReport


@sharing(SITUATION | READING)
def solve(
    shared: Shared,
    sources: options.Sources,
    solver: options.Solver = "auto",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = None,
    no_compare: options.NoCompare = False,
    why: Annotated[str | None, option("ID", "What forcing this component in or out would cost.")] = None,
    export: Annotated[Path | None, option("FILE", "Write the model as .lp or .mps.", options.OUTPUT)] = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """What to maintain now: the best plan within the limits.

    Example: pmopt solve waterworks --budget 45000 --out plan.html
    """
    clock = clock_for(time_limit)
    instance = shared.instance(sources, clock)
    check_out(out, instance.input_files)
    with working("Planning", shows_best=True):
        settings = given(time_limit=time_limit and clock.remaining, gap=gap, why=why, export=export)
        result = pmopt.solve(instance, solver=solver_from(solver), compare=not no_compare, **settings)
    show(result._report(), as_json, out)


@sharing(SITUATION | READING)
def rank(
    shared: Shared,
    sources: options.Sources,
    measure: Annotated[
        list[str] | None,
        option("NAMES", f"With commas between; the first sets the order. Of {', '.join(MEASURES)}."),
    ] = None,
    size: Annotated[int | None, option("K", "Rank every group of this many.")] = None,
    group: Annotated[str, option("IDS", "Value this one group.")] = "",
    top: Annotated[int | None, option("N", "Show only the best N.")] = None,
    threshold: Annotated[float | None, option("K", "Mark a lim-cost of K or more as cost-effective.")] = None,
    cut_sets: Annotated[
        bool, switch("--cut-sets", "List the minimal cut sets, the likeliest first.")
    ] = False,
    at_once: Annotated[
        bool, switch("--at-once", "Find the most components that can be maintained at once.")
    ] = False,
    interchangeable: Annotated[
        str, option("IDS", "The parts that cmp-count's placement rule may swap. Default all.")
    ] = "",
    time: Annotated[str | None, option("T", "Now, or LO:HI to follow the measures over time.")] = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """Importance measures for each component, or for groups.

    Example: pmopt rank reactor --time 80 --measure cicmi,birnbaum,lim
    """
    times = time if time and ":" in time else None
    instance = shared.instance(sources).at(**given(time=None if times else time))
    check_out(out, instance.input_files)
    request = RankingRequest((), size, group, top, cut_sets, threshold, interchangeable)
    with working("Ranking"):
        report = RankingReport(
            build_ranking(instance, ",".join(measure or ()), None, at_once, request, times)
        )
    show(report, as_json, out)
