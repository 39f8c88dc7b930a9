"""Seeded random plants, for benchmarking."""

import json
import math
import random
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from pmopt.errors import InputError, spell
from pmopt.files.draft import Draft
from pmopt.files.reading import read_instance
from pmopt.files.writing import replacing
from pmopt.plant.instance import Instance

# The share of each PM cost that follows the component's benefit. The rest is random.
CORRELATIONS = {"none": 0.0, "weak": 0.5, "strong": 0.95}
MISSION = 20


def _gate(name: str, parts: list[str]) -> str:
    return f"{name}({', '.join(parts)})"


def _trains(ids: list[str], rng: random.Random) -> str:
    count = min(len(ids), rng.randint(2, 3))
    return _gate("parallel", [_gate("series", ids[train::count]) for train in range(count)])


def _vote(ids: list[str], rng: random.Random) -> str:
    return _gate("k_of_n", [str(min(len(ids), rng.randint(2, max(2, len(ids) - 1)))), *ids])


def _bridge(ids: list[str], rng: random.Random) -> str:
    if len(ids) < 5:
        return _trains(ids, rng)
    a, b, c, d, e = ids
    return _gate("parallel", [_gate("series", path) for path in ([a, b], [c, d], [a, e, d], [c, e, b])])


def _stations(
    station: Callable[[list[str], random.Random], str], least: int, most: int
) -> Callable[[list[str], random.Random], dict[str, Any]]:
    def in_series(ids: list[str], rng: random.Random) -> dict[str, Any]:
        stations, start = [], 0
        while start < len(ids):
            count = rng.randint(least, most)
            stations.append(station(ids[start : start + count], rng))
            start += count
        return {"structure": _gate("series", stations)}

    return in_series


def _network(ids: list[str], rng: random.Random) -> dict[str, Any]:
    """Three lines from source to sink, with the remaining links joining neighbouring lines at random."""
    lines = min(3, len(ids))
    length = max(1, math.ceil((len(ids) + lines - 1) / (2 * lines - 1)))
    length = min(length + 1 if len(ids) > 10 else length, len(ids) // lines)

    def place(line: int, step: int) -> str:
        return {0: "source", length: "sink"}.get(step, f"{line}.{step}")

    ends = [(place(line, step), place(line, step + 1)) for step in range(length) for line in range(lines)]
    rungs = [
        (place(line, step), place(line + 1, step)) for step in range(1, length) for line in range(lines - 1)
    ]
    rng.shuffle(rungs)
    ends = (ends + rungs + ends)[: len(ids)]
    links = [
        {"from": start, "to": end, "component": name} for (start, end), name in zip(ends, ids, strict=True)
    ]
    return {"network": {"source": "source", "sink": "sink", "links": links}}


FAMILIES = {
    "series-parallel": _stations(_trains, 4, 9),
    "k-of-n": _stations(_vote, 3, 6),
    "bridge": _stations(_bridge, 5, 5),
    "network": _network,
}


class Recipe(NamedTuple):
    """`tightness` is the budget as a share of the cost of maintaining everything."""

    family: str
    size: int
    tightness: float
    correlation: str
    seed: int

    @property
    def name(self) -> str:
        return f"{self.family}-n{self.size}-b{self.tightness:g}-{self.correlation}-s{self.seed}"

    def instance(self) -> Instance:
        return read_instance([self.keys()], {}, Draft())

    def keys(self) -> dict[str, Any]:
        """A stopped plant, with the same structure and lives at any tightness and correlation."""
        rng = random.Random(zlib.crc32(f"{self.family} {self.size} {self.seed}".encode()))
        rows: list[dict[str, Any]] = []
        for number in range(self.size):
            scale, shape, age = rng.randint(150, 600), rng.randint(130, 350) / 100, rng.randint(20, 300)
            # Benefit rises with the chance of failing in the mission, and the repair cost follows it.
            risk = -math.expm1((age / scale) ** shape - ((age + MISSION) / scale) ** shape)
            benefit = min(1.0, math.sqrt(risk / 0.3))
            share = CORRELATIONS[self.correlation]
            row = {"id": f"c{number + 1}", "scale": scale, "shape": shape, "age": age}
            row["pm_cost"] = round(50 + 850 * (share * benefit + (1 - share) * rng.random()))
            row |= {"repair_cost": round(500 + 3500 * benefit), "system_cost": rng.randint(1000, 9000)}
            rows.append(row)
        ids = [f"c{number + 1}" for number in range(self.size)]
        budget = math.floor(self.tightness * sum(row["pm_cost"] for row in rows))
        return {
            "name": self.name,
            "components": rows,
            "outage_cost": 5000 * self.size,
            "situation": {"stopped": True, "budget": budget, "mission": MISSION},
            **FAMILIES[self.family](ids, rng),
        }


def keep_in(folder: Path, recipes: Iterable[Recipe]) -> None:
    """Write each generated plant as an instance file, under its own name."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{spell('keep')}: the folder {folder} cannot be made ({error.strerror}). Name another."
        ) from None
    for recipe in recipes:
        path = folder / f"{recipe.name}.json"
        text = json.dumps({"format": 1, **recipe.keys()}).encode() + b"\n"
        with replacing(path) as scratch:
            if path.exists() and path.read_bytes() != text:
                raise InputError(
                    f"{spell('keep')}: {path} holds something else. Move it, or name another folder."
                )
            scratch.write_bytes(text)
