"""How spares get from files and keywords into an instance."""

import re
from datetime import date

import numpy as np
import openpyxl
import pytest

import pmopt
from pmopt.api.checking import CheckReport
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.lineup import Lineup
from pmopt.selection.problem.rules import due_now
from pmopt.studies.fingerprints import fingerprint
from pmopt.studies.sensitivity import redraw

TODAY = "2027-01-01"
YEARS = (date(2027, 1, 1) - date(2019, 1, 1)).days / 365


@pytest.fixture
def register(write):
    return lambda text, **keys: pmopt.read(write("plant.csv", text), **keys)


def said(instance, measure="birnbaum"):
    return " ".join(pmopt.rank(instance, measure).attrs["assumptions"])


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
def test_every_duty_train_runs_and_so_do_as_many_spares_as_are_needed(register, needed, on_duty):
    marks = zip("ASBT", ("duty", "standby", "duty", "standby"), strict=True)
    rows = "".join(f"{name},g,{duty},{needed},4\n" for name, duty in marks)
    instance = register("id,group,duty,needed,mtbf\n" + rows, standby="cold")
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


LOG = "id,date,event\n" + "".join(
    f"{name},{day},{event}\n"
    for name in "AB"
    for day, event in [
        ("2010-01-01", "installed"),
        ("2013-01-01", "failure"),
        ("2017-06-01", "failure"),
        ("2019-01-01", "failure"),
    ]
)


@pytest.mark.parametrize("form", ["frame", "csv", "xlsx", "trimmed", "first", "types"])
def test_a_fitted_table_cancels_neither_the_usage_ratio_nor_the_waiting_share(write, form):
    fits = pmopt.fit(write("log.csv", LOG), today=TODAY, time_unit="years")
    table = fits.to_frame()
    if form in ("csv", "xlsx"):
        fits.save(table := f"lives.{form}")
    elif form == "trimmed":
        table = table.drop(columns=["log_likelihood"])
    sources = [write("plant.csv", "id,group,duty,usage\nA,g,duty,50%\nB,g,standby,5%\n"), table]
    if form == "types":
        sources[0] = write("plant.csv", "id,group,duty,type\nA,g,duty,busy\nB,g,standby,idle\n")
        sources.append(write("types.csv", "type,usage\nbusy,50%\nidle,5%\n"))
    instance = pmopt.read(sources[::-1] if form == "first" else sources)
    for setting, share in [(None, 0.1), ("cold", 0), (0.25, 0.25), ("hot", 1)]:
        spare = instance.at(standby=setting).parts["B"]
        assert spare.age == pytest.approx(YEARS * share)
        assert spare.life.parameters["scale"] == pytest.approx(fits.fits[1].parameters["scale"])
    if form != "first":
        assert instance.parts["A"].age == pytest.approx(YEARS)


def test_a_part_that_runs_now_and_then_in_every_train_is_not_taken_as_waiting(register):
    rows = "P1,g,1,duty,1,4\nL1,g,1,duty,0.1,4\nL2,g,2,standby,0.1,4\nP2,g,2,standby,0.2,4\n"
    instance = register("id,group,train,duty,usage,mtbf\n" + rows)
    assert instance.standby.dormancy.tolist() == [1, 1, 1, 0.2]
    assert [instance.parts[name].life.mean for name in ("L2", "P2")] == pytest.approx([40, 4])


def test_max_interval_counts_the_calendar_time_of_a_cold_spare():
    instance = pair({"max_interval": 8.5}, standby="cold", stopped=True, mission=1)
    assert due_now(DecisionContext(instance)).tolist() == [False, True]


def test_failure_modes_wait_together(register):
    text = "id,mode,group,duty,mtbf,start_failure\nA,,g,duty,4,\nB,seal,g,standby,4,1%\nB,shaft,,,9,\n"
    for instance in (register(text), register(text, structure="standby(1, A, B)")):
        assert trains(instance) == [[["A"], ["B/seal", "B/shaft"]]]
        assert instance.standby.dormancy.tolist() == [1, 0, 0]


def test_three_waiting_spares_refuse_only_the_requests_that_value_them(cli):
    crowded = written("pumps", blocks={"pumps": "standby(1, a, b, c, d)"}, mission=1, objective="reliability")
    for ask in (pmopt.solve, lambda plant: pmopt.schedule(plant, horizon=2, stops=[0, 1])):
        with pytest.raises(pmopt.InputError, match=r"'pumps' has 3 spares .* at most 2.*standby=\"hot\""):
            ask(crowded)
    assert pmopt.solve(crowded, standby="hot", compare=False).plan.status == "optimal"
    assert pmopt.rank(crowded, "birnbaum", at_once=True) is not None
    assert any("would be refused" in concern for concern in CheckReport(crowded).data()["concerns"])


def test_hot_spares_that_are_called_first_do_not_count_as_waiting(register):
    rows = "A,g,duty,4,\nB,g,standby,4,\nC,g,standby,4,\nD,g,standby,4,0\n"
    assert register("id,group,duty,mtbf,dormancy\n" + rows).standby.groups[0].lineup == Lineup((1,) * 4, 1, 3)


