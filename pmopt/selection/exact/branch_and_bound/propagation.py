"""Constraint propagation, which kills the choices that no feasible plan in a node can take."""

import math

from pmopt.runtime.kernels import helper
from pmopt.selection.exact.branch_and_bound.layout import KILLED, ChoiceTables, Scratch, SearchStack, kill
from pmopt.structure.circuit import FIRST_INPUT, pass_down, pass_up


@helper
def _gather(tables: ChoiceTables, state: SearchStack, scratch: Scratch) -> bool:
    """List the choices that are alive. Return False if a table has none."""
    starts, alive, live, live_starts = tables.starts, state.alive, scratch.live, scratch.live_starts
    count = 0
    for table in range(len(starts) - 1):
        for choice in range(starts[table], starts[table + 1]):
            if alive[choice]:
                live[count] = choice
                count += 1
        live_starts[table + 1] = count
        if count == live_starts[table]:
            return False
    return True


@helper
def _drop_unaffordable(tables: ChoiceTables, state: SearchStack, scratch: Scratch) -> None:
    usage, live, live_starts, least = tables.usage, scratch.live, scratch.live_starts, scratch.gain
    for resource in range(len(tables.capacity)):
        room = tables.capacity[resource]
        for table in range(len(live_starts) - 1):
            lowest = math.inf
            for position in range(live_starts[table], live_starts[table + 1]):
                lowest = min(lowest, usage[live[position], resource])
            least[table] = lowest
            room -= lowest
        scratch.by_resource[4, resource] = room
        for table in range(len(live_starts) - 1):
            for position in range(live_starts[table], live_starts[table + 1]):
                if usage[live[position], resource] - least[table] > room and state.alive[live[position]]:
                    kill(state, live[position])


@helper
def _match_setups(tables: ChoiceTables, state: SearchStack, scratch: Scratch) -> None:
    for setup in range(tables.needs.shape[1]):
        barred = tables.starts[tables.inputs + setup]
        for table in range(tables.inputs):
            is_forced = True
            for position in range(scratch.live_starts[table], scratch.live_starts[table + 1]):
                choice = scratch.live[position]
                if not tables.needs[choice, setup]:
                    is_forced = False
                elif state.alive[choice] and not state.alive[barred + 1]:
                    kill(state, choice)
            if is_forced and state.alive[barred]:
                kill(state, barred)


@helper
def _keep_running(tables: ChoiceTables, state: SearchStack, scratch: Scratch) -> bool:
    """Kill the choices that stop the system even if all else runs. Return False if it cannot run."""
    p, q, slope = scratch.slots[0], scratch.slots[1], scratch.slots[2]
    now = len(tables.weights)
    for table in range(tables.inputs):
        runs = 0.0
        for position in range(scratch.live_starts[table], scratch.live_starts[table + 1]):
            runs = max(runs, tables.p[scratch.live[position], now])
        p[FIRST_INPUT + table], q[FIRST_INPUT + table] = runs, 1.0 - runs
    pass_up(tables.circuit, p, q)
    if p[tables.circuit.root] == 0.0:
        return False
    pass_down(tables.circuit, p, q, slope)
    for table in range(tables.inputs):
        for position in range(scratch.live_starts[table], scratch.live_starts[table + 1]):
            choice = scratch.live[position]
            if slope[FIRST_INPUT + table] > 0.0 and tables.p[choice, now] == 0.0 and state.alive[choice]:
                kill(state, choice)
    return True


@helper
def propagate(tables: ChoiceTables, state: SearchStack, scratch: Scratch) -> bool:
    """Propagate until nothing changes. Return False if the node holds no feasible plan."""
    while _gather(tables, state, scratch):
        killed = state.counts[KILLED]
        _drop_unaffordable(tables, state, scratch)
        _match_setups(tables, state, scratch)
        if tables.p.shape[1] > len(tables.weights) and not _keep_running(tables, state, scratch):
            return False
        if state.counts[KILLED] == killed:
            return True
    return False
