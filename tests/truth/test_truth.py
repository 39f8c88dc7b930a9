"""The truth against closed forms, known answers and itself by another method."""

import math

import numpy as np
import pytest

from tests.truth import Part, Plant, Spares, Vote, parallel, series
from tests.truth.excursions import sample_group

HOURS = 8760


def test_a_short_mission_has_its_closed_form():
    rate = 1 / 1000 + 1 / 150
    expected = (48 + math.expm1(-48 * rate) / rate) / 1000 / rate
    for is_minimal in (False, True):
        plant = Plant(Part("generator", 1000, repair_time=150), 48, is_minimal)
        assert plant.value().downtime == pytest.approx(expected, rel=1e-5)


def test_pumps_that_are_renewed_together_fail_together():
    plant = Plant(parallel(Part("A", 1.89, 4.95, 1.25, 0.034), Part("B", 1.89, 4.95, 0.87, 0.034)), 2)
    for names, cost in {"": 46_926, "A": 28_576, "B": 26_436, "AB": 42_237}.items():
        values = plant.value(dict.fromkeys(names, 1))
        found = 4568 * len(names) + 4166 * sum(values.failures.values()) + 5000 * HOURS * values.downtime
        assert found == pytest.approx(cost, rel=1e-3)


def test_instant_minimal_repairs_follow_the_hazard_through_imperfect_pm():
    plant = Plant(Part("a", 2, 3, age=1), 3, is_minimal=True, stops=(0, 1))
    expected = (1.5**3 - 0.5**3 + 2.9**3 - 0.9**3) / 8
    assert plant.value({"a": (0.5, 0.4)}).failures["a"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("repair_time", [0.002, 0.08])
@pytest.mark.parametrize("is_minimal", [False, True])
def test_the_grid_is_fine_enough_and_agrees_with_sampling_a_hot_group(is_minimal, repair_time):
    parts = [
        Part(name, 1.5, shape, age, repair_time, repair_shape, dormancy=1)
        for name, shape, age, repair_shape in [("a", 3.5, 1, 2), ("b", 2, 0.2, 0.7), ("c", 1.3, 2, 1)]
    ]
    plan, keys = {"a": (0, 0.6), "b": (0.5, 1)}, {"horizon": 2, "is_minimal": is_minimal, "stops": (0, 0.8)}
    values = Plant(Vote(2, tuple(parts)), **keys).value(plan)
    coarser = Plant(Vote(2, tuple(parts)), cells=200, **keys).value(plan)
    assert values.downtime == pytest.approx(coarser.downtime, rel=3e-4)
    sampled = Plant(Spares(2, tuple((part,) for part in parts)), precision=0.007, **keys).value(plan)
    assert sampled.downtime == pytest.approx(values.downtime, abs=4 * sampled.downtime_se)
    assert sampled.failures == pytest.approx(values.failures, rel=0.02)
    assert sampled.downtimes == pytest.approx(values.downtimes, rel=0.02)


def test_a_part_that_is_used_twice_counts_once():
    a, b, c = (Part(name, 1, 2, 0.5, 0.2) for name in "abc")
    twice = Plant(parallel(series(a, b), series(a, c)), 1).value()
    assert twice.downtime == pytest.approx(Plant(series(a, parallel(b, c)), 1).value().downtime)


@pytest.mark.parametrize(
    ("needed", "trains", "start_failure", "dormancy", "hours"),
    [
        (1, 2, 0, 0, 0.03252),
        (1, 2, 0.03, 0, 0.3905),
        (1, 2, 0.03, 0.25, 0.3984),
        (2, 3, 0.03, 0, 0.8445),
        (2, 4, 0.03, 0, 0.01844),
    ],
)
def test_the_chain_gives_the_known_downtimes(needed, trains, start_failure, dormancy, hours):
    part = Part("", 2, repair_time=48 / HOURS, dormancy=dormancy, start_failure=start_failure)
    group = Spares(needed, tuple((part._replace(name=str(train)),) for train in range(trains)))
    assert Plant(group, 1).value().downtime * HOURS == pytest.approx(hours, rel=3e-4)


def test_a_worn_pump_with_a_cold_spare_gives_the_known_answer():
    duty = Part("duty", 4, 2.2, 3, 48 / HOURS, start_failure=0.03)
    group = Spares(1, ((duty,), (duty._replace(name="spare", age=1),)))
    values = Plant(group, 1, precision=0.003).value()
    assert values.downtime * HOURS == pytest.approx(0.279, abs=0.004)
    assert sum(values.failures.values()) == pytest.approx(0.392, abs=0.002)


@pytest.mark.parametrize("seed", range(12))
def test_sampling_agrees_with_the_chain_however_rare_the_downtime(seed):
    random = np.random.default_rng(seed)
    repair_time, start_failure = (0.002, 0.2)[seed % 2], (0, 0.02, 0.2)[seed % 3]

    def part(name):
        scale, slowness, dormancy = *random.uniform(0.5, 2, 2), random.choice([0, 0.3])
        return Part(name, scale, 1, 0, repair_time * slowness, 1, dormancy, start_failure)

    sizes = [(1, 2), (1, 1, 1), (2, 1, 1, 1)][seed // 4]
    trains = tuple(tuple(part(f"{train}{n}") for n in range(size)) for train, size in enumerate(sizes))
    group = Spares(1 + (seed >= 10), trains, is_rotated=seed % 4 > 1, extra_duty=int(seed in (8, 9)))
    plant = Plant(group, 1)
    exact = plant.value()
    sampled = sample_group(
        group, np.zeros((sum(sizes), 1)), False, plant.grid, 0.04 if seed == 9 else 0.01, seed
    )
    assert plant.grid.integrate(sampled.down) == pytest.approx(exact.downtime, abs=4 * sampled.downtime_se)
    assert sampled.downtime_se < 0.05 * exact.downtime
    assert sampled.failures.sum() == pytest.approx(sum(exact.failures.values()), abs=4 * sampled.failures_se)
