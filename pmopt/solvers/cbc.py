"""The adapter for CBC, which runs the executable that PuLP ships."""

import itertools
import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from pmopt.runtime.clock import Clock
from pmopt.runtime.processes import apart_from_terminal, ending_with_pmopt
from pmopt.runtime.progress import Listener, listener, step
from pmopt.solvers.export import as_mps
from pmopt.solvers.model import Answer, LinearModel
from pmopt.solvers.stopping import POLL_SECONDS, SolverUnavailable, run_interruptibly

# Continuous variables come at about this size, and are rescaled to about 1, like the binaries. Otherwise CBC
# may call a feasible model infeasible, or return a solution that breaks its bounds.
REAL_UNIT = 2.0**20
RESERVE_AFTER_SECONDS = 0.2
# After the deadline, a solver has this long to save its solution before it is killed.
GRACE_SECONDS = 0.7
LogReader = Callable[[str], None] | None


def executable() -> str:
    import pulp

    return str(pulp.PULP_CBC_CMD.pulp_cbc_path)


@step("searching with CBC")
def solve(model: LinearModel, clock: Clock, allowance: float) -> Answer:
    assert not model.global_constraints
    size = len(model.upper)
    model = model.with_reals_in(REAL_UNIT) if model.reals else model
    model = model.with_small_coefficients()
    model.require("never_empty", {model.add_variable("CBC needs a row and a column"): 1}, 0)
    scale, heard = model.objective_scale(), listener()
    follow = None if heard is None else partial(_report_progress, heard, scale)
    log, saved = _run_with_reserve(as_mps(model, scale), clock, allowance * scale, follow)
    if not saved:
        if clock.expired:
            return Answer.without_solution()
        last_line = log.strip().rpartition("\n")[2]
        raise SolverUnavailable(f"CBC ended without an answer ({last_line or 'and printed nothing'})")

    verdict, *lines = saved
    was_cut_short = bool(re.search(r"Stopped|Partial search", log)) or clock.expired
    has_no_solution = "no integer solution" in verdict or "No feasible" in log
    if has_no_solution or not verdict.startswith(("Optimal", "Stopped")):
        is_infeasible = "nfeasible" in verdict and not was_cut_short and "Exiting" not in log
        return Answer(None, -math.inf if is_infeasible else _logged_bound(log) / scale, is_infeasible)
    solution = np.zeros(len(model.upper))
    for *_, name, value, _ in map(str.split, lines):  # Variables that are 0 may be left out.
        variable = int(name[1:])
        solution[variable] = float(value) if variable in model.reals else round(float(value))
    if np.any(solution < -0.5) or np.any(solution > np.add(model.upper, 0.5)):
        return Answer.without_solution()  # After a solution out of bounds, CBC's bound cannot be trusted.
    worth = float(solution @ model.objective)
    solution[sorted(model.reals)] *= REAL_UNIT
    if verdict.startswith("Optimal") and "Result - Optimal" in log and not was_cut_short:
        return Answer(solution[:size], worth + allowance, is_proven=allowance == 0)
    return Answer(solution[:size], max(worth + allowance, _logged_bound(log) / scale), is_proven=False)


def _report_progress(heard: Listener, scale: float, log: str) -> None:
    lines = log.rpartition("\n")[0]
    worths = [-float(word) for word in re.findall(r"Integer solution of (-?[\d.e+]+) found", lines)]
    heard(max(worths, default=-math.inf) / scale, _logged_bound(lines) / scale)


def _run_with_reserve(mps: str, clock: Clock, allowance: float, follow: LogReader) -> tuple[str, list[str]]:
    """Run CBC and, unless it ends at once, a short reserve run beside it that makes no cuts.

    While CBC adds its first cuts it ignores signals, and killing it loses its best solution. The reserve
    run's solution is then used.
    """
    is_over, reserve_clock = threading.Event(), Clock(parent=clock)

    def reserve_run() -> tuple[str, list[str]]:
        if is_over.wait(RESERVE_AFTER_SECONDS) or clock.expired:
            return "", []
        return _run(mps, reserve_clock, allowance, follow, cuts="off", maxNodes=0)

    with ThreadPoolExecutor(1) as pool:
        reserve = pool.submit(reserve_run)
        try:
            log, saved = _run(mps, clock, allowance, follow)
        finally:
            is_over.set()
            reserve_clock.expire()
    return reserve.result() if clock.expired and not saved else (log, saved)


def _run(
    mps: str, clock: Clock, allowance: float, follow: LogReader, **more: object
) -> tuple[str, list[str]]:
    """Return CBC's log, and the lines of its solution file if it wrote all of it."""
    options = {
        "ratioGap": 0,
        "allowableGap": allowance,
        "increment": 0,
        "integerTolerance": 1e-9,
        "timeMode": "elapsed",
        "preprocess": "off",
        **more,
    }
    if math.isfinite(clock.remaining):
        options["seconds"] = max(clock.remaining, 0.01)
    words = [str(word) for name, value in options.items() for word in (f"-{name}", value)]
    try:
        with tempfile.TemporaryDirectory() as name:
            folder, solution = Path(name), Path(name) / "solution"
            (folder / "model.mps").write_text(mps, "ascii")
            command = [executable(), "model.mps", *words, "-solve", "-solution", solution.name]
            log = run_and_log(command, folder, clock, follow)
            is_whole = solution.is_file() and "Total time" in log
            return log, solution.read_text(errors="replace").splitlines() if is_whole else []
    except OSError as error:
        raise SolverUnavailable(f"CBC could not be started ({error.strerror})") from None


def _logged_bound(log: str) -> float:
    """The log rounds to six or eight digits, so the bound is widened to stay valid."""
    found = re.findall(r"best possible (-?[\d.e+]+)", log)
    if not found:
        found = re.findall(r"Continuous objective value is (-?[\d.e+]+)", log)
    return -float(found[-1]) + 1e-5 * abs(float(found[-1])) if found else math.inf


def run_and_log(command: Sequence[str], folder: Path, clock: Clock, follow: LogReader = None) -> str:
    """Run the command in a scratch folder, and return its output. `follow` is given that as it grows."""
    if follow and (stdbuf := shutil.which("stdbuf")):
        command = [stdbuf, "-oL", *command]  # Otherwise the output comes in blocks, many seconds apart.
    path, requests = folder / "log", itertools.count()

    def stop() -> None:
        if not clock.expired or next(requests) * POLL_SECONDS > GRACE_SECONDS:
            process.kill()
        elif os.name == "posix":  # Windows has no signal on which CBC would save its solution.
            process.send_signal(signal.SIGINT)

    def report() -> None:
        if follow:
            follow(path.read_text(errors="replace"))

    with path.open("w") as log:
        # The solver must hear of Ctrl-C only from pmopt, and not from the terminal as well.
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **apart_from_terminal()
        )
        try:
            with ending_with_pmopt(process.pid, folder):
                run_interruptibly(process.wait, stop, clock, report)
        finally:
            process.kill()
            process.wait()
    report()
    return path.read_text(errors="replace")
