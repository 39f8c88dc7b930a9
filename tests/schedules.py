"""Small random schedules with every rule, and their optimum by enumeration.

It shares with the package only each part's outages, which it checks against the part's ageing, and which are
set against the truth in tests of their own.
"""

import itertools
import math
import random
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

import pmopt
from pmopt.api.scheduling import _build_problem
from pmopt.plant.ages import Ageing, Span
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.repair_times import RepairTimes
from pmopt.scheduling.exact import cores, search
from pmopt.scheduling.paths import building

STRUCTURES = {
    "series(a, b, c)": lambda a, b, c: a and b and c,
    "series(a, parallel(b, c))": lambda a, b, c: a and (b or c),
    "parallel(series(a, b), c)": lambda a, b, c: (a and b) or c,
    "k_of_n(2, a, b, c)": lambda a, b, c: a + b + c >= 2,
    "parallel(series(a, b), series(b, c), series(c, a, b))": lambda a, b, c: b and (a or c),
}
IDS = "abc"
# These limits bring on merged histories, column generation and small cores, as in large plants.
AS_IF_LARGE = {building: {"ARCS_FOR_HISTORIES": 0}, cores: {"FEW_ARCS": 0, "FIRST_CORE": 1}}


def search_as_if_large(monkeypatch, branches_on_stops):
    for module, values in AS_IF_LARGE.items():
        for name, value in values.items():
            monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(search, "MANY_PARTS", 0 if branches_on_stops else 100)


def random_keys(seed):
    rng = random.Random(seed)

    def sometimes(share, **keys):
        return keys if rng.random() < share else {}

    def money(low, high):
        return rng.randint(low, high) * factor

    def job(prefix):
        work = {"hours": rng.randint(1, 8), "duration": rng.randint(1, 4), "people": rng.randint(1, 2)}
        return {prefix + key: value for key, value in (work | {"cost": money(1, 30)}).items()}

    factor = rng.choice([10, 10, 1 / 3, 1.1, 1e6 + 0.01])
    components, actions = [], []
    for name in IDS:
        life = rng.choices(
            [
                {"scale": rng.uniform(1.5, 5), "shape": rng.uniform(1.5, 3.5)},
                {"scale": rng.uniform(1.5, 5), "shape": 0.7},
                {"scale": rng.uniform(1, 3), "shape": 2, "shift": 0.8},
                {"mu": rng.uniform(0.3, 1.3), "sigma": 0.6},
                {"rate": 0.2},
                {"probability": rng.uniform(0.01, 0.2)},
            ],
            [12, 1, 0.5, 2, 1, 1],
        )[0]
        components.append(
            {"id": name, **life, "age": rng.randint(0, 25) / 10, **job("pm_")}
            | {
                "repair_cost": money(10, 120),
                "system_cost": money(0, 60),
                "repair_time": rng.choice([0.01, 0.05, 0.4]),
            }
            | sometimes(0.4, setup="crane")
            | sometimes(0.2, max_interval=rng.choice([1.5, 2, 2.5, 3.5]))
            | sometimes(0.2, pm_effect=rng.choice([0, 0.6]))
        )
        if len(actions) < 4 and rng.random() < 0.4:
            levels = {"light": rng.choice([0.3, 0.5]), "full": rng.choice([0.9, 1, 1])}
            actions += [
                {"component": name, "action": key, "effect": effect, **job("")}
                for key, effect in levels.items()
            ]
    times = rng.choice([[0, 1, 2], [0, 1, 2], [0.5, 1, 2.25], [0, 1.5], [1]])
    stops = [
        {"time": time}
        | sometimes(0.6, budget=money(10, 50), cost=money(0, 15))
        | sometimes(0.2, hours=rng.randint(4, 12))
        | sometimes(0.1, crew=rng.randint(1, 2))
        for time in times
    ]
    special = rng.sample(IDS, 3)
    situation = (
        sometimes(0.3, repair="minimal")
        | sometimes(0.15, must=[special[0]])
        | sometimes(0.1, skip=[special[1]])
        | rng.choices([{}, {"failed": [special[2]]}, {"out_of_service": [special[2]]}], [7, 1, 2])[0]
        | sometimes(0.25, shutdown=4, people=rng.randint(2, 3))
    )
    schedule = (
        {"horizon": 3, "stops": stops, "objective": rng.choice(["total-cost", "total-cost", "availability"])}
        | sometimes(0.3, total_budget=money(20, 90))
        | sometimes(0.3, max_stops=rng.randint(1, 2))
        | sometimes(0.3, discount=0.1)
    )
    for name in situation.get("out_of_service", ()):
        # Its own stream, since the order of the other draws decides what each seed covers.
        for number, effect in enumerate(random.Random(seed).choice([[], [0], [0.5], [0, 1]])):
            work = {"cost": factor * (2 + number), "hours": 2, "duration": 1 + number, "people": 1}
            actions.append(
                {"component": name, "action": f"mend {number}", "effect": effect, "mends": True} | work
            )
    if "shutdown" in situation:
        for row in (*components, *actions):
            key = "duration" if "action" in row else "pm_duration"
            row[key] = f"{row[key]}h"
    return {
        "time_unit": "years",
        "components": components,
        "actions": actions,
        "setups": {"crane": money(1, 12)},
        "structure": rng.choice(list(STRUCTURES)),
        "situation": situation,
        "schedule": schedule,
    } | sometimes(0.7, downtime_cost=money(100, 3000))


