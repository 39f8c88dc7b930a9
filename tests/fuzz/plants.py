"""Small random plants whose numbers look as a spreadsheet computes them, with every plan enumerated."""

import math
import random
import re
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple
from unittest.mock import patch

import pmopt
from pmopt.plant.decision_context import DecisionContext
from pmopt.selection import benders, joint_model
from pmopt.selection.problem import downtime
from pmopt.selection.problem.objectives import objective_for
from pmopt.selection.problem.plan import rows_of
from pmopt.selection.problem.rules import Rules
from pmopt.turnaround import pools
from tests import shapes
from tests.oracle import Oracle, SparesOracle, decimal, to_the_second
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
OUTCOMES = ("reliability", "cost", "life", *WITH_REPAIRS)
# The trains needed, and the trains. The part "x" is the one that the group takes the place of.
LINEUPS = ((1, "x s"), (1, "x s"), (1, "xd s"), (1, "x st"), (2, "x d s"), (1, "x s t"))
_OF_CHANCES = ("reliability", "reliability", "reliability", "cost", *WITH_REPAIRS)
SHAPES = (
    *[(shapes.of_supplies, _OF_CHANCES)] * 3,
    *[(shapes.of_trains, (*_OF_CHANCES, "life")), (shapes.of_votes, (*_OF_CHANCES, "life"))] * 2,
    (shapes.of_stations, ("life", "cicmi-group", "cicmi-group")),
    (random_structure, _OF_CHANCES),
)


class Entry(NamedTuple):
    """`merit` is the value, negated if less is better. `risk` is 0 unless that is the reliability."""

    plan: dict
    spend: Fraction
    merit: float
    risk: float


def paying_for(spend):
    """The least budget that can be written and is no less than this."""
    budget = float(spend)
    return budget if decimal(budget) >= spend else math.nextafter(budget, math.inf)


