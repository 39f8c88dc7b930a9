"""Every measure against its definition, by enumeration."""

import itertools
import math

import numpy as np
import pytest

import pmopt
from pmopt.measures.over_mission import MEANS
from pmopt.measures.table import MEASURES
from tests.oracle import Oracle
from tests.plants import LIVES, random_plant

SEEDS = range(30)


def quotient(top, bottom):
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(top, bottom)


def assert_close(ours, expected, scale=1.0):
    np.testing.assert_allclose(
        np.asarray(ours, dtype=float), np.asarray(expected, dtype=float), rtol=1e-7, atol=1e-11 * scale
    )


def rises(oracle):
    return [
        max(oracle.q[j] - oracle.q_index(j, action) for action in oracle.actions(j).values())
        for j in range(oracle.n)
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_classical(seed):
    instance, oracle = random_plant(seed, kinds=("weibull", "exponential", "fixed"))
    q, every = oracle.q, range(oracle.n)
    top, slopes, chances = oracle.unreliability(q), oracle.birnbaum(q), oracle.weights(q)
    in_failed_cut = [
        [any(j in cut and not state[list(cut)].any() for cut in oracle.cut_sets) for state in oracle.states]
        for j in every
    ]
    working = [j not in oracle.idle for j in every]
    expected = {
        "structural": oracle.birnbaum([0.5] * oracle.n),
        "improvement": [top - oracle.unreliability(oracle.with_q(q, {j}, 0)) for j in every],
        "criticality": quotient(slopes * q, top),
        "fussell-vesely": quotient(np.array(in_failed_cut) @ chances, top),
        "raw": quotient([oracle.unreliability(oracle.with_q(q, {j}, 1)) for j in every], top),
        "rrw": quotient(top, [oracle.unreliability(oracle.with_q(q, {j}, 0)) for j in every]),
        "dim": quotient(slopes * q, slopes @ q),
        "dim-uniform": quotient(slopes, slopes.sum()),
        "cmri": oracle.birnbaum(oracle.with_q(q, oracle.idle, 1)) * working,
        "cmri-up": oracle.birnbaum(oracle.with_q(q, oracle.idle, 0)) * working,
    }
    frame = pmopt.rank(instance, list(expected))
    for name, values in expected.items():
        assert_close(frame[name], values)
    for members, value in pmopt.rank(instance, "joint")["joint"].items():
        j, k = map(oracle.ids.index, members)
        assert_close(
            value, oracle.birnbaum(oracle.with_q(q, {k}, 0))[j] - oracle.birnbaum(oracle.with_q(q, {k}, 1))[j]
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_cmp_and_its_variants(seed):
    instance, oracle = random_plant(seed, kinds=("exponential", "lognormal", "fixed"))
    frame = pmopt.rank(instance, ["cmp", "cmp-gain", "cmp-count"])
    assert_close(frame["cmp"], oracle.cmp())
    gains = [
        max(
            (oracle.q[j] - oracle.q_index(j, a)) * oracle.may(j, a, skip=False)
            for a in oracle.actions(j).values()
        )
        for j in range(oracle.n)
    ]
    assert_close(frame["cmp-gain"], oracle.cmp() * gains)

    def works(working):
        return oracle.works_without(j for j, name in enumerate(oracle.ids) if name not in working)

    failures = [name for j, name in enumerate(oracle.ids) if j not in oracle.out]
    each = [
        Oracle(oracle.keys | {"situation": oracle.now | {"failed": [name]}}, works).cmp() for name in failures
    ]
    assert list(frame["cmp-count"]) == list(sum(values > 0 for values in each))


@pytest.mark.parametrize("seed", SEEDS)
def test_cmp_gain_of_a_group_needs_the_system_to_run(seed):
    instance, oracle = random_plant(seed, constrained=False)
    gains = oracle.cmp() * rises(oracle)
    for members, value in pmopt.rank(instance, "cmp-gain", size=3)["cmp-gain"].items():
        group = {oracle.ids.index(name) for name in members}
        assert_close(
            value,
            sum(gains[j] for j in group)
            if oracle.down or oracle.works_without(oracle.idle | group)
            else math.nan,
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_cicmi_family(seed):
    instance, oracle = random_plant(seed, most=12 if seed < 8 else 7, constrained=seed >= 8)
    scale = oracle.expected_cost([0.5] * oracle.n) + 1
    for policy in ("cicmi-cutset", "cicmi-multi", "cicmi"):
        frame = pmopt.rank(instance, policy)
        assert_close(frame[policy], oracle.cicmi(policy), scale)
    assert_close(frame.attrs["expected_cost"], oracle.expected_cost(oracle.q_idle), scale)


@pytest.mark.parametrize("seed", range(15))
def test_cicmi_of_pairs_and_groups(seed):
    instance, oracle = random_plant(seed, most=6, constrained=False)
    scale = oracle.expected_cost([0.5] * oracle.n) + 1
    for members, value in pmopt.rank(instance, "cicmi-pair")["cicmi-pair"].items():
        j, k = map(oracle.ids.index, members)
        corners = {
            (a, b): oracle.with_q(oracle.with_q(oracle.q_idle, {j}, a), {k}, b)
            for a, b in itertools.product((0, 1), repeat=2)
        }
        mixed = sum((-1) ** (a + b) * oracle.expected_cost(q) for (a, b), q in corners.items())
        assert_close(value, -mixed * oracle.gate(j) * oracle.gate(k), scale)
    for members, value in pmopt.rank(instance, "cicmi-group", size=3)["cicmi-group"].items():
        assert_close(value, oracle.value(oracle.plan_of(dict.fromkeys(members, "pm")), "cicmi-group"), scale)


@pytest.mark.parametrize("seed", range(20))
def test_lim_at_every_level_of_information(seed):
    instance, oracle = random_plant(seed, most=6, kinds=LIVES)
    before = oracle.life({})
    frame = pmopt.rank(instance, ["lim", "lim-cost"], benefit=lambda gain: gain**3)
    assert frame.attrs["mean_residual_life"] == pytest.approx(before, rel=1e-7)
    best = {}
    for j, name in enumerate(oracle.ids):
        plans = [oracle.plan_of({name: action}) for action in oracle.actions(j)]
        gains = [0.0 if j in oracle.failed else oracle.life(plan) - before for plan in plans]
        best[name] = plans[int(np.argmax(gains))], sorted(gains)
        assert frame["lim"][name] == pytest.approx(max(gains), rel=1e-6, abs=1e-9 * before)
        if all(oracle.spend(plan) for plan in plans):
            per_cost = max(
                gain**3 / float(oracle.spend(plan)) for gain, plan in zip(gains, plans, strict=True)
            )
            assert frame["lim-cost"][name] == pytest.approx(per_cost, rel=1e-5, abs=1e-12)
    group = [
        name for j, name in enumerate(oracle.ids) if j not in oracle.failed and len(oracle.actions(j)) == 1
    ][:3]
    if group:
        plan = {j: action for name in group for j, action in best[name][0].items()}
        row = pmopt.rank(instance, ["lim", "lim-cost"], group=group).iloc[0]
        assert row["lim"] == pytest.approx(oracle.life(plan) - before, rel=1e-6, abs=1e-9 * before)
        assert not oracle.spend(plan) or row["lim-cost"] == pytest.approx(
            row["lim"] / float(oracle.spend(plan))
        )


@pytest.mark.parametrize("improve", ["renew", "parallel", "standby", "repair"])
@pytest.mark.parametrize("seed", range(10))
def test_cei(seed, improve):
    instance, oracle = random_plant(seed, kinds=("exponential",))
    rate, mu = np.array([[row["rate"], 1 / row["repair_time"]] for row in oracle.rows]).T
    ages = np.array([oracle.age(j) for j in range(oracle.n)])
    q = rate / (rate + mu) if improve == "standby" else oracle.q
    after = {
        "renew": q - rises(oracle),
        "parallel": q**2,
        "standby": rate**2 / (rate**2 + 2 * rate * mu + 2 * mu**2),
        "repair": rate / (rate + mu) * (1 - np.exp(-(rate + mu) * ages)),
    }[improve]
    top, costs = oracle.unreliability(q), np.array([row["repair_cost"] for row in oracle.rows])
    gi = quotient(oracle.birnbaum(q) * (q - after), top)
    frame = pmopt.rank(instance.at(improve=improve), ["gi", "cei", "gi-per-cost"])
    assert_close(frame["gi"], gi)
    assert_close(frame["cei"], gi * costs / costs.sum())
    assert_close(frame["gi-per-cost"][costs > 0], quotient(gi, costs)[costs > 0])
    both = oracle.unreliability([*after[:2], *q[2:]])
    assert_close(
        pmopt.rank(instance.at(improve=improve), "gi", group="c0,c1")["gi"], [quotient(top - both, top)]
    )


@pytest.mark.parametrize(
    "name", [name for name, measure in MEASURES.items() if not measure.is_for_pairs and name != "cicmi-group"]
)
def test_every_measure_is_an_objective(name):
    for seed in (3, 4, 5):
        instance, oracle = random_plant(seed, kinds=("weibull",), constrained=False)
        if name in MEANS:
            rows = [row | {"test_interval": 10} for row in oracle.rows]
            instance = pmopt.read(oracle.keys | {"components": rows})
        values = np.nan_to_num(
            pmopt.rank(instance, name)[name].to_numpy(), nan=0, posinf=np.inf, neginf=-np.inf
        )
        best = max(sum(values[j] for j in plan) for plan in oracle.plans)
        assert pmopt.solve(instance, name, compare=False).plan.value == pytest.approx(best, rel=1e-9)
