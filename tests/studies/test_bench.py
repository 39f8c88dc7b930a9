import os
import sys

import numpy as np
import pytest

import pmopt
from pmopt.studies.families import FAMILIES, Recipe
from pmopt.studies.fingerprints import fingerprint

REACTOR = pmopt.read("reactor").at(time=80, budget=45_000)


def test_gaps_are_measured_from_the_optimum_of_the_index_and_of_reliability():
    result = pmopt.bench([REACTOR], ["cbc", "greedy-index"])
    exact, greedy = result.runs
    assert (exact.gap, greedy.gap) == (0, pytest.approx(1 - 602956.95 / 721079.34))
    assert greedy.reliability_gap == pytest.approx(1 - greedy.reliability / 0.99117187, abs=1e-8)
    assert greedy.risk_ratio == pytest.approx((1 - greedy.reliability) / (1 - 0.99117187), rel=1e-5)
    assert [(row.proven, row.at_optimum) for row in result.summary] == [(1, 1), (0, 0)]
    assert result.to_dict()["profiles"]["time_ratio"] == {"cbc": [1.0], "greedy-index": []}
    assert pmopt.bench(["pumping"], ["none"], objective="cost").runs[0].gap > 0


def test_a_bad_heuristic_is_recorded_and_the_study_goes_on():
    solvers = [
        lambda _: 1 / 0,
        lambda _: sys.exit(1),
        lambda s: s.candidates,
        lambda _: ["nobody"],
        lambda _: None,
        lambda _: ["N4"],
    ]
    runs = pmopt.bench([REACTOR], solvers).runs
    assert [run.status for run in runs] == [
        "error",
        "error",
        "infeasible",
        "infeasible",
        "infeasible",
        "feasible",
    ]
    assert "ZeroDivisionError" in runs[0].message
    assert runs[-1].value == pytest.approx(152913.69)


def test_a_heuristic_that_kills_its_worker_is_an_error_too():
    runs = pmopt.bench([REACTOR], ["dp", lambda _: os._exit(1), "greedy-ratio"], workers=2).runs
    assert [run.status for run in runs] == ["optimal", "error", "feasible"]


def test_an_interrupted_study_resumes(tmp_path):
    calls = []

    def nothing(selection):
        calls.append(selection.instance.name)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return []

    study = {
        "solvers": [nothing],
        "generate": "bridge",
        "size": 10,
        "count": 4,
        "save": tmp_path / "study.jsonl",
    }
    first = pmopt.bench(**study)
    assert (first.is_complete, len(first.runs)) == (False, 2)
    with study["save"].open("a") as file:
        file.write('{"key": "cut sho')
    second = pmopt.bench(**study)
    assert (second.is_complete, second.runs[:2], len(calls)) == (True, first.runs, 5)
    assert (pmopt.bench(**study).runs, len(calls)) == (second.runs, 5)


@pytest.mark.parametrize("content", ["my notes", '{"pmopt": "bench", "format": 2}\n'])
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, content):
    (path := tmp_path / "file").write_text(content)
    with pytest.raises(pmopt.InputError, match="`save`"):
        pmopt.bench([REACTOR], ["none"], save=path)
    assert path.read_text() == content


@pytest.mark.parametrize("family", FAMILIES)
def test_families_are_seeded_and_as_described(family):
    for size in (*range(1, 16), 60):
        plant = Recipe(family, size, 0.25, "none", 1).instance()
        assert (len(plant.ids), plant.structure.unused) == (size, [])
    assert (
        fingerprint(plant)
        == fingerprint(Recipe(family, 60, 0.25, "none", 1).instance())
        != fingerprint(Recipe(family, 60, 0.25, "none", 2).instance())
    )
    assert plant.situation.budget == plant.components.actions.cost.sum() // 4
    columns = [
        Recipe(family, 60, 0.25, level, 1).instance().components.numbers
        for level in ("none", "weak", "strong")
    ]
    none, weak, strong = (
        np.corrcoef(numbers["pm_cost"], numbers["repair_cost"])[0, 1] for numbers in columns
    )
    assert abs(none) < 0.4 < weak < 0.9 < strong


def test_solvers_take_names_of_ones_own(tmp_path):
    plant, saved = pmopt.read("reactor").at(time=80, budget=45_000), tmp_path / "study.jsonl"
    solvers = {"paper": "greedy-index", "idle": lambda _: [], "auto": lambda _: ["N9"]}
    gaps = {run.solver: run.gap for run in pmopt.bench([plant], solvers, save=saved).runs}
    assert (gaps["paper"], gaps["idle"]) == (pytest.approx(1 - 602_956.95 / 721_079.34), 1)
    assert 0 < gaps["auto"] < 1
    # The same name for another solver must not find the saved run.
    assert pmopt.bench([plant], {"paper": "cbc"}, save=saved).runs[0].gap == 0


def test_results_by_family_and_size_and_the_plants_behind_them(cli, tmp_path):
    settings = {"generate": "bridge,k-of-n", "size": [6, 10], "count": 2, "keep": tmp_path / "plants"}
    study = pmopt.bench(solvers={"exact": "auto", "paper": "greedy-prefix"}, **settings)
    for field, groups in (("family", study.by_family), ("size", study.by_size)):
        assert len(groups) == 2
        for group, (_, paper) in groups.items():
            gaps = [run.gap for run in study.runs if run.solver == "paper" and getattr(run, field) == group]
            assert (paper.runs, paper.mean_gap) == (4, pytest.approx(sum(gaps) / 4))
    assert len(study.to_frame("by size")) == 4
    for run in study.runs[::2]:
        path = tmp_path / "plants" / f"{run.instance}.json"
        assert pmopt.solve(path, compare=False).plan.value == run.value
        assert len(study.instances[run.instance].ids) == run.size
    assert "mine" in cli("bench", str(path), "--solvers", "mine=greedy-ratio").out
    path.write_text("my notes")
    with pytest.raises(pmopt.InputError, match="holds something else"):
        pmopt.bench(solvers="auto", **settings)
