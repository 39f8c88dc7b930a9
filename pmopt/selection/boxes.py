"""Branch and bound on boxes, for modules that do not decompose.

Each table of choices keeps a shrinking set of them alive. For any reference point y, exactly

    φ(x) − φ(y) = Σ_nodes reach_x(node) · (x − y)[its input] · (high_y − low_y)(node).

Bounding `reach` over the box makes this linear in x, and Lagrange multipliers then bound it
under the limits. y follows the relaxation's own solution, where the bound is tightest.
"""

import math
from typing import NamedTuple

from pmopt.arrays import Flags, Floats, Ints
from pmopt.kernels import Kernel, helper, inlined
from pmopt.selection.prices import keep_positive, narrow
from pmopt.structure.circuit import FIRST_INPUT, Circuit, difference, pass_down, pass_up

# Entries of State.counts and State.scores.
DEPTH, KILLED, NODES, IMPROVED = 0, 1, 2, 3
BEST, TO_BEAT, NODE_BOUND = 0, 1, 2
# Columns of State.stack.
TABLE, SPLIT, SIDE, TRAIL_LENGTH, TRIED = 0, 1, 2, 3, 4
BY_RUNNING = -1
# The reference is a running mean of the relaxed solutions, which settles over the first few.
PULL, WARM_UP = 0.05, 6
# The share of open choices that must go for a box to be bounded again before it is split.
REDO = 0.1


class Tables(NamedTuple):
    """The first `inputs` tables feed the circuit. Each later one is a set-up: barred, then paid.

    A table's choices lie in rising order of merit. `p` and `q` have a column for each weight,
    and then one for the present if the system must keep running. The circuit's first
    `ranged_nodes` nodes belong to modules whose range over the box bears on other nodes.
    """

    starts: Ints
    usage: Floats
    capacity: Floats
    linear: Floats
    p: Floats
    q: Floats
    weights: Floats
    needs: Flags
    inputs: int
    circuit: Circuit
    ranged_nodes: int


class State(NamedTuple):
    """Everything that lets a search pause and go on. A score is Σ linear + Σ weight·p, or −q for p."""

    alive: Flags
    trail: Ints
    stack: Ints
    stack_bounds: Floats
    counts: Ints
    scores: Floats
    best: Ints
    reference: Floats


class Work(NamedTuple):
    slots: Floats
    gain: Floats
    live: Ints
    live_starts: Ints
    picks: Ints
    fitting: Ints
    by_resource: Floats
    axes: Floats


@inlined
def _kill(state: State, choice: int) -> None:
    state.alive[choice] = False
    state.trail[state.counts[KILLED]] = choice
    state.counts[KILLED] += 1


@helper
def _gather(tables: Tables, state: State, work: Work) -> bool:
    """List the living choices. False if a table has none."""
    starts, alive, live, live_starts = tables.starts, state.alive, work.live, work.live_starts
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
def _drop_unaffordable(tables: Tables, state: State, work: Work) -> None:
    usage, live, live_starts, least = tables.usage, work.live, work.live_starts, work.gain
    for resource in range(len(tables.capacity)):
        room = tables.capacity[resource]
        for table in range(len(live_starts) - 1):
            lowest = math.inf
            for position in range(live_starts[table], live_starts[table + 1]):
                lowest = min(lowest, usage[live[position], resource])
            least[table] = lowest
            room -= lowest
        for table in range(len(live_starts) - 1):
            for position in range(live_starts[table], live_starts[table + 1]):
                if usage[live[position], resource] - least[table] > room and state.alive[live[position]]:
                    _kill(state, live[position])


@helper
def _match_setups(tables: Tables, state: State, work: Work) -> None:
    for setup in range(tables.needs.shape[1]):
        barred = tables.starts[tables.inputs + setup]
        for table in range(tables.inputs):
            is_forced = True
            for position in range(work.live_starts[table], work.live_starts[table + 1]):
                choice = work.live[position]
                if not tables.needs[choice, setup]:
                    is_forced = False
                elif state.alive[choice] and not state.alive[barred + 1]:
                    _kill(state, choice)
            if is_forced and state.alive[barred]:
                _kill(state, barred)


@helper
def _keep_running(tables: Tables, state: State, work: Work) -> bool:
    """With every table running that still can, the system must work, and its critical tables must run."""
    p, q, slope = work.slots[0], work.slots[1], work.slots[2]
    now = len(tables.weights)
    for table in range(tables.inputs):
        runs = 0.0
        for position in range(work.live_starts[table], work.live_starts[table + 1]):
            runs = max(runs, tables.p[work.live[position], now])
        p[FIRST_INPUT + table], q[FIRST_INPUT + table] = runs, 1.0 - runs
    pass_up(tables.circuit, p, q)
    if p[tables.circuit.root] == 0.0:
        return False
    pass_down(tables.circuit, p, q, slope)
    for table in range(tables.inputs):
        for position in range(work.live_starts[table], work.live_starts[table + 1]):
            choice = work.live[position]
            if slope[FIRST_INPUT + table] > 0.0 and tables.p[choice, now] == 0.0 and state.alive[choice]:
                _kill(state, choice)
    return True


