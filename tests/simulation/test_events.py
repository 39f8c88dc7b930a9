"""The simulation against closed forms and known values. Each is allowed 4.5 standard errors."""

import math

import numpy as np
import pytest
from scipy import integrate, special

import pmopt
from pmopt.simulation import events, model, policies
from pmopt.structure.incremental import switch
from tests.plants import LIVES, random_plant

WU = {"repair": "minimal", "pm_model": "linear"}


def assert_near(estimate, expected, own_error=0.0):
    assert abs(estimate.mean - expected) <= 4.5 * math.hypot(estimate.se, own_error) + 1e-9


def row_of(lives, structure="a", runs=20_000, **settings):
    plant = pmopt.read(
        components=[{"id": name, **life} for name, life in zip("abc", lives, strict=False)],
        structure=structure,
    )
    return pmopt.simulate(plant, runs=runs, **{"crew": 0} | settings).rows[0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"crew": 0}, (37.56, 7.92, 0)),
        ({"crew": 0, "repair": "minimal"}, (46.858, 8.769, 0)),
        ({"crew": 1, **WU}, (46.44, 8.74, 46.44)),
        ({"crew": 2, **WU}, (45.65, 8.75, 91.30)),
        ({"crew": 4, **WU}, (43.89, 8.75, 140.41)),
        ({"crew": 3, "min_age": 3, **WU}, (46.02, 8.75, 58.07)),
        ({"crew": 2, "hidden": True}, (30.16, 10.16, 18.03)),
    ],
)
def test_eight(settings, expected):
    (row,) = pmopt.simulate("eight", runs=15_000, **settings).rows
    for estimate, value, error in zip(
        (row.component_failures, row.system_failures, row.pm_actions),
        expected,
        (0.03, 0.012, 0.08),
        strict=True,
    ):
        assert_near(estimate, value, error)
    assert row.cost.mean == pytest.approx(
        30 * row.crew + 10 * row.component_failures.mean + 40 * row.system_failures.mean
    )
    assert row.cost.mean == pytest.approx(sum(part.mean for part in row.cost_parts.values()))
    assert (
        (row.pm_bounds is None)
        if settings.get("hidden")
        else row.pm_bounds[0] <= row.pm_actions.mean <= row.pm_bounds[1]
    )


def test_wu_bounds():
    hazard = sum((60 / (18 - k)) ** (1 + 0.03 * k) for k in range(1, 9))
    assert pmopt.simulate("eight", crew=4, runs=2).rows[0].pm_bounds == pytest.approx((3, 4 * hazard))
    early = sum((7 / (18 - k)) ** (1 + 0.03 * k) for k in range(1, 9))
    assert pmopt.simulate("eight", crew=2, runs=2, min_age=7).rows[0].pm_bounds == pytest.approx(
        (2 * math.exp(-early), 8 * 8)
    )


@pytest.mark.parametrize(
    ("life", "hazard"),
    [
        ({"scale": 10, "shape": 2, "age": 5}, 3.5**2 - 0.5**2),
        ({"scale": 3, "shape": 0.5}, 10**0.5),
        ({"mu": 1, "sigma": 0.5}, -special.log_ndtr(-(math.log(30) - 1) / 0.5)),
    ],
)
def test_minimal_repair_counts_the_cumulative_hazard(life, hazard):
    row = row_of([life], horizon=30, repair="minimal")
    assert_near(row.component_failures, hazard)
    assert row.component_failures.se == pytest.approx(math.sqrt(hazard / 20_000), rel=0.05)


@pytest.mark.parametrize(
    ("life", "failed_by"),
    [
        ({"scale": 10, "shape": 2.5}, lambda t: -np.expm1(-((t / 10) ** 2.5))),
        ({"shape": 1.2, "rate": 0.5, "threshold": 20}, lambda t: special.gammaincc(1.2 * t + 1e-300, 10)),
    ],
)
def test_replacement_follows_the_renewal_function(life, failed_by):
    steps = np.diff(failed_by(np.append(0, np.arange(0.5, 3001) / 100)))
    renewals, chances = 0.0, steps
    for _ in range(30):
        renewals, chances = (
            renewals + chances.sum() - chances[-1] / 2,
            np.convolve(chances, steps)[: len(steps)],
        )
    assert_near(row_of([life], horizon=30).component_failures, renewals)


