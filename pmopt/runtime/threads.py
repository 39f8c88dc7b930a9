"""Keeps linear algebra to one thread while a solver runs.

Its matrices are small, so more threads gain little. On a busy machine they wait for each other, and a search
can take many times as long.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """The BLAS libraries loaded so far. scipy brings its own, so its import must refresh this cache."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    """Code that imports scipy within this must enter it again afterwards."""
    libraries = _libraries("scipy.linalg" in sys.modules)
    # Skip any library that is limited already. Otherwise overlapping solves could restore a limit of 1.
    unlimited = [each["filepath"] for each in libraries.info() if each["num_threads"] > 1]
    with libraries.select(filepath=unlimited).limit(limits=1):
        yield
