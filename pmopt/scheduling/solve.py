"""The best schedule beside the baselines, with what the user should know about it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.errors import InputError
from pmopt.runtime.caller import spell
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.scheduling.exact.forced import forced_work
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent, Watch
from pmopt.scheduling.exact.search import AUTO, DEFAULT_ADAPTER, ScheduleSearch
from pmopt.scheduling.heuristics.baselines import BASELINES
from pmopt.scheduling.heuristics.stepwise import stepwise
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.schedule import Schedule, build_checked_schedule
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.solvers.table import ADAPTERS

NONE = "none"
SOLVERS = tuple(dict.fromkeys((AUTO, DEFAULT_ADAPTER, *ADAPTERS, NONE, *BASELINES)))
DEFAULT_GAP, DEFAULT_SECONDS = 0.001, 60.0
# With no gap given, this long goes to closing what is left of the default one.
POLISHING_SECONDS = 6.0
# The baselines may take this share of the time left, and at least this long.
BASELINE_SHARE, BASELINE_SECONDS = 0.3, 0.5


class ScheduleSettings(NamedTuple):
    """A `gap` of None is the default one, with a short try at a proof."""

    solver: str = AUTO
    gap: float | None = None
    with_baselines: bool = True
    watch: Watch | None = None


class ScheduleSolution(NamedTuple):
    """`search` has the model as it ended, unless the solver was a baseline or time ran out before it."""

    plan: Schedule
    work: Ints
    alternatives: tuple[Schedule, ...]
    warnings: tuple[str, ...]
    search: ScheduleSearch | None


class _Baseline(NamedTuple):
    plan: Schedule
    work: Ints


def solve_schedule(
    problem: ScheduleProblem, method: ScheduleSettings, clock: Clock, known: Sequence[Ints] = ()
) -> ScheduleSolution:
    """`known` are schedules to start from, such as the best under a smaller budget."""
    timer = Clock()
    with clock.governing():
        problem.structure.circuit  # noqa: B018  # Built under the clock, unlike what follows.
    forced = forced_work(problem, clock)
    with Clock().governing():  # Without the value of one schedule there would be no answer at all.
        baselines = {NONE: _Baseline(build_checked_schedule(problem, forced, NONE, timer.elapsed), forced)}
    wanted = [name for name in BASELINES if method.with_baselines or name == method.solver]
    share = 1.0 if method.solver in BASELINES else BASELINE_SHARE
    baseline_clock = Clock(max(share * clock.remaining, BASELINE_SECONDS), clock.extended(BASELINE_SECONDS))
    for name in sorted(wanted, key=lambda name: name != method.solver):
        with suppress(OutOfTime), baseline_clock.governing():
            baselines[name] = _baseline(problem, name, forced, baseline_clock)
    warnings = [
        f"There was no time for {name}, so it is left out." for name in wanted if name not in baselines
    ]
    alternatives = tuple(
        baselines[name].plan for name in (NONE, *BASELINES) if name in baselines and method.with_baselines
    )
    if method.solver in (NONE, *BASELINES):
        return ScheduleSolution(
            *baselines.get(method.solver, baselines[NONE]), alternatives, tuple(warnings), None
        )

    timer = Clock()
    with Clock().governing():
        incumbent = ScheduleIncumbent(
            problem, forced, DEFAULT_GAP if method.gap is None else method.gap, method.watch
        )
        for work in (*(each.work for each in baselines.values()), *known):
            if not problem.rules.violations(work):
                incumbent.offer(work)
    search = _searched(problem, incumbent, method, clock)
    if incumbent.refuted:
        warnings.append(
            f"A schedule was found that beats the bound from {incumbent.refuted}, so that bound is not used."
        )
    name = "+".join(incumbent.solvers) or ("lp" if method.solver == AUTO else method.solver)
    bound = incumbent.bound if incumbent.bound > -math.inf else None
    with Clock().governing():
        plan = build_checked_schedule(
            problem, incumbent.solution, name, timer.elapsed, bound, incumbent.is_proven
        )
    return ScheduleSolution(plan, incumbent.solution, alternatives, tuple(warnings), search)


def _baseline(problem: ScheduleProblem, name: str, forced: Ints, clock: Clock) -> _Baseline:
    """A rule that would leave no room for forced work is run again with that work booked in advance."""
    timer, rule = Clock(), BASELINES[name](problem)
    work = stepwise(problem, rule, clock)
    work = stepwise(problem, rule, clock, forced) if work is None else work
    assert work is not None
    return _Baseline(build_checked_schedule(problem, work, name, timer.elapsed), work)


def _searched(
    problem: ScheduleProblem, incumbent: ScheduleIncumbent, method: ScheduleSettings, clock: Clock
) -> ScheduleSearch | None:
    search = None
    try:
        with suppress(OutOfTime), clock.governing():
            search = ScheduleSearch(problem, incumbent, method.solver)
            search.start(clock)
            search.run(Clock(parent=clock))
            if method.gap is None and incumbent.is_within_gap:
                incumbent.gap, polishing = 0.0, Clock(POLISHING_SECONDS, clock)
                with polishing.governing():
                    search.run(polishing)
    except UnsupportedProblem as reason:
        raise InputError(
            f"{spell('solver', method.solver)} cannot take this problem: {reason}. Use "
            f"{spell('solver', 'auto')}."
        ) from None
    return search
