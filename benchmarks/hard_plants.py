"""The small plants that are hard to prove, and what a first run costs."""

import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pmopt
from benchmarks.common import PMOPT, Row, command, require, timed
from benchmarks.instances.hard import KINDS, Kind, supplied_systems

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
    """Each command starts with an empty cache of compiled code, and then runs again."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.json"
        path.write_text(json.dumps(Kind(supplied_systems(3, 3, 2), "reliability").keys(1)), "utf-8")
        requests = {
            "`solve --solver bnb --time-limit 3`": ("solve", path, "--solver", "bnb", "--time-limit", 3),
            "`simulate compressors`": ("simulate", "compressors"),
        }
        for name, words in requests.items():
            with patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path(folder) / words[0])):
                runs = [command(*PMOPT, *words, "--json") for _ in range(2)]
            first, later = (json.loads(run.output) for run in runs)
            is_same = (
                first["rows"] == later["rows"] if "rows" in first else first["plan"]["status"] == "optimal"
            )
            yield Row(
                f"A first {name}",
                f"{runs[0].seconds:.1f} s; a later one {runs[1].seconds:.1f} s",
                "The same answer",
                is_same,
            )
