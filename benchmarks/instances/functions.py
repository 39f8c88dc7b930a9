"""Safety functions of six tested parts each, whose test intervals are chosen among four."""

import random
from typing import Any

INTERVALS = ("3months", "6months", "1y", "2y")
SUPPLIES = ("power A", "power B", "air A", "air B")
# Each kind of part's usual failures in a million hours, and its usual cost of a test.
_KINDS = {"sensor": (1.2, 150), "logic": (0.1, 900), "valve": (3.5, 2400), "supply": (2.0, 600)}


def safety_functions(count: int, has_supplies: bool, seed: int) -> dict[str, Any]:
    """Two of three sensors, a logic solver and either of two valves. The plant needs every function.

    Valves and half the sensors have failures that tests miss, and the valves can be overhauled. In half the
    functions the sensors are tested together. The budget pays for yearly tests and a fifth of the overhauls.
    """
    chance, rows, blocks = random.Random(seed), [], {}

    def part(name: str, kind: str, **keys: Any) -> str:
        rate, cost = _KINDS[kind]
        own = {
            "rate": rate * 1e-6 * chance.uniform(0.4, 2),
            "test_cost": round(cost * chance.uniform(0.5, 2)),
        }
        rows.append({"id": name, "test_interval": "1y", "repair_time": 24, **own, **keys})
        return f'"{name}"'

    supplies = [part(name, "supply") for name in SUPPLIES if has_supplies]
    for number in range(count):
        shared = {"test_group": f"sensors {number}"} if chance.random() < 0.5 else {}
        shared |= {"test_coverage": 0.95, "age": "5y"} if chance.random() < 0.5 else {}
        sensors = [part(f"PT{number}{letter}", "sensor", **shared) for letter in "abc"]
        valves = [
            part(
                f"XV{number}{letter}",
                "valve",
                test_coverage=chance.choice([0.8, 0.9]),
                age=f"{chance.randint(2, 12)}y",
                pm_cost=chance.randint(80, 200) * 100,
            )
            for letter in "ab"
        ]
        if has_supplies:
            sensors = [f"or({own}, {supplies[(number + n) % 2]})" for n, own in enumerate(sensors)]
            valves = [f"or({own}, {supplies[2 + n]})" for n, own in enumerate(valves)]
        logic = part(f"LS{number}", "logic")
        blocks[f"F{number}"] = f"or(at_least(2, {', '.join(sensors)}), {logic}, and({', '.join(valves)}))"
    budget = sum(4 * row["test_cost"] + row.get("pm_cost", 0) // 5 for row in rows)
    situation = {"stopped": True, "mission": "4y", "test_intervals": list(INTERVALS), "budget": budget}
    keys = {"format": 1, "time_unit": "hours", "components": rows, "blocks": blocks}
    return keys | {"fault_tree": f"or({', '.join(blocks)})", "situation": situation}