@pytest.mark.parametrize(
    ("spare", "duty", "setting", "words"),
    [
        ({}, {}, None, "With no `standby` setting, these spares are taken as hot, .*: B. If they wait"),
        ({"start_failure": 0.1}, {}, None, "taken as cold, as their train has a `start_failure`: B"),
        ({"usage": 0.1}, {}, None, "age at their own `usage` while they wait.*: B"),
        ({"usage": 0.1}, {}, "cold", "run at the `usage` of the duty trains.*: B"),
        ({}, {}, "cold", "never wear .*: B. A small `dormancy` or a `max_interval`"),
        ({}, {}, 0.25, "ageing at 0.25 .*: B.* from dates.*: B.* static structure"),
        ({}, {}, "rotated", "equal turns.*: A, B"),
        ({}, {"dormancy": 0.1}, None, "`dormancy` plays no part .*: A"),
        ({}, {"start_failure": 0.1}, "cold", "`start_failure` plays no part .* never wait: A"),
        ({"start_failure": 0.1}, {}, "hot", "hot spare never has to start: B"),
        ({"duty": "duty"}, {}, "cold", "`standby` plays no part, as no group has a spare. Mark"),
        ({"life": "fixed", "probability": 0.1}, {}, "cold", "taken as hot, .* fixed probability .*: pumps"),
        ({"age": 1, "max_interval": 5}, {}, "cold", "`max_interval` counts calendar time, .*: B"),
    ],
)
def test_every_guess_about_a_spare_is_said(spare, duty, setting, words):
    assert re.search(words, said(pair(spare, duty, standby=setting)))


def test_a_group_with_a_fixed_probability_stays_hot():
    instance = pair({}, {"life": "fixed", "probability": 0.1}, standby="cold")
    assert instance.standby.groups == ()
    assert instance.parts["B"].age == pytest.approx(YEARS)


@pytest.mark.parametrize(
    ("spare", "words"),
    [
        ('S,"East, West",standby,4,', r"row 4, column B .*'S' stands by for 'East' and 'West'"),
        ("S,east / west,standby,4,", r"row 4, column B .*cannot be shared"),
        ("S,East,standby,4,\nS,West,standby,4,", r"row 5, column A .*cannot be shared"),
        ("S,East,standby,4,1.5", r"row 4, column E .*at most 1"),
        ("S,East,standby,4,-5%", r"row 4, column E .*negative"),
    ],
)
def test_a_shared_spare_or_a_bad_share_in_a_table_is_refused_at_its_cell(register, spare, words):
    with pytest.raises(pmopt.InputError, match=words):
        register(f"id,group,duty,mtbf,dormancy\nA,East,duty,4,\nB,West,duty,4,\n{spare}\n")


def test_a_column_that_only_looks_like_a_key_of_spares_is_ignored(register):
    text = "id,group,duty,mtbf,Dormancy,Fails to start\nA,g,duty,4,low,0\nB,g,standby,4,high,1\n"
    assert register(text).standby.groups == ()
    with pytest.raises(pmopt.InputError, match=r"row 3, column F .*at most 1"):
        said(register(text.replace(",1\n", ",120%\n")))


def test_an_unclear_duty_refuses_a_setting_that_depends_on_it(register):
    instance = register("id,group,needed,duty,mtbf\nA,g,1,duty,4\nB,g,1,stanby,4\nC,g,1,duty,4\n")
    assert "unclear" in said(instance)
    with pytest.raises(pmopt.InputError, match="row 3, column D"):
        said(instance.at(standby="cold"))


def test_the_fingerprint_changes_with_all_that_changes_the_waiting():
    plants = [pair(standby=setting) for setting in (None, "cold", "rotated", 0.25)]
    plants += [
        pair({key: value}) for key in ("dormancy", "start_failure", "downtime_cost") for value in (0.1, 0.2)
    ]
    plants += [
        written(each, "abc") for each in ("parallel(a, b, c)", "standby(1, a, b, c)", "standby(1, a, c, b)")
    ]
    assert len(set(map(fingerprint, plants))) == len(plants)
    assert fingerprint(pair()) == fingerprint(pair({"duty": None}, {"duty": None}))


def test_a_redrawn_plant_keeps_its_spares():
    plant = pair({"usage": 0.1, "start_failure": 0.02})
    redrawn = redraw(plant, 0.2, np.random.default_rng(0))
    assert redrawn.standby.groups == plant.standby.groups
    assert redrawn.parts["B"].age == plant.parts["B"].age
    assert redrawn.parts["B"].life != plant.parts["B"].life


def test_the_command_takes_the_setting_shows_it_and_records_it(cli, write):
    write("plant.csv", "id,group,duty,mtbf,pm_cost,Fails to start\nA,g,duty,4,1,\nB,g,standby,4,1,2%\n")
    assert "cold spare, 2% fail to start" in cli("check", "plant.csv").out
    checked = cli("check", "plant.csv", "--standby", "25%", "--json").json
    assert checked["waiting"] == {"B": {"dormancy": 0.25, "start_failure": 0.02}}
    assert checked["groups"][0]["spares"] == ["B"]
    solved = cli("solve", "plant.csv", "--standby", "rotated", "--mission", "1", "--json").json
    assert solved["situation"]["standby"] == "rotated"


def test_the_template_takes_the_setting(cli):
    assert cli("examples", "waterworks", "--as", "xlsx").status == 0
    book = openpyxl.load_workbook("waterworks.xlsx")
    next(row for row in book["Settings"].rows if row[0].value == "standby")[1].value = 0.25
    book.save("waterworks.xlsx")
    assert pmopt.read("waterworks.xlsx").situation.standby == 0.25
