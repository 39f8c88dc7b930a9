"""Every formula again, by enumerating states and plans. It shares no code with pmopt."""

import itertools
import math
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from scipy import special, stats

from tests.truth.description import Grid, Part
from tests.truth.independent import follow_part


def survival(row, age):
    life = row["life"]
    if life == "weibull":
        return -((age / row["scale"]) ** row["shape"])
    if life == "exponential":
        return -row["rate"] * age
    if life == "lognormal":
        return stats.norm.logsf((np.log(np.maximum(age, 1e-300)) - row["mu"]) / row["sigma"])
    with np.errstate(divide="ignore"):
        return np.log(
            special.gammainc(np.maximum(row["shape"] * age, 1e-300), row["rate"] * row["threshold"])
        )


def decimal(number):
    return Fraction(str(number))


def to_the_second(hours, keep):
    """`keep` chooses between the hours as written and the nearest whole second."""
    return keep(decimal(hours), Fraction(round(decimal(hours) * 3600), 3600))


@lru_cache(maxsize=2**16)
def can_be_worked(jobs, size, length, free_at=None):
    """Every order of the (people, hours) jobs, each given to those people who are free soonest."""
    free_at = (0,) * size if free_at is None else free_at
    for place, (people, hours) in enumerate(jobs):
        if people > size or free_at[people - 1] + hours > length:
            return False
        start = free_at[people - 1]
        later = sorted([start + hours] * people + list(free_at[people:]))
        if can_be_worked(jobs[:place] + jobs[place + 1 :], size, length, tuple(later)):
            return True
    return not jobs


