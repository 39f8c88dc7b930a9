"""Threads: one for a call that cannot be interrupted, and no more than one for linear algebra."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Outcome = TypeVar("Outcome")
COMPILER, DIAGRAM = "pmopt compiler", "pmopt diagram"


def start_thread(work: Callable[[], Outcome], name: str = "") -> Future[Outcome]:
    """The thread is no daemon, because Python may crash if it shuts down while one is inside a library."""
    pool = ThreadPoolExecutor(1, name)
    outcome = pool.submit(work)
    pool.shutdown(wait=False)
    return outcome


def is_running(*names: str) -> bool:
    return any(thread.name.startswith(names) for thread in threading.enumerate())


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """The BLAS libraries loaded so far. scipy brings its own, so its import must refresh this cache."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    """A solver's matrices are small, and on a busy machine more threads only wait for each other.

    Code that imports scipy within this must enter it again afterwards.
    """
    libraries = _libraries("scipy.linalg" in sys.modules)
    # Skip any library that is limited already. Otherwise overlapping solves could restore a limit of 1.
    unlimited = [each["filepath"] for each in libraries.info() if each["num_threads"] > 1]
    with libraries.select(filepath=unlimited).limit(limits=1):
        yield
