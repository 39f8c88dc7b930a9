"""Compiles beside a request, since numba cannot be interrupted at a time limit."""

import importlib
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pmopt.runtime.processes import apart_from_terminal

# numba's type for each of a kernel's arguments.
Signature = tuple[Any, ...]

# An older pid file was left by a process that was killed, and its number may since have been reused.
LONGEST_COMPILE_SECONDS = 120


def start_process(source: Callable[..., Any], signature: Signature, pid_file: Path) -> None:
    """Compile a kernel into the cache. The process may outlive this one, so a short run serves the next."""
    script = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import run_job; run_job()"
    with suppress(OSError, RuntimeError):
        process = subprocess.Popen(
            [sys.executable, "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **apart_from_terminal(),
        )
        assert process.stdin is not None
        with process.stdin:
            threading.Thread(target=process.wait, daemon=True).start()  # This leaves no zombie behind.
            pid_file.write_text(str(process.pid))
            pickle.dump((source.__module__, source.__name__, signature, pid_file), process.stdin)


def is_process_running(pid_file: Path) -> bool:
    """Whether some run of pmopt has started a process that is still compiling this kernel."""
    import psutil

    try:
        is_recent = time.time() - pid_file.stat().st_mtime < LONGEST_COMPILE_SECONDS
        return is_recent and psutil.pid_exists(int(pid_file.read_text()))
    except (OSError, ValueError):
        return False


def run_job() -> None:
    module, name, signature, pid_file = pickle.load(sys.stdin.buffer)
    try:
        getattr(importlib.import_module(module), name).code.compile(signature)
    finally:
        pid_file.unlink(missing_ok=True)
