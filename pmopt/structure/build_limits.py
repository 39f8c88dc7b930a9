"""Limits on the time and the nodes that building a BDD may take."""

import math
from collections.abc import Callable
from concurrent.futures import wait
from contextvars import copy_context
from functools import partial

from pmopt.errors import InputError, spell
from pmopt.runtime import threads
from pmopt.runtime.clock import Clock

# No plan can be valued without the BDDs. So they may finish a little after the deadline, and they get a
# least time however short the limit is.
GRACE_SECONDS, LEAST_SECONDS = 0.5, 2.5
POLL_SECONDS = 0.05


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

    def run_on_thread(self, work: Callable[[], threads.Outcome]) -> threads.Outcome:
        """One step of oxidd can last a minute. If this thread gives up, that one ends at its next `check`."""
        try:
            outcome = threads.start_thread(partial(copy_context().run, work), threads.DIAGRAM)
        except RuntimeError:  # The system has no thread to spare.
            return work()
        try:
            while not wait([outcome], POLL_SECONDS).done:
                self.check()
        finally:
            self._is_abandoned = not outcome.done()
        return outcome.result()
