"""Laws, units and spellings in Open-PSA files."""

import math
from pathlib import Path

import pytest

import pmopt
from tests.trees import TIME, event, model, probability, refer, tag

TREES = Path(__file__).parent / "trees"
YEARS = '<system-mission-time unit="years"/>'


@pytest.mark.parametrize(
    ("name", "chosen", "value"), [("shift", "b", 0.674331), ("scaled-time", "pump", 0.687085)]
)
def test_plans_on_shifted_and_scaled_laws(name, chosen, value):
    tree = pmopt.read(TREES / f"{name}.xml", TREES / f"{name}.csv").at(stopped=True, budget=10)
    plan = pmopt.solve(tree, "reliability").plan
    assert (list(plan.actions), plan.value) == ([chosen], pytest.approx(value, abs=1e-6))


@pytest.mark.parametrize(
    ("name", "expected"),
    [("years", 0.00995017), ("histogram", 0.494058), ("xfta", 0.093034), ("spaces", 0.1)],
)
def test_probabilities(name, expected):
    assert probability(TREES / f"{name}.xml") == pytest.approx(expected, rel=1e-5)


def test_a_histogram_says_that_scram_differs():
    assert any("SCRAM differs" in sentence for sentence in pmopt.read(TREES / "histogram.xml").assumptions)


def one_less(hazard):
    return tag("sub", 1, tag("exp", tag("neg", hazard)))


@pytest.mark.parametrize(
    ("expression", "hazard"),
    [
        (tag("Weibull", 9000, 2.5, 700, TIME), lambda t: ((t - 700) / 9000) ** 2.5),
        (tag("Weibull", 9000, 2.5, TIME), lambda t: (t / 9000) ** 2.5),
        (tag("Weibull", 9000, 3, 100, tag("div", TIME, 4)), lambda t: ((t / 4 - 100) / 9000) ** 3),
        (tag("Weibull", 9000, 3, 0, tag("sub", TIME, 50)), lambda t: ((t - 50) / 9000) ** 3),
        (tag("Weibull", 9000, 3, 0, tag("add", TIME, TIME)), lambda t: (2 * t / 9000) ** 3),
        (tag("Weibull", 2, 3, 0.1, YEARS), lambda t: ((t / 8760 - 0.1) / 2) ** 3),
        (tag("exponential", 1e-5, tag("mul", TIME, 0.5, 3)), lambda t: 1.5e-5 * t),
        (tag("exponential", 1e-5, tag("max", 0, tag("sub", TIME, 90))), lambda t: 1e-5 * (t - 90)),
        (tag("GLM", 0, 1e-5, 0, TIME), lambda t: 1e-5 * t),
        (tag("sub", 1, tag("exp", tag("mul", tag("neg", 1e-5), TIME))), lambda t: 1e-5 * t),
        (one_less(tag("pow", tag("div", TIME, 9000), 2)), lambda t: (t / 9000) ** 2),
    ],
)
def test_a_law_stays_a_life(write, expression, hazard):
    files = write("t.xml", event(expression)), write("c.csv", "id,pm_cost,age\na,1,6000\n")
    tree = pmopt.read(*files).at(stopped=True, mission=4000)
    alone, renewed = (
        pmopt.solve(tree.at(**{key: "a"}), "reliability").plan.value for key in ("skip", "must")
    )
    assert alone == pytest.approx(0.999 * math.exp(hazard(6000) - hazard(10_000)), rel=1e-12)
    assert renewed == pytest.approx(0.999 * math.exp(-hazard(4000)), rel=1e-12)


def with_parameters(expression, **parameters):
    definitions = (tag("define-parameter", value).replace(">", f' name="{name}" unit="{unit}">', 1)
                   for name, (value, unit) in parameters.items())  # fmt: skip
    return model(tag("or", refer("a")), *definitions, a=expression)


P, Q = '<parameter name="p"/>', '<parameter name="q"/>'


