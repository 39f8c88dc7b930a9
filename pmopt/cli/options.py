"""The flags that several commands share. Values stay text, so that the API's checks are the only ones."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import pmopt
from pmopt.cli.status import showing_log, working
from pmopt.measures.table import MEASURES
from pmopt.plant.values import AMOUNT, argument
from pmopt.runtime.clock import Clock
from pmopt.selection.methods import HEURISTICS
from pmopt.selection.problem.objectives import OUTCOMES

SEARCH, OUTPUT, CORES = "Search", "Output", "Cores"


def option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def switch(flag: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(flag, help=text, rich_help_panel=panel, show_default=False)


Sources = Annotated[
    list[str],
    typer.Argument(metavar="INSTANCE", help="Files to merge, or a bundled name.", show_default=False),
]
AsJson = Annotated[bool, switch("--json", "Print JSON.", OUTPUT)]
Verbose = Annotated[
    int,
    typer.Option(
        "--verbose",
        "-v",
        count=True,
        help="Say which search ran, and why. Repeat for more detail.",
        rich_help_panel=OUTPUT,
        show_default=False,
    ),
]
Out = Annotated[
    list[Path] | None,
    option("FILE", "Also write .json, .csv, .xlsx, .html, .png, .svg or .pdf. Repeat for more.", OUTPUT),
]
Solver = Annotated[
    str,
    option(
        "NAME",
        f"auto (default), cbc, cpsat, dp (dynamic programming), bnb (branch and bound), "
        f"{', '.join(HEURISTICS)}, or FILE.py:FUNCTION.",
        SEARCH,
    ),
]
TimeLimit = Annotated[
    str | None, option("SECONDS", "Stop each solve then, with its best plan and a bound.", SEARCH)
]
Gap = Annotated[str | None, option("SHARE", "Stop within this relative gap of the bound. Default 0.", SEARCH)]
NoCompare = Annotated[bool, switch("--no-compare", "Leave out the heuristics' plans.", SEARCH)]
Seed = Annotated[str | None, option("N", "Seed of the random numbers. Default 0.")]
WorkerCount = Annotated[str | None, option("N", "Cores to use; 0 means all. Default 1.", CORES)]
Scheduler = Annotated[str | None, option("ADDRESS", "Use the Dask cluster at this address.", CORES)]

NOW, LIMITS, AIM = "The situation (overrides the file)", "Limits (override the file)", "The aim"
_INPUT = "Reading"
_SUMMED = ", ".join(name for name, measure in MEASURES.items() if not measure.is_for_pairs)
SITUATION = {
    "time": Annotated[str | None, option("T", "Now.", NOW)],
    "today": Annotated[
        str | None, option("DATE", "The date that ages run to. Default: this machine's.", NOW)
    ],
    "failed": Annotated[str | None, option("IDS", 'Under repair now; "" for none.', NOW)],
    "repair": Annotated[str | None, option("KIND", "How failed parts return: replace or minimal.", NOW)],
    "out_of_service": Annotated[str | None, option("IDS", "Down, unless the plan buys their repair.", NOW)],
    "stopped": Annotated[bool | None, switch("--stopped/--no-stopped", "The plant is stopped anyway.", NOW)],
    "budget": Annotated[str | None, option("MONEY", "Most to spend, or none.", LIMITS)],
    "crew": Annotated[str | None, option("N", "Most components, or none.", LIMITS)],
    "hours": Annotated[str | None, option("H", "Most labour hours, or none.", LIMITS)],
    "window": Annotated[str | None, option("T", "Longest action: a time, repair, or none.", LIMITS)],
    "shutdown": Annotated[
        str | None,
        option("H", "Working time that all jobs must fit into, such as 48h. Implies --stopped.", LIMITS),
    ],
    "people": Annotated[
        str | None, option("TRADES", "Such as mechanic=3,electrician=1, or one number.", LIMITS)
    ],
    "downtime_cost": Annotated[
        str | None, option("RATE", "Cost of the plant being down, such as 5000/h.", AIM)
    ],
    "must": Annotated[str | None, option("IDS", "Forced in.", LIMITS)],
    "skip": Annotated[str | None, option("IDS", "Forced out.", LIMITS)],
    "nearby": Annotated[
        bool | None, switch("--nearby/--no-nearby", "Only parts at a failed one's location.", LIMITS)
    ],
    "one_at_a_time": Annotated[
        bool | None, switch("--one-at-a-time/--no-one-at-a-time", "Jobs follow each other.", LIMITS)
    ],
    "mission": Annotated[str | None, option("T", "Time ahead that the plan is for, such as 1y.", AIM)],
    "objective": Annotated[
        str | None,
        option(
            "NAME",
            f"An outcome: {', '.join(OUTCOMES)}. Or the sum of a measure: {_SUMMED}. Default cicmi.",
            AIM,
        ),
    ],
    "improve": Annotated[
        str | None, option("KIND", "For gi and cei: renew, parallel, standby or repair.", AIM)
    ],
}
SPELLING = {
    "decimal": Annotated[
        str | None, option("MARK", "point or comma, where 1,234 could mean either.", _INPUT)
    ],
    "encoding": Annotated[str | None, option("NAME", "Code page of files that are not Unicode.", _INPUT)],
    "dates": Annotated[
        str | None, option("ORDER", "dmy, mdy or ymd, where 01/02/24 could mean any.", _INPUT)
    ],
    "columns": Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="HEADING=KEY",
            help='What a column holds; "Heading=" ignores it. Repeat for more.',
            rich_help_panel=_INPUT,
        ),
    ],
    "time_unit": Annotated[str | None, option("UNIT", "Of results, and of times with no unit.", _INPUT)],
}
READING = {
    "structure": Annotated[str | None, option("EXPR", "Use this structure in place of the files'.", _INPUT)],
    "top_gate": Annotated[str | None, option("GATE", "The top gate of an Open-PSA model.", _INPUT)],
    "histogram": Annotated[
        str | None, option("WAY", "How to read an Open-PSA histogram: standard or scram.", _INPUT)
    ],
    **SPELLING,
}


def given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


@dataclass(frozen=True)
class Shared:
    """The shared flags that were given."""

    situation: dict[str, Any]
    reading: dict[str, Any]

    def instance(self, sources: Sequence[str], clock: Clock | None = None) -> pmopt.Instance:
        """A meshed network can be slow to read, so reading stops at the clock's deadline."""
        with working("Reading"), (clock or Clock()).governing():
            return pmopt.read(*sources, **self.reading).at(**self.situation)


def clock_for(time_limit: str | None) -> Clock:
    return Clock(None if time_limit is None else argument("time_limit", AMOUNT, time_limit))


def sharing(flags: Mapping[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add these flags and --verbose to a command, except any that it declares. They reach it as `shared`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = {
            name: parameter
            for name, parameter in inspect.signature(command).parameters.items()
            if name != "shared"
        }
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flags[name])
            for name in flags
            if name not in own
        ]

        added.append(
            inspect.Parameter("verbose", inspect.Parameter.KEYWORD_ONLY, default=0, annotation=Verbose)
        )

        @functools.wraps(command)
        def run(**values: Any) -> None:
            def taken(names: Iterable[str]) -> dict[str, Any]:
                return given(**{name: values.pop(name, None) for name in names if name not in own})

            with showing_log(values.pop("verbose")):
                command(Shared(taken(SITUATION), taken(READING)), **values)

        parameters = [*own.values(), *added]
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        del run.__dict__["__wrapped__"]
        return run

    return decorate
