"""What is peculiar to the normal life. test_each_life.py has the rest."""

import math

import pandas as pd
import pytest
from scipy import special

import pmopt
from tests.plant.test_each_life import alone


@pytest.mark.parametrize("name", ["Normal", "Gaussian", "truncated normal"])
def test_spellings_and_units_in_cells(name):
    assert alone(name, mu="2y", sigma="6months").parts["a"].life == ("normal", {"mu": 2, "sigma": 0.5})


@pytest.mark.parametrize("z", [30, 34.99, 40, 1e3])
@pytest.mark.parametrize("hazard", [0.5, 50])
def test_a_very_old_part_equals_log_ndtr(z, hazard):
    life, step = alone("normal", mu=100, sigma=2).parts["a"].life, hazard / z
    expected = special.log_ndtr(-z) - special.log_ndtr(-z - step)
    assert -math.log(life.survival(2 * step, 100 + 2 * z)) == pytest.approx(expected, rel=1e-9)


def test_a_part_too_old_for_a_difference_of_logarithms_fails_at_the_rate_z():
    old = alone("normal", mu=1, sigma=1, age=1e9 + 1).at(crew=0)
    assert pmopt.solve(old.at(mission=1e-9), "reliability").plan.value == pytest.approx(math.exp(-1))
    assert pmopt.solve(old, "life").plan.value == pytest.approx(1e-9, rel=1e-6, abs=0)


def test_data_more_spread_than_an_exponential_life_fit_no_normal_one():
    with pytest.raises(pmopt.InputError, match="do not settle `sigma`"):
        pmopt.fit(pd.DataFrame({"time": [1, 2, 3, 5, 20, 100, 900]}), "normal")
