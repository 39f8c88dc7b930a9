"""Which crew size gives the lowest simulated cost."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import InputError, spell
from pmopt.plant.instance import Instance
from pmopt.runtime import limits
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import log, step
from pmopt.selection.problem.amounts import format_amount
from pmopt.simulation import bounds
from pmopt.simulation.events import REPAIR_COST, TALLIES, Strategies, is_ready, simulate_runs
from pmopt.simulation.model import POLICIES, TUNED, Plant, RunSettings, plant_of
from pmopt.simulation.tuning import Tuning, no_thresholds, tune_thresholds
from pmopt.studies.executor import Progress, WorkerDied, Workers

Result = TypeVar("Result")

# The standard errors by which the best row must lead. Testing after every doubling needs a wider margin.
CLEAR, CLEAR_WHEN_REPEATED = 1.96, 3.0
CHUNK_STEPS, CHUNK_RUNS = 3e7, 2000
STEPS_PER_SECOND = 3e8


class Estimate(NamedTuple):
    """A simulated figure.

    Attributes:
        mean: Its mean over the runs.
        se: The standard error of that mean.
    """

    mean: float
    se: float


class Threshold(NamedTuple):
    """The tuned rule for one part.

    Attributes:
        id: The part.
        running: The age from which it gets PM while the system runs, or None for never.
        stopped: The age from which it gets PM while the system is stopped, or None for never.
        closing: It gets no PM within this time of the horizon.
    """

    id: str
    running: float | None
    stopped: float | None
    closing: float


@dataclass(frozen=True)
class CrewRow:
    """The simulated figures of one policy, least age and crew size. Each estimate is a mean per run.

    Attributes:
        crew: The most parts that are maintained at a failure.
        policy: The rule that picks them.
        min_age: The least age for PM, if one was given.
        component_failures: The number of failures of parts.
        system_failures: The number of failures of the system.
        pm_actions: The number of PM jobs.
        availability: The share of time that the system works.
        cost: The total cost.
        cost_parts: Its parts: "crew", "repair", "system" and "pm", and "tests" if proof tests cost anything.
        cost_above_best: Its difference from the best row's cost, over the same random numbers.
        pm_bounds: Wu's bounds on the number of PM jobs (Eq 6 or 7), where their assumptions hold.
        thresholds: Under the policy `tuned`, the rule for each part that ever gets PM.
    """

    crew: int
    policy: str
    min_age: float | None
    component_failures: Estimate
    system_failures: Estimate
    pm_actions: Estimate
    availability: Estimate
    cost: Estimate
    cost_parts: Mapping[str, Estimate]
    cost_above_best: Estimate
    pm_bounds: tuple[float, float] | None
    thresholds: tuple[Threshold, ...] | None = None


@dataclass(frozen=True, repr=False)
class CrewStudy:
    """The data of a `SimulationResult`, which describes each field."""

    instance: Instance
    rows: tuple[CrewRow, ...]
    best: CrewRow
    runner_up: CrewRow | None
    is_clear: bool
    runs: int
    seed: int
    _settings: RunSettings
    warnings: tuple[str, ...]

    @property
    def best_crew(self) -> int:
        return self.best.crew


class Design(NamedTuple):
    """What to compare. Past `runs`, more are added until the best is clear, up to `most_runs`."""

    crews: Sequence[int]
    policies: Sequence[str]
    min_ages: Sequence[float | None]
    settings: RunSettings
    instant_repair: bool
    crew_cost: float
    runs: int
    most_runs: int
    seed: int


class Moments(NamedTuple):
    """Means and sums of squared deviations, of each row's tallies and of each pair's difference in cost."""

    runs: int
    mean: Floats
    squares: Floats
    pair_squares: Floats

    def merge(self, other: "Moments") -> "Moments":
        """Chan's formula for pooling the variances of two samples."""
        runs, shift = self.runs + other.runs, other.mean - self.mean
        weight = self.runs * other.runs / runs
        pair_shift = shift[:, -1, None] - shift[:, -1]
        mean = self.mean + shift * (other.runs / runs)
        squares = self.squares + other.squares + weight * shift**2
        return Moments(runs, mean, squares, self.pair_squares + other.pair_squares + weight * pair_shift**2)

    def errors(self, squares: Floats) -> Floats:
        if self.runs == 1:
            return np.full_like(squares, np.nan)
        return np.sqrt(squares / (self.runs * (self.runs - 1)))


class Chunk(NamedTuple):
    plant: Plant
    strategies: Strategies
    seed: int
    first: int
    runs: int


def run_chunk(chunk: Chunk) -> Moments:
    tallies = simulate_runs(*chunk)
    tallies = np.concatenate((tallies, tallies[:, :, REPAIR_COST:].sum(axis=2, keepdims=True)), axis=2)
    mean = tallies.mean(axis=0)
    deviations = tallies - mean
    costs = deviations[:, :, -1]
    pairs = np.array([((costs - costs[:, [row]]) ** 2).sum(axis=0) for row in range(costs.shape[1])])
    return Moments(chunk.runs, mean, (deviations**2).sum(axis=0), pairs)


