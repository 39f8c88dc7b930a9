"""The Open-PSA standard and SCRAM read a histogram's bins differently."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import pmopt

HISTOGRAM = Path(__file__).parent / "answers/histogram.xml"


def test_both_readings_are_given_and_a_flag_takes_scrams(cli):
    standard, scram = (
        cli("rank", HISTOGRAM, *flags, "--json").json for flags in ((), ("--histogram", "scram"))
    )
    assert (standard["unreliability"], scram["unreliability"]) == pytest.approx((0.4006, 0.0020989))
    assert re.search(
        r"mean is 0\.4 .* gives 0\.0011\. .*--histogram scram", " ".join(standard["assumptions"])
    )


def with_counts():
    """Weights of 7 and 3 mean the same to SCRAM, and give the standard a mean of 4."""
    return HISTOGRAM.read_text().replace('"0.7"', '"7"').replace('"0.3"', '"3"')


def test_scrams_is_taken_where_the_standards_is_no_probability(cli, write):
    result = cli("rank", write("t.xml", with_counts()), "--json").json
    assert result["unreliability"] == pytest.approx(0.0020989)
    assert any("the standard's gives no probability" in sentence for sentence in result["assumptions"])
    assert "must be from 0 to 1" in cli("rank", "t.xml", "--histogram", "standard").err


def test_a_histogram_that_events_share_is_read_one_way_for_all(write):
    (histogram,) = re.findall("<histogram>.*</histogram>", with_counts())
    tenth = '<mul><float value="0.1"/><parameter name="h"/></mul>'
    tree = (
        with_counts()
        .replace(histogram, tenth)
        .replace('"b"><float value="0.001"/>', '"b"><parameter name="h"/>')
    )
    tree = tree.replace(
        "</define-fault-tree>",
        f'<define-parameter name="h">{histogram}</define-parameter></define-fault-tree>',
    )
    parts = pmopt.read(write("t.xml", tree)).parts
    assert [parts[name].values["probability"] for name in "ab"] == pytest.approx([0.00011, 0.0011])


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_scram_agrees():
    report = subprocess.check_output(["scram", "--bdd", "--probability", "true", HISTOGRAM], text=True)
    own = pmopt.rank(pmopt.read(HISTOGRAM, histogram="scram")).attrs["unreliability"]
    assert own == pytest.approx(float(re.search(r'probability="([^"]+)"', report)[1]), rel=1e-5)
