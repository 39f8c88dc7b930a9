"""Child processes that Ctrl-C does not reach, and that need not outlive pmopt, on any platform."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# pmopt writes one byte to this script when it is done. An empty input means that pmopt was killed.
_WATCHER = """
import os, sys
if not sys.stdin.buffer.read(1):
    import shutil, signal, time
    try:
        os.kill(int(sys.argv[1]), getattr(signal, "SIGKILL", signal.SIGTERM))
    except OSError:
        pass
    for _ in range(20):  # Windows keeps a folder until the process in it has gone.
        shutil.rmtree(sys.argv[2], ignore_errors=True)
        if not os.path.exists(sys.argv[2]):
            break
        time.sleep(0.1)
"""


def apart_from_terminal() -> dict[str, Any]:
    """Keywords for `Popen`. Windows ignores `start_new_session`, but spares a new group from Ctrl-C."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


@contextmanager
def ending_with_pmopt(pid: int, folder: Path) -> Iterator[None]:
    """If pmopt is killed meanwhile, a watcher ends that process and removes its scratch folder."""
    with subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _WATCHER, str(pid), str(folder)],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **apart_from_terminal(),
    ) as watcher:
        assert watcher.stdin is not None
        try:
            yield
        finally:
            with suppress(OSError):
                watcher.stdin.write(b".")
            watcher.kill()
