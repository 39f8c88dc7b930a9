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
from benchmarks.common import Row, Skipped, command, data_set, require, timed

PLAN_SECONDS = 60
# Neither program finishes the first. The second takes about as long as all the others together.
UNFINISHED, SLOWEST = "nus9601", "das9701"


def _trees() -> list[Path]:
    if not (paths := sorted(data_set("aralia").glob("*.xml"))):
        raise Skipped(f"there are no trees in {data_set('aralia')}")
    return paths


def _seconds_beside_scram(path: Path) -> tuple[float, float]:
    frame, own = timed(pmopt.rank, path, "birnbaum")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.xml"
        peer = command("scram", "--bdd", "--probability", 1, "--importance", 1, "-l", 1, path, "-o", report)
        results = ElementTree.parse(report)
    (top,) = results.iterfind(".//sum-of-products")
    require(f"{frame.attrs['unreliability']:.6g}" == top.attrib["probability"], path.stem)
    for event in results.iterfind(".//importance/basic-event"):
        birnbaum = frame["birnbaum"][event.attrib["name"]]
        require(math.isclose(birnbaum, float(event.attrib["MIF"]), rel_tol=1e-5), f"Birnbaum in {path.stem}")
    return own, peer.seconds


def aralia() -> Iterator[Row]:
    paths = [path for path in _trees() if path.stem != UNFINISHED]
    if not shutil.which("scram"):
        raise Skipped("install SCRAM")
    seconds = {path.stem: _seconds_beside_scram(path) for path in paths}
    others = {name: pair for name, pair in seconds.items() if name != SLOWEST}
    for work, pairs in (
        (f"Probability and all Birnbaum values of {len(seconds)} Aralia trees", seconds),
        (f"The same without {SLOWEST}", others),
    ):
        own, peer = (sum(pair[side] for pair in pairs.values()) for side in (0, 1))
        yield Row(work, f"{own:.1f} s; SCRAM {peer:.1f} s", "No more than SCRAM", own <= peer)


def aralia_plans() -> Iterator[Row]:
    paths = [path for path in _trees() if pmopt.read(path).structure.is_coherent]
    times, excesses, others = [], [], []
    for path in paths:
        chance = random.Random(1)
        costs = [
            {"id": event, "pm_cost": chance.randint(50, 900), "pm_effect": 0.5}
            for event in pmopt.read(path).ids
        ]
        budget = sum(int(str(row["pm_cost"])) for row in costs) // 10
        tree = pmopt.read(path, components=costs).at(stopped=True, budget=budget, objective="reliability")
        try:
            result, seconds = timed(pmopt.solve, tree, time_limit=PLAN_SECONDS, compare=False)
        except pmopt.InputError:
            others.append(f"{path.stem} is refused")
            continue
        plan, greedy = result.plan, pmopt.solve(tree, solver="greedy-marginal", compare=False).plan
        risk, greedy_risk = plan.unreliability or 0.0, greedy.unreliability or 0.0
        require(risk <= greedy_risk * (1 + 1e-9), f"greedy-marginal wins on {path.stem}")
        if plan.status == "optimal":
            times.append(seconds)
            excesses.append(greedy_risk / risk - 1)
        else:
            others.append(f"{path.stem} is within {1 - (1 - (plan.bound or 1)) / risk:.1%} of the least risk")
    rest = "".join(f"; {each}" for each in others)
    measured = (
        f"{len(times)} proven, median {statistics.median(times):.2f} s{rest}. "
        "`greedy-marginal` misses the optimum on "
        f"{sum(excess > 1e-9 for excess in excesses)}, by up to {max(excesses):.1%} more risk"
    )
    yield Row(
        f"Reliability plans on {len(paths)} coherent Aralia trees, {PLAN_SECONDS} s each",
        measured,
        f"All but {UNFINISHED} proven",
        len(times) >= sum(path.stem != UNFINISHED for path in paths),
    )