def test_availability_of_exponential_systems():
    lives = [{"rate": 0.1, "repair_time": 2}, {"rate": 0.05, "repair_time": 5}]
    # Nothing ages while the system is down, so in series the down times simply add.
    assert_near(row_of(lives, "series(a, b)", 500, horizon=20_000).availability, 1 / (1 + 0.2 + 0.25), 3e-5)
    assert_near(
        row_of(lives, "parallel(a, b)", 500, horizon=20_000).availability,
        1 - (0.2 / 1.2) * (0.25 / 1.25),
        3e-6,
    )
    weibull = {"rate": 0.1, "repair_scale": 3, "repair_shape": 2}
    assert_near(
        row_of([weibull], "a", 500, horizon=20_000).availability, 1 / (1 + 0.3 * math.gamma(1.5)), 3e-5
    )
    assert row_of(lives, "series(a, b)", 10, horizon=100, instant_repair=True).availability.mean == 1


def test_opportunistic_renewal_of_a_wearing_part():
    """b is renewed at each failure of a, so a cycle ends at whichever fails first."""
    lives = [{"rate": 0.1, "pm_effect": 0}, {"shape": 1.2, "rate": 0.5, "threshold": 20}]
    cycle = integrate.quad(lambda t: math.exp(-0.1 * t) * special.gammainc(1.2 * t + 1e-300, 10), 0, 100)[0]
    assert_near(row_of(lives, "series(a, b)", 60, horizon=5000, crew=1).component_failures, 5000 / cycle, 0.2)


def test_imperfect_pm_of_wear_equals_a_path_simulation():
    random, paths, step = np.random.default_rng(0), 20_000, 0.02
    level, failures = np.full(paths, 8.0), np.zeros(paths)
    for _ in range(1000):
        level += random.gamma(1.2 * step, 2, paths)
        failures += level >= 20
        level *= (level < 20) * np.where(random.random(paths) < 0.2 * step, 0.6, 1)
    lives = [{"rate": 0.2}, {"shape": 1.2, "rate": 0.5, "threshold": 20, "level": 8, "pm_effect": 0.4}]
    assert_near(
        row_of(lives, "series(a, b)", horizon=20, crew=1).component_failures, 4 + failures.mean(), 0.007
    )


@pytest.mark.parametrize("policy", ["cmp", "cicmi", "birnbaum", "cei", "lim"])
@pytest.mark.parametrize("seed", range(8))
def test_policies_score_parts_as_rank_does(seed, policy):
    _, oracle = random_plant(seed, kinds=LIVES[:-1], constrained=False)
    keys = oracle.keys | {
        "components": [{"age": 30} | row for row in oracle.rows],
        "situation": {"failed": ["c1"]},
    }
    instance = pmopt.read(keys)
    plant = model.plant_of(instance, model.RunSettings(1.0, False, False, False), {policy}, True)
    run = model.new_run(plant)
    run.age[:], run.spare[:], run.idle[1] = plant.lives.age, plant.wiring.spare, True
    policies.score_parts(
        plant,
        run,
        model.POLICIES.index(policy),
        0.0,
        0.0,
        switch(plant.wiring, run.spare, run.pending, 1, -1),
    )
    expected = pmopt.rank(instance, policy)[policy].to_numpy()
    counted = (expected != 0) & ~run.idle
    if counted.any():
        scale = np.abs(expected[counted]).max() / np.abs(run.score[counted]).max() if policy == "cei" else 1
        assert scale * run.score[counted] == pytest.approx(
            expected[counted], rel=1e-9, abs=0.02 * np.abs(expected).max() if policy == "lim" else 1e-12
        )


def test_policies_share_their_luck():
    plant = pmopt.read("eight", components=[{"id": f"C{k}", "pm_effect": 0} for k in range(1, 9)])
    rows = pmopt.simulate(plant, crew=[0, 3], policy="cmp,oldest,random", runs=300).rows
    assert {row.component_failures.mean for row in rows} == {rows[0].component_failures.mean}
    assert len({row.pm_actions.mean for row in rows}) > 1


def test_a_run_depends_on_the_seed_and_its_number_alone():
    plant = model.plant_of(
        pmopt.read("compressors"), model.RunSettings(100.0, False, False, False), set(), True
    )
    strategy = events.Strategies(np.array([model.RANDOM]), np.array([2]), np.zeros((1, 9)))
    assert np.array_equal(
        events.simulate_runs(plant, strategy, 7, 0, 10)[6:], events.simulate_runs(plant, strategy, 7, 6, 4)
    )
    assert not np.array_equal(
        events.simulate_runs(plant, strategy, 7, 0, 4), events.simulate_runs(plant, strategy, 8, 0, 4)
    )
