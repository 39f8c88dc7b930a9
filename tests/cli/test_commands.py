import json
import os
import re
import select
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import psutil
import pytest

import pmopt
from tests.plants import grid_keys

PLAN = {"solver", "status", "actions", "value", "bound", "cost", "hours", "reliability", "seconds"}
COMMANDS = {
    "solve": "solve reactor --why N2",
    "rank": "rank reactor --measure lim,lim-cost --cut-sets",
    "over time": "rank reactor --time 0:200:50",
    "groups": "rank eight --measure dim,joint --top 3",
    "sweep": "sweep reactor --budget 0:30000",
    "grid": "sweep reactor --time 20:40:10 --crew 1:2",
    "simulate": "simulate eight --crew 0:2 --runs 20",
    "bench": "bench reactor eight",
    "fit": "fit records.csv",
}


def test_json_holds_the_promised_fields(cli, write):
    write("records.csv", "time\n3\n5\n9\n")
    solve, rank, groups, sweep, simulate, bench, fit = (
        cli(*COMMANDS[name].split(), "--json").json
        for name in ("solve", "rank", "groups", "sweep", "simulate", "bench", "fit")
    )
    assert solve.keys() >= {"objective", "situation", "plan", "alternatives", "warnings", "why"}
    assert all(
        plan.keys() >= PLAN for plan in (solve["plan"], *solve["alternatives"], sweep["points"][1]["plan"])
    )
    assert rank.keys() >= {"reliability", "unreliability", "measures"}
    assert len(rank["measures"]["lim"]) == 17
    assert [group["members"] for group in groups["groups"]] == [["C1", "C4"], ["C2", "C4"], ["C3", "C4"]]
    assert sweep["points"][0].keys() >= {"budget", "time", "crew", "failed", "plan", "alternatives"}
    estimates = {"component_failures", "system_failures", "pm_actions", "cost", "availability"}
    assert all(simulate["rows"][0][key].keys() == {"mean", "se"} for key in estimates)
    assert (simulate["best_crew"], [simulate["rows"][1][key] for key in ("crew", "policy", "min_age")]) == (
        0,
        [1, "cmp", None],
    )
    assert bench["runs"][0].keys() >= {"instance", "solver", "status", "value", "gap", "seconds"}
    assert fit["fits"][0].keys() >= {"id", "life", "scale", "shape", "log_likelihood", "failures", "records"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_result_saves_in_every_form(cli, write, name):
    write("records.csv", "time\n3\n5\n9\n")
    for suffix in ("json", "csv", "xlsx", "html", "png", "svg"):
        assert cli(*COMMANDS[name].split(), "--out", f"out.{suffix}").status == 0
    assert "warnings" in json.loads(Path("out.json").read_text())
    assert [cell.value for cell in openpyxl.load_workbook("out.xlsx").worksheets[1][1]] == Path(
        "out.csv"
    ).read_text().splitlines()[0].split(",")
    assert "<table>" in Path("out.html").read_text()
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse("out.svg").find(".//{*}text") is not None


def test_flags_override_and_lift(cli):
    flags = [
        "--failed",
        "",
        "--budget",
        "none",
        "--no-stopped",
        "--crew",
        "2",
        "--one-at-a-time",
        "--objective",
        "Birnbaum",
    ]
    situation = cli("solve", "wear4", *flags, "--json").json["situation"]
    assert [
        situation[key] for key in ("failed", "budget", "stopped", "crew", "one_at_a_time", "objective")
    ] == [[], None, False, 2, True, "birnbaum"]


def test_a_budget_too_small_is_an_ordinary_answer(cli):
    plan = cli("solve", "reactor", "--budget", 5, "--json").json["plan"]
    assert (plan["status"], plan["actions"], plan["value"]) == ("optimal", {}, 0)


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("solve reaktor", 2, "Did you mean 'reactor'?"),
        ("solve missing.yaml", 2, "cannot be read"),
        ("solve plant.doc", 2, "Save it as"),
        ("solve reactor --budget -5", 2, "--budget: -5 is negative"),
        ("solve reactor --budget nan", 2, "not a number"),
        ("solve reactor --solver gurobi", 2, "unknown solver"),
        ("solve reactor --why N99", 2, "--why: unknown id"),
        ("solve reactor --out plan.docx", 2, "End the name with"),
        ("solve reactor --out nowhere/plan.csv", 2, "does not exist"),
        ("solve reactor --objective joint", 2, "values pairs"),
        ("solve reactor --objective cost", 2, "`outage_cost`"),
        ("solve eight --objective reliability", 2, "--mission"),
        ("solve reactor --objective life --export m.lp", 2, "not one linear model"),
        ("solve reactor --must N2 --budget 1", 3, "`must` demands N2"),
        ("sweep reactor", 2, "nothing to sweep"),
        ("sweep reactor --budget 9:1", 2, "lower end first"),
        ("sweep reactor --budget 0:1e9:1", 2, "Give from 1 to"),
        ("simulate tree4 --horizon 5", 2, "needs lifetimes"),
        ("simulate eight --policy cpm", 2, "Did you mean 'cmp'?"),
        ("bench", 2, "nothing to run"),
        ("bench reactor --solvers mine.py:f", 2, "cannot be loaded"),
    ],
)
def test_refusals(cli, command, status, words):
    outcome = cli(*command.split())
    assert (outcome.status, outcome.out, words in outcome.err) == (status, "", True), outcome.err