class Oracle:
    """`works` maps a set of working ids to whether the system works."""

    def __init__(self, keys, works):
        self.keys, self.rows, self.works = keys, keys["components"], works
        self._courses = {}
        self.now = keys.get("situation", {})
        self.ids = [row["id"] for row in self.rows]
        self.n = len(self.ids)
        self.states = np.array(list(itertools.product((False, True), repeat=self.n)))
        self.up = np.array(
            [works({i for i, on in zip(self.ids, state, strict=True) if on}) for state in self.states]
        )
        self.failed, self.out = self.numbers("failed"), self.numbers("out_of_service")
        self.idle = self.failed | self.out
        self.down = self.now.get("stopped", False) or not self.works_without(self.idle)

    def numbers(self, key):
        return {self.ids.index(name) for name in self.now.get(key, ())}

    def works_without(self, stopped):
        return bool(self.up[2**self.n - 1 - sum(2 ** (self.n - 1 - j) for j in set(stopped))])

    def weights(self, q, p=None):
        """The chance of each state. q may have a second axis. p is 1 − q, given where that loses digits."""
        weights = np.ones((1, *np.shape(q)[1:]))
        for fails, works in zip(np.asarray(q), 1 - np.asarray(q) if p is None else p, strict=True):
            weights = np.stack((weights * fails, weights * works), axis=1).reshape(-1, *weights.shape[1:])
        return weights

    def unreliability(self, q):
        return self.weights(q)[~self.up].sum(axis=0)

    def reliability(self, q, p=None):
        return self.weights(q, p)[self.up].sum(axis=0)

    def birnbaum(self, q):
        """The chance that the others leave j critical, which needs no subtraction."""
        slopes = []
        for j in range(self.n):
            off = np.flatnonzero(~self.states[:, j])
            change = self.up[off + 2 ** (self.n - 1 - j)].astype(int) - self.up[off]
            slopes.append(self.weights(self.with_q(q, {j}, 1.0))[off] @ change)
        return np.array(slopes)

    @staticmethod
    def with_q(q, components, value):
        return np.array([value if j in components else x for j, x in enumerate(q)])

    @cached_property
    def cut_sets(self):
        cuts = [set(np.flatnonzero(~state)) for state in self.states[~self.up]]
        return [cut for cut in cuts if all(self.works_without(cut - {j}) for j in cut)]

    def age(self, j):
        return self.rows[j].get("age", self.now.get("time", 0))

    def actions(self, j):
        row = self.rows[j]
        listed = [a for a in self.keys.get("actions", ()) if a["component"] == row["id"]]
        own, mends = (
            {a["action"]: self.in_full(j, a) for a in listed if a.get("mends", False) == is_mend}
            for is_mend in (False, True)
        )
        if j in self.out:
            hours, duration = row.get("pm_hours", 0), row.get("repair_time", 0)
            return mends | {
                "repair": {
                    "cost": row["repair_cost"],
                    "hours": hours,
                    "duration": duration,
                    "effect": 1,
                    "probability": row.get("probability"),
                }
            }
        default = {key[3:]: value for key, value in row.items() if key.startswith("pm_")}
        return own or {"pm": self.in_full(j, {"cost": 0} | default)}

    def in_full(self, j, action):
        people = action.get("people", self.rows[j].get("pm_people", 0))
        labour = people * to_the_second(action.get("duration", 0), min)
        return {"hours": labour, "duration": 0, "effect": 1} | action

    def q_index(self, j, action=None):
        row, kept = self.rows[j], 1 - (action["effect"] if action else 0)
        if row["life"] != "fixed":
            return -math.expm1(survival(row, self.age(j) * kept))
        return (
            action["probability"]
            if action and action.get("probability") is not None
            else row["probability"] * kept
        )

    @cached_property
    def q(self):
        return np.array([self.q_index(j) for j in range(self.n)])

    def q_ahead(self, j, action, ahead):
        row = self.rows[j]
        if j in self.out and not action:
            return np.ones_like(ahead, dtype=float)
        if row["life"] == "fixed":
            return self.q_index(j, action)
        return -np.expm1(-self.hazard_ahead(j, action, ahead))

    def p_ahead(self, j, action, ahead):
        if self.rows[j]["life"] == "fixed" or (j in self.out and not action):
            return 1 - self.q_ahead(j, action, ahead)
        return np.exp(-self.hazard_ahead(j, action, ahead))

    def hazard_ahead(self, j, action, ahead):
        row = self.rows[j]
        is_replaced = j in self.failed and self.now.get("repair") != "minimal"
        kept = 0 if is_replaced else 1 - (action["effect"] if action else 0)
        if "level" in row:
            return -survival(row | {"threshold": row["threshold"] - kept * row["level"]}, ahead)
        return survival(row, self.age(j) * kept) - survival(row, self.age(j) * kept + ahead)

    @cached_property
    def grid(self):
        return Grid(self.now["mission"], (0,), 120)

    def course(self, j, action):
        """The part's expected failures under repair, and its chance of being down at the grid's times."""
        row, late = self.rows[j], 2 * self.now["mission"]
        if row["life"] == "fixed" or (j in self.out and not action):
            return 0.0, np.full(self.grid.times.size, float(self.q_ahead(j, action, 0.0)))

        def hazard(ages):
            """The part starts at an age that no replacement reaches, so each can have its own life."""
            first = self.hazard_ahead(j, action, np.maximum(ages - late, 0))
            return np.where(ages >= late, first, -survival(row, np.minimum(ages, late)))

        if (key := (j, action["effect"] if action else 0)) not in self._courses:
            part = Part(row["id"], 1, age=late, repair_time=row.get("repair_time", 0), hazard=hazard)
            found = follow_part(part, [0], self.now.get("repair") == "minimal", self.grid)
            self._courses[key] = found.failures[0], found.down.ravel()
        return self._courses[key]

    def mean(self, curve):
        return self.grid.weights.ravel() @ curve / self.now["mission"]

    def downtime_share(self, plan, stations=None):
        """The true share, or what the product of the means of these lists of ids gives."""
        down = [self.course(j, plan.get(j))[1] for j in range(self.n)]
        by_station = [
            self.mean(self.unreliability([q * (name in own) for name, q in zip(self.ids, down, strict=True)]))
            for own in stations or [self.ids]
        ]
        return 1 - math.prod(1 - share for share in by_station) if stations else by_station[0]

    def total_cost(self, plan):
        rate, cost = self.keys.get("downtime_cost", 0), float(self.spend(plan))
        for j, row in enumerate(self.rows):
            failures, down = self.course(j, plan.get(j))
            cost += (row["repair_cost"] + row.get("system_cost", 0) * self.is_critical(j)) * failures
            cost += 0 if rate else row.get("downtime_cost", 0) * self.now["mission"] * self.mean(down)
        return cost + (rate and rate * self.now["mission"] * self.downtime_share(plan))

    def job(self, j, action):
        """Its trade, people and hours."""
        labour, given = decimal(action["hours"]), action.get("people", self.rows[j].get("pm_people"))
        trade = action.get("trade", self.rows[j].get("trade"))
        if not action["duration"]:
            return trade, given or 1, to_the_second(labour / (given or 1), min)
        duration = to_the_second(action["duration"], min)
        return trade, given or max(1, math.ceil(labour / duration)), duration

    def has_timetable(self, plan):
        jobs, people = [self.job(j, action) for j, action in plan.items()], self.now.get("people", {})
        length = to_the_second(self.now["shutdown"], max)
        is_pool = isinstance(people, int)
        teams = {None: people} if is_pool else people
        if self.now.get("one_at_a_time") and sum(hours for *_, hours in jobs) > length:
            return False
        return all(hours <= length for *_, hours in jobs) and all(
            can_be_worked(tuple(sorted(job[1:] for job in jobs if is_pool or job[0] == trade)), size, length)
            for trade, size in teams.items()
        )

    def is_within_intervals(self, plan):
        return all(
            (0 if j in plan else self.age(j)) + self.now.get("mission", 0)
            <= row.get("max_interval", math.inf)
            for j, row in enumerate(self.rows)
        )

    def outlook(self, plan, ahead):
        return np.array([self.q_ahead(j, plan.get(j), ahead) for j in range(self.n)])

    @cached_property
    def _life_curves(self):
        times = np.exp(np.arange(-22, 16, 0.04))
        return times * 0.04, {
            (j, name): self.q_ahead(j, a, times)
            for j in range(self.n)
            for name, a in [(None, None), *self.actions(j).items()]
        }

    def life(self, plan):
        weights, curves = self._life_curves
        return weights @ self.reliability(
            [curves[j, plan[j]["name"] if j in plan else None] for j in range(self.n)]
        )

    def gate(self, j):
        return j not in self.idle and (self.down or self.works_without(self.idle | {j}))

    def is_critical(self, j):
        return not self.works_without({j})

    def cmp(self):
        q = self.with_q(self.q, self.idle, 1.0 * self.works_without(self.idle))
        reach = [
            any(self.may(j, action, skip=False) for action in self.actions(j).values()) for j in range(self.n)
        ]
        return self.birnbaum(q) * [self.gate(j) for j in range(self.n)] * reach

    def pm_cost(self, j):
        return min(action["cost"] for action in self.actions(j).values())

    def allowed_with(self, k, policy):
        others = [(k + step) % self.n for step in range(1, self.n)]
        if self.is_critical(k):
            return others
        if policy == "cicmi":
            return [j for j in others if self.works_without({k, j})]
        taken = []
        for j in others:
            taken += [j] * self.works_without({k, j, *taken})
        return taken

    def expected_cost(self, q, policy="cicmi"):
        def cost(members, system, maintained):
            return (
                system
                + sum(self.rows[k]["repair_cost"] for k in members)
                + sum(self.pm_cost(j) * (1 - q[j]) for j in maintained)
            )

        def system_cost(k):
            return self.rows[k].get("system_cost", 0)

        if policy == "cicmi-cutset":
            return sum(
                cost(cut, max(map(system_cost, cut)), set(range(self.n)) - cut) * math.prod(q[k] for k in cut)
                for cut in self.cut_sets
            )
        return sum(
            cost([k], system_cost(k) * self.is_critical(k), self.allowed_with(k, policy)) * q[k]
            for k in range(self.n)
        )

    @cached_property
    def q_idle(self):
        return self.with_q(self.q, self.idle, 1.0)

    def cicmi(self, policy="cicmi"):
        def slope(j):
            failed, perfect = (
                self.expected_cost(self.with_q(self.q_idle, {j}, value), policy) for value in (1.0, 0.0)
            )
            return failed - perfect

        return np.array([self.gate(j) * slope(j) for j in range(self.n)])

    def may(self, j, action, skip=True):
        window = self.now.get("window", math.inf)
        if window == "repair":
            window = max(self.rows[k]["repair_time"] for k in self.failed)
        is_near = not self.now.get("nearby") or self.rows[j].get("location") in {
            self.rows[k]["location"] for k in self.failed
        }
        return (
            is_near
            and action["duration"] <= window
            and not (skip and j in self.failed | self.numbers("skip"))
        )

    def spend(self, plan):
        setups = {self.rows[j]["setup"] for j in plan if "setup" in self.rows[j]}
        return sum(decimal(action["cost"]) for action in plan.values()) + sum(
            decimal(self.keys["setups"][name]) for name in setups
        )

    def is_feasible(self, plan):
        now = self.now
        together = [{j} for j in plan] if now.get("one_at_a_time") else [set(plan)]
        return (
            all(self.may(j, action) for j, action in plan.items())
            and self.numbers("must") <= plan.keys()
            and self.is_within_intervals(plan)
            and ("shutdown" not in now or self.has_timetable(plan))
            and len(plan) <= now.get("crew", math.inf)
            and (self.down or all(self.works_without(self.idle | stopped) for stopped in together))
            and ("budget" not in now or self.spend(plan) <= decimal(now["budget"]))
            and (
                "hours" not in now
                or sum(decimal(action["hours"]) for action in plan.values()) <= decimal(now["hours"])
            )
        )

    def plan_of(self, actions):
        return {
            (j := self.ids.index(name)): self.actions(j)[action] | {"name": action}
            for name, action in actions.items()
        }

    def plan_for(self, answer):
        return self.plan_of(answer.actions)

    @cached_property
    def plans(self):
        choices = [
            [None, *(a | {"name": name} for name, a in self.actions(j).items() if self.may(j, a))]
            for j in range(self.n)
        ]
        plans = (
            {j: action for j, action in enumerate(choice) if action} for choice in itertools.product(*choices)
        )
        return list(filter(self.is_feasible, plans))

    @cached_property
    def indices(self):
        scores = np.array([row.get("score", 0) for row in self.rows])
        return {"cicmi": self.cicmi(), "cmp": self.cmp(), "birnbaum": self.birnbaum(self.q), "given": scores}

    def value(self, plan, objective):
        if objective in ("cicmi", "cmp", "birnbaum", "given"):
            return sum(self.indices[objective][j] for j in plan)
        if objective == "life":
            return self.life(plan)
        if objective in ("availability", "total-cost"):
            return self.total_cost(plan) if objective == "total-cost" else 1 - self.downtime_share(plan)
        if objective == "cicmi-group":
            after = [
                self.q_index(j, plan[j]) if j in plan and self.gate(j) else self.q_idle[j]
                for j in range(self.n)
            ]
            return self.expected_cost(self.q_idle) - self.expected_cost(after)
        q = self.outlook(plan, self.now.get("mission", 0))
        if objective == "cost":
            repairs = sum(row["repair_cost"] * fails for row, fails in zip(self.rows, q, strict=True))
            return float(self.spend(plan)) + repairs + self.keys["outage_cost"] * self.unreliability(q)
        if objective == "unreliability":
            return self.unreliability(q)
        return self.reliability(
            q, [self.p_ahead(j, plan.get(j), self.now.get("mission", 0)) for j in range(self.n)]
        )

    def best(self, objective):
        return (min if objective in ("cost", "total-cost", "unreliability") else max)(
            self.value(plan, objective) for plan in self.plans
        )


