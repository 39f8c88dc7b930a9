"""The Aralia fault trees: analysis beside SCRAM, and plans beside `greedy-marginal`."""

import math
import random
import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import pmopt
from benchmarks.common import Row, Skipped, command, data_folder, expected, require, timed

PLAN_SECONDS = 60


def _path(case: dict[str, str]) -> Path:
    return data_folder() / "aralia" / f"{case['tree']}.xml"


def aralia() -> Iterator[Row]:
    if not shutil.which("scram"):
        raise Skipped("install SCRAM")
    cases = [case for case in expected("aralia/expected.csv") if case["top_probability"]]
    own = peer = 0.0
    for case in cases:
        frame, seconds = timed(pmopt.rank, _path(case), "birnbaum")
        own += seconds
        require(f"{frame.attrs['unreliability']:.6g}" == case["top_probability"], case["tree"])
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder) / "report.xml"
            peer += command(
                "scram", "--bdd", "--probability", 1, "--importance", 1, "-l", 1, _path(case), "-o", report
            ).seconds
            for event in ElementTree.parse(report).iterfind(".//importance/basic-event"):
                birnbaum = frame["birnbaum"][event.attrib["name"]]
                require(
                    math.isclose(birnbaum, float(event.attrib["MIF"]), rel_tol=1e-5),
                    f"Birnbaum in {case['tree']}",
                )
    yield Row(
        f"Probability and all Birnbaum values of {len(cases)} Aralia trees",
        f"{own:.1f} s; SCRAM {peer:.1f} s",
        "No more than SCRAM",
        own <= peer,
    )


def aralia_plans() -> Iterator[Row]:
    cases = [case for case in expected("aralia/expected.csv") if case["coherent"] == "yes"]
    times, excesses, others = [], [], []
    for case in cases:
        chance = random.Random(1)
        costs = [
            {"id": event, "pm_cost": chance.randint(50, 900), "pm_effect": 0.5}
            for event in pmopt.read(_path(case)).ids
        ]
        budget = sum(int(str(row["pm_cost"])) for row in costs) // 10
        tree = pmopt.read(_path(case), components=costs).at(
            stopped=True, budget=budget, objective="reliability"
        )
        try:
            result, seconds = timed(pmopt.solve, tree, time_limit=PLAN_SECONDS, compare=False)
        except pmopt.InputError:
            others.append(f"{case['tree']} is refused")
            continue
        plan, greedy = result.plan, pmopt.solve(tree, solver="greedy-marginal", compare=False).plan
        risk, greedy_risk = plan.unreliability or 0.0, greedy.unreliability or 0.0
        require(risk <= greedy_risk * (1 + 1e-9), f"greedy-marginal wins on {case['tree']}")
        if plan.status == "optimal":
            times.append(seconds)
            excesses.append(greedy_risk / risk - 1)
        else:
            others.append(
                f"{case['tree']} is within {1 - (1 - (plan.bound or 1)) / risk:.1%} of the least risk"
            )
    measured = (
        f"{len(times)} proven, median {statistics.median(times):.2f} s; {'; '.join(others)}. "
        "`greedy-marginal` misses the optimum on "
        f"{sum(excess > 1e-9 for excess in excesses)}, by up to {max(excesses):.1%} more risk"
    )
    yield Row(
        f"Reliability plans on {len(cases)} coherent Aralia trees, {PLAN_SECONDS} s each",
        measured,
        "30 proven",
        len(times) >= 30,
    )
