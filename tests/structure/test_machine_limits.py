"""Diagrams under a memory cap, on a full disk, and against the clock."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading

import pytest

import pmopt
from pmopt.structure import bdd, build_limits, managers
from tests.plants import grid_keys

BRIDGE = {
    "components": [{"id": name, "probability": 0.1, "pm_cost": 1} for name in "abcde"],
    "path_sets": [list(path) for path in ("ad", "be", "ace", "bcd")],
}
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit as Linux has it")


def solved_under(limit, write):
    write("bridge.json", json.dumps(BRIDGE))
    words = "-m pmopt solve bridge.json --stopped --budget 2 --objective reliability --json"
    command = ["sh", "-c", f'ulimit {limit}; exec "$0" {words}', sys.executable]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.run(command, capture_output=True, check=True, env=environment).stdout)


@LINUX
@pytest.mark.parametrize("limit", ["-v 1000000", "-f 0"])
def test_a_bridge_is_solved_with_little_memory_or_no_disk(limit, write):
    assert solved_under(limit, write)["plan"]["value"] == 1


def test_a_diagram_that_cannot_fit_in_memory_is_refused(monkeypatch):
    for module in (bdd, managers):
        monkeypatch.setattr(module, "nodes_that_fit", lambda wanted: min(wanted, 2000))
    with pytest.raises(MemoryError):
        pmopt.rank(grid_keys(6))


def test_diagrams_and_cut_sets_are_the_same_without_a_disk(monkeypatch):
    def ranked():
        return pmopt.rank(grid_keys(4), "birnbaum,fussell-vesely", cut_sets=True)

    def full(*_):
        raise OSError(28, "No space left on device")

    expected = ranked()
    monkeypatch.setattr(tempfile, "TemporaryDirectory", full)
    found = ranked()
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-12)
    assert found.attrs["cut_sets"] == expected.attrs["cut_sets"]


@pytest.fixture
def endless_step(monkeypatch):
    """oxidd's first step lasts until the test is over. Gives an event that is set when it starts."""
    started, over, applied = threading.Event(), threading.Event(), bdd._partial_results

    def stuck(*arguments):
        started.set()
        over.wait(60)
        return applied(*arguments)

    monkeypatch.setattr(bdd, "_partial_results", stuck)
    monkeypatch.setattr(build_limits, "GRACE_SECONDS", 0.05)
    monkeypatch.setattr(build_limits, "LEAST_SECONDS", 0.05)
    yield started
    over.set()


def test_a_time_limit_ends_the_wait_for_a_diagram(endless_step):
    with pytest.raises(pmopt.InputError, match="time limit passed while the structure's decision diagram"):
        pmopt.solve(grid_keys(4), "reliability", time_limit=0.01)


def test_ctrl_c_ends_the_wait_for_a_diagram(endless_step):
    def press():
        endless_step.wait()
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        pmopt.solve(grid_keys(4), "reliability")


def test_a_small_diagram_is_built_even_with_no_time_at_all():
    assert pmopt.solve(BRIDGE, "reliability", time_limit=0).plan.value >= 0.97848 - 1e-9
