"""The command `bench`."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pmopt
from pmopt.api.benchmarking import DEFAULT_SOLVERS
from pmopt.cli.command import Request, command, solver_from
from pmopt.cli.flags import Flag, FlagTable
from pmopt.cli.options import OUTPUT, SEED, SOLVING, WORKERS
from pmopt.cli.output import check_out, warn
from pmopt.cli.status import working
from pmopt.plant.values import names
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.solve import solver_name
from pmopt.studies.bench import distinct
from pmopt.studies.families import FAMILIES
from pmopt.studies.journal import Journal

BENCH_FLAGS: FlagTable = {
    "solvers": Flag(
        "NAMES", "Solvers, heuristics or FILE.py:FUNCTION, with commas between. LABEL=SOLVER renames one."
    ),
    "generate": Flag("FAMILIES", f"Random plants: all, or some of {', '.join(FAMILIES)}."),
    "size": Flag("LIST", "Components in each. Default 20."),
    "tightness": Flag("LIST", "Budget as a share of the cost of everything. Default 0.3."),
    "correlation": Flag("LIST", "Of cost and benefit: none (default), weak, strong."),
    "count": Flag("N", "Plants of each kind. Default 5."),
    "seed": SEED,
    "time_limit": SOLVING["time_limit"],
    "save": Flag("FILE", "Keep the results here as they come, and resume from it.", OUTPUT, kind=Path),
    "keep": Flag("FOLDER", "Write the generated plants here.", OUTPUT, kind=Path),
    **WORKERS,
}


@command(Flag("[INSTANCE]...", "One file or bundled name each.", kind=list[str]), BENCH_FLAGS)
def bench(request: Request) -> None:
    """Heuristics against solvers: gaps and times.

    Example: pmopt bench --generate bridge --solvers auto,greedy-index,greedy-ratio
    """
    flags, situation = request.keywords, request.situation
    instances = [request.read([source]) for source in request.sources or ()]
    save = flags.pop("save", None)
    check_out(request.out, [str(save)] if save else [])
    if "generate" in flags and situation.keys() - {"objective"}:
        note = "Generated plants bring their own situation; of those flags, only --objective applies to them."
        warn("note", [note])
    # A study can be resumed with other workers, so they are no part of its name.
    study = {name: value for name, value in flags.items() if name not in (*WORKERS, "keep")}
    journal = save or _scratch_journal(repr((Path.cwd(), request.sources, situation, request.reading, study)))
    with working("Running") as progress:
        solvers = _labelled(names(flags.pop("solvers", DEFAULT_SOLVERS)))
        objective = situation.get("objective")
        result = pmopt.bench(
            instances, solvers, objective=objective, save=journal, progress=progress, **flags
        )
    if not result.is_complete and journal is not None:
        warn("note", ["Run the same command again to resume."])
    request.show(result._report())
    if result.is_complete and journal is not None and save is None:
        journal.unlink(missing_ok=True)


def _labelled(texts: Sequence[str]) -> dict[str, str | UserSolver]:
    """Each solver under its label, which is its name unless it is written as LABEL=SOLVER."""
    labels, solvers = [], []
    for text in texts:
        is_file = Path(text.rpartition(":")[0]).is_file()
        label, _, name = text.partition("=") if "=" in text and not is_file else ("", "", text)
        solvers.append(solver_from(name.strip()))
        labels.append(label.strip() or solver_name(solvers[-1], "solvers"))
    return dict(zip(distinct(labels), solvers, strict=True))


def _scratch_journal(study: str) -> Path | None:
    """Where a study with no --save keeps its results until it ends."""
    with suppress(OSError, RuntimeError, pmopt.InputError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pmopt"
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"bench-{hashlib.sha256(study.encode(errors='replace')).hexdigest()[:16]}.jsonl"
        Journal(path)  # A cache that cannot be written must not stop the study.
        return path
    return None
