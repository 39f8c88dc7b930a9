"""A new key takes one record, and nothing else."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import pmopt
from pmopt.studies.fingerprints import fingerprint
from pmopt.studies.sensitivity import redraw
from reports.generated import ROOT

# The records are added before anything reads them, as if they stood in pmopt/plant/keys.py.
WITH_NEW_KEYS = """
import json, sys
from pmopt.plant import keys, values

keys.COMPONENT_KEYS += [
    keys.Key(
        "warranty", values.TIME, "How long the maker pays.",
        aliases="guarantee", needed_by=("availability",), is_varied=True,
    ),
    keys.Key("maker", values.text, "Who made it.", usual="manufacturer"),
]

import numpy as np
import pmopt
from pmopt.studies.fingerprints import fingerprint
from pmopt.studies.sensitivity import redraw
from reports.generated import format_page

def refusal(objective):
    try:
        pmopt.solve(pmopt.read("cycles.yaml"), objective, compare=False)
    except pmopt.InputError as error:
        return str(error)

table, document, reactor = map(pmopt.read, ("parts.csv", "parts.yaml", "reactor"))
varied = [redraw(plant, 0.2, np.random.default_rng(1)) for plant in (table, reactor)]
json.dump({
    "warranty": [plant.components.numbers["warranty"].tolist() for plant in (table, document, varied[0])],
    "maker": [plant.components.labels["maker"] for plant in (table, document)],
    "view": table.parts["a"].values["warranty"],
    "refusals": [refusal("reliability"), refusal("availability")],
    "unused": [fingerprint(reactor), fingerprint(varied[1])],
    "used": [
        fingerprint(pmopt.read(components=[{"id": "a", "rate": 1} | more], structure="a"))
        for more in ({}, {"warranty": 1}, {"warranty": 2}, {"maker": "x"}, {"maker": "y"})
    ],
    "docs": format_page(),
}, sys.stdout)
"""
FILES = {
    "parts.csv": "id,MTBF (years),Guarantee (months),Manufacturer\na,4,18,Acme\nb,5,73 days,\n",
    "parts.yaml": "time_unit: hours\nstructure: a\ncomponents: [{id: a, rate: 1, warranty: 2d, maker: Acme}]",
    "cycles.yaml": "time_unit: hours\nstructure: a\nsituation: {mission: 1}\n"
    "components: [{id: a, rate: 1, repair_time: 1, warranty: 500 cycles}]",
}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name, text in FILES.items():
        (folder / name).write_text(text, "utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", WITH_NEW_KEYS]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def test_a_new_key_is_read_with_its_unit_and_its_other_names(found):
    assert found["warranty"][:2] == [[1.5, 0.2], [48.0]]
    assert found["maker"] == [["Acme", ""], ["Acme"]]
    assert found["view"] == 1.5


def test_a_fault_in_it_stops_only_the_requests_that_need_it(found):
    assert found["refusals"][0] is None
    assert "`warranty`: this is in cycles" in found["refusals"][1]


def test_it_is_varied_and_documented(found):
    written, _, varied = found["warranty"]
    assert varied != written
    assert varied == pytest.approx(written, rel=0.2)
    assert "| `warranty` | time | How long the maker pays. | guarantee |" in found["docs"]


def test_it_changes_a_fingerprint_or_a_draw_only_where_it_is_used(found):
    reactor = pmopt.read("reactor")
    varied = redraw(reactor, 0.2, np.random.default_rng(1))
    assert found["unused"] == [fingerprint(reactor), fingerprint(varied)]
    assert len(set(found["used"])) == 5
