"""Timetables, and plants that get repaired."""

import json
import random
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.common import PMOPT, Finished, Row, command, require
from benchmarks.instances import stations

TRADES = ("mechanic", "mechanic", "electrician", "instrument", "rigger")
PEOPLE = {"mechanic": 8, "electrician": 4, "instrument": 3, "rigger": 3}


def repaired_plant(size: int, seed: int = 1) -> dict[str, Any]:
    """The generated plant, stopped and with repair times."""
    keys, chance = stations.plant(size, seed), random.Random(seed)
    for row in keys["components"]:
        row["repair_time"] = chance.randint(4, 48) / 24
    situation = {"stopped": True, "budget": keys["situation"]["budget"], "mission": 60}
    return keys | {"situation": situation, "time_unit": "days", "downtime_cost": 50_000}


def plant_with_spares(size: int, seed: int = 1) -> dict[str, Any]:
    """Trains and votes keep their last member as a cold spare, until they hold a third of the parts."""
    keys, grouped = repaired_plant(size, seed), 0
    for name, station in keys["blocks"].items():
        trains = re.findall(r"series\(.*?\)|c\d+", station)
        is_bridge = station.startswith("parallel") and len(trains) == len(stations.BRIDGE_PATHS)
        if grouped < size / 3 and len(trains) > 1 and not is_bridge:
            keys["blocks"][name] = stations.gate("standby", [len(trains) - 1, *trains])
            grouped += len(re.findall(r"c\d+", station))
    return keys


def shutdown_plant(size: int, seed: int = 1) -> dict[str, Any]:
    keys, chance = repaired_plant(size, seed), random.Random(-seed)
    for row in keys["components"]:
        row |= {"trade": chance.choice(TRADES), "pm_people": chance.choice([1, 1, 2, 2, 3])}
        row["pm_duration"] = f"{chance.randint(2, 24)}h"
    keys["situation"] |= {"shutdown": 72, "people": PEOPLE}
    return keys


def _solved(keys: dict[str, Any], *flags: object) -> tuple[dict[str, Any], Finished]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "plant.json").write_text(json.dumps(keys), "utf-8")
        run = command(*PMOPT, "solve", path, "--no-compare", "--json", *flags)
    return json.loads(run.output)["plan"], run


def _gap(plan: dict[str, Any]) -> float:
    return abs(plan["bound"] - plan["value"]) / plan["value"]


def waterworks() -> Iterator[Row]:
    people = "mechanic=3,electrician=1,instrument=1"
    run = command(*PMOPT, "solve", "waterworks", "--shutdown", "48h", "--people", people, "--json")
    plan = json.loads(run.output)["plan"]
    require(plan["status"] == "optimal" and round(plan["value"], 6) == 0.344358, "the waterworks shutdown")
    yield Row(
        "The waterworks shutdown, with its comparison and limits",
        f"{run.seconds:.1f} s, proven",
        "5 s",
        run.seconds <= 5,
    )


def trades() -> Iterator[Row]:
    for objective in ("reliability", "total-cost"):
        plan, (_, seconds, _) = _solved(
            shutdown_plant(400), "--objective", objective, "--gap", 0.01, "--time-limit", 60
        )
        yield Row(
            f"400 components, four trades, `{objective}`, `--gap 0.01`",
            f"{seconds:.1f} s, within {_gap(plan):.2%}, with {len(plan['timetable'])} jobs",
            "1% in 60 s",
            _gap(plan) <= 0.01 and seconds <= 60,
        )


def total_cost() -> Iterator[Row]:
    for plant, kind, most in (
        (repaired_plant, "", 30),
        (plant_with_spares, " a third in groups with a spare,", 15),
    ):
        plan, run = _solved(plant(10_000), "--objective", "total-cost", "--gap", 1e-6)
        require(_gap(plan) <= 1.001e-6, "the gap of total-cost")
        yield Row(
            f"10,000 components,{kind} `total-cost`, `--gap 1e-6`",
            f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB",
            f"{most} s, 1 GB",
            run.seconds <= most and run.megabytes <= 1024,
        )


def cold_spares() -> Iterator[Row]:
    for objective, value in (("reliability", 0.678945), ("total-cost", None)):
        flags = "--standby", "cold", "--today", "2027-01-04", "--downtime-cost", "5000/h", "--json"
        run = command(*PMOPT, "solve", "waterworks", "--objective", objective, *flags)
        plan = json.loads(run.output)["plan"]
        require(plan["status"] == "optimal" and value in (None, round(plan["value"], 6)), "cold spares")
        work = f"The waterworks with cold spares, `{objective}`, with its comparison"
        yield Row(work, f"{run.seconds:.1f} s, proven", "2 s", run.seconds <= 2)
