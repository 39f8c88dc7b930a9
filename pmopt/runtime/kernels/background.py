"""Compiling that goes on beside the request: on a thread, or in a process that saves its work and ends."""

import importlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

from pmopt.runtime.processes import apart_from_terminal


class CompileJob(NamedTuple):
    """A kernel by its place in the package, numba's types for its arguments, and whether there is a cache."""

    module: str
    name: str
    signature: tuple[Any, ...]
    can_be_saved: bool


_on_threads: "dict[Future[None], CompileJob]" = {}


def on_a_thread(job: CompileJob, compile_for: Callable[[tuple[Any, ...]], None]) -> "Future[None]":
    pool = ThreadPoolExecutor(1, "pmopt compiler")
    future = pool.submit(compile_for, job.signature)
    pool.shutdown(wait=False)
    _on_threads[future] = job
    return future


def is_still_compiling() -> bool:
    return not all(future.done() for future in list(_on_threads))


def in_a_process(job: CompileJob) -> threading.Event:
    """The event is set once the code is saved. The process may outlive this one, by a few seconds."""
    is_saved = threading.Event()
    if not job.can_be_saved:
        return is_saved
    script = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import do_job; do_job()"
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
            pickle.dump(job, process.stdin)
        threading.Thread(target=_tell_of_success, args=(process, is_saved), daemon=True).start()
    return is_saved


def _tell_of_success(process: "subprocess.Popen[bytes]", event: threading.Event) -> None:
    if process.wait() == 0:
        event.set()


def hand_over_compiling() -> None:
    """For a process that is about to end without waiting for its threads."""
    for future, job in list(_on_threads.items()):
        if not future.done():
            in_a_process(job)


def do_job() -> None:
    job = pickle.load(sys.stdin.buffer)
    getattr(importlib.import_module(job.module), job.name).compile_for(job.signature)
