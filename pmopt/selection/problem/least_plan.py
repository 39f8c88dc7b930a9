"""The cheapest plan that does all the mandatory work. Every search and every frontier starts from it."""

from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, first_best
from pmopt.errors import InfeasibleError, InputError
from pmopt.selection.problem.amounts import exact, format_amount, whole_units
from pmopt.selection.problem.rules import Rules
from pmopt.turnaround.modes import Mode, cheapest_modes

MOST_MIXES = 20_000
# Bounds in floating point are multiplied by this, which covers their rounding.
BELOW_ONE = 1 - 1e-9


class LeastPlan(NamedTuple):
    """Unless `is_proven`, there were too many mixes of actions to compare, and a cheaper one may exist."""

    rows: Ints
    is_proven: bool = True


class _Demanded(NamedTuple):
    """The allowed actions of the mandatory components. `starts` has the offset of each one's `rows`."""

    rules: Rules
    rows: Ints
    starts: Ints

    def plan_of(self, positions: Any) -> Ints:
        plan = self.rules.intervals.cheapest.copy()
        plan[self.rules.must] = self.rows[positions]
        return plan

    def lightest(self, first: Floats, second: Floats) -> Ints:
        """The plan that uses least of the first amount. Ties go by the second."""
        order = np.lexsort((second[self.rows], first[self.rows], self.rules.owner[self.rows]))
        return self.plan_of(order[self.starts[:-1]])


def least_plan(rules: Rules) -> LeastPlan:
    """If no plan is feasible, it raises an InfeasibleError that names the clash."""
    tests, budget = rules.intervals.cheapest, rules.situation.budget
    if budget is not None and (spend := rules.spend(tests)) > exact(budget):
        raise InfeasibleError(
            f"No plan meets the constraints: the tests cost {format_amount(spend)} even at the longest "
            f"interval, over the `budget` of {format_amount(budget)}. Raise it, or add a longer interval to "
            "`test_intervals`."
        )
    if not rules.must.any():
        return LeastPlan(tests)
    demanded = _demanded(rules)
    cheapest = demanded.lightest(rules.work_cost, rules.hours)
    clashes = _clashes(rules, cheapest)
    # Other actions could take fewer hours. They could mend no other clash, as these are the cheapest.
    takes_too_long = clashes.pop("hours", None) is not None
    if takes_too_long:
        quickest = demanded.lightest(rules.hours, rules.work_cost)
        if too_long := _clashes(rules, quickest).get("hours"):
            clashes["hours"] = too_long
    if clashes:
        _refuse(rules, "; and ".join(clashes.values()))
    least = LeastPlan(cheapest)
    if takes_too_long:
        least = _affordable(rules, _cheapest_within_hours(demanded), "hours")
    if overloaded := rules.violations(least.rows):
        return _affordable(rules, _cheapest_with_timetable(demanded, overloaded[0].message), "shutdown")
    return least


def _demanded(rules: Rules) -> _Demanded:
    offered = np.flatnonzero(rules.is_action & rules.must[rules.owner] & rules.intervals.is_cheapest)
    rows = offered[rules.allowed[offered]]
    for row in offered[~np.isin(rules.owner[offered], rules.owner[rows])].tolist():
        if barred := rules.why_barred(row):
            demand = rules.demand_for([rules.owner[row]])
            raise InfeasibleError(f"No plan meets the constraints: {demand}, but {barred.message}.")
    starts = np.append(np.searchsorted(rules.owner[rows], np.flatnonzero(rules.must)), len(rows))
    return _Demanded(rules, rows, starts)


def _clashes(rules: Rules, plan: Ints) -> dict[str, str]:
    return dict(rules.violations(plan, with_timetable=False))


def _refuse(rules: Rules, reason: str) -> NoReturn:
    advice = "Shorten `must`, or ease" if rules.situation.must else "Ease"
    raise InfeasibleError(
        f"No plan meets the constraints: {rules.demand_for(np.flatnonzero(rules.must))}, "
        f"but {reason}. {advice} what it clashes with."
    )


def _affordable(rules: Rules, least: LeastPlan, limit: str) -> LeastPlan:
    if not _clashes(rules, least.rows):
        return least
    if least.is_proven:
        _refuse(rules, f"no mix of their actions fits both the `budget` and the `{limit}`")
    raise InputError(
        "The components in `must` have too many mixes of actions to compare, and none that was tried "
        "fits the `budget` too. Round their costs and hours, or ease a limit."
    )


