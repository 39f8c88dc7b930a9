"""How tests are written in tables, YAML and Open-PSA, and when they are read."""

import math

import pytest

import pmopt
from tests.trees import TIME, event, model, refer, tag

REGISTER = """Tag,Group,Duty,MTBF (years),MTTR (h),Proof test interval,Hidden,Downtime cost,Test cost
pump A,pumps,Duty,4,48,6 months,,,
pump B,pumps,Standby,4,48,quarterly,,,
fan,,,6,10,1 year,,,
alarm,,,20,5,1 year,yes,,
relief valve,,,50,5,2 years,,30000,400
"""


def tests_in(instance):
    tests = instance.proof_tests
    return {name: tests.interval[row] for row, name in enumerate(instance.ids) if tests.is_tested[row]}


tests_in.__test__ = False


def one_row(write, headings, cells, **reading):
    return pmopt.read(write("t.csv", f"id,MTBF (years),hidden,{headings}\na,10,yes,{cells}\n"), **reading)


def test_a_table_is_read_only_where_a_failure_can_hide(write):
    plant = pmopt.read(write("r.csv", REGISTER)).at(mission=2, downtime_cost=1000)
    assert tests_in(plant) == {"pump B": 0.25, "alarm": 1, "relief valve": 2}
    assert [plant.ids[row] for row in plant.outside] == ["alarm", "relief valve"]
    everything = plant.at(objective="pfd")
    assert (len(tests_in(everything)), everything.outside) == (5, [])


def test_an_interval_that_is_ignored_changes_nothing(write):
    def plan(table):
        return pmopt.solve(pmopt.read(write("r.csv", table)), "availability", mission=2)

    with_interval, without = plan(REGISTER), plan(REGISTER.replace("fan,,,6,10,1 year", "fan,,,6,10,"))
    assert with_interval.plan.value == without.plan.value
    assert any("is seen at once: pump A, fan." in each for each in with_interval.assumptions)


def test_a_bad_interval_stops_only_the_requests_that_read_it(write):
    plant = pmopt.read(write("r.csv", REGISTER.replace("6,10,1 year", "6,10,0"))).at(mission=2)
    assert pmopt.solve(plant, "availability").plan.value > 0.99
    with pytest.raises(pmopt.InputError, match=r"r.csv.*row 4.*above 0"):
        pmopt.solve(plant, "pfd")


@pytest.mark.parametrize(
    ("heading", "cell", "years"),
    [
        ("test_interval", "0.5", 0.5),
        ("Proof test interval (months)", "18", 1.5),
        ("Test period", "Annual", 1),
        ("Test every", "every 2 years", 2),
        ("Test interval", "6-monthly", 0.5),
        ("Test interval (h)", "4380", 0.5),
    ],
)
def test_ways_to_write_an_interval(write, heading, cell, years):
    assert tests_in(one_row(write, heading, cell)) == {"a": pytest.approx(years)}


@pytest.mark.parametrize(
    ("heading", "cell", "days"),
    [
        ("last_test", "2026-10-06", 90),
        ("Last tested", "6 Oct 2026", 90),
        ("Last proof test", "90 days ago", 90),
        ("Time since last test (days)", "90", 90),
        ("last_test", "0.2", 73),
    ],
)
def test_ways_to_write_the_last_test(write, heading, cell, days):
    tests = one_row(write, f"test_interval,{heading}", f"1,{cell}").at(today="2027-01-04").proof_tests
    assert (tests.since[0], tests.next_test[0]) == pytest.approx((days / 365, 1 - days / 365))


def test_a_last_test_after_today_is_refused(write):
    plant = one_row(write, "test_interval,last_test", "1,2027-06-01").at(today="2027-01-04", mission=1)
    with pytest.raises(pmopt.InputError, match=r"row 2.*2027-06-01 is after today"):
        pmopt.solve(plant, "pfd")


