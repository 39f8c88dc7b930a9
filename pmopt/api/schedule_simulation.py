"""`simulate` on a saved schedule, or on a saved plan for one stop."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pmopt.api.assumptions import with_assumptions
from pmopt.api.planning import SolveResult
from pmopt.api.results import ResultOfInstance
from pmopt.api.scheduling import ScheduleResult
from pmopt.api.timelines import TimelineReader
from pmopt.arrays import Ints
from pmopt.errors import InputError, caller_style, listed, quoted, spell, suggestion
from pmopt.files.formats.decoding import decode, read_bytes
from pmopt.plant.instance import Instance
from pmopt.plant.proof_tests.aim import aimed_at, default_objective, with_chosen_intervals, without_intervals
from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS
from pmopt.report.content.cost_distribution import CostDistributionReport
from pmopt.runtime.clock import Clock
from pmopt.scheduling.problem.problem import TOTAL_COST, ScheduleProblem, with_lives
from pmopt.scheduling.problem.rules import ScheduleRules
from pmopt.studies.cost_distribution import CostDistribution, simulate_cost_distribution
from pmopt.studies.executor import Progress

Saved: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | ScheduleResult | SolveResult"
# A schedule is simulated in the state of the plant that it was made for.
_STATE = ("time", "today", "failed", "out_of_service", "repair", "standby")
_LIMITS = ("budget", "hours", "crew", "window", "shutdown", "people", "must", "skip", "nearby")


class ScheduleSimulation(CostDistribution, ResultOfInstance):
    """The answer of `simulate` with a schedule or a plan. Each estimate is an undiscounted mean per run.

    Attributes:
        instance: The plant, in the state that the schedule was made for.
        cost: The total cost.
        cost_parts: Its parts: "pm", "stops", "repair", "system", "downtime" and "own_downtime", and "tests"
            if proof tests cost anything.
        cost_percentiles: The total cost at each percentile, from "5" to "99".
        computed_cost: The cost that the schedule expected, or None if that is unknown or does not compare.
        availability: The share of time that the system works.
        computed_availability: The share that the schedule expected, or None as for `computed_cost`.
        downtime: The time for which the system is down.
        component_failures: The number of failures of parts.
        system_failures: The number of failures of the system.
        pm_actions: The number of jobs in the schedule.
        horizon: The length of a run.
        runs: The number of runs that finished.
        seed: The seed of the random numbers.
        assumptions: A sentence for each guess that could change the answer.
        warnings: What else to know before acting on the answer.
    """

    _report_type = CostDistributionReport


def simulate_saved_schedule(
    instance: Instance,
    saved: Saved,
    horizon: object,
    runs: int,
    seed: int,
    is_instant: bool,
    progress: Progress,
) -> ScheduleSimulation:
    data, place = _load(saved)
    instance, said, is_as_planned = _as_planned(_as_tested(instance, data, place), data, place)
    if data["plan"].get("test_intervals"):
        said.append("The tests are done at the intervals that the saved plan chose, starting now.")
    if "stops" not in data["plan"]:
        said += _of_unknown_downtime_cost(instance, data)
        data = _as_one_stop(instance, data, place, horizon)
    stops = data["plan"]["stops"]
    rows = [{"time": stop.get("time"), "cost": stop.get("stop_cost")} for stop in stops]
    if all(row["cost"] is None for row in rows):
        rows = _with_own_costs(instance, rows)
    keys = {"stops": rows, "horizon": data.get("horizon") if horizon is None else horizon}
    timeline = replace(TimelineReader(instance, keys).timeline(), total_budget=None, max_stops=None)
    also = [] if is_instant else ["repair_time"]
    objective = PFD if instance.situation.objective == PFD else TOTAL_COST
    request = with_assumptions(instance, [objective], is_plan=False, also=also)
    instance = replace(instance, request_assumptions=(*request.request_assumptions, *said))
    if not isinstance(saved, Mapping | ScheduleResult | SolveResult):
        instance = replace(instance, input_files=(*instance.input_files, str(Path(saved).resolve())))
    rules = ScheduleRules(with_lives(instance, needs_none=False), timeline, "the simulation")
    rules.refuse_unknown_wear()
    work = _work(rules, stops, place)
    with (clock := Clock()).stopping_on_interrupt():
        spread = simulate_cost_distribution(rules, work, runs, seed, is_instant, clock, progress)
    spread = replace(spread, instance=instance)
    if horizon is None and is_as_planned:
        cost = _computed_cost(rules, work, data, is_instant)
        availability = None if is_instant else _number(data["plan"].get("availability"))
        spread = replace(spread, computed_cost=cost, computed_availability=availability)
    return ScheduleSimulation(**vars(spread))


def _load(saved: Saved) -> tuple[Mapping[str, Any], str]:
    data: Any = saved
    place = spell("schedule")
    if isinstance(saved, ScheduleResult | SolveResult):
        data = saved.to_dict()
    elif not isinstance(saved, Mapping):
        place = str(saved)
        try:
            data = json.loads(decode(read_bytes(Path(saved)), place, None, []))
        except (json.JSONDecodeError, RecursionError):
            data = None
    plan = data.get("plan") if isinstance(data, Mapping) else None
    stops = plan.get("stops", [plan]) if isinstance(plan, Mapping) else None
    if not isinstance(stops, list) or not all(
        isinstance(stop, Mapping) and isinstance(stop.get("actions"), Mapping) for stop in stops
    ):
        saving = caller_style().saving
        raise InputError(
            f"{place}: this is not a saved schedule or plan. Write one with "
            f"{saving('schedule', 'FILE.json')} or {saving('solve', 'FILE.json')}."
        )
    return data, place


def _situation(data: Mapping[str, Any]) -> Mapping[str, Any]:
    return data["situation"] if isinstance(data.get("situation"), Mapping) else {}


def _as_one_stop(instance: Instance, data: Mapping[str, Any], place: str, horizon: object) -> dict[str, Any]:
    """A plan of `solve` as a schedule with one stop, which is now and costs nothing."""
    mission = _situation(data).get("mission", instance.situation.mission)
    if horizon is None and not mission:
        raise InputError(
            f"{place}: this plan has no `mission`, so the length of a run is not known. "
            f"Pass {spell('horizon')}."
        )
    stop = {"time": 0, "stop_cost": 0, "actions": data["plan"]["actions"]}
    return {**data, "horizon": mission, "plan": {**data["plan"], "stops": [stop]}}


def _of_unknown_downtime_cost(instance: Instance, data: Mapping[str, Any]) -> list[str]:
    if data.get("objective") != TOTAL_COST or "downtime_cost" in data or instance.is_given("downtime_cost"):
        return []
    taken = "the instance's is taken" if instance.downtime_cost else "downtime is taken to cost nothing"
    return [
        f"The saved plan does not state its `downtime_cost`, so {taken}. "
        f"If it was made for another, pass {spell('downtime_cost')}."
    ]


def _as_tested(instance: Instance, data: Mapping[str, Any], place: str) -> Instance:
    """The plant as the plan's objective read it, with the intervals that the plan chose."""
    objective = data.get("objective") or default_objective(instance)
    chosen = data["plan"].get("test_intervals")
    today = instance.at(test_intervals=None) if chosen else without_intervals(instance)
    instance = aimed_at(
        replace(today, flagged=instance.flagged), objective if objective in WITH_REPAIRS else TOTAL_COST
    )
    if not chosen:
        return instance
    if not (isinstance(chosen, Mapping) and all((_number(each) or 0) > 0 for each in chosen.values())):
        raise InputError(f"{place}: `test_intervals` must give each id a number above 0. Correct it.")
    intervals = np.full(len(instance.ids), np.nan)
    for name, interval in chosen.items():
        intervals[instance.components.row_of(name, place)] = interval
    instance = with_chosen_intervals(instance, intervals)
    if len(untested := np.flatnonzero(~np.isnan(intervals) & ~instance.proof_tests.is_tested)):
        raise InputError(
            f"{place}: this plan sets the tests of {instance.components.listed(untested)}, whose failures "
            f"are not hidden in {instance.source}. Give the files and flags that it was made from."
        )
    return instance