def exactly(amount):
    return Fraction(repr(float(amount)))


class ScheduleOracle:
    """A schedule has a path for each part, and a path has an action's name or None at each stop."""

    def __init__(self, keys):
        self.keys, self.schedule, self.situation = keys, keys["schedule"], keys["situation"]
        self.stops, self.rows = self.schedule["stops"], {row["id"]: row for row in keys["components"]}
        self.times = [stop["time"] for stop in self.stops]
        self.lead = [0] * (self.times[0] > 0)
        self.edges = np.array([*self.lead, *self.times, self.schedule["horizon"]], dtype=float)
        self.works = STRUCTURES[keys["structure"]]
        self.discounts = (1 + self.schedule.get("discount", 0)) ** -self.edges[:-1]
        self.part_outlook, self.fits, self.ageing = (
            cache(self._part_outlook),
            cache(self._fits),
            cache(self._ageing),
        )
        self.actions = {name: self._actions(name) for name in IDS}
        _, self.problem = _build_problem(pmopt.read(keys), {}, [], None)

    def _actions(self, name):
        row = self.rows[name]
        listed = {each["action"]: each for each in self.keys["actions"] if each["component"] == name}
        own = {key: each for key, each in listed.items() if "mends" not in each}
        own = own or {
            "pm": {"effect": 1} | {key[3:]: value for key, value in row.items() if key.startswith("pm_")}
        }
        hours = f"{row['repair_time'] * 8760}h"
        repair = {
            "cost": row["repair_cost"],
            "hours": row["pm_hours"],
            "people": row["pm_people"],
            "duration": hours,
        }
        mends = listed | {"repair": repair | {"effect": 1, "mends": True}}
        return own | (mends if self.is_in(name, "out_of_service") else {})

    def is_in(self, name, key):
        return name in self.situation.get(key, ())

    def paths(self, name):
        for path in itertools.product([None, *self.actions[name]], repeat=len(self.stops)):
            done = [action for action in path if action]
            mends = ["mends" in self.actions[name][action] for action in done]
            marks = [
                -self.rows[name]["age"],
                *(t for t, action in zip(self.times, path, strict=True) if action),
                self.edges[-1],
            ]
            if not (
                (self.is_in(name, "must") and not path[0])
                or (self.is_in(name, "failed") and path[0] and not self.lead)
                or (self.is_in(name, "skip") and done)
                or (self.is_in(name, "out_of_service") and done and (not mends[0] or any(mends[1:])))
                or max(np.diff(marks)[bool(path[0]) :]) > self.rows[name].get("max_interval", math.inf) + 1e-9
            ):
                yield path

    def _ageing(self, name):
        part, repair = (
            DecisionContext(pmopt.read(self.keys)).condition.take([IDS.index(name)]),
            self.situation.get("repair", "replace"),
        )
        part = part.rejuvenated(np.ones(1)) if self.is_in(name, "failed") and repair == "replace" else part
        return Ageing(
            part,
            repair,
            RepairTimes(np.array([self.rows[name]["repair_time"]]), np.ones(1)),
            np.diff(self.edges).tolist(),
            [each["effect"] for each in self.actions[name].values()],
        )

    def _part_outlook(self, name, path):
        """Failures by period, and the chance of being down by period and point."""
        rules, part = self.problem.rules, IDS.index(name)
        work = rules.no_work()
        for stop, action in enumerate(path):
            if action:
                work[stop, part] = rules.jobs_named(part, is_first=not any(path[:stop]))[action]
        outlook = self.problem.forecast.of(work)
        failures, standing = self._by_ageing(name, path)
        if self.rows[name]["repair_time"] < 0.02 or standing.all():
            assert np.allclose(outlook.failures[part], failures, rtol=5e-3, atol=1e-4 * failures.max())
        assert np.allclose(outlook.curve[part, standing > 0], standing[standing > 0, None], rtol=1e-12)
        return outlook.failures[part], outlook.curve[part]

    def _by_ageing(self, name, path):
        """Failures by period, and the chance of being down without one."""
        row, lengths, path = self.rows[name], np.diff(self.edges), [*(None for _ in self.lead), *path]
        effects = [self.actions[name][action]["effect"] if action else 0 for action in path]
        is_out = self.is_in(name, "out_of_service") & (np.cumsum([bool(action) for action in path]) == 0)
        if "probability" in row:
            kept = [
                1 if action == "repair" else 1 - effect for action, effect in zip(path, effects, strict=True)
            ]
            return 0 * lengths, np.where(is_out, 1, row["probability"] * np.cumprod(kept))
        failures, start = 0 * lengths, int(is_out.sum())  # It does not age while it is out of service.
        if start < len(lengths):
            spans = [Span(length) for length in lengths.tolist()[start:]]
            failures[start:] = self.ageing(name).along(spans, effects[start:])[:, 0]
        return failures, 1.0 * is_out

    def _fits(self, number, chosen):
        """The stop's exact spend, or None if the actions break one of its rules."""
        stop = self.stops[number]
        jobs = [self.actions[name][action] for name, action in zip(IDS, chosen, strict=True) if action]
        has_setup = any(
            action and "setup" in self.rows[name] for name, action in zip(IDS, chosen, strict=True)
        )
        spend = sum(exactly(job["cost"]) for job in jobs) + has_setup * exactly(self.keys["setups"]["crane"])
        is_over = "budget" in stop and spend > exactly(stop["budget"])
        is_over |= sum(job["hours"] for job in jobs) > stop.get("hours", math.inf) or len(jobs) > stop.get(
            "crew", 9
        )
        return None if is_over or ("shutdown" in self.situation and not self._has_timetable(jobs)) else spend

    def _has_timetable(self, jobs):
        length, spans = self.situation["shutdown"], [math.ceil(float(job["duration"][:-1])) for job in jobs]
        return any(
            all(
                sum(
                    job["people"]
                    for job, start, span in zip(jobs, starts, spans, strict=True)
                    if start <= hour < start + span
                )
                <= self.situation["people"]
                for hour in range(length)
            )
            for starts in itertools.product(*(range(max(length - span + 1, 0)) for span in spans))
        )

    def loss(self, paths):
        """The total cost or the unavailability. Infinite if a rule between parts is broken."""
        by_stop = list(zip(*paths, strict=True))
        spends, used = [self.fits(*each) for each in enumerate(by_stop)], [any(chosen) for chosen in by_stop]
        if None in spends or sum(used) > self.schedule.get("max_stops", 9):
            return math.inf
        if "total_budget" in self.schedule and sum(spends) > exactly(self.schedule["total_budget"]):
            return math.inf
        failures, downs = zip(
            *(self.part_outlook(*each) for each in zip(IDS, paths, strict=True)), strict=True
        )
        down = sum(
            math.prod(1 - down if is_up else down for is_up, down in zip(state, downs, strict=True))
            for state in itertools.product((0, 1), repeat=3)
            if not self.works(*state)
        )
        downtime = np.diff(self.edges) * (down @ self.problem.sampling.rule.weights)
        if self.schedule["objective"] == "availability":
            return downtime.sum() / self.edges[-1]
        paid = [
            float(spend) + is_used * stop.get("cost", 0)
            for spend, is_used, stop in zip(spends, used, self.stops, strict=True)
        ]
        repairs = sum(
            (
                self.rows[name]["repair_cost"]
                + self.rows[name]["system_cost"] * (not self.works(*(other != name for other in IDS)))
            )
            * own
            for name, own in zip(IDS, failures, strict=True)
        )
        return self.discounts @ (
            np.array([*self.lead, *paid]) + repairs + self.keys.get("downtime_cost", 0) * downtime
        )

    def least_loss(self):
        return min(
            map(self.loss, itertools.product(*(list(self.paths(name)) for name in IDS))), default=math.inf
        )

    def loss_of(self, schedule):
        paths = tuple(tuple(stop.actions.get(name) for stop in schedule.stops) for name in IDS)
        is_legal = all(path in set(self.paths(name)) for name, path in zip(IDS, paths, strict=True))
        return self.loss(paths) if is_legal else math.inf


