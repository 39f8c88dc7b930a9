"""The command `bench`."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import pmopt
from pmopt.api.benchmarking import DEFAULT_SOLVERS
from pmopt.cli import options
from pmopt.cli.options import READING, SITUATION, Shared, clock_for, given, option, sharing
from pmopt.cli.output import check_out, show, warn
from pmopt.cli.plugins import solver_from
from pmopt.cli.status import working
from pmopt.plant.values import names
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.solve import solver_name
from pmopt.studies.bench import distinct
from pmopt.studies.families import FAMILIES
from pmopt.studies.journal import Journal


def _labelled(texts: Sequence[str]) -> dict[str, str | UserSolver]:
    """Each may start with LABEL=."""
    labels, solvers = [], []
    for text in texts:
        is_file = Path(text.rpartition(":")[0]).is_file()
        label, _, name = text.partition("=") if "=" in text and not is_file else ("", "", text)
        solvers.append(solver_from(name.strip()))
        labels.append(label.strip() or solver_name(solvers[-1], "solvers"))
    return dict(zip(distinct(labels), solvers, strict=True))


@sharing(SITUATION | READING)
def bench(
    shared: Shared,
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INSTANCE]...", help="One file or bundled name each.", show_default=False),
    ] = None,
    solvers: Annotated[
        str,
        option(
            "NAMES", "Solvers, heuristics or FILE.py:FUNCTION, with commas between. LABEL=SOLVER renames one."
        ),
    ] = ",".join(DEFAULT_SOLVERS),
    generate: Annotated[
        str | None, option("FAMILIES", f"Random plants: all, or some of {', '.join(FAMILIES)}.")
    ] = None,
    size: Annotated[str | None, option("LIST", "Components in each. Default 20.")] = None,
    tightness: Annotated[
        str | None, option("LIST", "Budget as a share of the cost of everything. Default 0.3.")
    ] = None,
    correlation: Annotated[
        str | None, option("LIST", "Of cost and benefit: none (default), weak, strong.")
    ] = None,
    count: Annotated[str | None, option("N", "Plants of each kind. Default 5.")] = None,
    seed: options.Seed = None,
    time_limit: options.TimeLimit = None,
    save: Annotated[
        Path | None, option("FILE", "Keep the results here as they come, and resume from it.", options.OUTPUT)
    ] = None,
    keep: Annotated[Path | None, option("FOLDER", "Write the generated plants here.", options.OUTPUT)] = None,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """Heuristics against solvers: gaps and times.

    Example: pmopt bench --generate bridge --solvers auto,greedy-index,greedy-ratio
    """
    instances = [shared.instance([source], clock_for(time_limit)) for source in sources or ()]
    check_out(
        out,
        [*(file for instance in instances for file in instance.input_files), *([str(save)] if save else [])],
    )
    settings = given(
        generate=generate, size=size, tightness=tightness, correlation=correlation, count=count, seed=seed
    )
    settings |= given(time_limit=time_limit, objective=shared.situation.get("objective"))
    if generate and shared.situation.keys() - {"objective"}:
        warn(
            "note",
            ["Generated plants bring their own situation; of those flags, only --objective applies to them."],
        )
    journal = save or _scratch_journal(repr((Path.cwd(), sources, shared, solvers, settings)))
    with working("Running") as progress:
        result = pmopt.bench(
            instances,
            _labelled(names(solvers)),
            save=journal,
            keep=keep,
            progress=progress,
            **settings,
            **given(workers=workers, scheduler=scheduler),
        )
    if not result.is_complete and journal is not None:
        warn("note", ["Run the same command again to resume."])
    show(result._report(), as_json, out)
    if result.is_complete and journal is not None and save is None:
        journal.unlink(missing_ok=True)


def _scratch_journal(study: str) -> Path | None:
    """Where a study with no --save keeps its results until it ends."""
    with suppress(OSError, RuntimeError, pmopt.InputError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pmopt"
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"bench-{hashlib.sha256(study.encode(errors='replace')).hexdigest()[:16]}.jsonl"
        Journal(path)  # A cache that cannot be written must not stop the study.
        return path
    return None
