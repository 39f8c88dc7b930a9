"""Seeded small plants for the study of values, each as pmopt's input and as a description for the truth."""

import math
import random
from dataclasses import dataclass
from typing import Any

from tests.truth import Part, Spares, Vote, parallel, series

HOURS = 8760
WAITING = ("cold", "warm", "rotated", "by usage", "may not start")
KINDS = ("no spare", "no spare", "hot", *WAITING)
REGIMES = {"ordinary": 55, "long repairs": 15, "short mission": 15, "harsh": 15}
# A station is (trains needed, trains, parts in a train).
SINGLE = (1, 1, 1)
REDUNDANT = [(1, 2, 1), (1, 2, 1), (1, 2, 2), (2, 3, 1), (2, 3, 2), (1, 3, 1), (2, 4, 1)]
MOST_PARTS = 8


@dataclass
class Case:
    """`keys` is the instance in years, and `structure` and `outside` are the same plant for the truth.

    `own_costs` has what each part really pays for a year down. A plan for one stop has `stops` of (0,).
    """

    seed: int
    kind: str
    regime: str
    keys: dict[str, Any]
    structure: Vote
    outside: tuple[Part, ...]
    own_costs: dict[str, float]
    stops: tuple[float, ...]
    horizon: float
    budget: int

    @property
    def has_spares(self) -> bool:
        return self.kind in WAITING

    @property
    def is_schedule(self) -> bool:
        return len(self.stops) > 1


def draw_case(seed: int) -> Case:
    return _Drawing(seed).case()


