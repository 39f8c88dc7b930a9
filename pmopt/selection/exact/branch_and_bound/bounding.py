"""The upper bound on the plans in a node."""

import math

from pmopt.arrays import Floats, Ints
from pmopt.runtime.kernels import helper
from pmopt.selection.exact.branch_and_bound import layout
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
def add_to_means(tables: ChoiceTables, scratch: Scratch, point: int) -> None:
    """Add the tops' chances at this time to their weighted sums, which the first time starts afresh."""
    slots, means, weight = scratch.slots, scratch.means, tables.weights[point]
    for index in range(len(tables.tops)):
        if point == 0:
            for row in range(len(means)):
                means[row, index] = 0.0
        top = tables.tops[index]
        means[layout.WORKS, index] += weight * slots[0, top]
        means[layout.FAILS, index] += weight * slots[1, top]
        means[layout.AT_BEST, index] += weight * slots[4, top]
        means[layout.AT_WORST, index] += weight * slots[6, top]


@helper
def system_merit(tables: ChoiceTables, scratch: Scratch, from_failure: bool) -> float:
    """What the product of the tops' means is worth."""
    if not len(tables.weights):
        return 0.0
    works, fails = 1.0, 0.0
    for index in range(len(tables.tops)):
        fails += works * scratch.means[layout.FAILS, index]
        works *= scratch.means[layout.WORKS, index]
    return tables.price * (-fails if from_failure else works)


@helper
def _bound_rises(tables: ChoiceTables, state: SearchStack, scratch: Scratch) -> None:
    """Fill `means`, and `rises` so that no top's mean rises by more than the sum for its tables' choices."""
    slots, live, live_starts, rises = scratch.slots, scratch.live, scratch.live_starts, scratch.rises
    p, q, circuit = tables.p, tables.q, tables.bounded
    for position in range(live_starts[len(live_starts) - 1]):
        rises[position] = 0.0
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
        add_to_means(tables, scratch, point)
        weight = tables.weights[point]
        for table in range(tables.inputs):
            slot = FIRST_INPUT + table
            most, least = weight * min(slots[2, slot], 1.0), weight * slots[3, slot]
            p_now, q_now = slots[0, slot], slots[1, slot]
            for position in range(live_starts[table], live_starts[table + 1]):
                rise = difference(p[live[position], point], q[live[position], point], p_now, q_now)
                rises[position] += rise * (most if rise > 0.0 else least)


@helper
def _bound_worths(tables: ChoiceTables, means: Floats) -> None:
    """Fill in the most and the least that a rise in each top's mean is worth.

    In logs that is the slope of the tangent. Otherwise the product changes one top at a time, with those
    before it anywhere in their ranges and those after it still at the reference point.
    """
    count, after = len(tables.tops), tables.price
    for index in range(count - 1, -1, -1):
        worth = 1.0 / means[layout.WORKS, index] if tables.in_logs else after
        means[layout.MOST_WORTH, index] = means[layout.LEAST_WORTH, index] = worth
        after *= means[layout.WORKS, index]
    best = worst = 1.0
    for index in range(0 if tables.in_logs else count):
        means[layout.MOST_WORTH, index] *= best
        means[layout.LEAST_WORTH, index] *= worst
        best, worst = best * means[layout.AT_BEST, index], worst * means[layout.AT_WORST, index]


@helper
def linearise(tables: ChoiceTables, state: SearchStack, scratch: Scratch, from_failure: bool) -> float:
    """Fill `gain`, so that no plan in the node scores above the returned number plus its choices' gains.

    In logs, a top that is one table counts exactly. It is a station, and so is the same at every time.
    """
    live, live_starts, gain, means = scratch.live, scratch.live_starts, scratch.gain, scratch.means
    _bound_rises(tables, state, scratch)
    _bound_worths(tables, means)
    for position in range(live_starts[len(live_starts) - 1]):
        gain[position] = tables.linear[live[position]]
    for table in range(tables.inputs):
        top = tables.top_of[table]
        is_exact = tables.in_logs and tables.tops[top] == FIRST_INPUT + table
        log_now = _log(means[layout.WORKS, top], means[layout.FAILS, top]) if is_exact else 0.0
        for position in range(live_starts[table], live_starts[table + 1]):
            if is_exact:
                gain[position] += _log(tables.p[live[position], 0], tables.q[live[position], 0]) - log_now
            else:
                rise = scratch.rises[position]
                gain[position] += rise * means[layout.MOST_WORTH if rise > 0.0 else layout.LEAST_WORTH, top]
    if not tables.in_logs:
        return system_merit(tables, scratch, from_failure)
    level = 0.0
    for top in range(len(tables.tops)):
        level += _log(means[layout.WORKS, top], means[layout.FAILS, top])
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
