"""Public knapsacks and redundancy allocation cases, read from their authors' files."""

import json
import math
from pathlib import Path
from typing import NamedTuple

from benchmarks.instances.stations import Keys, gate

ROUNDING = 1e-9


def _table(path: Path) -> list[list[float]]:
    rows = (line.split() for line in path.read_text("utf-8").splitlines())
    return [list(map(float, words)) for words in rows if words]


def knapsack(folder: Path, name: str) -> Keys:
    """The first line has the count and the capacity, and each of so many more a profit and a weight."""
    head, *lines = _table(folder / f"{name}.txt")
    items = [
        {"id": f"i{number}", "life": "fixed", "probability": 0.01, "score": line[0], "pm_cost": line[1]}
        for number, line in enumerate(lines[: int(head[0])])
    ]
    return {
        "format": 1,
        "name": name,
        "components": items,
        "structure": gate("series", (item["id"] for item in items)),
        "situation": {"stopped": True, "budget": head[1], "objective": "given"},
    }


class _Unit(NamedTuple):
    reliability: float
    cost: float
    hours: float


class _Mix(NamedTuple):
    """So many of each type of unit, in parallel."""

    counts: tuple[int, ...] = ()
    failure: float = 1.0
    cost: float = 0.0
    hours: float = 0.0

    def with_more(self, unit: _Unit, count: int) -> "_Mix":
        failure = self.failure * (1 - unit.reliability) ** count
        return _Mix(
            (*self.counts, count), failure, self.cost + unit.cost * count, self.hours + unit.hours * count
        )


def _mixes(units: list[_Unit], money: float, hours: float) -> list[_Mix]:
    """Every mix of at least one unit that fits."""
    mixes = [_Mix()]
    for unit in units:
        mixes = [
            mix.with_more(unit, count)
            for mix in mixes
            for count in range(
                1 + int(min((money - mix.cost) / unit.cost, (hours - mix.hours) / unit.hours) + ROUNDING)
            )
        ]
    return [mix for mix in mixes if any(mix.counts)]


def allocation(folder: Path, system: str, name: str) -> Keys:
    """A subsystem is a part that is sure to fail unless it takes an action, which is a mix of units.

    The file has the sizes, the two limits, and then blocks of reliabilities, costs and hours with a line
    for each subsystem.
    """
    sizes, (money, hours), *lines = _table(folder / f"{name}.txt")
    count = int(sizes[1])
    subsystems = {f"s{number + 1}": list(map(_Unit, *lines[number::count])) for number in range(count)}
    actions = []
    for subsystem, units in subsystems.items():
        others = [each for other, each in subsystems.items() if other != subsystem]
        money_left = money - math.fsum(min(unit.cost for unit in each) for each in others)
        hours_left = hours - math.fsum(min(unit.hours for unit in each) for each in others)
        actions += [
            {
                "component": subsystem,
                "action": "_".join(["units", *map(str, mix.counts)]),
                "probability": mix.failure,
                "cost": round(mix.cost, 2),
                "hours": round(mix.hours, 2),
            }
            for mix in _mixes(units, money_left, hours_left)
        ]
    paths = json.loads((folder / "path_sets.json").read_text("utf-8"))[system]
    limits = {"budget": money, "hours": hours, "must": list(subsystems)}
    return {
        "format": 1,
        "name": f"system {system}, {name}",
        "components": [{"id": subsystem, "life": "fixed", "probability": 1.0} for subsystem in subsystems],
        "actions": actions,
        "path_sets": [[f"s{number}" for number in path] for path in paths],
        "situation": {"stopped": True, "objective": "reliability", **limits},
    }
