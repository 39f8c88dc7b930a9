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
from pmopt.runtime.kernels.marks import fingerprint_of, helpers_of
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
        *pmopt.rank("reactor", "cicmi-multi")["cicmi-multi"],
        pmopt.solve("waterworks", "total-cost", compare=False).plan.value,
    ]


def test_every_kernel_compiles_and_agrees_with_plain_python(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "compiled", lambda kernel: kernel.plain)
        patch.setattr(LargeKernel, "is_ready", lambda *_: True)
        plain = answers()
    kernels = [each for each in gc.get_objects() if type(each) in (Kernel, LargeKernel)]
    for kernel in kernels:
        monkeypatch.setattr(kernel, "is_compiled", True)
    assert np.array(answers()) == pytest.approx(np.array(plain), rel=1e-12)
    assert [kernel._source for kernel in kernels if not getattr(kernel._dispatcher, "signatures", ())] == []


def shuffle(cube, links, flags, column):
    for place in range(-len(links), len(links)):
        flags[place] = not flags[place - 1 if place > 0 else place] and cube[-1, links[place], place] > 9
        cube[place % 2, -2, links[place]] += flags[place] + column[place] + cube[0][1][place]
        links[place] = -links[place]


def test_compiled_subscripts_are_those_of_python():
    outcomes = []
    for run in (shuffle, Kernel(shuffle).compiled()):
        cube, links = np.arange(24.0).reshape(2, 3, 4), np.array([1, -2, 0, 2], dtype=np.int32)
        flags = np.array([True, False, False, True])
        run(cube, links, flags, np.arange(8)[::2])
        outcomes.append([array.tolist() for array in (cube, links, flags)])
    assert outcomes[0] == outcomes[1]


def test_a_stamp_follows_what_a_kernel_uses_and_nothing_else(monkeypatch):
    before = fingerprint_of(outer)
    helper(json.dumps)
    assert (helpers_of(outer), fingerprint_of(outer)) == ([shifted, scaled], before)
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert fingerprint_of(outer) != before


SHORT_RUN = """
import json, math, pmopt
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

LargeKernel.PLAIN_SECONDS, LargeKernel.LEAST_SECONDS_TO_WAIT, BranchAndBound.advance = 0, math.inf, one_turn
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
    patience = Clock(120)
    while not list(tmp_path.glob("compiled/*/search.search_boxes*.nbc")) and not patience.expired:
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
print(out.tolist(), bool(kernel._dispatcher.signatures))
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


@pytest.mark.parametrize(("suffix", "kinds"), [("nbi", list(DAMAGE)[:3]), ("nbc", DAMAGE)])
def test_a_damaged_cache_is_a_miss_and_is_replaced(tmp_path, suffix, kinds):
    assert not run_a_kernel(tmp_path)
    for kind in kinds:
        (path,) = tmp_path.rglob(f"*.{suffix}")
        DAMAGE[kind](path)
        assert not run_a_kernel(tmp_path), kind
    assert run_a_kernel(tmp_path)


def test_switching_off_numbas_compiler_stops_nothing(tmp_path):
    assert not run_a_kernel(tmp_path, NUMBA_DISABLE_JIT="1")
