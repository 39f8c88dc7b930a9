import csv
import itertools
import math
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import pmopt
from tests.trees import TIME, event, group, model, probability, refer, tag


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("theatre", "0.00207"), ("two_train", "0.7225"), ("lift", "1.19999e-05"), ("ne574", "0.662208"),
        ("three_motor", "0.0211538"), ("top", "0.28"), ("BSCU", "0.112409"), ("SmallTree", "0.0267768"),
        ("HIPPS", "0.00162091"), ("common_cause", "0.0622587"),
        ("baobab1 baobab1-basic-events", "1.2823e-06"),
    ],
)  # fmt: skip
def test_public_models(reference, files, expected):
    assert f"{probability(*(reference / 'mef' / f'{name}.xml' for name in files.split())):.6g}" == expected


def test_aralia(reference):
    """The slowest tree, das9701, is checked by the benchmarks."""
    for case in csv.DictReader((reference / "aralia" / "expected.csv").read_text().splitlines()):
        if case["top_probability"] and float(case["scram_seconds"]) < 10:
            frame = pmopt.rank(reference / "aralia" / f"{case['tree']}.xml", "birnbaum")
            assert f"{frame.attrs['unreliability']:.6g}" == case["top_probability"]
            assert (
                not case["most_important"]
                or f"{frame['birnbaum'][case['most_important']]:.6g}" == case["its_birnbaum"]
            )


GATES = [
    (tag("and", refer("abc")), lambda a, b, c: a and b and c),
    (tag("nand", refer("abc")), lambda a, b, c: not (a and b and c)),
    (tag("nor", refer("abc")), lambda a, b, c: not (a or b or c)),
    (tag("xor", refer("abc")), lambda a, b, c: a ^ b ^ c),
    (tag("iff", refer("a"), tag("or", refer("bc"))), lambda a, b, c: a == (b or c)),
    (tag("imply", tag("and", refer("ab")), refer("c")), lambda a, b, c: not (a and b) or c),
    (tag("atleast", refer("abc"), min=2), lambda a, b, c: a + b + c >= 2),
    (tag("cardinality", refer("abc"), min=1, max=2), lambda a, b, c: 1 <= a + b + c <= 2),
    (
        tag(
            "or",
            tag("and", refer("ab")),
            tag("and", tag("not", refer("a")), refer("c"), '<constant value="true"/>'),
        ),
        lambda a, b, c: b if a else c,
    ),
]


@pytest.mark.parametrize(("formula", "occurs"), GATES)
def test_every_gate_type(write, formula, occurs):
    def chance(q):
        return sum(
            occurs(*state) * math.prod(x if on else 1 - x for x, on in zip(q, state, strict=True))
            for state in itertools.product((0, 1), repeat=3)
        )

    frame = pmopt.rank(write("t.xml", model(formula, a=0.1, b=0.2, c=0.7)), "birnbaum")
    assert frame.attrs["unreliability"] == pytest.approx(chance((0.1, 0.2, 0.7)))
    assert frame["birnbaum"]["a"] == pytest.approx(chance((1, 0.2, 0.7)) - chance((0, 0.2, 0.7)))


PEER_CASES = [
    group("beta-factor", (3, 0.2)),
    group("MGL", (2, 0.2), (3, 0.4)),
    group("alpha-factor", (1, 0.7), (2, 0.2), (3, 0.1)),
    group("phi-factor", (1, 0.7), (2, 0.2), (3, 0.1)),
    event(tag("Weibull", 20000, 2.5, 0, TIME)),
    event(tag("Weibull", 20000, 2.5, 1000, TIME)),
    event(tag("GLM", 0.02, 1e-4, 1e-3, TIME)),
    event(tag("periodic-test", 1e-4, 700, 100, TIME)),
    event(tag("periodic-test", 1e-4, 730, 0, TIME)),
    event(tag("periodic-test", 1e-4, 0.004, 700, 100, TIME)),
    event(
        tag("mul", tag("uniform-deviate", 0.1, 0.3), tag("gamma-deviate", 2, 0.05), tag("beta-deviate", 2, 3))
    ),
    event(tag("lognormal-deviate", -9, 0.5)),
    event(tag("ite", tag("gt", TIME, 100), tag("div", tag("sqrt", 4), tag("pow", 3, 2)), 0.5)),
]


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize("case", range(len(PEER_CASES)))
def test_expressions_and_common_causes_equal_scram(write, case):
    write("t.xml", PEER_CASES[case])
    subprocess.run(
        ["scram", "--bdd", "--probability", "1", "--ccf", "1", "t.xml", "-o", "out.xml"], check=True
    )
    expected = float(ElementTree.parse("out.xml").find(".//sum-of-products").attrib["probability"])
    assert probability("t.xml") == pytest.approx(expected, rel=1e-5)


