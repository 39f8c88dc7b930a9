"""Finds a schedule with only the work that is forced, or explains why there is none."""

import math
from typing import NoReturn

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.errors import InfeasibleError, InputError
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.scheduling.exact.coupling import Cuts, Prices, cut_off_broken
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.heuristics.draft_schedule import build_stop_by_stop, can_finish
from pmopt.scheduling.paths.building import Layout
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.selection.problem.amounts import format_amount
from pmopt.solvers.mpsolver import solve_with_scip

# However short the time limit, this long may go to finding a first schedule, or to naming a conflict.
LEAST_SECONDS = 5.0
# The forced work need only be nearly the cheapest: within this share of the dearest job, for each part.
ROUGHLY = 0.02


def forced_work(problem: ScheduleProblem, clock: Clock) -> Ints:
    """Do each part as late and as cheaply as possible. If that overfills a stop, solve for a cheap fit."""
    if impossible := np.flatnonzero(~(problem.possible[:, 0] & can_finish(problem)).any(axis=1)).tolist():
        _refuse(problem, impossible[:1], _why_impossible(problem, impossible[0]))
    work = build_stop_by_stop(problem, lambda _: None, Clock())
    if work is not None:
        return work
    log.info("SCIP fits the forced work, because doing it as late as possible overfills a stop.")
    clock, forced = clock.extended(max(LEAST_SECONDS - clock.remaining, 0)), problem.is_forced
    with clock.governing():
        work = _fit_forced_work(problem, forced, clock, ROUGHLY)
        if work is None:
            conflict = _minimal_conflict(problem, forced, Clock(LEAST_SECONDS, clock))
            _refuse(problem, conflict, f"that does not fit {_limits(problem)}")
    return work


def _fit_forced_work(problem: ScheduleProblem, forced: Flags, clock: Clock, roughly: float) -> Ints | None:
    """A feasible schedule for the forced parts, or None if there provably is none."""
    rules, count, cuts = problem.rules, len(problem.timeline), Cuts()
    with Clock().governing():
        network = Layout(problem, forced).network()
    largest_cost = float(rules.cost.max()) or 1.0
    # A slight price on every job keeps out those that are free and not needed.
    prices = Prices(
        np.tile(rules.cost / largest_cost + 0.1, (count, 1)),
        np.array([stop.cost for stop in problem.timeline.stops]) / largest_cost,
        np.tile(rules.setup_cost / largest_cost, (count, 1)),
    )
    while True:
        formulation = Formulation(problem, network, cuts, None, prices=prices)
        values, bound, _ = solve_with_scip(formulation.linear_model(), clock, roughly * int(forced.sum()))
        if bound == -math.inf:
            return None
        work = None if values is None else formulation.coupling.work_of(values)
        if work is None or not cut_off_broken(rules, work, cuts):
            break
    if work is None or rules.violations(work):
        raise InputError(
            "The run was stopped before a schedule was found for the work that must be done. "
            "Allow it more time, or ease a limit."
        )
    return work


def _minimal_conflict(problem: ScheduleProblem, forced: Flags, clock: Clock) -> list[int]:
    """A set of parts whose forced work does not fit, made as small as time allows by a deletion filter."""
    forced = forced.copy()
    for part in np.flatnonzero(forced).tolist():
        forced[part] = False
        try:
            forced[part] = clock.expired or _fit_forced_work(problem, forced, clock, 1e9) is not None
        except InputError:
            forced[part] = True
    return list(np.flatnonzero(forced))


def _limits(problem: ScheduleProblem) -> str:
    timeline, situation = problem.timeline, problem.rules.context.situation
    own = [
        f"the stops' `{key}`"
        for key in ("budget", "hours", "crew")
        if any(getattr(stop, key) is not None for stop in timeline.stops)
    ]
    own += [f"`{key}`" for key in ("total_budget", "max_stops") if getattr(timeline, key) is not None]
    if situation.shutdown is not None:
        own.append("the `shutdown`")
    return " and ".join(own)


def _why_impossible(problem: ScheduleProblem, part: int) -> str:
    rules, times = problem.rules, problem.timeline.times
    jobs = range(*rules.job_starts[part : part + 2])
    is_reached = problem.possible[part, 0].copy()
    for stop in range(len(problem.timeline)):
        if is_reached[stop] and rules.offered[stop, jobs].any():
            is_reached |= problem.possible[part, stop + 1]
    if not is_reached.any():
        return "`interval_cost` allows it no first interval"
    stop = int(np.flatnonzero(is_reached)[-1])
    if rules.offered[stop, jobs].any():
        end = "the horizon" if stop + 1 == len(problem.timeline) else "the next stop"
        return f"after the stop at {times[stop]:g}, {end} is {times[stop + 1] - times[stop]:g} away"
    plan = np.arange(rules.size)
    plan[part] = rules.size + min(jobs, key=lambda job: rules.cost[job])
    if reasons := [message for rule, message in rules.at_stop[stop].violations(plan) if rule != "must"]:
        reason = reasons[0]
    elif not problem.timeline.most_stops:
        reason = "`max_stops` is 0"
    else:
        reason = f"it costs {format_amount(rules.at_stop[stop].spend(plan))}, over the `total_budget`"
    return f"at its last chance, the stop at {times[stop]:g}, {reason}"


def _refuse(problem: ScheduleProblem, parts: list[int], reason: str) -> NoReturn:
    rules = problem.rules
    intervals, is_demanded = rules.context.components.numbers["max_interval"], rules.at_stop[0].must
    timed = [part for part in parts if not np.isnan(intervals[part])]
    by_cost = [part for part in parts if part not in timed and not is_demanded[part]]
    how_often = f" every {intervals[timed[0]]:g}" if len(timed) == 1 else ""
    demands = {
        "`must` demands {} at the first stop": [part for part in parts if is_demanded[part]],
        "`max_interval` demands PM on {}" + how_often: timed,
        "`interval_cost` demands PM on {}": by_cost,
    }
    demand = " and ".join(text.format(rules.ids(own)) for text, own in demands.items() if own)
    raise InfeasibleError(
        f"No schedule meets the constraints: {demand}, but {reason}. Add a stop, or ease a limit."
    )
