"""The depth-first search, which can pause and resume."""

import math

from pmopt.arrays import Ints
from pmopt.runtime.kernels import LargeKernel, helper
from pmopt.selection.exact.branch_and_bound import layout
from pmopt.selection.exact.branch_and_bound.bounding import (
    add_to_means,
    fix_by_reduced_cost,
    linearise,
    relax,
    system_merit,
)
from pmopt.selection.exact.branch_and_bound.layout import ChoiceTables, Scratch, SearchStack, kill
from pmopt.selection.exact.branch_and_bound.propagation import propagate
from pmopt.structure.circuit import FIRST_INPUT, pass_up

# The reference point is a running mean of the relaxed solutions. No branching is done while it warms up.
LEAST_PULL, WARM_UP = 0.05, 6
# If this share of a node's free choices is killed, the node is bounded again before it is branched on.
REBOUND_SHARE = 0.1
PRUNED, BOUND_AGAIN, BRANCH = 0, 1, 2


@helper
def _try_plan(tables: ChoiceTables, state: SearchStack, scratch: Scratch, from_failure: bool) -> None:
    """Score the picks in `fitting` exactly, and keep them if they are feasible and the best so far."""
    picks, p, q = scratch.fitting, scratch.slots[0], scratch.slots[1]
    score, root = 0.0, tables.circuit.root
    for table in range(len(picks)):
        score += tables.linear[picks[table]]
        for setup in range(tables.needs.shape[1]):
            own = tables.inputs + setup
            if tables.needs[picks[table], setup] and picks[own] == tables.starts[own]:
                return
    for point in range(tables.p.shape[1]):
        for table in range(tables.inputs):
            p[FIRST_INPUT + table] = tables.p[picks[table], point]
            q[FIRST_INPUT + table] = tables.q[picks[table], point]
        pass_up(tables.circuit, p, q)
        if point < len(tables.weights):
            add_to_means(tables, scratch, point)
        elif p[root] == 0.0:
            return
    score += system_merit(tables, scratch, from_failure)
    if score > state.scores[layout.BEST]:
        state.scores[layout.BEST] = score
        state.scores[layout.TO_BEAT] = max(state.scores[layout.TO_BEAT], score)
        state.counts[layout.IMPROVED] = 1
        for table in range(len(picks)):
            state.best[table] = picks[table]


@helper
def _explore(tables: ChoiceTables, state: SearchStack, scratch: Scratch, from_failure: bool) -> int:
    """Bound the present node and fix choices by their reduced costs. Return what to do with it next."""
    scores = state.scores
    if not propagate(tables, state, scratch):
        return PRUNED
    state.counts[layout.NODES] += 1
    alive = scratch.live_starts[len(scratch.picks)]
    if alive == len(scratch.picks):
        for table in range(alive):
            scratch.fitting[table] = scratch.live[table]
        _try_plan(tables, state, scratch, from_failure)
        return PRUNED
    level = linearise(tables, state, scratch, from_failure)
    to_beat = scores[layout.TO_BEAT]
    if tables.in_logs:
        to_beat = math.log1p(to_beat) if from_failure else math.log(max(to_beat, 1e-300))
    bound, fitting = relax(tables, scratch, to_beat - level)
    size = abs(level)
    for table in range(len(scratch.picks)):
        size += abs(scratch.gain[scratch.picks[table]])
    for resource in range(len(tables.capacity)):
        size += scratch.by_resource[1, resource] * tables.capacity[resource]
    bound += level + 4e-15 * size  # Rounding must never make the bound too low.
    merit = bound
    if tables.in_logs:
        merit = math.expm1(min(bound, 1.0)) if from_failure else math.exp(min(bound, 1.0))
    scores[layout.NODE_BOUND] = min(scores[layout.NODE_BOUND], merit)
    if level + fitting > to_beat:
        _try_plan(tables, state, scratch, from_failure)
    if scores[layout.NODE_BOUND] <= scores[layout.TO_BEAT]:
        return PRUNED

    pull = max(LEAST_PULL, 1.0 / state.counts[layout.NODES])
    for point in range(len(tables.weights)):
        for table in range(tables.inputs):
            choice, reference = scratch.live[scratch.picks[table]], state.reference
            reference[0, point, table] += pull * (tables.p[choice, point] - reference[0, point, table])
            reference[1, point, table] += pull * (tables.q[choice, point] - reference[1, point, table])
    killed = state.counts[layout.KILLED]
    fix_by_reduced_cost(tables, state, scratch, bound - to_beat)
    has_shrunk = state.counts[layout.KILLED] - killed > REBOUND_SHARE * (alive - len(scratch.picks))
    return BOUND_AGAIN if has_shrunk or state.counts[layout.NODES] < WARM_UP else BRANCH