class Plant:
    """A plant with any of the limits except a budget, which each question brings."""

    objectives, shutdown_share, stopped_share, level_counts = OBJECTIVES, 0.3, 0.65, (0, 1, 2, 3)
    solvers = ("auto", "cbc", "cpsat", "dp", "bnb")
    part_counts, spares_share, lineups = (2, 6), 0.7, LINEUPS
    # This share of plants is valued by station, as large ones are. That needs their `limits` in force.
    never_whole_share = 0.67

    def __init__(self, seed, **settings):
        vars(self).update(settings)
        self._chance = chance = random.Random(seed)
        self._styles = chance.sample(list(MONEY.values()), chance.choice([1, 1, 1, 2]))
        self._in_hours, self._dearest = chance.choice(HOURS), chance.choice([4, 12, 80])
        self.objective = chance.choice(self.objectives)
        self.sign = -1 if self.objective in MINIMISED else 1
        self.ids = [f"c{number}" for number in range(chance.randint(*self.part_counts))]
        self._mission = chance.randint(5, 60)
        # What concerns spares and stations has draws of its own.
        aside, self._trains = random.Random(f"spares {seed}"), []
        self._whole_up_to = 1 if aside.random() < self.never_whole_share else downtime.WHOLE_UP_TO_PLANS
        keys, works = self._structure()
        if "structure" in keys and aside.random() < self.spares_share:
            works = self._add_group(keys, works, aside)
        keys |= {"components": self._components(), "actions": self._levels(), "situation": self._situation()}
        self._describe_spares(keys, aside)
        keys |= {"setups": {name: self._money() for name in "xy"}, "outage_cost": 30 * self._money()}
        for name in keys["situation"].get("out_of_service", ()):
            keys["actions"] += self._mends(name)
        if self.objective in WITH_REPAIRS:
            self._add_repairs(keys)
        if chance.random() < self.shutdown_share:
            self._add_shutdown(keys)
        if chance.random() < 0.15:
            chance.choice(keys["components"])["max_interval"] = chance.randint(30, 150)
        self.keys, self.oracle = keys, Oracle(keys, works)
        self.instance = pmopt.read(keys).at(objective=self.objective)
        # Such values are only near the truth, so the solvers are held to the objective's own.
        self.is_approximate = self.objective in (OUTCOMES if self._trains else WITH_REPAIRS)
        self._objectives = {}

    def limits(self, chance):
        """The constants to change while a question is asked, by Python module."""
        return {downtime: {"WHOLE_UP_TO_PLANS": self._whole_up_to}}

    def _add_group(self, keys, works, chance):
        """Put a standby group in the place of one part, and return the new structure function."""
        (needed, written), name = chance.choice(self.lineups), chance.choice(self.ids)
        if self.objective == "life" and written == "x s t":  # The life of two spares takes many seconds.
            written = "x s"
        self._needed = needed
        self._trains = [[name if part == "x" else part for part in train] for train in written.split()]
        self.ids += [part for train in self._trains for part in train if part != name]
        texts = {"structure": keys["structure"], **keys.get("blocks", {})}
        texts = {block: re.sub(rf"\b{name}\b", "spared", text) for block, text in texts.items()}
        trains = ", ".join(f"series({', '.join(train)})" for train in self._trains)
        keys["structure"] = texts.pop("structure")
        keys["blocks"] = texts | {"spared": f"standby({needed}, {trains})"}

        def works_with_group(working):
            is_up = sum(set(train) <= working for train in self._trains) >= needed
            return works(working | {name} if is_up else working - {name})

        return works_with_group

    def _describe_spares(self, keys, chance):
        for row in keys["components"]:
            if any(row["id"] in train for train in self._trains):
                for key in ("rate", "probability", "scale", "shape"):
                    row.pop(key, None)
                row |= random_life(chance.choice(["weibull"] * 4 + ["exponential"]), chance)
                row["age"] = chance.choice([0, *(chance.randint(1, 120) for _ in range(4))])
                row |= {"start_failure": chance.choice([0.02, 0.3])} if chance.random() < 0.4 else {}
        if self._trains:
            keys["situation"]["standby"] = chance.choice(["cold", "cold", 0.3, "rotated"])

    def _structure(self):
        return random_structure(self.ids, self._chance)

    def _life(self, name):
        lives = ["weibull", "weibull", "exponential"]
        if self.objective != "life":
            lives += ["fixed", "fixed"]
        return random_life(self._chance.choice(lives), self._chance)

    def _money(self):
        return self._chance.choice(self._styles)(self._chance.randint(0, self._dearest), self._chance)

    def _work(self):
        return {"cost": self._money(), "hours": self._in_hours(self._chance.randint(0, 9))}

    def _components(self):
        chance, rows = self._chance, []
        with_setup = chance.choice([0, 0, 0.5, 0.9])
        for name in self.ids:
            row = {"id": name, **self._life(name), "score": chance.randint(-1, 12)}
            row |= {f"pm_{key}": amount for key, amount in self._work().items()}
            row |= {"repair_cost": 3 * self._money(), "system_cost": 9 * self._money()}
            rows.append(row | ({"setup": chance.choice("xy")} if chance.random() < with_setup else {}))
        return rows

    def _levels(self):
        chance = self._chance
        return [
            {"component": name, "action": f"a{level}", "effect": chance.randint(1, 10) / 10, **self._work()}
            for name in chance.sample(self.ids, min(len(self.ids), chance.choice(self.level_counts)))
            for level in range(chance.randint(2, 3))
        ]

    def _mends(self, name):
        effects = self._chance.choice([[], [0], [0.5, 1]])
        return [
            {"component": name, "action": f"m{effect}", "effect": effect, "mends": True, **self._work()}
            for effect in effects
        ]

    def _situation(self):
        chance = self._chance
        now = {"time": chance.randint(20, 100), "mission": self._mission}
        first, *others = chance.sample(self.ids, len(self.ids))
        sometimes = {
            "stopped": (self.stopped_share, True),
            chance.choice(["failed", "out_of_service"]): (0.3, [first]),
            "must": (0.4, others[: chance.randint(1, 3)]),
            "skip": (0.1, [chance.choice(self.ids)]),
            "hours": (0.5, self._in_hours(chance.randint(3, 22))),
            "crew": (0.25, chance.randint(1, 4)),
            "one_at_a_time": (0.15, True),
        }
        return now | {key: value for key, (share, value) in sometimes.items() if chance.random() < share}

    def _add_repairs(self, keys):
        aside = random.Random(repr(keys["situation"]))
        keys["situation"]["repair"] = aside.choice(["minimal", "replace"])
        keys["downtime_cost"] = self._chance.choice([0, self._money(), 20 * self._money()])
        for row in keys["components"]:
            row["repair_time"] = self._chance.randint(1, 8)
            if not keys["downtime_cost"] and aside.random() < 0.4:
                row["downtime_cost"] = aside.randint(1, 300)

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

    def risk(self, oracle, plan):
        if self.objective != "reliability":
            return 0.0
        if self.is_approximate:
            return -math.expm1(self._score(oracle, plan))
        return float(oracle.value(plan, "unreliability"))

    def merit(self, oracle, plan):
        if self.is_approximate:
            return self.sign * self._objective(oracle).value_of(self._score(oracle, plan))
        return self.sign * float(oracle.value(plan, self.objective))

    def _objective(self, oracle):
        """The objective with no budget, on which no value may depend. `why` may lift a `skip`."""
        if oracle not in self._objectives:
            lists = {key: oracle.now.get(key) for key in ("must", "skip")}
            own, asked = (Rules(DecisionContext(each)) for each in (self.instance, self.instance.at(**lists)))
            with patch.object(downtime, "WHOLE_UP_TO_PLANS", self._whole_up_to):
                self._objectives[oracle] = objective_for(own).covering(asked.allowed_actions)
        return self._objectives[oracle]

    def _score(self, oracle, plan):
        objective = self._objective(oracle)
        return objective.score(rows_of(objective.rules, {self.ids[j]: plan[j]["name"] for j in plan}))

    def truth(self, plan):
        """An approximate value by another method and the error allowed, or None if that would be slow."""
        if not self._trains:
            value = self.oracle.value(plan, self.objective)
            return value, 0.01 * (value if self.objective == "total-cost" else 1 - value) + 1e-12
        oracle = SparesOracle(self.keys, self.oracle.works, self._trains)
        lacks_formula = self.objective == "cost" and (oracle.is_rotated or oracle.absent(plan))
        if self.objective in WITH_REPAIRS or len(self._trains) > self._needed + 1 or lacks_formula:
            return None
        value = oracle.value(plan, self.objective)
        scale = {"reliability": 1, "life": 10 * value, "cost": value + self.keys["outage_cost"]}
        return value, 2e-6 * scale[self.objective] + 1e-5 * (self.objective == "life")

    def entries_of(self, oracle):
        return [
            Entry(
                plan,
                Fraction(oracle.spend(plan)),
                self.merit(oracle, plan),
                self.risk(oracle, plan),
            )
            for plan in oracle.plans
        ]

    @property
    def lenient_oracle(self):
        """The oracle that judges a plan's feasibility. No plan that is feasible by `oracle` may beat it."""
        return self.oracle

    @cached_property
    def entries(self):
        return self.entries_of(self.oracle)

    @cached_property
    def noise(self):
        """The oracle subtracts whole costs to get CICMI, which loses it this much.

        A reliability has no such floor, however small it is.
        """
        if self.objective.startswith("cicmi"):
            return 1e-12 * self.oracle.expected_cost([0.5] * len(self.ids))
        return 1e-300 if self.objective == "reliability" else 1e-15

    def tolerance(self, merit):
        share = 1e-7 if self.objective == "life" else 2e-12 if self.is_approximate else 1e-10
        return share * abs(merit) + self.noise

    def budget(self, chance):
        """A budget that is nearly always at the very edge of some plan's cost."""
        spend = chance.choice(self.entries).spend if self.entries else Fraction(self._dearest * 100)
        enough = paying_for(spend)
        edges = [enough, enough, math.nextafter(enough, 0), float(f"{enough:.12g}"), round(enough, 2)]
        return chance.choice([*edges, max(0, round(enough - 0.01, 2)), round(enough * 1.15, -1)])


