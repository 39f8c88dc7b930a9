"""Runs a solver so that it stops at the time limit or on Ctrl-C, and keeps the best solution that it has."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from pmopt.runtime.clock import Clock

Outcome = TypeVar("Outcome")
POLL_SECONDS = 0.05


def run_interruptibly(
    run: Callable[[], Outcome],
    stop: Callable[[], object],
    clock: Clock,
    meanwhile: Callable[[], object] = lambda: None,
) -> Outcome:
    """Call `run` in another thread, so that this one can hear signals, and call `stop` at the deadline.

    `stop` is repeated until `run` returns, since a solver that is still starting up may miss the request.
    """
    pool = ThreadPoolExecutor(1)
    running = pool.submit(run)
    pool.shutdown(wait=False)
    try:
        while not wait([running], POLL_SECONDS).done and not clock.expired:
            meanwhile()
    finally:
        while not running.done():
            stop()
            wait([running], POLL_SECONDS)
    return running.result()
