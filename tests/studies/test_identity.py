import functools
import random
import runpy
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import pmopt
from pmopt.studies.identity import identity_of

GRASP = """
import random
ALPHA = 0.1

def pick(candidates, chance):
    return candidates.pop(chance.randrange(max(1, int(ALPHA * len(candidates)))))

def grasp(selection):
    chance, plan = random.Random(0), []
    candidates = sorted(selection.candidates, key=lambda each: -each.gain / max(each.cost, 1e-9))
    while candidates:
        candidate = pick(candidates, chance)
        if selection.is_feasible([*plan, candidate]):
            plan.append(candidate)
    return plan
"""


def test_editing_a_constant_in_the_file_runs_the_heuristic_again(cli, write):
    command = "bench --generate series-parallel --objective reliability --solvers grasp.py:grasp --json"
    gaps = []
    for alpha in ("0.1", "1.0", "1.0"):
        write("grasp.py", GRASP.replace("0.1", alpha))
        result = cli(*command.split(), "--save", "runs.jsonl").json
        gaps.append(round(result["summary"][0]["mean_gap"], 3))
    assert gaps == [0.002, 0.027, 0.027]
    assert result["warnings"] == ["Resumed: 10 of 10 runs were already saved."]


def first(selection, count):
    return selection.candidates[: int(np.sum(count))]


class Taking:
    def __init__(self, count):
        self.count = count

    def __call__(self, selection):
        return first(selection, self.count)

    def solve(self, selection):
        return first(selection, self.count)


def in_a_notebook(count):
    names = {"first": first}
    exec(f"COUNT = {count}\ndef helper(s): return first(s, COUNT)\ndef own(s): return helper(s)", names)
    return names["own"]


def with_a_setting(count):
    settings = {"deep": [{count}]}
    return lambda selection: first(selection, min(settings["deep"][0]))


@pytest.mark.parametrize(
    "made_with",
    [
        lambda count: lambda selection: first(selection, count),
        lambda count: lambda selection, *, count=count: first(selection, count),
        lambda count: functools.partial(first, count=count),
        lambda count: functools.partial(first, count=np.eye(1, 5000, 2500)[0] * count),
        lambda count: functools.lru_cache(Taking(count).solve),
        lambda count: Taking(count).solve,
        Taking,
        in_a_notebook,
        with_a_setting,
    ],
)
def test_so_does_a_change_in_whatever_it_is_bound_to(made_with, tmp_path):
    results = [pmopt.bench(["reactor"], [made_with(count)], save=tmp_path / "runs") for count in (1, 2, 2)]
    assert 0 < results[0].runs[0].cost < results[1].runs[0].cost
    assert results[2].runs == results[1].runs


@pytest.mark.parametrize("where", ["import helpers\n", ""])
def test_and_a_change_in_a_module_beside_it(where, write, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    write("mine.py", f"{where}def own(selection):\n    import helpers\n    return helpers.pick(selection)\n")
    identities = []
    for body in ("[]", "s.candidates[:1]"):
        write("helpers.py", f"def pick(s): return {body}")
        identities.append(identity_of(runpy.run_path("mine.py")["own"]))
        sys.modules.pop("helpers", None)
    assert identities[0] != identities[1]


def test_a_function_keeps_its_identity_in_another_process(write):
    write("mine.py", GRASP.replace("ALPHA = 0.1", "ALPHA = {'a', 'b', 'c'}, random.Random(1)"))
    script = (
        "import runpy, pmopt.studies.identity as i; print(i.identity_of(runpy.run_path('mine.py')['grasp']))"
    )
    root = Path(pmopt.__file__).parents[1]
    script = f"import sys; sys.path.insert(0, {str(root)!r}); {script}"
    assert len({subprocess.check_output([sys.executable, "-c", script]) for _ in range(2)}) == 1


def test_what_cannot_be_read_is_never_taken_for_unchanged():
    lock, chance = threading.Lock(), random.Random(0)
    assert identity_of(lambda _: lock) != identity_of(lambda _: lock)
    assert identity_of(lambda _: chance) == identity_of(lambda _: chance)