def _as_planned(instance: Instance, data: Mapping[str, Any], place: str) -> tuple[Instance, list[str], bool]:
    """Put the instance in the schedule's state, except for the keys that the caller has set.

    Also returns the sentences that say so, and whether the state is still that of the schedule.
    """
    for key in ("time_unit", "currency"):
        if data.get(key) and data[key] != getattr(instance, key):
            raise InputError(
                f"{place}: this schedule is in {quoted(data[key])}, and {instance.source} is not. "
                "Give the files and flags that it was made from."
            )
    situation = _situation(data)
    saved = {key: situation[key] for key in _STATE if key in situation}
    saved |= {key: data[key] for key in ("today", "downtime_cost") if data.get(key) is not None}
    state = {key: value for key, value in saved.items() if key not in instance.flagged}
    planned, as_saved = instance.at(**state), instance.at(**{"standby": None} | saved)
    is_as_planned = all(
        _value(planned, key) == _value(as_saved, key)
        for key in ("standby", *(key for key in saved if saved[key] is not None))
    )
    changed = [f"`{key}`" for key in state if _value(planned, key) != _value(instance, key)]
    said = [f"Taken from the saved schedule: {listed(changed)}."] if changed else []
    if instance.outage_cost:
        said.append("`outage_cost` is not charged in a schedule.")
    return replace(planned.at(**dict.fromkeys(_LIMITS)), flagged=instance.flagged), said, is_as_planned


