"""The public scheduling cases as arguments of `pmopt.schedule`, and a large plant of the waterworks' kind."""

import json
import random
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pmopt


class Case(NamedTuple):
    name: str
    instance: pmopt.Instance
    arguments: dict[str, Any]
    optimum: float | None = None


def _in_series(rows: list[dict[str, Any]]) -> pmopt.Instance:
    return pmopt.read(components=rows, structure=f"series({', '.join(row['id'] for row in rows)})")


def coverage_cases(folder: Path) -> list[Case]:
    return [_coverage(json.loads(line)) for line in (folder / "coverage.jsonl").read_text().splitlines()]


def _coverage(case: dict[str, Any]) -> Case:
    parts, last = {f"c{n}": part for n, part in enumerate(case["components"])}, case["horizon"]

    def miscovered(name: str, start: float | None, end: float) -> float:
        interval = parts[name]["interval"]
        uncovered = parts[name]["initial"] + 1 if start is None else start + interval
        twice = min(uncovered, end + interval, last + 1) - end if case["count_overcoverage"] else 0
        return float(max(end - uncovered, twice, 0))

    arguments = {"stops": range(1, last + 1), "horizon": last + 1, "max_stops": case["max_breaks"]}
    instance = _in_series([{"id": name} for name in parts])
    return Case(case["name"], instance, arguments | {"interval_cost": miscovered}, case["optimum"])


def replacement_cases(folder: Path) -> list[Case]:
    data = json.loads((folder / "replacement.json").read_text())
    rows = [
        {"id": f"c{n}", "pm_cost": cost, "max_interval": life}
        for n, (cost, life) in enumerate(zip(data["cost"], data["life"], strict=True))
    ]
    return [
        Case(
            f"T = {each['T']}, r = {each['r']}",
            _in_series(rows),
            {
                "stops": range(1, each["T"] + 1),
                "horizon": each["T"] + max(each["r"], 1),
                "stop_cost": data["setup"],
            },
            each["optimum"],
        )
        for each in data["results"]
    ]


def waterworks(stops: int, budget: float) -> Case:
    instance = pmopt.read("waterworks").at(budget=budget, downtime_cost="5000/h")
    arguments = {"stops": [5 * stop / stops for stop in range(stops)], "horizon": 5, "stop_cost": 8000}
    return Case(f"Waterworks, {stops} stops", instance, arguments)


def many_waterworks(size: int, seed: int = 1) -> Case:
    """Waterworks in series with one budget, each with lives, ages and costs of its own."""
    one, chance, rows = pmopt.read("waterworks"), random.Random(seed), []
    places = {
        name: (group.name, train, group.needed)
        for group in one.groups
        for train, names in group.trains.items()
        for name in names
    }
    copies = -(-size // len(one.ids))
    for copy in range(copies):
        for row, name in enumerate(one.ids):
            keys = ("scale", "rate", "age", "pm_cost", "repair_cost", "repair_time")
            own = {key: one.components.numbers[key][row] * chance.uniform(0.7, 1.3) for key in keys}
            own |= {"pm_cost": round(own["pm_cost"], -1), "shape": one.components.numbers["shape"][row]}
            group, train, needed = places.get(name, (None, None, np.nan))
            rows.append(
                {
                    "id": f"{name}.{copy}",
                    "group": group and f"{group} {copy}",
                    "train": train,
                    "needed": needed,
                    **own,
                }
            )
    import pandas as pd

    instance = pmopt.read(pd.DataFrame(rows), time_unit="years").at(
        budget=30_000 * copies, downtime_cost="5000/h"
    )
    arguments = {"stops": "0:4.5:0.5", "horizon": 5, "stop_cost": 8000 * copies}
    return Case(f"{len(rows):,} components, 10 stops", instance, arguments)