def test_a_heuristic_from_a_file_cannot_spoil_the_json(cli, write):
    write("mine.py", "def first(selection):\n    print('thinking')\n    return selection.candidates[:1]\n")
    assert (
        cli("bench", "reactor", "--solvers", "mine.py:first", "--json").json["runs"][0]["status"]
        == "feasible"
    )
    assert not list(Path("cache/pmopt").iterdir())


def test_help_has_an_example_for_every_command(cli):
    for command in ("solve", "rank", "sweep", "bench", "simulate", "fit", "check", "examples"):
        assert f"Example: pmopt {command} " in cli(command, "--help").out
    assert cli("--version").out == f"pmopt {pmopt.__version__}\n"


def test_the_reactor_loads_no_heavy_library():
    script = (
        "import sys, pmopt; str(pmopt.solve('reactor')); print(sorted({'numba', 'ortools', 'pandas', "
        "'scipy', 'matplotlib'} & sys.modules.keys()))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )


def is_searching(process, solver, shown):
    """Whether the terminal has shown a plan and its gap, and any solver from outside is at work."""
    if not re.search(rb"Best \w+ [\d.,]+, gap .*Ctrl-C keeps", shown):
        return False
    if solver == "cbc":
        return b"with CBC" in shown and bool(psutil.Process(process.pid).children())
    return solver == "auto" or b"with CP-SAT" in shown


@pytest.mark.parametrize(
    ("solver", "objective"), [("auto", "reliability"), ("cbc", "given"), ("cpsat", "given")]
)
def test_ctrl_c_on_a_terminal_keeps_the_best_plan(write, solver, objective):
    keys = grid_keys(7)
    if objective == "given":
        keys["components"] = [
            row | {"score": row["pm_cost"] + row["probability"]} for row in keys["components"]
        ]
        keys["situation"] = {"objective": "given"}
    terminal, stderr = pytest.importorskip("pty").openpty()
    command = [
        sys.executable,
        "-m",
        "pmopt",
        "solve",
        write("grid.json", json.dumps(keys)),
        "--solver",
        solver,
        "--json",
        "--no-compare",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=stderr, env=os.environ | {"TERM": "xterm"}
    ) as process:
        try:
            shown = b""
            while process.poll() is None and not is_searching(process, solver, shown):
                shown += os.read(terminal, 4096) if select.select([terminal], [], [], 0.2)[0] else b""
            process.send_signal(signal.SIGINT)
            os.set_blocking(terminal, False)
            while process.poll() is None:
                select.select([terminal], [], [], 0.2)[0] and os.read(terminal, 4096)
            result = json.loads(process.stdout.read())
        finally:
            process.kill()
    assert (process.returncode, result["plan"]["status"]) == (0, "feasible")
    assert result["plan"]["bound"] > result["plan"]["value"] > 0
    assert "Interrupted" in result["warnings"][-1]
