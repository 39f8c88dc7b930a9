import itertools
import math
import random

import numpy as np
import pytest

import pmopt
from pmopt.selection.problem import limits
from tests.plants import knapsack, random_plant
from tests.selection.test_enumeration import check


@pytest.mark.parametrize("seed", range(10))
def test_a_split_loses_the_plan_that_overspent_and_no_feasible_one(seed, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_CAPACITY", 8)
    amounts, no_setups = np.random.default_rng(seed).integers(5, 60, 7), np.zeros(0, dtype=np.int64)
    limit = limits.limit_of(limits.Resource("budget", amounts, no_setups, int(amounts.sum() // 2)))
    plans = [np.flatnonzero(taken) for taken in itertools.product((0, 1), repeat=7)]

    def fits(plan, resource):
        return resource.used_by(plan, no_setups) <= resource.capacity

    def survives(plan, sides):
        return any(
            all(fits(plan, each.resource) and fits(plan, each.coarse) for each in side) for side in sides
        )

    overspent = [plan for plan in plans if fits(plan, limit.coarse) and not fits(plan, limit.resource)]
    assert overspent
    for plan in overspent:
        (fewer,), (_, rounded_off) = sides = limit.without(plan, no_setups)
        assert not fits(plan, fewer.coarse)
        assert not fits(plan, rounded_off.resource)
        assert all(survives(other, sides) for other in plans if fits(other, limit.resource))


@pytest.mark.parametrize("objective", ["given", "reliability", "cost"])
@pytest.mark.parametrize("seed", range(12))
def test_solvers_stay_exact_however_coarse_their_arithmetic(seed, objective, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_CAPACITY", 40)
    check(*random_plant(seed, most=6, kinds=("weibull",)), objective)


def test_many_equal_costs_just_over_the_budget_take_few_splits():
    chance = random.Random(0)
    scores = [1 + chance.random() for _ in range(300)]
    plan = pmopt.solve(knapsack(scores, [1320.0000000000002] * 299 + [3300], 132_000), compare=False).plan
    assert (plan.status, plan.value) == ("optimal", pytest.approx(math.fsum(sorted(scores[:-1])[-99:])))
