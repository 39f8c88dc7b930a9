"""An instance's parts and system, as a user's own heuristic sees them."""

import itertools
import math

import pytest
from scipy import integrate, stats

import pmopt

PLANT = pmopt.read(
    components=[
        {"id": "a", "scale": 100, "shape": 2.5, "age": 40, "pm_cost": 5},
        {"id": "b", "rate": 0.01, "pm_cost": 3, "repair_cost": 9},
        {"id": "c", "life": "lognormal", "mu": 4, "sigma": 0.5},
        {"id": "d", "probability": 0.2},
    ],
    structure="series(a, k_of_n(2, b, c, d))",
).at(time=10)


def test_parts_have_their_ages_actions_and_values():
    a, b, c, d = PLANT.parts.values()
    assert (a.age, b.age, a.actions[0].cost, c.actions[0].cost, b.values["repair_cost"]) == (
        40,
        10,
        5,
        None,
        9,
    )
    assert (a.life.model, dict(a.life.parameters)) == ("weibull", {"scale": 100, "shape": 2.5})
    assert (d.life.mean, d.life.survival(5)) == (None, 0.8)


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("a", stats.weibull_min(2.5, scale=100)),
        ("b", stats.expon(scale=100)),
        ("c", stats.lognorm(0.5, scale=math.exp(4))),
    ],
)
def test_lives_agree_with_scipy(name, peer):
    life = PLANT.parts[name].life
    assert life.survival(30, age=40) == pytest.approx(peer.sf(70) / peer.sf(40))
    assert life.mean == pytest.approx(peer.mean())
    assert life.mean == pytest.approx(integrate.quad(life.survival, 0, 3000, points=[100])[0])


def test_the_system_and_its_gates_agree_with_the_expression():
    system = PLANT.system
    for a, b, c, d in itertools.product((False, True), repeat=4):
        state = {"a": a, "b": b, "c": c, "d": d}
        assert system.works(name for name, up in state.items() if not up) == (a and b + c + d >= 2)
        for number, gate in enumerate(system.gates):
            state[number] = top = sum(state[source] for source in gate.inputs) >= gate.needed
        assert top == (a and b + c + d >= 2)
    assert sorted(system.cut_sets()) == [("a",), ("b", "c"), ("b", "d"), ("c", "d")]
    assert system.reliability({"a": 0.9, "b": 0.5, "c": 0.5}) == pytest.approx(0.9 * 0.75)
    assert system.birnbaum({"a": 0.9, "b": 0.5, "c": 0.5})["b"] == pytest.approx(0.45)


def test_nothing_can_be_changed():
    part = PLANT.parts["a"]
    for mapping in (PLANT.parts, part.values, part.life.parameters):
        with pytest.raises(TypeError):
            mapping["scale"] = 1
    with pytest.raises(AttributeError):
        part.age = 0
