"""Plants with hidden failures, whose test intervals are chosen beside their PM."""

import itertools
import math
import random
from functools import cached_property
from unittest.mock import patch

import pmopt
from pmopt.plant.decision_context import DecisionContext
from pmopt.selection.problem import downtime
from pmopt.selection.problem.objectives import objective_for
from pmopt.selection.problem.plan import rows_of
from pmopt.selection.problem.rules import Rules
from tests.fuzz.plants import Plant, ShapedPlant
from tests.oracle import Oracle, decimal
from tests.truth import Part
from tests.truth.tested import follow_tested_part

MISSION, MOST_PLANS = 24, 1200


class WithIntervals(dict):
    """A plan, which also gives some parts an interval."""

    def __init__(self, jobs, intervals):
        super().__init__(jobs)
        self.intervals = intervals


class IntervalOracle(Oracle):
    @cached_property
    def groups(self):
        """The sets of parts that each take one of the `test_intervals`."""
        named = {}
        for j, row in enumerate(self.rows):
            if "test_interval" in row and "test_intervals" in self.now:
                named.setdefault(row.get("test_group", j), []).append(j)
        return [own for own in named.values() if any("test_cost" in self.rows[j] for j in own)]

    def plan_for(self, answer):
        intervals = {self.ids.index(name): own for name, own in (answer.test_intervals or {}).items()}
        return WithIntervals(self.plan_of(answer.actions), intervals)

    def spend(self, plan):
        tests = getattr(plan, "intervals", {}).items()
        own = (decimal(self.rows[j].get("test_cost", 0)) * round(MISSION / each) for j, each in tests)
        return super().spend(plan) + sum(own)

    def is_feasible(self, plan):
        if isinstance(plan, WithIntervals):
            chosen = [{plan.intervals.get(j) for j in group} for group in self.groups]
            is_whole = all(len(own) == 1 and own <= set(self.now["test_intervals"]) for own in chosen)
            return (
                is_whole and len(plan.intervals) == sum(map(len, self.groups)) and super().is_feasible(plan)
            )
        return super().is_feasible(plan)

    @cached_property
    def plans(self):
        choices = itertools.product(self.now.get("test_intervals", ()), repeat=len(self.groups))
        intervals = [
            {j: own for g, own in zip(self.groups, each, strict=True) for j in g} for each in choices
        ]
        return [WithIntervals(jobs, own) for jobs in super().plans for own in intervals]

    def course(self, j, action):
        row = self.rows[j]
        if "test_interval" not in row or (j in self.out and not action):
            return super().course(j, action)
        is_new = j in self.failed and self.now["repair"] == "replace"
        age, chosen = 0 if is_new else self.age(j), self._intervals.get(j)
        part = Part(row["id"], row["scale"], row["shape"], age, row.get("repair_time", 0))._replace(
            test_interval=chosen or row["test_interval"],
            last_test=0 if j in self.idle else min(row["last_test"], age),
            test_coverage=row["test_coverage"],
            first_test=0 if chosen else max(row["test_interval"] - row["last_test"], 0),
        )
        effects = [action["effect"] if action else 0]
        found = follow_tested_part(part, effects, self.now["repair"] == "minimal", self.grid)
        return found.failures[0], found.down.ravel()

    def value(self, plan, objective):
        self._intervals = plan.intervals
        if objective != "total-cost":
            return self.downtime_share(plan) if objective == "pfd" else 1 - self.downtime_share(plan)
        kept = (row for j, row in enumerate(self.rows) if j not in plan.intervals and "test_cost" in row)
        return self.total_cost(plan) + sum(row["test_cost"] * MISSION / row["test_interval"] for row in kept)


