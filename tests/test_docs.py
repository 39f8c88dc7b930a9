"""The examples in the docs run, the generated files are current, and the wheel works."""

import doctest
import os
import re
import shlex
import subprocess
import sys
import zipfile

import pytest

from pmopt import __version__
from pmopt.files.keys import COMPONENT
from pmopt.measures.table import MEASURES
from pmopt.plant.situation import KEYS
from pmopt.runtime import limits
from reports.generated import GENERATED, ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("models/*.md"))]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples(page):
    return re.findall(
        r"^```(console|pycon|\w+ file=\S+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples(page, cli, write):
    names = {}
    for kind, text in examples(page):
        if kind == "pycon":
            test, report = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0), []
            assert (
                not doctest.DocTestRunner(optionflags=LOOSELY)
                .run(test, out=report.append, clear_globs=False)
                .failed
            ), "".join(report)
            names = test.globs
        elif kind == "console":
            for command, expected in re.findall(r"^\$ pmopt (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                outcome = cli(*shlex.split(command))
                assert outcome.status == 0, outcome.err
                assert doctest.OutputChecker().check_output(expected, outcome.out, LOOSELY), outcome.out
        else:
            write(kind.partition("=")[2], text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8")
        assert not anchor or anchor in [
            title.lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", text, re.MULTILINE)
        ]


def test_the_reference_pages_are_complete():
    measures, keys = ((ROOT / "docs" / name).read_text("utf-8") for name in ("measures.md", "format.md"))
    assert [name for name in MEASURES if f"`{name}`" not in measures] == []
    assert [key for key in (*COMPONENT.converters, *KEYS) if f"`{key}`" not in keys] == []


# For each limit, how its row on the page begins.
ROWS_OF_LIMITS = {
    "A file, or a workbook": ["FILE_BYTES"],
    "Components |": ["COMPONENTS"],
    "Cells in a table": ["TABLE_CELLS"],
    "Nesting of YAML": ["DOCUMENT_NESTING"],
    "Values that YAML aliases": ["ALIAS_VALUES"],
    "Nesting of an expression": ["EXPRESSION_NESTING"],
    "Included XML files": ["INCLUDED_FILES"],
    "Any number": ["LARGEST_NUMBER"],
    "Decision-diagram nodes": ["DIAGRAM_NODES"],
    "States of a network": ["NETWORK_STATES"],
    "Minimal cut sets": ["CUT_SETS"],
    "Diagram steps": ["CUT_SET_STEPS"],
    "Groups ranked": ["GROUPS"],
    "Components for the objective": ["PAIRED_COMPONENTS"],
    "Passes times": ["REPEATED_PASS_STEPS"],
    "Survival values": ["CURVE_VALUES"],
    "Combinations of actions": ["GROUP_COMBINATIONS"],
    "Proof tests of one part": ["PROOF_TESTS"],
    "Intervals in": ["TEST_INTERVALS"],
    "Points of a grid": ["SWEEP_POINTS"],
    "Rows of a simulation": ["SIMULATION_ROWS"],
    "Estimated steps": ["SIMULATION_STEPS_PER_RUN", "SIMULATION_STEPS"],
    "Stops of a schedule": ["SCHEDULE_STOPS"],
    "Components times stops squared": ["SCHEDULE_SIZE"],
    "Ways from one PM to the next": ["SCHEDULE_ARCS"],
    "Runs of a simulated schedule": ["PLAYED_RUNS", "PLAYED_PERIODS"],
    "Failures of one part": ["PLAYED_FAILURES"],
}


def test_each_limit_is_stated_in_its_own_row():
    lines = (ROOT / "docs/limits.md").read_text("utf-8").splitlines()
    assert set().union(*ROWS_OF_LIMITS.values()) == {name for name in vars(limits) if name.isupper()}
    for opening, names in ROWS_OF_LIMITS.items():
        (row,) = (line for line in lines if line.startswith(f"| {opening}"))
        figures = re.findall(r"(\d[\d,]*(?:e\d+)?)( MB)?", row.split("|")[2])
        stated = [
            float(digits.replace(",", "")) * (2**20 if in_megabytes else 1)
            for digits, in_megabytes in figures
        ]
        assert stated[: len(names)] == [getattr(limits, name) for name in names], row


@pytest.mark.parametrize("name", GENERATED)
def test_generated_files_are_current(name):
    def rounded(text):
        """The last digits of a coefficient may differ between machines."""
        return re.sub(r"\d+\.\d{8,}", lambda number: f"{float(number[0]):.9g}", text).split()

    assert rounded((ROOT / name).read_text("utf-8")) == rounded(GENERATED[name]()), "Run python -m reports"


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    assert (tmp_path / "site/pmopt/py.typed").is_file()
    script = (
        "import pmopt; result = pmopt.solve('reactor'); result.save('plan.html'); "
        "print(result.instance.input_files[0])"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    ran = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        check=True,
        capture_output=True,
        text=True,
    )
    assert ran.stdout.strip() == str((tmp_path / "site/pmopt/instances/reactor.yaml").resolve())


@pytest.mark.parametrize("name", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_maintainers_pages_name_only_what_exists(name):
    prose = re.sub(r"^```.*?^```", "", (ROOT / name).read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    files = [path for folder in ("pmopt", "tests") for path in (ROOT / folder).rglob("*.py")]
    words = set(re.findall(r"\w+", " ".join(path.read_text("utf-8") for path in files)))
    paths = " ".join(path.as_posix() for path in (*files, *ROOT.glob(".github/*/*"), ROOT / ".ci/run"))
    named = set(re.findall(r"`([\w./]+)`", prose))
    missing = {each for each in named if each not in paths and not set(each.split(".")) <= words}
    assert len(named) > 30
    assert missing - {"dose", "max_dose"} == set()  # Those are the walk-through's examples.


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
