"""The flags that several commands share. Values stay text, so that the API's checks are the only ones."""

from pathlib import Path

from pmopt.cli.flags import Flag, Switch
from pmopt.measures.table import MEASURES
from pmopt.selection.methods import HEURISTICS
from pmopt.selection.problem.objectives import OUTCOMES

# The panels of the help.
SEARCH, OUTPUT, CORES, INPUT = "Search", "Output", "Cores", "Reading"
NOW, LIMITS, AIM = "The situation (overrides the file)", "Limits (override the file)", "The aim"

INSTANCE = Flag("INSTANCE", "Files to merge, or a bundled name.", kind=list[str])
SEED = Flag("N", "Seed of the random numbers. Default 0.")
EXPORT = Flag("FILE", "Write the model as .lp or .mps.", OUTPUT, Path)
JSON = {"json": Switch("Print JSON.", OUTPUT)}
VERBOSE = {"verbose": Switch("Say which search ran, and why. Repeat for more detail.", OUTPUT, int, "-v")}
RESULT: dict[str, Flag | Switch] = {
    **JSON,
    "out": Flag(
        "FILE",
        "Also write .json, .csv, .xlsx, .html, .png, .svg or .pdf. Repeat for more.",
        OUTPUT,
        list[Path],
    ),
    **VERBOSE,
}
SOLVING: dict[str, Flag | Switch] = {
    "solver": Flag(
        "NAME",
        "auto (default), cbc, cpsat, scip, dp (dynamic programming), bnb (branch and bound), "
        f"{', '.join(HEURISTICS)}, or FILE.py:FUNCTION.",
        SEARCH,
    ),
    "time_limit": Flag("SECONDS", "Stop each solve then, with its best plan and a bound.", SEARCH),
    "gap": Flag("SHARE", "Stop within this relative gap of the bound. Default 0.", SEARCH),
    "no_compare": Switch("Leave out the heuristics' plans.", SEARCH),
}
WORKERS: dict[str, Flag | Switch] = {
    "workers": Flag("N", "Cores to use; 0 means all. Default 1.", CORES),
    "scheduler": Flag("ADDRESS", "Use the Dask cluster at this address.", CORES),
}

_SUMMED = ", ".join(name for name, measure in MEASURES.items() if not measure.is_for_pairs)
SITUATION: dict[str, Flag | Switch] = {
    "time": Flag("T", "Now.", NOW),
    "today": Flag("DATE", "The date that ages run to. Default: this machine's.", NOW),
    "failed": Flag("IDS", 'Under repair now; "" for none.', NOW),
    "repair": Flag("KIND", "How failed parts return: replace or minimal.", NOW),
    "out_of_service": Flag("IDS", "Down, unless the plan buys their repair.", NOW),
    "stopped": Switch("The plant is stopped anyway.", NOW, has_opposite=True),
    "standby": Flag("WAY", "How spares wait: hot, cold, rotated, or a share of ageing such as 0.25.", NOW),
    "budget": Flag("MONEY", "Most to spend, or none.", LIMITS),
    "crew": Flag("N", "Most components, or none.", LIMITS),
    "hours": Flag("H", "Most labour hours, or none.", LIMITS),
    "window": Flag("T", "Longest action: a time, repair, or none.", LIMITS),
    "shutdown": Flag(
        "H", "Working time that all jobs must fit into, such as 48h. Implies --stopped.", LIMITS
    ),
    "people": Flag("TRADES", "Such as mechanic=3,electrician=1, or one number.", LIMITS),
    "downtime_cost": Flag("RATE", "Cost of the plant being down, such as 5000/h.", AIM),
    "must": Flag("IDS", "Forced in.", LIMITS),
    "skip": Flag("IDS", "Forced out.", LIMITS),
    "nearby": Switch("Only parts at a failed one's location.", LIMITS, has_opposite=True),
    "one_at_a_time": Switch("Jobs follow each other.", LIMITS, has_opposite=True),
    "mission": Flag("T", "Time ahead that the plan is for, such as 1y.", AIM),
    "objective": Flag(
        "NAME",
        f"An outcome: {', '.join(OUTCOMES)}. Or the sum of a measure: {_SUMMED}. "
        "Default cicmi, or pfd for a fault tree with tested events.",
        AIM,
    ),
    "test_intervals": Flag(
        "TIMES", "Choose each tested part's interval among these, such as 3months,6months,1y,2y.", AIM
    ),
    "improve": Flag("KIND", "For gi and cei: renew, parallel, standby or repair.", AIM),
}
SPELLING: dict[str, Flag | Switch] = {
    "decimal": Flag("MARK", "point or comma, where 1,234 could mean either.", INPUT),
    "encoding": Flag("NAME", "Code page of files that are not Unicode.", INPUT),
    "dates": Flag("ORDER", "dmy, mdy or ymd, where 01/02/24 could mean any.", INPUT),
    "columns": Flag(
        "HEADING=KEY", 'What a column holds; "Heading=" ignores it. Repeat for more.', INPUT, list[str]
    ),
    "time_unit": Flag("UNIT", "Of results, and of times with no unit.", INPUT),
}
READING: dict[str, Flag | Switch] = {
    "structure": Flag("EXPR", "Use this structure in place of the files'.", INPUT),
    "top_gate": Flag("GATE", "The top gate of an Open-PSA model.", INPUT),
    "histogram": Flag("WAY", "How to read an Open-PSA histogram: standard or scram.", INPUT),
    **SPELLING,
}