class ShapedPlant(Plant):
    """A plant that needs a specialised search. Its parts may be nearly sure to work, or to fail."""

    shutdown_share, stopped_share, level_counts = 0.05, 0.85, (0, 0, 1, 2)
    solvers, part_counts = ("auto", "auto", "auto", "auto", "bnb"), (7, 8)
    spares_share, lineups = 0.3, LINEUPS[:1]

    def __init__(self, seed):
        chance = random.Random(f"shape {seed}")
        self._shape, self.objectives = chance.choice(SHAPES)
        # The first parts are the supplies, where there are any.
        self._extreme = chance.choice(["doomed", "doomed", "rare"])
        self._extreme_count = chance.choice([0, 2, 3, 8])
        super().__init__(seed)

    def limits(self, chance):
        return super().limits(chance) | shapes.lowered_limits(self._shape, chance)

    def _structure(self):
        return self._shape(self.ids, self._chance)

    def _life(self, name):
        chance = self._chance
        if self.objective not in ("reliability", "cost") or self.ids.index(name) >= self._extreme_count:
            return super()._life(name)
        if self._extreme == "doomed":
            # Its hazard over the mission passes 37 even when it is new, so its chance of failure is 1.0.
            scale = self._mission / math.sqrt(chance.uniform(38, 45))
            return {
                "life": "weibull",
                "scale": scale,
                "shape": 2,
                "age": chance.uniform(0, 0.03) * self._mission,
            }
        return random_life("rare", chance)