@helper
def _tighten(tables: Tables, state: State, work: Work) -> bool:
    """Drop choices that no feasible plan in the box can take. False if the box holds no such plan."""
    while _gather(tables, state, work):
        killed = state.counts[KILLED]
        _drop_unaffordable(tables, state, work)
        _match_setups(tables, state, work)
        if tables.p.shape[1] > len(tables.weights) and not _keep_running(tables, state, work):
            return False
        if state.counts[KILLED] == killed:
            return True
    return False


@helper
def _reach_ranges(circuit: Circuit, slots: Floats) -> None:
    """The most and least that the top can gain per unit of each slot's p, at the reference below it."""
    asks, high, low, first, root = circuit
    p, q, most, least = slots[0], slots[1], slots[2], slots[3]
    p_best, q_best, p_worst, q_worst = slots[4], slots[5], slots[6], slots[7]
    most[:] = 0.0
    least[:] = 0.0
    most[root] = least[root] = 1.0
    for node in range(len(asks) - 1, -1, -1):
        upper, lower = min(most[first + node], 1.0), least[first + node]
        asked, yes, no = asks[node], high[node], low[node]
        most[yes] += upper * p_best[asked]
        most[no] += upper * q_worst[asked]
        least[yes] += lower * p_worst[asked]
        least[no] += lower * q_best[asked]
        step = max(difference(p[yes], q[yes], p[no], q[no]), 0.0)
        most[asked] += upper * step
        least[asked] += lower * step


@helper
def _linearise(tables: Tables, state: State, work: Work, from_failure: bool) -> float:
    """Fill `gain` so that no plan in the box scores above the returned number plus its choices' gains."""
    slots, live, live_starts, gain = work.slots, work.live, work.live_starts, work.gain
    p, q, circuit = tables.p, tables.q, tables.circuit
    for position in range(live_starts[len(live_starts) - 1]):
        gain[position] = tables.linear[live[position]]
    level = 0.0
    for point in range(len(tables.weights)):
        for table in range(tables.inputs):
            p_best, q_best, p_worst, q_worst = 0.0, 1.0, 1.0, 0.0
            for position in range(live_starts[table], live_starts[table + 1]):
                works, fails = p[live[position], point], q[live[position], point]
                p_best, q_best = max(p_best, works), min(q_best, fails)
                p_worst, q_worst = min(p_worst, works), max(q_worst, fails)
            slot = FIRST_INPUT + table
            slots[0, slot] = min(max(state.reference[0, point, table], p_worst), p_best)
            slots[1, slot] = min(max(state.reference[1, point, table], q_best), q_worst)
            slots[4, slot], slots[5, slot], slots[6, slot], slots[7, slot] = p_best, q_best, p_worst, q_worst
        pass_up(circuit, slots[0], slots[1])
        if tables.ranged_nodes:
            count = tables.ranged_nodes
            inner = Circuit(circuit.asks[:count], circuit.high, circuit.low, circuit.first, circuit.root)
            pass_up(inner, slots[4], slots[5])
            pass_up(inner, slots[6], slots[7])
        _reach_ranges(circuit, slots)
        weight = tables.weights[point]
        level += weight * (-slots[1, circuit.root] if from_failure else slots[0, circuit.root])
        for table in range(tables.inputs):
            slot = FIRST_INPUT + table
            most, least = weight * min(slots[2, slot], 1.0), weight * slots[3, slot]
            for position in range(live_starts[table], live_starts[table + 1]):
                rise = difference(p[live[position], point], q[live[position], point], slots[0, slot], slots[1, slot])
                gain[position] += rise * (most if rise > 0.0 else least)
    return level


@helper
def _priced(tables: Tables, work: Work, prices: Floats, spare: Floats) -> float:
    """Take each table's best choice at these prices. Returns their gains, and fills `spare`."""
    usage, live, live_starts, gain = tables.usage, work.live, work.live_starts, work.gain
    total = 0.0
    for resource in range(len(prices)):
        spare[resource] = tables.capacity[resource]
    for table in range(len(live_starts) - 1):
        best, pick = -math.inf, live_starts[table]
        for position in range(live_starts[table], live_starts[table + 1]):
            reduced = gain[position]
            for resource in range(len(prices)):
                reduced -= prices[resource] * usage[live[position], resource]
            if reduced > best:
                best, pick = reduced, position
        work.picks[table] = pick
        total += gain[pick]
        for resource in range(len(prices)):
            spare[resource] -= usage[live[pick], resource]
    return total