def test_lives_and_probabilities_follow_the_time(write, cli):
    write(
        "t.xml",
        model(
            tag("and", refer("abc")),
            a=tag("exponential", 1e-4, TIME),
            b=tag("Weibull", 900, 2, 0, TIME),
            c=tag("Weibull", 900, 2, 10, TIME),
        ),
    )
    summary = cli("check", "t.xml", "--json").json
    assert (summary["lives"], summary["situation"]["time"]) == (
        {"exponential": 1, "weibull": 2},
        8760,
    )
    assert "time 8,760 hours" in cli("rank", "t.xml").out
    assert probability("t.xml", time=100) == pytest.approx(
        -math.expm1(-0.01) * -math.expm1(-1 / 81) * -math.expm1(-0.01)
    )


def test_a_cost_table_joins_by_event_name(cli, write):
    write("t.xml", model(tag("or", refer("abc")), a=0.1, b=0.2, c=0.3))
    write("costs.csv", "Event,PM cost\na,5\nb,5\n")
    result = cli(
        "solve", "t.xml", "costs.csv", "--budget", 7, "--stopped", "--objective", "reliability", "--json"
    ).json
    assert (result["plan"]["actions"], result["plan"]["value"]) == ({"b": "pm"}, pytest.approx(0.63))
    assert "1 event of 3 cannot be maintained" in result["warnings"][0]


def test_planning_needs_a_coherent_tree(write):
    with pytest.raises(pmopt.InputError, match="gate 'top' negates"):
        pmopt.solve(write("t.xml", model(tag("xor", refer("ab")), a=0.1, b=0.2)), "reliability")
    twice_negated = model(tag("nand", tag("not", refer("a")), tag("not", refer("b"))), a=0.1, b=0.2)
    assert pmopt.solve(write("t.xml", twice_negated), "reliability").plan.value == pytest.approx(0.72)


def test_private_names_house_events_includes_and_tops(write):
    inner = (
        '<define-component name="C" role="private"><define-basic-event name="a"><float '
        'value="0.5"/></define-basic-event>'
    )
    inner += (
        "<define-gate "
        f'name="g">{tag("and", refer(["a", "on"]))}</define-gate></define-component><define-gate '
        f'name="other">{refer("a")}</define-gate>'
    )
    include = '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="data.xml"/></opsa-mef>'
    write(
        "data.xml",
        (
            '<model-data><define-house-event name="on"><constant '
            'value="true"/></define-house-event></model-data>'
        ),
    )
    write("t.xml", model(tag("or", refer(["a", "C.g"])), inner, a=0.2).replace("</opsa-mef>", include))
    with pytest.raises(pmopt.InputError, match=r"several top gates: top, other.*`top_gate`"):
        pmopt.read("t.xml")
    tree = pmopt.read("t.xml", top_gate="top")
    assert (set(tree.ids), pmopt.rank(tree).attrs["unreliability"]) == ({"a", "T.C.a"}, pytest.approx(0.6))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            event(0.1).replace("</opsa-mef>", '<define-substitution name="s"/></opsa-mef>'),
            "<define-substitution> 's' is not supported",
        ),
        (
            '<opsa-mef><define-event-tree name="E"/></opsa-mef>',
            "<define-event-tree> 'E' is part of an event tree",
        ),
        (event('<extern-function name="f"/>'), "<extern-function> is not supported"),
        (event(tag("periodic-test", *[0.1] * 10, TIME)), "<periodic-test> with 11 arguments"),
        (event(1.5), "line 4: the probability of 'a' is 1.5"),
        (model(tag("or", refer(["a", "top"])), a=0.1), "a cycle: top -> top"),
        ('<!DOCTYPE x [<!ENTITY a "aaaa">]><opsa-mef>&a;</opsa-mef>', "entities"),
        ('<opsa-mef><include href="../outside.xml"/></opsa-mef>', "not beside the model"),
        ('<opsa-mef><include href="file:other.xml"/></opsa-mef>', "not beside the model"),
        ('<opsa-mef><include href="t.xml"/></opsa-mef>', "more than once"),
    ],
)
def test_refusals(write, content, words):
    with pytest.raises(pmopt.InputError, match=words):
        pmopt.read(write("t.xml", content))