class _Drawing:
    """The kinds of spare take turns by seed, and one round in six is of schedules."""

    def __init__(self, seed: int) -> None:
        self.seed, self.random, self.kind = seed, random.Random(seed), KINDS[seed % len(KINDS)]
        self.stop_count = self.random.choice((2, 3, 3)) if seed // len(KINDS) % 6 == 5 else 1
        [self.regime] = self.random.choices(list(REGIMES), list(REGIMES.values()))
        if self.stop_count > 1 and self.regime != "harsh":
            self.regime = "ordinary"
        self.period = self.between(0.5, 1.5 if self.stop_count > 1 else 3)
        if self.regime == "short mission":
            self.period = self.between(24 / HOURS, 500 / HOURS)
        self.is_table = self.random.random() < 0.5
        self.dormancy = self.between(0.02, 0.5) if self.kind in ("warm", "by usage") else 0.0
        self.usage = self.random.choice((1.0, 0.7)) if self.kind == "by usage" else 1.0
        self.may_not_start = self.kind == "may not start" or (self.kind in WAITING and self.chance(0.25))
        self.rows: list[dict[str, Any]] = []

    def between(self, low: float, high: float) -> float:
        """Even on a log scale, to three digits."""
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.3g}")

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def case(self) -> Case:
        stations = [self.station(f"s{number}", *shape) for number, shape in enumerate(self.shapes())]
        if self.kind == "no spare" and not self.is_table and self.stop_count == 1 and len(self.rows) <= 4:
            stations.append(self.shared_supplies())
        plant_cost = self.between(500 * HOURS, 100_000 * HOURS)
        outside, own_costs = (), {}
        if self.chance(0.12):
            plant_cost = 0.0
            own_costs = {row["id"]: self.between(50 * HOURS, 2000 * HOURS) for row in self.rows}
        elif self.stop_count == 1 and len(self.rows) < MOST_PARTS and self.chance(0.25):
            outside, own_costs = (
                (self.part("aside", self.model()),),
                {"aside": self.between(HOURS, 400 * HOURS)},
            )
        for row in self.rows:
            row |= {"downtime_cost": own_costs[row["id"]]} if row["id"] in own_costs else {}
        situation = {"stopped": True, "repair": self.random.choice(("replace", "replace", "minimal"))}
        settings = {"hot": "hot", "cold": "cold", "warm": self.dormancy, "rotated": "rotated"}
        situation |= {"standby": settings[self.kind]} if self.kind in settings else {}
        keys = {"time_unit": "years", "downtime_cost": plant_cost, "components": self.rows}
        if not self.is_table:
            keys["structure"] = f"series({', '.join(written for written, _ in stations)})"
        costs = [row["pm_cost"] for row in self.rows]
        return Case(
            self.seed,
            self.kind,
            self.regime,
            keys | {"situation": situation},
            series(*(described for _, described in stations)),
            outside,
            own_costs,
            tuple(round(self.period * stop, 9) for stop in range(self.stop_count)),
            round(self.period * self.stop_count, 9),
            max(min(costs), round(sum(costs) * self.random.uniform(0.2, 0.7))),
        )

    def shapes(self) -> list[tuple[int, int, int]]:
        """Half of the plants have no single part, whose downtime would hide that of the groups."""
        if self.stop_count == 3:
            return [(1, 2, 1), *[SINGLE] * self.chance(0.5)]
        if self.stop_count == 2:
            return [self.random.choice([(1, 2, 1), (2, 3, 1), (1, 3, 1)]), *[SINGLE] * self.chance(0.5)]
        shapes = [self.random.choice(REDUNDANT)]
        extra = [SINGLE] * self.random.choice((0, 0, 1, 2)) + [self.random.choice(REDUNDANT)] * self.chance(
            0.6
        )
        for shape in extra:
            if sum(trains * size for _, trains, size in [*shapes, shape]) <= MOST_PARTS:
                shapes.append(shape)
        return shapes

    def model(self, wears: bool = True) -> dict[str, Any]:
        """The keys that like parts share."""
        is_harsh = self.regime == "harsh"
        scale = self.between(0.4, 2) if is_harsh else self.between(1.5, 12)
        shape = self.between(1.3, 6 if is_harsh else 4.5) if wears and self.chance(0.9) else 1.0
        if self.stop_count > 1:
            repair_time = self.between(self.period / 1000, self.period / 51)
        elif is_harsh:
            repair_time = self.between(0.02 * scale, 0.15 * scale)
        else:
            low, high = (168, 1400) if self.regime == "long repairs" else (4, 168)
            repair_time = self.between(low / HOURS, high / HOURS)
        repair = {"repair_time": repair_time}
        if self.chance(0.3):
            repair = {"repair_scale": repair_time, "repair_shape": self.between(0.7, 3)}
            repair["repair_scale"] /= math.gamma(1 + 1 / repair["repair_shape"])
        pm_cost = round(self.between(500, 10_000))
        return {
            "scale": scale,
            "shape": shape,
            "age": self.between(0.1 * scale, 1.2 * scale),
            **repair,
            "pm_cost": pm_cost,
            "pm_effect": self.between(0.4, 0.9) if self.chance(0.25) else 1.0,
            "repair_cost": round(pm_cost * self.between(0.9, 6)),
        }

    def part(self, name: str, keys: dict[str, Any]) -> Part:
        self.rows.append({"id": name, **keys})
        shape, usage = keys.get("repair_shape", 1.0), self.usage if "usage" in keys else 1.0
        mean = keys.get("repair_time") or keys["repair_scale"] * math.gamma(1 + 1 / shape)
        life = keys["scale"] / usage, keys["shape"], keys["age"] / usage
        return Part(name, *life, mean, shape, self.dormancy, keys.get("start_failure", 0.0))

    def station(self, name: str, needed: int, count: int, size: int) -> tuple[str, Any]:
        """The station as it is written, and as it is described. With three trains, motors do not wear."""
        if count == 1:
            return name, self.part(name, self.model())
        models = [self.model(wears=place == 0 or count < 3) for place in range(size)]
        is_alike, is_in_step, start_failure = self.chance(0.75), self.chance(0.25), self.between(0.005, 0.08)
        trains = []
        for number, letter in enumerate("abcd"[:count]):
            is_spare, train = number >= needed and self.kind != "no spare", []
            for place, model in enumerate(models):
                keys = dict(model) if is_alike else self.model(wears=model["shape"] > 1)
                if not is_in_step:
                    keys["age"] = self.between(0.1 * keys["scale"], 1.2 * keys["scale"])
                if self.may_not_start and place == 0 and (is_spare or self.kind == "rotated"):
                    keys["start_failure"] = start_failure
                if self.kind == "by usage":
                    keys["usage"] = round(self.usage * (self.dormancy if is_spare else 1), 9)
                if self.is_table:
                    keys |= {"group": name, "train": letter}
                    duty = {"duty": "standby" if is_spare else "duty"}
                    keys |= {"needed": needed} if self.kind == "no spare" else duty
                train.append(self.part(f"{name}{letter}{place}", keys))
            trains.append(tuple(train))
        members = ", ".join(f"series({', '.join(part.name for part in train)})" for train in trains)
        written = f"{'k_of_n' if self.kind == 'no spare' else 'standby'}({needed}, {members})"
        if self.kind in WAITING:
            return written, Spares(needed, tuple(trains), self.kind == "rotated")
        return written, Vote(needed, tuple(series(*train) for train in trains))

    def shared_supplies(self) -> tuple[str, Vote]:
        """Two pumps, of which one can draw on either of two supplies, so that parts are used twice."""
        a, b, x, y = (self.part(name, self.model()) for name in ("pa", "pb", "sx", "sy"))
        written = "parallel(series(pa, sx), series(pb, sx), series(pb, sy))"
        return written, parallel(series(a, x), series(b, x), series(b, y))
