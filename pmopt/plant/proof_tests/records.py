"""What the input says of hidden failures, beyond the columns of `Components`. The arrays go by component."""

import math
from typing import NamedTuple

from pmopt.arrays import Flags, Floats, Ints


class ProofTestRecords(NamedTuple):
    """What holds for the tested parts in every situation.

    Attributes:
        is_read: Whether the part's tests count under every objective, and not only under `pfd`.
        group: The first of the parts that share its interval. That is the part itself if it shares with none.
        days: The date of the last test as an ordinal, or NaN.
        day_length: One day in the instance's unit of time.
        chosen: The interval that a saved plan chose, which starts with a test now, or NaN.
    """

    is_read: Flags
    group: Ints
    days: Floats
    day_length: float
    chosen: Floats | float = math.nan


class TreeLaws(NamedTuple):
    """How the events of an Open-PSA tree go on in time. Times are in the instance's unit.

    An event that is a share of a `periodic-test` or of an exponential law has a fixed life, which is its
    probability at `time`. Its `rate` and `share` are kept here, and are NaN and 1 for the other events.

    Attributes:
        interval: The interval that the file gives, or NaN.
        first_test: When the file says that it is first tested, as a multiple of that interval.
        is_timed: Whether its fixed life is a formula of the time.
        has_test: Whether that formula holds a `periodic-test`.
        cycles: The first test and the interval of each `periodic-test` in a formula that has no `rate`.
        frozen: The assumptions that hold only while the formulas are frozen at `time`.
    """

    rate: Floats
    share: Floats
    interval: Floats
    first_test: Floats
    is_timed: Flags
    has_test: Flags
    cycles: tuple[tuple[float, float], ...]
    frozen: tuple[str, ...]
