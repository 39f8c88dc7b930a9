"""`simulate`."""

from collections.abc import Sequence
from typing import Any, overload

from pmopt.api.arguments import Range, keywords, optional, workers_for
from pmopt.api.assumptions import with_assumptions
from pmopt.api.inputs import Source, as_instance
from pmopt.api.needs import SIMULATION
from pmopt.api.results import ResultOfInstance
from pmopt.api.schedule_simulation import Saved, ScheduleSimulation, simulate_saved_schedule
from pmopt.errors import InputError
from pmopt.plant import situation
from pmopt.plant.instance import Instance
from pmopt.plant.values import (
    COUNT,
    MONEY,
    POSITIVE_COUNT,
    POSITIVE_TIME,
    TIME,
    Keyword,
    argument,
)
from pmopt.report.blocks import Report
from pmopt.report.content.simulation import SimulationReport
from pmopt.runtime.caller import spell
from pmopt.runtime.clock import Clock
from pmopt.simulation.model import POLICIES, RunSettings
from pmopt.studies.crew import CrewSearch, CrewStudy, Design
from pmopt.studies.executor import Progress, no_progress
from pmopt.studies.ranges import grid_of

LARGEST_DEFAULT_CREW = 8


class SimulationResult(CrewStudy, ResultOfInstance):
    """Has `best_crew`, `best`, `is_clear`, `rows`, `runs`, `assumptions` and `warnings`."""

    def _report(self) -> Report:
        return SimulationReport(self)


@overload
def simulate(
    instance: "Instance | Source", *, schedule: None = None, **settings: Any
) -> SimulationResult: ...


@overload
def simulate(instance: "Instance | Source", *, schedule: Saved, **settings: Any) -> ScheduleSimulation: ...


def simulate(  # type: ignore[misc]  # The overloads only tell the two results apart.
    instance: "Instance | Source",
    *,
    schedule: "Saved | None" = None,
    crew: Range | None = None,
    policy: str | Sequence[str] = "cmp",
    min_age: Range | None = None,
    runs: int = 2000,
    seed: int = 0,
    horizon: float | str | None = None,
    crew_cost: float | str | None = None,
    repair: str | None = None,
    pm_model: str = "proportional",
    hidden: bool = False,
    instant_repair: bool = False,
    precision: bool = False,
    max_runs: int = 200_000,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> SimulationResult | ScheduleSimulation:
    """Simulated cost for each crew size, policy and least age for PM, on common random numbers.

    With `precision`, runs are doubled until the best row is clear, up to `max_runs`.
    One seed gives the same numbers whatever the `workers` or Dask `scheduler`.
    With a `schedule`, which is a result of `schedule` or its saved JSON, that schedule is played instead.
    """
    instance = as_instance(instance)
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
    instance = with_assumptions(
        instance, [SIMULATION], is_plan=False, also=["repair_time"] * (not instant_repair)
    )
    units = instance.units
    horizon = optional("horizon", POSITIVE_TIME.within(units), horizon) or instance.horizon
    if horizon is None:
        raise InputError(
            f"{instance.source}: the simulation needs a `horizon`. Add it under `simulation`, "
            f"or pass {spell('horizon')}."
        )
    is_minimal = (
        argument("repair", situation.KEYS["repair"], repair or instance.situation.repair) == "minimal"
    )
    is_linear = argument("pm_model", Keyword("proportional", "linear"), pm_model) == "linear"
    design = Design(
        crews=grid_of(
            "crew", (0, min(len(instance.ids) - 1, LARGEST_DEFAULT_CREW)) if crew is None else crew, COUNT
        ),
        policies=keywords("policy", policy, POLICIES),
        min_ages=[None] if min_age is None else grid_of("min_age", min_age, TIME.within(units)),
        conduct=RunSettings(float(horizon), is_minimal, is_linear, bool(hidden)),
        instant_repair=instant_repair,
        crew_cost=instance.crew_cost
        if crew_cost is None
        else argument("crew_cost", MONEY.within(units), crew_cost),
        runs=runs,
        most_runs=int(argument("max_runs", POSITIVE_COUNT, max_runs)) if precision else runs,
        seed=seed,
    )
    clock = Clock()
    with clock.stopping_on_interrupt():
        return SimulationResult(
            **vars(CrewSearch(instance, design).study(workers_for(workers, scheduler), clock, progress))
        )