class CrowdedPlant(Plant):
    """A shutdown that some of its jobs fill exactly, with durations that share no round unit."""

    objectives, shutdown_share, stopped_share = ("given", "birnbaum", "reliability", "reliability"), 1, 0.9
    part_counts, level_counts, spares_share, lineups = (4, 6), (0, 1, 2), 0.3, LINEUPS[:1]

    def limits(self, chance):
        """Limits that are so low that the searches for large shutdowns run too."""
        return {
            pools: {"FEW_JOBS": chance.choice([0, 8])},
            # Weighted sums of the jobs settle most small cases, so they are sometimes switched off.
            benders: {"MANY_OPTIONS": chance.choice([0, 160])}
            | chance.choice([{}, {"violated_inequality": lambda *_: None}]),
            joint_model: {"MOST_SHAPES": chance.choice([0, 200])},
        }

    def budget(self, chance):
        """The budget is mostly ample, so that time is what runs out."""
        return super().budget(chance) if chance.random() < 0.3 else 1e15

    def _life(self, name):
        return {"life": "weibull", "scale": self._chance.randint(90, 200), "shape": 2.5}

    def _add_shutdown(self, keys):
        chance, durations = self._chance, []
        unit, digits = chance.choice([1, 1 / 3, 1 / 7, 1 / 60, 0.1234567]), chance.choice([2, 3, 4, 9, 17])
        for row in (*keys["components"], *keys["actions"]):
            prefix = "" if "action" in row else "pm_"
            hours = chance.choice([chance.randint(2, 6), round(chance.randint(4, 18) * unit, digits)])
            row |= {f"{prefix}duration": hours, f"{prefix}people": chance.choice([1, 2, 2, 3])}
            row[f"{prefix}hours"] = chance.randint(1, 9)
            row |= {"trade": "fitter"} | ({} if "action" in row else {"repair_time": hours})
            durations.append(hours)
        chain = sum(map(decimal, chance.sample(durations, chance.randint(2, 3))))
        chain = max(chain, *map(decimal, durations))
        length = chance.choice(
            [paying_for(chain), paying_for(chain), round(float(chain), 2), math.ceil(chain)]
        )
        now = keys["situation"]
        now |= {"shutdown": length, "people": chance.choice([3, 3, 4, {"fitter": 3}])}
        for key in ("hours", "crew", "must"):
            now.pop(key, None)
        if chance.random() < 0.4:
            with_levels = {row["component"] for row in keys["actions"]}
            now["must"] = sorted({*with_levels, *self.ids[:2]} - {*now.get("failed", ())})
        now.setdefault("stopped", False)

    @cached_property
    def lenient_oracle(self):
        """Durations may be rounded down to a tick, which here is under a millisecond."""
        now = self.keys["situation"]
        longer = to_the_second(now["shutdown"], max) + Fraction(1, 1_000_000)
        return Oracle(self.keys | {"situation": now | {"shutdown": longer}}, self.oracle.works)
