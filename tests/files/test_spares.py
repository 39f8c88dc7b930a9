"""How spares get from files and keywords into an instance."""

from datetime import date

import pytest

import pmopt
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.lineup import Lineup

TODAY = "2027-01-01"
YEARS = (date(2027, 1, 1) - date(2019, 1, 1)).days / 365


def register(tmp_path, text, name="plant.csv", **keys):
    (tmp_path / name).write_text(text.strip() + "\n")
    return pmopt.read(tmp_path / name, **keys)


def pair(spare=(), duty=(), **keys):
    """A duty pump and its spare, as a table gives them, both last renewed on one date."""
    common = {"group": "pumps", "scale": 4, "shape": 2, "last_pm": "2019-01-01", "pm_cost": 1}
    rows = [
        common | {"id": "A", "duty": "duty", **dict(duty)},
        common | {"id": "B", "duty": "standby", **dict(spare)},
    ]
    return pmopt.read(components=rows, time_unit="years", today=TODAY, **keys)


def written(structure, ids="abcdef", **keys):
    rows = [{"id": name, "scale": 4, "shape": 2, "age": 1, "pm_cost": 1} for name in ids]
    return pmopt.read(components=rows, structure=structure, **keys)


def trains(instance):
    return [
        [[instance.ids[row] for row in train] for train in group.trains] for group in instance.standby.groups
    ]


@pytest.mark.parametrize(
    ("spare", "setting", "dormancy", "start_failure"),
    [
        ({}, None, 1, 0),
        ({}, "cold", 0, 0),
        ({}, "25%", 0.25, 0),
        ({}, 1, 1, 0),
        ({"start_failure": "3%"}, None, 0, 0.03),
        ({"start_failure": 0.03}, "hot", 1, 0),
        ({"start_failure": 0.03}, 1, 1, 0.03),
        ({"start_failure": 0.03, "dormancy": 0.5}, "hot", 0.5, 0.03),
        ({"usage": 0.02}, None, 0.02, 0),
        ({"usage": 0}, None, 0, 0),
        ({"usage": 0.02, "start_failure": 0.03}, None, 0.02, 0.03),
        ({"usage": 0.02}, "hot", 1, 0),
        ({"usage": 0.02}, 0.25, 0.25, 0),
        ({"usage": 0.02, "dormancy": 0.1}, "cold", 0.1, 0),
    ],
)
def test_a_parts_dormancy_comes_before_the_setting_its_usage_and_the_default(
    spare, setting, dormancy, start_failure
):
    instance = pair(spare, standby=setting)
    assert instance.standby.dormancy.tolist() == [1, dormancy]
    assert instance.standby.start_failure.tolist() == [0, start_failure]
    assert bool(instance.standby.groups) == (dormancy < 1 or start_failure > 0)
    condition = DecisionContext(instance).condition
    assert condition.age == pytest.approx([YEARS, YEARS * dormancy])
    assert condition.first.tolist() == [4, 4]
    assert instance.parts["B"].age == pytest.approx(YEARS * dormancy)
    assert instance.parts["B"].values["age"] == pytest.approx(YEARS)


def test_a_spare_runs_at_the_usage_of_the_duty_train_once_called():
    instance = pair({"usage": 0.1, "age": 0.3}, {"usage": 0.5, "age": 2})
    assert instance.standby.dormancy[1] == pytest.approx(0.2)
    for setting in (None, "hot", "cold", "rotated"):
        condition = DecisionContext(instance.at(standby=setting)).condition
        assert condition.first.tolist() == [8, 8]
        assert condition.age == pytest.approx([4, 0.6])


def test_rotated_trains_all_age_by_their_share():
    instance = pair({"dormancy": 0.2}, {"start_failure": 0.01}, standby="rotated")
    assert instance.standby.groups[0].lineup == Lineup((1, 1), 1, 1, is_rotated=True)
    assert instance.standby.start_failure.tolist() == [0.01, 0]
    assert DecisionContext(instance).condition.age == pytest.approx([0.5 * YEARS, 0.6 * YEARS])


