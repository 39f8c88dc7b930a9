"""Runs a solver's executable so that it stops when told to, and never outlives pmopt."""

import itertools
import os
import shutil
import signal
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from pmopt.runtime.clock import Clock
from pmopt.runtime.processes import apart_from_terminal, ending_with_pmopt
from pmopt.solvers.interruption import POLL_SECONDS, run_interruptibly

# After the deadline, a solver has this long to save its solution before it is killed.
GRACE_SECONDS = 0.7
LogReader = Callable[[str], None] | None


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
