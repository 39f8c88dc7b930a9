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
    """Those loaded so far. scipy brings one of its own, beside numpy's."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    """Code that imports scipy within this must enter it again afterwards."""
    libraries = _libraries("scipy.linalg" in sys.modules)
    # One that is limited already is left alone, so that overlapping solves never leave it limited.
    unlimited = [each["filepath"] for each in libraries.info() if each["num_threads"] > 1]
    with libraries.select(filepath=unlimited).limit(limits=1):
        yield
