"""Groups as they are read from files: their reliability and mean life, against known values and a peer."""

from pathlib import Path

import numpy as np
import pytest

import pmopt
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.quadrature import rule_for
from pmopt.plant.standby.combinations import value_groups
from pmopt.plant.standby.lasting import lasting
from tests.plant.test_lasting import constant, own_chances, weibull

A, B, C = weibull(4, 2.2), weibull(3, 1.5), weibull(5, 3)


def group_of(lives, needed=1, **situation):
    rows = [{"id": f"p{number}", **life} for number, life in enumerate(lives)]
    structure = f"standby({needed}, {', '.join(row['id'] for row in rows)})"
    return DecisionContext(pmopt.read(components=rows, structure=structure).at(**situation))


def left_alone(context, times, with_failures=False):
    def valuation(batch):
        return lasting(context, batch, np.array(times), with_failures)

    return value_groups(context, context.standby.groups, np.arange(context.size)[:, None], valuation)[0]


def mean_life(context):
    def curves(times):
        return np.repeat(left_alone(context, times).p, 2, axis=1)

    rule = rule_for(context, curves, curves, most_points=1000)
    return rule.weights @ curves(rule.times)[:, 0]


def test_a_spare_that_is_seldom_used_runs_at_the_full_rate_once_called():
    plant = pmopt.read(Path(__file__).parents[1] / "faults/answers/spare-usage.csv", today="2027-03-01")
    year = plant.at(mission="1y").situation.mission
    assert left_alone(DecisionContext(plant), [year]).q.item() == pytest.approx(8.427e-3, abs=5e-7)


def test_the_spare_in_the_place_of_an_absent_train_is_already_running():
    context = group_of([A, B | {"start_failure": 0.5}], out_of_service=["p0"])
    values, (_, q) = left_alone(context, [0, 2], with_failures=True), own_chances(B, [0, 2])
    assert values.q[:, 0] == pytest.approx(q)
    assert values.failures[0] == pytest.approx([1, q[1]])


@pytest.mark.parametrize(
    "lives",
    [
        [weibull(3, 0.8), weibull(2, 4), weibull(1, 1.5)],
        [weibull(3, 0.5, shift=2), weibull(2, 20)],
        [{"life": "log-logistic", "scale": 2, "shape": 1.03, "age": 0}] * 2,
    ],
    ids=["two spares", "shifted and steep", "heavy tails"],
)
def test_the_mean_lives_of_cold_spares_add_up(lives):
    context = group_of(lives)
    means = [part.life.mean for part in context.instance.parts.values()]
    assert mean_life(context) == pytest.approx(sum(means), rel=1e-6)


@pytest.mark.parametrize(
    ("lives", "needed", "dormancy", "start_failure", "tolerance"),
    [
        ([constant(0.3)] * 3, 2, 0.3, 0, 1e-7),
        ([A, B, C], 1, 0, 0, 1e-7),
        ([A] * 4, 3, 0, 0.03, 1e-7),
        ([A, B, C], 2, 0, 0.03, 2e-5),  # RePyability's grids are coarser for these two.
        ([A, B], 1, 0.25, 0, 5e-5),
    ],
)
def test_repyability_agrees(lives, needed, dormancy, start_failure, tolerance):
    peer, laws = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    models = [
        laws.Exponential.from_params([life["rate"]])
        if "rate" in life
        else laws.Weibull.from_params([life["scale"], life["shape"]])
        for life in lives
    ]
    model = peer.StandbyModel(
        models, needed, switching_probability=1 - start_failure, dormancy_factor=dormancy
    )
    spares = [life | {"start_failure": start_failure} for life in lives[needed:]]
    context, times = group_of(lives[:needed] + spares, needed, standby=dormancy), np.array([0.5, 2, 4, 7, 12])
    assert left_alone(context, times).p[:, 0] == pytest.approx(model.sf(times), abs=tolerance)
    assert mean_life(context) == pytest.approx(model.mean(), rel=tolerance)
