"""The `redundancy` column, as people write it."""

import re

import pytest

import pmopt
from pmopt.errors import BadValue
from pmopt.plant.redundancy import read_redundancy

WAYS = {
    (1, 2): "1oo2; 1oo2D; 1002; 2x100%; 2 × 100 %; 1+1; N+1; 2N; Duty/Standby; duty / stand-by; D/S; D/SB; "
    "Duty-Standby; DutyStandby; Duty and hot standby; 2 x 100% (Duty/Standby); Duplex; 1W+1S",
    (2, 3): "2oo3; 2OO3 voting; 2 of 3; 2-out-of-3; 2/3; 3 x 50%; 3*60%; 50% x 3; 2+1; n + 1 redundancy; "
    "Duty/Assist/Standby; D/A/S; D/D/S; 2 duty + 1 standby; 2D/1S; N+1 (3x50%)",
    (1, 3): "N+2; 3 x 100%; Duty/Standby/Standby",
    (2, 2): "2 x 50%; Duty/Assist; 2 x 99%",
    (3, 4): "4 x 33%; 4 x 33,3%; 4 x 33.4%; 4 x 49%",
    (20, 21): "21 x 5%",
    (1, 1): "None; no; Simplex; 1oo1; 1 x 100%; N; N+0; No redundancy; Non-redundant; Duty only",
}


@pytest.mark.parametrize(("needed", "trains"), WAYS)
def test_each_way_of_writing_gives_the_trains_needed(needed, trains):
    for text in WAYS[needed, trains].split("; "):
        cell = read_redundancy(text)
        assert cell.needed_of(trains) == needed, text
        assert cell.trains in (None, trains), text


@pytest.mark.parametrize(
    "text", ["3oo2", "1 x 50%", "2 x 0%", "Yes", "Standby", "S/S", "2", "50%", "High/Low"]
)
def test_what_gives_no_number_of_trains_is_not_guessed(text):
    with pytest.raises(BadValue):
        read_redundancy(text)


@pytest.fixture
def read(write):
    def read_rows(rows, headings="id,redundancy"):
        lines = [f"mtbf,{headings}", *(f"4,{row}" for row in rows.split("; "))]
        return pmopt.read(write("plant.csv", "\n".join(lines) + "\n"))

    return read_rows


def groups(instance):
    return {group.name: (group.needed, len(group.trains)) for group in instance.groups}


@pytest.mark.parametrize(
    ("rows", "expected", "words"),
    [
        ("P1A,2oo3; X,None; P1B,3x50%; P1C,N+1", {"P1A/B/C": (2, 3)}, "last letter .*: P1A/B/C"),
        ("P1A,D/S; P1B,", {"P1A/B": (1, 2)}, "all run in P1A/B. Mark it Standby"),
        ("P1A,1oo2; P1B,1oo2; P1C,None", {"P1A/B": (1, 2)}, "P1A/B 1 of 2"),
        ("P1A,1oo2; P1B,1oo2; P1C,n/a", {"P1A/B": (1, 2)}, "P1A/B 1 of 2"),
        ("P1A,None; P1B,None; P2A,; P2B,", {}, "all components are in series"),
        ("P1,1oo2; P2,1oo2", {}, "row 2, column C .*'1oo2' fits no group.* 1 more"),
        ("P1A,2oo3; P1B,2oo3", {}, "'2oo3' fits no group.*: P1A, P1B"),
        ("P1A,1oo2; P1B,2oo2", {}, "fits no group"),
        ("P1A,1oo2; P1B,1oo2; X,see P&ID", {"P1A/B": (1, 2)}, "row 4, .* not a redundancy.* is ignored"),
        ("P1A,Yes; P1B,Yes", {}, "ignored columns: 'redundancy'"),
    ],
)
def test_ids_that_differ_in_a_last_letter_form_a_group_if_their_cells_fit(read, rows, expected, words):
    instance = read(rows)
    assert groups(instance) == expected
    assert re.search(words, " ".join(instance.assumptions))
    assert not instance.deferred_errors
    assert instance.system.works(instance.ids[0]) == bool(expected)
    assert instance.at(standby="cold").standby.groups == ()


@pytest.mark.parametrize(
    ("rows", "needed", "words"),
    [
        ("a,g,2oo3,,; b,g,,,; c,g,,,", 2, "g 2 of 3"),
        ("a,g,2oo3,1,; b,g,,,; c,g,,,", 1, "ignored, as `needed` says that group 'g' needs 1"),
        ("a,g,2oo3,,D; b,g,,,S; c,g,,,S", 2, "g needs 2 and has 1"),
        ("a,g,2oo4,,; b,g,,,; c,g,,,", 2, "counts 4 trains, but group 'g' has 3"),
        ("a,g,4oo5,,; b,g,,,; c,g,,,", 1, "does not fit group 'g'"),
        ("a,g,D/S,,D; b,g,D/S,,D; c,g,D/S,,S", 2, "counts 2 trains, .* need 2"),
        ("a,g,2oo3,,; b,g,1oo3,,; c,g,,,", 1, "disagrees with '1oo3' at .*row 3"),
        ("a,g,None,,; b,g,,,; c,g,,,", 1, "'None' is ignored, as the part is in group 'g'"),
    ],
)
def test_no_clash_in_a_named_group_is_silent(read, rows, needed, words):
    instance = read(rows, "id,group,redundancy,needed,duty")
    assert groups(instance) == {"g": (needed, 3)}
    assert re.search(words, " ".join(instance.assumptions))


def test_failure_modes_share_a_train_and_the_marked_one_is_the_spare(read):
    instance = read("PA,seal,D/S,standby; PA,shaft,,; PB,,D/S,duty", "id,mode,redundancy,duty")
    assert instance.groups == (("PA/B", {"PA": ("PA/seal", "PA/shaft"), "PB": ("PB",)}, 1, ("PA",)),)


def test_an_unclear_duty_is_refused_where_it_decides_whether_a_part_has_to_start(write):
    table = "id,redundancy,duty,mtbf,start_failure\nP-1A,1oo2,Duty,4,\nP-1B,1oo2,Stand-in,4,0.02\n"
    with pytest.raises(pmopt.InputError, match=r"row 3, .*'Stand-in' is not known"):
        pmopt.solve(write("plant.csv", table), "reliability", mission=1)