@helper
def _relax(tables: Tables, work: Work, enough: float) -> tuple[float, float]:
    """The Lagrangian bound on the gains, and the gains of the best picks met that fit (in `fitting`)."""
    prices, best_prices, spare, scratch = work.by_resource[0], work.by_resource[1], work.by_resource[2], work.by_resource[3]
    size, spread = len(prices), 0.0
    for table in range(len(work.picks)):
        highest, lowest = -math.inf, math.inf
        for position in range(work.live_starts[table], work.live_starts[table + 1]):
            highest, lowest = max(highest, work.gain[position]), min(lowest, work.gain[position])
        spread += highest - lowest
    work.axes[:] = 0.0
    for resource in range(size):
        room = tables.capacity[resource]
        for table in range(len(work.picks)):
            lowest = math.inf
            for position in range(work.live_starts[table], work.live_starts[table + 1]):
                lowest = min(lowest, tables.usage[work.live[position], resource])
            room -= lowest
        prices[resource] = 0.0
        work.axes[resource, resource] = size * spread / max(room, 1.0)

    bound, fitting = math.inf, -math.inf
    for _ in range(1 + 25 * size * size):
        total = _priced(tables, work, prices, spare)
        here, fits = total, True
        for resource in range(size):
            here += prices[resource] * spare[resource]
            fits = fits and spare[resource] >= 0.0
        if here < bound:
            bound = here
            for resource in range(size):
                best_prices[resource] = prices[resource]
        if fits and total > fitting:
            fitting = total
            for table in range(len(work.picks)):
                work.fitting[table] = work.live[work.picks[table]]
        reach = narrow(prices, work.axes, spare, here - bound, scratch)
        if bound + 1e-13 * spread < enough or reach < 0.02 * (bound - enough) or reach == 0.0:
            break
        if not keep_positive(prices, work.axes, spare, scratch):
            break
    _priced(tables, work, best_prices, spare)
    return bound, fitting


@helper
def _try_plan(tables: Tables, state: State, work: Work, from_failure: bool) -> None:
    """Score the picks in `fitting` exactly, and keep them if they are feasible and the best so far."""
    picks, p, q = work.fitting, work.slots[0], work.slots[1]
    score = 0.0
    for table in range(len(picks)):
        score += tables.linear[picks[table]]
        for setup in range(tables.needs.shape[1]):
            if tables.needs[picks[table], setup] and picks[tables.inputs + setup] == tables.starts[tables.inputs + setup]:
                return
    for point in range(tables.p.shape[1] - 1, -1, -1):
        for table in range(tables.inputs):
            p[FIRST_INPUT + table], q[FIRST_INPUT + table] = tables.p[picks[table], point], tables.q[picks[table], point]
        pass_up(tables.circuit, p, q)
        if point < len(tables.weights):
            score += tables.weights[point] * (-q[tables.circuit.root] if from_failure else p[tables.circuit.root])
        elif p[tables.circuit.root] == 0.0:
            return
    if score > state.scores[BEST]:
        state.scores[BEST] = score
        state.scores[TO_BEAT] = max(state.scores[TO_BEAT], score)
        state.counts[IMPROVED] = 1
        for table in range(len(picks)):
            state.best[table] = picks[table]


@helper
def _drop_hopeless(tables: Tables, state: State, work: Work, room: float) -> None:
    """Drop the choices whose reduced cost alone uses up the room between the bound and the best plan."""
    prices, usage, live, gain = work.by_resource[1], tables.usage, work.live, work.gain
    for table in range(len(work.picks)):
        pick = work.picks[table]
        for position in range(work.live_starts[table], work.live_starts[table + 1]):
            loss = gain[pick] - gain[position]
            for resource in range(len(prices)):
                loss -= prices[resource] * (usage[live[pick], resource] - usage[live[position], resource])
            if loss > room:
                _kill(state, live[position])


