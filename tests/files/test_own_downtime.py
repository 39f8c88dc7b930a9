"""A part's own `downtime_cost`, and the parts that it puts outside the structure."""

import pytest

import pmopt
from pmopt.api.assumptions import with_assumptions

TABLE = """id,group,MTBF (h),Downtime cost (£/h)
mill,,900,
lamp,,900,0
fan,,900,500
belt,,900,5000
A,pumps,900,20
B,pumps,900,
"""


def said(instance):
    return " ".join(with_assumptions(instance, ["total-cost"]).all_assumptions)


def critical(instance):
    return [name for name in instance.ids if not instance.system.works(name)]


@pytest.mark.parametrize(
    ("rate", "stopping", "paid", "words"),
    [
        (None, ["mill", "fan", "belt"], [0, 0, 500, 5000, 20, 0], "each pays its own while it is down: fan,"),
        ("500/h", ["mill", "fan", "belt"], [0] * 6, "replaces their own: fan, belt, A."),
        ("120000/d", ["mill", "belt"], [0, 0, 500, 0, 0, 0], "below the plant's: lamp, fan."),
        ("5001/h", ["mill"], [0, 0, 500, 5000, 0, 0], "below the plant's: lamp, fan, belt."),
    ],
)
def test_the_plants_cost_decides_what_stands_outside_whenever_it_is_given(write, rate, stopping, paid, words):
    path = write("plant.csv", TABLE)
    later = pmopt.read(path, downtime_cost=1e9).at(downtime_cost=rate)
    for instance in (pmopt.read(path, downtime_cost=rate), later):
        assert critical(instance) == stopping
        assert instance.own_downtime_costs.tolist() == paid
        assert words in said(instance)


def test_a_written_structure_keeps_its_parts_and_those_left_out_pay_their_own(write):
    instance = pmopt.read(write("plant.csv", TABLE), structure="series(lamp, fan)", downtime_cost=1000)
    assert critical(instance) == ["lamp", "fan"]
    assert instance.own_downtime_costs.tolist() == [0, 0, 0, 5000, 20, 0]


def test_a_plant_with_nothing_inside_never_stops_and_says_so(cli, write):
    write("plant.csv", "id,mtbf,shape,age,pm_cost,downtime_cost\na,4,2,1,1,0\nb,4,2,1,1,0\n")
    solved = cli("solve", "plant.csv", "--mission", "1", "--objective", "reliability", "--json").json
    assert solved["plan"]["reliability"] == 1
    assert any("plant never stops" in sentence for sentence in solved["assumptions"])
    assert any("plant never stops" in each for each in cli("check", "plant.csv", "--json").json["concerns"])


def test_a_type_gives_the_cost_in_any_unit():
    rows = [{"id": "a", "type": "fan", "mtbf": 2}, {"id": "b", "mtbf": 2, "downtime_cost": "24/d"}]
    types = [{"type": "fan", "downtime_cost": "500/h"}]
    instance = pmopt.read(components=rows, types=types, structure="series(a, b)", time_unit="years")
    assert instance.own_downtime_costs.tolist() == [500 * 8760, 8760]


def test_a_bare_rate_is_in_the_thousands_of_its_file():
    row = {"id": "a", "mtbf": 2, "pm_cost": 3, "downtime_cost": 5}
    instance = pmopt.read(components=[row], structure="a", time_unit="h", currency="kEUR", downtime_cost=7)
    assert (instance.downtime_cost, instance.parts["a"].values["downtime_cost"]) == (7, 5)


@pytest.mark.parametrize(
    ("heading", "cell", "is_read", "words"),
    [
        ("Downtime cost", "High", False, "do not fit"),
        ("Downtime cost (£)", "4000", False, "may be a cost per failure"),
        ("Downtime cost (£)", "40/h", True, "Converted"),
        ("Downtime cost per hour", "40", True, "Converted"),
        ("Downtime cost", "40", True, "taken per unit of the lives, which are in years"),
    ],
)
def test_a_column_of_that_name_opens_whatever_it_holds(write, heading, cell, is_read, words):
    instance = pmopt.read(write("plant.csv", f"id,MTBF (years),{heading}\na,4,{cell}\nb,4,\n"))
    assert instance.own_downtime_costs.any() == is_read
    assert words in " ".join(instance.assumptions)


def test_a_row_of_units_adds_its_currency_to_the_time_in_the_heading(write):
    instance = pmopt.read(write("plant.csv", "id,MTBF,Downtime cost per hour\n,days,£\na,400,5\n"))
    assert instance.own_downtime_costs.tolist() == [120]


def test_a_table_of_stops_may_have_such_a_column(write):
    stops = write("stops.csv", "Description,Date,Budget,Downtime cost\nSpring,2027-04-01,100,5000\n")
    instance = pmopt.read(write("plant.csv", TABLE), stops)
    assert len(instance.ids) == 6
    assert len(instance.schedule_keys.stops) == 1


def test_total_cost_needs_the_repair_times_of_a_plant_in_which_a_part_pays(write):
    text = "id,MTBF (h),Repair hours,downtime_cost\na,9,1,{}\nb,9,2,\nc,9,long,\n"
    assert "unclear" in said(pmopt.read(write("free.csv", text.format(0))))
    with pytest.raises(pmopt.InputError, match="row 4, column C"):
        said(pmopt.read(write("paid.csv", text.format(5))))
