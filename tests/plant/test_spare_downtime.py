import numpy as np
import pytest

import pmopt
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.repairs import Repairs
from pmopt.plant.standby.combinations import value_groups
from pmopt.plant.standby.downtime import with_repairs
from tests import truth
from tests.truth import Part, Spares

HOUR = 1 / 8760


def keys_of(group, mission, repair="replace"):
    rows = [
        {"id": part.name, "repair_scale": part.repair_scale, "repair_shape": part.repair_shape}
        | {key: getattr(part, key) for key in ("scale", "shape", "age", "dormancy", "start_failure")}
        for part in group.parts
    ]
    trains = ", ".join(f"series({', '.join(part.name for part in train)})" for train in group.trains)
    situation = {"mission": mission, "repair": repair, "standby": "rotated" if group.is_rotated else "cold"}
    return {"components": rows, "structure": f"standby({group.needed}, {trains})", "situation": situation}


def valued(group, mission=1, repair="replace"):
    """The downtime and the members' failures for each combination of PM, and the doubts."""
    context = DecisionContext(pmopt.read(keys_of(group, mission, repair)))
    repairs = Repairs(context)
    rule = repairs.time_rule(np.ones(context.size, dtype=bool))
    rows = [np.array([part, context.size + part]) for part in range(context.size)]
    (values,) = value_groups(
        context, context.standby.groups, rows, lambda batch: with_repairs(repairs, batch, rule.times)
    )
    return mission * rule.weights @ values.q, values.failures, repairs.doubts


def singles(needed, count, rotated=False, **keys):
    return Spares(needed, tuple((Part(f"p{n}", **keys),) for n in range(count)), rotated)


@pytest.mark.parametrize(
    ("needed", "count", "dormancy", "start_failure", "hours"),
    [
        (1, 2, 0, 0, 0.03252),
        (1, 2, 0, 0.03, 0.3905),
        (1, 2, 0.25, 0.03, 0.3984),
        (2, 3, 0, 0.03, 0.8445),
        (2, 4, 0, 0.03, 0.01844),
    ],
)
def test_known_answers_with_constant_rates(needed, count, dormancy, start_failure, hours):
    group = singles(
        needed, count, scale=2, repair_time=48 * HOUR, dormancy=dormancy, start_failure=start_failure
    )
    downtime, _, doubts = valued(group)
    assert (downtime[0] / HOUR, doubts) == (pytest.approx(hours, rel=0.012), [])


def test_known_answer_with_wear():
    pumps = (Part(name, 4, 2.2, age, 48 * HOUR, start_failure=0.03) for name, age in (("a", 3), ("b", 1)))
    downtime, failures, _ = valued(Spares(1, tuple((pump,) for pump in pumps)))
    assert downtime[0] / HOUR == pytest.approx(0.279, abs=0.002)
    assert failures[0].sum() == pytest.approx(0.392, abs=0.001)


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize(("needed", "count"), [(1, 2), (2, 3), (1, 3), (2, 4)])
@pytest.mark.parametrize("mission", [0.004, 1])
def test_trains_of_unlike_parts_agree_with_the_markov_chain(needed, count, rotated, mission):
    trains = tuple(
        (
            Part(f"pump{n}", 2 + n, repair_time=0.006, dormancy=0.1 * n, start_failure=0.02),
            Part(f"motor{n}", 5, repair_time=0.0005 * (1 + n), start_failure=0.01 * n),
        )
        for n in range(count)
    )
    group = Spares(needed, trains if count < 4 else tuple(train[:1] for train in trains), rotated)
    true, (downtime, failures, doubts) = (
        truth.Plant(group, mission, cells=100).value(),
        valued(group, mission),
    )
    assert (downtime[0], doubts) == (pytest.approx(true.downtime, rel=0.02), [])
    assert failures[0].sum() == pytest.approx(sum(true.failures.values()), rel=0.01)


@pytest.mark.parametrize(("repair", "repair_shape"), [("replace", 1), ("minimal", 3)])
def test_each_combination_of_pm_has_its_own_value(repair, repair_shape):
    parts = (Part(name, 2, 3, age, 0.01, repair_shape, 0.3, 0.01) for name, age in (("a", 1.2), ("b", 2)))
    group = Spares(1, tuple((part,) for part in parts))
    plant, (downtimes, failures, _) = (
        truth.Plant(group, 1, repair == "minimal", cells=100),
        valued(group, 1, repair),
    )
    for number, plan in enumerate([{}, {"b": 1}, {"a": 1}, {"a": 1, "b": 1}]):
        true = plant.value(plan)
        assert downtimes[number] == pytest.approx(true.downtime, rel=0.05)
        assert failures[number].sum() == pytest.approx(sum(true.failures.values()), rel=0.03)


def test_a_new_cold_spare_wears_during_its_call():
    group = singles(1, 2, scale=2, shape=2, repair_time=0.02)
    true, (downtime, _, doubts) = truth.Plant(group, 2, cells=100).value(), valued(group, 2)
    assert downtime[0] == pytest.approx(true.downtime, rel=0.15)
    assert "wear the spares" in doubts[0]


def test_a_group_that_is_often_down_is_named():
    (doubt,) = valued(singles(2, 3, scale=1, repair_time=0.1))[2]
    assert "often under repair" in doubt


def test_a_second_spare_halves_the_load_at_which_a_group_is_named():
    doubts = [valued(singles(2, count, rotated=True, scale=4, repair_time=0.06))[2] for count in (3, 4)]
    assert [len(each) for each in doubts] == [0, 1]


def test_a_train_that_is_left_out_of_service_leaves_the_rest_as_a_smaller_group():
    group = singles(1, 3, scale=3, shape=2.5, age=2, repair_time=0.01, start_failure=0.02)
    plant = pmopt.read(keys_of(group, 1)).at(out_of_service=["p0"], stopped=True)
    found = pmopt.solve(plant, "availability", solver="none", compare=False).plan.unavailability
    assert found == pytest.approx(truth.Plant(Spares(1, group.trains[1:]), 1).value().downtime, rel=0.05)