def _value(instance: Instance, key: str) -> object:
    if key == "standby":  # Two settings may come to the same, as "hot" and none often do.
        return instance.standby.groups, instance.standby.dormancy.tolist()
    return getattr(instance if key == "downtime_cost" else instance.situation, key)


def _with_own_costs(instance: Instance, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For a schedule written by hand, each stop costs what the instance says."""
    if not instance.schedule_keys.stops:
        return [{"time": row["time"]} for row in rows]
    own = {stop.time: stop.cost for stop in TimelineReader(instance, {"horizon": 1e99}).timeline().stops}
    return [{"time": row["time"], "cost": own.get(row["time"])} for row in rows]


def _work(rules: ScheduleRules, stops: list[Mapping[str, Any]], place: str) -> Ints:
    work = rules.no_work()
    for number, stop in enumerate(stops):
        where = f"{place}, stop {number + 1}"
        for name, action in stop["actions"].items():
            part = rules.context.components.row_of(name, where)
            jobs = rules.jobs_named(part, is_first=bool((work[:number, part] < 0).all()))
            if str(action) not in jobs:
                raise InputError(
                    f"{where}: {name} has no action {quoted(action)} there. {suggestion(str(action), jobs)}"
                )
            work[number, part] = jobs[str(action)]
    return work


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) else None


def _computed_cost(
    rules: ScheduleRules, work: Ints, data: Mapping[str, Any], is_instant: bool
) -> float | None:
    """The plan's own expected cost, undiscounted. If repairs are instant, its failures are counted again."""
    plan = data["plan"]
    if data.get("objective") != TOTAL_COST:
        return None
    if is_instant:
        return _cost_with_instant_repairs(rules, work)
    if "periods" not in plan:
        return _number(plan.get("value"))
    try:
        paid = sum(stop["cost"] + stop["stop_cost"] for stop in plan["stops"])
        paid += sum(each.get("test_cost", 0) for each in plan["periods"])
        return float(paid + sum(each["repair_cost"] + each["downtime_cost"] for each in plan["periods"]))
    except (AttributeError, KeyError, TypeError):
        return None


def _cost_with_instant_repairs(rules: ScheduleRules, work: Ints) -> float | None:
    """A part then never stands still, and so it fails a little more often than the plan expects."""
    instance = rules.context.instance
    instant = replace(instance, components=instance.components.with_instant_repairs())
    try:
        problem = ScheduleProblem(instant, replace(rules.timeline, discount=0.0), TOTAL_COST, None)
        return problem.evaluate(work).loss
    except InputError:  # The simulation can play plants that the planner refuses.
        return None