@helper
def _choose_branch(tables: ChoiceTables, state: SearchStack, scratch: Scratch, entry: Ints) -> None:
    """Fill in the branching `entry`.

    Set-ups come first, then a table that keeps the relaxation's plan from running, and then the table with
    the widest range of gains.
    """
    live, gain, now = scratch.live, scratch.gain, len(tables.weights)
    is_stopped = False
    if tables.p.shape[1] > now:
        for table in range(tables.inputs):
            scratch.slots[0, FIRST_INPUT + table] = tables.p[live[scratch.picks[table]], now]
            scratch.slots[1, FIRST_INPUT + table] = tables.q[live[scratch.picks[table]], now]
        pass_up(tables.circuit, scratch.slots[0], scratch.slots[1])
        is_stopped = scratch.slots[0, tables.circuit.root] == 0.0
    urgency, widest = -1, -1.0
    # If only one plan is left, this branching stands, and its first child keeps that plan.
    entry[layout.TABLE], entry[layout.SPLIT], entry[layout.SIDE] = 0, tables.starts[1], 0
    for table in range(len(scratch.picks)):
        first, last, count, highest, lowest, can_run = -1, -1, 0, -math.inf, math.inf, False
        for position in range(scratch.live_starts[table], scratch.live_starts[table + 1]):
            if state.alive[live[position]]:
                first, last, count = position if first < 0 else first, position, count + 1
                highest, lowest = max(highest, gain[position]), min(lowest, gain[position])
                can_run = can_run or (is_stopped and tables.p[live[position], now] > 0.0)
        pick = live[scratch.picks[table]]
        restarts = can_run and tables.p[pick, now] == 0.0
        own = 2 if table >= tables.inputs else 1 if restarts else 0
        if count < 2 or own < urgency or (own == urgency and highest - lowest <= widest):
            continue
        urgency, widest = own, highest - lowest
        split = last
        for position in range(last - 1, first, -1):
            if state.alive[live[position]] and 2.0 * gain[position] > gain[first] + gain[last]:
                split = position
        entry[layout.TABLE] = table
        entry[layout.SPLIT] = layout.BY_RUNNING if own == 1 else live[split]
        entry[layout.SIDE] = 1 if own == 1 or pick >= live[split] else 0


@helper
def enter(tables: ChoiceTables, state: SearchStack, entry: Ints) -> None:
    """Enter one child of a branching, by killing the other child's choices."""
    for choice in range(tables.starts[entry[layout.TABLE]], tables.starts[entry[layout.TABLE] + 1]):
        if entry[layout.SPLIT] == layout.BY_RUNNING:
            is_upper = tables.p[choice, len(tables.weights)] > 0.0
        else:
            is_upper = choice >= entry[layout.SPLIT]
        if state.alive[choice] and is_upper != (entry[layout.SIDE] == 1):
            kill(state, choice)


@LargeKernel
def search_nodes(
    tables: ChoiceTables, state: SearchStack, scratch: Scratch, from_failure: bool, until: int
) -> bool:
    """Search until `until` nodes are counted or a better plan turns up. Return True if the dive is over."""
    counts, scores = state.counts, state.scores
    while counts[layout.NODES] < until and not counts[layout.IMPROVED]:
        can_win = scores[layout.NODE_BOUND] > scores[layout.TO_BEAT]
        step = _explore(tables, state, scratch, from_failure) if can_win else PRUNED
        if step == BOUND_AGAIN:
            continue
        if step == BRANCH:
            entry = state.stack[counts[layout.DEPTH]]
            _choose_branch(tables, state, scratch, entry)
            entry[layout.TRAIL_LENGTH], entry[layout.TRIED] = counts[layout.KILLED], 1
            state.stack_bounds[counts[layout.DEPTH]] = scores[layout.NODE_BOUND]
            counts[layout.DEPTH] += 1
        else:
            while counts[layout.DEPTH] and state.stack[counts[layout.DEPTH] - 1, layout.TRIED] == 2:
                counts[layout.DEPTH] -= 1
            if not counts[layout.DEPTH]:
                return True
            entry = state.stack[counts[layout.DEPTH] - 1]
            while counts[layout.KILLED] > entry[layout.TRAIL_LENGTH]:
                counts[layout.KILLED] -= 1
                state.alive[state.trail[counts[layout.KILLED]]] = True
            entry[layout.SIDE], entry[layout.TRIED] = 1 - entry[layout.SIDE], 2
            scores[layout.NODE_BOUND] = state.stack_bounds[counts[layout.DEPTH] - 1]
        enter(tables, state, entry)
    return False
