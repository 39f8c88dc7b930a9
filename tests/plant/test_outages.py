"""Failures and downtime of a part whose repairs take time."""

import math

import numpy as np
import pytest
from scipy import integrate

from pmopt.plant.ages import Ageing, Span
from pmopt.plant.failures import outages_of
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.time_rule import fewest_points
from tests.plant.test_failures import parts
from tests.truth import Part, Plant


def laws(scale, shape=1.0):
    return RepairTimes(np.array([scale]), np.array([shape]))


@pytest.mark.parametrize("shape", [0.6, 1, 2.5])
@pytest.mark.parametrize("time", [1e-7, 1e-3, 0.2, 3, 900])
def test_the_downtime_of_one_repair_equals_its_integrals(shape, time):
    def lasting(lag):
        return math.exp(-((lag / 0.3) ** shape))

    law, times, end = laws(0.3, shape), np.array([time]), min(time, 200)
    within = integrate.quad(lasting, 0, end, epsabs=0, limit=200)[0]
    twice = integrate.quad(lambda lag: (time - lag) * lasting(lag), 0, end, epsabs=0, limit=200)[0]
    found = law.mean_within(times)[0], law.integral_within(times)[0]
    assert found == pytest.approx((within, twice), rel=1e-7, abs=0)


@pytest.mark.parametrize("repair", ["replace", "minimal"])
@pytest.mark.parametrize(("rate", "mean"), [(0.5, 1e-4), (0.5, 0.02), (3, 0.2), (0.1, 30), (20, 0.05)])
def test_a_constant_rate_equals_the_chain_of_two_states(repair, rate, mean):
    both, times = rate + 1 / mean, np.array([[0.1, 0.5, 0.9]])
    downtime = rate / both * (1 + math.expm1(-both) / both)
    found = outages_of(parts({"rate": rate}), 1.0, repair, laws(mean), followed=True)
    assert found.downtime[0] == pytest.approx(downtime, rel=1e-3)
    assert found.failures[0] == pytest.approx(rate * (1 - downtime), rel=1e-3)
    down = found.rates_at(np.array([0]), times) * laws(mean).mean_within(times)
    assert down == pytest.approx(-rate / both * np.expm1(-both * times), rel=5e-3)


@pytest.mark.parametrize("repair", ["replace", "minimal"])
@pytest.mark.parametrize(("shape", "age", "repair_shape"), [(3, 0.9, 1), (6, 0, 2), (0.7, 0.1, 0.8)])
def test_a_wearing_part_equals_the_truth(repair, shape, age, repair_shape):
    part = Part("a", 1.0, shape, age, 0.04, repair_shape)
    true = Plant(part, 1.3, repair == "minimal").value()
    life = parts({"scale": 1.0, "shape": shape, "age": age})
    found = outages_of(life, 1.3, repair, laws(part.repair_scale, repair_shape), followed=True)
    assert (found.failures[0], found.downtime[0]) == pytest.approx(
        (true.failures["a"], true.downtime), rel=3e-3
    )


@pytest.mark.parametrize("repair", ["replace", "minimal"])
def test_imperfect_pm_with_short_repairs_equals_the_truth(repair):
    effects, part = [0, 0.5, 0.7], Part("a", 1.0, 2.5, 0.4, 0.008)
    true = Plant(part, 1.5, repair == "minimal", stops=(0, 0.5, 1)).value({"a": effects})
    ageing = Ageing(
        parts({"scale": 1.0, "shape": 2.5, "age": 0.4}), repair, laws(0.008), [0.5] * 3, [0.5, 0.7]
    )
    assert ageing.along([Span(0.5)] * 3, effects)[:, 0].sum() == pytest.approx(true.failures["a"], rel=0.02)


def test_a_rule_has_enough_points_for_every_curve_or_names_those_that_it_misses():
    powers = np.array([0, 1, 4, 400])

    def curves(some, rule):
        return rule.times ** powers[some, None]

    rule, missed = fewest_points(curves, 3, 1e-3)
    assert not len(missed) and len(rule.times) <= 6
    assert curves(np.arange(3), rule) ** 2 @ rule.weights == pytest.approx(1 / (2 * powers[:3] + 1), rel=1e-3)
    assert fewest_points(curves, 4, 1e-3, most=12)[1].tolist() == [3]
