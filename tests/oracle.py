"""Every formula again, by enumerating states and plans. It shares no code with pmopt."""

import itertools
import math
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from scipy import special, stats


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
        self._renewals = {}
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

    def failures(self, j, action):
        """With replacement, the renewal equation is solved step by step on an even grid."""
        row, mission = self.rows[j], self.now["mission"]
        if row["life"] == "fixed" or (j in self.out and not action):
            return 0.0
        if self.now.get("repair") == "minimal":
            return float(self.hazard_ahead(j, action, mission))
        key = j, action["effect"] if action else 0
        if key not in self._renewals:
            times = np.linspace(0, mission, 1501)
            new = np.diff(-np.expm1(survival(row, times)))
            renewals = np.zeros(len(times))
            for n in range(1, len(times)):
                earlier = new[:n] @ (renewals[n:0:-1] + renewals[n - 1 :: -1]) / 2
                renewals[n] = (new[:n].sum() + earlier) / (1 - new[0] / 2)
            first = np.diff(-np.expm1(-self.hazard_ahead(j, action, times)))
            self._renewals[key] = first @ (1 + (renewals[:0:-1] + renewals[-2::-1]) / 2)
        return self._renewals[key]

    def downtime_share(self, plan):
        def share(j):
            if self.rows[j]["life"] == "fixed" or (j in self.out and j not in plan):
                return float(self.q_ahead(j, plan.get(j), 0.0))
            down = self.failures(j, plan.get(j)) * self.rows[j]["repair_time"]
            return down / (self.now["mission"] + down)

        return self.unreliability([share(j) for j in range(self.n)])

    def total_cost(self, plan):
        repairs = sum(
            (row["repair_cost"] + row.get("system_cost", 0) * self.is_critical(j))
            * self.failures(j, plan.get(j))
            for j, row in enumerate(self.rows)
        )
        rate = self.keys.get("downtime_cost", 0)
        return (
            float(self.spend(plan))
            + repairs
            + (rate and rate * self.now["mission"] * self.downtime_share(plan))
        )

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