def test_a_coverage_of_ninety_is_not_ignored(write):
    with pytest.raises(pmopt.InputError, match=r"row 2.*90"):
        pmopt.solve(one_row(write, "test_interval,Test coverage", "1,90"), "pfd", mission=1)
    assert one_row(write, "test_interval,Test coverage (%)", "1,90").proof_tests.coverage[0] == 0.9


def test_a_test_group_has_one_interval(write):
    table = "id,MTBF (years),test_interval,test_group\na,10,1,g\nb,10,{},g\n"
    assert tests_in(pmopt.read(write("t.csv", table.format(""))).at(objective="pfd")) == {"a": 1, "b": 1}
    with pytest.raises(pmopt.InputError, match=r"row 3.*'b' is tested together with 'a'"):
        pmopt.solve(write("t.csv", table.format(2)), "pfd", mission=2)


@pytest.mark.parametrize(
    ("interval", "said"), [(0, "above 0"), (-1, "above 0"), (1e-9, "past the limit of 10,000")]
)
def test_an_interval_of_nothing_is_refused_however_it_is_given(write, interval, said):
    keys = {"components": [{"id": "a", "rate": 0.1, "test_interval": 1, "test_cost": 5}], "structure": "a"}
    own = keys | {"components": [{"id": "a", "rate": 0.1, "test_interval": interval}]}
    tree = write("t.xml", event(tag("periodic-test", 1e-5, interval, 0, TIME)))
    for ask in (
        lambda: pmopt.solve(own, "pfd", mission=1),
        lambda: pmopt.solve(keys, mission=1, test_intervals=[interval, 1]),
        lambda: pmopt.solve(tree),
    ):
        with pytest.raises(pmopt.InputError, match=said):
            ask()


def test_an_event_is_first_tested_when_its_file_says(write):
    tree = write("t.xml", model(refer("a"), a=tag("periodic-test", 1e-6, 1000, 3000, TIME)))
    plan = pmopt.solve(tree, mission=4000).plan
    assert (plan.value, plan.peak) == pytest.approx((1.25e-3, -math.expm1(-3e-3)), rel=2e-3)


def test_a_table_adds_to_a_tested_event(write):
    tree = write("t.xml", model(refer("a"), a=tag("periodic-test", 1e-6, 8760, 8760, TIME)))
    table = write("c.csv", "id,test_coverage,age (years),test_interval (months)\na,80%,10,6\n")
    expected = 1e-6 * 8760 * (0.8 * 0.25 + 0.2 * 10.5)
    assert pmopt.solve(pmopt.read(tree, table)).plan.value == pytest.approx(expected, rel=0.015)


def test_a_common_cause_group_takes_one_interval(write):
    members = tag("members", *(tag("basic-event", name=name) for name in "ab"))
    law = tag("distribution", tag("periodic-test", 1e-5, 8760, 8760, TIME))
    group = tag("define-CCF-group", members, law, tag("factor", 0.1, level=2), name="G", model="beta-factor")
    plant = pmopt.read(
        write("t.xml", model(tag("and", refer("ab")), group)), write("c.csv", "id,test_cost\na,10\n")
    )
    plan = pmopt.solve(plant, test_intervals="3months,1y", budget=40).plan
    assert (list(plan.test_intervals.values()), plan.cost) == ([2190] * 3, 40)


@pytest.mark.parametrize(("left", "pfd"), [(1e-3, 1e-3), (0, 0.0426)])
def test_an_action_may_state_a_probability_but_never_makes_a_tested_event_perfect(write, left, pfd):
    tree = write("t.xml", model(refer("a"), a=tag("periodic-test", 1e-5, 8760, 8760, TIME)))
    actions = [{"component": "a", "action": "upgrade", "cost": 1, "probability": left}]
    plan = pmopt.solve(pmopt.read(tree, actions=actions), stopped=True, must=["a"]).plan
    assert plan.value == pytest.approx(pfd, rel=2e-3)
