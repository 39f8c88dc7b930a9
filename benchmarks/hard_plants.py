"""The small plants that are hard to prove, and what a first run costs."""

import json
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pmopt
from benchmarks.common import PMOPT, Row, command, require, timed
from benchmarks.instances.hard import KINDS, Kind, supplied_systems

FIRST_SECONDS = 3
SEEDS = range(1, 6)
SECONDS = 30


class Target(NamedTuple):
    gap: float
    seconds: float = SECONDS


TARGETS = {
    "vote": Target(0, 2),
    "trains": Target(0),
    "group": Target(0),
    "stations-life": Target(0.001),
    "vote-life": Target(0.01),
    "support": Target(0.02),
    "support-cost": Target(0.02),
}


def _gap(plan: pmopt.Plan, objective: str) -> float:
    """As a share of the risk for `reliability`, and else of the value."""
    size = plan.unreliability if objective == "reliability" else plan.value
    return abs(plan.bound - plan.value) / size


def hard() -> Iterator[Row]:
    for name, target in TARGETS.items():
        kind, gaps, times = KINDS[name], [], []
        for seed in SEEDS:
            plant = pmopt.read(kind.keys(seed))
            result, seconds = timed(pmopt.solve, plant, time_limit=SECONDS, compare=False)
            rival = pmopt.solve(plant, solver="greedy-marginal", compare=False).plan
            excess = (rival.value - result.plan.bound) * (-1 if kind.objective == "cost" else 1)
            require(excess <= 1e-9 * rival.value, f"greedy-marginal beats the bound on {name}, seed {seed}")
            gaps += [] if result.plan.status == "optimal" else [_gap(result.plan, kind.objective)]
            times.append(seconds)
        rest = f"; the largest gap is {max(gaps):.3%}" if gaps else ""
        yield Row(
            f"`{name}`, seeds {SEEDS[0]} to {SEEDS[-1]}",
            f"{len(SEEDS) - len(gaps)} proven{rest}; at most {max(times):.1f} s",
            f"{f'Within {100 * target.gap:g}%' if target.gap else 'Proven'} in {target.seconds} s",
            max(gaps, default=0) <= target.gap if target.gap else not gaps and max(times) <= target.seconds,
        )


def first_run() -> Iterator[Row]:
    """Each command starts with an empty cache of compiled code, and runs again once that is filled."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        first, later = (command(*PMOPT, "simulate", "compressors", "--json") for _ in range(2))
        is_same = json.loads(first.output)["rows"] == json.loads(later.output)["rows"]
        measured = f"{first.seconds:.1f} s; a later one {later.seconds:.1f} s"
        yield Row("A first `simulate compressors`", measured, "The same answer", is_same)
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        path = Path(folder) / "plant.json"
        path.write_text(json.dumps(Kind(supplied_systems(3, 3, 2), "reliability").keys(1)), "utf-8")
        solve = *PMOPT, "solve", path, "--solver", "bnb", "--json"
        first = command(*solve, "--time-limit", FIRST_SECONDS)
        while any(Path(folder).rglob("*.pid")):  # The compiler's own process is still at work.
            time.sleep(0.2)
        later = command(*solve)
        own, best = (json.loads(run.output)["plan"] for run in (first, later))
        is_between = own["value"] <= best["value"] * (1 + 1e-12) and best["value"] <= own["bound"] * (
            1 + 1e-12
        )
        require(best["status"] == "optimal" and is_between, "the bound of a first run")
        yield Row(
            f"A first `solve --solver bnb --time-limit {FIRST_SECONDS}`",
            f"{first.seconds:.1f} s, {own['status']}; a later one proves it in {later.seconds:.1f} s",
            "Within 2 s of its limit",
            first.seconds <= FIRST_SECONDS + 2,
        )
