"""Faults in an instance that matter only to some requests, and so are refused only by those."""

from typing import NamedTuple

# Beside the keys of the format, a request may need these.
LIVES = "life"  # Each part's life and age.
DATES = "dates"  # The dates that ages run from.
AHEAD = "ahead"  # One unit of time for all parts, which any forecast needs.
TESTS = "tests"  # The proof tests of the parts whose failures are hidden under every objective.
EVERY_TEST = "every test"  # Also those that a table gives for running parts, which only `pfd` reads.


class DeferredError(NamedTuple):
    """An error that is raised only for a request that needs all these keys."""

    keys: frozenset[str]
    message: str
