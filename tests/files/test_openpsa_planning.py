"""Plans and rankings on trees with constants, negations and frozen expressions."""

import itertools
import math
import random

import pytest

import pmopt
from pmopt.measures import constants
from tests.trees import TIME, event, group, model, refer, tag

NEGATED, CERTAIN, FREE = "xy", "uvw", "abcde"


def random_tree(seed):
    """Its file, whether the top occurs in a state, and each event's probability."""
    rng = random.Random(seed)

    def formula(depth):
        if not depth or rng.random() < 0.1:
            name = rng.choice(NEGATED + CERTAIN + FREE * 2)
            if name not in FREE and rng.random() < 0.5:
                return tag("not", refer(name)), lambda state: not state[name]
            return refer(name), lambda state: state[name]
        texts, inputs = zip(*(formula(depth - 1) for _ in range(rng.choice((2, 3)))), strict=True)
        least = rng.randint(1, len(inputs))
        return tag("atleast", *texts, min=least), lambda state: sum(f(state) for f in inputs) >= least

    text, occurs = formula(3)
    chances = {
        name: rng.choice((0, 0, 1)) if name in CERTAIN else rng.randint(5, 60) / 100
        for name in NEGATED + CERTAIN + FREE
    }
    anchor = tag("and", refer(chances), '<constant value="false"/>')
    return model(tag("or", text, anchor), **chances), occurs, chances


def risk(occurs, chances):
    branches = [[(on, q if on else 1 - q) for on in (0, 1) if q != 1 - on] for q in chances.values()]
    return sum(
        math.prod(chance for _, chance in state)
        for state in itertools.product(*branches)
        if occurs(dict(zip(chances, (on for on, _ in state), strict=True)))
    )


@pytest.mark.parametrize("seed", range(40))
def test_plans_beside_negations_and_constants_equal_enumeration(write, seed):
    text, occurs, chances = random_tree(seed)
    rng = random.Random(seed)
    costs = {name: rng.randint(1, 9) for name in FREE}
    rows = [{"id": name, "pm_cost": cost, "pm_effect": 0.75} for name, cost in costs.items()]
    failed = ["x"] * (seed % 4 == 1)
    tree = pmopt.read(write("t.xml", text), components=rows).at(
        budget=12, stopped=seed % 2 == 0, failed=failed
    )

    def is_down(stopped):
        return occurs({name: name in stopped or q == 1 for name, q in chances.items()})

    best = min(
        risk(occurs, chances | {name: chances[name] / 4 for name in chosen})
        for size in range(len(FREE) + 1)
        for chosen in itertools.combinations(FREE, size)
        if sum(costs[name] for name in chosen) <= 12
        and (seed % 2 == 0 or is_down(failed) or not is_down([*failed, *chosen]))
    )
    for solver in ("auto", "bnb", "dp", "cpsat"):
        plan = pmopt.solve(tree, "reliability", solver=solver, compare=solver == "auto").plan
        assert (plan.status, plan.unreliability) == ("optimal", pytest.approx(best, abs=1e-12))


@pytest.mark.parametrize("one_by_one", [0, 10**6])
@pytest.mark.parametrize("seed", range(15))
def test_constants_keep_their_importance_when_folded(write, monkeypatch, seed, one_by_one):
    text, occurs, chances = random_tree(seed)
    measures = "birnbaum,raw,rrw,criticality,dim-uniform,structural"
    with monkeypatch.context() as patch:
        patch.setattr(constants.DecisionContext, "certain", lambda *_: {})
        whole = pmopt.rank(write("t.xml", text), measures)
    monkeypatch.setattr(constants, "FEW_NODES", 0)
    monkeypatch.setattr(constants, "WORK_ONE_BY_ONE", one_by_one)
    monkeypatch.setattr("pmopt.structure.modules.SMALL_SHAPE", 0)
    folded = pmopt.rank("t.xml", measures)
    slopes = [risk(occurs, chances | {name: 1}) - risk(occurs, chances | {name: 0}) for name in folded.index]
    assert folded["birnbaum"].to_numpy() == pytest.approx(slopes, abs=1e-12)
    assert folded.to_numpy() == pytest.approx(whole.to_numpy(), rel=1e-7, abs=1e-9, nan_ok=True)


def test_a_negated_event_that_can_be_maintained_is_named(write):
    inner = f'<define-gate name="success">{tag("not", refer("b"))}</define-gate>'
    formula = tag("or", tag("and", refer(["a", "success"])), tag("nor", tag("not", refer("c"))))
    tree = pmopt.read(write("t.xml", model(formula, inner, a=0.1, b=0.2, c=0.3))).at(stopped=True, crew=1)
    with pytest.raises(pmopt.InputError, match=r"gate 'success' negates b\. Leave b out"):
        pmopt.solve(tree, "reliability")
    assert pmopt.solve(tree.at(skip="b"), "reliability").plan.value == pytest.approx(0.92)


def plan_on(write, text):
    tree = pmopt.read(write("t.xml", text), components=[{"id": "a", "pm_cost": 1}]).at(stopped=True)
    result = pmopt.solve(tree, "reliability")
    return result.plan, " ".join(result.assumptions)


@pytest.mark.parametrize(
    "text",
    [
        event(tag("exponential", 1e-3, 24)),
        event(tag("exponential", 1e-5, tag("add", TIME, 100))),
        event(tag("Weibull", 1000, 1, 0, tag("min", TIME, 24))),
        event(tag("mul", 0.1, tag("exponential", 1e-5, TIME))),
        group("beta-factor", (3, 0.2)),
    ],
)
def test_pm_never_improves_a_constant_rate(write, text):
    plan, assumed = plan_on(write, text)
    assert not plan.actions
    assert "The expression for a is frozen to a probability. Its failure rate is constant" in assumed


def test_another_expression_of_time_is_frozen_with_an_assumption(write):
    plan, assumed = plan_on(write, event(tag("GLM", 0.01, 1e-4, 0.1, TIME)))
    assert plan.value == pytest.approx(0.999)
    assert "The expression for a is no exponential or Weibull life, so it is frozen" in assumed
    assert "frozen" not in plan_on(write, event(0.2))[1]


def test_pm_leaves_a_tested_event_at_its_probability(write):
    plan, assumed = plan_on(write, event(tag("periodic-test", 1e-4, 700, 100, TIME)))
    assert (plan.actions, plan.value) == ({}, pytest.approx(0.999 * math.exp(-1e-4 * 260)))
    assert "taken at their probability at `time`" in assumed


def test_reactor_trees(reference):
    frame = pmopt.rank(reference / "pwr" / "FT3.xml", "birnbaum")
    assert f"{frame.attrs['unreliability']:.6g}" == "0.000181184"
    assert not frame["birnbaum"].isna().any()

    path = reference / "pwr" / "FT62.xml"
    rows = [
        {"id": name, "pm_cost": 1}
        for name in pmopt.read(path).ids
        if name not in ("BE3637", "BE3456", "BE3647")
    ]
    tree = pmopt.read(path, components=rows).at(stopped=True, budget=1)
    gains = pmopt.rank(tree, "improvement")["improvement"].drop("BE3637")
    plan = pmopt.solve(tree, "reliability").plan
    assert (plan.status, plan.unreliability) == ("optimal", pytest.approx(5.97059e-6 - gains.max(), rel=1e-5))