@helper
def _explore(tables: Tables, state: State, work: Work, from_failure: bool) -> bool:
    """Bound the present box and shrink it. True if it has to be split."""
    scores = state.scores
    while _tighten(tables, state, work):
        state.counts[NODES] += 1
        living = work.live_starts[len(work.picks)]
        if living == len(work.picks):
            for table in range(living):
                work.fitting[table] = work.live[table]
            _try_plan(tables, state, work, from_failure)
            return False
        level = _linearise(tables, state, work, from_failure)
        bound, fitting = _relax(tables, work, scores[TO_BEAT] - level)
        size = abs(level)
        for table in range(len(work.picks)):
            size += abs(work.gain[work.picks[table]])
        for resource in range(len(tables.capacity)):
            size += work.by_resource[1, resource] * tables.capacity[resource]
        bound += level + 4e-15 * size  # Rounding must never make the bound too low.
        scores[NODE_BOUND] = min(scores[NODE_BOUND], bound)
        if level + fitting > scores[TO_BEAT]:
            _try_plan(tables, state, work, from_failure)
        if scores[NODE_BOUND] <= scores[TO_BEAT]:
            return False

        pull = max(PULL, 1.0 / state.counts[NODES])
        for point in range(len(tables.weights)):
            for table in range(tables.inputs):
                choice, slot = work.live[work.picks[table]], state.reference[:, point, table]
                slot[0] += pull * (tables.p[choice, point] - slot[0])
                slot[1] += pull * (tables.q[choice, point] - slot[1])
        killed = state.counts[KILLED]
        _drop_hopeless(tables, state, work, bound - scores[TO_BEAT])
        if state.counts[NODES] >= WARM_UP and state.counts[KILLED] - killed <= REDO * (living - len(work.picks)):
            return True
    return False


@helper
def _choose_split(tables: Tables, state: State, work: Work, entry: Ints) -> None:
    """Settle set-ups first, then whatever keeps the relaxation's plan from running, then the widest table."""
    live, gain, now = work.live, work.gain, len(tables.weights)
    is_stopped = False
    if tables.p.shape[1] > now:
        for table in range(tables.inputs):
            work.slots[0, FIRST_INPUT + table] = tables.p[live[work.picks[table]], now]
            work.slots[1, FIRST_INPUT + table] = tables.q[live[work.picks[table]], now]
        pass_up(tables.circuit, work.slots[0], work.slots[1])
        is_stopped = work.slots[0, tables.circuit.root] == 0.0
    urgency, widest = -1, -1.0
    entry[TABLE], entry[SPLIT], entry[SIDE] = 0, tables.starts[1], 0  # Keeps the whole box, if it is one plan.
    for table in range(len(work.picks)):
        first, last, count, highest, lowest, can_run = -1, -1, 0, -math.inf, math.inf, False
        for position in range(work.live_starts[table], work.live_starts[table + 1]):
            if state.alive[live[position]]:
                first, last, count = position if first < 0 else first, position, count + 1
                highest, lowest = max(highest, gain[position]), min(lowest, gain[position])
                can_run = can_run or (is_stopped and tables.p[live[position], now] > 0.0)
        pick = live[work.picks[table]]
        mends = can_run and tables.p[pick, now] == 0.0
        own = 2 if table >= tables.inputs else 1 if mends else 0
        if count < 2 or own < urgency or (own == urgency and highest - lowest <= widest):
            continue
        urgency, widest = own, highest - lowest
        split = last
        for position in range(last - 1, first, -1):
            if state.alive[live[position]] and 2.0 * gain[position] > gain[first] + gain[last]:
                split = position
        entry[TABLE] = table
        entry[SPLIT], entry[SIDE] = (BY_RUNNING, 1) if own == 1 else (live[split], 1 if pick >= live[split] else 0)


@helper
def _enter(tables: Tables, state: State, entry: Ints) -> None:
    """Keep one side of a split."""
    for choice in range(tables.starts[entry[TABLE]], tables.starts[entry[TABLE] + 1]):
        is_upper = tables.p[choice, len(tables.weights)] > 0.0 if entry[SPLIT] == BY_RUNNING else choice >= entry[SPLIT]
        if state.alive[choice] and is_upper != (entry[SIDE] == 1):
            _kill(state, choice)


@Kernel
def search_boxes(tables: Tables, state: State, work: Work, from_failure: bool, until: int) -> bool:
    """Search depth first until `until` nodes are counted or a better plan turns up. True when none is left."""
    counts, scores = state.counts, state.scores
    while counts[NODES] < until and not counts[IMPROVED]:
        if scores[NODE_BOUND] > scores[TO_BEAT] and _explore(tables, state, work, from_failure):
            entry = state.stack[counts[DEPTH]]
            _choose_split(tables, state, work, entry)
            entry[TRAIL_LENGTH], entry[TRIED] = counts[KILLED], 1
            state.stack_bounds[counts[DEPTH]] = scores[NODE_BOUND]
            counts[DEPTH] += 1
        else:
            while counts[DEPTH] and state.stack[counts[DEPTH] - 1, TRIED] == 2:
                counts[DEPTH] -= 1
            if not counts[DEPTH]:
                return True
            entry = state.stack[counts[DEPTH] - 1]
            while counts[KILLED] > entry[TRAIL_LENGTH]:
                counts[KILLED] -= 1
                state.alive[state.trail[counts[KILLED]]] = True
            entry[SIDE], entry[TRIED] = 1 - entry[SIDE], 2
            scores[NODE_BOUND] = state.stack_bounds[counts[DEPTH] - 1]
        _enter(tables, state, entry)
    return False
