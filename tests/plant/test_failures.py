import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import pmopt
from pmopt.plant.ages import Ageing, Span
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.failures import outages_of
from pmopt.plant.repair_times import RepairTimes

LIVES = {
    "wearing": {"scale": 1, "shape": 2.5, "age": 0.7},
    "infant": {"scale": 1, "shape": 0.5, "age": 0.1},
    "sharp": {"scale": 0.4, "shape": 12, "age": 0.1},
    "shifted": {"scale": 0.6, "shape": 1.7, "shift": 0.45, "age": 0.2},
    "lognormal": {"mu": -0.3, "sigma": 0.6, "age": 0.5},
    "exponential": {"rate": 1.3},
    "gamma": {"life": "gamma_process", "shape": 6, "rate": 5, "threshold": 1, "age": 0.4},
    "measured": {"life": "gamma_process", "shape": 6, "rate": 5, "threshold": 1, "level": 0.7},
}


def plant(*lives):
    rows = [{"id": f"c{number}", **life} for number, life in enumerate(lives)]
    return pmopt.read(components=rows, structure=f"series({', '.join(row['id'] for row in rows)})")


def parts(*lives):
    return DecisionContext(plant(*lives)).condition


def expected_failures(parts, length, repair):
    return outages_of(parts, length, repair).failures


def along(life, repair, lengths, effects):
    ageing = Ageing(parts(life), repair, RepairTimes.instant(1), lengths, sorted(set(effects) - {0, 1}))
    return ageing.along([Span(length) for length in lengths], effects)[:, 0]


def count(life, length, repair="replace"):
    return expected_failures(parts(life), length, repair)[0]


@pytest.mark.parametrize(
    ("repair", "expected"),
    [("replace", [0.826788, 0.645573, 1.095086]), ("minimal", [1.442855, 1.864303, 3.860996])],
)
def test_known_answers(repair, expected):
    life, lengths = {"scale": 300, "shape": 2.5, "age": 200}, [180, 220, 330]
    assert count(life, 180, repair) == pytest.approx(expected[0], abs=1e-6)
    found = along(life, repair, lengths, [0, 0.5, 0.5])
    assert found == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("shape", [0.3, 0.5, 0.8, 1.5, 3, 8])
@pytest.mark.parametrize("length", [1e-4, 0.2, 1.1])
def test_a_new_weibull_equals_the_power_series(shape, length):
    """Smith and Leadbetter's series for the renewal function."""
    moments = [math.gamma(k * shape + 1) / math.factorial(k) for k in range(21)]
    terms = [0.0]
    for k in range(1, 21):
        terms.append(moments[k] - sum(moments[j] * terms[k - j] for j in range(1, k)))
    series = sum(
        (-1) ** (k - 1) * terms[k] * length ** (k * shape) / math.gamma(k * shape + 1) for k in range(1, 21)
    )
    assert count({"scale": 1, "shape": shape}, length) == pytest.approx(series, rel=1e-5)


@pytest.mark.parametrize(("age", "length"), [(0, 0.29), (0, 0.31), (0.1, 0.53), (0.7, 2.0), (0, 17.3)])
def test_a_shifted_constant_rate_equals_the_erlang_sums(age, length):
    waits = max(0.3 - age, 0) + 0.3 * np.arange(100)
    expected = special.gammainc(np.arange(1, 101), np.maximum(length - waits, 0) / 0.2).sum()
    life = {"scale": 0.2, "shape": 1, "shift": 0.3, "age": age}
    assert count(life, length) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("length", [60, 3000, 1e6])
def test_many_renewals_approach_the_asymptote(length):
    mean, variance = stats.lognorm(0.4).stats()
    expected = length / mean + (variance / mean**2 - 1) / 2
    assert count({"mu": 0, "sigma": 0.4}, length) == pytest.approx(expected, rel=1e-4)


def test_a_part_far_past_its_life_fails_at_once():
    life = {"scale": 1, "shape": 4}
    assert count(life | {"age": 500}, 1.5) == pytest.approx(1 + count(life, 1.5), rel=1e-5)


def test_constant_rates_and_fixed_lives():
    some = parts({"rate": 0.5, "age": 9}, {"scale": 4, "shape": 1, "age": 9}, {"probability": 0.2})
    for repair in ("replace", "minimal"):
        assert expected_failures(some, 8, repair) == pytest.approx([4, 2, 0], rel=1e-15)


def test_a_count_does_not_depend_on_the_other_parts():
    together = expected_failures(parts(*LIVES.values()), 1.7, "replace")
    assert together == pytest.approx([count(life, 1.7) for life in LIVES.values()], rel=1e-13)


@pytest.mark.parametrize("name", LIVES)
def test_periods_without_pm_add_up_to_one_long_period(name):
    lengths = [0.5, 0.3, 0.5, 0.9]
    counts = along(LIVES[name], "replace", lengths, [0, 0, 0, 1])
    assert np.cumsum(counts[:3]) == pytest.approx([count(LIVES[name], t) for t in (0.5, 0.8, 1.3)], rel=2e-5)
    new = {key: value for key, value in LIVES[name].items() if key not in ("age", "level")}
    assert counts[3] == pytest.approx(count(new, 0.9), rel=2e-5)


@pytest.mark.parametrize("shape", [0.6, 3])
def test_imperfect_pm_on_a_random_age_equals_direct_integration(shape):
    """The age at the stop is that of the survivor, or the time since the last renewal."""
    life, law = {"scale": 1, "shape": shape}, stats.weibull_min(shape)
    times = 0.8 * (1 - np.cos(np.linspace(0, np.pi, 1501))) / 2
    renewals = expected_failures(parts(life).take([0] * len(times)), times, "replace")
    ages = 0.8 - times
    after = expected_failures(parts(life).take([0] * len(ages))._replace(age=0.4 * ages), 0.5, "replace")
    expected = law.sf(0.8) * after[0] + integrate.trapezoid(law.sf(ages) * after, renewals)
    found = along(life, "replace", [0.8, 0.5], [0, 0.6])
    assert found[1] == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("repair", ["replace", "minimal"])
def test_counts_agree_with_the_simulator(repair):
    for name, life in LIVES.items():
        if repair == "minimal" and (name == "sharp" or "threshold" in life):
            continue  # The first would fail millions of times, and the simulator replaces a worn part.
        study = pmopt.simulate(plant(life).at(repair=repair), horizon=1.5, crew=0, runs=100_000, seed=1)
        expected = count(life, 1.5, repair)
        found = study.to_dict()["rows"][0]["component_failures"]
        assert found["mean"] == pytest.approx(expected, abs=4 * found["se"]), name
