"""Spreads tasks over this process, this machine's cores, or a Dask cluster."""

import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from pmopt.errors import ArgumentStyle, caller_style, using_style
from pmopt.runtime.clock import Clock
from pmopt.studies.cluster import Cluster, connect

Task = TypeVar("Task")
Result = TypeVar("Result")
# A function that is told how many units of work are done, and how many there are.
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    """The default, for callers that show no progress."""


class WorkerDied(Exception):
    """Given in place of a result when a task takes its process down with it."""


@dataclass(frozen=True)
class Workers:
    """`count` 0 means every core. `scheduler` is the address of a Dask scheduler."""

    count: int = 1
    scheduler: str | None = None

    def spread(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], clock: Clock, frees_gil: bool = False
    ) -> Iterator[tuple[Task, Result | WorkerDied]]:
        """Each task with its result, as they finish, until the clock expires. Few are held at a time.

        If the function `frees_gil`, threads are used in place of processes. It must be defined at a
        module's top level.
        """
        pending = iter(tasks)
        if self.count == 1 and self.scheduler is None:
            yield from ((task, function(task)) for task in _until(clock, pending))
            return
        function = partial(_run_in_style, caller_style(), function)
        while True:
            with self._executor(frees_gil) as (executor, width):
                lost = yield from _drain(executor, width, function, pending, clock)
            if not lost:
                return
            # One of these tasks killed its worker. Running each alone shows which.
            for task in _until(clock, iter(lost)):
                with self._executor(frees_gil) as (executor, _):
                    if (yield from _drain(executor, 1, function, iter([task]), clock)):
                        yield task, WorkerDied("its worker process died")

    @contextmanager
    def _executor(self, frees_gil: bool) -> Iterator[tuple[Executor, int]]:
        cores = os.cpu_count() or 1
        count = min(self.count or cores, 4 * cores)
        if self.scheduler is not None:
            with connect(self.scheduler) as cluster:
                yield cluster, 2 * max(2, cluster.threads())
        elif frees_gil:
            threads = ThreadPoolExecutor(count)
            try:
                yield threads, 2 * count
            finally:
                threads.shutdown(cancel_futures=True)
        else:
            # loky, unlike multiprocessing, takes functions from a notebook and needs no __main__ guard.
            from loky import ProcessPoolExecutor

            processes = ProcessPoolExecutor(count, initializer=_become_worker, initargs=(os.getpid(),))
            try:
                yield processes, 2 * count
            finally:
                processes.shutdown(kill_workers=True)


def _run_in_style(style: ArgumentStyle, function: Callable[[Task], Result], task: Task) -> Result:
    """A worker's messages name arguments as the caller's do."""
    with using_style(style):
        return function(task)


def _become_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end if the parent is killed."""

    def watch() -> None:
        import psutil  # On Windows, os.getppid() goes on naming a parent that has ended.

        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _until(clock: Clock, tasks: Iterator[Task]) -> Iterator[Task]:
    for task in tasks:
        if clock.expired:
            return
        yield task


def _drain(
    executor: Executor, width: int, function: Callable[[Task], Result], tasks: Iterator[Task], clock: Clock
) -> Generator[tuple[Task, Result], None, list[Task]]:
    """Run tasks until they end or a worker dies. Returns those that were lost."""
    running: dict[Future[Result], Task] = {}
    lost: list[Task] = []
    while not clock.expired:
        for task in itertools.islice(tasks, 0 if lost else width - len(running)):
            try:
                running[executor.submit(function, task)] = task
            except BrokenExecutor:
                lost.append(task)
        if not running:
            break
        finished = wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done
        if isinstance(executor, Cluster) and not finished:
            executor.require_workers()
        for future in finished:
            if isinstance(executor, Cluster) and future.cancelled():
                raise executor.lost()
            task, error = running.pop(future), future.exception()
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                lost.append(task)
            else:
                yield task, future.result()
    return lost
