"""Gets managers from oxidd, the BDD library, and copies their functions into flat arrays."""

import os
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pmopt.arrays import Links
from pmopt.structure.diagram import Diagram

# This includes a node's share of oxidd's tables, and of the flat copy that is made from them.
BYTES_PER_NODE = 96
# A manager has two threads, each with a stack and a heap of its own.
BYTES_FOR_THREADS = 2**25
# oxidd recurses once per level. By default it reserves a gigabyte of stack for each manager.
STACK_VARIABLE = "OXIDD_STACK_SIZE"
LEAST_STACK, STACK_PER_LEVEL = 2**23, 2**10

# A row for each node with its number, level, high and low; the terminals' values by number; and the roots.
_NodeTable = tuple[Links, dict[int, int], list[int]]

_environment = threading.Lock()


def new_manager(kind: Callable[[int, int, int], Any], capacity: int, levels: int) -> Any:
    """A manager that fits in the memory that the process may use, since a larger one would abort it."""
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


def flatten(manager: Any, functions: list[Any]) -> list[Diagram]:
    """A diagram for each function. They share one set of arrays."""
    try:
        rows, terminals, roots = _export_nodes(manager, functions)
    except OSError:  # The disk may be full.
        rows, terminals, roots = _visit_nodes(functions)
    rows = rows[np.argsort(-rows[:, 1], kind="stable")]
    renumbered = np.zeros(len(rows) + len(terminals) + 1, dtype=np.int32)
    renumbered[list(terminals)] = list(terminals.values())
    renumbered[rows[:, 0]] = np.arange(2, len(rows) + 2)
    arrays = rows[:, 1].copy(), renumbered[rows[:, 2]], renumbered[rows[:, 3]]
    return [Diagram("shared", *arrays, int(renumbered[root])) for root in roots]


def _export_nodes(manager: Any, functions: list[Any]) -> _NodeTable:
    """Read the nodes from oxidd's DDDMP export, which is far faster than visiting them from Python."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "diagram.dddmp"
        manager.export_dddmp(path, functions, ascii=True)
        head, _, body = path.read_bytes().partition(b"\n.nodes\n")
    body, end, _ = body.rpartition(b".end")
    if not end:
        raise OSError("the file was cut short")
    header = {words[0]: words[1:] for words in map(bytes.split, head.splitlines()) if words}
    terminals = {}
    while len(words := body[:100].partition(b"\n")[0].split()) == 4 and words[1].isalpha():
        terminals[int(words[0])] = int(words[1] in (b"T", b"B"))
        body = body.partition(b"\n")[2]
    rows = np.fromstring(body.strip(), dtype=np.int32, sep=" ").reshape(-1, 4)
    rows[:, 1] = np.array(header.get(b".permids", []), dtype=np.int32)[rows[:, 1]]
    return rows, terminals, [int(root) for root in header[b".rootids"]]


def _visit_nodes(functions: list[Any]) -> _NodeTable:
    numbers: dict[Any, int] = {}
    pending, rows, terminals = [], [], {}

    def number_of(function: Any) -> int:
        if function not in numbers:
            numbers[function] = len(numbers) + 1
            pending.append(function)
        return numbers[function]

    roots = [number_of(function) for function in functions]
    while pending:
        function = pending.pop()
        if (branches := function.cofactors()) is None:
            terminals[numbers[function]] = int(function.satisfiable())
        else:
            rows.append((numbers[function], function.node_level(), *map(number_of, branches)))
    return np.array(rows, dtype=np.int32).reshape(-1, 4), terminals, roots
