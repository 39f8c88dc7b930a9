"""`simulate`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack, overload

import numpy as np

from pmopt.api.arguments import Range, keywords, optional, workers_for
from pmopt.api.assumptions import places_by_cost, with_assumptions
from pmopt.api.inputs import Source, as_instance
from pmopt.api.needs import SIMULATION
from pmopt.api.results import ResultOfInstance
from pmopt.api.schedule_simulation import Saved, ScheduleSimulation, simulate_saved_schedule
from pmopt.errors import InputError, spell
from pmopt.plant.instance import Instance
from pmopt.plant.keywords import Amount, SimulationSituation, Time
from pmopt.plant.proof_tests.aim import without_intervals
from pmopt.plant.situation import KEYS
from pmopt.plant.standby.groups import BY_USAGE, HOT, StandbyGroup
from pmopt.plant.values import COUNT, MONEY, POSITIVE_COUNT, POSITIVE_TIME, TIME, Keyword, argument
from pmopt.report.content.simulation import SimulationReport
from pmopt.runtime.clock import Clock
from pmopt.simulation.model import POLICIES, RunSettings
from pmopt.studies.crew import CrewSearch, CrewStudy, Design
from pmopt.studies.executor import Progress, no_progress
from pmopt.studies.ranges import grid_of

LARGEST_DEFAULT_CREW = 8


class SimulationResult(CrewStudy, ResultOfInstance):
    """The answer of `simulate` without a schedule.

    Attributes:
        instance: The plant, in the situation that was asked about.
        rows: The simulated figures for each policy, least age and crew size.
        best: The row with the lowest mean cost.
        best_crew: The crew size of that row.
        runner_up: Its closest rival, or None if there is no other row.
        is_clear: Whether the best row's lead is too large to be due to chance.
        runs: The number of runs behind each row.
        seed: The seed of the random numbers.
        assumptions: A sentence for each guess that could change the answer.
        warnings: What else to know before acting on the answer.
    """

    _report_type = SimulationReport


class SimulateKeywords(SimulationSituation, total=False):
    """The keywords of `simulate`, for its overloads."""

    crew: Range | None
    policy: str | Sequence[str]
    min_age: Range | None
    runs: int
    seed: int
    horizon: Time
    crew_cost: Amount
    repair: str | None
    pm_model: str
    hidden: bool
    instant_repair: bool
    precision: bool
    max_runs: int
    workers: int
    scheduler: str | None
    progress: Progress


@overload
def simulate(
    instance: "Instance | Source", *, schedule: None = None, **keywords: Unpack[SimulateKeywords]
) -> SimulationResult: ...


@overload
def simulate(
    instance: "Instance | Source", *, schedule: Saved, **keywords: Unpack[SimulateKeywords]
) -> ScheduleSimulation: ...


def simulate(
    instance: "Instance | Source",
    *,
    schedule: "Saved | None" = None,
    crew: Range | None = None,
    policy: str | Sequence[str] = "cmp",
    min_age: Range | None = None,
    runs: int = 2000,
    seed: int = 0,
    horizon: Time = None,
    crew_cost: Amount = None,
    repair: str | None = None,
    pm_model: str = "proportional",
    hidden: bool = False,
    instant_repair: bool = False,
    precision: bool = False,
    max_runs: int = 200_000,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **situation: Unpack[SimulationSituation],
) -> SimulationResult | ScheduleSimulation:
    """Compare crew sizes and PM policies by simulated cost, or simulate a given schedule or plan.

    All rows share their random numbers, and one seed gives the same figures with any number of workers.

    Args:
        instance: An Instance, or one source for `read`.
        schedule: A result of `schedule` or of `solve`, its dict, or the path of its JSON. That work is then
            simulated, and `crew`, `policy`, `min_age`, `crew_cost`, `pm_model`, `hidden` and `precision` do
            not apply.
        crew: The crew sizes to compare, as a range or a list. The default is 0 to 8.
        policy: The names of the rules that pick the parts to maintain at each failure.
        min_age: The least age for PM. A range searches for the best.
        runs: The number of runs.
        seed: The seed of the random numbers.
        horizon: The length of a run. The default is the file's, the schedule's, or the plan's mission.
        crew_cost: The cost of each member of the crew over the horizon. The default is the file's.
        repair: "replace" or "minimal". The default is the situation's.
        pm_model: How imperfect PM lowers a part's age: "proportional" or "linear".
        hidden: Whether failures go unnoticed until the system stops.
        instant_repair: Whether to ignore repair times.
        precision: Whether to keep doubling the runs until the best row is clear.
        max_runs: The most runs for `precision`.
        workers: The number of threads, or 0 for one on each core.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: A function that is told how many runs are done, and how many there are.
        **situation: The keywords of [`Instance.at`][pmopt.Instance.at]. A policy starts from a sound plant,
            and the result's `assumptions` name any of them that play no part.

    Raises:
        InputError: The input or an argument is not valid, or lacks something that the request needs.
    """
    instance = as_instance(instance, situation, simulate)
    runs, seed = int(argument("runs", POSITIVE_COUNT, runs)), int(argument("seed", COUNT, seed))
    if schedule is not None:
        of_crews = {
            "crew": crew is not None,
            "policy": policy != "cmp",
            "min_age": min_age is not None,
            "crew_cost": crew_cost is not None,
            "pm_model": pm_model != "proportional",
            "hidden": hidden,
            "precision": precision,
            "scheduler": scheduler is not None,
        }
        if name := next((name for name, is_given in of_crews.items() if is_given), None):
            raise InputError(f"{spell(name)} has no part in simulating a schedule. Leave it out.")
        instance = instance if repair is None else instance.at(repair=repair)
        return simulate_saved_schedule(instance, schedule, horizon, runs, seed, instant_repair, progress)
    instance = _for_policies(instance, instant_repair)
    units = instance.units
    length = optional("horizon", POSITIVE_TIME.within(units), horizon) or instance.horizon
    if length is None:
        raise InputError(
            f"{instance.source}: the simulation needs a `horizon`. Add it under `simulation`, "
            f"or pass {spell('horizon')}."
        )
    is_minimal = argument("repair", KEYS["repair"], repair or instance.situation.repair) == "minimal"
    is_linear = argument("pm_model", Keyword("proportional", "linear"), pm_model) == "linear"
    default_crews = 0, min(len(instance.ids) - 1, LARGEST_DEFAULT_CREW)
    cost_per_member = optional("crew_cost", MONEY.within(units), crew_cost)
    design = Design(
        crews=grid_of("crew", default_crews if crew is None else crew, COUNT),
        policies=keywords("policy", policy, POLICIES),
        min_ages=[None] if min_age is None else grid_of("min_age", min_age, TIME.within(units)),
        settings=RunSettings(float(length), is_minimal, is_linear, bool(hidden)),
        instant_repair=instant_repair,
        crew_cost=instance.crew_cost if cost_per_member is None else cost_per_member,
        runs=runs,
        most_runs=int(argument("max_runs", POSITIVE_COUNT, max_runs)) if precision else runs,
        seed=seed,
    )
    with (clock := Clock()).stopping_on_interrupt():
        study = CrewSearch(instance, design).study(workers_for(workers, scheduler), clock, progress)
    return SimulationResult(**vars(study))


def _waiting_groups(instance: Instance) -> list[StandbyGroup]:
    """A hot spare is in a group only so that a call finds its hidden failure, which a policy plays too."""
    standby = instance.standby
    waits = (standby.dormancy < 1) | (standby.start_failure > 0)
    return [group for group in standby.groups if waits[group.members].any() or group.lineup.is_rotated]


def _for_policies(instance: Instance, is_instant: bool) -> Instance:
    """A policy runs every part. Spares that wait only by their `usage` are taken as hot."""
    instance = without_intervals(instance)
    standby, said = instance.standby, []
    if groups := _waiting_groups(instance):
        rows = [row for group in groups for train in group.spares for row in train]
        spares, hot = instance.components.listed(rows), instance.at(standby=HOT)
        is_by_usage = all(np.any(standby.reason[group.members] == BY_USAGE) for group in groups)
        if not is_by_usage or standby.start_failure.any() or _waiting_groups(hot):
            raise InputError(
                f"A simulated policy runs every part, but these spares wait or have to start: {spares}. "
                f"Take them as running with {spell('standby', HOT)} and no `dormancy`, or play a saved plan "
                f"with {spell('schedule')}."
            )
        instance = hot
        said.append(
            "A simulated policy cannot make a spare wait, so `standby` is taken as hot, which overstates "
            f"the failures of these spares with a low `usage`: {spares}."
        )
    if places_by_cost(instance):
        said.append(
            "A simulated policy pays no `downtime_cost`, which only decides which parts stop the plant."
        )
    also = [] if is_instant else ["repair_time"]
    instance = with_assumptions(instance, [SIMULATION], is_plan=False, also=also)
    return replace(instance, request_assumptions=(*said, *instance.request_assumptions))
