"""Programs written against a release keep working, and its files keep their meaning."""

import json

import pytest

import pmopt
from tests.released import stored, surface

# A release got these wrong, as it kept a spare at its low `usage` once it was called, and took mean
# availabilities. The right values come from integrating over the time of the call, and from tests/truth.
CORRECTED = {
    "shutdown reliability": pytest.approx(0.69066787, rel=1e-7),
    "fitted workbook reliability": pytest.approx(0.74652139, rel=1e-7),
    "shutdown total-cost": pytest.approx(21_190, rel=5e-4),
    "shutdown unavailability": pytest.approx(4.4121e-4, rel=5e-4),
    "schedule total-cost": pytest.approx(52_242, rel=2e-5),
}
# This key is the id of a part that a heuristic chose, and it no longer chooses that spare.
NO_LONGER_CHOSEN = {"shutdown.alternatives[].actions.P-1B"}


@pytest.fixture(params=sorted(stored.HERE.glob("release-*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_call_that_worked_still_does(released):
    functions = surface.functions()
    for name, before in released["functions"].items():
        now = functions[name]
        by_position = [each for each in before if "POSITIONAL" in each[1]]
        assert now[: len(by_position)] == by_position, name
        assert [each for each in before if each not in now] == [], name
        added = [each for each in now if each not in before and each[1] != "VAR_KEYWORD"]
        assert [each for each in added if each[2] == "required"] == [], name


@pytest.mark.parametrize("part", [surface.attributes, surface.flags, surface.json_fields])
def test_no_name_is_gone(released, part):
    assert set(released[part.__name__]) - set(part()) <= NO_LONGER_CHOSEN


def test_stored_files_give_the_same_answers(released):
    answers = stored.answers()
    expected = {
        name: CORRECTED.get(name, pytest.approx(old, rel=1e-7)) for name, old in released["answers"].items()
    }
    assert {name: answers[name] for name in expected} == expected


def test_every_table_keeps_its_name_and_its_columns_their_places(released):
    workbooks = surface.workbooks()
    for kind, sheets in released["workbooks"].items():
        for name, header in sheets:
            assert dict(workbooks[kind])[name][: len(header)] == header, (kind, name)


@pytest.mark.parametrize(
    ("study", "plants", "greedy"),
    [
        ("study-format-1.jsonl", lambda: ["reactor", "pumping"], "greedy-index"),
        ("b284969/study.jsonl", lambda: [stored.quarry_as_released()], "greedy-ratio"),
    ],
)
def test_a_saved_study_opens_whole_and_repeats_no_run(tmp_path, study, plants, greedy):
    saved = tmp_path / "study.jsonl"
    saved.write_bytes(original := (stored.HERE / study).read_bytes())
    result = pmopt.bench(plants(), ["auto", greedy], save=saved)
    assert saved.read_bytes() == original
    assert [run.status for run in result.runs] == ["optimal", "feasible"] * len(plants())


def test_a_saved_run_is_repeated_if_its_plant_is_now_read_otherwise(tmp_path):
    saved = tmp_path / "study.jsonl"
    saved.write_bytes((stored.SECOND / "study.jsonl").read_bytes())
    (run,) = pmopt.bench([stored.SECOND / "plant.yaml"], ["auto"], save=saved).runs
    assert run.value == CORRECTED["shutdown reliability"]


def test_the_main_table_is_where_each_release_had_it(released):
    workbooks = surface.workbooks()
    for kind, sheets in released["workbooks"].items():
        has_summary_first = sheets[0][0] in ("summary", "overview")
        # After the first release's main table, a later release's tables have taken the places.
        for place in range(1, len(sheets)) if has_summary_first else [0]:
            header = sheets[place][1]
            assert workbooks[kind][place][1][: len(header)] == header, (kind, place)


def test_policies_are_still_simulated_on_a_plant_whose_spare_has_a_low_usage():
    quarry, settings = pmopt.read(stored.SECOND / "plant.yaml"), {"crew": 0, "runs": 50, "horizon": 3}
    found, hot = (pmopt.simulate(plant, **settings) for plant in (quarry, quarry.at(standby="hot")))
    assert found.rows[0].cost == hot.rows[0].cost
    assert any("cannot make a spare wait" in each and "P-1B" in each for each in found.assumptions)


def test_saved_values_of_the_old_downtime_are_named_and_never_set_beside_new_ones(tmp_path):
    saved, plant = tmp_path / "study.jsonl", pmopt.read("skid").at(stopped=True, mission=2, budget=6000)
    right = pmopt.bench([plant], ["auto"], objective="total-cost", save=saved).runs[0].value
    header, *records = map(json.loads, saved.read_text().splitlines())
    for record in records:
        record |= {"version": "1.2.0"} | (
            {"value": 1.0, "bound": 1.0} if "total-cost" in record["key"] else {}
        )
    saved.write_text("".join(json.dumps(line) + "\n" for line in (header, *records)))
    for solvers, value, is_told in (
        (["auto"], 1, True),
        (["auto", "none"], right, False),
        (["auto"], right, False),
    ):
        result = pmopt.bench([plant], solvers, objective="total-cost", save=saved)
        assert (result.runs[0].value, any("before 1.3" in each for each in result.warnings)) == (
            value,
            is_told,
        )
