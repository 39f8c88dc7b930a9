"""Schedules, each beside the plain path model in CBC."""

import resource
import sys
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

import pmopt
from benchmarks import schedule_cases
from benchmarks.common import Row, data_set, require, timed
from benchmarks.schedule_cases import Case
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.coupling import prices_of
from pmopt.scheduling.paths.building import Layout
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.solvers import cbc
from pmopt.solvers.model import LinearModel

# For each public case, CBC gets the time that the target gives pmopt.
COVERAGE_SECONDS, REPLACEMENT_SECONDS = 300 / 240, 3


class Plain(NamedTuple):
    """The true value of CBC's schedule, and whether it solved its own model."""

    value: float | None
    is_solved: bool
    seconds: float

    def __str__(self) -> str:
        found = "no schedule" if self.value is None else f"{self.value:,.0f}"
        return f"plain CBC {found} in {self.seconds:.0f} s{'' if self.is_solved else ', unfinished'}"


def _plain_model(case: Case, seconds: float) -> Plain:
    """A binary for each arc and stop. Downtime is linearised by Birnbaum values, so it gives no bound."""
    clock = Clock(seconds)
    problem: ScheduleProblem = pmopt.schedule(
        case.instance, solver="none", compare=False, **case.arguments
    )._problem
    network, timeline = Layout(problem).network(), problem.timeline
    nodes, alone = network.nodes, problem.forecast.left_alone
    by_period = nodes.losses + (problem.down_prices(alone)[nodes.part] * nodes.outlook.curve).sum(axis=2)
    model = LinearModel()
    for cost in (*network.costs_at(by_period, prices_of(problem).jobs), *problem.stop_costs):
        model.add_variable("", -cost)
    flows, visits, spends = (defaultdict[object, dict[int, int]](dict) for _ in range(3))
    for arc, (tail, head, stop, job, _) in enumerate(zip(*network.arcs, strict=True)):
        flows[tail][arc] = 1
        if job >= 0:
            flows[head][arc], spends[stop][arc] = -1, round(problem.rules.cost[job])
            visits[stop, nodes.part[tail]] |= {arc: 1, len(network) + stop: -1}
    for node, terms in flows.items():
        model.require("path", terms, node in range(network.size), is_equality=True)
    for terms in visits.values():
        model.require("stop", terms, 0)
    for number, stop in enumerate(timeline.stops):
        if stop.budget is not None:
            model.require("budget", spends[number], int(stop.budget))
    model.require("stops", dict.fromkeys(range(len(network), len(model.upper)), 1), timeline.most_stops)
    values, _, is_solved = cbc.solve(model, clock, 0.0)
    work = None if values is None else network.work_of(np.flatnonzero(values[: len(network)]))
    return Plain(None if work is None else problem.evaluate(work).loss, is_solved, clock.elapsed)


def _measured(case: Case, seconds: float) -> tuple[float, float, float, float]:
    """Value, gap, seconds and the process's peak memory in megabytes."""
    result, took = timed(pmopt.schedule, case.instance, time_limit=seconds - 1, **case.arguments)
    plan, peak = result.plan, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        plan.value,
        1 - (plan.bound or 0) / plan.value,
        took,
        peak / (2**20 if sys.platform == "darwin" else 2**10),
    )


def plants() -> Iterator[Row]:
    for case, seconds, gap, ceiling, target in (
        (
            schedule_cases.waterworks(10, 30_000),
            20,
            0.001,
            750_117,
            "750,117 or less, within 0.1%, in 20 s",
        ),
        (schedule_cases.waterworks(20, 15_000), 60, 0.01, np.inf, "Within 1% in 60 s"),
        (schedule_cases.many_waterworks(1000), 120, 0.005, np.inf, "Within 0.5% in 120 s, under 2 GB"),
    ):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            value, reached, took, megabytes = fresh.submit(_measured, case, seconds).result()
        plain = _plain_model(case, seconds)
        require(
            plain.value is None or plain.value >= value * (1 - reached) * (1 - 1e-9),
            f"the bound on {case.name}",
        )
        measured = f"{value:,.0f}, within {reached:.2%}, in {took:.0f} s and {megabytes:,.0f} MB; {plain}"
        yield Row(
            f"Schedule: {case.name}",
            measured,
            target,
            value <= ceiling and reached <= gap and took <= seconds and megabytes < 2048,
        )


def _keep_a_core_busy(seconds: float) -> None:
    clock = Clock(seconds)
    while not clock.expired:
        pass


def busy_machine() -> Iterator[Row]:
    case, context, seconds = schedule_cases.many_waterworks(1000), get_context("spawn"), 120

    def measured() -> tuple[float, float]:
        with ProcessPoolExecutor(1, context) as fresh:
            return fresh.submit(_measured, case, seconds).result()[1:3]

    _, idle = measured()
    (rival := context.Process(target=_keep_a_core_busy, args=(2 * seconds,))).start()
    try:
        reached, busy = measured()
    finally:
        rival.kill()
    yield Row(
        f"Schedule: {case.name}, beside a busy process",
        f"Within {reached:.2%}, in {busy / idle:.2f} times its time on an idle machine",
        "Within 0.5%, in 1.25 times",
        reached <= 0.005 and busy <= 1.25 * idle,
    )


def _proven(cases: list[Case], plain_seconds: float) -> tuple[list[float], str]:
    """The seconds that each took to prove, and how the plain model did."""
    times, plains = [], []
    for case in cases:
        result, seconds = timed(pmopt.schedule, case.instance, gap=0, **case.arguments)
        plain = _plain_model(case, plain_seconds)
        expected = plain.value if case.optimum is None and plain.is_solved else case.optimum
        require(result.plan.status == "optimal" and expected in (None, result.plan.value), case.name)
        times.append(seconds)
        plains.append(plain)
    solved, total = sum(plain.is_solved for plain in plains), sum(plain.seconds for plain in plains)
    return times, f"plain CBC proves {solved} in {total:,.0f} s, at {plain_seconds} s each at most"


def coverage() -> Iterator[Row]:
    times, plain = _proven(schedule_cases.coverage_cases(data_set("schedules")), COVERAGE_SECONDS)
    measured = f"All proven in {sum(times):.0f} s, the slowest in {max(times):.1f} s; {plain}"
    yield Row(f"{len(times)} schedules with a limit on stops", measured, "All in 300 s", sum(times) <= 300)


def replacement() -> Iterator[Row]:
    times, plain = _proven(schedule_cases.replacement_cases(data_set("schedules")), REPLACEMENT_SECONDS)
    measured = f"All proven, the slowest in {max(times):.1f} s; {plain}"
    yield Row(f"{len(times)} opportunistic replacement problems", measured, "Each in 3 s", max(times) <= 3)