def uncoupled(keys):
    """With nothing to tie the parts together but the stops that they share, and only perfect PM."""
    dropped = ("setup", "pm_effect", "budget", "hours", "crew", "total_budget", "shutdown", "people")

    def kept(row):
        return {key: value for key, value in row.items() if key not in dropped}

    stops = [kept(stop) for stop in keys["schedule"]["stops"]]
    return keys | {
        "components": [kept(row) for row in keys["components"]],
        "actions": [],
        "situation": kept(keys["situation"]),
        "schedule": kept(keys["schedule"]) | {"stops": stops, "objective": "total-cost"},
        "downtime_cost": 0,
    }


@lru_cache(maxsize=1)
def enumerated(seed, is_uncoupled):
    oracle = ScheduleOracle(uncoupled(random_keys(seed)) if is_uncoupled else random_keys(seed))
    return oracle, oracle.least_loss()


def check_against_enumeration(seed, is_uncoupled=False, **arguments):
    """Raises unless the solver proves the true optimum, and every schedule has its true value."""
    oracle, least = enumerated(seed, is_uncoupled)
    try:
        result = pmopt.schedule(oracle.keys, gap=0, **arguments)
    except pmopt.InfeasibleError:
        assert least == math.inf
        return
    for plan in (result.plan, *result.alternatives):
        loss = plan.value if result.objective == "total-cost" else plan.unavailability
        assert math.isclose(loss, oracle.loss_of(plan), rel_tol=1e-9, abs_tol=1e-15), plan.solver
    assert (result.plan.status, result.plan.bound, result.warnings) == ("optimal", result.plan.value, ())
    assert oracle.loss_of(result.plan) <= least * (1 + 2e-9) + 1e-15
