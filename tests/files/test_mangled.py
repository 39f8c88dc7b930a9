"""Mangled input gives a result or an InputError, and nothing else."""

import contextlib
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmopt
from pmopt.cli.examples import copy_example
from pmopt.files import bundled
from tests.files.test_openpsa import GATES, PEER_CASES, model
from tests.files.test_tables import SAVED

SCRAPS = [
    "",
    " ",
    "\n",
    *"()[]{},;:'\"<>&*#-=%\\",
    "0",
    "-1",
    "1e999",
    "1e-320",
    "nan",
    "null",
    "²",
    "٣",
    "\ud800",
    "\x00",
    "a",
    "top",
    "[]",
    "{}",
    "9" * 400,
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from(SCRAPS) | st.integers(0, 10**6)), min_size=1, max_size=4
)
NETWORK = """
components: [{id: a, mu: 1, sigma: 2}, {id: b, shape: 1, rate: 2, threshold: 9, level: 1}]
situation: {time: 2, must: [a]}
network:
  source: s
  sink: t
  links: [{from: s, to: m, component: a}, {from: m, to: t, component: b, directed: true}]
"""


def example(form):
    with tempfile.TemporaryDirectory() as folder:
        return copy_example("pumping", form, Path(folder) / f"p.{form}")[0].read_bytes()


SAMPLES = {
    ".yaml": [
        bundled.path_of("pumping").read_text(),
        NETWORK,
        "components: [{id: a, probability: 0.1}]\ncut_sets: [[a]]",
    ],
    ".json": [example("json").decode()],
    ".csv": [sample for sample in SAVED.values() if isinstance(sample, str)],
    ".xml": [*PEER_CASES, *(model(formula, a=0.1, b=0.2, c=0.3) for formula, _ in GATES)],
}


def mangled(text, edits):
    """Each edit replaces one token with a scrap, or with another token of the same text."""
    tokens = re.findall(r"[\w.-]+|\W", text)
    for position, new in edits:
        tokens[position % len(tokens)] = new if isinstance(new, str) else tokens[new % len(tokens)]
    return "".join(tokens)


def try_to_use(read):
    with contextlib.suppress(pmopt.InputError):
        frame = pmopt.rank(read(), "birnbaum")
        assert 0 <= frame.attrs["reliability"] <= 1


def try_file(suffix, data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"plant{suffix}"
        path.write_bytes(data)
        try_to_use(lambda: pmopt.read(path))


@pytest.mark.parametrize("suffix", SAMPLES)
@given(sample=st.integers(0, 100), edits=EDITS)
def test_text_files(suffix, sample, edits):
    try_file(
        suffix, mangled(SAMPLES[suffix][sample % len(SAMPLES[suffix])], edits).encode(errors="surrogatepass")
    )


@given(edits=EDITS)
def test_expressions(edits):
    structure = mangled("series(a, k_of_n(2, a, 'b', parallel(b, \"c\")))", edits)
    try_to_use(
        lambda: pmopt.read(
            components=[{"id": name, "probability": 0.1} for name in "abc"], structure=structure
        )
    )


WORKBOOK = example("xlsx")


@given(position=st.integers(0, len(WORKBOOK)), junk=st.binary(max_size=4))
def test_workbooks(position, junk):
    try_file(".xlsx", WORKBOOK[:position] + junk + WORKBOOK[position + 2 :])
