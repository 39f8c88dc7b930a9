"""Tracks whether the system works as components stop and restart, one at a time."""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Ints, starts_of
from pmopt.runtime.kernels import inlined
from pmopt.structure.graph import GateGraph


class Wiring(NamedTuple):
    """The gates that read each node of a coherent graph, and how many inputs each node can lose."""

    starts: Ints
    readers: Ints
    spare: Ints


def wiring_of(graph: GateGraph) -> Wiring:
    parents = graph.parents
    readers = np.array([reader for nodes in parents for reader in nodes], dtype=np.int64)
    spare = [0] * graph.size + [len(gate.inputs) - gate.needed for gate in graph.gates]
    return Wiring(starts_of([len(nodes) for nodes in parents]), readers, np.array(spare, dtype=np.int64))


@inlined
def switch(wiring: Wiring, spare: Ints, pending: Ints, component: int, step: int) -> bool:
    """Stop a component (step −1) or restart it (+1), and say whether the system works.

    `spare` is the state: a node is down while its entry is negative. `pending` is scratch space.
    """
    edge = -1 if step < 0 else 0  # A node whose entry arrives at this value has just changed state.
    spare[component] += step
    pending[0] = component
    count = 1 if spare[component] == edge else 0
    while count:
        count -= 1
        node = pending[count]
        for link in range(wiring.starts[node], wiring.starts[node + 1]):
            reader = wiring.readers[link]
            spare[reader] += step
            if spare[reader] == edge:
                pending[count] = reader
                count += 1
    return bool(spare[len(spare) - 1] >= 0)


@inlined
def stop_if_harmless(wiring: Wiring, spare: Ints, pending: Ints, component: int) -> bool:
    if switch(wiring, spare, pending, component, -1):
        return True
    switch(wiring, spare, pending, component, 1)
    return False


def minimal_cut_set(wiring: Wiring, stopped: list[int]) -> list[int]:
    """Of components that stop the system together, those that stop it with none to spare."""
    spare, pending, cut = wiring.spare.copy(), np.empty_like(wiring.spare), []
    for component in stopped:
        switch(wiring, spare, pending, component, -1)
    for component in stopped:
        if switch(wiring, spare, pending, component, 1):
            switch(wiring, spare, pending, component, -1)
            cut.append(component)
    return cut
