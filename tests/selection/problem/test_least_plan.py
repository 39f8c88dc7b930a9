import itertools
import random
from fractions import Fraction

import pytest

import pmopt
from pmopt.selection.problem import least_plan
from pmopt.selection.problem.problem import problem_for
from tests.oracle import decimal


def forced_plant(levels, hours):
    ids = [f"c{number}" for number in range(len(levels))]
    actions = [
        {"component": name, "action": f"a{number}", "cost": cost, "hours": labour}
        for name, own in zip(ids, levels, strict=True)
        for number, (cost, labour) in enumerate(own)
    ]
    plant = pmopt.read(components=[{"id": name} for name in ids], actions=actions, path_sets=[ids])
    return plant.at(stopped=True, must=ids, hours=hours, objective="count")


def random_levels(chance, count, factor):
    def level(hours):
        return (40 - 3 * hours + chance.randint(0, 9)) * factor, hours * chance.choice([1, 1.1, 1 / 3])

    return [[level(hours) for hours in chance.sample(range(1, 12), 3)] for _ in range(count)]


@pytest.mark.parametrize("seed", range(30))
def test_it_is_the_cheapest_mix_within_the_hours(seed):
    chance = random.Random(seed)
    levels = random_levels(chance, 6, chance.choice([1, 1.1, 1 / 1.0873, 1e8 + 0.01]))
    hours = chance.choice([24, 27.5, 30, 36])
    costs = [
        sum(decimal(cost) for cost, _ in mix)
        for mix in itertools.product(*levels)
        if sum(decimal(labour) for _, labour in mix) <= decimal(hours)
    ]
    if not costs:
        with pytest.raises(pmopt.InfeasibleError, match="`hours`"):
            problem_for(forced_plant(levels, hours))
        return
    problem = problem_for(forced_plant(levels, hours))
    assert (Fraction(problem.rules.spend(problem.baseline)), problem.least.is_proven) == (min(costs), True)


def test_with_too_many_mixes_nothing_is_claimed(monkeypatch):
    monkeypatch.setattr(least_plan, "MOST_MIXES", 1)
    plant = forced_plant(random_levels(random.Random(1), 30, 1), 110)
    assert "may exist" in " ".join(pmopt.sweep(plant, budget=(0, 5000)).warnings)
    assert not pmopt.sweep(plant, target=1).to_dict()["target"]["is_least"]
