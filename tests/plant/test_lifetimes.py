import inspect
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import pmopt
from pmopt.plant.lifetimes import LIFE_MODELS
from pmopt.plant.lifetimes.gamma_process import GammaProcess
from pmopt.plant.lifetimes.lognormal import Lognormal
from pmopt.runtime.kernels.marks import fingerprint_of
from pmopt.simulation.events import _simulate


@pytest.mark.parametrize("shape", [1e-3, 0.3, 1, 7.5, 60, 900, 1e5])
def test_gamma_process_equals_scipy(shape):
    for x in (shape * np.array([0.5, 0.9, 1, 1.1, 2]), [0.01, 3, 40, 200]):
        for value in x:
            lower, upper = special.gammainc(shape, value), special.gammaincc(shape, value)
            if lower > 1e-300:
                expected = -math.log1p(-upper) if upper < 0.5 else -math.log(lower)
                assert GammaProcess.hazard(shape, 1.0, value, 1.0) == pytest.approx(
                    expected, rel=1e-9, abs=1e-300
                )


@pytest.mark.parametrize("z", [-30, -5, 0, 2, 34.9, 35.1, 200])
def test_lognormal_equals_scipy(z):
    assert Lognormal.hazard(1.0, 0.5, 0.0, math.exp(1 + z / 2)) == pytest.approx(
        -stats.norm.logsf(z), rel=1e-11, abs=0
    )


@pytest.mark.parametrize(
    ("life", "expected"),
    [
        ({"scale": 1, "shape": 2, "age": 1e6}, math.exp(-(2 + 1e-12))),
        ({"rate": 1, "age": 1e9}, math.exp(-1e-6)),
        (
            {"mu": 0, "sigma": 0.01, "age": 10},
            math.exp(stats.norm.logsf(100 * math.log(10 + 1e-6)) - stats.norm.logsf(100 * math.log(10))),
        ),
    ],
)
def test_very_old_parts_still_have_a_future(life, expected):
    plant = pmopt.read(components=[{"id": "a", **life}], structure="a").at(mission=1e-6)
    assert pmopt.solve(plant, "reliability").plan.reliability == pytest.approx(expected, rel=1e-9)


def test_an_instance_is_frozen_and_at_leaves_it_alone():
    reactor = pmopt.read("reactor")
    later = reactor.at(time=80, budget=None, failed="")
    assert (later.situation.time, later.situation.budget, later.situation.failed) == (80, None, ())
    assert (reactor.situation.time, reactor.situation.budget, reactor.situation.failed) == (
        10,
        90000,
        ("N1",),
    )
    with pytest.raises(AttributeError):
        reactor.name = "other"
    with pytest.raises(pmopt.InputError, match="Did you mean 'budget'"):
        reactor.at(budjet=1)


@pytest.mark.parametrize("shape", [0.7, 1, 2.5])
@pytest.mark.parametrize(("age", "mission"), [(0, 500), (600, 150), (600, 900), (1200, 300)])
def test_a_shifted_weibull_equals_scipy(shape, age, mission):
    part = {"id": "a", "scale": 1000, "shape": shape, "shift": 800, "age": age}
    plant = pmopt.read(components=[part], structure="a").at(mission=mission, budget=None, crew=0)
    law = stats.weibull_min(shape, loc=800, scale=1000)
    assert pmopt.rank(plant).attrs["reliability"] == pytest.approx(law.sf(age))
    assert pmopt.solve(plant, "reliability").plan.value == pytest.approx(law.sf(age + mission) / law.sf(age))


@pytest.mark.parametrize("model", [model for model in LIFE_MODELS if not model.is_fixed])
def test_compiled_code_is_stale_once_a_life_changes(model, monkeypatch):
    kernel, read, home = _simulate._source, Path.read_bytes, Path(inspect.getfile(model))
    before = fingerprint_of(kernel)
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + (b"#" if path == home else b""))
    assert fingerprint_of(kernel) != before


def test_pm_is_not_called_useless_where_it_restores_a_failure_free_time():
    def warnings(**life):
        part = {"id": "a", "scale": 10, "age": 5, **life}
        plant = pmopt.read(components=[part], structure="a").at(stopped=True, must="a", mission=2)
        return " ".join(pmopt.solve(plant, "reliability", compare=False).warnings)

    assert "PM does nothing for a" in warnings(shape=1)
    assert "PM harms a: with a Weibull shape below 1" in warnings(shape=0.8)
    assert "PM" not in warnings(shape=1, shift=3) + warnings(shape=0.8, shift=3)


def test_the_sigma_of_a_lognormal_life_is_never_converted(write):
    plant = pmopt.read(write("a.csv", "id,mu (years),sigma (years)\na,1,0.5\n"), time_unit="hours")
    assert plant.parts["a"].life == ("lognormal", {"mu": 1 + math.log(8760), "sigma": 0.5})
    assert any("taken as a pure number for a" in sentence for sentence in plant.assumptions)
    assert pmopt.read(write("b.csv", "id,mu,sigma (%)\na,1,40\n")).parts["a"].life.parameters["sigma"] == 0.4
    with pytest.raises(pmopt.InputError, match="`sigma` has no unit in a lognormal life"):
        pmopt.read(components=[{"id": "a", "mu": "5000h", "sigma": "400h"}], structure="a")
