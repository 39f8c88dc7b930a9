"""The mean and the peak of seeded fault trees beside those of SCRAM, which takes them hour by hour."""

import random
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import pmopt
from tests.trees import TIME, model, refer, tag

pytestmark = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def periodic_test(chance):
    interval = chance.choice([720, 2190, 4380, 8760, 1000.5])
    repair = [1 / chance.choice([4, 24, 200])] if chance.random() < 0.5 else []
    first = chance.choice([0, interval, interval / 2, round(chance.uniform(0, 1.5) * interval)])
    return tag("periodic-test", 10 ** chance.uniform(-6.5, -4.3), *repair, interval, first, TIME)


def expression(chance):
    rate = 10 ** chance.uniform(-7, -5)
    others = [
        rate * 100,
        tag("exponential", rate, TIME),
        tag("Weibull", 60_000, 2.5, 0, TIME),
        tag("GLM", 0.001, rate, 0.05, TIME),
        tag("add", 0.002, tag("mul", 0.9, periodic_test(chance))),
    ]
    return periodic_test(chance) if chance.random() < 0.7 else chance.choice(others)


def common_cause(chance):
    kind, factors = chance.choice(
        [("beta-factor", {3: 0.1}), ("MGL", {2: 0.1, 3: 0.3}), ("alpha-factor", {1: 0.9, 2: 0.07, 3: 0.03})]
    )
    levels = "".join(tag("factor", value, level=level) for level, value in factors.items())
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in "xyz")),
        tag("distribution", periodic_test(chance)),
        tag("factors", levels) if len(factors) > 1 else levels,
        name="G",
        model=kind,
    )


def random_tree(seed):
    chance, names, gates = random.Random(seed), list("abcdexyz"), []
    for number in range(4):
        inputs = names if number == 3 else chance.sample(names, 3)
        shared = [chance.choice("abcde")] if chance.random() < 0.4 else []
        names = [name for name in names if name not in inputs] + [f"g{number}"]
        inputs = refer(dict.fromkeys(inputs + shared))
        vote = [tag("atleast", inputs, min=2)] if number < 3 else []
        formula = chance.choice([tag("or", inputs), tag("and", inputs), *vote])
        gates.append(tag("define-gate", formula, name=f"g{number}"))
    events = {name: expression(chance) for name in "abcd"} | {"e": periodic_test(chance)}
    return model(refer(["g3"]), *gates, common_cause(chance), **events)


def by_scram(path, mission):
    flags = f"--bdd --probability 1 --ccf 1 --sil 1 --time-step 1 --mission-time {mission} -o out.xml"
    subprocess.run(["scram", *flags.split(), str(path)], check=True)
    report = ElementTree.parse("out.xml")
    peak = max(float(point.attrib["Y"]) for point in report.iter("point"))
    return float(report.find(".//safety-integrity-levels").attrib["PFD-avg"]), peak


# The last tree peaks 20 hours in, long before any test.
@pytest.mark.parametrize("seed", [*range(30), 140])
def test_seeded_trees(write, seed):
    path, mission = write("t.xml", random_tree(seed)), [8760, 20_000][seed % 2]
    facts, plan = pmopt.rank(path, mission=mission).attrs, pmopt.solve(path, mission=mission).plan
    assert (facts["pfd"], facts["peak"]) == pytest.approx(by_scram(path, mission), rel=0.005)
    assert (plan.value, plan.peak) == pytest.approx((facts["pfd"], facts["peak"]), rel=1e-9)


def test_hipps(write, reference):
    facts = pmopt.rank(path := reference / "mef" / "HIPPS.xml").attrs
    assert (facts["pfd"], facts["peak"]) == pytest.approx(by_scram(path, 8760), rel=0.001)
