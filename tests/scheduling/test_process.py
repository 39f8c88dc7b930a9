"""Schedules beside what the plant really does: downtime through time, spares, and parts' own downtime."""

import itertools

import numpy as np
import pytest

import pmopt
from pmopt.scheduling.problem.rules import NOTHING
from tests.truth import Part, Plant, Spares, parallel, series

STOPS, HORIZON, RATE = (0, 1, 2), 3, 4e6
FILTER = Part("filter", 5, 2, 2, 0.0002)
DUTY = Part("duty", 3, 3, 2, 0.01)
SPARE = Part("spare", 2.5, 2.5, 1.5, 0.006)


def plant(parts, structure, **situation):
    keys = ("scale", "shape", "age", "repair_time")
    rows = [
        {"id": part.name, "pm_cost": 900 + 400 * number, "repair_cost": 5000}
        | {key: getattr(part, key) for key in keys}
        | ({"start_failure": part.start_failure} if part.start_failure else {})
        for number, part in enumerate(parts)
    ]
    instance = pmopt.read(components=rows, structure=structure, time_unit="years")
    return instance.at(downtime_cost=RATE, **situation)


def scheduled(instance, **arguments):
    return pmopt.schedule(instance, **{"stops": STOPS, "horizon": HORIZON, "gap": 0} | arguments)


def truth_of(plan, structure):
    names = {name for stop in plan.stops for name in stop.actions}
    effects = {name: [float(name in stop.actions) for stop in plan.stops] for name in names}
    return Plant(structure, HORIZON, stops=STOPS).value(effects)


def figures(plan):
    return plan.unavailability * HORIZON, sum(period.failures for period in plan.periods)


def doubts(result):
    return [sentence for sentence in result.assumptions if "may be wrong" in sentence]


def test_parts_that_are_renewed_together_fail_together():
    pair = [Part(name, 1.1, 5, 0, 0.004) for name in "ab"]
    result = scheduled(plant(pair, "parallel(a, b)"), objective="availability")
    for plan in (result.plan, *result.alternatives):
        true = truth_of(plan, parallel(*pair))
        assert figures(plan) == pytest.approx((true.downtime, sum(true.failures.values())), rel=0.03)


@pytest.mark.parametrize(("standby", "dormancy"), [("cold", 0), (0.3, 0.3), ("rotated", 0)])
@pytest.mark.parametrize("start_failure", [0, 0.03])
def test_spares_agree_with_the_truth(standby, dormancy, start_failure):
    spare = SPARE._replace(dormancy=dormancy, start_failure=start_failure)
    result = scheduled(plant([DUTY, spare], "standby(1, duty, spare)", standby=standby))
    for plan in (result.plan, result.alternatives[0]):
        true = truth_of(plan, Spares(1, ((DUTY,), (spare,)), standby == "rotated"))
        assert figures(plan) == pytest.approx((true.downtime, sum(true.failures.values())), rel=0.05)
    assert not doubts(result)


@pytest.mark.parametrize("objective", ["total-cost", "availability"])
@pytest.mark.parametrize("standby", ["cold", 0.5, "rotated"])
def test_the_search_with_spares_equals_enumeration(objective, standby):
    parts = [FILTER, DUTY, SPARE._replace(start_failure=0.01)]
    instance = plant(parts, "series(filter, standby(1, duty, spare))", standby=standby, budget=2700)
    result = scheduled(instance, objective=objective)
    problem = result._problem
    choices = itertools.product(*[(NOTHING, job) for _ in STOPS for job in range(3)])
    works = (np.reshape(each, (len(STOPS), 3)) for each in choices)
    least = min(problem.evaluate(work).loss for work in works if not problem.rules.violations(work))
    loss = result.plan.value if objective == "total-cost" else result.plan.unavailability
    assert (result.plan.status, loss) == ("optimal", pytest.approx(least, rel=1e-9))


def test_a_cold_spare_is_renewed_once_at_most_and_a_hot_one_again_and_again():
    def renewals(standby):
        result = scheduled(
            plant([DUTY, SPARE], "standby(1, duty, spare)", standby=standby).at(downtime_cost=1e9)
        )
        return sum("spare" in stop.actions for stop in result.plan.stops)

    assert (renewals("cold"), renewals("hot")) == (1, 3)


def test_a_part_outside_the_structure_pays_for_its_own_downtime():
    lamp = Part("lamp", 1.5, 2.5, 1, 0.01)
    rows = [
        {"id": part.name, "pm_cost": 3000, "repair_cost": 1000, "downtime_cost": own}
        | {key: getattr(part, key) for key in ("scale", "shape", "age", "repair_time")}
        for part, own in ((FILTER, None), (lamp, 6e5))
    ]
    result = scheduled(pmopt.read(components=rows, structure="filter").at(downtime_cost=RATE))
    plan = result.plan
    effects = {name: [float(name in stop.actions) for stop in plan.stops] for name in ("filter", "lamp")}
    true = Plant(series(FILTER), HORIZON, stops=STOPS, outside=[lamp]).value(effects)
    cost = (
        plan.cost + 1000 * sum(true.failures.values()) + RATE * true.downtime + 6e5 * true.downtimes["lamp"]
    )
    assert any(effects["lamp"])
    assert (plan.value, figures(plan)[0]) == pytest.approx((cost, true.downtime), rel=0.01)


def test_a_group_with_a_part_out_of_service_is_taken_as_running_unless_that_is_mended_now():
    def planned(standby, **situation):
        instance = plant([DUTY, SPARE], "standby(1, duty, spare)", standby=standby)
        return scheduled(instance.at(out_of_service=["duty"], **situation))

    waiting, forced = planned("cold"), planned("cold", must=["duty"])
    assert waiting.plan.value == pytest.approx(planned("hot").plan.value)
    assert forced.plan.value < 0.9 * planned("hot", must=["duty"]).plan.value
    said = [
        any("takes its spares as always running" in each for each in own.assumptions)
        for own in (waiting, forced)
    ]
    assert said == [True, False]


@pytest.mark.parametrize(
    ("parts", "structure", "reason"),
    [
        ([DUTY._replace(repair_time=0.05), FILTER], "series(duty, filter)", "over a fiftieth"),
        ([Part(name, 0.2, 2, 0, 0.015) for name in "ab"], "series(a, b)", "often down"),
        ([Part(name, 1.2, 12, 0, 0.015) for name in "ab"], "parallel(a, b)", "wear out so sharply"),
    ],
)
def test_a_plant_outside_the_range_of_the_formulas_is_told(parts, structure, reason):
    assert any(reason in each for each in doubts(scheduled(plant(parts, structure))))


def test_a_system_cost_that_is_left_out_is_stated_if_repairs_take_time():
    def said(structure, **keys):
        rows = [{"id": name, "rate": 1, "repair_cost": 1, "system_cost": 900} | keys for name in "ab"]
        instance = pmopt.read(components=rows, structure=structure)
        results = pmopt.solve(instance, "total-cost", mission=1), scheduled(instance, solver="none")
        return [any("leaving out the `system_cost`" in each for each in doubts(own)) for own in results]

    assert said("parallel(a, b)", repair_time=0.01) == [True, True]
    assert said("parallel(a, b)") == said("series(a, b)", repair_time=0.01) == [False, False]
