"""Start-up, large plants, knapsacks, allocation and the frontier."""

import json
import math
import statistics
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

import pmopt
from benchmarks.common import PMOPT, Row, command, data_set, expected, plant_file, require, timed
from benchmarks.instances import published, stations
from pmopt.runtime.clock import Clock
from pmopt.selection.formulations import textbook_model
from pmopt.selection.problem.problem import problem_for
from pmopt.solvers import cbc, cpsat

OPTIMA = {
    (1000, "cicmi"): 133619881.173,
    (1000, "reliability"): 0.997918013153,
    (10_000, "cicmi"): 13587217855.3,
    (10_000, "reliability"): 0.984913223147,
}
PEER_SECONDS = 60
KNAPSACK_SECONDS = 10
ADAPTERS = {"CP-SAT": cpsat.solve, "CBC": cbc.solve}


def startup() -> Iterator[Row]:
    own = statistics.median(command(*PMOPT, "solve", "reactor").seconds for _ in range(7))
    peer = statistics.median(
        command(sys.executable, "-c", "import ortools.sat.python.cp_model").seconds for _ in range(7)
    )
    yield Row(
        "`pmopt solve reactor`",
        f"{own:.2f} s; importing CP-SAT takes {peer:.2f} s",
        "At most twice that",
        own <= 2 * peer,
    )


def plants() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        files = {size: plant_file(folder, size) for size in (1000, 10_000, 100_000)}
        for objective in ("cicmi", "reliability"):
            runs = {}
            for size, path in files.items():
                gap = 1e-6 if size == 100_000 else 0
                runs[size] = command(
                    *PMOPT, "solve", path, "--objective", objective, "--no-compare", "--json", "--gap", gap
                )
                plan = json.loads(runs[size].output)["plan"]
                if gap:
                    require(plan["bound"] <= plan["value"] * (1 + 1.001 * gap), f"the gap at {size}")
                else:
                    is_right = math.isclose(plan["value"], OPTIMA[size, objective], rel_tol=1e-11)
                    require(plan["status"] == "optimal" and is_right, f"{objective} at {size}")
            medium, large = runs[10_000], runs[100_000]
            yield Row(
                f"10,000 components, `{objective}`, file to proven answer",
                f"{medium.seconds:.1f} s, {medium.megabytes:.0f} MB",
                "10 s, 1 GB",
                medium.seconds <= 10 and medium.megabytes < 1024,
            )
            yield Row(
                f"100,000 components, `{objective}`, `--gap 1e-6`",
                f"{large.seconds:.1f} s, {large.megabytes:.0f} MB",
                "20 times the time, 10 times the memory",
                large.seconds <= 20 * medium.seconds and large.megabytes <= 10 * medium.megabytes,
            )


def textbook() -> Iterator[Row]:
    plant = stations.plant(1000, 1)
    result, own = timed(lambda: pmopt.solve(pmopt.read(plant), compare=False))
    require(math.isclose(result.plan.value, OPTIMA[1000, "cicmi"], rel_tol=1e-11), "cicmi at 1000")
    model = textbook_model(problem_for(pmopt.read(plant))).model
    for name, adapter in ADAPTERS.items():
        answer, seconds = timed(adapter, model, Clock(PEER_SECONDS), 0.0)
        require(answer.bound >= result.plan.value * (1 - 1e-9), f"{name}'s bound is below the optimum")
        value = 0.0 if answer.values is None else float(answer.values @ model.objective)
        outcome = (
            f"{seconds:.1f} s"
            if answer.is_proven
            else f"a gap of {answer.bound / max(value, 1) - 1:.1%} after {seconds:.0f} s"
        )
        yield Row(
            f"1,000 components, `cicmi`, beside the textbook model in {name}",
            f"{own:.2f} s; {name}: {outcome}",
            "20 times faster",
            seconds >= 20 * own,
        )


