"""Runs the baselines and the exact search for a schedule, and collects the warnings for the user."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.errors import InputError, spell
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import log
from pmopt.scheduling.exact.forced import forced_work
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent, Watch
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.exact.search import AUTO, DEFAULT_ADAPTER, ScheduleSearch
from pmopt.scheduling.heuristics.baselines import BASELINES
from pmopt.scheduling.heuristics.draft_schedule import build_stop_by_stop
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.schedule import Schedule, build_checked_schedule
from pmopt.solvers.stopping import UnsupportedProblem
from pmopt.solvers.table import ADAPTERS

NONE = "none"
SOLVERS = tuple(dict.fromkeys((AUTO, DEFAULT_ADAPTER, *ADAPTERS, NONE, *BASELINES)))
DEFAULT_GAP, DEFAULT_SECONDS = 0.001, 60.0
# If no gap was asked for, the search tries this long for a proof once it has met the default gap.
POLISHING_SECONDS = 6.0
# The baselines may take this share of the time left, and at least this long.
BASELINE_SHARE, BASELINE_SECONDS = 0.3, 0.5


class ScheduleSettings(NamedTuple):
    """A `gap` of None stands for the default gap, followed by a short attempt at a proof."""

    solver: str = AUTO
    gap: float | None = None
    with_baselines: bool = True
    watch: Watch | None = None


class ScheduleSolution(NamedTuple):
    """`model` holds the search's cuts. It is None for a baseline, or if time ran out first."""

    plan: Schedule
    work: Ints
    alternatives: tuple[Schedule, ...] = ()
    warnings: tuple[str, ...] = ()
    model: PathModel | None = None


def solve_schedule(
    problem: ScheduleProblem, method: ScheduleSettings, clock: Clock, known: Sequence[Ints] = ()
) -> ScheduleSolution:
    """`known` holds schedules to start from, such as the best one under a smaller budget."""
    timer = Clock()
    with clock.governing():
        problem.spares.structure.circuit  # noqa: B018  # The decision diagram is built here, within the time limit.
    forced = forced_work(problem, clock)
    with Clock().governing():  # There would be no answer at all without the value of one schedule.
        plan = build_checked_schedule(problem, forced, NONE, timer.elapsed)
    baselines = {NONE: ScheduleSolution(plan, forced)}
    wanted = [name for name in BASELINES if method.with_baselines or name == method.solver]
    share = 1.0 if method.solver in BASELINES else BASELINE_SHARE
    baseline_clock = Clock(max(share * clock.remaining, BASELINE_SECONDS), clock.extended(BASELINE_SECONDS))
    for name in sorted(wanted, key=lambda name: name != method.solver):
        with suppress(OutOfTime), baseline_clock.governing():
            baselines[name] = _run_baseline(problem, name, forced, baseline_clock)
    warnings = [
        f"There was no time for {name}, so it is left out." for name in wanted if name not in baselines
    ]
    shown = (NONE, *BASELINES) if method.with_baselines else ()
    alternatives = tuple(baselines[name].plan for name in shown if name in baselines)
    if method.solver in (NONE, *BASELINES):
        found = baselines.get(method.solver, baselines[NONE])
        return found._replace(alternatives=alternatives, warnings=tuple(warnings))

    timer, gap = Clock(), DEFAULT_GAP if method.gap is None else method.gap
    with Clock().governing():
        incumbent = ScheduleIncumbent(problem, forced, gap, method.watch)
        for work in (*(each.work for each in baselines.values()), *known):
            if not problem.rules.violations(work):
                incumbent.offer(work)
    model = _run_search(problem, incumbent, method, clock)
    if incumbent.refuted:
        warnings.append(
            f"A schedule was found that beats the bound from {incumbent.refuted}, so that bound is not used."
        )
    name = "+".join(dict.fromkeys(incumbent.solvers)) or ("lp" if method.solver == AUTO else method.solver)
    bound = incumbent.bound if incumbent.bound > -math.inf else None
    work = incumbent.solution
    with Clock().governing():
        plan = build_checked_schedule(problem, work, name, timer.elapsed, bound, incumbent.is_proven)
    log.info("%s ended with a schedule that is %s, after %.2f s.", name, plan.status, plan.seconds)
    return ScheduleSolution(plan, work, alternatives, tuple(warnings), model)


def _run_baseline(problem: ScheduleProblem, name: str, forced: Ints, clock: Clock) -> ScheduleSolution:
    """If the rule leaves no room for the forced work, it is run again with that work booked in advance."""
    log.info("The baseline %s runs.", name)
    timer, rule = Clock(), BASELINES[name](problem)
    work = build_stop_by_stop(problem, rule, clock)
    if work is None:
        work = build_stop_by_stop(problem, rule, clock, forced)
    assert work is not None
    return ScheduleSolution(build_checked_schedule(problem, work, name, timer.elapsed), work)


def _run_search(
    problem: ScheduleProblem, incumbent: ScheduleIncumbent, method: ScheduleSettings, clock: Clock
) -> PathModel | None:
    model = None
    try:
        with suppress(OutOfTime), clock.governing():
            model = PathModel(problem)
            search = ScheduleSearch(model, incumbent, method.solver)
            search.start(clock)
            search.run(Clock(parent=clock))
            if method.gap is None and incumbent.is_within_gap:
                log.info("The default gap is met. Up to %g s more go to a proof.", POLISHING_SECONDS)
                incumbent.gap, polishing = 0.0, Clock(POLISHING_SECONDS, clock)
                with polishing.governing():
                    search.run(polishing)
    except UnsupportedProblem as reason:
        asked, advice = spell("solver", method.solver), spell("solver", AUTO)
        raise InputError(f"{asked} cannot take this problem: {reason}. Use {advice}.") from None
    return model