def test_the_setting_the_time_and_the_date_may_be_changed_in_any_order():
    def ages(instance):
        return [part.age for part in instance.parts.values()]

    plant = pair()
    assert ages(plant.at(standby=0.25).at(time=2)) == ages(plant.at(time=2).at(standby=0.25)) == [2, 0.5]
    assert ages(plant.at(standby="cold", time=2).at(time=0).at(standby=None)) == ages(plant)
    assert ages(plant.at(standby=0.5).at(today="2020-01-01")) == [1, 0.5]


@pytest.mark.parametrize(("needed", "on_duty"), [(1, 2), (2, 2), (3, 3)])
def test_every_duty_train_runs_and_so_do_as_many_spares_as_are_needed(tmp_path, needed, on_duty):
    marks = zip("ASBT", ("duty", "standby", "duty", "standby"), strict=True)
    rows = "".join(f"{name},g,{duty},{needed},4\n" for name, duty in marks)
    instance = register(tmp_path, "id,group,duty,needed,mtbf\n" + rows, standby="cold")
    assert trains(instance) == [[[name] for name in ("ASBT" if needed == 3 else "ABST")]]
    assert instance.standby.groups[0].lineup == Lineup((1, 1, 1, 1), needed, on_duty)


def test_standby_in_a_structure_is_cold_and_takes_series_and_blocks():
    instance = written(
        "series(f, pumps)", blocks={"pumps": "standby(1, series(b, a), old, e)", "old": "series(c, d)"}
    )
    assert trains(instance) == [[["b", "a"], ["c", "d"], ["e"]]]
    assert instance.standby.groups[0].name == "pumps"
    assert instance.standby.dormancy.tolist() == [1, 1, 0, 0, 0, 1]
    assert instance.at(standby="hot").standby.groups == ()
    assert written("k_of_n(2, a, b, c)", standby="cold").standby.groups == ()


def test_a_whole_group_may_be_used_twice_and_in_any_form():
    twice = written("parallel(series(standby(1, a, b), c), series(standby(1, a, b), d))")
    in_sets = written(None, blocks={"g": "standby(1, a, b)"}, path_sets=[["g", "c"], ["g", "d"]])
    for instance in (twice, in_sets):
        assert trains(instance) == [[["a"], ["b"]]]
        assert len(DecisionContext(instance).grouped_structure.group_gates) == 1


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ("series(standby(1, a, c), standby(1, b, c))", "'c' .* cannot be shared between groups"),
        ("series(standby(1, a, b), parallel(a, b))", "'a' .* used elsewhere .* `parallel` or `k_of_n`"),
        ("standby(1, series(a, c), series(b, c))", "'c' .* twice"),
        ("standby(1, a, a)", "'a' .* twice"),
        ("standby(1, a, parallel(b, c))", "member 2 .* `series` of parts"),
        ("standby(1, standby(1, a, b), c)", "member 1 .* `series` of parts"),
        ("standby(a, b)", "must start with a whole number"),
        ("standby(3, a, b)", "Give a k from 1 to 2"),
    ],
)
def test_a_standby_gate_that_cannot_be_valued_is_refused_at_its_place(structure, words):
    with pytest.raises(pmopt.InputError, match=f"structure.*{words}"):
        written(structure)


@pytest.mark.parametrize("setting", [1.5, -0.1, "120%", "warm", True])
def test_a_setting_that_is_no_way_of_waiting_is_refused(setting):
    with pytest.raises(pmopt.InputError, match="standby"):
        pair(standby=setting)


def test_the_measures_share_the_modules_of_the_groups_and_keep_their_values():
    cold = written("series(standby(2, a, series(b, c), d), parallel(e, f))")
    context = DecisionContext(cold)
    assert context.structure.modules is context.grouped_structure.modules
    assert DecisionContext(cold.at(budget=1)).grouped_structure is context.grouped_structure
    hot = written("series(k_of_n(2, a, series(b, c), d), parallel(e, f))")
    for measure in ("birnbaum", "fussell-vesely", "structural"):
        ours, theirs = (pmopt.rank(each, measure)[measure] for each in (cold, hot))
        assert ours.tolist() == pytest.approx(theirs.tolist())