def _cheapest_with_timetable(demanded: _Demanded, clash: str) -> LeastPlan:
    """`clash` says why the cheapest actions have no timetable."""
    rules, rows, starts = demanded
    assert rules.shutdown is not None
    labour = None if rules.situation.hours is None else rules.resource("hours")
    hours = np.zeros_like(rows) if labour is None else labour.rows[rows]
    costs = whole_units(rules.work_cost[rows])[0]
    modes = list(map(Mode, rules.actions_of(rows).tolist(), costs.tolist(), hours.tolist()))
    pieces = [modes[start:end] for start, end in pairwise(starts.tolist())]
    jobs, is_proven = cheapest_modes(rules.shutdown, pieces, None if labour is None else labour.capacity)
    if jobs is not None:
        return LeastPlan(demanded.plan_of(np.searchsorted(rows, rules.size + np.array(jobs))), is_proven)
    if not is_proven:
        raise InputError(
            "The run was stopped before a timetable was found for the jobs that must be done. "
            "Allow it more time, or ease the `shutdown`."
        )
    clash = clash.replace("was found that ", "")
    _refuse(rules, clash + (", and no other mix of actions fits" if len(modes) > len(pieces) else ""))


def _cheapest_within_hours(demanded: _Demanded) -> LeastPlan:
    """A dynamic programme in whole numbers. After each component it keeps the Pareto front of mixes."""
    rules, rows, starts = demanded
    labour = rules.resource("hours")
    cost, hours = whole_units(rules.work_cost[rows])[0], labour.rows[rows]
    price, to_beat = _price_of_hours(cost.astype(float), hours.astype(float), starts, labour.capacity)
    least_priced = np.minimum.reduceat(cost.astype(float) + price * hours.astype(float), starts[:-1])
    priced_ahead = _sums_ahead(least_priced)
    least_hours_ahead = _sums_ahead(np.minimum.reduceat(hours, starts[:-1]))
    spent, worked = np.zeros(1, cost.dtype), np.zeros(1, hours.dtype)
    history, is_proven = [], True
    for group in range(len(starts) - 1):
        own = slice(starts[group], starts[group + 1])
        spent, worked = np.add.outer(spent, cost[own]).ravel(), np.add.outer(worked, hours[own]).ravel()
        priced = spent.astype(float) + price * worked.astype(float) + priced_ahead[group]
        least_cost = priced * BELOW_ONE - price * labour.capacity
        can_win = (worked + least_hours_ahead[group] <= labour.capacity) & (least_cost <= to_beat)
        kept = _undominated(spent, worked, can_win)
        if len(kept) > MOST_MIXES:
            # Keep the quickest mix too, which is the last, so that some mix is sure to fit the hours.
            kept, is_proven = np.append(kept[np.argsort(least_cost[kept])[:MOST_MIXES]], kept[-1]), False
        if not len(kept):
            return LeastPlan(demanded.lightest(rules.hours, rules.work_cost), is_proven=False)
        spent, worked = spent[kept], worked[kept]
        history.append(kept)
    return LeastPlan(demanded.plan_of(_traced_back(history, starts, int(spent.argmin()))), is_proven)


def _price_of_hours(cost: Floats, hours: Floats, starts: Ints, capacity: int) -> tuple[float, float]:
    """Find a Lagrange multiplier for the hours by bisection. Return it, and the cost of a feasible mix."""
    low, high, feasible_cost = -200.0, 200.0, np.inf
    for _ in range(60):
        middle = (low + high) / 2
        picks = first_best(-cost - 2.0**middle * hours, starts)
        if hours[picks].sum() <= capacity * BELOW_ONE:
            high, feasible_cost = middle, float(cost[picks].sum())
        else:
            low = middle
    return 2.0**high, feasible_cost


def _sums_ahead(values: Any) -> Any:
    """For each position, the sum of the values after it."""
    return np.cumsum(np.append(values[1:], 0)[::-1])[::-1]


def _undominated(spent: Any, worked: Any, is_alive: Flags) -> Ints:
    """Cheapest first, the mixes that are quicker than every cheaper one. Amounts may pass 64 bits."""
    order = np.flatnonzero(is_alive)
    for amounts in (worked, spent):
        order = order[np.argsort(amounts[order], kind="stable")]
    is_quicker = np.ones(len(order), dtype=np.bool_)
    is_quicker[1:] = worked[order[1:]] < np.minimum.accumulate(worked[order])[:-1]
    return order[is_quicker]


def _traced_back(history: list[Ints], starts: Ints, mix: int) -> list[int]:
    positions = []
    for group in reversed(range(len(history))):
        mix, action = divmod(int(history[group][mix]), int(starts[group + 1] - starts[group]))
        positions.append(int(starts[group]) + action)
    return positions[::-1]
