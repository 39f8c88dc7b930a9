"""A module that works out its own chance, here a pair with a cold spare, against enumeration."""

import random
from dataclasses import replace

import numpy as np
import pytest

import pmopt
from pmopt.measures.cicmi import expected_cost
from pmopt.plant.decision_context import DecisionContext
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.quick_bound import quick_bound
from pmopt.selection.frontier import frontier_of
from pmopt.selection.methods import HEURISTICS, SOLVERS
from pmopt.selection.problem.chances import life_chances
from pmopt.selection.problem.plan import rows_of
from pmopt.selection.problem.problem import problem_for
from pmopt.solvers.stopping import StoppingRule
from pmopt.structure.dependent_groups import DependentGroup
from pmopt.structure.system import Structure
from tests.fuzz.searches import noting_searches
from tests.oracle import Oracle
from tests.shapes import lowered_limits, of_supplies, of_trains, of_votes, plant_of, series

START = 0.9


class ColdPair(DependentGroup):
    """Both lives are Weibull with shape 1, but the group reads a member's age as a rise in its rate.

    So PM leaves a member's own chance as it was, and helps only through the group.
    """

    def rates(self, context, rows):
        ages = context.futures.age[rows]
        return ((1 + ages / 50) / context.components.numbers["scale"][self.members]).T

    def chances_ahead(self, context, rows, times):
        (duty, spare), times = self.rates(context, rows), times[:, None]
        handed_over = duty / (spare - duty) * (np.exp(-duty * times) - np.exp(-spare * times))
        p = np.exp(-duty * times) + START * handed_over
        return p, np.maximum(1 - p, 0)


class RepairedPair(ColdPair):
    def availabilities(self, context, rows):
        duty, spare = self.rates(context, rows)
        return 1 - duty * (1 - START + spare), duty * (1 - START + spare)


class PairOracle(Oracle):
    """The pair's chance comes from its Markov chain, and the system's from conditioning on the pair."""

    def rates(self, plan):
        ages = [self.age(j) * (1 - plan[j]["effect"] if j in plan else 1) for j in (0, 1)]
        return tuple((1 + age / 50) / row["scale"] for age, row in zip(ages, self.rows, strict=False))

    def outlook(self, plan, ahead):
        duty, spare = self.rates(plan)
        values, vectors = np.linalg.eig([[-duty, START * duty], [0, -spare]])
        lasting = np.exp(np.multiply.outer(ahead, values)) @ (vectors[0] * np.linalg.inv(vectors).sum(axis=1))
        q = super().outlook(plan, ahead)
        q[0], q[1] = 1.0, 1 - lasting
        return q

    def value(self, plan, objective):
        if objective == "life":
            times = np.exp(np.arange(-14, 10, 0.1))
            return 0.1 * times @ self.reliability(self.outlook(plan, times))
        if objective == "reliability":
            return self.reliability(self.outlook(plan, self.now["mission"]))
        if objective == "availability":
            duty, spare = self.rates(plan)
            down = [self.failures(j, plan.get(j)) * self.rows[j]["repair_time"] for j in range(2, self.n)]
            return self.reliability(
                [1, duty * (1 - START + spare), *(d / (self.now["mission"] + d) for d in down)]
            )
        return super().value(plan, objective)


PAIR = (1, ["a", "b"])
SHAPES = {
    "alone": PAIR,
    "series": series(["c", PAIR, "d"]),
    "parallel": (1, ["c", PAIR, series("de")]),
    "bridge": (1, [series("cd"), series("ef"), series(["c", PAIR, "f"]), series(["e", PAIR, "d"])]),
    "shared": (1, [series([PAIR, "c"]), series([PAIR, "d"])]),
    "absorbed": (1, ["c", series(["c", PAIR]), "d"]),
    "trains": (1, [series([PAIR, "c", "d"]), series("ef")]),
    "supplies": series([(1, [series([PAIR, "d"]), series("ce")]), (1, [series([PAIR, "f"]), series("cg")])]),
    "vote": (3, [PAIR, *"cdef"]),
}