class SparesOracle(Oracle):
    """A plant with one `standby` group. `trains` lists the ids in each, and the last is the only spare.

    Its outcomes without repair come from integrating over the time at which the spare is called.
    """

    def __init__(self, keys, works, trains):
        super().__init__(keys, works)
        self.trains = [[self.ids.index(name) for name in train] for train in trains]
        self.members = [j for train in self.trains for j in train]
        setting, count = self.now.get("standby", "cold"), len(trains)
        self.is_rotated = setting == "rotated"
        self.running = [(count - 1) / count] * count if self.is_rotated else [1] * (count - 1) + [0]
        self.dormancy = 0 if isinstance(setting, str) else setting
        self._groups = {}

    def starts(self, j):
        return 1 - self.rows[j].get("start_failure", 0)

    def worn(self, plan, j, waited, ran):
        """The part's hazard after its train has had its usual share for a time, and has then run."""
        share = next(own for own, train in zip(self.running, self.trains, strict=True) if j in train)
        return self.hazard_ahead(j, plan.get(j), (share + (1 - share) * self.dormancy) * waited + ran)

    def lasts(self, plan, train, waited, ran=0.0):
        return np.exp(-sum(self.worn(plan, j, waited, ran) for j in train))

    def absent(self, plan):
        return [train for train in self.trains if any(j in self.out and j not in plan for j in train)]

    @staticmethod
    def cells(ahead):
        """The edges and the middles of cells up to each time, which crowd towards both ends."""
        shares = np.linspace(0, 1, 801 if np.ndim(ahead) else 8001)
        times = np.multiply.outer(shares**3 / (shares**3 + (1 - shares) ** 3), ahead)
        return times[::2], times[1::2]

    def group_lasts(self, plan, ahead):
        if absent := self.absent(plan):
            others = (self.lasts(plan, train, 0.0, ahead) for train in self.trains if train not in absent)
            return math.prod(others) * (len(absent) == 1)
        edges, called = self.cells(ahead)
        chance = math.prod(self.lasts(plan, train, ahead) for train in self.trains)
        for train, share in zip(self.trains, self.running, strict=True):
            others = [other for other in self.trains if other is not train]
            starts = [math.prod(map(self.starts, other)) for other in others]
            start = (np.mean(starts) if self.is_rotated else starts[-1]) if share else 1
            rest = math.prod(self.lasts(plan, other, called, ahead - called) for other in others)
            chance = chance - (np.diff(self.lasts(plan, train, edges), axis=0) * start * rest).sum(axis=0)
        return chance

    def outlook(self, plan, ahead):
        """The spare is taken as down, and one part on duty carries the group's chance."""
        q = np.array(
            [np.broadcast_to(self.q_ahead(j, plan.get(j), ahead), np.shape(ahead)) for j in range(self.n)]
        )
        key = np.size(ahead), *(j in plan and plan[j]["name"] for j in self.members)
        if key not in self._groups:
            self._groups[key] = self.group_lasts(plan, ahead)
        q[self.members], q[self.trains[-1]] = 0.0, 1.0
        q[self.members[0]] = 1 - self._groups[key]
        return q

    def spare_fails(self, plan, j):
        """The chance that a part of the spare train fails in the mission, unless the trains are rotated."""
        mission, spare = self.now["mission"], self.trains[-1]
        duty, (edges, called) = self.members[: -len(spare)], self.cells(float(mission))
        calls = -np.diff(self.lasts(plan, duty, edges))
        mates = self.lasts(plan, [other for other in spare if other != j], called)
        after_call = self.lasts(plan, [j], called, mission - called) * (1 - mates * (1 - self.starts(j)))
        return 1 - self.lasts(plan, [*duty, j], mission) - calls @ after_call

    def value(self, plan, objective):
        if objective == "life":
            times = np.exp(np.arange(-12, 12, 0.1))
            return 0.1 * times @ self.reliability(self.outlook(plan, times))
        if objective == "reliability":
            return self.reliability(self.outlook(plan, float(self.now["mission"])))
        if objective == "cost":
            assert not self.is_rotated and not self.absent(plan)
            q = super().outlook(plan, self.now["mission"])
            q[self.trains[-1]] = [self.spare_fails(plan, j) for j in self.trains[-1]]
            outage = self.keys["outage_cost"] * (1 - self.value(plan, "reliability"))
            return float(self.spend(plan)) + q @ [row["repair_cost"] for row in self.rows] + outage
        assert objective not in ("availability", "total-cost")
        return super().value(plan, objective)
