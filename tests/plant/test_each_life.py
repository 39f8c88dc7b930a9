"""Lives against scipy.stats, from reading and planning to fitting and simulating. A new life takes a row."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import pmopt
from pmopt.measures.table import MEASURES
from pmopt.plant.lifetimes import LIFE_MODELS, MODEL_NAMED
from pmopt.plant.lifetimes.hazards import age_at_hazard
from pmopt.studies.sensitivity import redraw
from tests import truth

# Each life's distribution in scipy, and the parameters of three parts.
LAWS = {
    "normal": lambda mu, sigma: stats.truncnorm(-mu / sigma, np.inf, mu, sigma),
    # This is stats.fisk, in a form whose tail does not round to 0.
    "log-logistic": lambda scale, shape: stats.burr12(shape, 1, scale=scale),
}
PARAMETERS = {
    "normal": [{"mu": 9, "sigma": 4}, {"mu": 12, "sigma": 2}, {"mu": -2, "sigma": 14}],
    "log-logistic": [{"scale": 9, "shape": 4}, {"scale": 12, "shape": 7}, {"scale": 8, "shape": 1.6}],
}
AGES, COSTS, EFFECTS, MISSION = [7, 10, 3], [3, 2, 2], [1, 0.6, 1], 4


@pytest.fixture(params=LAWS)
def life(request):
    return request.param


def laws(life):
    return [LAWS[life](**parameters) for parameters in PARAMETERS[life]]


def plant(life, **situation):
    rows = [
        {"id": name, "life": life, "age": age, "pm_cost": cost, "pm_effect": effect, **parameters}
        | {"repair_cost": 20, "repair_time": 0.1}
        for name, parameters, age, cost, effect in zip(
            "abc", PARAMETERS[life], AGES, COSTS, EFFECTS, strict=True
        )
    ]
    whole = pmopt.read(components=rows, structure="series(a, parallel(b, c))", outage_cost=50)
    return whole.at(stopped=True, mission=MISSION, budget=4, **situation)


def alone(life, **keys):
    return pmopt.read(components=[{"id": "a", "life": life, **keys}], structure="a")


def works(a, b, c):
    return a * (b + c - b * c)


def value_of(life, objective, chosen):
    """A plan's value under minimal repair, from scipy's distributions alone."""
    ages = [
        age * (1 - effect * is_chosen) for age, effect, is_chosen in zip(AGES, EFFECTS, chosen, strict=True)
    ]
    pairs, spend = list(zip(laws(life), ages, strict=True)), np.dot(COSTS, chosen)
    if objective == "life":
        ahead = np.exp(np.arange(-30, 40, 0.02))  # The trapezoid rule in log time converges very fast.
        return 0.02 * ahead @ works(*(law.sf(age + ahead) / law.sf(age) for law, age in pairs))
    if objective in ("availability", "total-cost"):
        a, b, c = (
            truth.Part(name, 1, age=age, repair_time=0.1, hazard=lambda ages, law=law: -law.logsf(ages))
            for name, (law, age) in zip("abc", pairs, strict=True)
        )
        real = truth.Plant(truth.series(a, truth.parallel(b, c)), MISSION, is_minimal=True, cells=100).value()
        return (
            spend + 20 * sum(real.failures.values()) if "cost" in objective else 1 - real.downtime / MISSION
        )
    failures = np.array([law.logsf(age) - law.logsf(age + MISSION) for law, age in pairs])
    return {
        "reliability": works(*np.exp(-failures)),
        "cost": spend + 20 * -np.expm1(-failures).sum() + 50 * (1 - works(*np.exp(-failures))),
    }[objective]


def test_survival_mean_and_inverse_equal_scipy(life):
    kind = LIFE_MODELS.index(MODEL_NAMED[life])
    for part, law in zip(plant(life).parts.values(), laws(life), strict=True):
        assert part.life.mean == pytest.approx(law.mean())
        for age, ahead in itertools.product([0, 0.5, 8, 30], [0.01, 1, 15]):
            expected = math.exp(law.logsf(age + ahead) - law.logsf(age))
            assert part.life.survival(ahead, age) == pytest.approx(expected, rel=1e-9, abs=0)
        for hazard in (1e-4, 0.7, 9):
            age = age_at_hazard(kind, *part.life.parameters.values(), 0.0, hazard)
            assert age == pytest.approx(law.isf(math.exp(-hazard)), rel=1e-8)


@pytest.mark.parametrize("age", [0, 5])
def test_a_tiny_chance_of_failure_keeps_its_digits(life, age):
    law, short = laws(life)[0], alone(life, age=age, **PARAMETERS[life][0]).at(mission=1e-11, crew=0)
    expected = integrate.quad(lambda ahead: law.pdf(age + ahead), 0, 1e-11)[0] / law.sf(age)
    assert pmopt.solve(short, "reliability").plan.unreliability == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("objective", ["reliability", "life", "availability", "total-cost", "cost"])
def test_optima_equal_enumeration(life, objective):
    plans = [chosen for chosen in itertools.product((0, 1), repeat=3) if np.dot(COSTS, chosen) <= 4]
    best = (min if "cost" in objective else max)(value_of(life, objective, chosen) for chosen in plans)
    result = pmopt.solve(plant(life, repair="minimal"), objective, compare=False)
    allowed = {"availability": 0.003 * (1 - best), "total-cost": 0.001 * best}.get(objective, 1e-7 * best)
    assert result.plan.value == pytest.approx(best, abs=allowed)


def test_measures(life):
    table = pmopt.rank(
        plant(life), [name for name in MEASURES if name not in ("given", "joint", "cicmi-pair")]
    )
    a, b, c = (law.sf(age) for law, age in zip(laws(life), AGES, strict=True))
    assert table["birnbaum"][list("abc")].tolist() == pytest.approx([b + c - b * c, a * (1 - c), a * (1 - b)])
    gains = [value_of(life, "life", chosen) - value_of(life, "life", (0, 0, 0)) for chosen in np.eye(3)]
    assert table["lim"][list("abc")].tolist() == pytest.approx(gains, rel=1e-6)


def test_a_sensitivity_study_scales_each_parameter(life):
    varied = redraw(plant(life), 0.2, np.random.default_rng(3))
    for part, parameters in zip(varied.parts.values(), PARAMETERS[life], strict=True):
        assert all(0 < abs(part.life.parameters[key] / value - 1) <= 0.2 for key, value in parameters.items())


def renewals(law, age, length, runs=40_000):
    """The failures in each run of a part that is replaced whenever it fails."""
    random = np.random.default_rng(1)
    first = law.isf(random.random(runs) * law.sf(age)) - age
    times = np.cumsum([first, *law.isf(random.random((12, runs)))], axis=0)
    return (times < length).sum(axis=0)


def test_schedules_and_both_simulations_count_the_renewals_of_scipys_lives(life):
    part = alone(life, age=7, repair_cost=1, pm_cost=100, **PARAMETERS[life][0])
    counts = renewals(laws(life)[0], 7, 24)
    schedule = pmopt.schedule(part, horizon=24, stops=3, compare=False)
    computed = pmopt.solve(part.at(mission=24), "total-cost", compare=False).plan.value
    assert computed == pytest.approx(counts.mean(), abs=4 * stats.sem(counts))
    assert schedule.plan.value == pytest.approx(computed, rel=1e-4)
    played = pmopt.simulate(part, schedule=schedule, runs=3000).cost
    (row,) = pmopt.simulate(part, horizon=24, crew=(0, 0), runs=3000).rows
    for cost in (played, row.cost):
        assert cost.mean == pytest.approx(computed, abs=4 * cost.se)


def test_units_and_usage_stretch_the_life(life, write):
    first, second = parameters = PARAMETERS[life][0]
    unit = " (months)" if second in MODEL_NAMED[life].times else ""
    cells = f"a,{life},{parameters[first] / 12},{parameters[second]},50%"
    table = write("a.csv", f"Tag,Distribution,{first} (years),{second}{unit},Utilisation\n{cells}\n")
    found = pmopt.read(table, time_unit="hours").parts["a"].life
    assert found.survival(2 * 730 * 8) == pytest.approx(laws(life)[0].sf(8))


def test_a_type_may_name_the_life_but_bare_parameters_keep_their_meaning(life):
    rows = [{"id": "a", "type": "pump"} | PARAMETERS[life][0], {"id": "b"} | PARAMETERS[life][0]]
    parts = pmopt.read(
        components=rows, types=[{"type": "pump", "life": life}], structure="series(a, b)"
    ).parts
    assert parts["a"].life.model == life
    assert parts["b"].life.model == ("lognormal" if "mu" in PARAMETERS[life][0] else "weibull")


def records(life, has_intervals):
    """Lives in thousands of hours, with late entry and right-censoring."""
    random = np.random.default_rng(5)
    lives, entry = 1000 * laws(life)[0].isf(random.random(150)), 1000 * random.integers(0, 5, 150)
    lives, entry = lives[lives > entry], entry[lives > entry]
    time = np.minimum(lives // 1000 * 1000 if has_intervals else lives, 12_000)
    upper = np.where(lives < 12_000, time + 1000 * has_intervals, np.nan)
    return pd.DataFrame({"id": "a", "time (h)": time, "upper (h)": upper, "entry (h)": entry})


def log_likelihood(life, table, parameters):
    law, (time, upper, entry) = LAWS[life](*parameters), table.iloc[:, 1:].to_numpy().T
    chances = np.where(upper == time, law.pdf(time), law.sf(time) - np.nan_to_num(law.sf(upper)))
    return np.log(chances / law.sf(entry)).sum()


@pytest.mark.parametrize("has_intervals", [False, True])
def test_fits_and_their_intervals_equal_scipys_likelihood(life, has_intervals):
    table = records(life, has_intervals)
    (fit,) = pmopt.fit(table, life).fits
    found = np.array(list(fit.parameters.values()))

    def at(logs):
        return log_likelihood(life, table, found * np.exp(logs))

    best = optimize.minimize(lambda logs: -at(logs), [0.2, -0.2])
    assert (best.x, fit.log_likelihood) == (pytest.approx([0, 0], abs=1e-5), pytest.approx(-best.fun))
    steps = 1e-3 * np.eye(2)
    information = [[(at(a - b) + at(b - a) - at(a + b) - at(-a - b)) / 4e-6 for a in steps] for b in steps]
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    for (key, ends), value, error in zip(fit.intervals.items(), found, errors, strict=True):
        reach = 1.959964 * error * np.array([-1, 1])
        assert ends == pytest.approx(value * (1 + reach if key == "mu" else np.exp(reach)), rel=1e-5)


def test_a_fit_with_a_fixed_shape_reads_back(life, write):
    table, model = records(life, False), MODEL_NAMED[life]
    written, shape = ("0.5 years", 4380) if model.shape_key in model.times else (3, 3)
    result = pmopt.fit(table, life, shape=written)
    best = optimize.minimize_scalar(lambda x: -log_likelihood(life, table, (x, shape)), (8000, 9000)).x
    assert list(result.fits[0].parameters.values()) == pytest.approx([best, shape], rel=1e-6)
    result.save("lives.csv")
    result.save("plot.svg")
    merged = pmopt.read(write("a.csv", "id,MTBF (years),Beta\na,4,2\n"), "lives.csv")
    assert merged.parts["a"].life.survival(1) == pytest.approx(LAWS[life](best, shape).sf(8760), rel=1e-6)


def test_equal_failures_settle_no_shape(life):
    with pytest.raises(pmopt.InputError, match="do not settle"):
        pmopt.fit(pd.DataFrame({"time": [50, 50, 50]}), life)


@pytest.mark.parametrize("effect", [1, 0.6])
def test_the_best_schedule_equals_enumeration(life, effect):
    law, costs = laws(life)[0], []
    for choices in itertools.product((0, 1), repeat=4):
        age, cost = 7, 5 * sum(choices)
        for is_chosen in choices:
            age *= 1 - effect * is_chosen
            cost, age = cost + 20 * (law.logsf(age) - law.logsf(age + 3)), age + 3
        costs.append(cost)
    part = alone(life, age=7, repair_cost=20, pm_cost=5, pm_effect=effect, **PARAMETERS[life][0])
    result = pmopt.schedule(part.at(repair="minimal"), horizon=12, stops=[0, 3, 6, 9], compare=False)
    assert result.plan.value == pytest.approx(min(costs))
    assert min(costs) < costs[0], "Some PM should pay."


def test_a_sweep_equals_enumeration(life):
    for point in pmopt.sweep(plant(life), budget=(0, 7), objective="reliability", compare=False).points:
        plans = (
            each for each in itertools.product((0, 1), repeat=3) if np.dot(COSTS, each) <= point.plan.cost
        )
        assert point.plan.value == pytest.approx(max(value_of(life, "reliability", each) for each in plans))
