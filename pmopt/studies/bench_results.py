"""A benchmark's runs, and the figures that sum them up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmopt.plant.instance import Instance

AT_OPTIMUM = 1e-9
# The family of every instance that was not generated.
GIVEN = "given"


@dataclass(frozen=True)
class Run:
    """One solver's result on one instance. A figure is None where it is not known.

    Attributes:
        instance: The instance's name.
        solver: The solver's label.
        status: "optimal", "feasible", "infeasible" or "error".
        value: The objective's value.
        gap: The relative distance from the optimum, or from a bound on it.
        is_gap_proven: Whether that distance is from a proven optimum.
        seconds: The time that the solver took.
        cost: What the plan spends.
        reliability: The plan's reliability over the mission.
        reliability_gap: Its relative distance from the most reliable plan's.
        risk_ratio: The plan's chance of failure, divided by the least that any plan has.
        message: What went wrong, or "".
        family: The family of a generated plant, or "given".
        size: The number of components.
    """

    instance: str
    solver: str
    status: str
    value: float | None
    gap: float | None
    seconds: float | None
    is_gap_proven: bool
    cost: float | None
    reliability: float | None
    reliability_gap: float | None
    risk_ratio: float | None
    message: str
    family: str = GIVEN
    size: int = 0


class Summary(NamedTuple):
    """One solver's results over several instances.

    Attributes:
        solver: The solver's label.
        runs: The number of its runs.
        failures: How many of them ended in an error or an infeasible plan.
        proven: The share that it proved optimal.
        at_optimum: The share that reached the optimum.
        mean_gap: The mean of their gaps.
        worst_gap: The largest of their gaps.
        mean_reliability_gap: The mean of their gaps in reliability.
        median_risk_ratio: The median of their risk ratios.
        median_seconds: The median of their times.
        total_seconds: The sum of their times.
    """

    solver: str
    runs: int
    failures: int
    proven: float
    at_optimum: float
    mean_gap: float | None
    worst_gap: float | None
    mean_reliability_gap: float | None
    median_risk_ratio: float | None
    median_seconds: float | None
    total_seconds: float


@dataclass(frozen=True, repr=False)
class Bench:
    """The data of a `BenchResult`, which describes each field."""

    runs: tuple[Run, ...]
    summary: tuple[Summary, ...]
    is_complete: bool
    warnings: tuple[str, ...]
    assumptions: list[str]
    input_files: tuple[str, ...]
    instances: Mapping[str, Instance]
    by_family: Mapping[str, tuple[Summary, ...]]
    by_size: Mapping[int, tuple[Summary, ...]]


def summary_of(solver: str, runs: Sequence[Run]) -> Summary:
    def known(field: str) -> list[float]:
        return [number for run in runs if (number := getattr(run, field)) is not None]

    def over(statistic: Any, field: str) -> float | None:
        return float(statistic(known(field))) if known(field) else None

    count = max(len(runs), 1)
    return Summary(
        solver=solver,
        runs=len(runs),
        failures=sum(run.status in ("infeasible", "error") for run in runs),
        proven=sum(run.status == "optimal" for run in runs) / count,
        at_optimum=sum(gap <= AT_OPTIMUM for gap in known("gap")) / count,
        mean_gap=over(np.mean, "gap"),
        worst_gap=over(np.max, "gap"),
        mean_reliability_gap=over(np.mean, "reliability_gap"),
        median_risk_ratio=over(np.median, "risk_ratio"),
        median_seconds=over(np.median, "seconds"),
        total_seconds=sum(known("seconds")),
    )


def profiles(bench: Bench) -> dict[str, dict[str, list[float]]]:
    """The data of Dolan and Moré's performance profiles: each solver's results, sorted, by each criterion.

    A profile plots the share of all instances whose result is at or below each value.
    """
    fastest: dict[str, float] = {}
    solved = [run for run in bench.runs if run.gap is not None and run.gap <= AT_OPTIMUM and run.seconds]
    for run in solved:
        fastest[run.instance] = min(fastest.get(run.instance, math.inf), run.seconds or math.inf)
    results: dict[str, Sequence[tuple[str, float | None]]] = {
        "gap": [(run.solver, run.gap) for run in bench.runs],
        "risk_ratio": [(run.solver, run.risk_ratio) for run in bench.runs],
        "time_ratio": [(run.solver, (run.seconds or 0.0) / fastest[run.instance]) for run in solved],
    }
    return {
        yardstick: {
            row.solver: sorted(x for solver, x in pairs if solver == row.solver and x is not None)
            for row in bench.summary
        }
        for yardstick, pairs in results.items()
    }