def _by_knapsack_solver(rows: list[dict[str, float]], capacity: float) -> tuple[float, bool]:
    from ortools.algorithms.python.knapsack_solver import KnapsackSolver, SolverType

    solver = KnapsackSolver(SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER, "peer")
    solver.init([int(row["score"]) for row in rows], [[int(row["pm_cost"]) for row in rows]], [int(capacity)])
    solver.set_time_limit(KNAPSACK_SECONDS)
    return solver.solve(), solver.is_solution_optimal()


def knapsacks() -> Iterator[Row]:
    """The peers get each whole knapsack, unreduced. One that runs out of time is charged only that time."""
    totals = dict.fromkeys(("pmopt", "OR-Tools' knapsack solver", *ADAPTERS), 0.0)
    unproven = dict.fromkeys(totals, 0)
    for case in expected("knapsack/optima.csv"):
        keys = published.knapsack(data_set("knapsack"), case["name"])
        instance = pmopt.read(keys)
        result, seconds = timed(pmopt.solve, instance, compare=False)
        outcomes = {"pmopt": (result.plan.value, result.plan.status == "optimal", seconds)}
        found, seconds = timed(_by_knapsack_solver, keys["components"], keys["situation"]["budget"])
        outcomes["OR-Tools' knapsack solver"] = *found, seconds
        model = textbook_model(problem_for(instance)).model
        for name, adapter in ADAPTERS.items():
            answer, seconds = timed(adapter, model, Clock(KNAPSACK_SECONDS), 0.0)
            outcomes[name] = answer.bound, answer.is_proven, seconds
        for name, (value, is_proven, seconds) in outcomes.items():
            require(not is_proven or value == float(case["optimum"]), f"{name} on {case['name']}")
            totals[name] += seconds
            unproven[name] += not is_proven
    measured = "; ".join(
        f"{name} {total:.1f} s" + f" ({unproven[name]} unproven)" * bool(unproven[name])
        for name, total in totals.items()
    )
    yield Row(
        "21 Pisinger knapsacks",
        measured,
        "All optimal, in less time than each",
        not unproven["pmopt"] and min(totals.values()) == totals["pmopt"],
    )


def allocation() -> Iterator[Row]:
    def solve_all() -> None:
        for case in cases:
            plan = pmopt.solve(
                published.allocation(data_set("allocation"), case["system"], case["instance"]), compare=False
            ).plan
            is_right = abs(plan.value - float(case["best_published"])) < 1e-9
            require(plan.status == "optimal" and is_right, f"system {case['system']}, {case['instance']}")

    cases = expected("allocation/expected.csv")
    _, seconds = timed(solve_all)
    theirs = sum(float(case["fastest_published_seconds"]) for case in cases)
    measured = f"{seconds:.1f} s, all proven; {theirs:,.0f} s as published, on other hardware"
    yield Row(
        f"{len(cases)} redundancy allocation cases, loading included", measured, "120 s", seconds <= 120
    )


def frontier() -> Iterator[Row]:
    plant = pmopt.read(stations.plant(1000, 1))
    budget = plant.situation.budget or 0.0
    for objective in ("cicmi", "reliability"):
        pmopt.sweep(
            plant, budget=(0, budget), objective=objective, compare=False
        )  # Loads the compiled code for both.
        curve, own = timed(pmopt.sweep, plant, budget=(0, budget), objective=objective, compare=False)
        separate = 0.0
        for limit in np.linspace(budget / 10, budget, 10):
            point = next(point for point in reversed(curve.points) if (point.budget or 0) <= limit)
            result, seconds = timed(pmopt.solve, plant.at(budget=point.budget), objective, compare=False)
            require(
                point.plan and math.isclose(result.plan.value, point.plan.value, rel_tol=1e-11),
                f"the frontier at {point.budget}",
            )
            separate += seconds
        measured = f"{own:.2f} s for {curve.frontier_points:,} points; ten solves take {separate:.2f} s"
        yield Row(
            f"Whole frontier, 1,000 components, `{objective}`",
            measured,
            "Less than ten solves",
            own < separate,
        )
