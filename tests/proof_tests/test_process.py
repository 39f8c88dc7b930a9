"""Plans' values beside what a plant with hidden failures really does."""

import random

import numpy as np
import pytest

import pmopt
from tests.proof_tests.plants import instance_of, parts_of, random_plant, random_spares
from tests.truth import Part, Plant, Spares, parallel


def with_forced_pm(structure, effects, **situation):
    """Each failure costs 1, and PM nothing."""
    prices = {"pm_cost": 0, "repair_cost": 1}
    others = [part.name for part in parts_of(structure) if part.name not in effects]
    return instance_of(
        structure,
        lambda part: prices | {"pm_effect": effects.get(part.name, 1)},
        must=list(effects),
        skip=others,
        **situation,
    )


@pytest.mark.parametrize("seed", range(40))
def test_any_structure_of_tested_and_running_parts(seed):
    chance = random.Random(seed)
    structure, repair, mission = (
        random_plant(chance),
        chance.choice(["replace", "minimal"]),
        chance.choice([1, 3]),
    )
    effects = {part.name: chance.choice([1, 0.5]) for part in parts_of(structure) if chance.random() < 0.3}
    instance = with_forced_pm(structure, effects, mission=mission, repair=repair)
    true = Plant(structure, mission, repair == "minimal", cells=120 * mission).value(effects)
    risk, cost = (pmopt.solve(instance, name, compare=False).plan.value for name in ("pfd", "total-cost"))
    assert (risk * mission, cost) == pytest.approx((true.downtime, sum(true.failures.values())), rel=0.005)


def test_a_long_repair_beside_a_tested_part():
    structure = parallel(
        Part("a", 100, test_interval=0.25, test_coverage=0.9, age=20), Part("b", 26, repair_time=0.02)
    )
    plan = pmopt.solve(instance_of(structure, mission=1), "pfd").plan
    assert plan.value == pytest.approx(Plant(structure, 1, cells=240).value().downtime, rel=0.002)


@pytest.mark.parametrize("seed", range(20))
def test_spares_whose_failures_a_test_or_a_call_finds(seed):
    chance = random.Random(seed)
    group, mission = random_spares(chance), chance.choice([1, 2, 5])
    effects = {part.name: 1 for part in group.parts if chance.random() < 0.3}
    plan = pmopt.solve(with_forced_pm(group, effects, mission=mission), "total-cost", compare=False).plan
    true = Plant(group, mission, cells=24 * mission).value(effects)
    found = plan.unavailability * mission, plan.value
    assert found == pytest.approx((true.downtime, sum(true.failures.values())), rel=0.05)


def test_a_spare_that_is_often_called_by_a_wearing_pump_is_doubted():
    def doubts(interval):
        spare = Part("spare", 5, repair_time=0.002, dormancy=0.5, test_interval=interval)
        group = Spares(1, ((Part("duty", 1, 3, 0.5, 0.002),), (spare,)))
        said = pmopt.solve(instance_of(group, mission=2), "pfd").assumptions
        return any("calls often find their hidden failures" in each for each in said)

    assert (doubts(1), doubts(1 / 52)) == (True, False)


def test_a_worn_spare_that_calls_often_renew_is_doubted():
    def doubts(age):
        spare = Part("spare", 4.6, 3, age, 0.009, dormancy=1, test_interval=1, test_coverage=0.9)
        plant = instance_of(Spares(1, ((Part("duty", 3.4, repair_time=0.008),), (spare,))), mission=2)
        results = pmopt.solve(plant, "pfd"), pmopt.schedule(plant, stops=[0, 1], horizon=2, objective="pfd")
        return [any("calls often find" in each for each in result.assumptions) for result in results]

    assert (doubts(4), doubts(0)) == ([True, True], [False, False])


def test_importance_averaged_over_time_is_the_mean_slope():
    a, b = Part("a", 10, test_interval=1), Part("b", 20, test_interval=1, last_test=0.5)
    frame = pmopt.rank(instance_of(parallel(a, b), mission=1), ["mean-birnbaum", "mean-criticality"])
    plant = Plant(parallel(a, b), 1, cells=12)
    others = [plant.course(part, {}).downtimes[0] for part in (b, a)]
    assert frame.loc[["a", "b"]].to_numpy() == pytest.approx(np.column_stack((others, [1, 1])), rel=1e-3)