@pytest.mark.parametrize(
    ("expression", "parameters", "hazard"),
    [
        (tag("exponential", P, TIME), {"p": (0.01, "years-1")}, 0.01),
        (tag("exponential", P, YEARS), {"p": (0.01, "years-1")}, 0.01),
        (tag("exponential", P, YEARS), {"p": (1e-5, "hours-1")}, 0.0876),
        (tag("exponential", P, TIME), {"p": (2000, "fit")}, 0.01752),
        (tag("exponential", P, 1000), {"p": (2000, " FIT ")}, 0.002),
        (tag("exponential", P, Q), {"p": (1e-5, "hours-1"), "q": (2, "years")}, 0.1752),
        (tag("exponential", P, Q), {"p": (0.5, "years-1"), "q": (8760, "hours")}, 0.5),
        (tag("exponential", tag("div", 1, P), TIME), {"p": (20, "years")}, 0.05),
        (tag("exponential", tag("add", P, Q), TIME), {"p": (0.1, "years-1"), "q": (1e-5, "hours-1")}, 0.1876),
        (tag("exponential", tag("mul", 3, P), TIME), {"p": (0.01, "per year")}, 0.03),
        (tag("Weibull", P, 2, Q, TIME), {"p": (2, "years"), "q": (73, "days")}, 0.16),
        (one_less(tag("mul", P, TIME)), {"p": (0.01, "years-1")}, 0.01),
        # These models convert for themselves.
        (tag("exponential", tag("div", P, 8760), TIME), {"p": (0.01, "years-1")}, 0.01),
        (tag("exponential", P, tag("div", TIME, 8760)), {"p": (0.01, "years-1")}, 0.01),
        (tag("exponential", tag("mul", P, 1e-9), TIME), {"p": (2000, "fit")}, 0.01752),
        (tag("Weibull", tag("mul", 8760, P), 2, 0, TIME), {"p": (2, "years")}, 0.25),
    ],
)
def test_units_are_converted_once(write, expression, parameters, hazard):
    tree = pmopt.read(write("t.xml", with_parameters(expression, **parameters)))
    assert pmopt.rank(tree).attrs["unreliability"] == pytest.approx(-math.expm1(-hazard), rel=1e-12)
    assert any("Units were converted" in sentence for sentence in tree.assumptions)


def test_a_unit_that_is_not_understood_is_named(write):
    tree = pmopt.read(write("t.xml", with_parameters(tag("exponential", P, TIME), p=(1e-5, "moons-1"))))
    assert any("p (moons-1) is not understood" in sentence for sentence in tree.assumptions)


@pytest.mark.parametrize(
    "changes",
    [
        {"opsa-mef": "open-psa", "system-mission-time": "mission-time"},
        {"<opsa-mef>": '<!DOCTYPE open-psa SYSTEM "open-psa.dtd">\n<opsa-mef>'},
        {"Weibull": "weibull", "atleast": "AtLeast", "min=": "k="},
        {'<constant value="true"/>': "<true/>", "define-gate": "define_gate"},
        {'<event name="a"/>': '<event name=" a" type="Basic Event "/>'},
    ],
)
def test_other_spellings(write, changes):
    formula = tag("and", tag("atleast", refer("abc"), min=2), '<constant value="true"/>')
    text = model(formula, a=tag("Weibull", 8760, 2, 0, TIME), b=0.5, c=0)
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    assert probability(write("t.xml", text)) == pytest.approx(-0.5 * math.expm1(-1))


@pytest.mark.parametrize(
    ("wanted", "expected"), [("AFW", 0.109), ("afw", 0.109), ("TOP", 0.109), ("G1", 0.01)]
)
def test_a_tree_or_a_private_gate_can_be_named_as_the_top(wanted, expected):
    tree = pmopt.read(TREES / "tree-name.xml", top_gate=wanted)
    assert pmopt.rank(tree).attrs["unreliability"] == pytest.approx(expected)


def test_a_top_that_could_mean_two_gates_is_refused(write):
    other = f'<define-gate name="other">{refer("a")}</define-gate>'
    write("t.xml", model(tag("or", refer("ab")), other, a=0.1, b=0.1))
    with pytest.raises(pmopt.InputError, match="'T' could mean top, other"):
        pmopt.read("t.xml", top_gate="T")


def test_a_probability_in_a_table_replaces_a_law(write):
    files = (
        write("t.xml", event(tag("Weibull", 9000, 2, 700, TIME))),
        write("c.csv", "id,probability\na,0.3\n"),
    )
    assert probability(*files) == pytest.approx(1 - 0.7 * 0.999)
