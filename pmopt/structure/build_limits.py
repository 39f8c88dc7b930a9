"""Limits on the time and the nodes that building a BDD may take."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeVar

from pmopt.errors import InputError, spell
from pmopt.runtime.clock import Clock

Result = TypeVar("Result")

# No plan can be valued without the BDDs. So they may finish a little after the deadline, and they get a
# least time however short the limit is.
GRACE_SECONDS, LEAST_SECONDS = 0.5, 2.5
POLL_SECONDS = 0.05
THREAD_NAME = "pmopt diagram"


class BuildLimits:
    """The time limit is the clock in force. `most_nodes` is for a caller that has a cheaper fallback."""

    def __init__(
        self,
        most_nodes: float = math.inf,
        clock: Clock | None = None,
        work: str = "the structure's decision diagram was being built",
    ) -> None:
        self._work = work
        self.most_nodes = most_nodes
        self._clock = clock or Clock.in_force()
        self._timer = Clock()
        self._is_abandoned = False

    def check(self) -> None:
        if self._is_abandoned:
            raise KeyboardInterrupt
        if self._timer.elapsed < GRACE_SECONDS:
            return
        if self._clock.interrupted:
            raise KeyboardInterrupt
        if self._clock.overdue > GRACE_SECONDS and self._timer.elapsed > LEAST_SECONDS:
            raise InputError(
                f"The time limit passed while {self._work}, and no plan can be valued without it. "
                f"Give a longer {spell('time_limit')}."
            )

    def run_on_thread(self, work: Callable[[], Result]) -> Result:
        """Do the work on another thread, since one step of oxidd can last a minute and cannot be stopped.

        If this thread gives up, the other ends at its next `check`. It is not a daemon, because Python
        crashes if it shuts down while a thread is inside oxidd.
        """
        pool = ThreadPoolExecutor(1, THREAD_NAME)
        try:
            outcome = pool.submit(copy_context().run, work)
        except RuntimeError:  # The system has no thread to spare.
            return work()
        pool.shutdown(wait=False)
        try:
            while not wait([outcome], POLL_SECONDS).done:
                self.check()
        finally:
            self._is_abandoned = not outcome.done()
        return outcome.result()


def is_still_building() -> bool:
    """Whether the thread of an abandoned BDD would keep the process from ending."""
    return any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate())
