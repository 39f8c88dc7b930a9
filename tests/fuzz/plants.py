"""Small random plants whose numbers look as a spreadsheet computes them, with every plan enumerated."""

import math
import random
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import pmopt
from tests.oracle import Oracle, decimal
from tests.plants import random_life, random_structure

MONEY = {
    "whole": lambda amount, _: amount * 100,
    "cents": lambda amount, chance: amount * 100 + chance.randint(0, 99) / 100,
    "marked up": lambda amount, _: amount * 100 * 1.1,
    "converted": lambda amount, _: amount * 100 / 1.0873,
    "converted, in 15 digits": lambda amount, _: float(f"{amount * 100 / 1.0873:.15g}"),
    "thirds": lambda amount, _: amount * 100 / 3,
    "large": lambda amount, chance: round(amount * 1e8 + chance.randint(0, 3) / 100, 2),
}
HOURS = (lambda hours: hours, lambda hours: hours / 10, lambda hours: hours * 1.1, lambda hours: hours / 3)
WITH_REPAIRS = ("availability", "total-cost")
OBJECTIVES = ("given", "birnbaum", "cicmi", "cicmi-group", "reliability", "cost", "life", *WITH_REPAIRS)
MINIMISED = ("cost", "total-cost")


class Entry(NamedTuple):
    """`merit` is the value, negated if less is better."""

    plan: dict
    spend: Fraction
    merit: float


def paying_for(spend):
    """The least budget that can be written and is no less than this."""
    budget = float(spend)
    return budget if decimal(budget) >= spend else math.nextafter(budget, math.inf)


class Plant:
    """It has every limit but a budget, which each question brings."""

    def __init__(self, seed, most=6, shutdown_share=0.3):
        self._chance = chance = random.Random(seed)
        self._styles = chance.sample(list(MONEY.values()), chance.choice([1, 1, 1, 2]))
        self._in_hours, self._dearest = chance.choice(HOURS), chance.choice([4, 12, 80])
        self.objective = chance.choice(OBJECTIVES)
        self.sign = -1 if self.objective in MINIMISED else 1
        self.ids = [f"c{number}" for number in range(chance.randint(most - 4, most))]
        keys, works = random_structure(self.ids, chance)
        keys |= {"components": self._components(), "actions": self._levels(), "situation": self._situation()}
        keys |= {"setups": {name: self._money() for name in "xy"}, "outage_cost": 30 * self._money()}
        if self.objective in WITH_REPAIRS:
            self._add_repairs(keys)
        if chance.random() < shutdown_share:
            self._add_shutdown(keys)
        if chance.random() < 0.15:
            chance.choice(keys["components"])["max_interval"] = chance.randint(30, 150)
        self.keys, self.oracle = keys, Oracle(keys, works)
        self.instance = pmopt.read(keys).at(objective=self.objective)

    def _money(self):
        return self._chance.choice(self._styles)(self._chance.randint(0, self._dearest), self._chance)

    def _work(self):
        return {"cost": self._money(), "hours": self._in_hours(self._chance.randint(0, 9))}

    def _components(self):
        chance, rows = self._chance, []
        lives = ["weibull", "weibull", "exponential"] + ["fixed"] * 2 * (self.objective != "life")
        with_setup = chance.choice([0, 0, 0.5, 0.9])
        for name in self.ids:
            row = {"id": name, **random_life(chance.choice(lives), chance), "score": chance.randint(-1, 12)}
            row |= {f"pm_{key}": amount for key, amount in self._work().items()}
            row |= {"repair_cost": 3 * self._money(), "system_cost": 9 * self._money()}
            rows.append(row | ({"setup": chance.choice("xy")} if chance.random() < with_setup else {}))
        return rows

    def _levels(self):
        chance = self._chance
        return [
            {"component": name, "action": f"a{level}", "effect": chance.randint(1, 10) / 10, **self._work()}
            for name in chance.sample(self.ids, min(len(self.ids), chance.choice([0, 1, 2, 3])))
            for level in range(chance.randint(2, 3))
        ]

    def _situation(self):
        chance = self._chance
        now = {"time": chance.randint(20, 100), "mission": chance.randint(5, 60)}
        first, *others = chance.sample(self.ids, len(self.ids))
        sometimes = {
            "stopped": (0.65, True),
            chance.choice(["failed", "out_of_service"]): (0.3, [first]),
            "must": (0.4, others[: chance.randint(1, 3)]),
            "skip": (0.1, [chance.choice(self.ids)]),
            "hours": (0.5, self._in_hours(chance.randint(3, 22))),
            "crew": (0.25, chance.randint(1, 4)),
            "one_at_a_time": (0.15, True),
        }
        return now | {key: value for key, (share, value) in sometimes.items() if chance.random() < share}

    def _add_repairs(self, keys):
        """Minimal repair has a closed form, which the oracle matches to the last digits."""
        keys["situation"]["repair"] = "minimal"
        keys["downtime_cost"] = self._chance.choice([0, self._money(), 20 * self._money()])
        for row in keys["components"]:
            row["repair_time"] = self._chance.randint(1, 8)

    def _add_shutdown(self, keys):
        chance, step = self._chance, self._chance.choice([1, 1, 0.5, 0.1])
        for row, prefix in [
            *((row, "pm_") for row in keys["components"]),
            *((row, "") for row in keys["actions"]),
        ]:
            row[f"{prefix}hours"] = (
                chance.randint(1, 9) if chance.random() < 0.7 else round(chance.randint(2, 18) * step, 1)
            )
            if chance.random() < 0.85:
                row[f"{prefix}duration"] = round(chance.randint(2, 8) * step, 1)
            if chance.random() < 0.8:
                row[f"{prefix}people"] = chance.choice([1, 1, 2, 2, 3])
            row["trade"] = chance.choice(["fitter"] * 4 + ["welder"])
        for row in keys["components"]:
            row.setdefault("repair_time", chance.randint(1, 4))
        people = [chance.randint(2, 5), {"fitter": chance.randint(2, 4)}, {"fitter": 3, "welder": 2}]
        now = keys["situation"]
        now |= {"shutdown": round(chance.randint(7, 14) * step, 1), "people": chance.choice(people)}
        now.setdefault("stopped", False)
        if chance.random() < 0.6:
            now.pop("hours", None)

    def entries_of(self, oracle):
        return [
            Entry(plan, Fraction(oracle.spend(plan)), self.sign * float(oracle.value(plan, self.objective)))
            for plan in oracle.plans
        ]

    @cached_property
    def entries(self):
        return self.entries_of(self.oracle)

    @cached_property
    def noise(self):
        """The oracle subtracts whole costs to get CICMI, which loses it this much."""
        is_difference = self.objective.startswith("cicmi")
        return 1e-12 * self.oracle.expected_cost([0.5] * len(self.ids)) if is_difference else 1e-15

    def tolerance(self, merit):
        return (1e-7 if self.objective == "life" else 1e-10) * abs(merit) + self.noise

    def budget(self, chance):
        """Nearly always at the very edge of some plan's cost."""
        spend = chance.choice(self.entries).spend if self.entries else Fraction(self._dearest * 100)
        enough = paying_for(spend)
        edges = [enough, enough, math.nextafter(enough, 0), float(f"{enough:.12g}"), round(enough, 2)]
        return chance.choice([*edges, max(0, round(enough - 0.01, 2)), round(enough * 1.15, -1)])
