"""Seven kinds of small stopped plant that are hard to prove. The seed draws the parts, not the structure."""

import random
from typing import NamedTuple

from benchmarks.instances.stations import Keys, gate

# Each level of PM: its effect, and its share of the cost and labour of a replacement.
LEVELS = {"service": (0.3, 0.25), "overhaul": (0.65, 0.6), "replace": (1, 1)}
EVENTS_PER_SUPPLY = 3


class Layout(NamedTuple):
    ids: list[str]
    keys: Keys


def _ids(stem: str, count: int) -> list[str]:
    return [stem + str(number) for number in range(count)]


def _flat(groups: list[list[str]]) -> list[str]:
    return [name for group in groups for name in group]


def vote(needed: int, size: int) -> Layout:
    return Layout(_ids("u", size), {"structure": gate("k_of_n", [needed, *_ids("u", size)])})


def trains(count: int, length: int) -> Layout:
    groups = [_ids(f"t{train}_", length) for train in range(count)]
    return Layout(_flat(groups), {"structure": gate("parallel", (gate("series", ids) for ids in groups))})


def small_groups(count: int) -> Layout:
    """In series: single parts, pairs, and votes of three or four."""
    chance, groups, stations = random.Random(2), [], []
    for number in range(count):
        size = chance.choice((1, 2, 2, 3, 3, 4))
        needed = 1 if size <= 2 else chance.randint(1, size - 1)
        groups.append(ids := _ids(f"g{number}_", size))
        stations.append(ids[0] if size == 1 else gate("k_of_n", [needed, *ids]))
    return Layout(_flat(groups), {"structure": gate("series", stations)})


def supplied_systems(systems: int, divisions: int, length: int) -> Layout:
    """A fault tree. Each system has a train in each division, which needs AC, DC and cooling from some."""
    supplies = [f"{supply}{division}" for division in range(divisions) for supply in ("AC", "DC", "COOL")]
    groups = [_ids(f"{supply.lower()}_", EVENTS_PER_SUPPLY) for supply in supplies]
    blocks = {supply: gate("or", events) for supply, events in zip(supplies, groups, strict=True)}
    for system in range(systems):
        for division, train in enumerate(_ids(f"F{system}T", divisions)):
            sources = {"AC": division, "DC": division + system, "COOL": division + system // 2}
            needs = [f"{supply}{source % divisions}" for supply, source in sources.items()]
            groups.append(_ids(f"{train.lower()}_", length))
            blocks[train] = gate("or", groups[-1] + needs)
        blocks[f"F{system}"] = gate("and", _ids(f"F{system}T", divisions))
    return Layout(_flat(groups), {"blocks": blocks, "fault_tree": gate("or", _ids("F", systems))})


class Kind(NamedTuple):
    """`labour` is the limit on hours, as a share of what replacing everything would take."""

    layout: Layout
    objective: str
    has_levels: bool = True
    labour: float | None = None
    setups: int = 0

    def keys(self, seed: int) -> Keys:
        chance, rows, actions = random.Random(seed), [], []
        for name in self.layout.ids:
            rows.append(_part(name, chance))
            if self.setups:
                rows[-1]["setup"] = f"s{chance.randrange(self.setups)}"
            if self.has_levels:
                actions += [_action(rows[-1], level, chance) for level in LEVELS]
        everything = sum(row["pm_cost"] for row in rows)
        situation = {
            "stopped": True,
            "mission": 60,
            "objective": self.objective,
            "budget": round(everything / 4, -2),
        }
        if self.labour is not None:
            situation["hours"] = round(self.labour * sum(row["pm_hours"] for row in rows))
        keys = {
            "format": 1,
            "components": rows,
            **self.layout.keys,
            "situation": situation,
            "outage_cost": 5 * everything,
        }
        if actions:
            keys["actions"] = actions
        if self.setups:
            keys["setups"] = {name: 100 * chance.randint(10, 40) for name in _ids("s", self.setups)}
        return keys


def _part(name: str, chance: random.Random) -> Keys:
    scale = round(chance.uniform(800, 4000))
    cost = 10 * chance.randint(20, 500)
    hours = chance.randint(2, 24)
    return {
        "id": name,
        "life": "weibull",
        "scale": scale,
        "shape": round(chance.uniform(1.5, 3.5), 1),
        "age": round(scale * chance.uniform(0.2, 0.9)),
        "pm_cost": cost,
        "pm_hours": hours,
        "repair_cost": cost * chance.randint(2, 6),
        "system_cost": 1000 * chance.randint(10, 90),
    }


def _action(part: Keys, level: str, chance: random.Random) -> Keys:
    effect, share = LEVELS[level]
    quote = part["pm_cost"] * share * chance.uniform(0.85, 1.15)
    hours = max(1, round(part["pm_hours"] * share))
    return {
        "component": part["id"],
        "action": level,
        "effect": effect,
        "hours": hours,
        "cost": 10 * round(quote / 10),
    }


KINDS = {
    "vote": Kind(vote(37, 40), "reliability"),
    "vote-life": Kind(vote(30, 40), "life"),
    "trains": Kind(trains(3, 60), "reliability", labour=0.22, setups=8),
    "support": Kind(supplied_systems(8, 3, 6), "reliability", has_levels=False),
    "support-cost": Kind(supplied_systems(8, 2, 8), "cost", labour=0.15),
    "stations-life": Kind(small_groups(75), "life"),
    "group": Kind(small_groups(40), "cicmi-group", labour=0.22),
}
