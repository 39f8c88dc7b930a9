"""Sizes oxidd's managers to the memory that the process may use, since one that is too large aborts it."""

import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

# This includes a node's share of oxidd's tables, and of the flat copy that is made from them.
BYTES_PER_NODE = 96
# A manager has two threads, each with a stack and a heap of its own.
BYTES_FOR_THREADS = 2**25
# oxidd recurses once per level. By default it reserves a gigabyte of stack for each manager.
STACK_VARIABLE = "OXIDD_STACK_SIZE"
LEAST_STACK, STACK_PER_LEVEL = 2**23, 2**10

_environment = threading.Lock()


def new_manager(kind: Callable[[int, int, int], Any], capacity: int, levels: int) -> Any:
    if nodes_that_fit(capacity) < capacity:
        raise MemoryError
    with _environment:
        is_chosen = STACK_VARIABLE in os.environ
        os.environ.setdefault(STACK_VARIABLE, str(LEAST_STACK + STACK_PER_LEVEL * levels))
        try:
            manager = kind(capacity, capacity // 4, 1)
        finally:
            if not is_chosen:
                del os.environ[STACK_VARIABLE]
    manager.add_vars(levels)
    return manager


def nodes_that_fit(wanted: int) -> int:
    """How many of the wanted nodes fit within a limit on address space, such as `ulimit -v`."""
    if sys.platform != "linux":
        return wanted
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return wanted
    try:
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    except OSError:
        used = limit // 2
    return max(0, min(wanted, (limit - used - BYTES_FOR_THREADS) // BYTES_PER_NODE))
