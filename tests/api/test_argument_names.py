"""A Python caller's messages name arguments, and the command's name flags."""

import ast
import re
from pathlib import Path

import pytest

import pmopt
from tests.released import surface

PACKAGE = Path(pmopt.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")
}


def test_only_the_command_holds_the_text_of_a_flag():
    found = [
        f"{path}:{node.lineno}"
        for path, tree in SOURCES.items()
        if path.parts[0] != "cli"
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and re.search(r"(?<![\w-])--[a-z]", str(node.value))
    ]
    assert found == []


def test_every_argument_that_a_message_names_exists_in_python_and_as_a_flag():
    from pmopt.cli.flags import FlagStyle
    from pmopt.plant.situation import KEYS

    named = {
        node.args[0].value
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "spell"
        if isinstance(node.args[0], ast.Constant)
    }
    parameters = {name for function in surface.functions().values() for name, *_ in function}
    flags = {flag.split()[1] for flag in surface.flags()}
    assert len(named) > 40
    assert named - parameters - set(KEYS) - {"time_unit", "downtime_cost"} == set()
    assert {FlagStyle().argument(name) for name in named} - flags == set()


@pytest.mark.parametrize(
    ("call", "in_python", "words", "in_command"),
    [
        (lambda: pmopt.solve("reactor", time_limit=-1), "`time_limit`: ", "solve --time-limit -1", None),
        (lambda: pmopt.read("reactor").at(budget="x"), "`budget`: ", "solve --budget x", None),
        (lambda: pmopt.rank("reactor", "x"), "`measures`: ", "rank --measure x", None),
        (lambda: pmopt.solve("reactor").save("a.txt"), "`path`: ", "solve --out a.txt", None),
        (
            lambda: pmopt.schedule("reactor", stops="0:1", horizon=3),
            "`stops`: ",
            "schedule --stops 0:1",
            None,
        ),
        (lambda: pmopt.sweep("reactor"), '`failed="each"`', "sweep", "--failed each"),
        (
            lambda: pmopt.solve("reactor", "joint"),
            "`rank(size=2)`",
            "solve --objective joint",
            "`rank --size 2`",
        ),
    ],
)
def test_one_fault_is_worded_for_each_caller(cli, call, in_python, words, in_command):
    command, *flags = words.split()
    assert (in_command or f"{flags[0]}: ") in cli(command, "reactor", *flags).err
    with pytest.raises(pmopt.InputError) as refusal:
        call()
    assert in_python in str(refusal.value)
    assert "--" not in str(refusal.value)


def test_advice_on_a_column_can_be_pasted_by_each_caller(cli, write):
    register = write("parts.csv", "id,mtbf,pm_cost,Colour\na,100,5,red\n")
    assert '`columns={"Heading": "key"}`' in " ".join(pmopt.read(register).all_assumptions)
    assert '--column "Heading=key"' in " ".join(cli("check", register, "--json").json["assumptions"])


def test_a_worker_process_words_its_messages_for_the_caller(cli):
    words = ("bench", "reactor", "--objective", "life", "--solvers", "cbc", "--workers", "2", "--json")
    assert "--solver auto" in str(cli(*words).json["runs"])
    assert '`solver="auto"`' in str(pmopt.bench("reactor", "cbc", objective="life", workers=2).runs)
