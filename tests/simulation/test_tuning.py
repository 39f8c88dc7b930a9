"""The policy `tuned`: its rule played by a plain simulation, and its cost against published policies."""

import math
import random

import numpy as np
import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.simulation import tuning
from pmopt.studies import crew

WEARING = {"life": "weibull", "scale": 10, "shape": 3, "pm_cost": 100, "repair_cost": 900, "system_cost": 0}
RANDOM = {"life": "exponential", "rate": 0.4, "pm_cost": 1, "repair_cost": 50, "system_cost": 0}
HORIZON = 40


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_RUNS", 400)


def plant(**changes):
    rows = [{"id": "a", **WEARING}, {"id": "b", **WEARING, "scale": 14}, {"id": "trigger", **RANDOM}]
    return pmopt.read(components=[rows[0] | changes, *rows[1:]], structure="series(parallel(a, b), trigger)")


def cost_of_following(rule, chance):
    """One run with one PM at a failure. Only `trigger` stops the plant, as repairs are instant."""

    def life(name):
        if name == "trigger":
            return chance.expovariate(0.4)
        return chance.weibullvariate({"a": 10, "b": 14}[name], 3)

    born, cost = dict.fromkeys(("a", "b", "trigger"), 0.0), 0.0
    fails = {name: life(name) for name in born}
    while (now := min(fails.values())) < HORIZON:
        failed = min(fails, key=fails.get)
        overdue = {
            name: (now - born[name]) / ((stopped if failed == "trigger" else running) or math.inf)
            for name, running, stopped, closing in rule
            if name != failed and HORIZON - now >= closing
        }
        due = sorted((name for name in overdue if overdue[name] >= 1), key=overdue.get)[-1:]
        cost += (50 if failed == "trigger" else 900) + 100 * len(due)
        for name in (failed, *due):
            born[name], fails[name] = now, now + life(name)
    return cost


def test_a_crew_that_follows_the_rule_pays_what_was_reported(quick):
    idle, row = pmopt.simulate(plant(), crew=(0, 1), policy="tuned", horizon=HORIZON, runs=8000).rows
    chance = random.Random(1)
    costs = np.array([cost_of_following(row.thresholds, chance) for _ in range(4000)])
    assert abs(costs.mean() - row.cost.mean) < 4.5 * math.hypot(costs.std() / 4000**0.5, row.cost.se)
    assert ([each.id for each in row.thresholds], idle.thresholds) == (["a", "b"], ())
    assert row.cost.mean < 0.7 * idle.cost.mean


def test_pm_that_cannot_pay_is_never_done(quick):
    (row,) = pmopt.simulate(plant(pm_cost=5000), crew=1, policy="tuned", horizon=HORIZON, runs=10).rows
    assert [each.id for each in row.thresholds] == ["b"]


def test_it_is_judged_on_runs_that_it_was_not_tuned_on(quick, monkeypatch):
    used = {tuning: set(), crew: set()}
    for module, numbers in used.items():

        def spy(*arguments, numbers=numbers, original=module.simulate_runs):
            numbers.update(range(arguments[3], arguments[3] + arguments[4]))
            return original(*arguments)

        monkeypatch.setattr(module, "simulate_runs", spy)
    pmopt.simulate(plant(), crew=1, policy="tuned", horizon=HORIZON, runs=500)
    assert (len(used[tuning]), len(used[crew]), used[tuning] & used[crew]) == (400, 500, set())


def test_a_rule_depends_on_neither_the_workers_nor_the_other_rows(quick):
    settings = {"horizon": HORIZON, "runs": 50}
    (alone,) = pmopt.simulate(plant(), crew=2, policy="tuned", **settings).rows
    among = pmopt.simulate(plant(), crew=(1, 2), policy="cmp,tuned", workers=2, **settings).rows
    assert (among[-1].thresholds, among[0].thresholds) == (alone.thresholds, None)
    assert among[-1].cost.mean == pytest.approx(alone.cost.mean)


def test_ctrl_c_ends_the_tuning(quick, monkeypatch):
    def interrupt(*arguments, original=tuning.simulate_runs):
        Clock.in_force().expire()
        return original(*arguments)

    monkeypatch.setattr(tuning, "simulate_runs", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pmopt.simulate(plant(), crew=1, policy="tuned", horizon=HORIZON)


@pytest.mark.parametrize(
    ("name", "settings", "most"),
    [
        ("compressors", {"crew": 3}, 257_500),
        ("reactor", {"crew": 1, "horizon": 1000, "crew_cost": 5000, "instant_repair": True}, 1_142_000),
    ],
)
def test_it_beats_the_published_policies(name, settings, most):
    *published, row = pmopt.simulate(name, policy="cmp,cicmi,cei,tuned", **settings).rows
    assert row.cost.mean < most < min(other.cost.mean for other in published)


def test_the_rule_is_printed_and_saved(quick, cli):
    words = ("simulate", "compressors", "--policy", "tuned", "--crew", "2", "--runs", "50")
    rule, text = cli(*words, "--json", "--out", "rule.xlsx").json["rule"], cli(*words).out
    first = rule["thresholds"][0]
    assert (rule["crew"], first["id"], first["running"]) == (2, "filter", None)
    assert "At each failure, maintain up to 2" in text
    assert ["filter", "never", f"{first['stopped']:g}"] in [line.split()[:3] for line in text.splitlines()]