class _TuningTask(NamedTuple):
    row: int
    tuning: Tuning
    clock: Clock


def run_tuning(task: _TuningTask) -> Floats | None:
    try:
        return tune_thresholds(task.tuning, task.clock)
    except OutOfTime:
        return None


def _alive(result: Result | WorkerDied) -> Result:
    if isinstance(result, WorkerDied):
        raise InputError(
            f"{spell('scheduler')}: the cluster's workers keep dying on this simulation. Check their logs."
        )
    return result


def _with_outages_priced(instance: Instance) -> Instance:
    """An outage costs the `system_cost` of the part behind it, or for lack of one, `outage_cost`."""
    components = instance.components
    unpriced = np.flatnonzero(np.isnan(components.numbers["system_cost"])).tolist()
    if not instance.outage_cost or not unpriced:
        return instance
    ids = components.listed(unpriced)
    lack = f"`system_cost` is missing for {ids}"
    if len(unpriced) == len(components):
        lack = "No component has a `system_cost`"
    assumption = (
        f"{lack}, so each system failure that such a part causes is charged the `outage_cost` of "
        f"{format_amount(instance.outage_cost)}. Give a `system_cost`, which may be 0, to change that."
    )
    numbers = {**components.numbers, "system_cost": components.given("system_cost", instance.outage_cost)}
    priced = replace(components, numbers=numbers)
    return replace(instance, components=priced, assumptions=(*instance.assumptions, assumption))