class _WithTests:
    """Its test groups cut across the structure. It has so few jobs that its plans can be listed."""

    spares_share = 0

    def _life(self, name):
        chance = self._chance
        scale = 10 ** chance.uniform(2, 3.5)
        return {"life": "weibull", "scale": scale, "shape": chance.choice([1, 1, 2.5]), "age": scale / 5}

    def add_tests(self, seed):
        chance, keys = random.Random(f"tests {seed}"), self.keys
        self.objective = chance.choice(["pfd", "pfd", "pfd", "availability", "total-cost"])
        self.sign, self.is_approximate = 1 if self.objective == "availability" else -1, True
        now, shared = keys["situation"], chance.choice([0, 0.4, 0.8])
        calendars = {name: self._calendar(chance) for name in "gh"}
        now |= {"mission": MISSION, "repair": chance.choice(["replace", "minimal"])}
        keys["downtime_cost"] = chance.choice([50, 5000]) * (1 + self._money())
        for row in keys["components"]:
            row.pop("downtime_cost", None)
            row.setdefault("repair_time", chance.choice([0.1, 0.5]))
            if row is keys["components"][0] or chance.random() < 0.85:
                group = chance.choice("gh") if chance.random() < shared else None
                row |= (calendars[group] | {"test_group": group}) if group else self._calendar(chance)
                row["test_coverage"] = chance.choice([1, 0.9, 0.5])
                is_priced = row is keys["components"][0] or chance.random() < 0.85
                row |= {"test_cost": round(self._money() / 8, 2)} if is_priced else {}
        if chance.random() < 0.85:
            now["test_intervals"] = chance.sample([3, 6, 8, 12, 24], chance.choice([2, 2, 3]))
        free = [name for name in chance.sample(self.ids, len(self.ids)) if name not in now.get("must", ())]
        while free and self._count_plans() > MOST_PLANS:
            now["skip"] = sorted({*now.get("skip", ()), free.pop()})
        if self._count_plans() > MOST_PLANS:
            del now["test_intervals"][2:]
        self.oracle = IntervalOracle(keys, self.oracle.works)
        self.instance = pmopt.read(keys).at(objective=self.objective)

    @staticmethod
    def _calendar(chance):
        return {"test_interval": chance.choice([4, 6, 12]), "last_test": chance.choice([0, 1, 3, 7])}

    def _count_plans(self):
        oracle = IntervalOracle(self.keys, self.oracle.works)
        jobs = (1 + sum(oracle.may(j, each) for each in oracle.actions(j).values()) for j in range(oracle.n))
        return math.prod(jobs) * len(oracle.now.get("test_intervals", [0])) ** len(oracle.groups)

    def limits(self, chance):
        return super().limits(chance) | {downtime: self._station_limits}

    @property
    def _station_limits(self):
        return {"WHOLE_UP_TO_PLANS": self._whole_up_to} | (
            {"WHOLE_UP_TO_DECISIONS": 0} if self._whole_up_to == 1 else {}
        )

    def _score(self, oracle, plan):
        if oracle not in self._objectives:
            with patch.dict(vars(downtime), self._station_limits):
                self._objectives[oracle] = objective_for(Rules(DecisionContext(self.instance)))
                self._objectives[oracle].outlook.downtime.common  # noqa: B018
        names = {j: [plan[j]["name"]] for j in plan}
        for j, interval in plan.intervals.items():
            names.setdefault(j, []).append(f"test every {interval:g}")
        objective = self._objectives[oracle]
        return objective.score(rows_of(objective.rules, {self.ids[j]: ", ".join(names[j]) for j in names}))

    def merit(self, oracle, plan):
        score = self._score(oracle, plan)
        return self.sign * self._objectives[oracle].value_of(score)

    def truth(self, plan):
        value = self.oracle.value(plan, self.objective)
        return value, 0.01 * (1 - value if self.objective == "availability" else value) + 1e-15

    @cached_property
    def noise(self):
        return 1e-15 if self.objective == "availability" else 1e-300


class HiddenPlant(_WithTests, Plant):
    objectives, part_counts, shutdown_share = ("reliability",), (2, 5), 0.15

    def __init__(self, seed):
        super().__init__(seed)
        self.add_tests(seed)


class ShapedHiddenPlant(_WithTests, ShapedPlant):
    def __init__(self, seed):
        super().__init__(seed)
        self.add_tests(seed)
