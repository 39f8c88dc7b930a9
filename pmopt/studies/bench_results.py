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
    """`gap` is the relative distance from the optimum, or from a bound on it if `is_gap_proven` is false.

    `reliability_gap` is the same for mission reliability, and `risk_ratio` is the plan's chance of
    failure over the least possible.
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
    """For each yardstick and solver, its sorted results over the instances that it has one for.

    A performance profile plots the share of all instances at or below each of these.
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