def plant(shape, seed, kind=RepairedPair, **situation):
    chance, (keys, works) = random.Random(seed), plant_of(SHAPES[shape])
    ids = [name for name in "abcdefg" if f"{name}," in keys["structure"].replace(")", ",")]
    rows = [
        {
            "id": name,
            "life": "weibull",
            "scale": chance.uniform(60, 200),
            "shape": 1 if name in "ab" else chance.uniform(1.5, 3),
            "age": chance.uniform(20, 120),
            "pm_cost": chance.randint(2, 9),
            "repair_cost": 0 if name in "ab" else chance.randint(0, 9),
            "repair_time": chance.uniform(1, 5),
        }
        | ({"setup": "crane"} if seed % 3 == 0 and name in "ac" else {})
        for name in ids
    ]
    keys["actions"] = [
        {"component": row["id"], "action": name, "cost": cost, "effect": effect}
        for row in rows[: 1 + seed % 2]
        for name, cost, effect in (("oil", 1, 0.4), ("new", row.pop("pm_cost"), 1))
    ]
    now = {"mission": 40, "stopped": seed % 2 == 0, "budget": chance.randint(4, 3 * len(ids))} | situation
    keys |= {"components": rows, "situation": now, "outage_cost": 150}
    keys |= {"setups": {"crane": 3}} if seed % 3 == 0 else {}
    return with_pair(pmopt.read(keys), kind), PairOracle(keys, works)


def with_pair(instance, kind=ColdPair):
    groups = [kind("the pumps", [instance.ids.index(name) for name in "ab"])]
    return replace(instance, structure=Structure(instance.structure.written, dependent_groups=groups))


def as_plan(problem, oracle, rows):
    rules = problem.rules
    names = rules.context.actions.name
    return oracle.plan_of(
        {oracle.ids[rules.owner[row]]: names[row - rules.size] for row in rules.chosen(rows)}
    )


def check_solver(problem, oracle, objective, solver, best):
    found, _ = SOLVERS[solver](problem, StoppingRule(Clock()))
    plan = as_plan(problem, oracle, found.picks)
    # Both sides count failures by numerical integration, which limits the digits of the unavailability.
    tolerance = 1e-4 * (1 - best) if objective == "availability" else 1e-7 * best
    assert (found.is_proven, oracle.is_feasible(plan)) == (True, True), solver
    assert problem.objective.value(found.picks) == pytest.approx(best, abs=tolerance), solver
    assert oracle.value(plan, objective) == pytest.approx(best, abs=tolerance), solver


@pytest.mark.parametrize("objective", ["reliability", "life", "cost", "availability"])
@pytest.mark.parametrize("shape", list(SHAPES)[:6])
def test_each_solver_finds_the_optimum(shape, objective):
    for seed in range(4 if objective == "reliability" else 2):
        instance, oracle = plant(shape, seed)
        problem, best = problem_for(instance, objective), oracle.best(objective)
        for solver in ("auto", "dp", "bnb") if objective == "life" else SOLVERS:
            check_solver(problem, oracle, objective, solver, best)


@pytest.mark.parametrize(
    ("shape", "limits", "search"),
    [
        ("trains", of_trains, "trains"),
        ("supplies", of_supplies, "shared supplies"),
        ("vote", of_votes, "large votes"),
    ],
)
def test_the_searches_of_hard_modules_keep_the_group_whole(monkeypatch, shape, limits, search):
    ran = set()
    for seed in range(6):
        for module, values in lowered_limits(limits, random.Random(seed)).items():
            for name, value in values.items():
                monkeypatch.setattr(module, name, value)
        instance, oracle = plant(shape, seed, stopped=True)
        with noting_searches(ran):
            check_solver(
                problem_for(instance, "reliability"),
                oracle,
                "reliability",
                "auto",
                oracle.best("reliability"),
            )
    assert search in ran


@pytest.mark.parametrize(
    ("shape", "objective"), [("series", "life"), ("bridge", "reliability"), ("absorbed", "reliability")]
)
def test_gains_bounds_and_heuristics_allow_for_the_group(shape, objective):
    instance, oracle = plant(shape, 1, stopped=True)
    problem = problem_for(instance, objective)
    rules, value = problem.rules, lambda rows: oracle.value(as_plan(problem, oracle, rows), objective)
    start = rows_of(rules, {"a": "oil", "b": "new"})
    switched = [np.where(np.arange(rules.size) == owner, row, start) for row, owner in enumerate(rules.owner)]
    expected = [value(rows) - value(start) for rows in switched]
    assert problem.objective.gains(start) == pytest.approx(expected, abs=1e-7 * value(start))
    assert problem.objective.bound_of(quick_bound(problem, Clock())) >= oracle.best(objective) * (1 - 1e-7)
    for heuristic in HEURISTICS.values():
        assert oracle.is_feasible(as_plan(problem, oracle, heuristic(problem, Clock())))


