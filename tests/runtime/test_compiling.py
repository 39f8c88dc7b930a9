"""Compiled code against plain Python, and what a first run does."""

import gc
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import Kernel, LargeKernel, helper
from pmopt.runtime.kernels.compiler import CacheFiles
from pmopt.runtime.kernels.marks import fingerprint_of, helpers_of
from pmopt.selection.exact.branch_and_bound import driver
from tests.plants import grid_keys

ROOT = Path(pmopt.__file__).parents[1]
FACTOR = 2


@helper
def scaled(x):
    return FACTOR * x


@helper
def shifted(x):
    return scaled(x) + 1


def outer(x):
    return shifted(x)


def answers():
    """Between them, these requests run every kernel."""
    grid = pmopt.solve(grid_keys(3), "reliability", solver="bnb")
    curve = pmopt.sweep("reactor", budget=(0, 9000), compare=False)
    costed = {
        "components": [{"id": f"c{j}", "probability": 0.1 + j / 99, "pm_cost": 1 + j % 5} for j in range(70)]
    }
    costed |= {"path_sets": [[f"c{j}" for j in range(70)]], "situation": {"stopped": True}}
    whole = pmopt.sweep(costed, budget=(0, 40), objective="reliability", compare=False)
    study = pmopt.simulate("compressors", crew=2, policy="cmp,cicmi,cei,oldest,random", runs=3)
    schedule = pmopt.schedule("skid", solver="none", compare=False)
    return [
        pmopt.simulate("skid", schedule=schedule, runs=20).cost.mean,
        *(plan.value for plan in (grid.plan, *grid.alternatives)),
        *(point.plan.value for point in (*curve.points, *whole.points)),
        *(row.cost.mean for row in study.rows),
        pmopt.simulate("trip", crew=1, horizon="300y", runs=3).best.availability.mean,
        *pmopt.rank("reactor", "cicmi-multi")["cicmi-multi"],
        pmopt.solve("waterworks", "total-cost", compare=False).plan.value,
    ]


def test_every_kernel_compiles_and_agrees_with_plain_python(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "compiled", lambda kernel: kernel.plain)
        patch.setattr(LargeKernel, "is_ready", lambda *_: True)
        plain = answers()
    monkeypatch.setattr(driver, "STEPS_A_SECOND", 1e-9)  # So slow that the search waits for the compiler.
    kernels = [each for each in gc.get_objects() if type(each) in (Kernel, LargeKernel)]
    for kernel in kernels:
        monkeypatch.setattr(kernel, "is_compiled", True)
    assert np.array(answers()) == pytest.approx(np.array(plain), rel=1e-12)
    assert [kernel._source for kernel in kernels if not kernel.code.signatures] == []


def test_a_fingerprint_follows_what_a_kernel_uses_and_nothing_else(monkeypatch):
    before = fingerprint_of(outer)
    helper(json.dumps)
    assert (helpers_of(outer), fingerprint_of(outer)) == ([shifted, scaled], before)
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert fingerprint_of(outer) != before


SHORT_RUN = """
import json, pmopt
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import LargeKernel
from pmopt.selection.exact.branch_and_bound.driver import BranchAndBound
from tests.plants import grid_keys

def one_turn(search, _, advance=BranchAndBound.advance):
    is_done = advance(search, Turn())
    Clock.in_force().expire()
    return is_done

class Turn(Clock):
    looks = iter([False, True])
    expired = property(lambda clock: next(clock.looks))

LargeKernel.PLAIN_SECONDS, BranchAndBound.advance = 0, one_turn
result = pmopt.solve(grid_keys(4), "reliability", solver="bnb", time_limit=999, compare=False)
print(json.dumps([result.warnings, result.plan.value, result.plan.bound]))
"""


def test_a_first_run_that_is_too_short_says_so_and_leaves_the_next_one_compiled(tmp_path):
    def run(*words):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / "compiled"), "PYTHONPATH": str(ROOT)}
        return subprocess.check_output([sys.executable, *words], env=os.environ | settings)

    warnings, value, bound = json.loads(run("-c", SHORT_RUN))
    assert "first run" in warnings[0]
    assert value < bound < 1
    # A second short run leaves the work to the process that the first one started.
    (pid_file,) = tmp_path.glob("compiled/*/*.pid")
    compiler = pid_file.read_text()
    run("-c", SHORT_RUN)
    assert [path.read_text() for path in tmp_path.glob("compiled/*/*.pid")] in ([compiler], [])
    patience = Clock(600)
    while pid_file.exists() and not patience.expired:
        time.sleep(0.1)
    # Nothing else has been imported there, which must make no difference.
    script = (
        "from pmopt.selection.exact.branch_and_bound.driver import BranchAndBound; "
        "print(BranchAndBound.is_ready())"
    )
    assert run("-c", script).strip() == b"True"


