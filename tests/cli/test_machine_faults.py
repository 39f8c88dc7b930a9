"""Kills, closed pipes, full disks and lost clusters."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

import pmopt
from pmopt.studies import cluster
from pmopt.studies.journal import Journal

ROOT = Path(pmopt.__file__).parents[1]
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # Windows has only the one way to end a process.
PMOPT = [sys.executable, "-m", "pmopt"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(write, tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    for name, path in (("PYTHONPATH", ROOT), ("TMPDIR", "temporary"), ("XDG_CACHE_HOME", "cache")):
        monkeypatch.setenv(name, str(tmp_path / path))


def eventually(condition):
    for _ in range(1200):
        if outcome := condition():
            return outcome
        time.sleep(0.05)
    return pytest.fail("It did not come about.")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_no_orphans(command, kill, is_under_way):
    with subprocess.Popen(command) as parent:
        try:
            eventually(lambda: is_under_way(psutil.Process(parent.pid).children()))
            children = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.send_signal(kill)
    try:
        eventually(lambda: all(map(is_gone, children)))
    finally:
        for child in children:
            is_gone(child) or child.kill()


@pytest.mark.parametrize("kill", [signal.SIGTERM, KILL])
def test_cbc_and_its_files_end_with_pmopt(kill):
    script = "from tests.selection.test_traps import *; cbc.solve(hard_model(), Clock(), 0.0)"
    assert_no_orphans([sys.executable, "-c", script], kill, lambda children: len(children) in (2, 4))
    assert not list(Path("temporary").iterdir())


def test_workers_end_with_pmopt(write):
    write("slow.py", "import os\ndef spin(_):\n    open(f'{os.getpid()}.busy', 'w')\n    while True: pass\n")
    command = [*PMOPT, "bench", "reactor", "eight", "--solvers", "slow.py:spin", "--workers", "2"]
    assert_no_orphans(command, KILL, lambda _: len(list(Path().glob("*.busy"))) == 2)


def test_files_are_saved_though_nobody_reads_the_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    ended = subprocess.run(
        [*PMOPT, "rank", "eight", "--out", "r.csv"], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (Path("r.csv").read_text()[:2], ended.stderr) == ("id", b"")


def test_every_out_is_written(cli):
    assert cli("rank", "eight", "--out", "a.html", "--out", "a.png").status == 0
    assert (Path("a.html").is_file(), Path("a.png").is_file()) == (True, True)


def test_a_csv_with_accents_says_that_it_is_unicode(cli, write):
    write(
        "plant.json",
        json.dumps({"components": [{"id": "Säule", "probability": 0.1}], "path_sets": [["Säule"]]}),
    )
    cli("rank", "plant.json", "--out", "r.csv")
    assert Path("r.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    assert "Säule" in Path("r.csv").read_text("utf-8-sig")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="There is no device that is always full")
@pytest.mark.parametrize("words", [["rank", "eight"], ["examples"]])
def test_a_full_stdout_is_one_line(words):
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run([*PMOPT, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr.count("\n"), "No space left" in ended.stderr) == (2, 1, True)


def test_a_journal_that_fills_the_disk_loses_no_result(cli, monkeypatch):
    def append(journal, text, original=Journal._append):
        if journal._path and len(journal.records) > 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        original(journal, text)

    monkeypatch.setattr(Journal, "_append", append)
    result = cli("bench", "reactor", "--save", "runs.jsonl", "--json").json
    assert (result["is_complete"], len(result["warnings"])) == (True, 1)
    assert "runs.jsonl could not be written (No space left" in result["warnings"][0]


def test_a_cache_of_compiled_code_that_cannot_be_saved_stops_nothing(write):
    write(
        "full.py",
        "import resource\nfrom pmopt.runtime.kernels import Kernel\n"
        "@Kernel\ndef double(x):\n    return 2 * x\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\nprint(double.compiled()(21))\n",
    )
    assert subprocess.run([sys.executable, "full.py"], capture_output=True).stdout == b"42\n"


CLUSTER = """
import sys, distributed
local = distributed.LocalCluster(
    n_workers=int(sys.argv[1]), threads_per_worker=1, processes=False,
    protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
)
print(local.scheduler_address, flush=True)
input()
"""


@contextmanager
def local_cluster(workers):
    pytest.importorskip("distributed")
    command = [sys.executable, "-c", CLUSTER, str(workers)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def test_a_cluster_without_workers_is_one_line(cli, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0.1)
    with local_cluster(0) as (_, address):
        outcome = cli("bench", "reactor", "--scheduler", address)
    assert (outcome.status, outcome.err.count("\n"), "has had no workers" in outcome.err) == (2, 1, True)


def test_a_study_that_loses_its_scheduler_says_so_in_a_line_and_resumes(cli):
    study = [
        "bench",
        "--generate",
        "bridge",
        "--size",
        "8",
        "--count",
        "20",
        "--save",
        "runs.jsonl",
        "--json",
    ]
    with (
        local_cluster(1) as (scheduler, address),
        subprocess.Popen([*PMOPT, *study, "--scheduler", address], stderr=subprocess.PIPE, text=True) as run,
    ):
        eventually(lambda: Path("runs.jsonl").exists() and Path("runs.jsonl").read_text().count("\n") > 1)
        scheduler.kill()
        told = run.stderr.read()
    assert (run.returncode, told.count("\n"), "stopped answering" in told) == (2, 1, True), told
    resumed = cli(*study).json
    assert (resumed["is_complete"], resumed["warnings"][0][:7]) == (True, "Resumed")
