"""Finds the binding limits, by removing each in turn and solving the problem again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pmopt.errors import InputError
from pmopt.runtime.clock import Clock
from pmopt.selection.problem.problem import Problem
from pmopt.selection.solve import PlanSolution, run_solver
from pmopt.turnaround.check import peak_of
from pmopt.turnaround.jobs import EVERYONE

SECONDS_PER_LIMIT = 3.0


@dataclass(frozen=True)
class LimitUse:
    """How much of one limit the plan uses, and whether that limit is binding.

    Attributes:
        name: The limit's key, or for `people` the trade.
        key: The key of the situation that sets it.
        limit: How much there is.
        used: How much the plan uses. For people, it is the most who work at once.
        value_if_lifted: The value of the best plan found without this limit, or None if none was sought.
        cost_if_lifted: What that plan spends.
        is_proven: Whether that plan is proven optimal.
        holds_back: Whether lifting the limit gives a better plan, or None if that is not certain.
    """

    name: str
    key: str
    limit: float
    used: float
    value_if_lifted: float | None = None
    cost_if_lifted: float | None = None
    is_proven: bool = False
    holds_back: bool | None = None


def limit_uses(
    problem: Problem, solved: PlanSolution, clock: Clock | None, gap: float
) -> tuple[LimitUse, ...]:
    """With no clock, it only reports how much of each limit is used."""
    uses = []
    for use, lifted in (*_plain_limits(problem, solved), *_shutdown_limits(problem, solved)):
        if clock is not None and not clock.expired:
            with suppress(InputError):  # Without the limit, the plan may need data that was not given.
                without_it = problem.at(**{use.key: lifted})
                freer = run_solver(without_it, "auto", Clock(SECONDS_PER_LIMIT, clock), gap)
                use = _with_lifted(use, without_it, solved, freer)
        uses.append(use)
    return tuple(uses)


def _plain_limits(problem: Problem, solved: PlanSolution) -> Iterator[tuple[LimitUse, Any]]:
    """Each limit's use, with the value that its key must take to remove the limit."""
    rules, plan = problem.rules, solved.plan
    longest = float(rules.context.actions.duration[rules.actions_of(solved.rows)].max(initial=0))
    used = {"budget": plan.cost, "hours": plan.hours, "crew": len(plan.actions), "window": longest}
    for key, amount in used.items():
        if (limit := getattr(rules.situation, key)) is not None:
            yield LimitUse(key, key, rules.context.window if key == "window" else limit, amount), None


def _shutdown_limits(problem: Problem, solved: PlanSolution) -> Iterator[tuple[LimitUse, Any]]:
    shutdown, people = problem.rules.situation.shutdown, problem.rules.situation.people
    timetable = solved.plan.timetable
    if shutdown is None or timetable is None:
        return

    def busiest(trade: str | None) -> int:
        own = [job for job in timetable if trade in (None, job.trade)]
        arrivals = [(job.start, job.people) for job in own]
        return peak_of(arrivals + [(job.end, -job.people) for job in own])

    yield LimitUse("shutdown", "shutdown", shutdown, max((job.end for job in timetable), default=0.0)), None
    if isinstance(people, int):
        yield LimitUse(EVERYONE, "people", people, busiest(None)), None
    elif people is not None:
        for trade, count in people.items():
            others = {other: number for other, number in people.items() if other != trade}
            yield LimitUse(trade, "people", count, busiest(trade)), others or None


def _with_lifted(use: LimitUse, problem: Problem, solved: PlanSolution, freer: PlanSolution) -> LimitUse:
    objective, own = problem.objective, solved.plan
    is_better = objective.clearly_beats(objective.score(freer.rows), objective.score(solved.rows))
    best, is_proven = freer.plan if is_better else own, freer.plan.status == "optimal"
    holds_back: bool | None = None
    if is_better and own.bound is not None:
        if own.status == "optimal" or objective.shortfall(best.value, own.bound) < 0:
            holds_back = True
    elif not is_better and is_proven:
        holds_back = False
    return replace(
        use, value_if_lifted=best.value, cost_if_lifted=best.cost, is_proven=is_proven, holds_back=holds_back
    )