@pytest.mark.parametrize("objective", ["reliability", "life", "cost", "availability"])
def test_a_whole_request_values_the_group(objective):
    instance, oracle = plant("series", 1)
    result = pmopt.solve(instance, objective)
    assert result.plan.status == "optimal"
    assert result.plan.value == pytest.approx(oracle.best(objective), rel=1e-6)
    for plan in (result.plan, *result.alternatives):
        assert plan.reliability == pytest.approx(oracle.value(oracle.plan_of(plan.actions), "reliability"))
    assert all(name in str(result) for name in result.plan.actions)


@pytest.mark.parametrize("shape", ["alone", "series", "bridge"])
def test_the_frontier_is_the_optimum_at_every_budget(shape):
    instance, oracle = plant(shape, 2, budget=14)
    frontier = frontier_of(problem_for(instance, "reliability"), Clock(), 1e9)
    outcomes = [(oracle.spend(plan), oracle.value(plan, "reliability")) for plan in oracle.plans]
    for budget in range(15):
        best = max(value for spend, value in outcomes if spend <= budget)
        assert np.exp(frontier.scores[frontier.spends <= budget].max()) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(
    "request_of",
    [
        lambda instance: pmopt.rank(instance, "birnbaum"),
        lambda instance: pmopt.rank(instance, "lim"),
        lambda instance: pmopt.solve(instance, "cicmi"),
        lambda instance: pmopt.solve(instance, "availability"),
        lambda instance: pmopt.simulate(instance, horizon=100, policy="oldest", runs=2),
        lambda instance: pmopt.schedule(instance, horizon=100, stops=2, downtime_cost=5),
        lambda instance: instance.system.reliability(dict.fromkeys(instance.ids, 0.9)),
    ],
)
def test_what_cannot_allow_for_the_group_refuses(request_of):
    with pytest.raises(pmopt.InputError, match="members of the pumps depend on each other"):
        request_of(plant("series", 0, ColdPair)[0])


@pytest.mark.parametrize("objective", ["cost", "total-cost"])
def test_a_price_on_the_members_failures_is_refused(objective):
    keys = plant("series", 0)[1].keys
    keys["components"][1]["repair_cost"] = 5
    with pytest.raises(pmopt.InputError, match="Pricing each failure"):
        problem_for(with_pair(pmopt.read(keys), RepairedPair), objective)


@pytest.mark.parametrize(
    "structure",
    ["parallel(a, b, c)", "series(parallel(a, b), parallel(a, c))", "parallel(series(a, c), b)"],
)
def test_members_that_form_no_module_are_refused(structure):
    rows = [{"id": name, "probability": 0.1} for name in "abc"]
    with pytest.raises(pmopt.InputError, match="under one gate of their own"):
        with_pair(pmopt.read({"components": rows, "structure": structure}))


def test_a_member_that_never_fails_is_not_folded_away():
    structure = plant("series", 0)[0].structure.given({0: True, 2: True})
    assert [sorted(parts) for diagram, parts in structure.modules if diagram.kind == "dependent"] == [[0, 1]]
    assert structure.loose == [2]


def test_a_group_that_is_folded_away_still_has_no_independent_failures_to_price():
    context = DecisionContext(plant("parallel", 1)[0], constants={2: True})
    assert not context.structure.group_gates
    with pytest.raises(pmopt.InputError, match="members of the pumps depend on each other"):
        expected_cost(context)


def test_a_life_is_still_worked_out_once_the_group_is_folded_away():
    instance, oracle = plant("trains", 1)
    chances, weights = life_chances(context := DecisionContext(instance, constants={2: False}))
    found = weights @ context.structure.static.evaluate(*chances.of_plan(np.arange(6))).reliability
    times = np.exp(np.arange(-14, 10, 0.1))
    q = oracle.outlook({}, times)
    assert found == pytest.approx(0.1 * times @ ((1 - q[4]) * (1 - q[5])), rel=1e-6)
