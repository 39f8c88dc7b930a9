import json
import pickle
import textwrap

import pandas as pd
import pytest
import yaml

import pmopt
from pmopt.files import bundled
from pmopt.runtime import limits
from pmopt.studies.fingerprints import fingerprint

GOOD = """\
format: 1
components:
  - {id: a, life: weibull, scale: 100, shape: 2, age: 50, pm_cost: 10, repair_cost: 30}
  - {id: b, life: exponential, rate: 1e-3, pm_cost: 5, repair_cost: 20}
  - {id: c, life: fixed, probability: 0.1, pm_cost: 5, repair_cost: 20}
blocks:
  pair: parallel(b, c)
structure: series(a, pair)
situation: {budget: 12, failed: [b]}
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("series(a, pair)", "series(a, pear)", 8, "`structure`: unknown id 'pear'. Did you mean 'pair'?"),
        ("failed: [b]", "failed: [B]", 9, "`failed`: unknown id 'B'. Did you mean 'b'?"),
        ("id: c", "id: a", 5, "duplicate id 'a', first used at plant.yaml, line 3"),
        ("shape: 2", "shap: 2", 3, "`shap`: unknown key. Did you mean 'shape'?"),
        ("format: 1", "budget: 1", 1, "Put it under `situation`"),
        ("pm_cost: 10", "pm_cost: .nan", 3, "`pm_cost`: '.nan' is not a number"),
        ("pm_cost: 10", "pm_cost: -10", 3, "`pm_cost`: -10 is negative"),
        ("pm_cost: 10", "pm_cost: 1,500", 3, "remove the comma"),
        ("pm_cost: 10", "pm_cost: 1e999", 3, "too large"),
        ("pm_cost: 10, ", "", 3, "a budget needs `pm_cost`, which is missing for a"),
        ("age: 50", "age: -1", 3, "`age`: -1 is negative"),
        ("scale: 100", "scale: 0", 3, "`scale`: 0 is too small. Give a number above 0"),
        ("scale: 100, ", "", 3, "needs `scale`"),
        ("probability: 0.1", "probability: 10", 5, "write 10%"),
        (", repair_cost: 30", "", 3, "`cicmi` needs `repair_cost`"),
        ("parallel(b, c)", "parallel(b, c, pair)", 7, "a cycle in blocks: pair -> pair"),
        ("series(a, pair)", "series(a, pair", 8, "unbalanced bracket"),
        ("series(a, pair)", "series(a, pair))", 8, "unbalanced bracket"),
        ("series(a, pair)", "series(a pair)", 8, "a comma is missing"),
        ("series(a, pair)", "or(a, pair)", 8, "`or` belongs in a `fault_tree`"),
        ("parallel(b, c)", "k_of_n(3, b, c)", 7, "k = 3 and 2 inputs"),
        ("format: 1", "format: 2", 1, "Upgrade pmopt"),
        ("budget: 12", "budget: 12, objective: cicmy", 9, "Did you mean 'cicmi'?"),
        ("age: 50", "age: 50, age: 60", 3, "given twice"),
        ("age: 50", "age: 50, setup: crane", 3, "unknown set-up 'crane'"),
        ("age: 50", "age: !!python/object/apply:os.getcwd []", 3, "is not supported"),
        ("structure: series(a, pair)", "structure: a\nfault_tree: a", 9, "Keep one"),
    ],
)
def test_bad_input_names_the_file_the_line_and_the_fix(cli, write, old, new, line, words):
    outcome = cli("solve", write("plant.yaml", GOOD.replace(old, new)))
    assert (outcome.status, outcome.out) == (2, "")
    assert any(f"plant.yaml, line {line}" in text and words in text for text in outcome.err.splitlines()), (
        outcome.err
    )


def test_json_errors_have_lines_too(write):
    text = json.dumps(yaml.safe_load(GOOD.replace("pm_cost: 10", "pm_cost: .nan")), indent=1)
    line = text[: text.index("NaN")].count("\n") + 1
    with pytest.raises(pmopt.InputError, match=f"plant.json, line {line}, `pm_cost`"):
        pmopt.read(write("plant.json", text))


def test_check_lists_every_problem_at_once(cli, write):
    outcome = cli(
        "check",
        write(
            "plant.yaml", GOOD.replace("age: 50", "age: x").replace("1e-3", "-1").replace("(b, c)", "(b, d)")
        ),
        "--json",
    )
    assert (outcome.status, len(json.loads(outcome.out)["problems"])) == (2, 3)


def test_ids_stay_as_typed(write):
    ids = ["007", "NO", "1E3", "010", "1.10", "true", "P-101 A", "a,(b)", 'say "x"']
    rows = "".join(f"  - id: {name}\n    probability: 1e-5\n" for name in ids)
    plant = pmopt.read(
        write(
            "p.yaml",
            (
                f"components:\n{rows}structure: series(007, NO, 1E3, 010, 1.10, true, 'P-101 A', \"a,(b)\", "
                "'say \"x\"')"
            ),
        )
    )
    assert list(plant.ids) == ids
    assert pmopt.rank(plant).attrs["reliability"] == pytest.approx((1 - 1e-5) ** 9)
    assert plant.at(failed='007, "a,(b)"').situation.failed == ("007", "a,(b)")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: (
            text.replace("pm_cost", "PM Cost")
            .replace("series", "Series")
            .replace("weibull", "WEIBULL")
            .replace("scale", "eta")
        ),
        lambda text: (
            text.replace("0.1", "10%")
            .replace("pm_cost: 10", 'pm_cost: "€ 10,00"')
            .replace("rate: 1e-3", "mtbf: 1000")
        ),
        lambda text: text.replace(": ", ":\xa0"),
        lambda text: text.replace("- {id: b,", "- &b {id: b,").replace(
            "0.1, pm_cost: 5, repair_cost: 20", "0.1, rate: null, <<: *b"
        ),
    ],
)
def test_yaml_as_people_write_it(write, change):
    clean = pmopt.rank(write("clean.yaml", GOOD), ["cicmi", "birnbaum"])
    pd.testing.assert_frame_equal(pmopt.rank(write("typed.yaml", change(GOOD)), ["cicmi", "birnbaum"]), clean)


def test_bombs_and_depth_are_refused(write, monkeypatch):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))
    for name, text, words in (
        ("b.yaml", bomb, "aliases expand"),
        ("d.yaml", "[" * 5000, "nested past"),
        ("d.json", "[" * 200_000, "nested past"),
    ):
        with pytest.raises(pmopt.InputError, match=words):
            pmopt.read(write(name, text))
    chain = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2500))
    with pytest.raises(pmopt.InputError):
        pmopt.read(write("c.yaml", f"blocks:\n{textwrap.indent(chain, '  ')}name: *a2499"))
    monkeypatch.setattr(limits, "COMPONENTS", 2)
    with pytest.raises(pmopt.InputError, match="limit of 2 components"):
        pmopt.read(write("p.yaml", GOOD))
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(pmopt.InputError, match="larger than the limit"):
        pmopt.read("p.yaml")


@pytest.mark.parametrize("form", ["yaml", "json", "xlsx", "csv"])
@pytest.mark.parametrize("name", bundled.names())
def test_every_example_copies_out_whole(cli, name, form):
    files = cli("examples", name, "--as", form, "--json").json["files"]
    copy, original = pmopt.read(files[0]), pmopt.read(name)
    assert (fingerprint(copy), copy.name, copy.horizon, copy.notes) == (
        fingerprint(original),
        original.name,
        original.horizon,
        (),
    )
    assert cli("examples", name, "--as", form).status == 2


def test_an_instance_can_be_sent_to_another_process():
    assert pmopt.solve(pickle.loads(pickle.dumps(pmopt.read("pumping")))).plan.value == pytest.approx(
        0.86508208
    )