WALK = """
import numpy as np
from pmopt.selection.frontier import _add_group as kernel
print(kernel.is_cached())
out, taken = np.full(3, -np.inf), np.zeros(3, dtype=np.int64)
kernel.compiled()(np.zeros(3), np.array([0, 2]), np.array([0.0, 5.0]), out, taken)
print(out.tolist(), bool(kernel.code.signatures))
"""


def run_a_kernel(folder, **settings):
    """Whether its code was in the cache."""
    settings |= {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)}
    was_cached, result = subprocess.check_output(
        [sys.executable, "-c", WALK], env=os.environ | settings, text=True
    ).splitlines()
    assert result == "[0.0, 0.0, 5.0] True"
    return was_cached == "True"


def blanked(path):
    content = path.read_bytes()
    path.write_bytes(content[:600] + bytes(len(content[600:-600])) + content[600:][-600:])


def unreadable(path):
    """Permissions do not stop root, but nobody can read a link that leads to itself."""
    path.unlink()
    path.symlink_to(path)


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "cut off": lambda path: path.write_bytes(path.read_bytes()[:-40]),
    "unreadable": unreadable,
    "blanked": blanked,
}


@pytest.mark.parametrize(
    ("suffix", "kinds"), [("nbi", list(DAMAGE)[:3]), ("nbc", DAMAGE), ("crc", ["empty"])]
)
def test_a_damaged_cache_is_a_miss_and_is_replaced(tmp_path, suffix, kinds):
    assert not run_a_kernel(tmp_path)
    for kind in kinds:
        (path,) = tmp_path.rglob(f"*.{suffix}")
        DAMAGE[kind](path)
        assert not run_a_kernel(tmp_path), kind
    assert run_a_kernel(tmp_path)


def test_switching_off_numbas_compiler_stops_nothing(tmp_path):
    assert not run_a_kernel(tmp_path, NUMBA_DISABLE_JIT="1")


OWN_KERNEL = """
import logging, resource, sys
import parts
from pmopt.runtime.clock import Clock
from pmopt.runtime.kernels import LargeKernel

@LargeKernel
def combine(x):
    return parts.scale(x) + parts.shift(x)

def report(most_bytes=None):
    logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    was_cached = combine.is_cached()
    assert combine.is_ready(Clock(), 1)
    print(was_cached, combine.compiled()(10), combine.compiled()(0.5))
"""
PARTS = """
from pmopt.runtime.kernels import helper

@helper
def scale(x):
    return {} * x

def wrap(inner):
    return helper(lambda x: inner(x) + 1)

shift = wrap(helper(lambda x: x))
"""


def run_own_kernel(folder, factor=2, most_bytes=None, **settings):
    """The lines of its log, and then whether it was cached and its answers for two types of argument."""
    if not (folder / "own.py").exists():
        (folder / "own.py").write_text(OWN_KERNEL)
    (folder / "parts.py").write_text(PARTS.format(factor))
    settings = {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(ROOT)} | settings
    command = [sys.executable, "-B", "-c", f"import own; own.report({most_bytes})"]
    return subprocess.check_output(command, cwd=folder, env=os.environ | settings, text=True).splitlines()


def test_a_change_to_a_helper_in_another_file_is_compiled_anew(tmp_path):
    *logged, answer = run_own_kernel(tmp_path)
    assert (answer, "compiled in the background" in logged[0]) == ("False 31 2.5", True)
    assert run_own_kernel(tmp_path) == ["True 31 2.5"]
    assert run_own_kernel(tmp_path, factor=3)[-1] == "False 41 3.0"


def test_a_full_disk_is_a_miss_and_the_next_run_fills_the_cache(tmp_path):
    *logged, answer = run_own_kernel(tmp_path, most_bytes=2000)
    assert (answer, "cannot be used" in logged[1]) == ("False 31 2.5", True)
    assert [run_own_kernel(tmp_path)[-1] for _ in range(2)] == ["False 31 2.5", "True 31 2.5"]


def test_a_kernel_with_nowhere_to_keep_a_cache_still_runs(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("No folder can be made here.")
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    assert run_own_kernel(tmp_path, NUMBA_DISABLE_JIT="1", **places)[-1] == "False 31 2.5"


def test_damaged_files_that_cannot_be_deleted_are_not_loaded(tmp_path):
    run_a_kernel(tmp_path)
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert not run_a_kernel(tmp_path)


def test_a_cache_that_another_run_has_just_emptied_is_not_taken_for_full(tmp_path):
    cache = CacheFiles(tmp_path, "loop", Path(__file__))
    cache.record_checksum()
    assert not cache.are_intact()
