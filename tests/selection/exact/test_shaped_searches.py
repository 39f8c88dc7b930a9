"""The searches for trains, shared supplies, votes and pairs, against enumeration."""

import random

import pytest

import pmopt
from tests.plants import LIVES, random_plant
from tests.shapes import lowered_limits, of_stations, of_supplies, of_trains, of_votes

CASES = [
    *((of_trains, objective, "sums") for objective in ("reliability", "cost", "life")),
    *((of_supplies, objective, "sums") for objective in ("reliability", "cost")),
    *((of_votes, objective, "adaptive") for objective in ("reliability", "cost", "life")),
    (of_stations, "life", "sums"),
    (of_stations, "cicmi-group", "sums"),
]


def solver_that_agrees(monkeypatch, shape, objective, seed):
    chance = random.Random(seed)
    for module, limits in lowered_limits(shape, chance).items():
        for name, value in limits.items():
            monkeypatch.setattr(module, name, value)
    kinds = LIVES if objective == "life" else chance.choice([(*LIVES, "fixed"), ("weibull",), ("rare",)])
    most = 7 if objective == "life" else 8
    instance, oracle = random_plant(seed, most, kinds, shape=shape, least=most - 1)
    if shape in (of_supplies, of_votes):
        instance, oracle = (
            instance.at(stopped=True),
            type(oracle)(oracle.keys | {"situation": oracle.now | {"stopped": True}}, oracle.works),
        )
    if not oracle.plans:
        return None
    gap = chance.choice([0, 0, 0.05])
    plan, best = pmopt.solve(instance, objective, compare=False, gap=gap).plan, oracle.best(objective)
    noise = 1e-12 * oracle.expected_cost([0.5] * oracle.n) if objective == "cicmi-group" else 1e-15
    tolerance, sign = (
        (1e-7 if objective == "life" else 1e-9) * abs(best) + noise,
        -1 if objective == "cost" else 1,
    )
    assert oracle.is_feasible(oracle.plan_of(plan.actions))
    assert sign * plan.bound >= sign * best - tolerance
    assert plan.status == "optimal" or gap
    allowed = 0 if plan.status == "optimal" else 1.06 * gap * abs(best)
    assert plan.value == pytest.approx(best, abs=tolerance + allowed)
    if objective == "reliability" and plan.status == "optimal":
        risk = oracle.value(oracle.plan_of(plan.actions), "unreliability")
        assert risk == pytest.approx(oracle.best("unreliability"), rel=1e-9, abs=0)
    return plan.solver


@pytest.mark.parametrize(("shape", "objective", "name"), CASES)
def test_equal_to_enumeration(monkeypatch, shape, objective, name):
    ran = [
        solver_that_agrees(monkeypatch, shape, objective, seed)
        for seed in range(8 if objective == "life" else 25)
    ]
    assert any(name in solver for solver in ran if solver)
