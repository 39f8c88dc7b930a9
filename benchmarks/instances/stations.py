"""A large running plant: stations in series. The order of the draws fixes what each seed gives."""

import random
from collections.abc import Iterable
from typing import Any

Keys = dict[str, Any]

# A station is a single machine, three trains, a vote or a bridge, as its draw falls among these.
SINGLE_BELOW, TRAINS_BELOW, VOTE_BELOW = 0.15, 0.7, 0.9
# A machine without a spare lasts this many times longer.
STURDINESS = 20
BRIDGE_PATHS = ((0, 1), (2, 3), (0, 4, 3), (2, 4, 1))


def gate(kind: str, inputs: Iterable[object]) -> str:
    return f"{kind}({', '.join(map(str, inputs))})"


class _Register:
    def __init__(self, seed: int) -> None:
        self.chance = random.Random(seed)
        self.rows: list[Keys] = []

    def add(self, count: int, sturdiness: int = 1) -> list[str]:
        first, draw = len(self.rows), self.chance.randint
        self.rows += [
            {
                "id": f"c{number}",
                "life": "weibull",
                "scale": draw(150, 600) * sturdiness,
                "shape": draw(130, 350) / 100,
                "age": draw(10, 250),
                "pm_cost": draw(50, 900),
                "repair_cost": draw(500, 4000),
                "system_cost": draw(1000, 9000),
            }
            for number in range(first, first + count)
        ]
        return [row["id"] for row in self.rows[first:]]

    def trains(self) -> str:
        length = self.chance.randint(2, 4)
        return gate("parallel", (gate("series", self.add(length)) for _ in range(3)))

    def any_station(self) -> str:
        draw = self.chance.random()
        if draw < SINGLE_BELOW:
            return self.add(1, STURDINESS)[0]
        if draw < TRAINS_BELOW:
            return self.trains()
        if draw < VOTE_BELOW:
            return gate("k_of_n", [2, *self.add(4)])
        links = self.add(5)
        return gate("parallel", (gate("series", (links[link] for link in path)) for path in BRIDGE_PATHS))


def plant(size: int, seed: int) -> Keys:
    """At least `size` parts. The first station has spare trains, since its first part has failed."""
    register = _Register(seed)
    stations = [register.trains()]
    while len(register.rows) < size:
        stations.append(register.any_station())
    blocks = {f"station{number}": station for number, station in enumerate(stations)}
    budget = sum(row["pm_cost"] for row in register.rows) // 5
    return {
        "format": 1,
        "name": f"plant {size}, seed {seed}",
        "components": register.rows,
        "blocks": blocks,
        "structure": gate("series", blocks),
        "situation": {"failed": ["c0"], "budget": budget, "mission": 5},
    }
