"""Birnbaum values and simulation, beside RePyability."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import pmopt
from benchmarks.common import Row, Skipped, require, timed
from benchmarks.instances import stations

EIGHT_STAGES = [["source"], ["C1"], ["C2", "C3"], ["C4"], ["C5", "C6", "C7", "C8"], ["sink"]]
HORIZON = 60


def _peer() -> tuple[Any, Any]:
    try:
        import repyability
        import surpyval
    except ImportError:
        raise Skipped("install the `benchmark` extra") from None
    return repyability, surpyval


def _peer_birnbaum(plant: dict[str, Any], age: float) -> dict[str, float]:
    """The stations in series, joined by perfect junctions. A junction's k makes a voting group."""
    repyability, surpyval = _peer()
    lives = {
        row["id"]: surpyval.Weibull.from_params([row["scale"], row["shape"]]) for row in plant["components"]
    }
    edges, needed = [("source", "junction0")], {}
    for number, station in enumerate(plant["blocks"].values()):
        before, after = f"junction{number}", f"junction{number + 1}"
        paths = [path.split(", ") for path in re.findall(r"series\((.*?)\)", station)] or [
            [name] for name in re.findall(r"c\d+", station)
        ]
        edges += [edge for path in paths for edge in itertools.pairwise([before, *path, after])]
        needed |= {after: 2} if station.startswith("k_of_n") else {}
        lives[before] = lives[after] = repyability.PerfectReliability
    edges.append((f"junction{len(plant['blocks'])}", "sink"))
    return dict(
        repyability.NonRepairableRBD(list(dict.fromkeys(edges)), lives, k=needed).birnbaum_importance(age)
    )


def birnbaum() -> Iterator[Row]:
    def own_values(plant: dict[str, Any]) -> Any:
        return pmopt.rank(plant, "birnbaum")["birnbaum"]

    plants = [stations.plant(600, seed) for seed in range(6)]
    for plant in plants:
        plant["components"] = [
            {key: row[key] for key in ("id", "life", "scale", "shape")} for row in plant["components"]
        ]
        plant["situation"] = {"time": 30}
    own_values(plants[0]), _peer_birnbaum(plants[0], 30)  # Imports are no part of either time.
    own = peer = 0.0
    for plant in plants[1:]:
        (ours, our_seconds), (theirs, their_seconds) = (
            timed(own_values, plant),
            timed(_peer_birnbaum, plant, 30),
        )
        require(
            all(
                math.isclose(value, theirs[name], rel_tol=1e-6, abs_tol=1e-13) for name, value in ours.items()
            ),
            "Birnbaum values",
        )
        own, peer = own + our_seconds / 5, peer + their_seconds / 5
    yield Row(
        "Birnbaum values of 600 components, build included",
        f"{own:.3f} s; RePyability {peer:.3f} s ({peer / own:.1f} times)",
        "10 times faster",
        peer >= 10 * own,
    )


def _peer_failures(runs: int, with_pm: bool) -> float:
    """Mean component failures in a run, counted through a repair cost of 1."""
    repyability, surpyval = _peer()
    components = {}
    for k in range(1, 9):
        components[f"C{k}"] = {
            "reliability": surpyval.Weibull.from_params([18 - k, 1 + 0.03 * k]),
            "repairability": "instant",
            "repair_cost": 1.0,
        }
        if with_pm:
            components[f"C{k}"] |= {"group": "plant", "preventive": {"interval": 1e6, "opportunity": 5.0}}
    edges = [edge for stages in itertools.pairwise(EIGHT_STAGES) for edge in itertools.product(*stages)]
    system = repyability.RepairableRBD(edges, components)
    result = system.availability(
        HORIZON,
        mc_samples=runs,
        seed=1,
        engine="auto" if with_pm else "numba",
        control_variate=False,
        n_jobs=1,
    )
    return float(result.cost.by_category["repair"])


def simulation() -> Iterator[Row]:
    for crew, peer_runs, factor in ((0, 100_000, 2), (3, 2000, 20)):
        (
            _peer_failures(100, crew > 0),
            pmopt.simulate("eight", crew=crew, runs=100),
        )  # Compiling is no part of either time.
        theirs, peer_seconds = timed(_peer_failures, peer_runs, crew > 0)
        result, seconds = timed(pmopt.simulate, "eight", crew=crew, runs=100_000)
        ours = result.rows[0].component_failures
        require(
            crew or abs(ours.mean - theirs) < 6 * ours.se, f"failures without PM: {ours.mean} and {theirs}"
        )
        own, peer = ours.mean * 100_000 / seconds, theirs * peer_runs / peer_seconds
        yield Row(
            "Simulated failures a second, "
            + (
                f"`cmp` with a crew of {crew}, beside opportunistic PM"
                if crew
                else "no PM, beside the compiled engine"
            ),
            f"{own:,.0f}; RePyability {peer:,.0f} ({own / peer:.1f} times)",
            f"{factor} times",
            own >= factor * peer,
        )
