"""Runs an outside solver so that it stops when told to, and never outlives pmopt."""

import os
import shutil
import signal
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from pmopt.runtime.clock import Clock
from pmopt.runtime.processes import apart_from_terminal, ending_with_pmopt

GRACE_SECONDS, FOLLOW_SECONDS = 0.7, 0.15
IS_POSIX = os.name == "posix"


def log_of_run(
    command: Sequence[str], folder: Path, clock: Clock, follow: Callable[[str], None] | None = None
) -> str:
    """Run it in this scratch folder. Once the clock expires, it has a moment to save what it has.

    `follow` is given the log so far, now and then.
    """
    if follow and (unbuffering := shutil.which("stdbuf")):
        command = [unbuffering, "-oL", *command]  # Else the log comes in blocks, many seconds apart.
    with (folder / "log").open("w") as log:
        # It must hear of Ctrl-C once, from here, and not from the terminal too.
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **apart_from_terminal()
        )
        try:
            with ending_with_pmopt(process.pid, folder):
                while follow and not clock.expired:
                    has_ended = _has_ended(process, FOLLOW_SECONDS)
                    follow((folder / "log").read_text(errors="replace"))
                    if has_ended:
                        break
                _wait_for(process, clock)
        finally:
            process.kill()
            process.wait()
    return (folder / "log").read_text(errors="replace")


def _wait_for(process: "subprocess.Popen[bytes]", clock: Clock) -> None:
    while not _has_ended(process, 0.05) and not clock.expired:
        pass
    grace = Clock(GRACE_SECONDS)
    while process.poll() is None and not grace.expired:
        if IS_POSIX:  # Windows has no signal on which CBC would save its plan.
            process.send_signal(signal.SIGINT)
        _has_ended(process, 0.05)


def _has_ended(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True
