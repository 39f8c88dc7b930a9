"""What is peculiar to the log-logistic life. test_each_life.py has the rest."""

import math

import numpy as np
import pytest
from scipy import special, stats

import pmopt
from pmopt.studies.sensitivity import redraw
from tests.plant.test_each_life import alone


def pair(gate, first, second):
    rows = [{"id": "a", "life": "log-logistic", "scale": 10} | first, {"id": "b"} | second]
    return pmopt.read(components=rows, structure=f"{gate}(a, b)").at(stopped=True)


def fisk(shape, **keys):
    return {"life": "log-logistic", "scale": 10, "shape": shape} | keys


def mean_life(plant):
    return pmopt.solve(plant.at(crew=0), "life", compare=False).plan.value


def residual(shape, age):
    """The mean residual life at scale 10, by the incomplete beta function."""
    left, power = stats.fisk.sf(age, shape, scale=10), 1 / shape
    return 10 * power * special.beta(1 - power, power) * special.betainc(1 - power, power, left) / left


@pytest.mark.parametrize("name", ["loglogistic", "Log Logistic", "log_logistic", "Fisk"])
def test_spellings_and_a_mean_in_place_of_the_scale(name):
    life = alone(name, mtbf=10 * math.pi / 2, shape=2).parts["a"].life
    assert life == ("log-logistic", pytest.approx({"scale": 10, "shape": 2}))


@pytest.mark.parametrize("shape", [1.00001, 1.01, 1.06, 1.5])
@pytest.mark.parametrize("age", [0, 300])
def test_the_mean_life_is_accurate_just_above_a_shape_of_1(shape, age):
    assert mean_life(alone(**fisk(shape, age=age))) == pytest.approx(residual(shape, age), rel=1e-7)


def test_the_tail_of_a_system_is_that_of_its_parts_together():
    # In series, the integral of 1 / (1 + x^s)² is a beta function. It is finite from s = 0.5 on.
    for shape in (0.51, 0.8):
        expected = 10 / shape * special.beta(1 / shape, 2 - 1 / shape)
        assert mean_life(pair("series", fisk(shape), fisk(shape))) == pytest.approx(expected, rel=1e-7)
    both = mean_life(pair("series", fisk(1.01), fisk(1.05)))
    expected = residual(1.01, 0) + residual(1.05, 0) - both
    assert mean_life(pair("parallel", fisk(1.01), fisk(1.05))) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (fisk(1), {"rate": 1}, "mean life, which is infinite, as is that of a"),
        (fisk(0.7), fisk(3), "mean life, which is infinite, as is that of a"),
        (fisk(3), {"rate": 0}, "parts that never fail"),
        (fisk(1.001), fisk(1.003), "cannot be worked out accurately"),
    ],
)
def test_a_mean_life_that_cannot_be_had_is_refused(first, second, words):
    with pytest.raises(pmopt.InputError, match=words):
        mean_life(pair("parallel", first, second))


def test_a_shape_of_1_has_no_mean():
    assert alone(**fisk(1)).parts["a"].life.mean == math.inf
    with pytest.raises(pmopt.InputError, match="has no mean"):
        alone("log-logistic", mtbf=5, shape=1)
    varied = (redraw(alone(**fisk(1.2)), 0.5, np.random.default_rng(seed)) for seed in range(20))
    assert min(plant.parts["a"].values["shape"] for plant in varied) == 1.1


@pytest.mark.parametrize(("age", "chosen"), [(9, ["a"]), (500, [])])
def test_pm_is_not_bought_for_a_part_that_is_far_past_its_peak_hazard(age, chosen):
    plant = alone(**fisk(3, age=age, pm_cost=1)).at(stopped=True, mission=5, budget=1)
    assert list(pmopt.solve(plant, "reliability").plan.actions) == chosen


def test_the_best_plan_for_a_heavy_tail_equals_the_closed_form():
    plant = pair("parallel", fisk(1.02, age=30), {"scale": 1e-9, "shape": 3}).at(crew=1)
    assert pmopt.solve(plant, "life").plan.value == pytest.approx(residual(1.02, 30), rel=1e-7)
    gain = pmopt.rank(plant, "lim")["lim"]["a"]
    assert gain == pytest.approx(residual(1.02, 0) - residual(1.02, 30), rel=1e-7)
