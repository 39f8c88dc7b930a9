"""Every public function takes the situation's keywords, and a type checker knows them all."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pmopt
from pmopt.api.inputs import ReadKeywords
from pmopt.api.simulating import SimulateKeywords
from pmopt.cli.options import SITUATION
from pmopt.files.register.document import TOP_LEVEL
from pmopt.plant.keywords import SimulationSituation, SituationKeywords
from pmopt.plant.situation import KEYS

ROOT = Path(pmopt.__file__).parents[1]
KEYWORDS = set(SituationKeywords.__annotations__)
# For each public function, a call that is right. The test misspells each of its keywords in turn.
CALLS = {
    "read": 'pmopt.read("reactor", decimal="point", structure="series(a, b)", budget=5)',
    "at": 'plant.at(budget="45k", failed=["N1"], people={"fitter": 2}, stopped=True, mission=None)',
    "solve": 'pmopt.solve(plant, objective="life", time_limit=3, budget=45_000)',
    "rank": 'pmopt.rank(plant, measures=["raw"], top=3, time=80)',
    "sweep": 'pmopt.sweep(plant, budget=(0, 9), people={"fitter": (2, 5)}, mission="1y")',
    "schedule": "pmopt.schedule(plant, stops=[0, 1.5], budget=[1, 2], hours=3)",
    "bench": 'pmopt.bench([plant, "pumping"], count=2, crew=3)',
    "simulate": "pmopt.simulate(plant, runs=10, crew=(0, 2), downtime_cost=5).best_crew",
    "a schedule": 'pmopt.simulate(plant, schedule="saved.json", seed=1, failed="N1").cost_percentiles',
    "fit": 'pmopt.fit("log.csv", life="weibull", by="type")',
}
WRONG_TYPES = ["plant.at(stopped=3.5)", "pmopt.solve(plant, budget=[1])", "pmopt.simulate(plant, runs=0.5)"]


def test_mypy_rejects_a_misspelt_keyword_of_each_public_function(tmp_path):
    assert {name for name in pmopt.__all__ if inspect.isfunction(getattr(pmopt, name))} <= set(CALLS)
    right = ["import pmopt", 'plant = pmopt.read("reactor")', *CALLS.values()]
    misspelt = [
        call.replace(f" {keyword}=", f" {keyword}x=").replace(f"({keyword}=", f"({keyword}x=")
        for call in CALLS.values()
        for keyword in re.findall(r"(\w+)=", call)
    ]
    lines = [*right, *misspelt, *WRONG_TYPES]
    (tmp_path / "program.py").write_text("\n".join(lines) + "\n")
    # It runs in the checkout, and so starts from the cache of an earlier `mypy` there.
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "program.py"], cwd=ROOT, capture_output=True, text=True
    )
    rejected = {int(line) for line in re.findall(r"program\.py:(\d+): error", checked.stdout)}
    assert [lines[line - 1] for line in sorted(rejected)] == misspelt + WRONG_TYPES, checked.stderr


def test_the_typed_keywords_are_those_that_are_read():
    assert KEYWORDS == {*KEYS, "downtime_cost"} == set(SITUATION)
    assert set(ReadKeywords.__annotations__) == {*TOP_LEVEL.converters, *KEYS} - {"columns", "dates"}
    own = set(inspect.signature(pmopt.simulate).parameters) - {"instance", "schedule", "situation"}
    assert set(SimulateKeywords.__annotations__) == own | set(SimulationSituation.__annotations__)


@pytest.mark.parametrize("name", ["solve", "rank", "sweep", "schedule", "bench", "simulate"])
def test_each_function_takes_every_keyword_and_explains_a_misspelt_one(name):
    function = getattr(pmopt, name)
    parameters = inspect.signature(function).parameters
    (typed,) = parameters["situation"].annotation.__args__
    assert {*parameters, *typed.__annotations__} >= KEYWORDS
    with pytest.raises(pmopt.InputError, match=r"`budgte`: unknown key. Did you mean 'budget'"):
        function("reactor", budgte=3)


def test_a_misspelt_parameter_is_not_taken_for_a_key_of_the_situation():
    with pytest.raises(pmopt.InputError, match=r"`stosp`: unknown key. Did you mean 'stops'"):
        pmopt.schedule("skid", stosp=3)


def without_times(data):
    if isinstance(data, dict):
        return {key: without_times(value) for key, value in data.items() if "seconds" not in key}
    return [without_times(item) for item in data] if isinstance(data, list) else data


@pytest.mark.parametrize(
    ("ask", "plant", "situation"),
    [
        (lambda p, **k: pmopt.solve(p, **k).to_dict(), "reactor", {"time": 80, "budget": 20_000}),
        (lambda p, **k: pmopt.solve(p, **k).to_dict(), "waterworks", {"budget": None, "crew": 3}),
        (lambda p, **k: pmopt.rank(p, "raw", **k).to_dict(), "reactor", {"time": 80}),
        (
            lambda p, **k: pmopt.sweep(p, crew=(1, 2), **k).to_dict(),
            "reactor",
            {"skip": ["N2"], "mission": 9},
        ),
        (lambda p, **k: [run.value for run in pmopt.bench(p, "dp", **k).runs], "reactor", {"budget": 9000}),
        (lambda p, **k: pmopt.schedule(p, compare=False, **k).plan.value, "skid", {"skip": "pump1"}),
        (
            lambda p, **k: pmopt.simulate(p, schedule=pmopt.schedule("skid"), runs=50, **k).cost,
            "skid",
            {"repair": "minimal"},
        ),
    ],
)
def test_keywords_mean_what_they_do_to_an_instance(ask, plant, situation):
    answer = without_times(ask(plant, **situation))
    assert answer == without_times(ask(pmopt.read(plant).at(**situation)))
    assert answer == without_times(ask(pmopt.read(plant, **situation)))
    assert answer != without_times(ask(plant))


def test_generated_plants_say_that_they_keep_their_own_situation():
    study = pmopt.bench(solvers="dp", generate="bridge", size=5, count=1, budget=0)
    assert study.runs[0].cost > 0
    assert any("do not apply to them: `budget`" in warning for warning in study.warnings)
