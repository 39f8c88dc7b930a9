import itertools

import pytest

import pmopt
from tests.plants import knapsack, random_plant

REACTOR = pmopt.read("reactor").at(time=80, budget=45_000)


@pytest.mark.parametrize(
    ("solver", "expected"),
    [("none", []), ("greedy-prefix", ["i0"]), ("greedy-index", ["i0", "i3"]), ("greedy-ratio", ["i2", "i3"])],
)
def test_each_rule_picks_as_defined(solver, expected):
    plan = pmopt.solve(knapsack([10, 8, 7, 4.5, -1], [8, 6, 4, 2, 0], 10), solver=solver).plan
    assert (list(plan.actions), plan.status, plan.bound) == (expected, "feasible", None)


def test_ties_go_by_file_order_despite_rounding():
    assert list(pmopt.solve(knapsack([0.3, 0.1 + 0.2], [1, 1], 1), solver="greedy-index").plan.actions) == [
        "i0"
    ]


@pytest.mark.parametrize("seed", range(15))
def test_greedy_marginal_and_local_search_follow_their_definitions(seed):
    instance, oracle = random_plant(seed, kinds=("weibull",), constrained=False)

    def value(members):
        plan = oracle.plan_of(dict.fromkeys(members, "pm"))
        return oracle.value(plan, "reliability") if oracle.is_feasible(plan) else -1

    chosen = set()
    costs = {row["id"]: max(row["pm_cost"], 1e-30) for row in oracle.rows}
    while options := [name for name in oracle.ids if value(chosen | {name}) > value(chosen) + 1e-14]:
        chosen.add(max(options, key=lambda name: (value(chosen | {name}) - value(chosen)) / costs[name]))
    assert pmopt.solve(instance, "reliability", solver="greedy-marginal").plan.value == pytest.approx(
        value(chosen)
    )

    found = set(pmopt.solve(instance, "reliability", solver="local-search").plan.actions)
    for out, into in itertools.product([None, *found], [None, *oracle.ids]):
        assert value((found - {out} | {into}) - {None}) <= value(found) + 1e-9


def test_a_poor_proxy_is_named_in_plain_words():
    (advice,) = pmopt.solve(REACTOR).warnings
    assert all(words in advice for words in ("0.816", "0.991", 'objective="reliability"'))
    assert not pmopt.solve(REACTOR.at(budget=0)).warnings


def test_pm_that_does_nothing_or_harms_is_pointed_out():
    warnings = " ".join(
        pmopt.solve(pmopt.read("pumping").at(failed="", stopped=True, must="grid,controller")).warnings
    )
    assert "PM does nothing for grid" in warnings
    assert "PM harms controller" in warnings


@pytest.mark.parametrize("seed", range(20))
def test_why_gives_the_best_plan_with_the_part_forced(seed):
    instance, oracle = random_plant(seed, constrained=False)
    result = pmopt.solve(instance, "given", why="c1", compare=False)
    others = [oracle.value(plan, "given") for plan in oracle.plans if (1 in plan) != result.why.is_chosen]
    assert result.why.loss == (pytest.approx(result.plan.value - max(others)) if others else None)


@pytest.mark.parametrize(
    ("situation", "name", "constraint"),
    [
        ({}, "N4", "budget"),
        ({"budget": None, "crew": 1}, "N2", "crew"),
        ({"skip": "N4"}, "N4", "skip"),
        ({}, "N1", "failed"),
        ({"failed": "N3", "budget": None}, "N1", "keep-running"),
        ({"must": "N2"}, "N2", "must"),
    ],
)
def test_why_names_the_constraint_in_the_way(situation, name, constraint):
    assert [
        obstacle.constraint for obstacle in pmopt.solve(REACTOR.at(**situation), why=name).why.obstacles
    ] == [constraint]


@pytest.mark.parametrize(
    ("situation", "words"),
    [
        ({"must": "N2,N5,N10"}, "costs 48,720, over the `budget` of 45,000"),
        ({"must": "N2,N3", "crew": 1}, "the `crew` is 1"),
        ({"must": "N2", "skip": "N2"}, "N2 is in `skip`"),
        ({"must": "N1"}, "N1 is in `failed`"),
        ({"failed": "N3", "must": "N8,N9,N13"}, "stopping N3, N9, N13 together would stop the system"),
    ],
)
def test_a_clash_is_named(situation, words):
    with pytest.raises(pmopt.InfeasibleError, match=words):
        pmopt.solve(REACTOR.at(**situation))


def test_must_may_need_a_mix_of_cheap_and_quick_actions():
    actions = [
        {"component": c, "action": a, "cost": cost, "hours": 6 - cost}
        for c in "ab"
        for a, cost in (("cheap", 1), ("quick", 5))
    ]
    plant = pmopt.read(
        components=[{"id": c, "score": 1} for c in "ab"], actions=actions, structure="series(a, b)"
    )
    plant = plant.at(stopped=True, must="a,b", budget=6, hours=6, objective="given")
    assert sorted(pmopt.solve(plant).plan.actions.values()) == ["cheap", "quick"]
    with pytest.raises(pmopt.InfeasibleError, match="no mix"):
        pmopt.solve(plant.at(hours=5))
    assert list(pmopt.solve(plant.at(must="", skip="b")).plan.actions.items()) == [("a", "cheap")]


def test_an_own_solver_is_checked():
    def cheapest_first(selection):
        plan = []
        for candidate in sorted(selection.candidates, key=lambda candidate: candidate.cost):
            plan += [candidate] * selection.is_feasible([*plan, candidate])
        return plan

    plan = pmopt.solve(REACTOR, solver=cheapest_first).plan
    assert (plan.solver, plan.status, plan.cost) == ("cheapest_first", "feasible", 44365)
    with pytest.raises(pmopt.InputError, match="over the `budget`"):
        pmopt.solve(REACTOR, solver=lambda selection: selection.candidates)
