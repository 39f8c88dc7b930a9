"""The upper bound on the plans in a node."""

import math

from pmopt.arrays import Floats, Ints
from pmopt.runtime.kernels import helper
from pmopt.selection.exact.branch_and_bound.layout import ChoiceTables, Scratch, SearchStack, kill
from pmopt.selection.exact.lagrangian import cut_ellipsoid, cut_negative_prices
from pmopt.structure.circuit import FIRST_INPUT, Circuit, difference, pass_up


@helper
def _reach_ranges(circuit: Circuit, tops: Ints, slots: Floats) -> None:
    """Fill in the most and least that a top can gain per unit of each slot's p.

    The chance of reaching a slot ranges over the node's plans, and what lies below it is at the reference
    point.
    """
    asks, high, low, first, _ = circuit
    p, q, most, least = slots[0], slots[1], slots[2], slots[3]
    p_best, q_best, p_worst, q_worst = slots[4], slots[5], slots[6], slots[7]
    for slot in range(len(most)):
        most[slot] = least[slot] = 0.0
    for index in range(len(tops)):
        most[tops[index]] = least[tops[index]] = 1.0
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
def _log(p: float, q: float) -> float:
    return math.log1p(-q) if q < 0.5 else math.log(p)


@helper
def linearise(tables: ChoiceTables, state: SearchStack, scratch: Scratch, from_failure: bool) -> float:
    """Fill `gain`, so that no plan in the node scores above the returned number plus its choices' gains.

    In logs, a factor that is one table counts exactly, and any other counts by the logarithm's tangent.
    """
    slots, live, live_starts, gain = scratch.slots, scratch.live, scratch.live_starts, scratch.gain
    p, q, circuit = tables.p, tables.q, tables.bounded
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
        pass_up(tables.ranged, slots[4], slots[5])
        pass_up(tables.ranged, slots[6], slots[7])
        _reach_ranges(circuit, tables.tops, slots)
        weight = tables.weights[point]
        for index in range(len(tables.tops)):
            works, fails = slots[0, tables.tops[index]], slots[1, tables.tops[index]]
            level += _log(works, fails) if tables.in_logs else weight * (-fails if from_failure else works)
        for table in range(tables.inputs):
            slot, top = FIRST_INPUT + table, tables.top_of[table]
            worth = 1.0 / slots[0, top] if tables.in_logs else weight
            most, least = worth * min(slots[2, slot], 1.0), worth * slots[3, slot]
            p_now, q_now = slots[0, slot], slots[1, slot]
            is_exact = tables.in_logs and slot == top
            log_now = _log(p_now, q_now) if is_exact else 0.0
            for position in range(live_starts[table], live_starts[table + 1]):
                works, fails = p[live[position], point], q[live[position], point]
                if is_exact:
                    gain[position] += _log(works, fails) - log_now
                else:
                    rise = difference(works, fails, p_now, q_now)
                    gain[position] += rise * (most if rise > 0.0 else least)
    return level


@helper
def _pick_at_prices(tables: ChoiceTables, scratch: Scratch, prices: Floats, spare: Floats) -> float:
    """Pick each table's best choice at these prices. Return the picks' gain, and fill in `spare`."""
    usage, live, live_starts, gain = tables.usage, scratch.live, scratch.live_starts, scratch.gain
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
        scratch.picks[table] = pick
        total += gain[pick]
        for resource in range(len(prices)):
            spare[resource] -= usage[live[pick], resource]
    return total


@helper
def relax(tables: ChoiceTables, scratch: Scratch, enough: float) -> tuple[float, float]:
    """Return the Lagrangian bound on the gain, and the gain of the best feasible picks, left in `fitting`."""
    vectors = scratch.by_resource
    prices, best_prices, spare, buffer = vectors[0], vectors[1], vectors[2], vectors[3]
    size, spread = len(prices), 0.0
    for table in range(len(scratch.picks)):
        highest, lowest = -math.inf, math.inf
        for position in range(scratch.live_starts[table], scratch.live_starts[table + 1]):
            highest, lowest = max(highest, scratch.gain[position]), min(lowest, scratch.gain[position])
        spread += highest - lowest
    for resource in range(size):
        room = max(vectors[4, resource], 1.0)
        prices[resource] = 0.0
        for other in range(size):
            scratch.axes[resource, other] = size * spread / room if other == resource else 0.0

    bound, fitting = math.inf, -math.inf
    for _ in range(1 + 25 * size * size):
        total = _pick_at_prices(tables, scratch, prices, spare)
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
            for table in range(len(scratch.picks)):
                scratch.fitting[table] = scratch.live[scratch.picks[table]]
        reach = cut_ellipsoid(prices, scratch.axes, spare, here - bound, buffer)
        if bound + 1e-13 * spread < enough or reach < 0.02 * (bound - enough) or reach == 0.0:
            break
        if not cut_negative_prices(prices, scratch.axes, spare, buffer):
            break
    _pick_at_prices(tables, scratch, best_prices, spare)
    return bound, fitting


@helper
def fix_by_reduced_cost(tables: ChoiceTables, state: SearchStack, scratch: Scratch, room: float) -> None:
    """Kill the choices whose reduced cost alone uses up the room between the bound and the incumbent."""
    prices, usage, live, gain = scratch.by_resource[1], tables.usage, scratch.live, scratch.gain
    for table in range(len(scratch.picks)):
        pick = scratch.picks[table]
        for position in range(scratch.live_starts[table], scratch.live_starts[table + 1]):
            loss = gain[pick] - gain[position]
            for resource in range(len(prices)):
                loss -= prices[resource] * (usage[live[pick], resource] - usage[live[position], resource])
            if loss > room:
                kill(state, live[position])