class CrewSearch:
    def __init__(self, instance: Instance, design: Design) -> None:
        self._instance = instance = _with_outages_priced(instance)
        self._design = design
        if len(design.policies) * len(design.min_ages) * len(design.crews) > limits.SIMULATION_ROWS:
            raise InputError(
                "These policies, crews and thresholds are past the limit of "
                f"{limits.SIMULATION_ROWS} rows. Compare fewer."
            )
        self._rows = list(itertools.product(design.policies, design.min_ages, design.crews))
        self._plant = plant_of(instance, design.settings, set(design.policies), design.instant_repair)
        self._strategies = Strategies(
            np.array([POLICIES.index(policy) for policy, _, _ in self._rows], dtype=np.int64),
            np.array([crew for *_, crew in self._rows], dtype=np.int64),
            np.array([instance.components.given("min_age", min_age or 0.0) for _, min_age, _ in self._rows]),
        )
        self._crew_costs = design.crew_cost * self._strategies.crew
        self._test_cost = float(instance.proof_tests.costs_over(design.settings.horizon).sum())
        failures = bounds.failures_per_run(self._plant)
        self._steps = bounds.steps_per_run(self._plant, self._strategies, failures)
        all_steps = self._steps * design.runs
        if not (self._steps <= limits.SIMULATION_STEPS_PER_RUN and all_steps <= limits.SIMULATION_STEPS):
            hours = all_steps / STEPS_PER_SECOND / 3600
            raise InputError(
                "This simulation is too long: "
                f"about {failures:.2g} failures in each of {design.runs:,} runs of "
                f"{len(self._rows)} rows, or an estimated {hours:.2g} hours on one core. The limits are "
                f"{limits.SIMULATION_STEPS_PER_RUN:.0e} steps a run and "
                f"{limits.SIMULATION_STEPS:.0e} in all. "
                f"Shorten {spell('horizon')}, or use fewer runs or rows."
            )

    def study(self, workers: Workers, clock: Clock, progress: Progress) -> CrewStudy:
        design = self._design
        most_runs = min(design.most_runs, int(limits.SIMULATION_STEPS / self._steps))
        total: Moments | None = None
        wanted = design.runs
        if workers.scheduler is None and not is_ready(self._plant, self._strategies, clock):
            raise KeyboardInterrupt
        if "tuned" in design.policies:
            self._tune(workers, clock, progress)
        while True:
            log.info("Simulating %d rows, up to run %d.", len(self._rows), wanted)
            for moments in self._in_order(total.runs if total else 0, wanted, workers, clock):
                total = moments if total is None else total.merge(moments)
                progress(total.runs, wanted)
            if total is None:
                raise KeyboardInterrupt
            if clock.expired or wanted >= most_runs or self._contest(total)[2] >= CLEAR_WHEN_REPEATED:
                return self._summary(total, wanted)
            wanted = min(2 * wanted, most_runs)

    @step("tuning the thresholds")
    def _tune(self, workers: Workers, clock: Clock, progress: Progress) -> None:
        """Each row is tuned alone, so its rule does not depend on which others are asked for."""
        policies, crews, min_ages, _ = self._strategies
        thresholds = np.array([no_thresholds(len(self._instance.ids))] * len(self._rows))
        tasks = [
            _TuningTask(row, Tuning(self._plant, int(crews[row]), min_ages[row], self._design.seed), clock)
            for row in np.flatnonzero((policies == TUNED) & (crews > 0)).tolist()
        ]
        for done, (task, found) in enumerate(workers.spread(run_tuning, tasks, clock, frees_gil=True), 1):
            if found is not None:
                thresholds[task.row] = _alive(found)
                progress(done, len(tasks))
        if clock.expired:
            raise KeyboardInterrupt
        self._strategies = self._strategies._replace(thresholds=thresholds)

    def _thresholds(self, row: int) -> tuple[Threshold, ...]:
        def finite(age: float) -> float | None:
            return age if age < math.inf else None

        by_part = zip(self._instance.ids, *self._strategies.thresholds[row].tolist(), strict=True)
        return tuple(
            Threshold(name, finite(running), finite(stopped), closing)
            for name, running, stopped, closing in by_part
            if min(running, stopped) < math.inf
        )

    def _in_order(self, first: int, end: int, workers: Workers, clock: Clock) -> Iterator[Moments]:
        """Chunks are cut and joined the same way whatever the workers, so the sums agree to the last bit."""
        size = int(min(max(CHUNK_STEPS / self._steps, 1), CHUNK_RUNS))
        chunks = (
            Chunk(self._plant, self._strategies, self._design.seed, start, min(size, end - start))
            for start in range(first, end, size)
        )
        waiting: dict[int, Moments] = {}
        for chunk, moments in workers.spread(run_chunk, chunks, clock, frees_gil=True):
            waiting[chunk.first] = _alive(moments)
            while first in waiting:
                yield waiting.pop(first)
                first += size

    def _contest(self, total: Moments) -> tuple[int, int | None, float]:
        """The cheapest row, its closest rival, and its least lead over any row in standard errors."""
        costs = total.mean[:, -1] + self._crew_costs
        best, *others = np.lexsort((self._strategies.crew, costs)).tolist()
        errors = total.errors(total.pair_squares)[best]
        others = [row for row in others if costs[row] > costs[best] or total.pair_squares[best, row] > 0]
        leads = [(costs[row] - costs[best]) / errors[row] if errors[row] else math.inf for row in others]
        if not others:
            return best, None, math.inf
        closest = int(np.argmin(np.nan_to_num(leads, nan=0.0)))
        rival = others[0] if leads[closest] >= CLEAR else others[closest]
        return best, rival, float(np.nan_to_num(leads[closest], nan=0.0))

    def _summary(self, total: Moments, wanted: int) -> CrewStudy:
        plant, design = self._plant, self._design
        best, runner_up, lead = self._contest(total)
        errors, pair_errors = total.errors(total.squares), total.errors(total.pair_squares)[best]
        costs = total.mean[:, -1] + self._crew_costs + self._test_cost
        assumption = bounds.why_no_bounds(plant)
        bounded = () if assumption else design.policies
        fewest = {policy: bounds.fewest_maintained(plant, POLICIES.index(policy)) for policy in bounded}
        rows = []
        for row, (policy, min_age, crew) in enumerate(self._rows):
            tallies = {
                name: Estimate(float(total.mean[row, i]), float(errors[row, i]))
                for i, name in enumerate(TALLIES)
            }
            parts = {name: tallies.pop(f"{name}_cost") for name in ("repair", "system", "pm")}
            parts |= {"tests": Estimate(self._test_cost, 0.0)} if self._test_cost else {}
            rows.append(
                CrewRow(
                    crew,
                    policy,
                    min_age,
                    **tallies,
                    cost=Estimate(float(costs[row]), float(errors[row, -1])),
                    cost_parts={"crew": Estimate(float(self._crew_costs[row]), 0.0), **parts},
                    cost_above_best=Estimate(float(costs[row] - costs[best]), float(pair_errors[row])),
                    pm_bounds=None
                    if assumption
                    else bounds.pm_bounds(plant, crew, fewest[policy], self._strategies.min_ages[row]),
                    thresholds=self._thresholds(row) if policy == "tuned" else None,
                )
            )
        warnings = list(self._instance.notes)
        if total.runs < wanted:
            warnings.append(
                f"Interrupted: these figures are from the {total.runs:,} runs finished, of {wanted:,}."
            )
        if lead < CLEAR:
            advice = f"Add {spell('precision', True)}, or more {spell('runs')},"
            if design.most_runs > design.runs:
                advice = f"Raise {spell('max_runs')}"
            warnings.append(
                f"The best row cannot be told from the runner-up after {total.runs:,} runs. "
                f"{advice} to settle it."
            )
        if not costs.any():
            warnings.append(
                "Every cost is 0, so no crew can pay for itself. Give `repair_cost` or `system_cost`."
            )
        if assumption:
            warnings.append(
                f"No limits on the number of PM actions are shown, as their theory assumes {assumption}."
            )
        second = None if runner_up is None else rows[runner_up]
        return CrewStudy(
            self._instance,
            tuple(rows),
            rows[best],
            second,
            lead >= CLEAR,
            total.runs,
            design.seed,
            design.settings,
            tuple(warnings),
        )
